"""The papers' claims, and our verdict on each.

They are data, in `grantfree_presets/claims/SYSTEM.toml`. A claim is a quantity (see `quantity.py`) and these keys:

    summary = "…"                    # a few lines: what holds, what does not, and why

    [cause.residual-floor]           # why we differ. All the claims that differ for one cause get its verdict
    text = "…"
    verdict = "differs"              # or "we do better", "we do worse"

    [[claim]]
    text = "At BLER 1e-3, turbo carries 40 users."
    preset = "coded-mimo/figure-8"   # the quantity's experiment. The dashboard shows the claim there
    paper = 40                       # only a number that the paper gives. Leave it out for a claim in words
    agrees = [35, 45]                # the tolerance: its rounding, or a plot read by eye. inf is allowed
    better = "higher"                # or "lower": the side that favours the paper's receiver
    throughout = { snr_db = [0, 10] }  # it must hold at each of these, and the least favourable is reported
    cause = "residual-floor"
    source = "…"                     # for a check against another publication: its authors and title

"We do better" is only for a gain of the paper's own receiver, with a known cause. A misprint, an unexplained offset or
a baseline that we strengthened "differs".
"""

import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Self

from grantfree.base.files import blaming
from grantfree.claims.quantity import Quantity
from grantfree.experiments.documents import PRESETS, load_preset
from grantfree.results.result import ResultSet
from grantfree.statistics.intervals import Interval

BUDGETS = {"quick": 0.025, "full": 1.0}
"""The share of each claim's blocks."""
VERDICTS = ("we do worse", "differs", "we do better", "undecided", "agrees")
"""Over a range, the first of these that any point gets stands."""


class Cause(NamedTuple):
    text: str = ""
    verdict: str = "differs"


@dataclass(frozen=True)
class Claim:
    text: str
    preset: str
    paper: float | None
    agrees: Sequence[float]
    better: str
    cause: Cause
    source: str
    quantities: Mapping[str, Quantity]
    """By their place in the claim's range, such as `snr_db = 10`. Without a range there is one, with no name."""

    def verdict(self, found: Interval) -> str:
        """It takes the whole interval inside the tolerance to agree, and the whole of it outside to differ."""
        low, high = (-math.inf, math.inf) if found.low is None or found.high is None else (found.low, found.high)
        least, most = self.agrees
        if least <= low and high <= most:
            return "agrees"
        if low > most or high < least:
            side = "we do better" if (low > most) == (self.better == "higher") else "we do worse"
            return side if side == self.cause.verdict or (side == "we do worse" and not self.cause.text) else "differs"
        return "undecided"


@dataclass(frozen=True)
class Finding:
    claim: Claim
    found: Interval
    where: str
    """The least favourable place in the claim's range."""
    blocks: int
    """In all, over its points and its two sides."""

    @classmethod
    def of(cls, claim: Claim, results: Mapping[str, Sequence[ResultSet]], share: float = 1.0) -> Self:
        """`results` has those of each quantity's experiments, at this `share` of the blocks."""
        quantities = {where: quantity.scaled(share) for where, quantity in claim.quantities.items()}
        found = {where: quantity.value(results[where]) for where, quantity in quantities.items()}
        sign = 1 if claim.better == "higher" else -1
        where = min(found, key=lambda at: (VERDICTS.index(claim.verdict(found[at])), sign * (found[at].value or 0)))
        blocks = sum(row.tally.blocks for own in results.values() for result in own for row in result.rows)
        return cls(claim, found[where], where, blocks + sum(each.probed_blocks for each in quantities.values()))

    @property
    def verdict(self) -> str:
        return self.claim.verdict(self.found)


@cache
def claims_of(system: str) -> tuple[Claim, ...]:
    causes = {name: Cause(**fields) for name, fields in _document(system).get("cause", {}).items()}
    return tuple(_claim(dict(fields), causes) for fields in _document(system).get("claim", ()))


def summary_of(system: str) -> str:
    return " ".join(_document(system).get("summary", "").split())


@cache
def _document(system: str) -> dict[str, Any]:
    path = PRESETS / "claims" / f"{system}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def _claim(fields: dict[str, Any], causes: Mapping[str, Cause]) -> Claim:
    text, preset, agrees, better = (fields.pop(key) for key in ("text", "preset", "agrees", "better"))
    paper, source = fields.pop("paper", None), fields.pop("source", "")
    cause = causes[fields.pop("cause")] if "cause" in fields else Cause()
    ranges = fields.pop("throughout", {}).items()
    places = {f"{name} = {value}": {name: value} for name, values in ranges for value in values} or {"": {}}
    with blaming(text):
        quantities = {
            where: Quantity.of(load_preset(preset), fields | {"set": fields.get("set", {}) | place})
            for where, place in places.items()
        }
    return Claim(text, preset, paper, agrees, better, cause, source, quantities)
