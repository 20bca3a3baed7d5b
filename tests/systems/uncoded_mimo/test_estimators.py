"""The denoisers and solvers, against quadrature, enumeration and optimality conditions."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logit, softmax

from grantfree.inference.codewords import CodebookDenoiser, denoise_gaussian
from grantfree.inference.denoisers import denoise_rows
from grantfree.inference.lasso import group_lasso
from grantfree.inference.linear import lmmse_channels, mmse_equalise
from grantfree.inference.screening import screen
from grantfree.phy.signals import complex_normal
from grantfree.systems.uncoded_mimo.codebooks import FIXED_CODEBOOKS

seeds = st.integers(0, 2**32 - 1)
noises = st.floats(0.05, 5)
AXIS = np.linspace(-7, 7, 281)
PLANE = (AXIS[:, None] + 1j * AXIS).ravel()


def density(z, variance):
    return np.exp(-(abs(z) ** 2) / variance) / (np.pi * variance)


def integrals(observed, noise):
    """Of 1, x and |x|², times CN(x; 0, 1) CN(observed; x, noise)."""
    weights = density(PLANE, 1) * density(observed - PLANE, noise) * (AXIS[1] - AXIS[0]) ** 2
    return weights.sum(), weights @ PLANE, weights @ abs(PLANE) ** 2


@given(seeds, noises)
def test_the_gaussian_denoiser_equals_quadrature(seed, noise):
    observed = complex_normal(np.random.default_rng(seed), 1)
    mass, first, second = integrals(observed[0], noise)
    mean, variance = denoise_gaussian(observed / noise, np.array([1 / noise]))
    np.testing.assert_allclose(mean, first / mass, rtol=1e-5)
    np.testing.assert_allclose(variance, second / mass - abs(first / mass) ** 2, rtol=1e-5)


@given(seeds, noises, st.floats(0.01, 0.9), st.integers(1, 4))
def test_the_row_denoiser_equals_quadrature(seed, noise, activity, antennas):
    observed = complex_normal(np.random.default_rng(seed), antennas)
    mass, first, second = np.transpose([integrals(each, noise) for each in observed])
    if_active, if_idle = activity * mass.real.prod(), (1 - activity) * density(observed, noise).prod()
    phi = if_active / (if_active + if_idle)
    mean = phi * first / mass
    found = denoise_rows(observed[None] / noise, np.float32([1 / noise]), np.ones(1), logit([activity]))
    np.testing.assert_allclose(found.activity, phi, rtol=1e-4)
    np.testing.assert_allclose(found.mean[0], mean, rtol=1e-4)
    np.testing.assert_allclose(found.variance, np.mean(phi * (second / mass).real - abs(mean) ** 2), rtol=1e-4)


@given(seeds, st.floats(1e-5, 1e3), st.sampled_from(["gaussian", *FIXED_CODEBOOKS]))
def test_the_codebook_denoiser_equals_the_sum_over_codewords(seed, level, name):
    random = np.random.default_rng(seed)
    codebook = FIXED_CODEBOOKS.get(name, complex_normal(random, 64, 5))
    sent = codebook[random.integers(len(codebook), size=(3, 2))]
    noise = (level * random.uniform(0.5, 2, sent.shape)).astype(np.float32)
    observed = sent + np.sqrt(noise) * complex_normal(random, *sent.shape)
    weights = softmax(-(abs(observed[:, :, None].astype(complex) - codebook) ** 2 / noise[:, :, None]).sum(-1), axis=-1)
    mean = weights @ codebook
    denoiser, evidence = CodebookDenoiser(codebook), ((observed / noise).reshape(3, -1), 1 / noise.reshape(3, -1))
    found_mean, found_variance = denoiser(*evidence)
    np.testing.assert_allclose(found_mean, mean.reshape(3, -1), atol=2e-4)
    np.testing.assert_allclose(
        found_variance, (weights @ abs(codebook) ** 2 - abs(mean) ** 2).reshape(3, -1), atol=2e-4
    )
    np.testing.assert_array_equal(denoiser.decide(*evidence), weights.argmax(axis=-1))


@given(seeds, st.floats(0.05, 0.8))
def test_the_group_lasso_meets_its_optimality_conditions(seed, share):
    random = np.random.default_rng(seed)
    pilots = complex_normal(random, 30, 12)
    received = pilots[:4].T @ complex_normal(random, 4, 6) + complex_normal(random, 12, 6)
    weight = share * float(np.linalg.norm(pilots.conj() @ received, axis=1).max())  # from which all rows are zero
    with patch("grantfree.inference.lasso._SETTLED", 1e-9):
        rows = group_lasso(received, pilots, weight, penalty=weight, iterations=2000)
    pull, norms = pilots.conj() @ (received - pilots.T @ rows) / weight, np.linalg.norm(rows, axis=1)
    assert norms.any()
    np.testing.assert_allclose(pull[norms > 0], rows[norms > 0] / norms[norms > 0, None], atol=0.005)
    assert (np.linalg.norm(pull[norms == 0], axis=1) < 1.005).all()


@pytest.mark.parametrize("users", [3, 8, 20])
def test_linear_estimates_equal_the_textbook_on_either_side_of_square(users):
    random = np.random.default_rng(users)
    signatures, received = complex_normal(random, users, 8), complex_normal(random, 8, 8)
    covariance = np.linalg.inv(signatures.conj() @ signatures.T + np.eye(users) / 2)
    mean, variance = lmmse_channels(received, signatures, np.full(users, 2.0))
    np.testing.assert_allclose(mean, covariance @ signatures.conj() @ received, atol=1e-4)
    np.testing.assert_allclose(variance, covariance.diagonal().real, rtol=1e-4)
    unbiased, _ = mmse_equalise(signatures, signatures, 0.5)  # each user alone sends a 1
    np.testing.assert_allclose(unbiased.diagonal(), 1, atol=1e-4)


@pytest.mark.parametrize("gain", [1, 1e3, 1e6])
@pytest.mark.parametrize("seed", range(5))
def test_the_shortlist_holds_more_active_users_than_there_are_pilot_symbols(seed, gain):
    random = np.random.default_rng(seed)
    pilots, active = complex_normal(random, 200, 16), random.permutation(200)[:18]
    received = pilots[active].T @ complex_normal(random, 18, 200) * np.float32(gain**0.5)
    received += complex_normal(random, 16, 200)
    chosen, shares = screen(received, pilots, np.full(200, gain), np.full(200, 0.09), size=36, rounds=10)
    assert len(chosen) == 36
    assert set(active) <= set(chosen)
    assert np.median(shares[np.isin(chosen, active)]) > 0.8
