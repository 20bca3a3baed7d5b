"""The energy that is sent, the preambles, and what the receiver is told."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grantfree.base.errors import InputError
from grantfree.experiments.documents import load_preset, with_files_from
from grantfree.phy.signals import complex_normal, energy, power
from grantfree.systems.unsourced.block import score
from grantfree.systems.unsourced.codebooks import FourierCodebook
from grantfree.systems.unsourced.tree import tree_code_for
from tests.support import block_of, case_of, measure

LECTURE = "unsourced/lecture"


def finished(receiver, **values):
    case = case_of(LECTURE, receiver, **values)
    (block, truth), setup = block_of(case), case.setup()
    *_, last = setup.receiver.run(block, setup.settings)
    return block, truth, last


@pytest.mark.parametrize(
    "values", [{}, {"pilot_power_db": -4, "modulation": "qpsk", "crc": "crc8", "pilots": "fourier"}]
)
def test_every_user_sends_the_physical_energy_however_often_it_is_called_back(values):
    _, truth, last = finished("joint", ebn0_definition="physical", ebn0_db=3, collision_threshold=1.1, **values)
    users, feedback = truth.users, last.hearing.feedback
    sent = power(users.data(feedback)).sum(axis=1)
    for rounds in range(len(feedback) + 1):
        who, preambles = users.preambles(feedback[:rounds])
        sent[who] += power(preambles).sum(axis=1)
    assert len({len(each.users) for each in users.rounds(feedback)}) > 2
    np.testing.assert_allclose(users.scheme.symbol_power * sent / (9 + 36), 10**0.3, rtol=1e-4)
    assert np.divide(*score(truth, last)["spent_ebn0_db"]) == pytest.approx(10**0.3)


@pytest.mark.parametrize("slotted", [False, True])
def test_the_physical_energy_is_what_the_antennas_hear(slotted):
    values = {"ebn0_definition": "physical", "ebn0_db": 40, "active_users": 1, "pilot_power_db": 5}
    block, truth = block_of(case_of(LECTURE, "joint", **values))
    heard = np.vstack(block.air.slots(tree_code_for(block.scheme))) if slotted else block.arrays()["received"]
    pilot = tree_code_for(block.scheme).slot_length if slotted else 40
    assert energy(heard) / energy(truth.users.fading) / (9 + 36) == pytest.approx(1e4, rel=0.005)
    assert power(heard[:pilot]).mean() / power(heard[pilot:]).mean() == pytest.approx(10**0.5, rel=0.01)


def test_users_who_back_off_are_still_decoded_and_their_channels_estimated():
    values = {"ebn0_definition": "physical", "ebn0_db": 15, "collision_threshold": 0, "active_users": 3}
    found = measure(case_of(LECTURE, "joint", **values), 5)
    assert (found["error_rate"].value, found["channel_uses"].value) == (0, 112 + 3 * 40)
    assert found["nmse_db"].value == pytest.approx(-10 * np.log10(45 * 10**1.5), abs=1)


@given(st.integers(2, 9), st.integers(1, 40), st.integers(1, 5))
def test_one_transform_gives_every_preambles_matched_energy(bits, length, antennas):
    codebook = FourierCodebook(2**bits, length, 2.0)
    signal, rows = complex_normal(np.random.default_rng(0), length, antennas), codebook[np.arange(2**bits)]
    np.testing.assert_allclose(power(rows), 2, rtol=1e-5)
    expected = power(rows.conj() @ signal).sum(axis=1)
    np.testing.assert_allclose(codebook.matched_energies(signal), expected, atol=1e-4 * expected.max())


@pytest.mark.parametrize("pilots", ["fixed", "zadoff-chu", "fourier"])
@pytest.mark.parametrize("front_end", ["amp", "diagonal"])
def test_every_kind_of_preamble_is_found_at_any_power(pilots, front_end):
    values = {"pilots": pilots, "front_end": front_end, "pilot_power_db": -5, "ebn0_db": 8, "active_users": 10}
    assert measure(case_of(LECTURE, "feedback-free", **values), 3)["error_rate"].value == 0


def test_a_file_gives_the_preambles(tmp_path):
    rows = np.exp(1j * np.arange(512 * 40).reshape(512, 40) ** 2)
    np.save(tmp_path / "mine.npy", rows * np.arange(1, 513)[:, None])
    experiment = with_files_from(load_preset(LECTURE).with_values({"pilots": "mine.npy"}), tmp_path)
    np.testing.assert_allclose(block_of(experiment.cases()[0])[0].scheme.codebook, rows, atol=1e-5)
    with pytest.raises(InputError, match="no meaning for tree-code in this frame"):
        experiment.with_receivers(["tree-code"]).cases()[0].setup()


def test_the_receiver_is_told_one_wrong_gain_and_a_wrong_load():
    case = case_of(LECTURE, "joint", gain_error_db=5, noise_error_db=3, load_factor=2, antennas=1)
    blocks = [block_of(case, index) for index in range(300)]
    errors = [10 * np.log10(block.scheme.symbol_power / truth.users.scheme.symbol_power) for block, truth in blocks]
    assert (np.mean(errors), np.std(errors)) == pytest.approx((-3, 5), abs=0.6)
    assert blocks[0][0].users == 48


def test_a_crc_keeps_false_messages_out_of_the_list():
    values = {"data_bits": 10, "ebn0_definition": "physical", "ebn0_db": -2, "preamble_bits": 7}
    codes = ({"crc": "none"}, {"crc": "crc8", "code_length": 28})  # both have ten parity checks
    bare, checked = (measure(case_of(LECTURE, "no-joint", **code | values), 20) for code in codes)
    assert bare["false_alarm"].events > 5
    assert checked["false_alarm"].events == 0


def test_as_printed_a_strong_lone_user_is_lost_and_preambles_count_twice():
    values = {"ebn0_db": 20, "collision_threshold": 1.2, "active_users": 6}
    _, truth, last = finished("joint", accept_last_round=False, **values)
    assert score(truth, last)["bler"][0] == np.count_nonzero(power(truth.users.fading).mean(axis=1) > 1.2) > 0
    once, twice = (finished("joint", ebn0_db=-5, joint_update=it)[2].steps[-1] for it in ("repaired", "printed"))
    assert twice.errors.mean() < 0.9 * once.errors.mean()
