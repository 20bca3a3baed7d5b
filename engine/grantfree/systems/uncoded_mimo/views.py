"""Pictures of one block."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from grantfree.base.arrays import Mask
from grantfree.model import Activity, Axis, Chart, Line, Mark, Note, Setup, View
from grantfree.model.beliefs import belief_chart
from grantfree.model.transfer import staircase, transfer_key, tunnel
from grantfree.model.views import Equalised, Fates, symbols_chart, users_chart
from grantfree.phy.signals import power
from grantfree.systems.uncoded_mimo.block import Estimate, Truth
from grantfree.systems.uncoded_mimo.scenario import Scenario
from grantfree.systems.uncoded_mimo.settings import Admm, Amp, Bigamp, MaximumLikelihood
from grantfree.systems.uncoded_mimo.theory import (
    WITH_CODEBOOK,
    Evolution,
    codebook_error,
    gaussian_error,
    unseen_share,
)
from grantfree.systems.uncoded_mimo.transfer import LABELS, Replay, channel_errors, errors, transfer_curves

_MSE_RANGE = (1e-4, 2.0)
_SPAN = (-0.03, 1.03)
_NEARLY_ALL = 0.9


def _beliefs(replay: Replay) -> Chart:
    active, settings = replay.truth.active, replay.setup.settings
    activities = [estimate.activity for estimate in replay.estimates]
    along = "Round, with AMP's iterations inside" if len(activities[0].steps) else "Iteration"
    if not isinstance(settings, Amp | Bigamp):
        quantity = "Estimated share of β" if isinstance(settings, MaximumLikelihood | Admm) else "Activity score"
        return belief_chart(active, activities, quantity=quantity, along=along)
    prior = float(replay.observation.activity_prior[0])
    activities = [_with_prior(activity, float(logit(prior))) for activity in activities]
    return belief_chart(active, activities, quantity="Probability of activity φ", prior=prior, along=along)


def _with_prior(activity: Activity, log_odds: float) -> Activity:
    """From a test of the likelihood ratio to the same test of φ, as eq. (42) has it."""
    steps = [step + log_odds for step in activity.steps]
    return replace(activity, score=activity.score + log_odds, threshold=activity.threshold + log_odds, steps=steps)


def _evolution(setup: Setup[Scenario]) -> Evolution:
    knows_codebook = WITH_CODEBOOK in setup.receiver.theories
    return Evolution.of(setup.scenario, codebook_error(setup.scenario) if knows_codebook else gaussian_error)


def _staircase(replay: Replay) -> Chart:
    truth, scenario, estimates = replay.truth, replay.setup.scenario, replay.estimates
    axes, count = (Axis("Symbol MSE", _SPAN), Axis("Channel MSE", _SPAN)), len(truth.words)
    if not count:
        return Chart(*axes, (Note(0, 0.5, "Nobody is active in this block."),))
    channels, symbols = np.minimum(errors(replay, estimates), 1)
    stride = 2 if estimates[-1].fit else 1  # a turn of BiGAMP takes two iterations
    turns = np.arange(0, len(estimates), stride)
    answers = np.minimum(turns + stride - 1, len(estimates) - 1)
    marks = list(staircase(1.0, channels[turns].tolist(), symbols[answers].tolist(), since=turns + 1))
    decoded = int(_decoded(truth, estimates[-1]).sum())
    outcome = f"{decoded} of {count} decoded"
    key = transfer_key(*LABELS, converged=decoded >= _NEARLY_ALL * count, outcome=outcome)
    if not estimates[-1].fit:
        key = (("trajectory", f"this block: {outcome}"),)
        if len(estimates) == 1 and estimates[0].evidence:
            marks.append(Note(0, 0.9, "One pass: the data never help the channel estimate."))
    floor = float(unseen_share(count, scenario.pilot_length))
    if floor and scenario.has_floor:
        marks.append(Line(_SPAN, [floor] * 2, width=1.5, dashed=True, ink="bad", label="floor (K − Lp)/K"))
        marks.append(Note(0.62 if floor < 0.35 else 0, floor, "floor without the codebook", ink="bad"))
    return Chart(*axes, tuple(marks), key)


def _transfer_curves(replay: Replay) -> list[Mark]:
    curves = transfer_curves(replay) if replay.estimates[-1].fit else None
    return tunnel(*curves, falling=True) if curves else []


def _residual(replay: Replay) -> Chart:
    taus = [estimate.fit.residual for estimate in replay.estimates if estimate.fit]
    steps, evolution = np.arange(1, len(taus) + 1), _evolution(replay.setup)
    marks: list[Mark] = [Line(steps, 10 * np.log10(taus), width=2.5, label="this block", since=steps)] if taus else []
    published, last = Evolution.of(replay.setup.scenario), max(len(taus), 20)
    highest = 10 * np.log10(max([published.tau(1, 1) / published.noise, *taus]))
    axes = Axis("Iteration", (0, last), whole=True), Axis("τ over the noise (dB)")
    marks.append(Line([0, last], [0, 0], width=1, ink="muted", label="noise"))
    if not replay.setup.scenario.as_analysed:
        marks.append(Note(0.3 * last, 0.9 * highest, "No theory: it assumes an ideal world."))
        return Chart(*axes, tuple(marks), (("guide", "this block"), ("muted", "noise")))
    for ink, label, states in (
        ("first", "Theorem 1", published.states(published.as_published)),
        ("second", "with known pilots", evolution.states(evolution.with_known_pilots)),
    ):
        levels = [states[min(i, len(states) - 1)].tau / evolution.noise for i in range(last + 1)]
        marks.append(Line(np.arange(last + 1), 10 * np.log10(levels), dashed=True, ink=ink, label=label))
    marks.append(Note(0.3 * last, 0.9 * highest, _convergence_condition(published)))
    key = (("guide", "this block"), ("first", "Theorem 1"), ("second", "with known pilots"), ("muted", "noise"))
    return Chart(*axes, tuple(marks), key)


def _convergence_condition(evolution: Evolution) -> str:
    """Eq. (47) where it is hardest to meet, with τ at the noise."""
    c1, c2 = evolution.convergence_constants(evolution.noise)

    def compare(name: str, size: int, limit_name: str, limit: float) -> str:
        return f"{name} = {size} {'>' if size > limit else '≤'} {limit_name} = {limit:.1f}"

    frame = compare("L", evolution.length, "c₁K", c1 * evolution.active)
    return f"{frame}, {compare('M', evolution.antennas, 'c₂K', c2 * evolution.active)}"


def _decoded(truth: Truth, estimate: Estimate) -> Mask:
    decoded = truth.active & estimate.activity.detected
    decoded[truth.active] &= (estimate.rows(estimate.words, truth.active) == truth.words).all(axis=1)
    return decoded


def _users(replay: Replay) -> Chart:
    truth, fates = replay.truth, []
    for estimate in replay.estimates:
        mse = np.zeros(len(truth.active))
        mse[estimate.users] = power(estimate.channels).mean(axis=1) / truth.gain  # a false alarm is all error
        mse[truth.active] = channel_errors(truth, estimate)
        fates.append(
            Fates(estimate.activity.detected, _decoded(truth, estimate), 10 * np.log10(np.clip(mse, *_MSE_RANGE)))
        )
    return users_chart(truth.active, fates, level="Channel MSE (dB)", candidate="Device")


def _symbols(replay: Replay) -> Chart:
    """A Gaussian codebook has no points to gather round, so what was sent is taken away and the target is zero."""
    truth, codebook, scenario = replay.truth, replay.observation.codebook, replay.setup.scenario
    gaussian, iterations = scenario.modulation == "gaussian", []
    sent = np.zeros((len(truth.active), scenario.sent_length), np.complex64)
    if gaussian:
        sent[truth.active] = codebook[truth.words].reshape(-1, scenario.sent_length)
    for estimate in replay.estimates:
        linear, precision = estimate.evidence or (estimate.symbols, estimate.symbols.real)
        shown = estimate.activity.detected[estimate.users] & precision.all(axis=1)
        users = estimate.users[shown]
        equalised = linear[shown] / precision[shown] - sent[users]
        iterations.append(Equalised(users, equalised, _decoded(truth, estimate)[users]))
    return symbols_chart(iterations, np.zeros(1, complex) if gaussian else np.unique(codebook))


BELIEFS = View(
    "beliefs",
    "Activity belief by iteration",
    "Each line is one device, and shows what the threshold is applied to. For BiGAMP and AMP it is the probability φ, "
    "from the prior ε, and the other two estimate a power. Raising the threshold trades false alarms for misses.",
    _beliefs,
)
STAIRCASE = View(
    "state-evolution",
    "State evolution",
    "Better symbols give better channels, and better channels better symbols. Each curve is what one half of BiGAMP "
    "makes of the other's errors, measured on this block in runs of their own. The staircase is the receiver, from "
    "the top right, two iterations to a step. It stalls where the tunnel shuts. Only the codebook passes the floor.",
    _staircase,
    _transfer_curves,
)
RESIDUAL = View(
    "residual",
    "Residual τ by iteration",
    "What BiGAMP leaves unexplained, beside the undamped state evolution and Theorem 1's convergence condition. "
    "A small residual does not prove that the channels are right.",
    _residual,
)
USERS = View(
    "users",
    "What became of each device",
    "Each stands at the true error of its channel estimate, over β. A false alarm stands at the power given to it.",
    _users,
)
SYMBOLS = View(
    "symbols",
    "Equalised symbols",
    "The detected devices' symbols as the decision sees them. With the Gaussian codebook, the symbols that were "
    "sent are subtracted.",
    _symbols,
)
