"""The beliefs and the EXIT chart, and what the projector preset and the lessons say of them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.special import expit, logit

from grantfree.model import Activity, Receiver, Replay
from grantfree.model.transfer import transfer_of
from grantfree.simulation.trace import trace
from grantfree.systems.coded_mimo import SYSTEM, receivers, stages, views
from tests.support import block_of, case_of, measure
from tests.systems.corners import converges, tunnel_area, worst_corner

EVERY_RECEIVER = [receiver.name for receiver in SYSTEM.receivers]


def case(preset, receiver, **values):
    return case_of(f"coded-mimo/{preset}", receiver, **values)


def exit_chart(case, block=0):
    return trace(case, block, ["exit"], backdrops=True).charts["exit"]


def replay_of(case):
    setup, (block, truth) = case.setup(), block_of(case)
    return Replay(setup, block, truth, list(setup.receiver.estimates(block, setup.settings, truth)))


def lines(chart, label):
    return next(mark for mark in chart.marks if mark.label == label)


def strides(chart):
    """How far right each round takes the staircase."""
    return np.diff(transfer_of(chart)["trajectory"]["x"])[::2]


@pytest.mark.parametrize("amp", ["pooled", "per-antenna"])
def test_a_step_is_what_amp_would_answer_if_stopped_there(amp):
    light = case("lecture", "separate", active_users=3, snr_db=10, amp=amp, residual_tolerance=0, inner_iterations=14)
    (block, truth), settings = block_of(light), light.setup().settings
    steps = stages.estimate_from_pilots(block, block.activity_prior, settings).steps
    assert len(steps) == 13
    carried = 0
    for count, step in enumerate(steps, start=1):
        shorter = type(settings).extending(settings, inner_iterations=count)
        stopped = stages.estimate_from_pilots(block, block.activity_prior, shorter).log_odds
        skipped = (step == steps[count - 2]) & ~truth.active  # they keep their last score, and get no placeholder
        np.testing.assert_allclose(step[~skipped], stopped[~skipped], rtol=1e-4)
        carried += skipped.sum()
    assert (carried > 0) == (amp == "pooled")


@pytest.mark.parametrize("receiver", ["turbo", "si-aided"])
def test_a_round_starts_from_the_belief_that_the_last_one_left(receiver):
    for before, after in pairwise(trace(case("projector", receiver), 0, ()).activities):
        assert len(after.steps) >= 3
        np.testing.assert_allclose(expit(after.side_information), before.belief)


@pytest.mark.parametrize("receiver", EVERY_RECEIVER)
def test_the_lines_that_end_above_the_threshold_are_the_detected_users(receiver):
    traced = trace(case("lecture", receiver, active_users=22), 0, ["beliefs"])
    chart, above = traced.charts["beliefs"], np.zeros(64, bool)
    for label in ("idle", "found", "false alarm", "missed", "missed, then rescued"):
        above[lines(chart, label).users] = lines(chart, label).y[:, -1] >= lines(chart, "threshold").y[0]
    np.testing.assert_array_equal(above, traced.activities[-1].detected)


@pytest.mark.parametrize(
    ("preset", "receiver", "values", "blocks"),
    [
        ("lecture", "turbo", {"active_users": 12}, 5),
        ("lecture", "turbo", {"active_users": 16}, 5),
        ("lecture", "turbo", {"active_users": 19}, 20),
        ("lecture", "turbo", {"active_users": 14, "snr_db": -6}, 20),
        ("lecture", "hybrid", {"active_users": 20}, 5),
        ("projector", "turbo", {}, 10),
        ("projector", "si-aided", {}, 10),
    ],
    ids=str,
)
def test_the_staircase_touches_its_curves(preset, receiver, values, blocks, thorough):
    charts = [exit_chart(case(preset, receiver, **values), block) for block in range(80 if thorough else blocks)]
    assert np.median([worst_corner(chart) for chart in charts]) < 0.06


def test_the_staircase_touches_its_curves_at_paper_size(thorough):
    charts = [exit_chart(case("paper", "turbo", active_users=75), block) for block in range(9 if thorough else 1)]
    assert np.median([worst_corner(chart) for chart in charts]) < 0.06


@pytest.mark.parametrize("receiver", ["turbo", "si-aided", "hybrid"])
def test_the_curves_span_the_chart_and_owe_nothing_to_the_staircase(receiver):
    replay = replay_of(case("projector", receiver))
    _, estimator, decoder = views.EXIT.backdrop(replay)
    np.testing.assert_allclose([estimator.x[0], estimator.x[-1]], [0, 1], atol=1e-6)
    np.testing.assert_allclose([decoder.x[0], decoder.y[0], decoder.x[-1]], [0, 0, 1], atol=0.02)
    for line, blind in zip((estimator, decoder), views.EXIT.backdrop(replace(replay, estimates=[]))[1:], strict=True):
        np.testing.assert_array_equal([line.x, line.y], [blind.x, blind.y])


@pytest.mark.parametrize("receiver", EVERY_RECEIVER)
@pytest.mark.parametrize(
    "values",
    [
        {"active_users": 0},
        {"users": 8, "active_users": 8},
        {"active_users": 1, "snr_db": -20},
        {"snr_db": 80, "modulation": "16qam"},
    ],
    ids=str,
)
def test_extremes_can_be_drawn(receiver, values):
    traced = trace(case("projector", receiver, **values), 0, ["beliefs", "exit"], backdrops=True)
    assert not traced.failure
    assert all(np.isfinite(getattr(mark, "y", 0)).all() for chart in traced.charts.values() for mark in chart.marks)


@pytest.mark.parametrize("rounds", [1, 2])
@pytest.mark.parametrize("scale", [np.asarray, logit])
def test_a_plugin_is_drawn_from_its_estimates_alone(rounds, scale):
    def mine(block, settings):
        estimate = next(receivers.separate(block, settings))
        belief = np.clip(estimate.activity.belief, 1e-3, 1 - 1e-3)
        yield from [replace(estimate, activity=Activity(belief, scale(belief), float(scale(0.4))))] * rounds

    replay = replay_of(case("lecture", "separate"))
    setup = replace(replay.setup, receiver=Receiver("mine", "Mine", "", mine))
    replay = replace(replay, setup=setup, estimates=list(mine(replay.observation, setup.settings)))
    assert views.BELIEFS.draw(replay).y.label.startswith("Activity " + ("probability" if scale is logit else "score"))
    inks = {mark.ink for mark in views.EXIT.backdrop(replay)}
    assert "second" in inks
    assert ("first" in inks) == (rounds == 1)


def test_the_projector_shows_the_papers_order_and_both_detection_errors(thorough):
    names = ("turbo", "si-aided", "data-assisted", "separate")
    found = [measure(case("projector", name), 600 if thorough else 100) for name in names]
    assert all(1.3 * better["bler"].value < worse["bler"].value for better, worse in pairwise(found))
    assert sum(min(each["missed_detection"].events, each["false_alarm"].events) >= 3 for each in found) >= 2


def test_the_projector_opens_on_a_rescue_and_a_staircase_whose_tunnel_shuts():
    first = case("projector", "si-aided")
    assert len(lines(trace(first, 0, ["beliefs"]).charts["beliefs"], "missed, then rescued").users) == 1
    assert (strides(exit_chart(first)) > 0.1).sum() >= 3
    charts = [exit_chart(case("projector", "si-aided", active_users=count)) for count in (6, 8, 10, 12)]
    assert [converges(chart) for chart in charts] == [True, True, False, False]
    assert all(tunnel_area(wide) > tunnel_area(narrow) for wide, narrow in pairwise(charts))


def test_the_per_antenna_false_alarms_come_from_scaling_the_active_users_symbols():
    assisted, alarms = case("projector", "data-assisted"), []
    for index in range(8):
        (block, truth), settings = block_of(assisted, index), assisted.setup().settings
        start = stages.estimate_from_pilots(block, block.activity_prior, settings)
        sure = replace(start, log_odds=np.where(truth.active, 30, start.log_odds))
        priors = block.format.none_decoded(block.users).feedback
        joints = (
            stages.estimate_jointly(block, block.activity_prior, each, priors, settings) for each in (start, sure)
        )
        alarms.append([stages.detect(joint.channels, settings)[~truth.active].mean() for joint in joints])
    as_printed, unscaled = np.mean(alarms, axis=0)
    assert as_printed > 0.25 > 5 * unscaled


def test_the_lesson_on_side_information_describes_its_picture():
    traced = trace(case("side-information", "si-aided"), 0, ["beliefs"])
    blue, stars = (lines(traced.charts["beliefs"], label) for label in ("missed, then rescued", "decoded"))
    first, second, *_, last = traced.activities
    assert len(blue.users) > 1
    assert not first.detected[blue.users].any()
    assert last.detected[blue.users].all()
    early = stars.users[stars.since == 1]
    assert 2 <= len(early) <= 4
    assert (expit(second.side_information[early]) == 1).all()
    assert len(stars.users) - len(early) > (traced.active.sum() - len(early)) / 2


def test_the_lesson_on_exit_charts_describes_its_pictures():
    wide, narrow, shut = (exit_chart(case("lecture", "turbo", active_users=count)) for count in (12, 20, 28))
    assert converges(wide)
    assert strides(wide)[:2].sum() == pytest.approx(1, abs=0.01)
    assert tunnel_area(wide) > 2 * tunnel_area(narrow) > 20 * tunnel_area(shut)
    assert len(strides(narrow)) == 6
    assert (strides(narrow) > 0).all()
    assert max(transfer_of(shut)["trajectory"]["x"]) < 0.15
    assert transfer_of(shut)["first"]["y"][0] < transfer_of(wide)["first"]["y"][0] / 2
