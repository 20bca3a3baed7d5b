"""Each denoiser against brute force."""

import numpy as np
import pytest

from grantfree.inference.denoisers import Channels, denoise_entries, denoise_rows, symbol_posterior
from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.signals import complex_normal

AXIS = np.linspace(-9, 9, 601)
PLANE = (AXIS[:, None] + 1j * AXIS).ravel()


def integrate(linear, precision, gain):
    """The evidence for an active entry against an idle one, and its first two moments if it is active."""
    prior = np.exp(-(abs(PLANE) ** 2) / gain)
    weights = prior / prior.sum() * np.exp(2 * (PLANE.conj() * linear).real - precision * abs(PLANE) ** 2)
    return weights.sum(), weights @ PLANE / weights.sum(), weights @ abs(PLANE) ** 2 / weights.sum()


@pytest.mark.parametrize("pooled", [True, False])
def test_the_channel_denoisers_equal_quadrature(pooled):
    linear = 2 * complex_normal(np.random.default_rng(0), 3, 2)
    precision, gains, odds = np.array([0.5, 2, 4], np.float32), np.array([0.5, 1, 2.0]), np.array([0.1, 1, 3])
    ratio, mean, second = np.transpose(
        [[integrate(entry, precision[user], gains[user]) for entry in linear[user]] for user in range(3)], (2, 0, 1)
    )
    posterior_odds = odds[:, None] * (ratio.real.prod(axis=1, keepdims=True) if pooled else ratio.real)
    active = posterior_odds / (1 + posterior_odds)
    if pooled:
        found = denoise_rows(linear, precision, gains, np.log(odds))
    else:
        outputs = np.empty_like(linear), np.empty((3, 2), np.float32), np.empty((3, 3))
        denoise_entries(linear, np.tile(precision[:, None], 2), 2, gains, np.log(odds), *outputs)
        found = Channels(outputs[0], *outputs[2])
    np.testing.assert_allclose(found.activity, active.mean(axis=1), rtol=1e-4)
    np.testing.assert_allclose(found.mean, active * mean, rtol=1e-4)
    np.testing.assert_allclose(
        found.variance, np.mean(active * second.real - abs(active * mean) ** 2, axis=1), rtol=1e-4
    )


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
@pytest.mark.parametrize("scale", [1e-20, 1, 1e4])
def test_the_symbol_denoiser_equals_enumeration(modulation, scale):
    random, constellation = np.random.default_rng(1), CONSTELLATIONS[modulation]
    points, labels = constellation.points.astype(complex), constellation.labels
    precision = (scale * random.uniform(0.5, 5, (3, 21))).astype(np.float32)
    linear, priors = precision * complex_normal(random, 3, 21), random.normal(0, 2, (3, 21, labels.shape[1]))
    weights = 2 * (linear[..., None] * points.conj()).real - precision[..., None] * abs(points) ** 2 - priors @ labels.T
    weights = np.exp(weights - weights.max(axis=-1, keepdims=True))
    weights /= weights.sum(axis=-1, keepdims=True)
    mean, variance = symbol_posterior(constellation, linear / precision, 1 / precision, priors.reshape(3, -1))
    np.testing.assert_allclose(mean, weights @ points, atol=1e-4)
    np.testing.assert_allclose(variance, weights @ abs(points) ** 2 - abs(weights @ points) ** 2, atol=1e-4)
