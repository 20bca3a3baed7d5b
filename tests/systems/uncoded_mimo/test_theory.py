"""Each theorem against a Monte Carlo run of the scalar model that it describes."""

import numpy as np
import pytest
from scipy.special import logit
from scipy.stats import binom

from grantfree.inference.denoisers import denoise_rows
from grantfree.phy.signals import complex_normal, energy, power
from grantfree.simulation.trace import predict
from grantfree.systems.uncoded_mimo import theory
from grantfree.systems.uncoded_mimo.scenario import Scenario
from tests.support import block_of, case_of, measure

SAMPLES = 100_000
SCALAR_MODELS = pytest.mark.parametrize(("noise", "antennas"), [(0.5, 8), (0.2, 1), (2.0, 32)])


def denoised(channels, noise, activity, random):
    observed = channels + np.float32(np.sqrt(noise)) * complex_normal(random, *channels.shape)
    ones = np.ones(len(channels))
    return denoise_rows(observed / np.float32(noise), np.float32(ones / noise), ones, ones * logit(activity))


def seen_through(noise, random, *shape):
    """Gaussian values and their MMSE estimates."""
    values = complex_normal(random, *shape)
    return values, (values + np.sqrt(noise) * complex_normal(random, *shape)) / (1 + noise)


@pytest.mark.parametrize(("channel_noise", "symbol_noise"), [(0.5, 1.0), (0.05, 0.3)])
def test_theorem_1_gives_the_error_of_a_product_of_estimates(channel_noise, symbol_noise):
    random, evolution = np.random.default_rng(1), theory.Evolution(50, 40, 100, 64, noise=0.01)
    (x, x_hat), (a, a_hat) = (seen_through(noise, random, 20_000, 50) for noise in (channel_noise, symbol_noise))
    residual = (a * x - a_hat * x_hat).sum(axis=1) / np.sqrt(140) + 0.1 * complex_normal(random, 20_000)
    errors = theory.gaussian_error(channel_noise), theory.gaussian_error(symbol_noise)
    assert evolution.tau(*errors) == pytest.approx(power(residual).mean(), rel=0.025)


def test_the_convergence_constants_are_the_slope_of_the_recursion():
    evolution = theory.Evolution(50, 40, 100, 64, noise=0.001)

    def following(tau):
        return evolution.tau(theory.gaussian_error(tau), theory.gaussian_error(140 * tau / 64))

    c1, c2 = evolution.convergence_constants(0.2)
    assert c1 * 50 / 140 + c2 * 50 / 64 == pytest.approx((following(0.2001) - following(0.1999)) / 0.0002, rel=1e-5)


@pytest.mark.parametrize(("antennas", "reaches_the_noise"), [(100, True), (64, False)])
def test_the_recursion_reaches_the_noise_only_if_its_slope_there_is_below_1(antennas, reaches_the_noise):
    evolution = theory.Evolution(50, 40, 100, antennas, noise=1e-6)
    assert (evolution.states(evolution.as_published)[-1].tau < 1e-4) == reaches_the_noise


@SCALAR_MODELS
def test_theorem_2(noise, antennas):
    random = np.random.default_rng(2)
    channels = complex_normal(random, SAMPLES, antennas)
    missed = np.mean(denoised(channels, noise, 0.05, random).activity <= 0.05)
    false = np.mean(denoised(0 * channels, noise, 0.05, random).activity > 0.05)
    assert theory.detection_errors(noise, antennas) == pytest.approx((missed, false), rel=0.04)


@SCALAR_MODELS
def test_theorem_3(noise, antennas):
    random = np.random.default_rng(3)
    channels = complex_normal(random, SAMPLES, antennas)
    measured = power(denoised(channels, noise, 0.05, random).mean - channels).mean()
    assert theory.channel_mse(noise, antennas, 0.05) == pytest.approx(measured, rel=0.01)


