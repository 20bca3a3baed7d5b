import pytest

from grantfree.model import Points
from grantfree.results.result import ResultSet
from grantfree_app.dashboard.parts.curves import curve_picture
from grantfree_app.dashboard.state.state import State


def curve(preset, **values):
    state = State.of(preset).with_values(values)
    return curve_picture("curve", state, ResultSet(state.experiment, []), [], None).chart


def stars(chart):
    claimed = (mark for mark in chart.marks if isinstance(mark, Points) and mark.label.startswith("The paper:"))
    return {mark.ink: (*mark.x, *mark.y) for mark in claimed}


def test_a_papers_point_is_starred_in_its_own_scenario_only():
    assert stars(curve("coded-mimo/figure-8")) == {"turbo": (40, 1e-3), "separate": (20, 1e-3)}
    assert stars(curve("coded-mimo/figure-8", antennas=32)) == {}


@pytest.mark.parametrize(("users", "outside"), [(12, False), (38, True)])
def test_the_key_says_when_the_slider_is_outside_the_sweep(users, outside):
    assert (
        any("outside this sweep" in text for _, text in curve("coded-mimo/lecture", active_users=users).key) == outside
    )
