"""Curves from users' files, over ours."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from grantfree.base.errors import InputError
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.formats.curves import Curve, CurveFile
from grantfree.model import Axis, Chart, Line, Mark, Points
from grantfree.plots.charts.heat_map import is_heat_map
from grantfree.plots.drawing.inks import outside_ink
from grantfree.plots.drawing.layers import limits

_MOST_MARKERS = 40
_LOWEST_RATE = 1e-15


def fitting_curves(file: CurveFile, experiment: ExperimentPlan) -> list[Curve]:
    """Unless the user has chosen the columns, those named after another metric than the plot's are left out."""
    along = next(iter(experiment.sweep), "") if experiment.show.against == "sweep" else experiment.show.against
    if not along or is_heat_map(experiment):
        raise InputError(f"{file.name} can be laid only over curves versus a parameter. Sweep one.")
    curves, metric = _curves(file, along), experiment.metric
    if not (fitting := [curve for curve in curves if file.chosen or curve.metric in ("", metric.name)]):
        held = ", ".join(dict.fromkeys(curve.metric for curve in curves))
        raise InputError(
            f"{file.name} holds {held}, and the plot shows {metric.name}. Show that, or choose the columns."
        )
    if metric.kind == "rate" and (wrong := [each for each in fitting if each.y.min() < 0 or each.y.max() > 1]):
        raise InputError(f"{file.name}: {wrong[0].label} is not between 0 and 1, so it is no {metric.label}.")
    return fitting


@lru_cache(maxsize=16)
def _curves(file: CurveFile, along: str) -> list[Curve]:
    """The page asks at every redraw."""
    return file.curves(along)


def overlaid(chart: Chart, curves: Sequence[Curve]) -> Chart:
    """The axes widen to hold them. An exact zero has no place on a log axis, and is left out."""
    if not curves:
        return chart
    marks: list[Mark] = []
    for index, curve in enumerate(curves):
        ink, y = outside_ink(index), np.where((curve.y > 0) | (not chart.y.log), curve.y, np.nan)
        every = -(-len(y) // _MOST_MARKERS)
        marks.append(Line(curve.x, y, width=1.5, style="dashdot", ink=ink, label=curve.label))
        marks.append(Points(curve.x[::every], y[::every], hollow=True, ink=ink, label=curve.label))
    theirs = limits(Chart(Axis("", log=chart.x.log), Axis("", log=chart.y.log), tuple(marks)))
    ours = limits(replace(chart, x=replace(chart.x, zero=""), y=replace(chart.y, zero="")))
    across, up = (
        replace(axis, limits=(max(min(own[0], other[0]), _LOWEST_RATE if axis.log else -np.inf), max(own[1], other[1])))
        for axis, own, other in zip((chart.x, chart.y), ours, theirs, strict=True)
    )
    key = tuple((outside_ink(index), f"─·─ {curve.label[:60]}") for index, curve in enumerate(curves))
    return Chart(across, up, (*marks, *chart.marks), chart.key + key)
