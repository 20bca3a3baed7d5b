"""The actions that build a receiver from stages."""

from dataclasses import replace

from grantfree.base.errors import InputError
from grantfree.experiments.experiment import ExperimentPlan
from grantfree.experiments.variants import stage_settings, variants
from grantfree.model import Receiver
from grantfree.model.parameters import one_of
from grantfree_app.dashboard.state.action import action
from grantfree_app.dashboard.state.state import State
from grantfree_app.dashboard.state.store import StateStore


def spare_variant(experiment: ExperimentPlan) -> Receiver | None:
    """A receiver that can be built, and is not yet chosen."""
    unchosen = (each for each in experiment.system.receivers if each.name not in experiment.receivers)
    return next(filter(stage_settings, unchosen), None)


@action("build")
def add_variant(store: StateStore) -> None:
    """The first stands beside the receiver that was followed, and a later one starts as a copy of the one before."""

    def change(state: State) -> State:
        experiment, built = state.experiment, [each.name for each in variants(state.experiment)]
        if (new := spare_variant(experiment)) is None:
            raise InputError(f"{experiment.system.title} has no other receiver that can be built.")
        if built:
            shared = experiment.settings[built[-1]].keys() & new.settings.specs().keys()
            experiment = experiment.with_values({f"{new.name}.{n}": experiment.settings[built[-1]][n] for n in shared})
        others = experiment.receivers if built else [state.followed.receiver]
        chosen = experiment.with_receivers([*built, new.name, *others])  # the scoreboard compares with the first
        return replace(state, focus=new.name, enlarged="").with_experiment(chosen)

    store.apply(change)


@action("stage")
def choose_stage(store: StateStore, receiver: str, setting: str, choice: str) -> None:
    """The views of one block turn to the receiver that was changed."""
    changed = store.state.experiment.system.receiver(receiver)
    name = f"{changed.name}.{one_of(setting, stage_settings(changed), 'stage')}"
    store.apply(lambda state: replace(state, focus=changed.name, iteration=None).with_values({name: choice}))
