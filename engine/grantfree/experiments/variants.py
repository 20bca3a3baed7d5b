"""Receivers whose settings choose their stages, and the names that tell two such variants apart."""

from dataclasses import replace
from functools import lru_cache

from grantfree.experiments.experiment import ExperimentPlan
from grantfree.model import Receiver
from grantfree.model.system import AnySystem

_MOST_SPELLED_OUT = 2


@lru_cache(maxsize=256)
def stage_settings(receiver: Receiver) -> tuple[str, ...]:
    """The settings that choose its boxes and its feedback. Most receivers have none."""
    if not callable(receiver.diagram):
        return ()
    drawn = receiver.diagram(receiver.settings())
    return tuple(filter(None, [*(stage.setting for stage in drawn.stages), drawn.feedback_setting]))


def variants(experiment: ExperimentPlan) -> list[Receiver]:
    """Those among the chosen receivers."""
    return [each for each in map(experiment.system.receiver, experiment.receivers) if stage_settings(each)]


def stages_in_words(experiment: ExperimentPlan, name: str) -> str:
    """The stages in which a variant differs from the others or, if it differs in none, all that are not swept."""
    swept, own = experiment.sweep.keys(), experiment.settings[name]
    fixed = [each for each in stage_settings(experiment.system.receiver(name)) if not {each, f"{name}.{each}"} & swept]
    others = [experiment.settings[each.name] for each in variants(experiment)]
    shown = [each for each in fixed if any(other.get(each) != own[each] for other in others)] or fixed
    words = ("no" if own[each] == "none" else str(own[each]) for each in shown)
    spelled_out = len(shown) <= _MOST_SPELLED_OUT
    return ", ".join(
        f"{word} {each}" if spelled_out or word == "no" else word for word, each in zip(words, shown, strict=True)
    )


def full_label(experiment: ExperimentPlan, name: str) -> str:
    return ": ".join(filter(None, [experiment.system.receiver(name).label, stages_in_words(experiment, name)]))


def with_full_labels(experiment: ExperimentPlan) -> AnySystem:
    """The system, for a legend."""
    named = (replace(each, label=full_label(experiment, each.name)) for each in experiment.system.receivers)
    return replace(experiment.system, receivers=tuple(named))
