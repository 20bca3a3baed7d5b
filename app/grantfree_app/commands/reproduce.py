"""`grantfree reproduce`."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import click

from grantfree.claims.claim import BUDGETS, Claim, Finding, claims_of, summary_of
from grantfree.results.report import to_json
from grantfree.running.runner import Runner
from grantfree.statistics.intervals import Interval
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
            click.echo(
                to_json(
                    {"budget": budget, "claims": claims, "summaries": {name: summary_of(name) for name in findings}}
                )
            )
        elif form == "markdown":
            click.echo("\n".join(_markdown(*each, budget) for each in findings.items()), nl=False)
        else:
            click.echo("".join(_text(*each) for each in findings.items()), nl=False)


def _measure(runner: Runner, claims: Sequence[Claim], share: float) -> list[Finding]:
    needs = [{where: each.scaled(share).experiments for where, each in claim.quantities.items()} for claim in claims]
    with ProgressBar() as progress:
        results = iter(runner.run_all([each for own in needs for place in own.values() for each in place], progress))
    return [
        Finding.of(claim, {where: [next(results) for _ in place] for where, place in own.items()}, share)
        for claim, own in zip(claims, needs, strict=True)
    ]


def _document(system: str, finding: Finding) -> dict[str, Any]:
    claim, found = finding.claim, finding.found
    about = {
        "system": system,
        "claim": claim.text,
        "preset": claim.preset,
        "paper": claim.paper,
        "agrees": claim.agrees,
        "source": claim.source,
    }
    ours = {
        "value": found.value,
        "low": found.low,
        "high": found.high,
        "where": finding.where,
        "blocks": finding.blocks,
    }
    return about | ours | {"verdict": finding.verdict, "reason": _reason(finding)}


def _reason(finding: Finding) -> str:
    return "" if finding.verdict == "agrees" else finding.claim.cause.text


def _ours(found: Interval) -> str:
    if found.low is None or found.high is None:
        return "not measurable"
    value = "" if not found.value else f"{found.value:.3g}"
    if math.isinf(found.low) or math.isinf(found.high) or found.value == found.low == 0 < found.high:
        limits = [f"> {found.low:.3g}"] * (math.isfinite(found.low) and found.low != 0)
        limits += [f"< {found.high:.3g}"] * math.isfinite(found.high)
        return f"{value} ({limits[0]})" if value and limits else value or "".join(limits) or "unknown"
    return f"{found.low:.3g}" if found.low == found.high else f"{value} [{found.low:.3g}, {found.high:.3g}]".strip()


def _cells(finding: Finding) -> tuple[str, str, str, str]:
    """The claim, the paper's number, the tolerance and our measurement."""
    claim, (least, most) = finding.claim, finding.claim.agrees
    tolerance = f"≤ {most:g}" if math.isinf(least) else f"≥ {least:g}" if math.isinf(most) else f"{least:g} to {most:g}"
    text = f"Outside check, against {claim.source}: {claim.text}" if claim.source else claim.text
    ours = _ours(finding.found) + f" at {finding.where}" * bool(finding.where)
    return text, "–" if claim.paper is None else f"{claim.paper:g}", tolerance, ours


def _text(system: str, findings: Sequence[Finding]) -> str:
    lines = [f"{system}: {find_system(system).source}", *textwrap.wrap(summary_of(system), 110), ""]
    for each in findings:
        text, paper, tolerance, ours = _cells(each)
        numbers = f"paper {paper}, tolerance {tolerance}, ours {ours}, {each.blocks:,} blocks"
        lines += [f"  {text}", f"      {each.verdict}: {numbers}"]
        lines += textwrap.wrap(_reason(each), 110, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines) + "\n\n"


def _markdown(system: str, findings: Sequence[Finding], budget: str) -> str:
    """Each cause is told once, under the table."""
    causes = {text: number for number, text in enumerate(dict.fromkeys(filter(None, map(_reason, findings))), start=1)}
    rows = [("Claim", "Paper", "Tolerance", "Ours [95 %]", "Blocks", "Verdict", "Cause"), ("---",) * 7]
    rows += [(*_cells(each), f"{each.blocks:,}", each.verdict, str(causes.get(_reason(each), ""))) for each in findings]
    table = "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows)
    notes = "\n".join(f"{number}. {text}" for text, number in causes.items())
    method = (
        f"This is the output of `grantfree reproduce {system} --budget {budget} --format markdown`. A claim agrees if "
        "our whole confidence interval is inside its tolerance, and is undecided if only a part is. A claim that "
        "covers a range shows its least favourable point. A dash means that the paper gives no single number."
    )
    opening = (textwrap.fill(text, 120, break_on_hyphens=False) for text in (summary_of(system), method))
    parts = f"## {find_system(system).title}", *opening, table, notes
    return "\n\n".join(filter(None, parts)) + "\n"
