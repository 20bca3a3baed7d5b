import inspect
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from grantfree import InputError, stages
from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.signals import complex_normal, power

DETECTORS = [stages.amp, stages.covariance, stages.lasso, stages.greedy]
EQUALISERS = [stages.matched_filter, stages.zero_forcing, stages.mmse, stages.expectation_propagation]
seeds = st.integers(0, 2**32)


def pilot_phase(seed=0, noise=1.0, users=40, active=5):
    random = np.random.default_rng(seed)
    pilots, channels = complex_normal(random, users, 20), 3 * complex_normal(random, active, 24)
    received = np.sqrt(noise) * (pilots[:active].T @ channels + complex_normal(random, 20, 24))
    return received, pilots, 9 * noise, active / users


def data_phase(seed, users, antennas, noise, time=2000, modulation="qpsk"):
    random = np.random.default_rng(seed)
    bits = random.integers(2, size=(users, time * CONSTELLATIONS[modulation].bits_per_symbol))
    sent, channels = stages.modulate(bits, modulation), complex_normal(random, users, antennas)
    return sent.T @ channels + np.sqrt(noise) * complex_normal(random, time, antennas), channels, sent, bits


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_detector_finds_a_light_load_in_any_units(detector):
    usual, scaled = (detector(*pilot_phase(noise=noise), noise=noise) for noise in (1.0, 1e-10))
    assert np.flatnonzero(usual.detected).tolist() == np.flatnonzero(scaled.detected).tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_allclose(scaled.powers[:5] / 1e-10, usual.powers[:5], rtol=0.02)


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_detector_gives_a_user_who_is_certain_more_power_than_it_did(detector):
    received, pilots, gain, prior = pilot_phase()
    told = np.r_[np.full(39, prior), 1]
    assert detector(received, pilots, gain, told).powers[-1] > detector(received, pilots, gain, prior).powers[-1]


@given(seeds)
def test_the_pursuits_first_pick_is_the_likeliest_single_user(seed):
    received, pilots, *_ = pilot_phase(seed, users=8, active=1)
    covariances = [np.eye(20) + 9 * np.outer(pilot, pilot.conj()) for pilot in pilots]
    costs = [24 * np.linalg.slogdet(c)[1] + np.vdot(received, np.linalg.solve(c, received)).real for c in covariances]
    assert np.flatnonzero(stages.greedy(received, pilots, 9, 0.01).score).tolist() == [np.argmin(costs)]


@given(seeds)
def test_with_sure_symbols_both_estimators_are_the_wiener_filter(seed):
    received, pilots, *_ = pilot_phase(seed, users=6)
    gains = np.arange(1.0, 7)
    weights = (gains[:, None] * pilots.conj()) @ np.linalg.inv((pilots.T * gains) @ pilots.conj() + 2 * np.eye(20))
    for fit in stages.lmmse(received, pilots, gains, noise=2), stages.data_aided(received, pilots, 0, gains, noise=2):
        np.testing.assert_allclose(fit.channels, weights @ received, atol=1e-4)
        np.testing.assert_allclose(fit.variance, gains * (1 - np.diag(weights @ pilots.T).real), atol=1e-5)


def test_a_columns_residual_is_what_a_fit_without_that_column_leaves():
    received, _, sent, _ = data_phase(0, 5, 8, 1.0, time=30)
    fit = stages.data_aided(received, 0.8 * sent, 0.36, 1)
    for column in (0, 12, 29):
        x, y = (np.delete(each, column, axis=0) for each in (0.8 * sent.T, received))
        channels = x.conj().T @ np.linalg.solve(x @ x.conj().T + 2.8 * np.eye(29), y)  # the filter's other form
        np.testing.assert_allclose(fit.residual[column], received[column] - 0.8 * sent[:, column] @ channels, atol=1e-4)


@pytest.mark.parametrize("equaliser", EQUALISERS[:3])
@pytest.mark.parametrize(("users", "known"), [(4, 0), (10, 0), (4, 2), (10, 5)])
def test_a_linear_equaliser_is_unbiased_and_knows_its_error(equaliser, users, known):
    received, channels, sent, _ = data_phase(1, users, 6, 0.3)
    unknown = (np.arange(users) >= known)[:, None]
    seen = equaliser(received, channels, 0.3, stages.SoftSymbols(sent * ~unknown, 1.0 * unknown) if known else None)
    error, variance = seen.mean - sent, seen.variance.mean(axis=1)
    assert (abs((error * sent.conj()).mean(axis=1)) < 4 * np.sqrt(variance / 2000)).all()
    np.testing.assert_allclose(power(error).mean(axis=1), variance, rtol=0.1)


