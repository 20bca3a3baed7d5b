import itertools

import numpy as np
import pytest

from grantfree.experiments.documents import load_preset
from grantfree.simulation.trace import trace
from tests.support import case_of, measure, tally_of

KINDS = "detector", "estimator", "equaliser", "feedback"
SPECS = load_preset("coded-mimo/lecture").specs()
COMBINATIONS = list(itertools.product(*(SPECS[f"custom.{kind}"].choices for kind in KINDS)))
BUILT_IN = {
    "separate": ("amp", "own", "mmse", "none"),
    "si-aided": ("amp", "own", "mmse", "side-information"),
    "covariance": ("covariance", "lmmse", "mmse", "none"),
    "hybrid": ("covariance", "data-aided", "mmse", "soft-symbols"),
}


def custom(combination, **values):
    return case_of("coded-mimo/lecture", "custom", **dict(zip(KINDS, combination, strict=True)), **values)


@pytest.mark.parametrize("receiver", BUILT_IN)
def test_a_combination_that_is_a_built_in_receiver_gives_its_counts(receiver):
    built, built_in = custom(BUILT_IN[receiver], snr_db=-5), case_of("coded-mimo/lecture", receiver, snr_db=-5)
    np.testing.assert_array_equal(tally_of(built, 4).moments, tally_of(built_in, 4).moments)


def test_every_combination_receives_a_light_load():
    for combination in COMBINATIONS:
        assert measure(custom(combination, active_users=2, antennas=32, snr_db=3), 1)["bler"].events == 0, combination


@pytest.mark.parametrize(
    "values",
    [{"active_users": 0}, {"active_users": 64, "snr_db": 80}, {"antennas": 1, "modulation": "16qam", "snr_db": -20}],
    ids=str,
)
def test_extremes_give_finite_results(values, thorough):
    for combination in COMBINATIONS[:: 1 if thorough else 13]:
        assert np.isfinite(tally_of(custom(combination, most_rounds=3, **values), 1).moments).all()


def test_every_view_and_the_diagram_follow_the_choices(thorough):
    for combination in COMBINATIONS[:: 1 if thorough else 23]:
        case = custom(combination)
        traced = trace(case, 0, backdrops=True)
        assert not traced.failure
        assert {"first", "second"} <= {mark.ink for mark in traced.charts["exit"].marks}, combination
        assert [box.setting for box in case.setup().diagram.stages] == [*KINDS[:3], ""]


def test_each_better_stage_loses_fewer_packets():
    steps = [
        ("covariance", "lmmse", "matched-filter", "none"),
        ("covariance", "lmmse", "mmse", "none"),
        ("covariance", "lmmse", "mmse", "cancellation"),
        ("covariance", "data-aided", "mmse", "soft-symbols"),
    ]
    lost = [measure(custom(each, active_users=14), 15)["bler"].events for each in steps]
    assert all(before > after for before, after in itertools.pairwise(lost))
