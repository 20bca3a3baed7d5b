"""Pictures of one block."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from grantfree import model
from grantfree.base.arrays import Mask, Reals
from grantfree.model import Axis, Chart, Line, Mark, Note, Setup, View
from grantfree.model.views import Equalised, Fates, belief_chart, staircase, symbols_chart, users_chart
from grantfree.phy.channel import power
from grantfree.systems.uncoded_mimo.block import Estimate, Observation, Truth
from grantfree.systems.uncoded_mimo.scenario import Scenario
from grantfree.systems.uncoded_mimo.settings import Amp, Bigamp, Shortlist
from grantfree.systems.uncoded_mimo.theory import (
    WITH_CODEBOOK,
    Evolution,
    codebook_error,
    gaussian_error,
    unseen_share,
)

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]
_MSE_RANGE = (1e-4, 2.0)


def _beliefs(replay: Replay) -> Chart:
    prior, activities = replay.observation.activity_prior[0], [estimate.activity for estimate in replay.estimates]
    threshold = float(np.mean(activities[-1].threshold))
    if isinstance(replay.setup.settings, Shortlist):  # each device has its own prior, and so its own threshold
        return belief_chart(replay.truth.active, activities, prior=prior, label="Activity belief φ")
    if isinstance(replay.setup.settings, Amp | Bigamp):
        threshold, label = float(expit(logit(prior) + threshold)), "Activity belief φ"
    else:
        label = "Estimated share of β"
    return belief_chart(replay.truth.active, activities, prior=prior, threshold=threshold, label=label)


def _evolution(setup: Setup[Scenario]) -> Evolution:
    knows_codebook = WITH_CODEBOOK in setup.receiver.theories
    return Evolution.of(setup.scenario, codebook_error(setup.scenario) if knows_codebook else gaussian_error)


def _in_range(mse: ArrayLike) -> Reals:
    return np.clip(mse, *_MSE_RANGE)


def _mse_axis(label: str) -> Axis:
    return Axis(label, (0.8 * _MSE_RANGE[0], 1.25 * _MSE_RANGE[1]), log=True)


def _channel_errors(truth: Truth, estimate: Estimate) -> Reals:
    """Each active device's MSE over β."""
    return power(estimate.rows(estimate.channels, truth.active) - truth.channels).mean(axis=1) / truth.gain


def _staircase(replay: Replay) -> Chart:
    truth, marks = replay.truth, list[Mark]()
    if count := len(truth.words):
        sent = replay.observation.codebook[truth.words].reshape(count, -1)
        channels = [_channel_errors(truth, each).mean() for each in replay.estimates]
        symbols = [power(each.rows(each.symbols, truth.active) - sent).mean() for each in replay.estimates]
        marks += staircase(1.0, list(_in_range(channels)), list(_in_range(symbols)))
    key = [("first", "channels in theory"), ("second", "symbols in theory"), ("guide", "this block")]
    floor = float(unseen_share(count, replay.setup.scenario.pilot_length))
    if floor and replay.setup.scenario.fading == "independent":
        marks.append(Line(_MSE_RANGE, [floor] * 2, width=1.5, dashed=True, ink="bad", label="floor"))
        key.append(("bad", "floor (K − Lp)/K"))
    return Chart(_mse_axis("Symbol MSE"), _mse_axis("Channel MSE"), tuple(marks), tuple(key))


def _transfer_curves(setup: Setup[Scenario]) -> list[Mark]:
    """The error at which each denoiser settles while the other's is held."""
    evolution = _evolution(setup)
    held = np.concatenate([np.geomspace(_MSE_RANGE[0], 0.3, 30), np.linspace(0.35, 1, 14)])
    channels, symbols = [], []
    for other in held:
        channel_mse = symbol_mse = 1.0
        for _ in range(100):
            channel_mse = gaussian_error(evolution.with_known_pilots(channel_mse, other).channel_noise)
            symbol_mse = evolution.symbol_error(evolution.with_known_pilots(other, symbol_mse).symbol_noise)
        channels.append(channel_mse)
        symbols.append(symbol_mse)
    return [
        Line(held, _in_range(channels), ink="first", label="channels in theory"),
        Line(_in_range(symbols), held, ink="second", label="symbols in theory"),
    ]


def _residual(replay: Replay) -> Chart:
    taus = [estimate.fit.residual for estimate in replay.estimates if estimate.fit]
    steps, evolution = np.arange(1, len(taus) + 1), _evolution(replay.setup)
    marks: list[Mark] = [Line(steps, 10 * np.log10(taus), width=2.5, label="this block", since=steps)] if taus else []
    published, last = Evolution.of(replay.setup.scenario), max(len(taus), 20)
    for ink, label, states in (
        ("first", "Theorem 1", published.states(published.as_published)),
        ("second", "with known pilots", evolution.states(evolution.with_known_pilots)),
    ):
        levels = [states[min(i, len(states) - 1)].tau / evolution.noise for i in range(last + 1)]
        marks.append(Line(np.arange(last + 1), 10 * np.log10(levels), dashed=True, ink=ink, label=label))
    highest = 10 * np.log10(max([published.tau(1, 1) / published.noise, *taus]))
    marks.append(Note(0.3 * last, 0.9 * highest, _convergence_condition(published)))
    marks.append(Line([0, last], [0, 0], width=1, ink="muted", label="noise"))
    key = (("guide", "this block"), ("first", "Theorem 1"), ("second", "with known pilots"), ("muted", "noise"))
    return Chart(Axis("Iteration", (0, last), whole=True), Axis("τ over the noise (dB)"), tuple(marks), key)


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
        errors = np.zeros(len(truth.active))
        errors[estimate.users] = power(estimate.channels).mean(axis=1) / truth.gain  # a false alarm is all error
        errors[truth.active] = _channel_errors(truth, estimate)
        fates.append(Fates(estimate.activity.detected, _decoded(truth, estimate), 10 * np.log10(_in_range(errors))))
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
    "One line a device. BiGAMP and AMP believe with a probability φ, and the other two estimate a power.",
    _beliefs,
)
STAIRCASE = View(
    "state-evolution",
    "State evolution",
    "Each curve is the error at which one denoiser settles, given the other's, and theory ends where they cross. "
    "The staircase is this block's true errors, from the top right. Only the codebook gets it through the floor.",
    _staircase,
    lambda replay: _transfer_curves(replay.setup),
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
    "The detected devices' symbols as the decision sees them. With the Gaussian codebook, less the symbols sent.",
    _symbols,
)
