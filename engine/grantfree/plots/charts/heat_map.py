"""A sweep of two parameters, for one receiver, with a contour at the target error rate."""

from collections.abc import Iterator

import numpy as np
from contourpy import contour_generator

from grantfree.base.arrays import Mask, Reals
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model import Axis, Cells, Chart, Line, Mark, Metric
from grantfree.plots.drawing.layers import cell_edges
from grantfree.results.report import describe_fully, number_text
from grantfree.results.result import ResultSet

_MOST_CURVES_IN_A_FAMILY = 4


def is_heat_map(experiment: ExperimentPlan) -> bool:
    """Two numeric parameters, the second with too many values for a family of curves."""
    sizes = [len(values) for name, values in experiment.sweep.items() if experiment.lookup(name)[1].numeric]
    return len(sizes) == 2 and sizes[0] > 1 and sizes[1] > _MOST_CURVES_IN_A_FAMILY


def heat_map(result: ResultSet, metric: Metric, receiver: str) -> Chart:
    """`receiver` shades the cells, and every receiver has its contour."""
    experiment, target = result.experiment, result.experiment.show.target
    (x_name, xs), (y_name, ys) = ((name, sorted(map(float, values))) for name, values in experiment.sweep.items())
    grids = {name: np.full((len(ys), len(xs)), np.nan) for name in experiment.receivers}
    decided = {name: np.zeros((len(ys), len(xs)), bool) for name in experiment.receivers}
    labels = np.full((len(ys), len(xs)), "", object)
    for row in result.rows:
        if row.tally.blocks and metric in row.tally.metrics:
            found = row.tally.interval(metric)
            cell = ys.index(float(row.point[y_name])), xs.index(float(row.point[x_name]))
            grids[row.receiver][cell] = np.nan if found.value is None else found.value
            low, high = found.band
            decided[row.receiver][cell] = low is not None and high is not None and not low <= target <= high
            if row.receiver == receiver:
                where = ", ".join(f"{name} {value}" for name, value in row.point.items())
                labels[cell] = f"{where}, {row.tally.blocks:,} blocks: {metric.label} {describe_fully(metric, found)}"
    shade, scale = _shade(grids[receiver], metric, target)
    marks: list[Mark] = [Cells(xs, ys, shade, labels, ink="muted")]
    key = [("muted", f"■ {experiment.system.receiver(receiver).label}: {scale}")]
    if metric.kind == "rate":
        for name, grid in grids.items():
            marks += _contour(experiment, name, xs, ys, grid, decided[name])
        key.append(("guide", f"── {metric.label} = {number_text(metric, target)}"))
        key.append(("guide", "┈┈ where more blocks could move it"))
    x, y = (_axis(experiment, name, values) for name, values in ((x_name, xs), (y_name, ys)))
    return Chart(x, y, tuple(marks), tuple(key))


def _axis(experiment: ExperimentPlan, name: str, values: list[float]) -> Axis:
    edges = cell_edges(values, Axis(""))
    return Axis(experiment.lookup(name)[1].title, (edges[0], edges[-1]))


def _decades_above(grid: Reals, target: float) -> Reals:
    """No error yet counts as two decades below the target."""
    return np.log10(np.maximum(grid / target, 1e-2))


def _shade(grid: Reals, metric: Metric, target: float) -> tuple[Reals, str]:
    if metric.kind == "rate":
        shade = (_decades_above(grid, target) + 2) / (2 - np.log10(target))
        return shade, f"faint at {number_text(metric, target / 100)} or no error yet, solid at 1"
    low, high = (float(np.nanmin(grid)), float(np.nanmax(grid))) if np.isfinite(grid).any() else (0, 1)
    return (grid - low) / (
        high - low or 1
    ), f"faint at {number_text(metric, low)}, solid at {number_text(metric, high)}"


def _contour(
    experiment: ExperimentPlan, name: str, xs: list[float], ys: list[float], grid: Reals, decided: Mask
) -> Iterator[Mark]:
    """Firm between cells whose bands are clear of the target, and dotted elsewhere."""
    receiver, levels = experiment.system.receiver(name), _decades_above(grid, experiment.show.target)
    lines = contour_generator(xs, ys, np.ma.masked_invalid(levels), line_type="ChunkCombinedNan").lines(0)[0][0]
    if lines is None:  # the target is not crossed
        return
    x, y = np.asarray(lines, float).T
    # Each corner of the contour lies on the way from one cell's centre to a neighbour's.
    rows, columns = (np.interp(np.nan_to_num(at), each, range(len(each))).round(9) for at, each in ((y, ys), (x, xs)))
    firm = np.all([decided[end(rows).astype(int), end(columns).astype(int)] for end in (np.floor, np.ceil)], axis=0)
    yield Line(x, y, 1.5, style="dotted", ink=name, label=f"{receiver.label}, not yet decided")
    yield Line(x, np.where(firm, y, np.nan), 3, bool(receiver.genie), ink=name, label=receiver.label)