def test_theorem_3_tends_to_its_limit():
    assert theory.channel_mse(0.5, 2048, 0.05) == pytest.approx(1 / 3)


@pytest.mark.parametrize("symbol_noise", [0.15, 0.3, 0.6])
def test_theorem_4_bounds_the_error_rate_once_its_sign_is_mended(symbol_noise):
    random = np.random.default_rng(4)
    codebooks = complex_normal(random, 10_000, 64, 5)
    shrunk = (codebooks[:, 0] + np.sqrt(symbol_noise) * complex_normal(random, 10_000, 5)) / (1 + symbol_noise)
    measured = np.mean(power(shrunk[:, None] - codebooks).sum(axis=2).argmin(axis=1) != 0)  # eq. (54)
    bound = theory.ser_bound(theory.gaussian_error(symbol_noise), 64, 5)
    as_printed = bound / 63 ** (2 * theory.GALLAGER_RHO)
    assert as_printed < measured < bound < 1


def test_the_error_of_qpsk_equals_its_integral():
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    exact = 1 - weights @ np.tanh(2 + np.sqrt(2) * nodes) / weights.sum()
    assert theory.codebook_error(Scenario(modulation="qpsk"))(0.5) == pytest.approx(exact, rel=0.04)


def test_the_state_evolution_with_the_codebook_predicts_the_simulation():
    case = case_of("uncoded-mimo/paper", "bigamp-codebook", pilot_length=60, traffic="fixed")
    predicted, measured = predict(case)[theory.WITH_CODEBOOK.label], measure(case, 4)
    assert measured["channel_mse"].value == pytest.approx(predicted["channel_mse"], rel=0.15)


def test_a_reflection_in_the_pilots_null_space_changes_the_channels_and_not_the_signal():
    """Both explanations are equally likely under a Gaussian prior, so the best guess is midway between them."""
    block, truth = block_of(case_of("uncoded-mimo/paper", "bigamp", pilot_length=40, traffic="fixed"))
    pilots, data = block.pilots[truth.active].T, block.codebook[truth.words].reshape(50, -1).T
    reflection = 2 * np.linalg.pinv(pilots) @ pilots - np.eye(50)
    other_data, other_channels = data @ reflection, reflection @ truth.channels
    np.testing.assert_allclose(pilots @ other_channels, pilots @ truth.channels, atol=1e-2)
    np.testing.assert_allclose(other_data @ other_channels, data @ truth.channels, atol=1e-2)
    assert (energy(other_data), energy(other_channels)) == pytest.approx((energy(data), energy(truth.channels)), 1e-4)
    assert energy((other_channels - truth.channels) / 2) / energy(truth.channels) == pytest.approx(0.2, rel=0.15)


def test_the_floor_averages_over_the_number_of_active_devices():
    counts = np.arange(1001)
    expected = binom.pmf(counts, 1000, 0.05) @ np.maximum(counts - 50, 0) / 50
    found = predict(case_of("uncoded-mimo/paper", "bigamp", pilot_length=50))[theory.FLOOR.label]
    assert found["channel_mse"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("world", "has_floor"),
    [
        ({"phase_drift": 0.1}, False),
        ({"rician_factor": 3}, False),
        ({"fading": "correlated"}, False),
        ({"adc_bits": 3}, True),
        ({"gain_error_db": 3}, True),
        ({"noise_error_db": 3}, True),
        ({"load_factor": 2}, True),
        ({"pilot_power_db": 3}, True),
    ],
    ids=str,
)
def test_in_an_imperfect_world_only_the_floor_is_drawn_and_only_where_it_holds(world, has_floor):
    case = case_of("uncoded-mimo/lecture", "bigamp", traffic="fixed", active_users=20, **world)
    drawn = {label: values for label, values in predict(case).items() if values}
    assert list(drawn) == [theory.FLOOR.label] * has_floor
    if has_floor:
        assert measure(case, 4)["nmse_db"].value > drawn[theory.FLOOR.label]["nmse_db"]
