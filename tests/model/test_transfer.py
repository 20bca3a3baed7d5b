"""Tunnels and staircases, on straight curves whose crossings are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grantfree.model import Axis, Chart, Line
from grantfree.model.transfer import TransferCurve, monotone, staircase, transfer_key, transfer_of, tunnel

GRID = np.linspace(0, 1, 11)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("falling", [False, True])
def test_the_tunnel_is_shaded_from_the_start_to_the_crossing(falling, log):
    def placed(values):
        values = 1 - values if falling else values
        return 10**values if log else values

    first, second = (TransferCurve(placed(GRID), placed(y), "") for y in (0.3 + GRID / 2, GRID))
    band, *lines = tunnel(first, second, falling=falling, log=log)
    np.testing.assert_allclose(band.x[[0, -1]], placed(np.array([0, 0.6])), rtol=0.03)
    np.testing.assert_allclose([band.low[0], band.high[0]], np.sort(placed(np.array([0, 0.3]))))
    assert (band.high >= band.low).all()
    assert [line.ink for line in lines] == ["first", "second"]


def test_nothing_is_shaded_beyond_a_bottleneck():
    first = TransferCurve([0, 0.5, 1], [0.2, 0.3, 1], "")
    assert tunnel(first, TransferCurve([0, 0.5, 1], [0, 0.5, 0.6], ""))[0].x.max() == pytest.approx(0.25, abs=0.011)
    assert not len(tunnel(first, TransferCurve([0, 1], [0.5, 0.6], ""))[0].x)


def test_a_staircase_grows_a_step_at_a_time_and_is_reported_as_drawn():
    guide = Line([0, 1], [0, 1], dashed=True, ink="first")
    chart = Chart(Axis("x"), Axis("y"), (guide, *staircase(0, [0.3, 0.6], [0.4, 0.9])))
    whole, begun = transfer_of(chart), transfer_of(chart.at(1))
    assert list(zip(*whole["trajectory"].values(), strict=True)) == [(0, 0.3), (0.4, 0.3), (0.4, 0.6), (0.9, 0.6)]
    assert list(begun["trajectory"]["x"]) == [0, 0.4]
    assert whole["first"] == whole["second"] == {"x": [], "y": []}


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=1, max_size=12))
def test_a_measured_curve_rises_within_its_measurements(points):
    x, y = np.transpose(points)
    for fitted, measured in zip(monotone(x, y), (x, y), strict=True):
        assert (np.diff(fitted) >= 0).all()
        assert measured.min() - 1e-12 <= fitted[0] <= fitted[-1] <= measured.max() + 1e-12


def test_a_straight_line_in_any_order_stays_itself():
    x, y = monotone(GRID[::-1], 2 * GRID[::-1])
    np.testing.assert_allclose(y, 2 * x)
    assert (x[0], x[-1]) == (0, 1)


def test_the_key_gives_the_verdict():
    assert transfer_key("a", "b", converged=True, outcome="3 of 3")[-1] == ("good", "✓ converges: 3 of 3")
    assert transfer_key("a", "b", converged=False, outcome="1 of 3")[-1] == ("bad", "✗ stops short: 1 of 3")
