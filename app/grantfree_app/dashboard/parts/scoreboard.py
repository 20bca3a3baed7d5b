"""The table under the plots: each receiver at the sliders' own position."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from html import escape
from typing import NamedTuple

from grantfree.experiments.experiment import ExperimentPlan
from grantfree.experiments.variants import stages_in_words
from grantfree.model import Metric
from grantfree.model.metrics import FALSE_ALARM, MISSED_DETECTION
from grantfree.plots.drawing.inks import Inks
from grantfree.results.report import describe, describe_difference, describe_fully, describe_sign_test
from grantfree.results.result import Row
from grantfree.statistics.paired import SIGNIFICANCE, Difference, compare, winner
from grantfree.statistics.tally import Tally
from grantfree_app.dashboard.parts import markup
from grantfree_app.dashboard.state.actions import set_field

_READ_OUT = (MISSED_DETECTION.name, FALSE_ALARM.name)
_MIXED = "wins most blocks, but not the total", "loses most blocks, but not the total"


class _Cell(NamedTuple):
    text: str
    hover: str = ""
    style: str = ""
    detail: str = ""


class _ScoreColumn(NamedTuple):
    head: str
    help: str
    cell: Callable[[Tally], _Cell]
    style: str = ""


def scoreboard(
    experiment: ExperimentPlan, rows: Sequence[Row], *, waiting: bool = True, whole: bool = False, fixed: bool = False
) -> str:
    """`rows` may be empty: the table keeps its size while it waits.

    It has the few columns that a lecturer reads out, or the `whole`. Unless it is `fixed`, a button switches.
    """
    system, inks = experiment.system, Inks.of(experiment.system)
    tallies = {row.receiver: row.tally for row in rows if row.tally.blocks}
    columns = list(_columns(experiment, tallies, whole=whole))
    rivals = [name for name in tallies if not system.receiver(name).genie]
    best = winner({name: tallies[name] for name in rivals if tallies[name].metrics[0] == system.metrics[0]})
    body, headline = "", escape(system.metrics[0].label)
    for name in experiment.receivers:
        crown = f' <span class="tag best" title="It beats each rival that is not a bound">best {headline}</span>'
        label = markup.receiver_name(system.receiver(name), inks, stages_in_words(experiment, name))
        body += f'<tr><th scope="row">{label}{crown * (name == best)}</th>'
        for column in columns:
            cell = column.cell(tallies[name]) if name in tallies else _Cell("…" if waiting else "–")
            detail = f' <span class="quiet minor">{escape(cell.detail)}</span>' if cell.detail and not whole else ""
            body += (
                f'<td class="{column.style} {cell.style}" title="{escape(cell.hover)}">{escape(cell.text)}{detail}</td>'
            )
        body += "</tr>"
    words = "Fewer columns" if whole else "More columns"
    toggle = markup.button(set_field("all_scores", str(not whole)), words, "Show or hide the other metrics")
    head = f'<th scope="col" title="At the sliders\' position">Receiver {toggle * (not fixed)}</th>' + "".join(
        f'<th scope="col" class="{each.style}" title="{escape(each.help)}">{escape(each.head)}</th>' for each in columns
    )
    return f'<div class="scores"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _columns(experiment: ExperimentPlan, tallies: Mapping[str, Tally], *, whole: bool) -> Iterator[_ScoreColumn]:
    headline, first = experiment.system.metrics[0], experiment.system.receiver(experiment.receivers[0])

    def difference(tally: Tally) -> Difference | None:
        baseline = tallies.get(first.name)
        return compare(tally, baseline) if baseline and baseline is not tally else None

    for metric in experiment.system.metrics:
        main = metric in (headline, experiment.metric)
        if whole or main or metric.name in _READ_OUT:
            banded = metric == experiment.metric
            cell = partial(_measurement, metric, banded=banded)
            yield _ScoreColumn(metric.label + " [95 %]" * banded, metric.help, cell, "" if main or whole else "minor")
        if metric == headline and len(experiment.receivers) > 1:
            help = (
                f"The sign test of {headline.label}, at p < {SIGNIFICANCE:g}. Both receivers get the same blocks, so "
                "it can tell them apart while their bands still overlap."
            )
            yield _ScoreColumn(
                f"Versus {first.label}, block by block", help, lambda tally: _verdict(difference(tally)), "verdict"
            )
    if whole:
        help = f"The difference from {first.label} on the same blocks, with its 95 % band."
        yield _ScoreColumn(f"Δ {headline.label}", help, lambda tally: _Cell(describe_difference(difference(tally))))
        help = "The receiver's processor time, without drawing the block."
        yield _ScoreColumn("ms per block", help, lambda tally: _Cell(f"{1e3 * (tally.seconds_per_block() or 0):.3g}"))
    failures = any(tally.failed_blocks for tally in tallies.values())
    help = "The blocks simulated so far. A receiver that fails on a block loses it."
    yield _ScoreColumn("Blocks", help, _blocks, "" if whole or failures else "minor")


def _measurement(metric: Metric, tally: Tally, *, banded: bool) -> _Cell:
    if metric not in tally.metrics:
        return _Cell("–")
    found = tally.interval(metric)
    return _Cell(describe(metric, found, limits=banded), describe_fully(metric, found))


def _verdict(difference: Difference | None) -> _Cell:
    if difference is None:
        return _Cell("–")
    text = _MIXED[difference.better < difference.worse] if difference.verdict == "mixed" else difference.verdict
    score = f"(wins {difference.better:,}, loses {difference.worse:,})"
    return _Cell(text, describe_sign_test(difference), "better" * (difference.verdict == "better"), score)


def _blocks(tally: Tally) -> _Cell:
    if tally.failed_blocks:
        return _Cell(f"{tally.blocks:,}, {tally.failed_blocks:,} failed", tally.failure, "problem")
    return _Cell(f"{tally.blocks:,}")
