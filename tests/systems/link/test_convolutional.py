import numpy as np
import pytest
from scipy.stats import norm

from tests.support import case_of, measure


def test_bit_errors_meet_the_union_bound():
    weights = np.arange(5, 13)
    bound = wrong_bits_by_weight(weights) @ norm.sf(np.sqrt(weights * 10**0.5 * 1998 / 2000))
    found = measure(case_of("link/convolutional", "soft", ebn0_db=5, data_length=4000), 1500)["ber"]
    assert found.value == pytest.approx(bound, rel=0.2)


def wrong_bits_by_weight(weights):
    """Walk every path that leaves state 0 and first returns with one of these weights."""
    totals, paths = dict.fromkeys(weights, 0), [((1, 0), 1, 2)]
    while paths:
        (newer, older), inputs, weight = paths.pop()
        if weight > weights[-1]:
            continue
        if newer == older == 0:
            totals[weight] += inputs
            continue
        for bit in (0, 1):
            fed = bit ^ newer ^ older
            paths.append(((fed, newer), inputs + bit, weight + bit + (fed ^ older)))
    return np.array(list(totals.values()))


def test_hard_decisions_cost_about_two_decibels():
    def ber(receiver, ebn0_db):
        return measure(case_of("link/convolutional", receiver, ebn0_db=ebn0_db, data_length=4000), 100)["ber"].value

    assert ber("hard", 5.5) < ber("soft", 3) < ber("hard", 4.5)
