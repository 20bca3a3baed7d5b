"""A sweep's values as people give them: a list, any range or array, or `first:step:last` as in MATLAB."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

import numpy as np

from grantfree.base.errors import InputError, quoted


def sweep_values(name: str, given: object, *, numeric: bool) -> Iterator[object]:
    """One at a time, so that an endless range can be refused at once."""
    if isinstance(given, np.ndarray):
        given = given.flat
    for each in given if isinstance(given, Iterable) and not isinstance(given, str | Mapping) else [given]:
        yield from _range(name, each) if numeric and isinstance(each, str) and ":" in each else [each]


def _range(name: str, text: str) -> Iterator[float]:
    """The arithmetic is exact, so 0:0.1:0.3 ends at 0.3."""
    try:
        parts = [
            Fraction(str(float(part))) for part in text.replace("−", "-").replace("–", "-").strip("[] ").split(":")
        ]
        first, step, last = (parts[0], Fraction(1), parts[1]) if len(parts) == 2 else parts
    except ValueError:
        raise InputError(f"A range of {name} is FIRST:STEP:LAST or FIRST:LAST, not {quoted(text)}.") from None
    if not step or (last - first) / step < 0:
        raise InputError(f"The range {quoted(text)} of {name} is empty. It is FIRST:STEP:LAST, as in 0:2:10.")
    return (float(first + index * step) for index in range((last - first) // step + 1))
