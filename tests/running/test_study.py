"""What a study asks for, with its tasks run by hand."""

from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from grantfree.experiments.documents import load_preset
from grantfree.running.ledger import Ledger
from grantfree.running.study import Study
from tests.support import finish

UNCODED = load_preset("link/uncoded").with_values({"data_length": 100})


def endings(study):
    return [(row.tally.blocks, row.stopped_by) for row in study.result().rows]


def test_the_present_point_goes_first_and_then_the_curve_coarse_to_fine():
    _, asked = finish(UNCODED.with_values({"ebn0_db": 5}).with_blocks(2), focus=True)
    assert [dict(cases[0].scenario)["ebn0_db"] for cases, *_ in asked[:7]] == [5, 0, 10, 8, 4, 2, 6]


def test_a_page_gives_half_its_time_to_the_sliders_position_and_little_to_clear_points():
    experiment = UNCODED.with_values({"ebn0_db": 5}).with_sweep({"ebn0_db": [-10, -8, 12, 14]}).with_blocks(10**6)
    study = Study(experiment, Ledger(), task_seconds=1, focus=True)
    for _ in range(60):
        task = study.background_task()
        made = task.function(*task.arguments)
        task.on_result(
            [replace(each, cost=(each.stop - each.start) / 4) for each in made] if isinstance(made, list) else made
        )
    here, clear, _, unseen, _ = (row.tally.blocks for row in study.focus_rows() + study.result().rows)
    assert here > study.blocks / 2
    assert unseen > 2 * clear


def test_where_a_point_stops_does_not_depend_on_the_order_in_which_chunks_return():
    experiment = UNCODED.with_stop({"max_blocks": 300, "error_blocks": 25})
    assert endings(finish(experiment)[0]) == endings(finish(experiment, batch=9)[0])


def test_a_point_stops_once_its_interval_is_narrow_enough():
    experiment = UNCODED.with_sweep({"ebn0_db": [2]}).with_stop({"relative_width": 0.5})
    [row] = finish(experiment)[0].result().rows
    found = row.tally.interval(experiment.metric)
    assert row.stopped_by == "relative_width"
    assert 0.4 < (found.high - found.low) / found.value <= 0.5


def test_the_rest_of_a_curve_is_skipped_below_the_floor():
    study, _ = finish(UNCODED.with_stop({"max_blocks": 50, "floor": 0.02}), batch=3)
    assert endings(study) == [(50, "max_blocks")] * 3 + [(0, "floor")] * 3


def test_moving_the_swept_parameter_keeps_the_curve():
    ledger, experiment = Ledger(), UNCODED.with_blocks(8)
    finish(experiment, ledger, focus=True)
    _, asked = finish(experiment.with_values({"ebn0_db": 3}), ledger, focus=True)
    assert {dict(cases[0].scenario)["ebn0_db"] for cases, *bounds in asked if bounds} == {3}


def test_a_heat_map_spends_its_blocks_near_the_target():
    sweep = {"ebn0_db": range(-4, 14, 2), "data_length": [50, 60, 70, 80, 90]}
    study = Study(UNCODED.with_sweep(sweep).with_show({"target": 0.025}), Ledger(), task_seconds=0.001)
    for _ in range(900):
        task = study.background_task()
        task.on_result(task.function(*task.arguments))
    blocks = {row.point["ebn0_db"]: row.tally.blocks for row in study.result().rows}
    assert min(blocks[2], blocks[4]) > 3 * max(blocks[-4], blocks[12])


@settings(max_examples=15)
@given(st.lists(st.booleans(), max_size=30))
def test_abandoned_blocks_are_made_up_by_whoever_needs_them(abandoned):
    experiment = load_preset("noma/lecture").with_values({"users": 20, "spreading_length": 8}).with_blocks(12)
    experiment, ledger = experiment.with_sweep({"activity": [0.3]}), Ledger()
    first = Study(experiment.with_receivers(["two-phase", "known-channel"]), ledger, task_seconds=1e-9)
    tasks = [task for _ in abandoned if (task := first.background_task(longest=1))]
    for task, gives_way in zip(reversed(tasks), abandoned, strict=False):
        task.on_abandoned() if gives_way else task.on_result(task.function(*task.arguments))
    experiment = experiment.with_receivers(["known-channel"])
    second = Study(experiment, ledger, task_seconds=1)
    while task := second.background_task():
        task.on_result(task.function(*task.arguments))
    [found], [alone] = second.result().rows, finish(experiment)[0].result().rows
    assert found.tally.blocks == 12
    assert found.tally.sums(experiment.metric) == alone.tally.sums(experiment.metric)
