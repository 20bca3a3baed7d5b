"""The baseline."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from grantfree.inference.covariance import estimate_powers
from grantfree.systems.unsourced.block import compare_lists
from grantfree.systems.unsourced.slots import slot_powers
from grantfree.systems.unsourced.tree import TreeCode, tree_code_for
from tests.support import block_of, case_of, measure

PAPER = "unsourced/paper"
TABLE_II = {
    12: (12, 3, *[9] * 9, 0),
    13: (12, 4, *[8] * 10, 0),
    14: (12, *[7] * 12, 0),
    15: (12, *[7] * 12, 0, 0),
    16: (12, *[6] * 14, 0),
    17: (12, *[6] * 14, 0, 0),
}


def perfect_lists(slots, index=0):
    block, truth = block_of(case_of(PAPER, "tree-code", data_length=100 * slots - 100, antennas=1), index)
    code = tree_code_for(block.scheme)
    return code, truth.users.messages, [np.unique(each) for each in code.encode(truth.users.messages).T]


@pytest.mark.parametrize("slots", TABLE_II)
def test_the_allocation_is_the_papers(slots):
    code, _, _ = perfect_lists(slots)
    assert (code.shares, code.slot_length) == (TABLE_II[slots], 100)


@pytest.mark.parametrize("slots", [15, 16, 17, 24])
def test_perfect_lists_give_every_message(slots):
    for index in range(10):
        code, messages, lists = perfect_lists(slots, index)
        delivered, false, _ = compare_lists(messages, code.stitch(lists, 100_000))
        assert delivered.all()
        assert false < 25


def test_the_search_stops_at_its_cap():
    code, _, lists = perfect_lists(12)
    assert len(code.stitch(lists, 500)) <= 500


@given(st.integers(4, 6), st.integers(0, 1000))
def test_stitching_finds_what_trying_every_message_finds(slots, seed):
    code, random = TreeCode(4, 9, slots, 1), np.random.default_rng(seed)
    lists = [random.permutation(16)[: random.integers(0, 15)] for _ in range(slots)]
    everything = np.array(list(product((0, 1), repeat=9)), np.uint8)
    fits = np.all(
        [np.isin(sent, listed) for sent, listed in zip(code.encode(everything).T, lists, strict=True)], axis=0
    )
    assert sorted(code.stitch(lists, 10_000).tolist()) == everything[fits].tolist()


def test_the_working_set_decides_as_well_as_descent_over_the_whole_codebook():
    case = case_of(
        PAPER,
        "tree-code",
        preamble_bits=9,
        data_bits=36,
        pilot_length=40,
        data_length=360,
        ebn0_db=-2,
        antennas=10,
        active_users=24,
    )
    block, truth = block_of(case)
    code, gain, wrong = tree_code_for(block.scheme), block.scheme.even_power, np.zeros(2)
    for slot, sent in zip(block.air.slots(code), code.encode(truth.users.messages).T, strict=True):
        whole = estimate_powers(slot, code.codebook, np.full(512, 4 * gain), 30) / gain
        either = np.array([slot_powers(slot, code.codebook, gain, 24), whole])
        wrong += np.sum((either >= 0.25) != np.isin(np.arange(512), sent), axis=1)
    assert wrong[1] > 10
    assert wrong[0] <= 1.1 * wrong[1] + 2


def test_at_the_papers_setting_its_errors_are_false_paths():
    found = measure(case_of(PAPER, "tree-code"), 2)
    assert found["bler"].value <= 0.01
    assert 0 < found["false_alarm"].value < 0.2
    assert found["spent_ebn0_db"].value == pytest.approx(10)


def test_the_tree_code_meets_fengler_haghighatshoar_jung_and_caire(thorough):
    """Figure 8b of "Non-Bayesian Activity Detection, Large-Scale Fading Coefficient Estimation, and Unsourced Random
    Access with a Massive MIMO Receiver" has Pe 0.22 at −8 dB, read to about 20 %.

    A message is lost with any of its 32 fragments, so a few slots tell the rate of a whole frame.
    """
    values = {"active_users": 100, "antennas": 300, "data_length": 3100, "ebn0_definition": "physical", "ebn0_db": -8}
    block, truth = block_of(case_of(PAPER, "tree-code", **values))
    code, count = tree_code_for(block.scheme), 32 if thorough else 8
    assert (code.slot_length, code.shares) == (100, (12, *[3] * 28, 0, 0, 0))
    slots = zip(block.air.slots(code)[:count], code.encode(truth.users.messages).T, strict=False)
    powers = [slot_powers(slot, code.codebook, block.scheme.even_power, 100)[sent] for slot, sent in slots]
    band = binomtest(np.count_nonzero(np.array(powers) < 0.25), 100 * count).proportion_ci()
    low, high = 1 - (1 - np.array(band)) ** 32
    assert 0 < low < 1.2 * 0.22
    assert 0.8 * 0.22 < high < 0.6
