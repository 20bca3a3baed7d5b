import pytest

from grantfree.base.errors import InputError
from grantfree.experiments.variants import full_label
from grantfree_app.dashboard.state.action import perform
from grantfree_app.dashboard.state.builder import add_variant, choose_stage
from grantfree_app.dashboard.state.library import Library
from grantfree_app.dashboard.state.links import write_link
from grantfree_app.dashboard.state.store import StateStore
from tests.support import opened


def after(query, *actions):
    store = StateStore(opened(query)[0], Library())
    for each in actions:
        perform([store], each)
    return store


def test_a_copy_keeps_its_own_settings_in_the_link_and_is_named_by_what_differs():
    start = "receivers=custom&detector=lasso&regularisation=2"
    state = after(start, add_variant(), choose_stage("custom", "detector", "amp")).state
    again, problems = opened(write_link(state))
    assert (problems, again.focus, again.experiment.value("custom-b.regularisation")) == ([], "custom", 2)
    labels = [full_label(again.experiment, name) for name in again.experiment.receivers]
    assert labels == ["Custom: amp detector", "Custom B: lasso detector"]


def test_a_lone_variant_is_named_by_its_stages_that_are_not_swept():
    experiment = after("sweep=equaliser", add_variant()).state.experiment
    assert full_label(experiment, "turbo") == "Turbo"
    experiment = experiment.with_sweep({"equaliser": ["mmse", "zero-forcing"]})
    assert full_label(experiment, "custom") == "Custom: covariance, lmmse, no feedback"


def test_what_cannot_be_built_is_refused():
    assert "no other receiver" in after("preset=link/ldpc", add_variant()).message
    assert "must be one of" in after("receivers=custom", choose_stage("custom", "detector", "oracle")).message
    with pytest.raises(InputError, match="threshold"):
        after("receivers=custom", choose_stage("custom", "threshold", "0.1"))
