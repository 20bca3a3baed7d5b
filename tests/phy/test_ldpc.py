import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from grantfree.phy.ldpc import LdpcCode, decode, regular_code
from grantfree.phy.signals import random_bits


def code_of(matrix):
    return LdpcCode.of(matrix.shape[1], [np.flatnonzero(row).tolist() for row in matrix])


def all_words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)), np.uint8).reshape(2**length, length)


@given(arrays(np.uint8, st.tuples(st.integers(1, 7), st.integers(1, 10)), elements=st.integers(0, 1)))
def test_the_encoder_reaches_exactly_the_words_that_satisfy_the_checks(matrix):
    code, words = code_of(matrix), all_words(matrix.shape[1])
    satisfied = ~(words @ matrix.T % 2).any(axis=1)
    np.testing.assert_array_equal(code.satisfied_by(words), satisfied)
    encoded = code.encode(all_words(code.dimension))
    assert sorted(map(tuple, encoded)) == sorted(map(tuple, words[satisfied]))
    np.testing.assert_array_equal(encoded[:, code.information_positions], all_words(code.dimension))


@pytest.mark.parametrize("length", [100, 300, 600])
def test_built_codes_are_regular_full_rank_and_free_of_four_cycles(length):
    code = regular_code(length, length // 2)
    matrix = code.checks.toarray().astype(int)
    assert (set(matrix.sum(axis=0)), set(matrix.sum(axis=1)), code.dimension) == ({3}, {6}, length // 2)
    assert np.triu(matrix @ matrix.T, 1).max() == 1


def textbook_decoder(matrix, llrs, iterations, layered):
    posterior, messages = llrs.copy(), np.zeros(matrix.shape)
    for _ in range(iterations):
        seen = posterior if layered else posterior.copy()
        for check, row in enumerate(matrix):
            bits = np.flatnonzero(row)
            incoming = np.tanh((seen[bits] - messages[check, bits]) / 2)
            new = 2 * np.arctanh([np.delete(incoming, i).prod() for i in range(len(bits))])
            posterior[bits] += new - messages[check, bits]
            messages[check, bits] = new
        if not (matrix @ (posterior < 0) % 2).any():
            break
    return posterior


@pytest.mark.parametrize("layered", [True, False])
def test_every_lane_gives_the_textbook_decoder(layered):
    code, random = regular_code(60, 30), np.random.default_rng(0)
    llrs = 2 * (1 - 2.0 * code.encode(random_bits(random, 37, 30)) + random.normal(0, 0.9, (37, 60))) / 0.81
    decoded = decode(code, llrs, 4, layered=layered)
    expected = [textbook_decoder(code.checks.toarray(), word, 4, layered) for word in llrs]
    np.testing.assert_allclose(decoded.posterior, expected, atol=0.01, rtol=0.01)
    np.testing.assert_array_equal(decoded.valid, code.satisfied_by(decoded.bits))
    assert 0 < decoded.valid.sum() < 37


def test_one_check_gives_the_exact_posterior():
    code, llrs = LdpcCode.of(5, [range(5)]), np.array([1.2, -0.4, 2.0, 0.3, 0.7])
    words = all_words(5)[code.satisfied_by(all_words(5))]
    weights = np.exp(-(words @ llrs))
    np.testing.assert_allclose(
        decode(code, llrs[None], 1).posterior[0], np.log(weights @ (1 - words) / (weights @ words)), atol=1e-5
    )


def test_a_word_without_evidence_is_not_valid_and_extremes_stay_finite():
    decoded = decode(regular_code(60, 30), np.array([[0.0] * 60, [np.inf] * 60, [1e9, -1e9] * 30]), 50)
    assert decoded.valid.tolist() == [False, True, False]
    assert np.isfinite(decoded.posterior).all()
