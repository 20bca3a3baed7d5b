"""`grantfree store`."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from grantfree.base.errors import InputError
from grantfree.results.report import to_json
from grantfree.running.store import ResultStore, StoredRun, usual_path
from grantfree_app.commands.options import load_plugins
from grantfree_app.commands.run import show_result
from grantfree_app.commands.tables import aligned
from grantfree_app.commands.working import warn


def _opened(path: Path | None) -> "closing[ResultStore]":
    return closing(ResultStore(path or usual_path(), warn, writing=False))


def list_runs(store: Path | None, form: str | None) -> None:
    runs: list[StoredRun] = []
    if store or usual_path().exists():
        with _opened(store) as opened:
            runs = opened.runs()
    if form == "json":
        click.echo(to_json({"path": str(store or usual_path()), "runs": [asdict(run) for run in runs]}))
        return
    click.echo(f"{len(runs)} runs in {store or usual_path()}", err=True)
    head = ["id", "saved", "version", "system", "receivers", "rows", "blocks", "state", "title"]
    click.echo(aligned([head, *map(_line, runs)]), nl=False)


def _line(run: StoredRun) -> list[object]:
    saved, state = f"{datetime.fromtimestamp(run.saved):%Y-%m-%d %H:%M}", "finished" if run.finished else "partial"
    return [run.id, saved, run.version, run.system, ",".join(run.receivers), run.rows, run.blocks, state, run.title]


def export_run(run: str, *, store: Path | None, plugin: Sequence[Path], **options: Any) -> None:
    load_plugins(plugin)
    with _opened(store) as opened:
        result = opened.result(run)
    show_result(result, **options)


def delete_runs(runs: Sequence[str], *, everything: bool, store: Path | None) -> None:
    if bool(runs) == everything:
        raise InputError("Name the runs to delete, or give --all.")
    with _opened(store) as opened:
        runs = runs or [run.id for run in opened.runs()]
        opened.delete(runs)
    click.echo(f"Deleted {len(runs)} of the runs.", err=True)
