import numpy as np
import pytest

from grantfree.inference.covariance import estimate_powers
from grantfree.inference.linear import lmmse_channels, mmse_equalise
from grantfree.phy.signals import complex_normal


def test_the_equaliser_is_unbiased_and_knows_its_own_error():
    random = np.random.default_rng(0)
    channels, symbols = complex_normal(random, 5, 4), complex_normal(random, 5, 100_000)
    found, variance = mmse_equalise(symbols.T @ channels + 0.5 * complex_normal(random, 100_000, 4), channels, 0.25)
    np.testing.assert_allclose(np.mean(found * symbols.conj(), axis=1), 1, atol=0.02)
    np.testing.assert_allclose(np.mean(abs(found - symbols) ** 2, axis=1), variance, rtol=0.03)


def test_the_channel_estimate_is_the_gaussian_posterior():
    random, gains = np.random.default_rng(1), np.array([0.1, 1, 100.0])
    pilots, received = complex_normal(random, 3, 6), complex_normal(random, 6, 2)
    weights = gains[:, None] * pilots.conj() @ np.linalg.inv(pilots.T * gains @ pilots.conj() + np.eye(6))
    mean, variance = lmmse_channels(received, pilots, gains)
    np.testing.assert_allclose(mean, weights @ received, atol=1e-4)
    np.testing.assert_allclose(variance, gains * (1 - np.diag(weights @ pilots.T).real), rtol=1e-3)


def test_no_change_of_one_power_improves_the_covariance_likelihood():
    random = np.random.default_rng(2)
    pilots = complex_normal(random, 12, 6)
    received = pilots[:3].T @ (2 * complex_normal(random, 3, 40)) + complex_normal(random, 6, 40)

    def cost(powers):
        covariance = pilots.T * powers @ pilots.conj() + np.eye(6)
        return np.linalg.slogdet(covariance)[1] + np.vdot(received, np.linalg.solve(covariance, received)).real / 40

    powers = estimate_powers(received, pilots, np.full(12, 4.0), 100)
    assert set(np.argsort(powers)[-3:]) == {0, 1, 2}
    tried = [
        cost(np.where(np.arange(12) == user, other, powers)) for user in range(12) for other in np.linspace(0, 4, 41)
    ]
    assert min(tried) == pytest.approx(cost(powers), abs=1e-4)
