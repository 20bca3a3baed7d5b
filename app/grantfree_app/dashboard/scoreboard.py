"""The table under the plots: each receiver at the sliders' own position."""

from collections.abc import Sequence
from html import escape

from grantfree.model import Metric
from grantfree.plots.inks import Inks
from grantfree.study.experiment import Experiment
from grantfree.study.paired import compare
from grantfree.study.report import describe, describe_difference
from grantfree.study.result import Row
from grantfree_app.dashboard import markup

_TIME_HELP = "The receiver's processor time, without drawing the block."


def scoreboard(experiment: Experiment, rows: Sequence[Row], *, waiting: bool = True) -> str:
    """`rows` may be empty: the table keeps its size while it waits."""
    system, inks = experiment.system, Inks.of(experiment.system)
    found = {row.receiver: row for row in rows if row.tally.blocks}
    headline, baseline = system.metrics[0], system.receiver(experiment.receivers[0])
    heads = [("Receiver", "At the present position of the sliders.")]
    heads += [(metric.label + " [95 %]" * (metric == experiment.metric), metric.help) for metric in system.metrics]
    heads += [
        (
            f"Δ {headline.label}",
            f"Less {baseline.label}'s on the same blocks, with the 95 % interval of the difference.",
        ),
        ("ms a block", _TIME_HELP),
        ("Blocks", "Simulated so far. A receiver that fails on a block loses it."),
    ]
    body = ""
    for name in experiment.receivers:
        cells = (
            _cells(experiment, found[name], found.get(baseline.name))
            if name in found
            else ["<td>…</td>" if waiting else "<td>–</td>"] * (len(heads) - 1)
        )
        body += f'<tr><th scope="row">{markup.receiver_name(system.receiver(name), inks)}</th>{"".join(cells)}</tr>'
    head = "".join(f'<th scope="col" title="{escape(help)}">{escape(text)}</th>' for text, help in heads)
    return f'<div class="scores"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _cells(experiment: Experiment, row: Row, baseline: Row | None) -> list[str]:
    tally = row.tally
    cells = [_metric_cell(row, metric, limits=metric == experiment.metric) for metric in experiment.system.metrics]
    difference = compare(tally, baseline.tally) if baseline and baseline is not row else None
    failed = f' <span class="problem" title="{escape(tally.failure)}">{tally.failed_blocks:,} failed</span>'
    return [
        *cells,
        f"<td>{escape(describe_difference(difference))}</td>",
        f"<td>{1e3 * (tally.seconds_per_block() or 0):.3g}</td>",
        f"<td>{tally.blocks:,}{failed * bool(tally.failed_blocks)}</td>",
    ]


def _metric_cell(row: Row, metric: Metric, *, limits: bool) -> str:
    if metric not in row.tally.metrics:
        return "<td>–</td>"
    found = row.tally.interval(metric)
    detail = describe(metric, found) + (f": {found.events:,} in {found.trials:,}" if found.trials else "")
    return f'<td title="{escape(detail)}">{escape(describe(metric, found, limits=limits))}</td>'
