"""What the activity threshold trades: missed detection versus false alarm, or the scores that it separates."""

from collections.abc import Sequence

import numpy as np

from grantfree.base.arrays import Reals
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model import Axis, Band, Chart, Line, Mark, Note, Points
from grantfree.model.metrics import FALSE_ALARM, MISSED_DETECTION
from grantfree.plots.charts.measured import metric_axis
from grantfree.results.result import Row
from grantfree.statistics.tally import BINS, bin_edges

_FEWEST_ERRORS = 5  # of both kinds at one threshold, for a curve to have a shape
_BARS = 64
_THRESHOLD = BINS // 2


def detection_chart(experiment: ExperimentPlan, rows: Sequence[Row]) -> Chart:
    """Every threshold on the final activity score or, where errors are too rare for that, the scores themselves."""
    scored = [row for row in rows if row.tally.histogram.any()]
    rows = [row for row in scored if "active" not in experiment.system.receiver(row.receiver).genie] or scored
    errs = [np.minimum(*row.tally.detection_curve()).max() >= _FEWEST_ERRORS for row in rows]
    return _curves(experiment, rows) if 2 * sum(errs) >= len(rows) > 0 else _scores(experiment, rows)


def shows_scores(chart: Chart) -> bool:
    return not chart.x.log


def _curves(experiment: ExperimentPlan, rows: Sequence[Row]) -> Chart:
    curves = [_rates(row) for row in rows]
    lines: list[Mark] = []
    dots: list[Mark] = []
    for place, (row, (false, missed)) in enumerate(zip(rows, curves, strict=True)):
        later = curves[place + 1 :]
        covered = min(sum(_coincide(other, curves[place]) for other in later), 3)
        shared = min(sum(np.allclose(other[:, _THRESHOLD], curves[place][:, _THRESHOLD], 0.2, 0) for other in later), 3)
        # A threshold so far out that it only adds errors of one kind is no part of the trade.
        first, last = min(np.sum(missed == 0) - 1, _THRESHOLD), max(np.sum(false > 0), _THRESHOLD)
        corners = np.unique(np.c_[-false, missed][first : last + 1], axis=0)
        bound = bool(experiment.system.receiver(row.receiver).genie)
        lines.append(Line(-corners[:, 0], corners[:, 1], 2 + 2.5 * covered, bound, ink=row.receiver))
        at = [false[_THRESHOLD]], [missed[_THRESHOLD]]
        dots.append(Points(*at, size=12 + 5 * shared, hollow=not np.all(at), ink=row.receiver, label=_label(row)))
    x, y = (
        metric_axis(metric, np.concatenate([np.ravel(getattr(line, name)) for line in lines]), label)
        for metric, name, label in zip((FALSE_ALARM, MISSED_DETECTION), "xy", _axis_labels(experiment), strict=True)
    )
    key = ("guide", "● threshold in use"), ("guide", "↖ raising it misses more"), ("guide", "↙ is better")
    return Chart(x, y, (*lines, *dots), key)


def _axis_labels(experiment: ExperimentPlan) -> tuple[str, str]:
    if (candidates := experiment.system.candidates) == "users":
        return "False alarm", "Missed detection"
    return f"False alarm, of {candidates}", f"Missed {candidates}"


def _rates(row: Row) -> Reals:
    """[false alarm and missed detection, thresholds]. They count candidates, where a metric may count messages."""
    counts = np.array(row.tally.detection_curve())
    return counts / np.maximum(counts.max(axis=1, keepdims=True), 1)


def _coincide(first: Reals, second: Reals) -> bool:
    """Over most of the thresholds at which the first makes both kinds of error."""
    both = first.all(axis=0)
    return bool(2 * np.isclose(first[:, both], second[:, both], 0.1, 0).all(axis=0).sum() >= both.sum() > 0)


def _label(row: Row) -> str:
    false, missed = row.tally.detection_curve()
    return (
        f"{row.receiver}: {missed[_THRESHOLD]:,.0f} of {missed[-1]:,.0f} active missed, and {false[_THRESHOLD]:,.0f} "
        f"false alarms among {false[0]:,.0f} idle, in {row.tally.blocks:,} blocks"
    )


def _scores(experiment: ExperimentPlan, rows: Sequence[Row]) -> Chart:
    """One line of histograms for each receiver. Heights are logarithmic, so that a single error shows."""
    marks: list[Mark] = []
    for place, row in enumerate(rows):
        base, (edges, counts) = len(rows) - 1.0 - place, _bars(row)
        x = np.repeat(edges, 2)[1:-1]
        idle, active = base + 0.62 * np.repeat(np.log1p(counts) / np.log1p(counts.max()), 2, axis=1)
        marks += [Band(x, np.full(len(x), base), active, ink=row.receiver, opacity=4), Line(x, idle, 1, opacity=0.8)]
        false, missed = (int(each[_THRESHOLD]) for each in row.tally.detection_curve())
        marks += [
            Line([-1, 1], [base] * 2, 1, ink=row.receiver, label=_label(row)),
            Note(-1, base + 0.55, f"{missed:,} missed"),
            Note(0.03, base + 0.55, f"{false:,} false alarm{'s' * (false != 1)}"),
        ]
    height, candidates = max(len(rows), 1), experiment.system.candidates
    names = [experiment.system.receiver(row.receiver).label for row in reversed(rows)]
    ticks = (-0.6, "declared idle"), (0.0, "threshold"), (0.6, "declared active")
    return Chart(
        Axis("Activity score", (-1.03, 1.03), ticks=ticks),
        Axis("", (-0.08, height + 0.05), ticks=tuple((i + 0.3, name) for i, name in enumerate(names))),
        (*marks, Line([0, 0], [0, height], 1.5, dashed=True, label="threshold")),
        (
            ("guide", f"□ idle {candidates}"),
            ("guide", f"■ active {candidates}"),
            ("guide", "→ a higher threshold misses more"),
        ),
    )


def _bars(row: Row) -> tuple[Reals, Reals]:
    """Edges from −1 to 1 with the threshold at 0, and [idle and active, bars] counts.

    Receivers' scores have different units, so each is scaled to itself: evenly near the threshold, and
    logarithmically beyond the smaller of the two populations' typical distances from it.
    """
    histogram, edges = row.tally.histogram, bin_edges()
    centres = (edges[1:] + edges[:-1]) / 2
    typical = min(abs(centres[np.searchsorted(own.cumsum(), own.sum() / 2)]) for own in histogram if own.any())
    places = np.arcsinh(3 * centres / typical)
    places /= np.abs(places[histogram.any(axis=0)]).max()
    bars = np.linspace(-1, 1, _BARS + 1)
    return bars, np.array([np.histogram(places, bars, weights=own)[0] for own in histogram])
