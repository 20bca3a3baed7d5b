from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binomtest

from grantfree.model.metrics import FALSE_ALARM, MISSED_DETECTION
from grantfree.simulation.attempt import attempt
from grantfree.simulation.simulate import simulate
from grantfree.statistics.paired import compare, next_telling_block, winner
from grantfree.statistics.tally import BINS, Chunk, Tally
from tests.support import block_of, case_of, tally_of

AIDED, TURBO = (case_of("coded-mimo/lecture", name) for name in ("si-aided", "turbo"))


@settings(max_examples=8)
@given(st.sets(st.integers(1, 9)))
def test_a_tally_does_not_depend_on_where_its_chunks_were_cut(cuts):
    bounds, whole, pieced = [0, *sorted(cuts), 10], tally_of(AIDED, 10), Tally(AIDED.metrics)
    for start, stop in pairwise(bounds):
        pieced = pieced.add(simulate([AIDED], start, stop)[0])
    for name in ("moments", "histogram", "errors", "worst"):
        np.testing.assert_array_equal(getattr(pieced, name), getattr(whole, name))


def test_the_detection_curve_passes_through_the_counts_at_the_threshold():
    tally = tally_of(case_of("coded-mimo/lecture", "separate", active_users=18), 20)
    false, missed = tally.detection_curve()
    assert (false[BINS // 2], missed[BINS // 2]) == (
        tally.interval(FALSE_ALARM).events,
        tally.interval(MISSED_DETECTION).events,
    )
    assert (false[0], false[-1], missed[0], missed[-1]) == (20 * 46, 0, 0, 20 * 18)


def test_a_paired_difference_is_the_difference_of_the_rates_on_the_shared_blocks():
    aided, turbo, bler = tally_of(AIDED, 120), tally_of(TURBO, 80), AIDED.metrics[0]
    found = compare(aided, turbo)
    assert found.value == pytest.approx(tally_of(AIDED, 80).interval(bler).value - turbo.interval(bler).value)
    assert 0 < found.low < found.value < found.high
    same = compare(aided, aided)
    assert same.low < same.value == 0 < same.high
    block = next_telling_block(aided, turbo, 3)
    errors = [chunk.counts[-1, 0, 0, 0] for chunk in simulate([AIDED, TURBO], block, block + 1)]
    assert block > 3
    assert errors[0] > errors[1] == 0


def tally_with(errors):
    counts = np.stack(np.broadcast_arrays(errors, 16.0), axis=-1)[None, :, None]
    return Tally(TURBO.metrics[:1]).add(Chunk(0, counts, np.zeros(1), np.zeros((2, BINS), int), 0, "", 0))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=60))
def test_the_sign_test_is_the_exact_binomial_one(pairs):
    ours, theirs = np.array(pairs).T
    found = compare(tally_with(ours), tally_with(theirs))
    assert (found.better, found.worse) == (np.sum(ours < theirs), np.sum(ours > theirs))
    differing = found.better + found.worse
    assert found.p_value == pytest.approx(binomtest(found.better, differing).pvalue if differing else 1)
    assert found.low <= found.band_low <= found.value <= found.band_high <= found.high


def test_a_plain_win_is_called_one_and_a_win_that_one_burst_undoes_is_not():
    blocks = np.arange(150)
    clean, often, burst = tally_with(0 * blocks), tally_with(blocks < 31), tally_with(16 * (blocks > 147))
    found = compare(clean, often)
    assert (found.verdict, compare(often, clean).verdict) == ("better", "worse")
    assert found.band_high < 0 < found.high
    assert (compare(burst, often).verdict, compare(burst, clean).verdict) == ("mixed", "not yet told apart")
    assert (winner({"often": often, "clean": clean}), winner({"burst": burst, "clean": clean})) == ("clean", None)


def raises(block, settings):
    raise ZeroDivisionError("on purpose")
    yield


def not_finite(block, settings):
    nothing = TURBO.system.give_up(block)
    yield replace(nothing, channels=nothing.channels + np.nan)


def silent(block, settings):
    yield from ()


@pytest.mark.parametrize(
    ("run", "cause"), [(raises, "on purpose"), (not_finite, "not finite"), (silent, "no estimate")]
)
def test_a_receiver_that_fails_loses_the_block_and_says_why(run, cause):
    setup = TURBO.setup()
    result = attempt(TURBO.system, replace(setup, receiver=replace(setup.receiver, run=run)), *block_of(TURBO))
    assert cause in result.failure
    assert result.counts[-1, 0].tolist() == [12, 12]
