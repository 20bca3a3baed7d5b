"""`search --sweep`, its files, and `prepare`."""

import json

import numpy as np
import pytest

import grantfree
from grantfree.experiments.documents import load_preset
from grantfree.model import Points
from grantfree.plots.search_figure import SearchFigure
from grantfree.results.answers import SearchAnswer, SearchOutcome, parse_search, search_csv, search_json
from grantfree.running.ledger import Ledger
from grantfree.running.store import ResultStore
from grantfree.running.study import Study
from grantfree_app.cli import main
from grantfree_app.commands.prepare import states_of


def figure_of(preset, parameter, along="antennas", target=0.05, **values):
    experiment = load_preset(preset).with_values(values).with_sweep({along: [8, 16]})
    receiver = experiment.receivers[0]
    answers = [
        SearchAnswer(receiver, 3.0, low=2.5, high=3.5, point={along: 8}),
        SearchAnswer(receiver, low=20.0, point={along: 16}),
    ]
    return SearchOutcome(experiment.with_show({"metric": "missed_detection", "target": target}), parameter, answers)


def test_the_command_writes_a_figure_resumes_and_agrees_with_python(tmp_path, capsys):
    out, plot, store = tmp_path / "out.json", tmp_path / "figure.svg", tmp_path / "store.sqlite"
    (theirs := tmp_path / "theirs.csv").write_text("Eb/N0 (dB),Bits\n3.1,24\n4.2,48\n")
    flags = "link/uncoded --sweep data_length=24,48 --metric bler --target 0.5 --max-blocks 64 --workers 1"
    main(["search", *flags.split(), f"--out={out}", f"--plot={plot}", f"--store={store}", f"--overlay={theirs}"])
    saved = json.loads(out.read_text())
    assert [each["point"] for each in saved["answers"]] == [{"data_length": 24}, {"data_length": 48}]
    assert "/N_0$ (dB) at BLER 0.5" in plot.read_text()

    experiment = grantfree.load("link/uncoded").sweep(data_length=[24, 48])
    again = experiment.search("ebn0_db", target=0.5, metric="bler", max_blocks=64, workers=1, store=store)
    again.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == saved  # the times too, so nothing ran again
    assert again.table()["ebn0_db"].tolist() == [each["estimate"] for each in saved["answers"]]
    main(["show", str(out)])
    assert f"{saved['answers'][1]['estimate']:.4g} [" in capsys.readouterr().out


def test_searches_of_two_systems_share_a_figure_through_their_files(tmp_path):
    ours, theirs = (
        figure_of("coded-mimo/lecture", "snr_db"),
        figure_of("uncoded-mimo/lecture", "snr_db", snr_definition="device"),
    )
    (tmp_path / "theirs.json").write_bytes(search_json(theirs))
    (tmp_path / "own.csv").write_bytes(search_csv(ours))
    assert parse_search("theirs", search_json(theirs)).answers == theirs.answers
    chart = SearchFigure.of(ours, [tmp_path / "theirs.json", tmp_path / "own.csv"]).picture(ours).chart
    heights = [(np.ravel(mark.y)[0], mark.marker) for mark in chart.marks if isinstance(mark, Points)]
    assert [marker for y, marker in heights if y == 3] == [None] * 3
    assert [marker for y, marker in heights if 3.5 < y < chart.y.limits[1]] == ["triangle"] * 2
    assert "uncoded-mimo" in str(chart.key)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (
            ("uncoded-mimo/lecture", "snr_db", "antennas", 0.05, {"snr_definition": "total"}),
            "vertical axes.*total power",
        ),
        (("unsourced/lecture", "ebn0_db", "antennas", 0.05, {}), "vertical axes.*ebn0_db"),
        (("coded-mimo/lecture", "snr_db", "pilot_length", 0.05, {}), "horizontal axes"),
        (("coded-mimo/lecture", "snr_db", "antennas", 0.1, {}), "targets"),
    ],
)
def test_searches_whose_axes_differ_are_refused_with_the_reason(other, cause):
    with pytest.raises(grantfree.InputError, match=cause):
        SearchFigure.of(figure_of("coded-mimo/lecture", "snr_db"), [figure_of(*other[:4], **other[4])])


def test_a_prepared_lesson_opens_on_finished_curves(tmp_path, capsys):
    lesson, path = tmp_path / "mine.toml", tmp_path / "store.sqlite"
    lesson.write_text(
        'title = "Mine"\npreset = "link/uncoded"\n[[step]]\ntext = "."\nset = {max_blocks = 9, ebn0_db = 0.25}'
    )
    main(["prepare", str(lesson), "--workers", "1", "--store", str(path)])
    assert "is ready" in capsys.readouterr().out
    store = ResultStore(path, print)
    study = Study(states_of(str(lesson))[0].experiment, Ledger(store.recall, exact=False), task_seconds=1, focus=True)
    store.close()
    assert {(row.tally.blocks, row.stopped_by) for row in study.focus_rows() + study.result().rows} == {
        (9, "max_blocks")
    }
    with pytest.raises(grantfree.InputError, match="exit-chart"):
        states_of("exit-chat")
