import sqlite3
from contextlib import closing

import pytest

from grantfree.base.errors import InputError
from grantfree.experiments import case as case_module
from grantfree.experiments.documents import load_preset
from grantfree.formats.codes import CodeFile
from grantfree.running.ledger import Ledger
from grantfree.running.store import ResultStore
from tests.support import counts, finish

EXPERIMENT = load_preset("link/uncoded").with_values({"data_length": 100}).with_sweep({"ebn0_db": [2, 6]})


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def store(tmp_path, warnings):
    with closing(ResultStore(tmp_path / "results", warnings.append)) as opened:
        yield opened


def through(store, experiment, **options):
    """Run and save. It returns the counts, and how many blocks had to be simulated."""
    study, asked = finish(experiment, Ledger(store.recall, **options))
    store.save(study)
    return counts(study.result()), sum(task[2] - task[1] for task in asked if len(task) > 1)


def afresh(experiment):
    return counts(finish(experiment)[0].result())


def test_the_same_run_costs_nothing_and_more_blocks_extend_it(store):
    short, long = EXPERIMENT.with_blocks(50), EXPERIMENT.with_blocks(120)
    assert through(store, short) == (afresh(short), 100)
    assert through(store, short) == (afresh(short), 0)
    assert through(store, long) == (afresh(long), 140)
    assert through(store, short) == (afresh(short), 0)
    assert [counts(store.result(run.id[:6])) for run in store.runs()] == [afresh(long), afresh(short)]
    assert [row["blocks"] for row in through(store, short, exact=False)[0]] == [120, 120]


RULES = [
    {},
    {"error_blocks": 10},
    {"error_blocks": 40},
    {"relative_width": 0.6},
    {"max_blocks": 77},
    {"clear_of": 0.003},
]


@pytest.mark.parametrize("first", RULES, ids=str)
def test_whatever_is_stored_a_run_ends_where_it_would_have_without_it(store, first):
    for rules in (first, *RULES):
        experiment = EXPERIMENT.with_stop({"max_blocks": 200} | rules)
        assert through(store, experiment)[0] == afresh(experiment)


def test_other_settings_and_other_algorithms_are_never_merged_and_stay_readable(store, monkeypatch):
    experiment = EXPERIMENT.with_blocks(10)
    old, _ = through(store, experiment)
    assert through(store, experiment.with_seed(2))[1] == 20
    monkeypatch.setattr(case_module, "fingerprint", lambda _: "edited")
    assert through(store, experiment)[1] == 20
    assert len(store.runs()) == 3
    assert counts(store.result(store.runs()[0].id)) == old


def test_a_code_file_is_known_by_its_matrix_and_not_by_its_name():
    def key(name, content):
        return load_preset("link/ldpc").with_values({"code": CodeFile.parse(name, content)}).cases()[0].key

    assert key("a", b"1101\n0111") == key("b", b"1 1 0 1\n0 1 1 1") != key("a", b"1101\n1011")


def test_deleting_a_run_keeps_the_blocks_that_another_uses(store):
    both, one = EXPERIMENT.with_blocks(10), EXPERIMENT.with_blocks(10).with_sweep({"ebn0_db": [2]})
    through(store, both), through(store, one)
    with pytest.raises(InputError, match="Unknown stored run"):
        store.delete([store.runs()[1].id, "nothing"])
    store.delete([store.runs()[0].id])
    assert [run.rows for run in store.runs()] == [1]
    assert through(store, both)[1] == 10


def test_a_full_disk_is_reported_once_and_what_was_stored_stays(store, warnings):
    through(store, EXPERIMENT.with_blocks(10))
    store._database.execute("PRAGMA max_page_count = 1")
    wide = EXPERIMENT.with_blocks(10).with_sweep({"ebn0_db": range(20)})
    assert through(store, wide)[0] == through(store, wide)[0] == afresh(wide)
    assert len(warnings) == 1
    assert "full" in warnings[0]
    assert through(store, EXPERIMENT.with_blocks(10))[1] == 0


def test_a_damaged_tally_is_noticed_and_the_store_is_written_no_more(store, warnings):
    experiment = EXPERIMENT.with_blocks(10)
    through(store, experiment)
    store._database.execute("UPDATE tally SET content = substr(content, 1, 99)")
    before = store.path.read_bytes()
    assert through(store, experiment) == (afresh(experiment), 20)
    assert "is damaged" in warnings[0]
    assert store.path.read_bytes() == before


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (None, "is damaged"),
        ("PRAGMA application_id = 7", "another program's"),
        ("PRAGMA user_version = 99", "format 99"),
    ],
)
def test_a_file_that_is_not_our_store_is_refused_and_left_alone(store, statement, cause):
    if statement:
        with closing(sqlite3.connect(store.path)) as database:
            database.execute(statement)
    else:
        store.path.write_bytes(b"my thesis " * 99)
    before = store.path.read_bytes()
    with pytest.raises(InputError, match=cause):
        ResultStore(store.path, pytest.fail)
    assert store.path.read_bytes() == before


def test_work_goes_on_without_the_usual_store_but_not_without_a_named_one(tmp_path, monkeypatch, warnings):
    (tmp_path / "file").touch()
    monkeypatch.setattr("grantfree.running.store.usual_path", lambda: tmp_path / "file/results")
    assert ResultStore.open(True, warnings.append) is None
    assert "will not be stored" in warnings[0]
    with pytest.raises(InputError, match="Cannot use the result store"):
        ResultStore.open(tmp_path / "file/results", pytest.fail)
