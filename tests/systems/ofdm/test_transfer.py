"""The EXIT analysis of Figure 4."""

import numpy as np
import pytest

from grantfree.phy.signals import complex_normal
from grantfree.systems.ofdm import transfer
from tests.support import case_of


@pytest.fixture(scope="module")
def setup():
    return case_of("ofdm/figure-4", "known-activity").setup()


def test_the_area_under_the_decoders_curve_is_one_less_the_rate():
    """Exact for erasures, and nearly so for Gaussian priors."""
    inputs, outputs = transfer.decoder_curve()
    assert np.trapezoid(outputs, inputs) == pytest.approx(0.5, abs=0.02)


def test_channel_information_is_that_of_a_gaussian_channel():
    true, noise = complex_normal(np.random.default_rng(0), 2, 50_000)
    assert transfer.channel_information(3j * (true + noise / np.sqrt(7)), true) == pytest.approx(3, abs=0.03)
    assert transfer.channel_information(0 * true, true) == 0


def test_with_one_user_each_surface_depends_on_one_input(setup):
    """The estimator has nobody to cancel, and the two bits of Gray QPSK tell nothing about each other."""
    estimator, demodulator = transfer.surfaces(setup)
    assert np.ptp(estimator, axis=0).max() < 1e-9
    assert np.ptp(demodulator, axis=1).max() < 1e-4
    assert (np.diff(estimator[0]) > 0).all()
    assert (np.diff(demodulator[:, 0]) > 0).all()


def test_the_demodulators_surface_ends_at_the_capacity_of_rayleigh_fading(setup):
    random = np.random.default_rng(0)
    snr = 10 * random.exponential(size=400_000)
    capacity = 1 - np.logaddexp(0, -random.normal(2 * snr, 2 * np.sqrt(snr))).mean() / np.log(2)
    assert transfer.surfaces(setup).demodulator[-1, 0] == pytest.approx(capacity, abs=0.02)


def test_the_trajectory_follows_the_curve_and_ends_in_two_iterations(setup):
    path = transfer.mean_trajectory(setup)
    predicted = np.interp([0, *path.decoder[:-1]], transfer.BIT_INFORMATIONS, transfer.detector_curve(setup))
    np.testing.assert_allclose(path.demodulator, predicted, atol=0.01)
    first, second = np.diff(path.decoder)
    assert abs(second) < first / 10
