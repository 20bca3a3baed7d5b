"""What users stored with a release must open whole in every later one. The samples are never written again."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from grantfree.experiments.documents import load
from grantfree.results.files import read_result, result_document
from grantfree.running.store import ResultStore
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.teaching.lessons import checked, parse_lesson
from tests.support import assert_holds

FIRST = Path(__file__).parent / "1"
SAVED = json.loads((FIRST / "result.json").read_text(encoding="utf-8"))


def assert_whole(result):
    document = result_document(result)
    assert_holds(document, {key: SAVED[key] for key in ("version", "experiment", "rows")})


def test_an_experiment_means_what_it_did():
    assert load(str(FIRST / "experiment.toml")).cases() == read_result(FIRST / "result.json").experiment.cases()


def test_a_result_file_opens_whole():
    assert_whole(read_result(FIRST / "result.json"))


def test_a_store_opens_whole(tmp_path):
    with closing(ResultStore(Path(shutil.copy(FIRST / "store.sqlite", tmp_path)), pytest.fail)) as store:
        [run] = store.runs()
        assert_whole(store.result(run.id))


def test_a_lesson_opens():
    [step] = checked(parse_lesson("mine", (FIRST / "lesson.toml").read_bytes()), Library()).steps
    assert (step.choices[step.answer - 1], step.after["ebn0_db"]) == ("Under a tenth of them", "7")
