"""A stage, a metric and a system of a user's, from the docs' examples, in a folder outside the project."""

import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from grantfree.plots.result_figure import ResultFigure
from grantfree.results.files import read_result, result_records
from grantfree.running.store import ResultStore

ROOT = Path(__file__).parents[2]
NOTEBOOK = """
import warnings
import numpy as np
import grantfree
from grantfree import stages

class Settings(grantfree.Parameters):
    extra = grantfree.number(0, "Extra noise", "", bounds=(0, 1000), step=1)

@grantfree.stage("equaliser", settings=Settings)
def loaded(received, channels, noise, prior, settings):
    return stages.mmse(received, channels, noise + settings.extra, prior)

@grantfree.stage("estimator")
def turned(received, pilots, gains, settings):
    return stages.ChannelFit(stages.lmmse(received, pilots, gains).channels.T, 0)

base, options = grantfree.load("coded-mimo/lecture").sweep(), {"blocks": 3, "workers": 1, "store": False}
swept = base.receivers("covariance", "custom").set(equaliser="loaded").sweep(loaded_extra=[0, 999])
lost = swept.run(**options).table()["bler_events"]
assert lost["custom", 0] == lost["covariance", 0] < lost["custom", 999]

with warnings.catch_warnings(record=True) as said:
    assert base.receivers("custom").set(estimator="turned").run(**options).table()["failed_blocks"].item() == 3
assert "estimator turned is wrong: channels has the shape (16, 1" in str(said[0].message), said[0].message

@grantfree.channel
def sideways(random, users, antennas):
    return np.ones((antennas, users))

try:
    base.receivers("separate").set(fading="sideways").run(**options)
    raise AssertionError
except grantfree.InputError as error:
    assert "The channel sideways gave the shape (16, 12), and must give (12, 16)" in str(error), error

@grantfree.metric("coded-mimo")
def odd(truth, estimate):
    return 3, 2

with warnings.catch_warnings(record=True) as said:
    assert not base.receivers("separate").run(**options).table().get("blocks", np.zeros(1)).any()
assert "The metric odd gave [3.0, 2.0]" in str(said[0].message), said[0].message
"""


@pytest.fixture
def python(tmp_path):
    shutil.copytree(ROOT / "docs/examples", tmp_path, dirs_exist_ok=True)

    def run(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def rows(python, tmp_path):
    """Of a run with plugins, as this process reads them without."""

    def run(command):
        python("-m", "grantfree_app", *f"run {command} --workers 1 --store store --out out.json".split())
        result = read_result(tmp_path / "out.json")
        assert ResultFigure().picture(result).file("svg")
        return result_records(result)

    return run


def test_a_stage_and_a_metric_are_swept_stored_and_shown_without_their_code(rows, tmp_path):
    shutil.copy(ROOT / "tests/released/1/greedy.py", tmp_path)
    found = rows(
        "coded-mimo/lecture --plugin detector.py --plugin metric.py --plugin greedy.py --receivers custom,greedy "
        "--blocks 10 --set powers_share=0.4 --sweep detector=powers,covariance"
    )
    assert {row["failed_blocks"] for row in found} == {0}
    custom = {row["detector"]: row for row in found if row["receiver"] == "custom"}
    assert custom["powers"]["activity_error"] > custom["covariance"]["activity_error"]
    for row in custom.values():
        assert 0 < row["found_but_lost_events"] == row["bler_events"] - row["missed_detection_events"]
    with closing(ResultStore(tmp_path / "store", pytest.fail, writing=False)) as store:
        assert result_records(store.result(store.runs()[0].id)) == found


@pytest.mark.slow
def test_a_system_of_ones_own_meets_its_closed_form(rows):
    found = rows("aloha/default --plugin aloha.py --blocks 200 --set users=30 --sweep copies=1,3")
    loss = {(row["receiver"], row["copies"]): row for row in found}
    assert loss["plain", 1]["loss_low"] < 1 - 0.99**29 < loss["plain", 1]["loss_high"]
    assert loss["cancelling", 3]["loss"] < loss["plain", 3]["loss"] / 10


@pytest.mark.slow
def test_a_notebooks_stages_reach_the_workers_and_their_slips_are_named(python, tmp_path):
    (tmp_path / "notebook.py").write_text(NOTEBOOK)
    python("notebook.py")
