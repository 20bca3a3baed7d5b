"""The transmitter, the channel and the scoring."""

from dataclasses import replace

import numpy as np
import pytest

from grantfree.base.errors import InputError
from grantfree.model import Activity, Streams
from grantfree.phy.signals import complex_normal, power
from grantfree.systems.ofdm.block import give_up, impulse_responses, score
from tests.support import block_of, case_of


def lecture(**values):
    return case_of("ofdm/lecture", "joint", **values)


@pytest.mark.parametrize(
    "values",
    [
        {"timing_offset": 27, "energy_step_db": 2, "modulation": "16qam", "activity": 0.8},
        {"subcarriers": 32, "taps": 33, "delay_decay": 100, "activity": 1},
    ],
    ids=["late and unequal users", "a delay of a whole symbol"],
)
def test_the_subcarrier_model_equals_the_chain_in_time(values):
    case = lecture(**values)
    scenario, streams = case.setup().scenario, Streams(case.seed, 0)
    (block, truth), count, prefix = block_of(case), scenario.subcarriers, scenario.cyclic_prefix
    heard = np.zeros((scenario.antennas, count), complex)
    for user in np.flatnonzero(truth.active):
        samples = np.sqrt(block.energies[user]) * np.fft.ifft(truth.symbols[user], norm="ortho")
        earlier_block = np.full(count, 9.0)
        sent = np.concatenate([earlier_block, samples[count - prefix :], samples])
        for antenna, taps in enumerate(impulse_responses(scenario, streams)[user]):
            heard[antenna] += np.convolve(sent, taps)[count + prefix :][:count]
    noise = complex_normal(streams("noise"), *heard.shape)
    assert heard.any()
    np.testing.assert_allclose(block.received - noise, np.fft.fft(heard, norm="ortho"), atol=1e-12)


@pytest.mark.parametrize(("users", "payload"), [(4, 766), (1, 958)])
def test_pilots_are_orthogonal_and_the_word_fills_the_rest(users, payload):
    block, truth = block_of(case_of("ofdm/paper", "joint", users=users))
    for start in (0, 16, 1008):
        np.testing.assert_array_equal(truth.symbols[:, start : start + users], np.eye(users))
    assert truth.payloads.shape == (users, payload)
    assert len({tuple(interleaver) for interleaver in block.interleavers}) == users
    assert (np.sort(block.interleavers) == np.arange(2 * payload + 4)).all()


def test_the_snr_and_the_channels_step_are_as_declared():
    case = lecture(snr_db=6, users=1, antennas=32, activity=1, timing_offset=10)
    blocks = [block_of(case, index) for index in range(300)]
    channels = np.array([truth.channels for _, truth in blocks])
    assert np.mean([power(block.received) for block, _ in blocks]) == pytest.approx(1 + 10**0.6, rel=0.03)
    assert power(np.diff(channels)).mean() == pytest.approx(blocks[0][0].channel_step, rel=0.15)


def test_users_switch_together_or_each_by_itself():
    def counts(traffic):
        return {block_of(lecture(traffic=traffic), index)[1].active.sum() for index in range(60)}

    assert counts("all-or-none") == {0, 4}
    assert counts("independent") == {0, 1, 2, 3, 4}


def test_one_more_user_leaves_the_others_channels_and_activity():
    (_, four), (_, five) = (block_of(lecture(users=users, timing_offset=9)) for users in (4, 5))
    np.testing.assert_array_equal(four.channels, five.channels[:4])
    np.testing.assert_array_equal(four.active, five.active[:4])


def test_a_missed_user_loses_its_packet_but_counts_in_neither_ber_nor_mse():
    block, truth = block_of(lecture(activity=1))
    payloads, detected = truth.payloads.copy(), np.array([0.0, 1, 1, 1])
    payloads[:2, :3] ^= 1
    channels = truth.channels + 0.5
    estimate = replace(give_up(block), activity=Activity(detected, detected, 0.5), payloads=payloads, channels=channels)
    counts = score(truth, estimate)
    assert (counts["bler"], counts["missed_detection"], counts["ber"]) == ((2, 4), (1, 4), (3, payloads[1:].size))
    assert counts["nmse_db"] == pytest.approx((0.25 * channels[1:].size, channels[1:].size))
    assert score(block_of(lecture(activity=1, scored_users="first"))[1], estimate)["bler"] == (1, 1)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"pilot_period": 4}, "pilot_period 4 is too short for 4 users.*at least 5"),
        ({"timing_offset": 28}, "delay of 33 samples.*cyclic_prefix of 32"),
        ({"subcarriers": 8, "cyclic_prefix": 8, "users": 7}, "no room for a payload"),
        ({"energy_step_db": 20, "users": 8}, "-140 dB.*limit is -100"),
        ({"subcarriers": 16_384, "antennas": 64}, "GB"),
    ],
)
def test_an_impossible_setting_is_refused_with_its_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        lecture(**values).setup()


def test_a_fractional_delay_turns_a_single_path_evenly_and_changes_nothing_else():
    (_, whole), (_, late) = (block_of(lecture(taps=1, fractional_delays=on)) for on in (False, True))
    delays = -np.angle(late.channels[..., 1:] / late.channels[..., :-1]) * 256 / (2 * np.pi)
    np.testing.assert_allclose(delays, np.broadcast_to(delays[:, :1, :1], delays.shape), atol=1e-9)
    assert 0 < delays.min() < delays.max() < 1
    np.testing.assert_allclose(late.channels[..., 0], whole.channels[..., 0])
    np.testing.assert_array_equal(late.payloads, whole.payloads)


def test_the_channels_step_allows_for_fractional_delays():
    case = lecture(users=8, taps=2, fractional_delays=True)
    blocks = [block_of(case, index) for index in range(60)]
    steps = power(np.diff([truth.channels for _, truth in blocks]))
    assert steps.mean() == pytest.approx(blocks[0][0].channel_step, rel=0.1)
