"""The first screen: beliefs, the transfer chart, and the preset that opens."""

import numpy as np
import pytest

from grantfree.model.transfer import transfer_of
from grantfree.simulation.trace import trace
from tests.support import case_of, measure
from tests.systems.corners import converges, transfer_chart, tunnel_area, worst_corner
from tests.systems.thresholds import assert_drawn_as_decided

PROJECTOR = "uncoded-mimo/projector"


@pytest.mark.parametrize("preset", ["uncoded-mimo/lecture", PROJECTOR])
def test_the_staircase_bounces_between_its_curves(preset, thorough):
    charts = [transfer_chart(case_of(preset, "bigamp-codebook"), block) for block in range(40 if thorough else 12)]
    assert np.median([worst_corner(chart) for chart in charts if converges(chart)]) < 0.06


def test_the_curves_owe_nothing_to_the_staircase():
    whole, cut = (transfer_of(transfer_chart(case_of(PROJECTOR, "bigamp", iterations=most))) for most in (40, 1))
    np.testing.assert_equal([whole["first"], whole["second"]], [cut["first"], cut["second"]])
    assert len(cut["trajectory"]["x"]) == 2 < len(whole["trajectory"]["x"])


def test_the_tunnel_narrows_and_shuts_as_the_pilots_shorten():
    charts = [transfer_chart(case_of(PROJECTOR, "bigamp-codebook", pilot_length=length)) for length in (28, 16, 5)]
    assert [converges(chart) for chart in charts] == [True, True, False]
    wide, narrow, shut = (tunnel_area(chart) for chart in charts)
    assert wide > narrow > 3 * shut


def test_a_receiver_of_one_pass_has_one_step_and_no_curves():
    drawn = transfer_of(transfer_chart(case_of(PROJECTOR, "ml-mmse")))
    assert [len(part["x"]) for part in drawn.values()] == [0, 0, 2]


@pytest.mark.parametrize("receiver", ["bigamp", "shortlist", "amp-mmse", "ml-mmse", "admm-mmse"])
def test_a_line_ends_above_the_threshold_if_its_device_is_detected(receiver):
    traced = trace(case_of(PROJECTOR, receiver, pilot_length=8), 0, ["beliefs"])
    assert_drawn_as_decided(traced)
    assert bool(traced.activities[0].steps) == (receiver == "amp-mmse")


def test_the_projectors_receivers_stand_apart_and_err_both_ways(thorough):
    names = ("bigamp-codebook", "bigamp", "admm-mmse")
    best, middle, worst = (measure(case_of(PROJECTOR, name), 300 if thorough else 50) for name in names)
    for metric in ("ser", "bler"):
        assert 1.5 * best[metric].value < middle[metric].value < worst[metric].value / 1.5
    assert all(each[metric].value for each in (middle, worst) for metric in ("missed_detection", "false_alarm"))
