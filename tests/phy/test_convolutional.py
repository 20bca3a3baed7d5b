import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from grantfree.base.errors import InputError
from grantfree.phy.convolutional import LLR_LIMIT, RECURSIVE_5_7, ConvolutionalCode
from tests.support import REFERENCE, needs_reference

CODES = [
    RECURSIVE_5_7,
    ConvolutionalCode(((1, 1, 1), (1, 0, 1)), (1, 0, 0)),
    ConvolutionalCode(((1, 0, 1, 1), (1, 1, 0, 1), (1, 1, 1, 1)), (1, 0, 1, 1)),
]


def published(name):
    for case in json.loads((REFERENCE / "vectors" / name).read_text())["cases"]:
        yield ConvolutionalCode(tuple(map(tuple, case["forward"])), tuple(case["feedback"])), case


@needs_reference
def test_the_encoder_gives_the_published_words():
    for code, case in published("convolutional.json"):
        word = code.encode(np.array([list(case["input"])], np.uint8))[0]
        assert "".join(map(str, word)).startswith(case["output"]), case["name"]


@needs_reference
def test_the_decoder_gives_the_textbooks_posteriors():
    for code, case in published("bcjr.json"):
        found = code.decode(np.array([case["channel_llr"]])).payload[0]
        np.testing.assert_allclose(found, case["published_posterior_llr"], atol=case["published_tolerance"])
        np.testing.assert_allclose(found, case["exact_posterior_llr_computed_here"], atol=1e-7)


@given(st.sampled_from(CODES), st.integers(4, 8), st.floats(0.01, 20), st.integers(0, 2**32))
def test_the_decoder_equals_a_sum_over_all_codewords(code, payload_length, scale, seed):
    payloads = np.array(list(itertools.product((0, 1), repeat=payload_length)), np.uint8)
    words = code.encode(payloads)
    llrs = np.clip(scale * np.random.default_rng(seed).standard_normal((2, words.shape[1])), -LLR_LIMIT, LLR_LIMIT)
    weights = -llrs @ words.T

    def posteriors(bits):
        return np.transpose([logsumexp(weights, 1, bit == 0) - logsumexp(weights, 1, bit == 1) for bit in bits.T])

    decoded = code.decode(llrs)
    np.testing.assert_allclose(decoded.payload, posteriors(payloads), atol=1e-8)
    np.testing.assert_allclose(decoded.extrinsic, np.clip(posteriors(words) - llrs, -LLR_LIMIT, LLR_LIMIT), atol=1e-8)


def test_certain_llrs_that_contradict_the_code_stay_finite():
    decoded = RECURSIVE_5_7.decode(np.random.default_rng(0).choice([-np.inf, np.inf], (3, 4000)))
    assert np.isfinite(decoded.payload).all()
    assert np.abs(decoded.extrinsic).max() <= LLR_LIMIT


@pytest.mark.parametrize(
    ("forward", "feedback"), [((), (1, 1)), (((1, 1),), (1, 1, 1)), (((1, 2),), (1, 1)), (((1, 1),), (0, 1))]
)
def test_impossible_taps_are_refused(forward, feedback):
    with pytest.raises(InputError, match="taps"):
        ConvolutionalCode(forward, feedback)


@pytest.mark.parametrize("length", [4, 11])
def test_a_length_that_no_word_has_is_refused(length):
    with pytest.raises(InputError, match=f"{length} bits"):
        RECURSIVE_5_7.decode(np.zeros((1, length)))
