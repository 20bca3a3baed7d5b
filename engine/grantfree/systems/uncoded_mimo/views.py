"""Pictures of one block."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from grantfree import model
from grantfree.base.arrays import Reals
from grantfree.model import Axis, Chart, Line, Mark, Note, Points, Setup, View
from grantfree.model.views import belief_chart, staircase
from grantfree.phy.channel import energy, power
from grantfree.systems.uncoded_mimo.block import Estimate, Observation, Truth
from grantfree.systems.uncoded_mimo.scenario import Scenario
from grantfree.systems.uncoded_mimo.settings import Amp, Bigamp
from grantfree.systems.uncoded_mimo.theory import (
    WITH_CODEBOOK,
    Evolution,
    codebook_error,
    gaussian_error,
    unseen_share,
)

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]
_MSE_RANGE = (1e-4, 2.0)
_MOST_VERTICES = 4000


def _beliefs(replay: Replay) -> Chart:
    prior, activities = replay.observation.activity_prior[0], [estimate.activity for estimate in replay.estimates]
    threshold = float(np.mean(activities[-1].threshold))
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


def _staircase(replay: Replay) -> Chart:
    truth, marks = replay.truth, list[Mark]()
    if count := len(truth.words):
        sent = replay.observation.codebook[truth.words].reshape(count, -1)
        channels = [energy(each.rows(each.channels, truth.active) - truth.channels) for each in replay.estimates]
        symbols = [energy(each.rows(each.symbols, truth.active) - sent) for each in replay.estimates]
        ups, acrosses = np.divide(channels, truth.gain * truth.channels.size), np.divide(symbols, sent.size)
        marks += staircase(1.0, list(_in_range(ups)), list(_in_range(acrosses)))
    key = [("first", "channels in theory"), ("second", "symbols in theory"), ("guide", "this block")]
    floor = float(unseen_share(count, replay.setup.scenario.pilot_length))
    if floor and replay.setup.scenario.fading == "independent":
        marks.append(Line(_MSE_RANGE, [floor] * 2, width=1.5, dashed=True, ink="bad", label="floor"))
        key.append(("bad", "floor (K − Lp)/K"))
    limits = (0.8 * _MSE_RANGE[0], 1.25 * _MSE_RANGE[1])
    return Chart(Axis("Symbol MSE", limits, log=True), Axis("Channel MSE", limits, log=True), tuple(marks), tuple(key))


def _transfer_curves(setup: Setup[Scenario]) -> list[Mark]:
    """The error at which each denoiser settles while the other's is held."""
    evolution, held = (
        _evolution(setup),
        np.concatenate([np.geomspace(_MSE_RANGE[0], 0.3, 30), np.linspace(0.35, 1, 14)]),
    )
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
    c1, c2 = published.convergence_constants(published.noise)
    sides = (
        ("L", published.length, "c₁K", c1 * published.active),
        ("M", published.antennas, "c₂K", c2 * published.active),
    )
    condition = ", ".join(f"{a} = {has} {'>' if has > needs else '≤'} {b} = {needs:.0f}" for a, has, b, needs in sides)
    return Chart(
        Axis("Iteration", (0, last), whole=True),
        Axis("τ over the noise (dB)"),
        (*marks, Line([0, last], [0, 0], width=1, ink="muted", label="noise"), Note(0.5, 0, condition)),
        (("guide", "this block"), ("first", "Theorem 1"), ("second", "with known pilots"), ("muted", "noise")),
    )


def _devices(replay: Replay) -> Chart:
    truth, marks = replay.truth, list[Mark]()
    kinds = (("good", "all words right"), ("third", "some wrong"), ("bad", "missed"))
    numbers, last = np.flatnonzero(truth.active), len(replay.estimates)
    stride = 1 + last * len(numbers) // _MOST_VERTICES
    shown = [*range(1, last, stride), last]
    for since, following in zip(shown, [*shown[1:], last + 1], strict=True):
        estimate = replay.estimates[since - 1]
        found = estimate.activity.detected[truth.active]
        right = (estimate.rows(estimate.words, truth.active) == truth.words).all(axis=1)
        mse = _in_range(
            power(estimate.rows(estimate.channels, truth.active) - truth.channels).mean(axis=1) / truth.gain
        )
        for (ink, label), who in zip(kinds, (found & right, found & ~right, ~found), strict=True):
            marker: model.chart.Marker = "circle" if ink == "good" else "diamond"
            marks.append(
                Points(numbers[who], mse[who], marker, 10, ink=ink, label=label, since=since, until=following - 1)
            )
    y_axis = Axis("Channel MSE", (0.8 * _MSE_RANGE[0], 1.25 * _MSE_RANGE[1]), log=True)
    return Chart(Axis("Device", (-1, len(truth.active)), whole=True), y_axis, tuple(marks), kinds)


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
    "The staircase is this block's true errors, from the top right. Without the codebook it cannot pass the floor.",
    _staircase,
    _transfer_curves,
)
RESIDUAL = View(
    "residual",
    "Residual τ by iteration",
    "What BiGAMP leaves unexplained, beside the undamped state evolution and Theorem 1's condition for reaching the "
    "noise. A small residual does not prove that the channels are right.",
    _residual,
)
DEVICES = View("devices", "What became of each device", "The active devices, at their true channel errors.", _devices)
