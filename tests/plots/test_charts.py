import re
from types import SimpleNamespace

import holoviews as hv
import numpy as np
import pytest
from bokeh.document import Document
from bokeh.io.doc import patch_curdoc
from bokeh.themes import Theme

from grantfree.experiments.documents import load_preset
from grantfree.formats.curves import Curve
from grantfree.model import Axis, Band, Cells, Chart, Line, Points
from grantfree.plots.charts.detection import detection_chart, shows_scores
from grantfree.plots.charts.overlay import overlaid
from grantfree.plots.charts.results import result_chart
from grantfree.plots.drawing import blank
from grantfree.plots.drawing.figure import figure
from grantfree.plots.drawing.inks import Inks
from grantfree.plots.drawing.layers import limits, tables
from grantfree.plots.drawing.live import LiveFigure
from grantfree.plots.drawing.zero_strip import ticks
from grantfree.running.ledger import Ledger
from grantfree.running.study import Study
from tests.running.test_study import UNCODED, finish

LECTURE = load_preset("coded-mimo/lecture").with_receivers(["separate", "known-activity"]).with_blocks(4)


def marks_of(chart, kind):
    return [mark for mark in chart.marks if isinstance(mark, kind)]


def drawn(chart, layer="points"):
    table = tables(chart, Inks.of(LECTURE.system))[layer]
    return [SimpleNamespace(**dict(zip(table, row, strict=True))) for row in zip(*table.values(), strict=True)]


@pytest.mark.parametrize("lowest_overlaid", [1e-2, 1e-9])
def test_no_error_seen_is_drawn_below_everything_that_was_measured(lowest_overlaid):
    result = finish(UNCODED.with_sweep({"ebn0_db": [0, 5, 30]}).with_blocks(20))[0].result()
    theirs = Curve("theirs", np.array([0.0, 9]), np.array([0.1, lowest_overlaid]), "", "")
    chart = overlaid(result_chart(result), [theirs])
    *measured, clean = drawn(chart)
    assert (clean.marker, clean.fill_alpha) == ("inverted_triangle", 0)
    assert limits(chart)[1][0] < clean.y < chart.y.limits[0] < min(point.y for point in measured)
    assert ticks(chart.y)[clean.y] == "none"
    assert f"{result.rows[2].tally.interval(UNCODED.metric).high:.3f}" in clean.label
    theories = [line for line in drawn(chart, "lines") if line.label and line.label != "theirs"]
    assert min(np.nanmin(line.ys) for line in theories) >= chart.y.limits[0]


def test_a_curve_that_another_covers_shows_around_it():
    twins = LECTURE.with_receivers(["si-aided", "separate"]).with_values({"outer_iterations": 1})
    result = finish(twins.with_sweep({"active_users": [1, 18, 20]}))[0].result()
    chart = result_chart(result)
    under, over = np.reshape(drawn(chart), (2, 3))
    assert under[0].x != over[0].x
    assert (under[1].y, under[1].size) == (over[1].y, over[1].size + 4)
    widths = [max(line.width for line in marks_of(chart, Line) if line.ink == name) for name in twins.receivers]
    assert widths[0] > widths[1] + 2


@pytest.mark.parametrize("threshold", [0.05, 0.4, 0.99])
def test_the_marker_of_the_threshold_in_use_is_on_its_own_curve(threshold):
    experiment = LECTURE.with_receivers(["covariance"]).with_values({"snr_db": -12, "threshold": threshold})
    chart = detection_chart(experiment, finish(experiment.with_sweep({}).with_blocks(8))[0].result().rows)
    [marker], [curve] = drawn(chart), drawn(chart, "lines")
    assert (marker.x, marker.y) in zip(curve.xs, curve.ys, strict=True)
    assert np.all(np.diff(curve.xs) <= 0)
    assert np.all(np.diff(curve.ys) >= 0)


def test_where_nobody_errs_the_scores_stand_on_either_side_of_the_threshold():
    experiment = LECTURE.with_values({"active_users": 4}).with_sweep({})
    chart = detection_chart(experiment, finish(experiment)[0].result().rows)
    [active], idle = marks_of(chart, Band), marks_of(chart, Line)[0]
    assert shows_scores(chart)
    assert idle.x[idle.y > 0].max() <= 0 <= active.x[active.high > 0].min()


def test_a_point_not_yet_simulated_is_absent():
    assert not marks_of(result_chart(Study(UNCODED, Ledger(), task_seconds=1).result()), Points)


