import csv
import io
import json
from contextlib import suppress
from dataclasses import replace

import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from grantfree import __version__
from grantfree.base.errors import InputError
from grantfree.experiments.documents import load_preset
from grantfree.formats.curves import CurveFile
from grantfree.plots.charts.detection import detection_chart
from grantfree.plots.charts.results import result_chart
from grantfree.plots.export import DATA_FORMATS
from grantfree.results.files import parse_result
from grantfree.results.report import to_json
from tests.support import counts, damaged, finish

TITLE = '=HYPERLINK("x") <b>$a^$</b>'


def exported(result, form):
    return DATA_FORMATS[form](result)


@pytest.fixture(scope="module")
def result():
    experiment = load_preset("coded-mimo/lecture").with_receivers(["si-aided", "separate"]).with_blocks(10)
    return finish(replace(experiment.with_sweep({"active_users": [0, 8, 16]}), title=TITLE))[0].result()


def test_a_result_file_opens_to_the_same_plots_and_its_experiment_gives_the_same_counts(result):
    opened = parse_result("file", exported(result, "json"))
    assert exported(opened, "json") == exported(result, "json")
    for against in ("sweep", "iteration", "time", "false_alarm"):
        shown = result.experiment.with_show({"against": against})
        assert len({to_json(result_chart(replace(each, experiment=shown))) for each in (result, opened)}) == 1
    assert len({to_json(detection_chart(each.experiment, each.rows)) for each in (result, opened)}) == 1
    assert counts(finish(opened.experiment)[0].result()) == counts(result)


def test_csv_and_mat_hold_the_same_numbers_and_their_origin_and_a_title_stays_text(result):
    rows = list(csv.DictReader(io.StringIO(exported(result, "csv").decode())))
    mat = scipy.io.loadmat(io.BytesIO(exported(result, "mat")), simplify_cells=True)
    assert (rows[0]["title"], rows[0]["seed"], rows[0]["version"]) == (f"'{TITLE}", "36", __version__)
    assert (mat["title"], mat["seed"], mat["version"]) == (TITLE, 36, __version__)
    assert json.loads(mat["experiment"]) == json.loads(rows[0]["experiment"])
    assert mat["rows"]["bler"][2:].tolist() == [float(row["bler"]) for row in rows[2:]]
    assert float(rows[5]["difference"]) == pytest.approx(float(rows[5]["bler"]) - float(rows[4]["bler"]))


def test_our_own_csv_can_be_laid_over_another_run(result):
    curves = {curve.label: curve for curve in CurveFile.parse("ours", exported(result, "csv")).curves("active_users")}
    assert curves["separate: bler"].x.tolist() == [8, 16]
    assert not any("_low" in label or "events" in label for label in curves)


@settings(max_examples=150)
@given(st.data())
def test_a_damaged_result_file_opens_or_gives_our_own_error(result, data):
    with suppress(InputError):
        assert exported(parse_result("file", data.draw(damaged(exported(result, "json")))), "csv")
