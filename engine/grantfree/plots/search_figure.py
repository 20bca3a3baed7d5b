"""A search's figure with its overlays, as a chart and as a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from grantfree.base.errors import InputError
from grantfree.base.files import blaming, read_bytes
from grantfree.experiments.variants import with_full_labels
from grantfree.formats.curves import Curve, CurveFile
from grantfree.model import Chart
from grantfree.plots.charts.required import required_chart, required_curves
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.legend import legend
from grantfree.results.answers import SearchOutcome, parse_search, search_about
from grantfree.results.files import LARGEST_RESULT_FILE


@dataclass(frozen=True)
class SearchFigure:
    """What is drawn with a search: other searches, and curves from users' files."""

    others: Sequence[SearchOutcome] = ()
    curves: Sequence[Curve] = ()

    @classmethod
    def of(
        cls, outcome: SearchOutcome, overlays: Sequence[SearchOutcome | Path], columns: Sequence[str] = (), by: str = ""
    ) -> Self:
        """It needs no answer yet, so a wrong overlay is refused before the search begins."""
        if not outcome.along:
            raise InputError("A search has a figure only if it has a sweep, which gives the horizontal axis.")
        others, curves = [], []
        for each in overlays:
            if isinstance(each, SearchOutcome):
                outcome.require_axes_of(each)
                others.append(each)
            elif other := parse_search(str(each), read_bytes(each, "overlay", LARGEST_RESULT_FILE)):
                with blaming(each):
                    outcome.require_axes_of(other)
                others.append(other)
            elif each.suffix.lower() == ".json":
                raise InputError(f"{each} is not the JSON of a search with a sweep, so it has no such curve.")
            else:
                curves += required_curves(CurveFile.at(each).choosing(columns, by), outcome.along, outcome.parameter)
        return cls(others, curves)

    def chart(self, outcome: SearchOutcome) -> Chart:
        return required_chart(outcome, self.others, self.curves)

    def file(self, outcome: SearchOutcome, form: str) -> bytes:
        from grantfree.plots.drawing.printed import printed  # matplotlib takes half a second to import

        chart, system = self.chart(outcome), with_full_labels(outcome.experiment)
        return printed(chart, inks := Inks.of(system), legend(chart, system, inks), form, search_about(outcome))
