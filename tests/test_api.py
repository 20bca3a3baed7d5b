import numpy as np
import pytest

import grantfree
from grantfree.experiments.documents import preset_names
from grantfree.systems import find_system, system_names
from grantfree.systems.unsourced.tree import tree_code_for


def test_the_public_names_are_these():
    released = "Block Experiment InputError Parameters Result Activity __version__ choice flag integer load number"
    released += " open_result receiver"
    added = "Estimate Metric Receiver SearchResult Streams System Truth add_system channel metric stage stages"
    assert [name for name in dir(grantfree) if getattr(grantfree, name)] == sorted(f"{released} {added}".split())


@pytest.mark.parametrize("system", sorted({*system_names()} - {"unsourced"}))
def test_every_receiver_takes_a_users_arrays_in_any_layout(system):
    """Block 0 is given all the arrays of block 1, as MATLAB would have them, and must give block 1's answer."""
    experiment = grantfree.load(preset_names(system)[0])
    observation, truth = experiment.block(1)
    for receiver in find_system(system).receivers:
        fields = vars(observation) | {name: getattr(truth, name) for name in receiver.genie}
        arrays = {
            name: np.asfortranarray(value * 1.0) for name, value in fields.items() if isinstance(value, np.ndarray)
        }
        *_, own = experiment.receive(receiver.name, 0, **arrays)
        *_, usual = experiment.receive(receiver.name, 1)
        assert find_system(system).score(truth, own) == find_system(system).score(truth, usual), receiver.name


def test_unsourced_receivers_take_a_recorded_frame():
    experiment = grantfree.load("unsourced/lecture").set(ebn0_db=6)
    block = experiment.block(1).observation
    frame = block.arrays()["received"]
    slots = np.vstack(block.air.slots(tree_code_for(block.scheme)))
    slots = np.pad(slots, ((0, len(frame) - len(slots)), (0, 0)))
    for receiver, received in (("no-collision-resolution", frame), ("feedback-free", frame), ("tree-code", slots)):
        *_, own = experiment.receive(receiver, 0, received=np.asfortranarray(received))
        *_, usual = experiment.receive(receiver, 1)
        assert len(own.messages)
        np.testing.assert_array_equal(own.messages, usual.messages)
    with pytest.raises(grantfree.InputError, match="Set retransmissions to 0"):
        list(experiment.set(collision_threshold=0).receive("joint", received=frame))


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"pilot": 1}, "Did you mean 'pilots'"),
        ({"pilots": np.ones((16, 64))}, r"shape \(64, 16\) in this experiment, not \(16, 64\)"),
        ({"gains": np.full(64, np.nan)}, "finite"),
        ({"gains": np.full(64, 1j)}, "fit float64"),
    ],
)
def test_an_array_that_does_not_fit_is_refused(arrays, cause):
    with pytest.raises(grantfree.InputError, match=cause):
        grantfree.load("coded-mimo/lecture").receive("turbo", **arrays)


@pytest.mark.parametrize("system", system_names())
def test_a_batch_holds_the_very_blocks_of_a_run_with_their_truth(system):
    experiment = grantfree.load(preset_names(system)[0])
    arrays = experiment.arrays(3, first=5)
    observation, truth = experiment.block(6)
    assert {len(each) for each in arrays.values()} == {3}
    heard = observation.arrays() if system == "unsourced" else vars(observation)
    for prefix, fields in (("", heard), ("true_", vars(truth))):
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                np.testing.assert_array_equal(arrays[prefix + name][1][: len(value)], value)
                assert not arrays[prefix + name][1][len(value) :].any()


def test_a_batch_obeys_the_model_and_one_too_large_is_refused():
    arrays = (experiment := grantfree.load("coded-mimo/lecture")).arrays(20)
    noise = arrays["received_pilots"] - arrays["pilots"].transpose(0, 2, 1) @ arrays["true_channels"]
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.05)
    with pytest.raises(grantfree.InputError, match="past the limit of 2 GB"):
        experiment.arrays(10**6)
