"""The first two views, and the preset that opens with them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from grantfree.model import Parameters, Receiver, Replay
from grantfree.model.transfer import transfer_of
from grantfree.simulation.trace import trace
from grantfree.systems.unsourced import SYSTEM
from tests.support import block_of, case_of, measure
from tests.systems.corners import converges, tunnel_area, worst_corner

PROJECTOR = "unsourced/projector"


def exit_chart(case, block=0):
    return trace(case, block, ["exit"], backdrops=True).charts["exit"]


@pytest.mark.parametrize("preset", ["unsourced/lecture", PROJECTOR])
def test_a_converging_staircase_bounces_between_its_curves(preset, thorough):
    charts = [exit_chart(case_of(preset, "joint"), block) for block in range(100 if thorough else 12)]
    assert np.median([worst_corner(chart) for chart in charts if converges(chart)]) < 0.06


def test_the_tunnel_narrows_and_shuts_as_the_energy_falls():
    wide, narrow, shut = (exit_chart(case_of(PROJECTOR, "joint", ebn0_db=ebn0)) for ebn0 in (-3, -4, -8))
    assert tunnel_area(wide) > tunnel_area(narrow) > 5 * tunnel_area(shut)
    assert [converges(chart) for chart in (wide, narrow, shut)] == [True, True, False]
    assert np.count_nonzero(np.diff(transfer_of(narrow)["trajectory"]["x"]) > 0.05) >= 3


def test_the_joint_update_lifts_the_detectors_curve_and_the_staircase_ends_at_the_share_decoded():
    traces = [trace(case_of(PROJECTOR, name), 0, ["exit"], backdrops=True) for name in ("joint", "no-joint")]
    joint, once = (transfer_of(each.charts["exit"]) for each in traces)
    assert joint["first"]["y"][-1] > once["first"]["y"][-1] + 0.1
    for drawn, traced in zip((joint, once), traces, strict=True):
        lost, sent = traced.counts[-1, 0]
        assert drawn["trajectory"]["x"][-1] == pytest.approx(1 - lost / sent)


def test_the_curves_do_not_depend_on_the_staircase():
    short, long = (transfer_of(exit_chart(case_of(PROJECTOR, "joint", outer_iterations=n))) for n in (1, 20))
    assert len(short["trajectory"]["x"]) < len(long["trajectory"]["x"])
    np.testing.assert_equal([short["first"], short["second"]], [long["first"], long["second"]])


def test_the_beliefs_show_the_preambles_that_the_search_rescues():
    rescued = 0
    for block in range(6):
        traced = trace(case_of(PROJECTOR, "feedback-free", ebn0_db=-5), block, ["beliefs"])
        line = next(mark for mark in traced.charts["beliefs"].marks if mark.label == "missed, then rescued")
        first, *_, last = traced.activities
        assert set(line.users) == set(np.flatnonzero(traced.active & last.detected & ~first.detected))
        assert line.since[-1] == traced.iterations
        rescued += len(line.users)
    assert rescued


def test_the_views_cope_with_a_receiver_of_which_they_know_nothing():
    case = case_of(PROJECTOR, "joint")
    setup, (block, truth) = case.setup(), block_of(case)
    plugin = replace(setup, receiver=Receiver("mine", "Mine", "", setup.receiver.run), settings=Parameters())
    working = list(setup.receiver.run(block, setup.settings))
    bare = [replace(each, hearing=None, steps=()) for each in working]
    beliefs, exit_view = SYSTEM.views[:2]
    for estimates in (working, bare, [SYSTEM.give_up(block)]):
        replay = Replay(plugin, block, truth, estimates)
        assert beliefs.draw(replay).marks
        assert exit_view.draw(replay).marks
        assert bool(exit_view.backdrop(replay)) == (estimates is working)


def test_the_projectors_receivers_stand_apart(thorough):
    names = ("feedback-free", "joint", "no-joint", "no-collision-resolution")
    found = [measure(replace(case_of(PROJECTOR, name), seed=1), 400 if thorough else 40) for name in names]
    assert all(1.3 * better["bler"].value < worse["bler"].value for better, worse in pairwise(found))
