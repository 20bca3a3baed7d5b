"""`grantfree code` and `grantfree curve`: a user's file, as it was understood."""

from collections import Counter
from pathlib import Path

import click
import numpy as np

from grantfree.base.arrays import Ints
from grantfree.formats.codes import CodeFile, lifted_name, read_code
from grantfree.phy.ldpc.girth import girth
from grantfree.results.report import to_json
from grantfree_app.commands.options import curve_file
from grantfree_app.commands.tables import aligned


def show_code(file: Path, form: str | None, lifting: int | None) -> None:
    code = read_code(CodeFile.at(file if lifting is None else Path(lifted_name(file, lifting))))
    facts = {
        "n": code.variables,
        "k": code.dimension,
        "sent": code.length,
        "rate": round(code.rate, 6),
        "checks": code.checks.shape[0],
        "rank": code.variables - code.dimension,
        "ones": code.checks.nnz,
        "variable_degrees": _counts(np.bincount(code.edge_variables, minlength=code.variables)),
        "check_degrees": _counts(np.diff(code.check_starts)),
        "girth": girth(code.checks),
    }
    lines = [(name.replace("_", " "), _in_words(fact)) for name, fact in facts.items()]
    click.echo(to_json(facts) if form == "json" else aligned(lines).rstrip())


def _counts(degrees: Ints) -> dict[int, int]:
    return dict(sorted(Counter(degrees.tolist()).items()))


def _in_words(fact: object) -> object:
    if isinstance(fact, dict):
        return ", ".join(f"{count} of degree {degree}" for degree, count in fact.items())
    return "no cycle" if fact is None else fact


def show_curves(file: Path, form: str | None, columns: str | None, by: str | None) -> None:
    opened = curve_file(file, columns, by)
    curves = opened.curves()
    if form == "json":
        shown = [
            {"label": curve.label, "x": curve.x, "y": curve.y, "x_label": curve.x_label, "metric": curve.metric or None}
            for curve in curves
        ]
        click.echo(to_json({"curves": shown, "account": opened.account(curves)}))
        return
    click.echo(opened.account(curves))
    click.echo(aligned([["Columns:", ", ".join(f"{i} {name}" for i, name in enumerate(opened.titles, 1))]]))
    for curve in curves:
        points = ((f"{x:g}", f"{y:g}") for x, y in zip(curve.x, curve.y, strict=True))
        click.echo(aligned([(curve.x_label, curve.label), *points]))
