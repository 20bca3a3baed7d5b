from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grantfree.base.errors import InputError
from grantfree.experiments.documents import all_preset_names, preset_names
from grantfree.model import Band, Points
from grantfree.systems import system_names
from grantfree_app.dashboard.parts.curves import curve_picture
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.links import RESERVED, read_link, write_link
from grantfree_app.dashboard.state.plots import CURVE_PLOTS
from grantfree_app.dashboard.state.state import State, sweepable
from grantfree_app.dashboard.state.store import StateStore
from tests.support import InProcess, opened


@given(st.sampled_from(all_preset_names()), st.data())
def test_a_link_holds_the_whole_state(preset, data):
    state = State.of(preset).with_experiment(State.of(preset).experiment)
    names = [receiver.name for receiver in state.experiment.system.receivers]
    with suppress(InputError):
        chosen = data.draw(st.lists(st.sampled_from(names), min_size=1, unique=True))
        state = state.with_experiment(state.experiment.with_receivers(chosen))
    for _ in range(3):
        name = data.draw(st.sampled_from(list(sweepable(state.experiment).values())))
        with suppress(InputError):
            state = state.with_values({name: data.draw(st.sampled_from(state.sweep_values(state.experiment, name)))})
            state = state.with_swept(name) if data.draw(st.booleans()) else state
    state = replace(state, block=7, iteration=2, tab="block", versus=names[1], paused=True, dark=True)
    again, problems = opened(write_link(state))
    assert (problems, write_link(again)) == ([], write_link(state))
    assert again.experiment.cases() == state.experiment.cases()
    assert (again.experiment.sweep, replace(again, experiment=None)) == (
        state.experiment.sweep,
        replace(state, experiment=None),
    )


@pytest.mark.parametrize("preset", all_preset_names())
def test_every_preset_opens_from_its_link(preset):
    state, problems = opened(f"preset={preset}")
    assert (problems, state.preset) == ([], preset)
    assert set(state.experiment.specs()).isdisjoint(RESERVED)


def test_one_bad_field_is_reported_and_the_others_still_apply():
    state, problems = opened("antennas=8&snr_db=999&active_users=14&preset=coded-mimo/lecture&utm_source=mail")
    assert problems == ["snr_db must be a number from -20 to 80, not 999."]
    assert [state.experiment.value(name) for name in ("antennas", "snr_db", "active_users")] == [8, 0, 14]


@pytest.mark.parametrize(
    "query", ["code=FILE", "sweep=code:regular,FILE", "fading=FILE", "pilots=FILE", "sweep=fading:correlated,FILE"]
)
def test_a_link_cannot_name_a_file_on_the_server_and_its_other_fields_still_apply(query, tmp_path):
    np.save(path := tmp_path / "fits.npy", np.ones((64, 16)))
    state, [problem] = opened(f"seed=5&{query.replace('FILE', str(path))}")
    assert "In a browser" in problem
    assert state == opened("seed=5")[0]


@pytest.mark.parametrize("system", system_names())
def test_every_parameter_of_a_closed_section_is_a_link_key_and_a_sweep(system):
    start = State.of(preset_names(system)[0])
    for name in sweepable(start.experiment).values():
        if start.experiment.lookup(name)[1].section:
            swept, problems = opened(f"preset={start.preset}&sweep={name}")
            assert (problems, list(swept.experiment.sweep)) == ([], [name])
            value = swept.experiment.sweep[name][1]
            state, problems = opened(f"preset={start.preset}&{name}={value}")
            assert (problems, state.experiment.value(name)) == ([], value)


@given(st.dictionaries(st.sampled_from([*RESERVED, "users", "code", "turbo.damping"]) | st.text(), st.text(max_size=9)))
def test_any_link_opens_a_state_that_can_be_run(query):
    state, _ = read_link(query, Library())
    assert state.followed.setup()
    assert state.experiment.sweep


def test_a_refused_change_leaves_the_state_and_a_message_and_a_change_can_be_undone():
    store = StateStore(start := State.of("coded-mimo/lecture"), Library())
    store.apply(lambda state: state.with_values({"data_length": 20, "crc": "crc24a"}))
    assert (store.state, "no payload" in store.message) == (start, True)
    store.apply(lambda state: state.with_values({"users": 8}))
    assert (store.state.experiment.value("active_users"), store.message) == (8, "")
    store.undo()
    assert store.state == start


@pytest.mark.parametrize("system", system_names())
def test_every_system_has_something_to_show_in_each_curve_plot(system):
    state = State.of(preset_names(system)[0])
    here = InProcess().run(state.experiment.with_sweep({}).with_blocks(2))
    for name in CURVE_PLOTS:
        chart = curve_picture(name, state, here, here.rows, None).chart
        assert any(isinstance(mark, Points | Band) for mark in chart.marks), name


def test_the_bare_address_opens_the_projector_and_a_link_without_a_preset_keeps_its_meaning():
    assert opened("")[0].preset == opened("utm_source=mail")[0].preset == "coded-mimo/projector"
    assert opened("active_users=14")[0].preset == "coded-mimo/lecture"


@pytest.mark.parametrize("system", system_names())
def test_a_link_turns_the_repairs_off_with_one_key_and_a_setting_overrides_it(system):
    preset = preset_names(system)[0]
    state, problems = opened(f"reading=printed&preset={preset}")
    assert (state.experiment.settings, problems) == (State.of(preset).experiment.with_reading("printed").settings, [])
    repairs = {name: spec for name, spec in state.experiment.specs().items() if spec.printed is not None}
    assert write_link(state) == f"preset={preset}" + "&reading=printed" * (state.experiment.reading == "printed")
    for name, spec in repairs.items():
        mixed = opened(f"{name}={spec.default}&reading=printed&preset={preset}")[0]
        assert mixed.experiment.value(name) == spec.default
        assert opened(write_link(mixed))[0].experiment.cases() == mixed.experiment.cases()
