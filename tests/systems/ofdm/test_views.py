"""The first two views, and the preset that opens with them."""

from dataclasses import replace

import numpy as np
import pytest

from grantfree.model import Parameters, Receiver, Replay
from grantfree.model.transfer import transfer_of
from grantfree.simulation.trace import trace
from grantfree.systems.ofdm import SYSTEM
from tests.support import block_of, case_of, measure
from tests.systems.corners import converges, tunnel_area, worst_corner

PROJECTOR = "ofdm/projector"


def exit_chart(case, block=0):
    return trace(case, block, ["exit"], backdrops=True).charts["exit"]


@pytest.mark.parametrize("preset", ["ofdm/lecture", PROJECTOR])
def test_a_converging_staircase_bounces_between_its_curves(preset, thorough):
    charts = [exit_chart(case_of(preset, "joint"), block) for block in range(100 if thorough else 16)]
    assert np.median([worst_corner(chart) for chart in charts if chart.key and converges(chart)]) < 0.06


def test_the_tunnel_narrows_and_shuts_as_the_snr_falls():
    wide, narrow, shut = (exit_chart(case_of(PROJECTOR, "joint", snr_db=snr)) for snr in (6, 2, -2))
    assert tunnel_area(wide) > 1.5 * tunnel_area(narrow) > 3 * tunnel_area(shut)
    assert [converges(chart) for chart in (wide, narrow, shut)] == [True, True, False]
    assert np.count_nonzero(np.diff(transfer_of(narrow)["trajectory"]["x"]) > 0.1) >= 4


def test_the_curves_do_not_depend_on_the_staircase():
    short, long = (transfer_of(exit_chart(case_of(PROJECTOR, "joint", outer_iterations=n))) for n in (1, 5))
    np.testing.assert_equal([short["first"], short["second"]], [long["first"], long["second"]])


def test_the_opening_block_has_a_user_who_is_missed_and_then_rescued():
    traced = trace(case_of(PROJECTOR, "joint"), 0, ["beliefs"])
    [user] = next(mark.users for mark in traced.charts["beliefs"].marks if mark.label == "missed, then rescued")
    assert traced.active[user]
    assert not traced.activities[0].detected[user]
    assert traced.activities[-1].detected[user]


def test_a_belief_moves_only_in_its_own_users_turn():
    before, after = trace(case_of(PROJECTOR, "joint"), 0, []).activities[:2]
    np.testing.assert_array_equal(after.steps[0], before.score)
    np.testing.assert_array_equal(np.diff([*after.steps, after.score], axis=0) != 0, np.eye(8))


@pytest.mark.parametrize("name", ["energy-detector", "correlation-detector"])
def test_a_hard_test_is_drawn_on_the_side_of_the_threshold_that_it_decides(name):
    traced = trace(case_of(PROJECTOR, name, energy_step_db=1), 0, ["beliefs"])
    lines = {mark.label: mark for mark in traced.charts["beliefs"].marks}
    level = lines["threshold"].y[0]
    assert lines["idle"].y[:, -1].max() < level < lines["found"].y[:, -1].min()


def test_the_views_cope_with_a_receiver_of_which_they_know_nothing():
    case = case_of(PROJECTOR, "joint")
    setup, (block, truth) = case.setup(), block_of(case)
    plugin = replace(setup, receiver=Receiver("mine", "Mine", "", setup.receiver.run), settings=Parameters())
    working, failed = list(setup.receiver.run(block, setup.settings)), [SYSTEM.give_up(block)]
    beliefs, exit_view = SYSTEM.views[:2]
    for estimates, has_curves in ((working, True), (failed, False)):
        replay = Replay(plugin, block, truth, estimates)
        assert beliefs.draw(replay).marks
        assert exit_view.draw(replay).marks
        assert bool(exit_view.backdrop(replay)) == has_curves


def test_the_projectors_receivers_stand_apart_and_make_both_kinds_of_error(thorough):
    names = ("delay-domain", "joint", "correlation-detector")
    found = [measure(replace(case_of(PROJECTOR, name), seed=1), 400 if thorough else 60) for name in names]
    best, middle, worst = (each["bler"].value for each in found)
    assert 1.3 * best < middle < worst / 1.3
    assert all(each[kind].events for each in found[1:] for kind in ("missed_detection", "false_alarm"))
