"""`grantfree reproduce`."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import click

from grantfree.study.claims import BUDGETS, Claim, Finding, claims_of
from grantfree.study.intervals import Interval
from grantfree.study.report import to_json
from grantfree.study.run import Runner
from grantfree.systems import find_system, system_names
from grantfree_app.commands.working import Means, ProgressBar, warn


def reproduce(system: str | None, *, budget: str, form: str | None, **options: Any) -> None:
    """After Ctrl-C it prints the systems that it has finished."""
    means, findings = Means.taken_from(options), dict[str, list[Finding]]()
    names = [name for name in ([find_system(system).name] if system else system_names()) if claims_of(name)]
    if not names:
        warn(f"{system} comes from no paper, so it has no claims.")
    try:
        with means.runner() as runner:
            for name in names:
                click.echo(f"{name}: {len(claims_of(name))} claims", err=True)
                findings[name] = _measure(runner, claims_of(name), BUDGETS[budget])
    finally:
        if form == "json":
            claims = [_document(name, each) for name, own in findings.items() for each in own]
            click.echo(to_json({"budget": budget, "claims": claims}))
        else:
            click.echo(
                "".join((_markdown if form == "markdown" else _text)(*each) for each in findings.items()), nl=False
            )


def _measure(runner: Runner, claims: Sequence[Claim], share: float) -> list[Finding]:
    needs = [claim.quantity.scaled(share).experiments for claim in claims]
    with ProgressBar() as progress:
        results = iter(runner.run_all([experiment for own in needs for experiment in own], progress))
    return [Finding.of(claim, [next(results) for _ in own]) for claim, own in zip(claims, needs, strict=True)]


def _document(system: str, finding: Finding) -> dict[str, Any]:
    claim, found = finding.claim, finding.found
    about = {
        "system": system,
        "claim": claim.text,
        "preset": claim.preset,
        "paper": claim.paper,
        "agrees": claim.agrees,
    }
    ours = {"value": found.value, "low": found.low, "high": found.high, "blocks": finding.blocks}
    return about | ours | {"verdict": finding.verdict, "reason": _reason(finding)}


def _reason(finding: Finding) -> str:
    return "" if finding.verdict == "agrees" else finding.claim.reason


def _ours(found: Interval) -> str:
    if found.low is None or found.high is None:
        return "not measurable"
    value = "" if not found.value else f"{found.value:.3g}"
    if math.isinf(found.low) or math.isinf(found.high) or found.value == found.low == 0 < found.high:
        limits = [f"> {found.low:.3g}"] * (math.isfinite(found.low) and found.low != 0)
        limits += [f"< {found.high:.3g}"] * math.isfinite(found.high)
        return f"{value} ({limits[0]})" if value and limits else value or "".join(limits) or "unknown"
    return f"{found.low:.3g}" if found.low == found.high else f"{value} [{found.low:.3g}, {found.high:.3g}]".strip()


def _text(system: str, findings: Sequence[Finding]) -> str:
    lines = [f"{system}: {find_system(system).source}"]
    for each in findings:
        numbers = f"paper {each.claim.paper:g}, ours {_ours(each.found)}, {each.blocks:,} blocks"
        lines += [f"  {each.claim.text}", f"      {each.verdict}: {numbers}"]
        lines += textwrap.wrap(_reason(each), 110, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines) + "\n\n"


def _markdown(system: str, findings: Sequence[Finding]) -> str:
    rows = [("Claim", "Paper", "Ours [95 %]", "Blocks", "Verdict", "Likely reason"), ("---",) * 6] + [
        (each.claim.text, f"{each.claim.paper:g}", _ours(each.found), f"{each.blocks:,}", each.verdict, _reason(each))
        for each in findings
    ]
    lines = ("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |\n" for row in rows)
    return f"## {find_system(system).title}\n\n{''.join(lines)}\n"
