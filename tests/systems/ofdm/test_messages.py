"""Each message against brute force: dense Gaussian solves, and mixtures enumerated term by term."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logsumexp

from grantfree.systems.ofdm import taps as taps_module
from grantfree.systems.ofdm.gaussians import Gaussian
from grantfree.systems.ofdm.graph import Graph
from grantfree.systems.ofdm.steps import estimate_channel
from grantfree.systems.ofdm.taps import Profile, Sounding
from tests.support import block_of, case_of

seeds = st.integers(0, 2**32)


def normal(random, *shape):
    return random.standard_normal(shape) + 1j * random.standard_normal(shape)


def random_gaussian(random, size, count):
    root = normal(random, count, size, size)
    covariance = root @ root.conj().mT / size + 0.1 * np.eye(size)
    return Gaussian(normal(random, size, count), np.ascontiguousarray(covariance.transpose(1, 2, 0)))


def at(gaussian, n):
    lower = np.tril(gaussian.covariance[..., n])
    return gaussian.mean[:, n], lower + np.tril(lower, -1).conj().T


def log_normal(value, mean, covariance):
    return -np.vdot(value - mean, np.linalg.solve(covariance, value - mean)).real - np.linalg.slogdet(covariance)[1]


@given(st.integers(1, 5), st.integers(2, 9), st.floats(1e-4, 10), seeds)
def test_the_smoother_equals_a_dense_solve(size, count, drift, seed):
    random, eye = np.random.default_rng(seed), np.eye(size)
    rest, spread = random_gaussian(random, size, count), random.random(count)
    gain = normal(random, count) * (random.random(count) < 0.7)
    steps = np.diff(np.eye(count), axis=0)
    chain = steps.T @ steps / drift
    chain[[0, -1], [0, -1]] += 1  # each filter starts from the prior
    found = Gaussian(*estimate_channel(*rest, np.ones(count), gain, spread, drift))
    for left_out in range(count):
        precision, vector = np.kron(chain, eye).astype(complex), np.zeros(count * size, complex)
        for n in set(range(count)) - {left_out}:
            (z, noise), here = at(rest, n), slice(n * size, (n + 1) * size)
            inverse = np.linalg.inv(noise + spread[n] * eye)
            precision[here, here] += abs(gain[n]) ** 2 * inverse
            vector[here] = gain[n].conj() * inverse @ z
        covariance, here = np.linalg.inv(precision), slice(left_out * size, (left_out + 1) * size)
        np.testing.assert_allclose(at(found, left_out)[0], (covariance @ vector)[here], atol=1e-8)
        np.testing.assert_allclose(at(found, left_out)[1], covariance[here, here], atol=1e-8)


class Mixture:
    """Three users with random messages, and the received signal's law on one subcarrier, term by term."""

    def __init__(self, modulation, antennas):
        sizes = {"users": 3, "antennas": antennas, "subcarriers": 16, "pilot_period": 8, "cyclic_prefix": 8}
        self.block, _ = block_of(case_of("ofdm/lecture", "joint", modulation=modulation, energy_step_db=2, **sizes))
        self.frame, self.graph, random = self.block.frame, Graph(self.block), np.random.default_rng(3)
        self.priors = np.zeros((3, self.frame.slots))
        for user in self.graph.users:
            user.channel, user.presence = random_gaussian(random, antennas, 16), random.random(16)
            user.believe_bits(2 * random.standard_normal(self.frame.word_length))
            self.priors[user.index, self.block.interleavers[user.index]] = user.feedback

    def symbols(self, user, n):
        """(probability, symbol) pairs."""
        if n not in self.frame.data:
            return [(1.0, float(self.frame.pilots[user, n]))]
        llrs = self.priors[user].reshape(len(self.frame.data), -1)[list(self.frame.data).index(n)]
        chances = expit(np.where(self.frame.constellation.labels, -llrs, llrs)).prod(axis=1)
        return list(zip(chances, self.frame.points, strict=True))

    def switched(self, user, n, symbols):
        presence = self.graph.users[user].presence[n]
        return [(1 - presence, 0.0), *((presence * chance, symbol) for chance, symbol in symbols)]

    def log_likelihood(self, n, first):
        """Of y under the one Gaussian with the mixture's moments, given the first user's (probability, θd) pairs."""
        others = [self.switched(user, n, self.symbols(user, n)) for user in (1, 2)]
        xs, ps = map(np.array, zip(*(at(user.channel, n) for user in self.graph.users), strict=True))
        chances, symbols = np.transpose(list(itertools.product(first, *others)))
        weights, gains = chances.real.prod(axis=0), symbols.T * np.sqrt(self.block.energies)
        means = gains @ xs
        mean = weights @ means
        within = np.eye(len(mean)) + np.tensordot(weights @ abs(gains) ** 2, ps, axes=1)
        between = (means - mean).T * weights @ (means - mean).conj()
        return log_normal(self.block.received[:, n], mean, within + between)


