import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest, ttest_1samp

from grantfree.experiments.documents import load_preset
from grantfree.simulation.simulate import simulate
from grantfree.statistics.intervals import Moments, decibel_interval, mean_interval, rate_interval
from grantfree.systems import system_names


def moments(events, trials):
    e, t = np.broadcast_arrays(np.asarray(events, float), np.asarray(trials, float))
    return Moments(np.count_nonzero(t), np.count_nonzero(e), e.sum(), t.sum(), e @ e, e @ t, t @ t)


@pytest.mark.parametrize("size", [1, 40])
@pytest.mark.parametrize("failed", [0, 1, 17, 100])
def test_blocks_that_fail_all_or_nothing_give_clopper_pearson(size, failed):
    found = rate_interval(moments(size * (np.arange(100) < failed), size))
    assert (found.low, found.high) == pytest.approx(tuple(binomtest(failed, 100).proportion_ci()))


@pytest.mark.parametrize("blocks", [30, 300, 3000])
@pytest.mark.parametrize(
    ("background", "burst_chance", "burst_share"),
    [(0.2, 0, 0), (1e-3, 0, 0), (0, 0.1, 1), (0, 1e-3, 1), (1e-3, 1e-3, 1), (0.01, 0.003, 0.9), (0.02, 0.05, 0.5)],
)
def test_coverage_holds_with_and_without_bursts(blocks, background, burst_chance, burst_share):
    random = np.random.default_rng(blocks)
    truth = burst_chance * burst_share + (1 - burst_chance) * background
    chances = np.where(random.random((500, blocks)) < burst_chance, burst_share, background)
    intervals = [rate_interval(moments(events, 40)) for events in random.binomial(40, chances)]
    assert np.mean([found.low <= truth <= found.high for found in intervals]) >= 0.935  # 0.95 less sampling error


@given(st.lists(st.integers(0, 11), min_size=1, max_size=300), st.integers(0, 2000), st.data())
def test_one_more_error_never_lowers_the_upper_limit(events, clean, data):
    events = np.array(events + [0] * clean)
    before = rate_interval(moments(events, 12))
    events[data.draw(st.integers(0, len(events) - 1))] += 1
    after = rate_interval(moments(events, 12))
    assert after.high >= before.high
    assert 0 <= after.low <= after.value <= after.high <= 1


def test_no_trials_give_no_value():
    assert rate_interval(moments([0, 0], 0)).value is None
    assert decibel_interval(moments([0, 0], 3)).value is None


def test_a_mean_gets_students_interval():
    sample = np.random.default_rng(0).exponential(size=20)
    found = mean_interval(moments(sample, 1))
    assert (found.low, found.high) == pytest.approx(tuple(ttest_1samp(sample, 0).confidence_interval()))


@pytest.mark.parametrize(("blocks", "size"), [(10, 10_000), (100, 1000), (10_000, 12), (100_000, 1)])
def test_on_a_few_hundred_independent_errors_the_band_is_narrow_and_covers(blocks, size):
    truth = 300 / (blocks * size)
    samples = np.random.default_rng(1).binomial(size, truth, (60, blocks))
    bands = [rate_interval(moments(events, size), events.max()) for events in samples]
    assert np.median([found.band_high / found.value for found in bands]) < 1.5
    assert np.mean([found.band_low <= truth <= found.band_high for found in bands]) >= 0.93


@given(st.lists(st.integers(0, 12), min_size=1, max_size=200))
def test_the_band_is_inside_the_guarantee_and_no_narrower_if_the_worst_block_is_unknown(events):
    sums = moments(events, 12)
    found, guessed = rate_interval(sums, max(events)), rate_interval(sums)
    assert found.low <= found.band_low <= found.value <= found.band_high <= found.high
    assert sums.most_events() >= max(events) - 1e-6
    assert (guessed.low, guessed.high) == (found.low, found.high)


def test_a_mean_with_a_long_tail_is_covered_where_students_interval_fails():
    samples, truth = np.random.default_rng(2).lognormal(0, 1.5, (400, 20)), 10 * np.log10(np.exp(1.5**2 / 2))

    def coverage(worst):
        intervals = [decibel_interval(moments(sample, 1), worst(sample)) for sample in samples]
        return np.mean([found.low <= truth <= found.high for found in intervals])

    assert coverage(max) >= 0.93 > 0.88 > coverage(lambda _: None)


@pytest.mark.parametrize("system", system_names()[:-1])
def test_the_band_covers_on_real_blocks(system, thorough):
    """Samples of 100 blocks, drawn from many of the lecture preset's."""
    cases = load_preset(f"{system}/lecture").cases()
    cases, random = cases if thorough else cases[:1], np.random.default_rng(3)
    for case, chunk in zip(cases, simulate(cases, 0, 2000 if thorough else 150), strict=True):
        for metric, (events, trials) in zip(case.metrics, chunk.counts[-1].transpose(1, 2, 0), strict=True):
            if metric.kind == "rate":
                picks, truth = random.integers(len(events), size=(300, 100)), events.sum() / trials.sum()
                bands = [rate_interval(moments(events[i], trials[i]), events[i].max()).band for i in picks]
                assert np.mean([low <= truth <= high for low, high in bands]) >= 0.93, (case.receiver, metric.name)
