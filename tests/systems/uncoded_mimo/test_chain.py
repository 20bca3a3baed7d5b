"""What is sent, and how it is scored."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from grantfree.base.errors import InputError
from grantfree.model import Activity
from grantfree.phy.signals import power
from grantfree.systems.uncoded_mimo.block import Estimate, score
from grantfree.systems.uncoded_mimo.codebooks import FIXED_CODEBOOKS
from grantfree.world.fading import correlated_fading
from tests.support import block_of, case_of


def lecture(receiver="ml-mmse", **values):
    return case_of("uncoded-mimo/lecture", receiver, **{"pilot_length": 14} | values)


@pytest.mark.parametrize("fading", ["independent", "correlated"])
@pytest.mark.parametrize(("definition", "signal"), [("device", 120), ("total", 10)])
def test_the_received_power_follows_the_snr_definition(definition, signal, fading):
    case = lecture(snr_db=10, snr_definition=definition, fading=fading)
    blocks = [block_of(case, index)[0] for index in range(200)]
    for part in ("received_pilots", "received_data"):
        assert np.mean([power(getattr(block, part)) for block in blocks]) == pytest.approx(signal + 1, rel=0.07)


def test_the_number_of_active_devices_is_binomial():
    counts = [block_of(lecture(), index)[1].active.sum() for index in range(400)]
    assert (np.mean(counts), np.var(counts)) == (pytest.approx(12, rel=0.05), pytest.approx(12 * 0.92, rel=0.2))


def test_more_activity_and_longer_pilots_keep_what_was_there():
    (block, few), (longer, many) = (
        block_of(lecture(snr_definition="device")),
        block_of(lecture(snr_definition="device", activity=0.15, pilot_length=20)),
    )
    kept = few.active[many.active]
    assert few.active.sum() == kept.sum() < len(kept)
    np.testing.assert_array_equal(many.channels[kept], few.channels)
    np.testing.assert_array_equal(many.words[kept], few.words)
    np.testing.assert_array_equal(longer.pilots[:, :14], block.pilots)


def test_code_index_modulation_is_qpsk_on_orthogonal_codes():
    codebook = FIXED_CODEBOOKS["cim"].reshape(64, 4, 64)
    np.testing.assert_allclose(codebook[:, 0] @ codebook[:, 0].conj().T, 64 * np.eye(64), atol=1e-4)
    np.testing.assert_allclose(codebook[:, :, 0], np.tile(FIXED_CODEBOOKS["qpsk"].T, (64, 1)))


@pytest.mark.parametrize("lag", [1, 3])
def test_correlation_along_the_array_equals_the_integral_of_the_spectrum(lag):
    bearing, spread = 0.4, np.radians(10)

    def integral(lag):
        def wave(angle):
            return np.exp(-np.sqrt(2) * abs(angle - bearing) / spread - 1j * np.pi * lag * np.sin(angle))

        return quad(wave, -np.pi / 2, np.pi / 2, points=[bearing], complex_func=True)[0]

    fading = correlated_fading(np.random.default_rng(0), np.full(3000, bearing), spread, 32)
    assert np.mean(fading[:, lag:] * fading[:, :-lag].conj()) == pytest.approx(integral(lag) / integral(0), abs=0.03)


def test_symbols_and_channels_are_scored_on_the_devices_found_and_packets_on_all():
    _, truth = block_of(lecture(traffic="fixed", active_users=3))
    senders, idle = np.flatnonzero(truth.active), np.flatnonzero(~truth.active)[0]
    users = np.array([senders[0], senders[1], idle])  # the third sender is missed
    words, channels = truth.words.copy(), truth.channels + np.sqrt(truth.gain) / 2
    words[1, 4] ^= 0b101
    detected = np.isin(np.arange(150), users).astype(float)
    estimate = Estimate(
        activity=Activity(detected, detected, 0.5), users=users, channels=channels, symbols=0, words=words
    )
    counts = score(truth, estimate)
    assert [counts[name] for name in ("ser", "ber", "bler", "activity_error")] == [(1, 26), (2, 156), (2, 3), (2, 150)]
    assert counts["channel_mse"] == pytest.approx((64 / 4, 64))
    exact = replace(estimate, channels=truth.channels)
    assert score(truth, exact)["nmse_db"][0] == pytest.approx(2 * power(truth.channels[2]).sum())


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"modulation": "cim", "data_length": 40}, "data_length must be at least 64"),
        ({"codeword_length": 70}, "data_length must be at least 70"),
        ({"traffic": "fixed", "active_users": 151}, "the value of users"),
        ({"users": 200_000, "antennas": 2048}, "users, antennas.*GB"),
        ({"users": 20_000, "iterations": 2000}, "iterations, users.*GB"),
        ({"activity": 0}, "activity must be"),
    ],
)
def test_the_impossible_is_refused_with_its_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        lecture("bigamp", **values).setup()


def test_a_covariance_fit_that_would_take_hours_is_refused_with_the_limit():
    with pytest.raises(InputError, match="limit of ml-mmse is 1250 users"):
        lecture(users=10_000, pilot_length=2000).setup()
