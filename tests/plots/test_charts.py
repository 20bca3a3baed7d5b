import holoviews as hv
import numpy as np
import pytest
from bokeh.document import Document
from bokeh.io.doc import patch_curdoc
from bokeh.themes import Theme

from grantfree.model import Axis, Band, Cells, Chart, Line, Points
from grantfree.plots.curves import detection_chart
from grantfree.plots.figure import figure
from grantfree.plots.inks import Inks
from grantfree.plots.layers import limits, tables
from grantfree.plots.live import LiveFigure, rendered
from grantfree.plots.results import result_chart
from grantfree.study.documents import load_preset
from grantfree.study.ledger import Ledger
from grantfree.study.study import Study
from tests.study.test_study import UNCODED, finish

LECTURE = load_preset("coded-mimo/lecture").with_receivers(["separate", "known-activity"]).with_blocks(4)


def marks_of(chart, kind):
    return [mark for mark in chart.marks if isinstance(mark, kind)]


def test_no_error_seen_is_an_upper_bound_and_never_zero():
    result = finish(UNCODED.with_sweep({"ebn0_db": [0, 30]}).with_blocks(20))[0].result()
    chart, clean = result_chart(result), result.rows[1].tally.interval(UNCODED.metric)
    measured, bound = marks_of(chart, Points)
    assert (measured.marker, bound.marker, bound.y) == (None, "inverted_triangle", [clean.high])
    assert limits(chart)[1][0] < measured.y[0] < limits(chart)[1][1]


def test_a_point_not_yet_simulated_is_absent():
    assert not marks_of(result_chart(Study(UNCODED, Ledger(), task_seconds=1).result()), Points)


def test_the_contour_of_a_heat_map_lies_where_the_closed_form_crosses_the_target():
    sweep = {"ebn0_db": range(0, 8), "data_length": [500, 600, 700, 800, 900]}
    chart = result_chart(finish(UNCODED.with_sweep(sweep).with_show({"target": 0.01}).with_blocks(30))[0].result())
    [cells], [contour] = marks_of(chart, Cells), marks_of(chart, Line)
    assert np.shape(cells.shade) == (5, 8)
    np.testing.assert_allclose(contour.x, 4.32, atol=0.3)  # Q(√(2 Eb/N0)) = 0.01


@pytest.mark.parametrize("against", ["sweep", "iteration", "time", "false_alarm"])
@pytest.mark.parametrize("metric", ["bler", "nmse_db"])
def test_any_metric_can_be_drawn_against_anything_with_bounds_dashed(metric, against):
    experiment = LECTURE.with_sweep({"active_users": [0, 16]}).with_show({"metric": metric, "against": against})
    result = finish(experiment)[0].result()
    chart, inks = result_chart(result), Inks.of(experiment.system)
    assert {line.ink: line.pattern for line in marks_of(chart, Line)}["known-activity"] == "dashed"
    assert len(tables(chart, inks)["points"]["x"]) >= 2
    assert marks_of(detection_chart(experiment, result.rows), Points)


def test_the_theories_of_one_receiver_can_be_told_apart():
    experiment = load_preset("uncoded-mimo/lecture").with_receivers(["bigamp"]).with_show({"metric": "channel_mse"})
    chart = result_chart(finish(experiment.with_sweep({"pilot_length": [6]}).with_blocks(1))[0].result())
    patterns = [line.pattern for line in marks_of(chart, Line) if line.label]
    assert len(patterns) == len(set(patterns)) == 3


def test_a_notebook_and_the_live_page_get_the_same_figure():
    marks = Line([1, 2], [[3, 4], [5, 0]], ink="good"), Points([1], [2]), Band([1, 2], [0, 1], [2, 3])
    chart = Chart(Axis("x"), Axis("y", log=True), marks)
    live = LiveFigure("test", log_x=False, log_y=True)
    live.show(chart, Inks())
    for drawn in (hv.render(figure(chart, Inks())), live.model):
        _, bands, lines, points, _ = (renderer.data_source.data for renderer in drawn.renderers)
        np.testing.assert_array_equal(lines["ys"][0], [3, 4, np.nan, 5, np.nan])
        assert (list(points["y"]), drawn.xaxis[0].axis_label) == ([2], "x")
        assert np.min(bands["ys"][0]) > 0
        [axis], [_, grid] = drawn.left, drawn.center
        kinds = [type(each).__name__ for each in (drawn.x_scale, drawn.y_scale, axis, axis.formatter, grid.ticker)]
        assert (kinds, grid.axis) == (["LinearScale", "LogScale", "LogAxis", "LogTickFormatter", "LogTicker"], axis)
    assert live.model.references().isdisjoint(LiveFigure("other", log_x=False, log_y=True).model.references())


def test_a_chart_grows_with_the_iterations():
    chart = Chart(Axis(""), Axis(""), (Line([0, 1, 2], [5, 6, 7], since=[0, 1, 2]), Points([0], [0], since=2, until=2)))
    assert [len(chart.at(i).marks) for i in (1, 2, 3)] == [1, 2, 1]
    assert list(chart.at(1).marks[0].y) == [5, 6]


def test_rendering_leaves_the_theme_of_the_current_document_alone():
    document = Document(theme=(theme := Theme(json={"attrs": {"Axis": {}}})))
    with patch_curdoc(document):
        rendered.__wrapped__()
    assert document.theme is theme