mixtures = pytest.mark.parametrize(("modulation", "antennas"), [("qpsk", 9), ("8qam", 1), ("16qam", 3)])


@mixtures
def test_activity_messages_equal_enumerated_mixtures(modulation, antennas):
    law = Mixture(modulation, antennas)
    votes = np.array([law.log_likelihood(n, law.symbols(0, n)) - law.log_likelihood(n, [(1, 0)]) for n in range(16)])
    user, rest = next(law.graph.turns())
    np.testing.assert_allclose(user.activity_votes(rest), votes, atol=1e-9)
    user.detect(rest)
    assert user.log_odds == pytest.approx(votes.sum())
    np.testing.assert_allclose(user.presence, [expit(np.delete(votes, n).sum()) for n in range(16)], atol=1e-9)


@mixtures
def test_the_demodulator_equals_enumerated_mixtures(modulation, antennas):
    law = Mixture(modulation, antennas)
    posteriors = []
    for n in law.frame.data:
        table = [np.log(p) + law.log_likelihood(n, law.switched(0, n, [(1, d)])) for p, d in law.symbols(0, n)]
        posteriors += [
            logsumexp(table, b=bit == 0) - logsumexp(table, b=bit == 1) for bit in law.frame.constellation.labels.T
        ]
    user, rest = next(law.graph.turns())
    user.demodulate(rest)
    np.testing.assert_allclose(user.llrs, (posteriors - law.priors[0])[law.block.interleavers[0]], atol=1e-5)


def frame_of(**values):
    return case_of("ofdm/lecture", "joint", **values).setup().scenario.frame


def response_covariance(profile, count):
    return covariance_of(profile.onset + np.arange(len(profile.powers)), profile.powers, count)


def covariance_of(delays, powers, count):
    steering = np.exp(-2j * np.pi * np.outer(np.arange(count), delays) / count)
    return steering * powers @ steering.conj().T


@given(st.integers(0, 31), st.integers(1, 6), seeds)
def test_the_tap_estimate_equals_a_dense_solve_without_each_subcarrier(onset, taps, seed):
    random = np.random.default_rng(seed)
    received, gain = normal(random, 2, 32), normal(random, 32) * (random.random(32) < 0.7)
    noise, profile = 1 + random.random(32), Profile(onset, 0.1 + random.random(taps))
    sounding = Sounding(frame_of(subcarriers=32), Gaussian.white(received, noise), gain, np.zeros(32))
    halves, powers = profile.between_samples()
    assert powers.sum() == pytest.approx(profile.powers.sum())
    with mock.patch.object(taps_module, "_FAINT", 1e-30):  # solve for every tap
        found, prior = sounding.channel(profile), covariance_of(halves / 2, powers, 32)
    for n in (0, 7, 31):
        seen = np.diag(gain * (np.arange(32) != n))
        weights = prior[n] @ seen.conj() @ np.linalg.inv(seen @ prior @ seen.conj() + np.diag(noise))
        np.testing.assert_allclose(found.mean[:, n], received @ weights, atol=1e-9)
        np.testing.assert_allclose(found.variances[:, n], (prior[n, n] - weights @ seen @ prior[:, n]).real, atol=1e-9)


def test_the_pilots_odds_equal_dense_likelihoods_and_leave_aliases_as_rivals():
    block, _ = block_of(case_of("ofdm/lecture", "joint", activity=1, snr_db=6, cyclic_prefix=31, timing_offset=20))
    pilots, gain = block.frame.pilots[1], np.sqrt(block.energies[1]) * block.frame.pilots[1]
    profiles = Sounding(block.frame, Gaussian.white(block.received, 1.0), gain, 0 * gain).likely_profiles(0)[:2]
    assert abs(profiles[1].onset - profiles[0].onset) == 16
    priors = []
    for profile in profiles:
        active = block.energies[1] * response_covariance(profile, 256)[np.ix_(pilots, pilots)] + np.eye(16)
        ratio = sum(log_normal(y, 0, active) - log_normal(y, 0, np.eye(16)) for y in block.received[:, pilots])
        priors.append(np.exp(profile.log_odds - ratio) * (abs(profile.onset) + 1))
    assert 0 < priors[0] == pytest.approx(priors[1], rel=1e-6)
    assert priors[0] < 1


def test_the_pilots_odds_are_a_likelihood_ratio():
    """On noise alone, a ratio of two densities has mean 1."""
    frame, random = frame_of(), np.random.default_rng(0)
    gain = 0.15 * frame.pilots[0]
    noises = (Gaussian.white(normal(random, 2, 256) / np.sqrt(2), 1.0) for _ in range(2000))
    ratios = np.exp([Sounding(frame, noise, gain, 0 * gain).log_odds() for noise in noises])
    assert ratios.mean() == pytest.approx(1, abs=4 * ratios.std() / np.sqrt(len(ratios)))
    assert 0.01 < ratios.std() < 0.5
