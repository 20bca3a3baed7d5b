"""Each stage against its twin, or against a closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logit

from grantfree.phy.signals import complex_normal, energy
from grantfree.systems.unsourced.candidates import Candidates
from grantfree.systems.unsourced.front_end import find_preambles
from grantfree.systems.unsourced.multiuser import MultiUserDecoder
from grantfree.systems.unsourced.pairs import channel_difference
from grantfree.systems.unsourced.protocol import listen
from grantfree.systems.unsourced.stages import fit_channels
from tests.support import block_of, case_of
from tests.twins import unsourced as twin

LECTURE = "unsourced/lecture"
SMALL = {"preamble_bits": 6, "active_users": 5, "pilot_length": 24, "antennas": 5, "shortcuts": False}


def front_end_inputs(**values):
    case = case_of(LECTURE, "joint", **values)
    block, _ = block_of(case)
    scheme = block.scheme
    prior = block.users / len(scheme.codebook)
    return block.air.preambles(), scheme.codebook, scheme.symbol_power, prior, case.setup().settings


def known_candidates(block, truth):
    users = truth.users
    paths = block.scheme.preambles(users.messages)[:, None]
    return Candidates.heard(block.scheme, paths, users.channels, np.zeros(len(paths)))


def full_covariance(y, a, gain, prior, settings):
    """Eqs. (16) to (36) as printed, an edge at a time."""
    (words, length), eye, inv = a.shape, np.eye(y.shape[1]), np.linalg.inv
    mu, p = np.zeros((words, *y.shape), complex), np.full(a.shape, prior)
    sigma = np.tile(gain * eye + 0j, (words, length, 1, 1))

    def log_f(x, covariance):
        return -np.log(np.linalg.det(covariance).real) - np.vdot(x, inv(covariance) @ x).real

    def combine(k, uses):
        covariance = inv(sum(inv(sigma_sn[k, t]) for t in uses) + eye / gain)
        mean = covariance @ sum(inv(sigma_sn[k, t]) @ mu_sn[k, t] for t in uses)
        return mean, covariance, logit(prior) + sum(l_sn[k, t] for t in uses)

    for _ in range(settings.preamble_iterations):
        mu_sn, sigma_sn, l_sn = np.empty_like(mu), np.empty_like(sigma), np.empty_like(p)
        for k, t in np.ndindex(a.shape):
            r, z = y[t].astype(complex), eye + 0j
            for i in set(range(words)) - {k}:
                r = r - a[i, t] * p[i, t] * mu[i, t]
                z = z + abs(a[i, t]) ** 2 * p[i, t] * (
                    sigma[i, t] + (1 - p[i, t]) * np.outer(mu[i, t], mu[i, t].conj())
                )
            mu_sn[k, t], sigma_sn[k, t] = r / a[k, t], z / abs(a[k, t]) ** 2
            l_sn[k, t] = log_f(r - a[k, t] * mu[k, t], abs(a[k, t]) ** 2 * sigma[k, t] + z) - log_f(r, z)
        for k, t in np.ndindex(a.shape):
            mu[k, t], sigma[k, t], log_odds = combine(k, set(range(length)) - {t})
            p[k, t] = expit(log_odds)
    outputs = [combine(k, range(length)) for k in range(words)]
    log_odds = [odds + log_f(mean, error + gain * eye) - log_f(mean, error) for mean, error, odds in outputs]
    return np.array([mean for mean, _, _ in outputs]), np.array(log_odds)


@pytest.mark.parametrize(("front_end", "plain"), [("diagonal", twin.algorithm_2), ("amp", twin.amp)])
def test_a_front_end_without_shortcuts_matches_its_twin(front_end, plain):
    inputs = front_end_inputs(front_end=front_end, preamble_iterations=30 if front_end == "amp" else 8, **SMALL)
    found, (channels, errors, log_odds) = find_preambles(*inputs), plain(*inputs)
    np.testing.assert_allclose(found.channels, channels[found.rows], atol=1e-3)
    np.testing.assert_allclose(found.errors, errors[found.rows], rtol=1e-3)
    np.testing.assert_allclose(found.history[-1], log_odds, atol=0.02)
    assert len(found.rows) == 64


def test_full_covariances_match_the_printed_equations():
    tiny = {"preamble_bits": 3, "active_users": 2, "pilot_length": 6, "antennas": 3, "ebn0_db": 2}
    inputs = front_end_inputs(front_end="full", preamble_iterations=4, damping=1, shortcuts=False, **tiny)
    found, (channels, log_odds) = find_preambles(*inputs), full_covariance(*inputs)
    np.testing.assert_allclose(found.channels, channels[found.rows], atol=1e-4)
    np.testing.assert_allclose(found.history[-1], log_odds, atol=1e-3)


def test_energies_are_unbiased_even_in_much_noise():
    case, measured, true = case_of(LECTURE, "joint", active_users=6, antennas=60, ebn0_db=-10), [], []
    for index in range(15):
        block, truth = block_of(case, index)
        hearing, _ = listen(block.air, block.scheme, block.users, case.setup().settings)
        senders = hearing.rounds[0].paths == block.scheme.preambles(truth.users.messages)
        measured.extend(hearing.rounds[0].energies)
        true.extend(np.mean(abs(senders @ truth.users.fading) ** 2, axis=1))
    assert len(true) > 80
    assert np.mean(measured) == pytest.approx(np.mean(true), abs=0.04)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_the_decoder_matches_its_twin(modulation):
    block, truth = block_of(case_of(LECTURE, "joint", modulation=modulation, antennas=19, data_length=90, ebn0_db=-9))
    candidates = replace(known_candidates(block, truth), errors=np.full(24, 0.01, np.float32))
    data, graph = block.air.data(), twin.Graph(block.scheme, 24, 19)
    noise = 1 + 0.01 * np.bincount(candidates.positions.ravel(), minlength=90)
    steps = MultiUserDecoder(block.scheme, candidates).run(data, candidates, np.ones(24, bool), (1, 2, 3))
    assert len(steps) == 3
    for step in steps:
        llrs, extrinsic = graph.iterate(data + 0j, noise, candidates.channels, candidates.positions, np.arange(24))
        np.testing.assert_allclose(step.llrs, llrs, atol=1e-3)
        np.testing.assert_allclose(np.tanh(step.extrinsic / 2), np.tanh(extrinsic / 2), atol=1e-3)


@pytest.mark.parametrize(
    ("modulation", "printed", "users", "ratio"),
    [
        ("bpsk", False, 1, 2),
        ("qpsk", False, 1, 2),
        ("bpsk", False, 50, 2),
        ("qpsk", False, 50, 2),
        ("bpsk", True, 50, 1),
    ],
)
def test_the_detectors_llrs_have_a_variance_twice_their_mean(modulation, printed, users, ratio):
    case = case_of("unsourced/paper", "joint", modulation=modulation, active_users=users, ebn0_db=-4)
    means, variances = [], []
    for index in range(200 // users):
        block, truth = block_of(case, index)
        candidates = known_candidates(block, truth)
        decoder = MultiUserDecoder(block.scheme, candidates, printed=printed)
        llrs = decoder.detect(block.air.data(), candidates, np.zeros_like(candidates.llrs), 4)
        agreement = np.where(truth.users.words, -llrs, llrs)
        means.extend(agreement.mean(axis=1))
        variances.extend(agreement.var(axis=1, ddof=1))
    assert np.sum(variances) / np.sum(means) == pytest.approx(ratio, rel=0.05)


def test_a_channel_of_zero_decodes_nothing():
    block, truth = block_of(case_of(LECTURE, "joint"))
    candidates = replace(known_candidates(block, truth), channels=np.zeros((24, 12), np.complex64))
    [after] = MultiUserDecoder(block.scheme, candidates).run(block.air.data(), candidates, np.ones(24, bool), (5,))
    assert not after.decoded.any()


def test_the_second_channel_estimate_knows_its_own_error():
    case, measured, predicted = case_of(LECTURE, "joint"), 0, 0
    for index in range(20):
        block, truth = block_of(case, index)
        hearing, _ = listen(block.air, block.scheme, block.users, case.setup().settings)
        candidates = replace(known_candidates(block, truth), decoded=np.arange(24) < 16, words=truth.users.words)
        channels, covariance = fit_channels(block.scheme, hearing, candidates)
        measured += energy(channels - truth.users.channels)
        predicted += 12 * covariance.trace().real
    assert measured == pytest.approx(predicted, rel=0.08)


@pytest.mark.parametrize("points", [[1, -1], [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]])
def test_two_users_data_show_the_difference_of_their_channels(points):
    random = np.random.default_rng(0)
    channels, symbols = complex_normal(random, 2, 60), random.choice(points, (400, 2)) / abs(points[0])
    signal = symbols @ channels + 0.3 * complex_normal(random, 400, 60)
    found, true = channel_difference(signal, channels.sum(axis=0), real=len(points) == 2), channels[0] - channels[1]
    assert min(energy(found - true), energy(found + true)) < 0.08 * energy(true)
