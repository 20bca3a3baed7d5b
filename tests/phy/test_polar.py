from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grantfree.phy.crc import CRCS
from grantfree.phy.polar import list_decode, polar_code
from grantfree.phy.polar.construction import input_means


def noisy(words, mean, random):
    return mean * (1.0 - 2 * words) + np.sqrt(2 * mean) * random.standard_normal(words.shape)


def plain_list(code, llrs, size):
    """Exact list decoding of a code of full length, in which each path sums over all the inputs that follow it."""
    inputs = np.array(list(product((0, 1), repeat=code.size)), np.uint8)
    weights = np.exp(-(polar_code(code.size, code.size).encode(inputs) @ llrs))
    paths = [0]
    for i in range(code.size):
        likelihoods = weights.reshape(2 ** (i + 1), -1).sum(axis=1)
        paths = [2 * path + bit for path in paths for bit in range(1 + (i in code.inputs))]
        paths = sorted(paths, key=lambda path: -likelihoods[path])[:size]
    return inputs[paths[0], code.inputs]


def test_the_encoder_is_the_kronecker_power_and_the_8_4_code_is_reed_muller():
    kernel = np.array([[1, 0], [1, 1]])
    generator = np.kron(kernel, np.kron(kernel, kernel))
    np.testing.assert_array_equal(polar_code(8, 4).encode(np.eye(4, dtype=np.uint8)), generator[[3, 5, 6, 7]])


def test_the_gaussian_approximation_follows_sampled_llrs():
    a, b = noisy(np.zeros((2, 200_000)), 3.0, np.random.default_rng(0))
    checked, added = input_means(np.array([3.0, 3.0]))
    assert np.tanh(noisy(np.zeros(200_000), checked, np.random.default_rng(1)) / 2).mean() == pytest.approx(
        np.mean(np.tanh(a / 2) * np.tanh(b / 2)), abs=0.005
    )
    assert added == 6


@given(st.integers(8, 70), st.integers(1, 8), st.booleans(), st.integers(0, 1000))
def test_a_list_of_every_word_decodes_as_maximum_likelihood(length, dimension, checked, seed):
    code, random = polar_code(length, dimension), np.random.default_rng(seed)
    crc = CRCS["crc6"] if checked and dimension > 6 else None
    everything = np.array(list(product((0, 1), repeat=dimension)), np.uint8)
    everything = everything[crc.passes(everything)] if crc else everything
    llrs = random.standard_normal((5, length))
    information, passed = list_decode(code, llrs, 2**dimension, crc)
    np.testing.assert_array_equal(information, everything[(code.encode(everything) @ llrs.T).argmin(axis=0)])
    assert passed.all()


@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_short_list_keeps_the_likeliest_paths(size):
    """But for near ties, which the approximate Jacobian logarithm may turn."""
    code, random = polar_code(16, 9), np.random.default_rng(size)
    llrs = noisy(np.zeros((25, 16)), 1.0, random)
    expected = np.array([plain_list(code, each, size) for each in llrs])
    assert np.count_nonzero(expected.any(axis=1)) > 8
    assert np.count_nonzero((list_decode(code, llrs, size)[0] != expected).any(axis=1)) <= 1


@given(st.integers(1, 600), st.floats(0, 1), st.integers(1, 40))
def test_any_size_gives_back_a_clean_word(length, rate, size):
    code = polar_code(length, max(round(rate * length), 1))
    information = np.random.default_rng(0).integers(0, 2, (2, code.dimension), np.uint8)
    np.testing.assert_array_equal(list_decode(code, 1e9 * (1.0 - 2 * code.encode(information)), size)[0], information)