def test_the_contour_of_a_heat_map_lies_where_the_closed_form_crosses_the_target():
    sweep = {"ebn0_db": range(0, 8), "data_length": [500, 600, 700, 800, 900]}
    chart = result_chart(finish(UNCODED.with_sweep(sweep).with_show({"target": 0.01}).with_blocks(30))[0].result())
    [cells], [contour, firm] = marks_of(chart, Cells), marks_of(chart, Line)
    assert np.shape(cells.shade) == (5, 8)
    np.testing.assert_allclose(contour.x, 4.32, atol=0.3)  # Q(√(2 Eb/N0)) = 0.01
    assert np.isfinite(firm.y).any()
    few = result_chart(finish(UNCODED.with_sweep(sweep).with_show({"target": 0.01}).with_blocks(1))[0].result())
    contour, firm = marks_of(few, Line)
    assert np.isfinite(contour.y).any()
    assert not np.isfinite(firm.y).any()


@pytest.mark.parametrize("against", ["sweep", "iteration", "time", "false_alarm"])
@pytest.mark.parametrize("metric", ["bler", "nmse_db"])
def test_any_metric_can_be_drawn_against_anything_with_bounds_dashed(metric, against):
    experiment = LECTURE.with_sweep({"active_users": [0, 16]}).with_show({"metric": metric, "against": against})
    result = finish(experiment)[0].result()
    chart, inks = result_chart(result), Inks.of(experiment.system)
    assert ("known-activity", "dashed") in {(line.ink, line.pattern) for line in marks_of(chart, Line)}
    assert len(tables(chart, inks)["points"]["x"]) >= 2
    assert tables(detection_chart(experiment, result.rows), inks)["lines"]["xs"]


def test_the_theories_of_one_receiver_can_be_told_apart():
    experiment = load_preset("uncoded-mimo/lecture").with_receivers(["bigamp"]).with_show({"metric": "channel_mse"})
    chart = result_chart(finish(experiment.with_sweep({"pilot_length": [6]}).with_blocks(1))[0].result())
    patterns = [line.pattern for line in marks_of(chart, Line) if line.label]
    assert len(patterns) == len(set(patterns)) == 3


@pytest.mark.parametrize(("metric", "kind"), [("ser", "upper bound"), ("channel_mse", "predicted")])
def test_the_key_tells_a_bound_from_a_prediction(metric, kind):
    experiment = load_preset("uncoded-mimo/projector").with_receivers(["bigamp"]).with_show({"metric": metric})
    chart = result_chart(finish(experiment.with_sweep({"pilot_length": [16]}).with_blocks(1))[0].result())
    assert any(text.endswith(f"Theorems 1 to 4 ({kind})") for _, text in chart.key)


def test_a_notebook_and_the_live_page_get_the_same_figure():
    marks = Line([1, 2], [[3, 4], [5, 0]], ink="good"), Points([1], [2]), Band([1, 2], [0, 1], [2, 3])
    chart = Chart(Axis("x"), Axis("y", log=True), marks)
    live = LiveFigure("test", log_x=False, log_y=True)
    live.show(chart, Inks())
    for model in (hv.render(figure(chart, Inks())), live.model):
        _, bands, lines, points, _ = (renderer.data_source.data for renderer in model.renderers)
        np.testing.assert_array_equal(lines["ys"][0], [3, 4, np.nan, 5, np.nan])
        assert (list(points["y"]), model.xaxis[0].axis_label) == ([2], "x")
        assert np.min(bands["ys"][0]) > 0
        [axis], [_, grid] = model.left, model.center
        kinds = [type(each).__name__ for each in (model.x_scale, model.y_scale, axis, axis.formatter, axis.ticker)]
        assert kinds == ["LinearScale", "LogScale", "LogAxis", "LogTickFormatter", "LogTicker"]
        assert (grid.axis, grid.ticker) == (axis, None)
    assert live.model.references().isdisjoint(LiveFigure("other", log_x=False, log_y=True).model.references())


def test_a_chart_grows_with_the_iterations():
    chart = Chart(Axis(""), Axis(""), (Line([0, 1, 2], [5, 6, 7], since=[0, 1, 2]), Points([0], [0], since=2, until=2)))
    assert [len(chart.at(i).marks) for i in (1, 2, 3)] == [1, 2, 1]
    assert list(chart.at(1).marks[0].y) == [5, 6]


def test_rendering_leaves_the_theme_of_the_current_document_alone():
    document = Document(theme=(theme := Theme(json={"attrs": {"Axis": {}}})))
    with patch_curdoc(document):
        blank.rendered()
    assert document.theme is theme


def test_the_blank_figure_from_disk_is_the_rendered_one_and_a_damaged_file_is_replaced(tmp_path, monkeypatch):
    def content(figure):
        each = (repr((type(model), sorted(model.properties_with_values().items()))) for model in figure.references())
        return sorted(re.sub(r"id='\w+'|\.0\b|[][(),]", "", text) for text in each)

    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")
    first = content(blank.blank_figure.__wrapped__())
    [file] = (tmp_path / "cache").iterdir()
    for damage in (b"", b"[]", file.read_bytes()[:999]):
        file.write_bytes(damage)
        assert content(blank.blank_figure.__wrapped__()) == first
    monkeypatch.setattr(blank, "rendered", pytest.fail)
    assert content(blank.blank_figure.__wrapped__()) == first
