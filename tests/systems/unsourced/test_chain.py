"""What is sent, and how a list is scored."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from grantfree.base.errors import InputError
from grantfree.model import Streams
from grantfree.phy import ldpc
from grantfree.phy.signals import energy
from grantfree.systems.unsourced.block import give_up, score, send
from grantfree.systems.unsourced.theory import collision_probability
from tests.support import REFERENCE, block_of, case_of, measure, needs_reference

LECTURE, PAPER = "unsourced/lecture", "unsourced/paper"


def scheme_of(preset=LECTURE, **values):
    return case_of(preset, "joint", **values).setup().scenario.scheme


def test_collisions_follow_the_birthday_formula():
    case, counts = case_of(LECTURE, "joint", antennas=1), []
    for index in range(1500):
        users = block_of(case, index)[1].users
        preambles = users.scheme.preambles(users.messages)
        counts.append(np.count_nonzero(np.bincount(preambles)[preambles] > 1))
    error = np.std(counts) / np.sqrt(len(counts))
    assert np.mean(counts) == pytest.approx(24 * collision_probability(24, 9), abs=3 * error)
    assert error < 0.05 * np.mean(counts)


def test_the_birthday_formula_counts_all_cases():
    choices = np.indices([4] * 3).reshape(3, -1)
    assert collision_probability(3, 2) == pytest.approx(np.mean((choices[1:] == choices[0]).any(axis=0)))


def test_interleavers_are_uniform_permutations():
    positions = scheme_of(data_length=100, preamble_bits=12).positions(np.arange(4096))
    assert all(len(set(row)) == 72 for row in positions.tolist())
    assert len(np.unique(positions, axis=0)) == 4096
    for symbol in (0, 35, 71):
        assert chisquare(np.bincount(positions[:, symbol], minlength=100)).pvalue > 1e-3


@given(st.integers(2, 12), st.integers(1, 11), st.integers(0, 1000))
def test_a_slid_window_is_among_its_successors(preamble_bits, slide_bits, seed):
    scheme = scheme_of(preamble_bits=preamble_bits, slide_bits=slide_bits)
    messages = np.random.default_rng(seed).integers(0, 2, (5, scheme.message_bits), np.uint8)
    for slides in range(scheme.slides):
        successors = scheme.successors(scheme.preambles(messages, slides))
        assert (successors == scheme.preambles(messages, slides + 1)[:, None]).any(axis=1).all()
    np.testing.assert_array_equal(scheme.messages(scheme.preambles(messages), scheme.encode(messages)), messages)


@pytest.mark.parametrize(
    ("power", "modulation", "uses"), [("symbol", "bpsk", 268), ("symbol", "qpsk", 184), ("frame", "bpsk", 1600)]
)
def test_the_energy_on_the_air_follows_the_convention_and_is_reported(power, modulation, uses):
    block, truth = block_of(case_of(PAPER, "joint", active_users=1, ebn0_db=40, power=power, modulation=modulation))
    expected = uses * 2 * 96 * 1e4 / 1600
    heard = energy(block.air.preambles()) + energy(block.air.data()) - 1600 * 30
    assert heard / energy(truth.users.fading) == pytest.approx(expected, rel=0.005)
    assert score(truth, give_up(block))["spent_ebn0_db"] == pytest.approx((expected, 2 * 96))


def test_only_those_who_hear_their_last_preamble_send_again():
    block, truth = block_of(case_of(LECTURE, "joint", ebn0_db=40))
    users, scheme = truth.users, block.scheme
    first = scheme.preambles(users.messages)
    caller = int(np.flatnonzero(np.bincount(first)[first] == 1)[0])
    second = scheme.preambles(users.messages[[caller]], 1)
    expected = scheme.codebook[second].T @ users.channels[[caller]]
    assert energy(block.air.preambles([first[[caller]]]) - expected) == pytest.approx(40 * 12, rel=0.2)
    assert not len(users.rounds([first[[caller]], np.setdiff1d(first, second)])[2].users)


def test_a_list_is_scored_as_a_set():
    scheme = scheme_of()
    a, b, c, stranger = np.eye(4, scheme.message_bits, dtype=np.uint8)
    block, truth = send(scheme, np.array([a, a, b, c]), 2, Streams(0, 0))
    counts = score(truth, replace(give_up(block), messages=np.array([b, stranger, a, b])))
    assert (counts["bler"], counts["missed_detection"], counts["false_alarm"]) == ((1, 4), (1, 4), (1, 3))
    assert counts["error_rate"] == pytest.approx((4 * (1 / 4 + 1 / 3), 4))


def test_one_more_user_leaves_the_others_alone():
    few, more = (block_of(case_of(LECTURE, "joint", active_users=count))[1].users for count in (5, 6))
    np.testing.assert_array_equal(few.messages, more.messages[:5])
    np.testing.assert_array_equal(few.channels, more.channels[:5])


@pytest.mark.parametrize(
    ("receiver", "values", "message"),
    [
        ("joint", {"preamble_bits": 24}, "preamble_bits must be at most 18 .* limit is 2 GB"),
        ("joint", {"data_length": 100}, "data_length must be at least 168"),
        ("joint", {"front_end": "full", "shortcuts": False}, "front_end full would need .* limit is 300 MB"),
        ("no-sic", {"active_users": 2000, "antennas": 1000}, "limit is 4 GB"),
        ("tree-code", {"preamble_bits": 2, "pilot_length": 1, "data_length": 84, "modulation": "qpsk"}, "86 slots"),
    ],
)
def test_the_impossible_is_refused_with_its_limit(receiver, values, message):
    with pytest.raises(InputError, match=message):
        case_of(PAPER, receiver, **values).setup()


def test_a_code_from_a_file_sets_the_message_length(tmp_path):
    path = tmp_path / "checks.txt"
    np.savetxt(path, ldpc.regular_code(63, 21).checks.toarray(), "%d")
    case = case_of(LECTURE, "joint", code=str(path), ebn0_db=4, active_users=8)
    assert case.setup().scenario.scheme.message_bits == 9 + 21
    assert measure(case, 5)["error_rate"].value == 0
    with pytest.raises(InputError, match="63 bits, but qpsk needs an even number"):
        case_of(LECTURE, "joint", code=str(path), modulation="qpsk").setup()


@needs_reference
def test_a_punctured_code_is_decoded():
    code = str(REFERENCE / "qc" / "AR4JA_4096_8192.qc")
    case = case_of(LECTURE, "joint", code=code, data_length=9000, ebn0_db=0, active_users=3)
    assert case.setup().scenario.scheme.code.variables > case.setup().scenario.scheme.code.length
    assert measure(case, 1)["error_rate"].value == 0