def test_the_equalisers_stand_in_the_textbooks_order_and_none_beats_the_exact_detector():
    received, channels, sent, bits = data_phase(2, 4, 4, 0.2)
    errors = [((stages.demap(each(received, channels, 0.2)) < 0) != bits).mean() for each in EQUALISERS]
    candidates = np.array(list(itertools.product(CONSTELLATIONS["qpsk"].points, repeat=4)))
    exact = candidates[power(received[:, None] - candidates @ channels).sum(axis=2).argmin(axis=1)].T
    best = exact.copy().view(np.float32) != sent.view(np.float32)
    assert 0.9 * best.mean() < errors[3] < 0.6 * errors[2] < errors[2] < min(errors[:2])


@pytest.mark.parametrize("modulation", CONSTELLATIONS)
def test_demapping_and_remapping_match_sums_over_the_constellation(modulation):
    constellation, random = CONSTELLATIONS[modulation], np.random.default_rng(3)
    labels, points, seen = constellation.labels, constellation.points, complex_normal(random, 1, 1)
    priors = random.normal(size=(1, labels.shape[1]))
    weights = -power(seen[0] - points) / 0.5 - labels @ priors[0]
    expected = [logsumexp(weights[bit == 0]) - logsumexp(weights[bit == 1]) for bit in labels.T] - priors
    np.testing.assert_allclose(stages.demap(stages.SoftSymbols(seen, 0.5), modulation, priors), expected, atol=1e-4)
    chances = np.exp(-labels.astype(float) @ priors[0])
    soft, mean = stages.remap(priors, modulation), chances @ points / chances.sum()
    assert soft.mean[0, 0] == pytest.approx(mean, abs=1e-4)
    assert soft.variance[0, 0] == pytest.approx(chances @ power(points - mean) / chances.sum(), abs=1e-4)


def test_a_code_from_a_matrix_corrects_an_error():
    code = stages.ldpc_code([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    word = code.encode(np.array([[1, 0, 1, 1]], np.uint8))
    decoded = stages.decode_ldpc((2.0 - 4 * word) * [-0.5, 1, 1, 1, 1, 1, 1], code)
    assert (decoded.valid.all(), decoded.bits.tolist()) == (True, word.tolist())


WRONG = {
    r"pilots has the shape \(20, 40\), and must be \[users, time\] with time = 20, as in received": (
        lambda y, p: stages.amp(y, p.T, 1, 0.1)
    ),
    r"received has the shape \(20,\), and must be \[time, antennas\]": lambda y, p: stages.covariance(y[:, 0], p, 1),
    "gains has the shape .* users = 40, as in pilots": lambda y, p: stages.lmmse(y, p, np.ones(3)),
    "prior must be from 0 to 1": lambda y, p: stages.greedy(y, p, 1, 2),
    "gains must hold real numbers": lambda y, p: stages.lasso(y, p, 1j),
    "every gain must be above 0": lambda y, p: stages.lasso(y, p, 0),
    "received holds a NaN": lambda y, p: stages.mmse(y * np.nan, y),
    "noise must be one positive number": lambda y, p: stages.zero_forcing(y, y, 0),
    "channels has the shape .* antennas = 24": lambda y, p: stages.matched_filter(y, p),
    "prior.mean has the shape": lambda y, p: stages.mmse(y, y, 1, stages.SoftSymbols(y, 1)),
    "Unknown modulation": lambda y, p: stages.modulate([[0, 1]], "psk"),
    "a symbol takes 2": lambda y, p: stages.modulate([[0, 1, 1]]),
    "bits = 30, as in the code": lambda y, p: stages.decode_ldpc(y.real, stages.ldpc_code((30, 15))),
    "must hold ones": lambda y, p: stages.ldpc_code([[2, 1, 0]]),
}


@pytest.mark.parametrize("message", WRONG)
def test_wrong_input_is_named(message):
    with pytest.raises(InputError, match=message):
        WRONG[message](*pilot_phase()[:2])


@pytest.mark.parametrize("equaliser", EQUALISERS)
def test_an_equaliser_takes_no_users_and_a_user_without_a_channel(equaliser):
    received, channels, *_ = data_phase(0, 2, 3, 1.0, time=5)
    assert equaliser(received, channels[:0]).mean.shape == (0, 5)
    seen = equaliser(received, channels * [[1], [0]])
    assert np.isfinite(seen.mean).all()
    assert seen.variance[1].min() > 1e6


def test_every_public_name_is_documented():
    assert all(inspect.getdoc(getattr(stages, name)) for name in stages.__all__)
