"""Figure 4: the EXIT chart, and the two surfaces that it is a projection of."""

from dataclasses import replace
from functools import partial

import numpy as np
from contourpy import contour_generator

from grantfree.base.arrays import Reals
from grantfree.model import Axis, Chart, Line, Mark, Note, Points, Setup, View
from grantfree.model.transfer import information_axes, staircase, transfer_key, tunnel
from grantfree.systems.ofdm import transfer
from grantfree.systems.ofdm.block_transfer import transfer_curves
from grantfree.systems.ofdm.scenario import Scenario
from grantfree.systems.ofdm.transfer import BIT_INFORMATIONS, CHANNEL_INFORMATIONS, Trajectory
from grantfree.systems.ofdm.views import Replay, decoded

_MEAN = "mean of many blocks"
_LEVELS = {
    "demodulator": (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99),
    "estimator": (0.25, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7, 8, 9),
}


def _previous(values: Reals) -> Reals:
    """What each iteration starts from."""
    return np.append(0.0, values[:-1])


def _exit(replay: Replay) -> Chart:
    truth, axes = replay.truth, information_axes("demodulator")
    if why := _why_empty(replay):
        return Chart(*axes, (Note(0.05, 0.5, why),))
    path = transfer.trajectory([(truth, replay.estimates)])
    right, sent = int(decoded(truth, replay.estimates[-1]).sum()), int(truth.active.sum())
    key = transfer_key("demodulator", "decoder", converged=right == sent, outcome=f"{right} of {sent} decoded")
    return Chart(*axes, staircase(0, path.demodulator.tolist(), path.decoder.tolist()), key)


def _curves(replay: Replay) -> list[Mark]:
    return [] if _why_empty(replay) else tunnel(*transfer_curves(replay.setup, replay.observation, replay.truth))


def _why_empty(replay: Replay) -> str:
    if not replay.truth.active.any():
        return "Nobody is active in this block."
    return "" if replay.estimates[-1].llrs.any() else "This receiver exchanges no LLRs in this block."


def _mean_exit(replay: Replay) -> Chart:
    key = ("first", "── demodulator"), ("second", "── decoder"), ("trajectory", "this block"), ("muted", "○ mean")
    return replace(_exit(replay), key=key)


def _mean_curves(setup: Setup[Scenario]) -> list[Mark]:
    inputs, outputs = transfer.decoder_curve()
    marks: list[Mark] = [Line(outputs, inputs, ink="second", label="decoder")]
    if path := transfer.mean_trajectory(setup):
        x, y = np.r_[_previous(path.decoder), path.decoder], np.tile(path.demodulator, 2)
        marks += [
            Line(BIT_INFORMATIONS, transfer.detector_curve(setup), ink="first", label="estimator and demodulator"),
            Points(x, y, "circle", 10, hollow=True, ink="muted", label=_MEAN),
        ]
    return marks


def _inputs(stage: str, path: Trajectory) -> tuple[Reals, Reals]:
    """Where on its surface a stage works in each iteration. The estimator runs first, on the channels of the last."""
    return _previous(path.decoder), path.estimator if stage == "demodulator" else _previous(path.estimator)


def _walk(stage: str, replay: Replay) -> Chart:
    x, y = _inputs(stage, transfer.trajectory([(replay.truth, replay.estimates)]))
    since, top = np.arange(1, len(x) + 1), CHANNEL_INFORMATIONS[-1]
    return Chart(
        Axis("Information from the decoder (bits)", (-0.03, 1.03)),
        Axis("Information about the channel (bits)", (-0.03 * top, 1.05 * top)),
        (Line(x, y, 2.5, label="this block", since=since), Points(x, y, "circle", 6, label="this block", since=since)),
        (("first", f"bits out of the {stage}"), ("guide", "this block"), ("muted", "○ mean")),
    )


def _contours(stage: str, setup: Setup[Scenario]) -> list[Mark]:
    from scipy.interpolate import PchipInterpolator  # slow to import, and every start would wait for it

    if not (path := transfer.mean_trajectory(setup)):
        return []
    x, y = np.linspace(0, 1, 41), np.linspace(0, CHANNEL_INFORMATIONS[-1], 41)
    heights = PchipInterpolator(BIT_INFORMATIONS, getattr(transfer.surfaces(setup), stage), axis=1)(x)
    surface = contour_generator(x, y, PchipInterpolator(CHANNEL_INFORMATIONS, heights)(y))
    marks: list[Mark] = [Points(*_inputs(stage, path), "circle", 10, hollow=True, ink="muted", label=_MEAN)]
    for number, level in enumerate(_LEVELS[stage]):
        for line in map(np.asarray, surface.lines(level)):
            labelled = line[len(line) * (2 + number % 3) // 6]  # staggered, since contours crowd together
            marks.append(Line(line[:, 0], line[:, 1], 1.5, ink="first", label=f"{level:g} bits"))
            marks.append(Note(labelled[0], labelled[1], f"{level:g}", ink="first"))
    return marks


def _surface(stage: str, help: str) -> View:
    title = f"The {stage}'s transfer surface"
    return View(f"{stage}-surface", title, help, partial(_walk, stage), lambda replay: _contours(stage, replay.setup))


EXIT = View(
    "exit",
    "EXIT chart",
    "The curves are what each stage gives for what it is given, measured on this block. The staircase is what the "
    "receiver did: it climbs the shaded tunnel until the curves meet or the iterations run out. Users take turns, so "
    "the later ones already gain from the earlier, and a step can pass the demodulator's curve.",
    _exit,
    _curves,
)
MEAN_EXIT = View(
    "mean-exit",
    "Mean EXIT chart",
    "Figure 4's projection: the curves and the circles are means over many blocks, with the stages told who is active. "
    "One block's staircase strays from them with its fading.",
    _mean_exit,
    lambda replay: _mean_curves(replay.setup),
)
DEMODULATOR = _surface(
    "demodulator",
    "Contours of what the demodulator learns about each bit, given what it is told about the bits and the channels. "
    "Each bit of information about the channel halves its MSE.",
)
ESTIMATOR = _surface(
    "estimator",
    "Contours of what the channel estimator learns, given what it is told about the bits and the channels. Old "
    "channel estimates serve only to cancel other users, so with one user the contours are upright.",
)
