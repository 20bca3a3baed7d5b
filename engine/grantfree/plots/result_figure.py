"""A result's figure with its overlays."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from grantfree.base.errors import InputError
from grantfree.base.files import blaming, decode, read_bytes
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.formats.curves import Curve, CurveFile
from grantfree.model import Line, Value
from grantfree.plots.charts.curves import sweep_chart, theory_legend
from grantfree.plots.charts.heat_map import is_heat_map
from grantfree.plots.charts.measured import NONE_SEEN_KEY
from grantfree.plots.charts.overlay import fitting_curves, overlaid
from grantfree.plots.charts.results import result_chart
from grantfree.plots.drawing.legend import Entry
from grantfree.plots.drawing.look import Look
from grantfree.plots.export import Picture
from grantfree.results.files import LARGEST_RESULT_FILE, parse_result
from grantfree.results.report import heading, to_json
from grantfree.results.result import ResultSet

_MOST_DIFFERENCES = 3


@dataclass(frozen=True)
class ResultFigure:
    """What is drawn with a result: other results, and curves from users' files."""

    others: Sequence[ResultSet] = ()
    curves: Sequence[Curve] = ()

    @classmethod
    def of(
        cls,
        experiment: ExperimentPlan,
        overlays: Sequence[ResultSet | Path],
        columns: Sequence[str] = (),
        by: str = "",
        tell: Callable[[str], object] = str,
    ) -> Self:
        """It needs no row yet, so a wrong overlay is refused before the run. `tell` hears how each file was read."""
        others, curves = [], []
        for each in overlays:
            if isinstance(each, ResultSet):
                others.append(_on_the_axes_of(experiment, each))
            elif _is_ours(content := read_bytes(each, "overlay", LARGEST_RESULT_FILE)):
                other = parse_result(str(each), content)
                with blaming(each):
                    others.append(_on_the_axes_of(experiment, other))
            else:
                file = CurveFile.at(each).choosing(columns, by)
                curves += (found := fitting_curves(file, experiment))
                tell(file.account(found))
        return cls(others, curves)

    def picture(self, result: ResultSet) -> Picture:
        experiment, tag = result.experiment, ""
        if self.others:
            tag, *tags = _tags([each.experiment for each in (result, *self.others)])
            beside = list(zip(self.others, tags, strict=True))
            chart = sweep_chart(result, experiment.metric, beside=beside, taken=len(self.curves))
        else:
            chart = result_chart(result)
        return Picture.of(overlaid(chart, self.curves), experiment, about(result), tag)

    def check(self, experiment: ExperimentPlan, look: Look) -> None:
        """Refuse, before the run, a look that its figure could not take."""
        if look.legend or look.xlim or look.ylim:
            empty = self.picture(ResultSet(experiment, []))
            lines = tuple(Line([], [], ink=name) for name in experiment.receivers)
            full = Picture.of(empty.chart.over(lines), experiment)
            later = {
                theory_legend(experiment, name, theory.label, experiment.metric)
                for name in experiment.receivers
                for theory in experiment.system.receiver(name).theories
            }
            later |= {NONE_SEEN_KEY[2:]} - {entry.text for entry in full.entries}
            replace(full, entries=[*full.entries, *(Entry(text, "k", None, None) for text in later)]).file("svg", look)


def about(result: ResultSet) -> str:
    return to_json(heading(result.experiment, result.version))


def _is_ours(content: bytes) -> bool:
    return re.match(r'\s*\{\s*"(format|parameter)"', decode(content[:200])) is not None


def _on_the_axes_of(experiment: ExperimentPlan, other: ResultSet) -> ResultSet:
    if experiment.show.against != "sweep" or not all(map(_is_one_curve_a_receiver, (experiment, other.experiment))):
        raise InputError("Results share a figure only as curves versus a swept parameter.")
    own, theirs = (each.meaning(next(iter(each.sweep))) for each in (experiment, other.experiment))
    if own != theirs:
        raise InputError(f"The results cannot share a figure: one is versus {own}, and another versus {theirs}.")
    return replace(other, experiment=other.experiment.with_show({"metric": experiment.metric.name}))


def _is_one_curve_a_receiver(experiment: ExperimentPlan) -> bool:
    return bool(experiment.sweep) and not is_heat_map(experiment)


def _tags(experiments: Sequence[ExperimentPlan]) -> list[str]:
    """A few words that tell each from the others: the values that differ, or else its title or its place."""
    values = [_values(each) for each in experiments]
    differing = [name for name in values[0] if len({each.get(name, values[0][name]) for each in values}) > 1]
    if len({each.system_name for each in experiments}) == 1 and len(differing) <= _MOST_DIFFERENCES:
        tags = [", ".join(_said(each, name) for name in differing if name in _values(each)) for each in experiments]
        if len(set(tags)) == len(tags) or (not differing and not _share_a_receiver(experiments)):
            return tags
    for tags in ([each.system_name for each in experiments], [each.title for each in experiments]):
        if len(set(tags)) == len(tags):
            return tags
    return [f"run {place}" for place in range(1, len(experiments) + 1)]


def _values(experiment: ExperimentPlan) -> dict[str, Value]:
    settings = (f"{receiver}.{name}" for receiver in experiment.receivers for name in experiment.settings[receiver])
    names = (name for name in (*experiment.scenario, *settings) if name not in experiment.sweep)
    return {name: experiment.value(name) for name in names if experiment.has_effect(name)}


def _said(experiment: ExperimentPlan, name: str) -> str:
    spec, value = experiment.lookup(name)[1], experiment.value(name)
    return f"{spec.symbol or spec.label} = {value:g} {spec.unit}".strip() if spec.numeric else f"{spec.label} {value}"


def _share_a_receiver(experiments: Sequence[ExperimentPlan]) -> bool:
    names = [name for each in experiments for name in each.receivers]
    return len(set(names)) < len(names)
