"""The papers' numeric claims, and our verdict on each.

They are data, in `grantfree_presets/claims/SYSTEM.toml`. A claim is a quantity (see `quantity.py`) and these keys:

    [[claim]]
    text = "At BLER 1e-3, turbo carries 40 users."
    preset = "coded-mimo/figure-8"   # the quantity's experiment. The dashboard shows the claim there
    paper = 40                       # the paper's number
    agrees = [35, 45]                # what counts as the same: its rounding, or a plot read by eye. inf is allowed
    better = "higher"                # or "lower": the side that favours the paper's receiver
    reason = "…"                     # the likely reason, shown if we differ

A claim about the gap to a baseline is `better = "higher"`, so a stronger baseline reads as "we do worse".
"""

import math
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from grantfree.base.files import blaming
from grantfree.study.documents import PRESETS, load_preset
from grantfree.study.intervals import Interval
from grantfree.study.quantity import Quantity
from grantfree.study.result import Result

BUDGETS = {"quick": 0.025, "full": 1.0}
"""The share of each claim's blocks."""


@dataclass(frozen=True)
class Claim:
    text: str
    preset: str
    paper: float
    agrees: Sequence[float]
    better: str
    reason: str
    quantity: Quantity

    def verdict(self, found: Interval) -> str:
        """It takes the whole interval inside the range to agree, and the whole of it outside to differ."""
        low, high = (-math.inf, math.inf) if found.low is None or found.high is None else (found.low, found.high)
        least, most = self.agrees
        if least <= low and high <= most:
            return "agrees"
        if low > most or high < least:
            return "we do better" if (low > most) == (self.better == "higher") else "we do worse"
        return "undecided"


@dataclass(frozen=True)
class Finding:
    claim: Claim
    found: Interval
    blocks: int
    """In all, over its points and its two sides."""

    @classmethod
    def of(cls, claim: Claim, results: Sequence[Result]) -> "Finding":
        blocks = sum(row.tally.blocks for result in results for row in result.rows)
        return cls(claim, claim.quantity.value(results), blocks)

    @property
    def verdict(self) -> str:
        return self.claim.verdict(self.found)


@cache
def claims_of(system: str) -> tuple[Claim, ...]:
    path, claims = PRESETS / "claims" / f"{system}.toml", []
    for fields in tomllib.loads(path.read_text(encoding="utf-8"))["claim"] if path.exists() else ():
        own = [fields.pop(key) for key in ("text", "preset", "paper", "agrees", "better")]
        with blaming(own[0]):
            reason = fields.pop("reason", "")
            claims.append(Claim(*own, reason, Quantity.of(load_preset(own[1]), fields)))  # type: ignore[call-arg]
    return tuple(claims)
