"""State evolution against simulation, and the pictures that show it."""

import numpy as np
import pytest

from grantfree.model import Line, Points
from grantfree.model.transfer import transfer_of
from grantfree.simulation.trace import predict, trace
from tests.support import case_of, measure
from tests.systems.corners import converges, transfer_chart, worst_corner


@pytest.mark.parametrize(
    ("values", "blocks"),
    [({"activity": 0.1}, 60), ({"activity": 0.3}, 24), ({"frame_length": 10, "reference_symbols": 4}, 60)],
    ids=str,
)
def test_state_evolution_predicts_the_large_system(values, blocks):
    case = case_of("noma/paper", "juicesd-rigm", **values)
    predicted, found = predict(case)["state evolution"], measure(case, blocks)
    for name in ("ser", "bler", "missed_detection"):
        assert predicted[name] == pytest.approx(found[name].value, rel=0.15)
    for name in ("mse_db", "nmse_db"):
        assert predicted[name] == pytest.approx(found[name].value, abs=0.5)


def test_state_evolution_has_a_phase_transition():
    cases = (case_of("noma/figure-10", "juicesd-rigm", activity=activity) for activity in (0.13, 0.18))
    carried, lost = (predict(case)["state evolution"]["ser"] for case in cases)
    assert carried < 1e-3
    assert lost > 0.1


def test_the_nested_staircase_runs_between_the_transfer_curves():
    chart = transfer_chart(case_of("noma/figure-6", "juicesd-rigm"))
    assert converges(chart)
    assert worst_corner(chart) < 0.04


def test_the_errors_are_gaussian():
    traced = trace(case_of("noma/paper", "juicesd-rigm"), 0, ["quantiles"])
    series = [mark for mark in traced.charts["quantiles"].at(traced.iterations).marks if isinstance(mark, Points)]
    assert len(series) == 2
    for points in series:
        np.testing.assert_allclose(points.y[5:-5], points.x[5:-5], atol=0.25)


def test_the_reference_picks_the_rotation_that_holds_the_channel():
    traced = trace(case_of("noma/lecture", "juicesd-rigm"), 0, ["channel"])
    marks = traced.charts["channel"].at(traced.iterations).marks
    centres = {mark.ink: mark.x + 1j * mark.y for mark in marks if not isinstance(mark, Line)}
    assert abs(centres["good"] - centres["guide"]) < 0.1
    turns = np.sort_complex(np.round(centres["first"] / centres["good"], 3))
    np.testing.assert_allclose(turns, [-1, -1j, 1j], atol=1e-3)


@pytest.mark.parametrize(
    "world",
    [{"phase_drift": 0.1}, {"adc_bits": 3}, {"gain_error_db": 3}, {"noise_error_db": 3}, {"load_factor": 2}],
    ids=str,
)
def test_state_evolution_is_not_drawn_in_a_world_that_it_does_not_describe(world):
    case = case_of("noma/lecture", "juicesd-rigm", schedule="nested", **world)
    assert not any(predict(case).values())
    drawn = transfer_of(transfer_chart(case))
    assert [bool(len(drawn[part]["x"])) for part in ("first", "second", "trajectory")] == [False, False, True]
