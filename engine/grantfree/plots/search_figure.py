"""A search's figure with its overlays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from grantfree.base.errors import InputError
from grantfree.base.files import blaming, read_bytes
from grantfree.formats.curves import Curve, CurveFile
from grantfree.plots.charts.required import required_chart, required_curves
from grantfree.plots.export import Picture
from grantfree.results.answers import SearchOutcome, parse_search, search_about
from grantfree.results.files import LARGEST_RESULT_FILE


@dataclass(frozen=True)
class SearchFigure:
    """What is drawn with a search: other searches, and curves from users' files."""

    others: Sequence[SearchOutcome] = ()
    curves: Sequence[Curve] = ()

    @classmethod
    def of(
        cls,
        outcome: SearchOutcome,
        overlays: Sequence[SearchOutcome | Path],
        columns: Sequence[str] = (),
        by: str = "",
        tell: Callable[[str], object] = str,
    ) -> Self:
        """It needs no answer yet, so a wrong overlay is refused before the search. `tell` hears how files were read."""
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
                file = CurveFile.at(each).choosing(columns, by)
                curves += (found := required_curves(file, outcome.along, outcome.parameter))
                tell(file.account(found))
        return cls(others, curves)

    def picture(self, outcome: SearchOutcome) -> Picture:
        return Picture.of(required_chart(outcome, self.others, self.curves), outcome.experiment, search_about(outcome))
