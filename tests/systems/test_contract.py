"""The rules that every system, receiver and preset obeys."""

import inspect
import json
from dataclasses import fields, is_dataclass
from itertools import count

import numpy as np
import pytest

from grantfree.base.errors import InputError
from grantfree.experiments.documents import all_preset_names, from_document, load_preset, preset_names, to_document
from grantfree.model import Truth
from grantfree.results.report import to_json
from grantfree.simulation.attempt import attempt
from grantfree.simulation.simulate import simulate
from grantfree.simulation.trace import backdrop, predict, trace
from grantfree.systems import find_system, system_names
from tests.support import block_of, case_of, tally_of

SYSTEMS = [find_system(name) for name in system_names()]
RECEIVERS = [(preset_names(system.name)[0], receiver.name) for system in SYSTEMS for receiver in system.receivers]
every_receiver = pytest.mark.parametrize(("preset", "receiver"), RECEIVERS)


def contents(value):
    yield value
    if is_dataclass(value):
        for field in fields(value):
            yield from contents(getattr(value, field.name))


@every_receiver
def test_a_block_depends_only_on_its_index(preset, receiver):
    case = case_of(preset, receiver)
    together, alone = simulate([case], 0, 3)[0], simulate([case], 2, 3)[0]
    assert not together.failed_blocks, together.failure
    np.testing.assert_array_equal(together.counts[-1, 2], alone.counts[-1, 0])


@every_receiver
def test_a_receiver_is_given_no_truth_that_it_does_not_declare(preset, receiver):
    case = case_of(preset, receiver)
    observation, truth = block_of(case)
    declared = case.setup().receiver
    assert list(inspect.signature(declared.run).parameters)[2:] == list(declared.genie)
    secrets = [value for value in contents(truth) if isinstance(value, np.ndarray)]
    for seen in contents(observation):
        assert not isinstance(seen, Truth)
        assert not (isinstance(seen, np.ndarray) and any(np.shares_memory(seen, secret) for secret in secrets))


@every_receiver
def test_a_receiver_changes_neither_its_block_nor_its_past_estimates(preset, receiver):
    case = case_of(preset, receiver)
    block, setup = block_of(case), case.setup()

    def snapshot(value):
        return [(array, array.copy()) for array in contents(value) if isinstance(array, np.ndarray)]

    kept = snapshot(block[0]) + snapshot(block[1])
    for estimate in setup.receiver.estimates(block[0], setup.settings, block[1]):
        kept += snapshot(estimate)
    for array, copy in kept:
        np.testing.assert_array_equal(array, copy)


@every_receiver
def test_every_view_and_theory_copes_with_every_receiver(preset, receiver):
    case = case_of(preset, receiver)
    traced = trace(case, 0)
    assert not traced.failure
    for name, chart in traced.charts.items():
        whole = chart.over(backdrop(case, name))
        assert json.loads(to_json(whole.at(traced.iterations)))["x"]["label"]
        assert len(whole.at(1).marks) <= len(whole.marks)
    for values in predict(case).values():
        assert set(values) <= {metric.name for metric in case.metrics}
        assert np.isfinite(list(values.values())).all()


@pytest.mark.parametrize("system", SYSTEMS, ids=system_names())
def test_giving_up_is_scored_on_every_metric(system):
    observation, truth = block_of(load_preset(preset_names(system.name)[0]).cases()[0])
    score = system.score(truth, system.give_up(observation))
    assert np.isfinite([score[metric.name] for metric in system.metrics]).all()


@pytest.mark.parametrize("system", SYSTEMS, ids=system_names())
def test_both_ends_of_every_slider_and_every_choice_work_or_are_refused(system, thorough):
    """Each is met by the first receiver that it bears on, with its views, and by the others in turn."""
    base = load_preset(preset_names(system.name)[0]).with_receivers([each.name for each in system.receivers])
    refused, turn = set(), count()
    for name, spec in base.specs().items():
        ends = spec.slider if spec.numeric else spec.choices or (False, True)
        for value in ends if "." not in name else ():
            value = min(value, base.value(spec.at_most)) if spec.at_most else value
            experiment = base.with_values(dict([spec.when] if spec.when else []) | {name: value}).clamped()
            cases = []
            for case in experiment.cases():
                try:
                    case.setup()
                    cases += [case] * (name in experiment.scenario or name in dict(case.settings))
                except InputError:
                    refused.add((name, value))
            if cases:
                assert not trace(cases[0], 0).failure, (name, value)
            others = cases[1:]
            for case in others if thorough or not others else [others[next(turn) % len(others)]]:
                assert not attempt(case.system, case.setup(), *block_of(case)).failure, (case.receiver, name, value)
    assert len(refused) <= 6, refused


@pytest.mark.parametrize("name", all_preset_names())
def test_a_preset_runs_and_survives_a_round_trip(name):
    experiment = load_preset(name)
    experiment.check()
    assert experiment.title
    assert experiment.description
    assert from_document(json.loads(to_json(to_document(experiment)))).cases() == experiment.cases()
    assert tally_of(experiment.cases()[0], 1).blocks == 1
