import numpy as np
import pytest

import grantfree
from grantfree.study.documents import preset_names
from grantfree.systems import find_system, system_names


def test_the_public_names_are_these():
    assert [name for name in dir(grantfree) if getattr(grantfree, name)] == sorted(
        ["Activity", "Block", "Experiment", "InputError", "Parameters", "Result", "__version__", "choice", "flag", "integer", "load", "number", "open_result", "receiver"]
    )


@pytest.mark.parametrize("system", system_names())
def test_every_receiver_takes_a_users_arrays_in_any_layout(system):
    """Block 0 is given all the arrays of block 1, as MATLAB would have them, and must give block 1's answer."""
    experiment = grantfree.load(preset_names(system)[0])
    if system == "unsourced":
        experiment = experiment.set(retransmissions=0)
    observation, truth = experiment.block(1)
    for receiver in find_system(system).receivers:
        fields = vars(observation) | {name: getattr(truth, name) for name in receiver.genie}
        arrays = {
            name: np.asfortranarray(value * 1.0) for name, value in fields.items() if isinstance(value, np.ndarray)
        }
        *_, own = experiment.receive(receiver.name, 0, **arrays)
        *_, usual = experiment.receive(receiver.name, 1)
        assert find_system(system).score(truth, own) == find_system(system).score(truth, usual), receiver.name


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
