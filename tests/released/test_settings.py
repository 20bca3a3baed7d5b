"""A release's defaults, its `lecture` and `paper` presets, and the blocks that a seed gives never change."""

import json
from pathlib import Path

import numpy as np
import pytest

import grantfree
from grantfree.experiments.documents import load_preset, to_document
from grantfree.experiments.experiment import ExperimentPlan
from tests.support import assert_holds

RELEASED = json.loads((Path(__file__).parent / "1" / "released.json").read_text(encoding="utf-8"))


def settings_of(experiment):
    """All that decides its numbers, for receivers that are not chosen too."""
    document = to_document(experiment) | {"settings": experiment.settings}
    return {key: value for key, value in document.items() if key not in ("title", "description")}


def checksums(preset, index):
    """A few weighted sums of each array, which unlike a digest allow for another processor's rounding."""
    observation, truth = grantfree.load(preset).block(index)
    arrays = vars(observation) | vars(truth) | (observation.arrays() if hasattr(observation, "arrays") else {})
    sums = {}
    for name, array in arrays.items():
        if isinstance(array, np.ndarray):
            values = array.astype(complex).ravel()
            size = float(np.linalg.norm(values))
            turned = values @ np.exp(1j * np.arange(values.size) ** 2.0) / (size or 1)
            sums[name] = [*array.shape, float(np.log1p(size)), turned.real, turned.imag]
    return sums


@pytest.mark.parametrize("system", RELEASED["defaults"])
def test_the_defaults_are_as_released(system):
    assert_holds(settings_of(ExperimentPlan.of(system)), RELEASED["defaults"][system])


@pytest.mark.parametrize("preset", RELEASED["presets"])
def test_a_released_preset_keeps_its_settings(preset):
    assert_holds(settings_of(load_preset(preset)), RELEASED["presets"][preset])


@pytest.mark.parametrize("preset", RELEASED["blocks"])
def test_a_seed_gives_the_blocks_that_it_did(preset):
    for index, saved in RELEASED["blocks"][preset].items():
        found = checksums(preset, int(index))
        for name, sums in saved.items():
            assert found[name] == pytest.approx(sums, abs=1e-4), (index, name)
