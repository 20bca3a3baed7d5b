"""The EXIT chart: what each receiver's two stages exchange, round by round, between their transfer curves."""

from dataclasses import replace
from functools import partial
from typing import TypeAlias

from grantfree import model
from grantfree.base.arrays import Reals
from grantfree.model import Chart, Mark
from grantfree.model.transfer import information_axes, staircase, transfer_key, tunnel
from grantfree.phy.information import mutual_information
from grantfree.systems.coded_mimo import chains, loops, receivers, robust, transfer
from grantfree.systems.coded_mimo.block import Estimate, Observation, Truth, decoded
from grantfree.systems.coded_mimo.scenario import Scenario
from grantfree.systems.coded_mimo.settings import Turbo

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]

_FEEDBACK: dict[object, str] = {
    receivers.si_aided: "side-information",
    receivers.hybrid: "soft-symbols",
    robust.robust: "soft-symbols",
}


def trajectory(replay: Replay) -> Chart:
    block, truth = replay.observation, replay.truth
    x, y = information_axes("estimator")
    if not len(truth.words):
        return Chart(x, y, key=(("muted", "nobody sends"),))
    ups = [mutual_information(_llrs(replay, estimate), truth.words) for estimate in replay.estimates]
    if _feedback(replay) == "side-information":
        x = replace(x, label="Side information λ from the decoder (1 is certain)")
        beliefs = [block.activity_prior, *(estimate.activity.belief for estimate in replay.estimates)]
        start, *acrosses = (transfer.certainty(block, belief[truth.active]) for belief in beliefs)
    else:
        start = 0.0
        acrosses = [mutual_information(each.packets.feedback[truth.active], truth.words) for each in replay.estimates]
    count, senders = decoded(truth, replay.estimates[-1]).sum(), len(truth.words)
    outcome = f"{count} of {senders} decoded"
    if count < senders:  # the tunnel may be open, and the rounds too few
        outcome += f" in {len(ups)} rounds" if len(ups) > 1 else " in one pass"
    key = transfer_key("estimator", "decoder", converged=count == senders, outcome=outcome)
    return Chart(x, y, staircase(start, ups, acrosses), key)


def curves(replay: Replay) -> list[Mark]:
    block, truth, settings, run = replay.observation, replay.truth, replay.setup.settings, replay.setup.receiver.run
    if not len(truth.words):
        return []
    if run is receivers.known_activity:
        block = replace(block, activity_prior=truth.active.astype(float))
    if run in (receivers.turbo, receivers.known_activity):
        return tunnel(*transfer.turbo_curves(block, truth, settings))
    if run is receivers.data_assisted:  # the tunnel that further rounds would have had
        return tunnel(*transfer.turbo_curves(block, truth, Turbo.extending(settings)))
    if run is robust.robust:
        return tunnel(*transfer.cancellation_curves(block, truth, partial(robust.hear_given, block, settings)))
    if _feedback(replay) == "side-information":
        return tunnel(*transfer.side_information_curves(block, truth, _chain(replay), settings))
    if _feedback(replay) != "none":
        return tunnel(*transfer.cancellation_curves(block, truth, partial(loops.hear_given, block, _chain(replay))))
    marks = tunnel(*transfer.one_pass_curves(block, truth, _llrs(replay, replay.estimates[0])))
    # The estimator of somebody else's loop cannot be run on its own.
    return marks if len(replay.estimates) == 1 else [mark for mark in marks if mark.ink == "second"]


def _feedback(replay: Replay) -> str:
    """That of a receiver which is built from stages, and so stops demodulating a user once it is decoded."""
    run = replay.setup.receiver.run
    return replay.setup.settings.feedback if run is receivers.custom else _FEEDBACK.get(run, "none")


def _chain(replay: Replay) -> chains.Chain:
    run, settings = replay.setup.receiver.run, replay.setup.settings
    if run is receivers.custom:
        return chains.chosen(settings, replay.observation.format.modulation)
    return chains.of_si_aided(settings) if run is receivers.si_aided else chains.of_hybrid(settings)


def _llrs(replay: Replay, estimate: Estimate) -> Reals:
    if _feedback(replay) != "none":
        return transfer.llrs_of(replay.observation, replay.truth, estimate.activity.detected, estimate.equalised)
    return estimate.packets.llrs[replay.truth.active]
