"""Build a code of any length with three checks on every bit."""

from functools import lru_cache

import numpy as np

from grantfree.phy.ldpc.code import LdpcCode

LONGEST_REGULAR_CODE = 20_000  # building one takes time as the square of its length
_VARIABLE_DEGREE = 3
_ATTEMPTS = 50


@lru_cache(maxsize=32)
def regular_code(length: int, dimension: int) -> LdpcCode:
    """A full-rank code with evenly loaded checks: (3, 6)-regular at rate ½. The same sizes give the same code.

    It has no 4-cycles unless it is too short to avoid them, which at rate ½ means under about 50 bits.
    """
    fallback = None
    for attempt in range(_ATTEMPTS):
        checks, four_cycles = _grow_edges(length, length - dimension, np.random.default_rng(attempt))
        if fallback and four_cycles >= fallback[0]:
            continue
        code = LdpcCode.of(length, checks)
        if code.dimension == dimension:
            if not four_cycles or four_cycles > 10:  # so many are forced by the size, and no retry helps
                return code
            fallback = four_cycles, code
    if fallback is None:
        raise ValueError(f"No ({length}, {dimension}) code with three checks a bit was found")
    return fallback[1]


def _grow_edges(length: int, count: int, random: np.random.Generator) -> tuple[list[list[int]], int]:
    """Progressive edge growth (Hu, Eleftheriou and Arnold), looking as far as 6-cycles."""
    checks: list[list[int]] = [[] for _ in range(count)]
    adjacent: list[set[int]] = [set() for _ in range(count)]  # checks that share a variable
    degrees = np.zeros(count)
    most = -(-_VARIABLE_DEGREE * length // count)
    four_cycles = 0
    for variable in range(length):
        cost = degrees + random.random(count) + np.where(degrees >= most, 1e6, 0)
        chosen: list[int] = []
        for _ in range(_VARIABLE_DEGREE):
            check = int(cost.argmin())
            four_cycles += len(adjacent[check].intersection(chosen))
            chosen.append(check)
            cost[list(set().union(*(adjacent[near] for near in adjacent[check])))] += 1.5
            cost[list(adjacent[check])] += 1e3
            cost[check] = np.inf
        for check in chosen:
            checks[check].append(variable)
            adjacent[check].update(other for other in chosen if other != check)
            degrees[check] += 1
    return checks, four_cycles
