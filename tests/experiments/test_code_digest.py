import pytest

from grantfree.experiments.code_digest import CodeDigest

CELL = """
import dataclasses, functools, numba, numpy as np
TABLE, NAMES = np.arange(3), {"a", "b", "c"}
@dataclasses.dataclass
class Gain:
    level: float = 2.0
    @property
    def twice(self): return 2 * self.level
@numba.njit
def fast(x): return x + 1
@functools.cache
def slow(x): return slow(x - 1) if x else 5
def make(offset): return lambda x, by=7: x + offset + by
shift, gain, unused = make(11), Gain(), 13
def run(x): return [shift(fast(x)) * gain.twice + slow(3) + TABLE[i] for i in range(len(NAMES))]
"""


def digest(cell):
    exec(compile(cell, f"cell-{hash(cell)}", "exec"), names := {"__name__": "__main__"})
    return CodeDigest(names["run"]).text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("arange(3)", "arange(4)"),
        ('"c"', '"d"'),
        ("2.0", "3.0"),
        ("2 * self", "3 * self"),
        ("x + 1", "x - 1"),
        ("else 5", "else 6"),
        ("by=7", "by=8"),
        ("make(11)", "make(12)"),
        ("* gain", "/ gain"),
    ],
)
def test_any_edit_that_a_function_can_reach_changes_its_digest(old, new):
    assert digest(CELL.replace(old, new)) != digest(CELL)


def test_comments_lines_and_what_it_does_not_use_leave_it():
    assert digest("# A note.\n\n" + CELL.replace("13", "14")) == digest(CELL)
