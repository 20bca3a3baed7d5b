"""The first screen: beliefs, the transfer chart, and the preset that opens."""

from dataclasses import replace

import numpy as np
import pytest

from grantfree.model import Activity, Line, Replay
from grantfree.model.transfer import transfer_of
from grantfree.simulation.trace import trace
from grantfree.systems.noma import views
from tests.support import block_of, case_of, measure
from tests.systems.corners import converges, transfer_chart, tunnel_area, worst_corner
from tests.systems.thresholds import assert_drawn_as_decided

LESSON = {"users": 600, "spreading_length": 90, "snr_db": 35}


@pytest.mark.parametrize("preset", ["noma/lecture", "noma/projector"])
def test_the_staircase_bounces_between_its_curves(preset, thorough):
    charts = [transfer_chart(case_of(preset, "juicesd-rigm"), block) for block in range(40 if thorough else 7)]
    assert np.median([worst_corner(chart) for chart in charts if converges(chart)]) < 0.07


def test_the_curves_owe_nothing_to_the_staircase():
    whole, cut = (
        transfer_of(transfer_chart(case_of("noma/lecture", "juicesd-rigm", inner_iterations=most))) for most in (100, 1)
    )
    np.testing.assert_equal([whole["first"], whole["second"]], [cut["first"], cut["second"]])
    assert len(cut["trajectory"]["x"]) == 2 < len(whole["trajectory"]["x"])


@pytest.mark.parametrize(
    ("preset", "values", "activities"),
    [("noma/projector", {}, (0.12, 0.24, 0.5)), ("noma/lecture", LESSON, (0.08, 0.16, 0.32))],
    ids=["projector", "lesson"],
)
def test_the_tunnel_narrows_and_shuts_as_the_activity_rises(preset, values, activities):
    charts = [transfer_chart(case_of(preset, "juicesd-rigm", activity=each, **values)) for each in activities]
    assert [converges(chart) for chart in charts] == [True, True, False]
    wide, narrow, shut = (tunnel_area(chart) for chart in charts)
    assert wide > narrow > 4 * shut
    ends = [transfer_of(chart)["trajectory"]["y"][-1] for chart in charts]
    assert ends[0] < 3 < 12 < ends[-1]


@pytest.mark.parametrize(
    ("receiver", "values"),
    [
        ("juicesd-rigm", {"threshold": 0.01}),
        ("juicesd-rigm", {"activity_rule": "magnitude"}),
        ("juicesd-rigm", {"schedule": "nested"}),
        ("juicesd-rigm", {"schedule": "nested", "activity_rule": "magnitude"}),
        ("two-phase", {}),
        ("bsasp", {}),
        ("known-activity", {}),
    ],
    ids=str,
)
def test_a_line_ends_above_the_threshold_if_its_user_is_detected(receiver, values):
    assert_drawn_as_decided(trace(case_of("noma/projector", receiver, **values), 0, ["beliefs"]))


def test_nested_rounds_show_gamp_and_what_csce_feeds_back():
    traced = trace(case_of("noma/projector", "juicesd-rigm", schedule="nested"), 0, [])
    first, second, *_ = traced.activities
    assert first.side_information is None
    assert min(len(first.steps), len(second.steps)) > 3
    assert second.side_information[traced.active].mean() > second.side_information[~traced.active].mean() + 1


def test_a_users_own_receiver_is_drawn_with_its_own_score():
    case = case_of("noma/lecture", "juicesd-rigm")
    setup, (block, truth) = case.setup(), block_of(case)
    last = list(setup.receiver.estimates(block, setup.settings, truth))[-1]
    own = replace(last, activity=Activity(last.activity.belief, abs(last.channels), 3.0))
    setup = replace(setup, receiver=replace(setup.receiver, run=lambda *_: iter([own])), settings=None)
    replay = Replay(setup, block, truth, [own])
    lines = [mark for mark in views.BELIEFS.draw(replay).marks if isinstance(mark, Line)]
    assert [line.y[0] for line in lines if line.label == "threshold"] == [3]
    chart = views.EVOLUTION.draw(replay).over(tuple(views.EVOLUTION.backdrop(replay)))
    assert all(len(part["x"]) for part in transfer_of(chart).values())


def test_the_projectors_receivers_stand_apart_and_err_both_ways(thorough):
    names = ("juicesd-rigm", "juicesd-ga", "two-phase")
    best, middle, worst = (measure(case_of("noma/projector", name), 300 if thorough else 50) for name in names)
    for metric in ("ser", "bler"):
        assert 2 * best[metric].value < middle[metric].value < worst[metric].value / 2
    assert all(each[metric].value for each in (middle, worst) for metric in ("missed_detection", "false_alarm"))


def test_the_cell_puts_each_user_at_the_distance_that_gave_its_gain():
    case = case_of("noma/lecture", "juicesd-rigm", path_loss="cell", power_dbm=20)
    setup, (block, truth) = case.setup(), block_of(case, 3)
    estimates = list(setup.receiver.estimates(block, setup.settings, truth))
    marks = views.CELL.draw(Replay(setup, block, truth, estimates, 3)).marks
    fates = {mark.label: mark for mark in marks[-4:]}
    for mark in fates.values():
        loss_db = 128.1 + 36.7 * np.log10(np.hypot(mark.x, mark.y) / 1e3)
        np.testing.assert_allclose(10 * np.log10(block.users.gains[mark.users]), 20 - loss_db + 169 - 60, atol=1e-3)
    missed = np.flatnonzero(truth.active & ~estimates[-1].activity.detected)
    assert len(missed)
    np.testing.assert_array_equal(fates["missed"].users, missed)
