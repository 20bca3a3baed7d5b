"""Each user's messages against quadrature over the channel, and the kernels against plain NumPy."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit

from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.signals import complex_normal, power
from grantfree.systems.noma import csce, exact
from grantfree.systems.noma.csce import SpikeAndMixture
from grantfree.systems.noma.messages import Gaussians, Population
from grantfree.systems.noma.spreading import despread, spread
from tests.twins import noma as twin

ACTIVITY = 0.3
AXIS = np.linspace(-5, 5, 161)
GRID, CELL = (AXIS[:, None] + 1j * AXIS).ravel(), (AXIS[1] - AXIS[0]) ** 2
both_modulations = pytest.mark.parametrize("modulation", ["qpsk", "16qam"])


def normal(x, variance):
    return np.exp(-power(x) / variance) / (np.pi * variance)


def tiny(modulation, slots, seed=0, count=4, scale=1.0):
    """Some users, the first of them idle, and what SMD might say of them."""
    random = np.random.default_rng(seed)
    gains = (scale * random.uniform(0.5, 1.5, count)).astype(np.float32)
    users = Population(ACTIVITY, gains, CONSTELLATIONS[modulation])
    channels = np.sqrt(gains) * complex_normal(random, count) * (np.arange(count) > 0)
    variance = random.uniform(0.15, 0.4, (slots, count))
    signals = channels * random.choice(users.points, (slots, count))
    return users, Gaussians.of(signals + np.sqrt(variance) * complex_normal(random, slots, count), variance)


def likelihood(observed, t, k, points, channels=GRID):
    """(23) before the sum over the symbols, [points, channels]."""
    return normal(observed.mean[t, k] - points[:, None] * channels, observed.variance[t, k]) / len(points)


def assert_posterior(posterior, t, k, signals, active, idle, tolerance=1e-4):
    """`active` is the mass at each of `signals`, and `idle` the mass at zero."""
    total = active.sum() + idle
    mean = (active * signals).sum() / total
    variance = (active * power(signals)).sum() / total - power(mean)
    found = expit(posterior.log_odds[t, k]), posterior.moments.mean[t, k], posterior.moments.variance[t, k]
    np.testing.assert_allclose(found, [active.sum() / total, mean, variance], atol=tolerance)


@both_modulations
@pytest.mark.parametrize("stale", [False, True], ids=["merged", "nested"])
@pytest.mark.parametrize(
    ("joint", "tolerance"),
    [(exact.enumerated, 1e-4), (partial(exact.sampled, samples=1024), 3e-3)],
    ids=["enumerated", "sampled"],
)
def test_exact_messages_equal_quadrature(modulation, stale, joint, tolerance):
    users, heard = tiny(modulation, 3)
    observed = tiny(modulation, 3, seed=1)[1] if stale else heard
    posterior = exact.extrinsic(partial(joint, users), heard)(observed)
    for t, k in np.ndindex(3, 4):
        others = [likelihood(heard, u, k, users.points).sum(axis=0) for u in range(3) if u != t]
        prior = ACTIVITY * CELL * normal(GRID, users.gains[k]) * np.prod(others, axis=0)
        silent = normal(heard.mean[:, k], heard.variance[:, k])
        silent[t] = normal(observed.mean[t, k], observed.variance[t, k])
        active = prior * likelihood(observed, t, k, users.points)
        idle = (1 - ACTIVITY) * silent.prod(dtype=float)
        assert_posterior(posterior, t, k, users.points[:, None] * GRID, active, idle, tolerance)


@both_modulations
@pytest.mark.parametrize("reference_known", [False, True])
def test_the_posterior_under_a_mixture_message_equals_quadrature(modulation, reference_known):
    """(40) and (41), whose printed form has a misplaced factor."""
    (users, observed), (_, message) = tiny(modulation, 2), tiny(modulation, 2, seed=1)
    posterior = SpikeAndMixture.given(users, message, reference_known=reference_known)(observed)
    for t, k in np.ndindex(2, 4):
        points = users.points[:1] if reference_known and t == 0 else users.points
        centres = message.mean[t, k] * np.array([1] if reference_known else [1, 1j, -1, -1j])
        mixture = normal(GRID - centres[:, None], message.variance[t, k]).mean(axis=0)
        active = ACTIVITY * CELL * normal(GRID, users.gains[k]) * mixture * likelihood(observed, t, k, points)
        idle = (1 - ACTIVITY) * normal(centres[0], message.variance[t, k]) * likelihood(observed, t, k, points, 0).sum()
        assert_posterior(posterior, t, k, points[:, None] * GRID, active, idle)


def test_a_rigm_component_has_the_moments_of_its_exact_product():
    """With three QPSK slots the recursion takes one step, from a component that is exact."""
    users, observed = tiny("qpsk", 3)
    messages = csce.rigm_messages(users, observed)
    for t, k in np.ndindex(3, 4):
        first, second = (u for u in range(3) if u != t)
        product = likelihood(observed, first, k, users.points)[0] * likelihood(observed, second, k, users.points).sum(0)
        mean = np.average(GRID, weights=product)
        expected = mean, np.average(power(GRID - mean), weights=product)
        np.testing.assert_allclose([messages.mean[t, k], messages.variance[t, k]], expected, atol=1e-4)


@both_modulations
def test_with_one_data_slot_the_evidence_equals_quadrature(modulation):
    """A second slot is absorbed exactly: only a third meets a belief that has been matched by one Gaussian."""
    users, observed = tiny(modulation, 2)
    posterior = csce.rigm_with_evidence(users, observed)
    for k in range(4):
        (reference,) = likelihood(observed, 0, k, users.points[:1])
        active = ACTIVITY * CELL * normal(GRID, users.gains[k]) * reference * likelihood(observed, 1, k, users.points)
        idle = (1 - ACTIVITY) * normal(observed.mean[:, k], observed.variance[:, k]).prod()
        assert_posterior(posterior, 1, k, users.points[:, None] * GRID, active, idle)
        if modulation == "qpsk":  # otherwise the weights (36a) are kept as printed
            assert_posterior(posterior, 0, k, users.points[0] * GRID, active.sum(axis=0), idle)


def test_the_evidence_is_nearer_to_the_exact_activity_than_rigm_is():
    users, observed = tiny("qpsk", 7, count=2000, scale=0.3)
    truth = expit(exact.enumerated(users, observed).log_odds)
    ours, rigm = csce.rigm_with_evidence(users, observed), csce.rigm(users, observed)(observed)
    assert abs(expit(ours.log_odds) - truth).mean() < abs(expit(rigm.log_odds) - truth).mean() / 4


def test_a_single_gaussian_has_the_moments_of_the_whole_product():
    users, observed = tiny("qpsk", 3)
    found = csce.single_gaussian(users, observed).channels
    for t, k in np.ndindex(3, 4):
        others = [likelihood(observed, u, k, users.points[: 4 if u else 1]).sum(axis=0) for u in range(3) if u != t]
        product = np.prod(others, axis=0)
        mean = np.average(GRID, weights=product)
        variance = np.average(power(GRID - mean), weights=product)
        expected = np.array([mean, variance]) * users.gains[k] / (users.gains[k] + variance)
        np.testing.assert_allclose([found.mean[t, k], found.variance[t, k]], expected, atol=1e-4)


@both_modulations
def test_the_known_channel_posterior_equals_enumeration(modulation):
    users, observed = tiny(modulation, 3)
    fading = observed.mean[0] / users.points[0]
    posterior = csce.with_known_channels(users, fading, 3)(observed)
    sequences = np.array(np.meshgrid(users.points[:1], users.points, users.points)).reshape(3, -1)
    for t, k in np.ndindex(3, 4):
        mean, variance = observed.mean[:, [k]], observed.variance[:, [k]].astype(float)
        active = ACTIVITY * normal(mean - fading[k] * sequences, variance).prod(axis=0) / sequences.shape[1]
        assert_posterior(posterior, t, k, fading[k] * sequences[t], active, 0.7 * normal(mean, variance).prod())


@both_modulations
@given(slots=st.integers(2, 9), seed=st.integers(0, 999), scale=st.sampled_from([0.1, 1, 100]))
def test_the_rigm_kernels_equal_the_twin(modulation, slots, seed, scale):
    users, observed = tiny(modulation, slots, seed, count=19, scale=scale)
    inputs = observed.mean.astype(complex), observed.variance.astype(float), users.points.astype(complex)
    mean, variance, _ = twin.posterior(*inputs, *twin.csce(*inputs, users.gains, ACTIVITY))
    moments = csce.rigm(users, observed)(observed).moments
    np.testing.assert_allclose(moments.mean, mean, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(moments.variance, variance, rtol=1e-2, atol=1e-3)


@both_modulations
@given(turns=st.lists(st.integers(0, 3), min_size=2, max_size=8), seed=st.integers(0, 999))
def test_turning_any_slot_turns_its_posterior_and_nothing_else(modulation, turns, seed):
    """Lemma 1."""
    users, observed = tiny(modulation, len(turns), seed)
    rotation = 1j ** np.array(turns)[:, None]
    turned = Gaussians.of(observed.mean * rotation, observed.variance)
    before, after = (csce.rigm(users, each)(each).moments for each in (observed, turned))
    np.testing.assert_allclose(after.mean, before.mean * rotation, atol=1e-4)
    np.testing.assert_allclose(after.variance, before.variance, atol=1e-4)


def test_exact_variances_survive_80_db():
    users, observed = tiny("qpsk", 5, scale=1e8)
    expected = 1 / (1 / observed.variance).sum(axis=0)
    for posterior in exact.enumerated(users, observed), exact.sampled(users, observed, 512):
        np.testing.assert_allclose(posterior.moments.variance[0, 1:], expected[1:], rtol=0.05)
        assert posterior.log_odds[0, 0] < logit(ACTIVITY)


@given(columns=st.integers(1, 40), users=st.integers(1, 11), length=st.integers(1, 9))
def test_spreading_equals_a_matrix_product(columns, users, length):
    random = np.random.default_rng(0)
    signals, signatures = (random.standard_normal(shape, np.float32) for shape in ((columns, users), (users, length)))
    chips = spread(signals, signatures)
    np.testing.assert_allclose(chips, signals @ signatures, atol=1e-4)
    np.testing.assert_allclose(despread(chips, signatures), chips @ signatures.T, atol=1e-4)
