"""Pictures of one block. Users have no names, so a mark belongs to a first preamble."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy.special import expit

from grantfree import model
from grantfree.base.arrays import Mask
from grantfree.model import Activity, Axis, Chart, Line, Mark, Note, Points, View
from grantfree.model.chart import Marker
from grantfree.model.views import Equalised, Fates, belief_chart, exit_chart, symbols_chart, users_chart
from grantfree.phy.channel import power
from grantfree.phy.ldpc.decoder import LLR_LIMIT
from grantfree.systems.unsourced.block import Estimate, Observation, Truth, compare_lists
from grantfree.systems.unsourced.protocol import activity_prior
from grantfree.systems.unsourced.scenario import Scenario
from grantfree.systems.unsourced.stages import cancel
from grantfree.systems.unsourced.transfer import information, transfer_curves

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]

_MOST_STEPS = 12  # of the staircase, each of which takes a millisecond to measure


def _delivered(truth: Truth, estimate: Estimate) -> Mask:
    """The first preambles whose users' messages are all in the list."""
    users, delivered = truth.users, truth.active.copy()
    delivered[users.scheme.preambles(users.messages[~compare_lists(users.messages, estimate.messages)[0]])] = False
    return delivered


def _beliefs(replay: Replay) -> Chart:
    """The front end's iterations, which are all over before the first pass, and then the passes."""
    truth, hearing = replay.truth, replay.estimates[0].hearing
    before = [Activity(expit(log_odds), log_odds, 0.0) for log_odds in hearing.history] if hearing else []
    chart = belief_chart(
        truth.active,
        before + [estimate.activity for estimate in replay.estimates],
        prior=activity_prior(replay.observation.users, len(truth.active)),
        threshold=getattr(replay.setup.settings, "threshold", 0.5),
        decoded=[np.zeros_like(truth.active)] * len(before) + [_delivered(truth, each) for each in replay.estimates],
        label="Belief in each preamble",
    )
    marks = [replace(mark, since=np.maximum(np.asarray(mark.since) - len(before), 0)) for mark in chart.marks]
    if not before:
        return chart
    marks.append(Line([len(before) + 0.5] * 2, [0, 1], width=1, style="dotted", label="decoding starts"))
    return replace(chart, x=replace(chart.x, label="Front-end iterations, then decoding passes"), marks=tuple(marks))


def _exit(replay: Replay) -> Chart:
    users = replay.truth.users
    steps = [(number, step) for number, estimate in enumerate(replay.estimates, start=1) for step in estimate.steps]
    if len(steps) > _MOST_STEPS:  # the early steps are the tall ones
        later = np.linspace(_MOST_STEPS // 2, len(steps) - 1, _MOST_STEPS // 2).round().astype(int)
        steps = steps[: _MOST_STEPS // 2] + [steps[i] for i in later]
    detector, decoder = [], []
    for _, step in steps:
        sure = np.where(step.words, -LLR_LIMIT, LLR_LIMIT)  # what the checks would come to if they went on
        detector.append(information(users, step, step.llrs))
        decoder.append(information(users, step, np.where(step.decoded[:, None], sure, step.extrinsic)))
    chart = exit_chart(detector, decoder, stage="detector")
    if not steps:
        return replace(chart, marks=(Note(0.05, 0.5, "This receiver exchanges no LLRs."),), key=())
    since = np.repeat([number for number, _ in steps], 2)
    return replace(chart, marks=tuple(replace(mark, since=since) for mark in chart.marks))


def _collisions(replay: Replay) -> Chart:
    users, hearing = replay.truth.users, replay.estimates[0].hearing
    up = Axis("Channel energy, in users")
    if not hearing:
        return Chart(Axis("Round", (0, 1)), up, (Note(0.05, 0.5, "This receiver estimates no channels."),))
    count, first = len(replay.truth.active), users.scheme.preambles(users.messages)
    kinds: tuple[tuple[str, str, Marker], ...] = (
        ("muted", "alone", "circle"),
        ("bad", "collided", "square"),
        ("good", "resolved", "star"),
        ("warning", "nobody", "diamond"),
    )
    marks: list[Mark] = []
    earlier: dict[tuple[int, ...], tuple[float, float]] = {}
    for number, (found, sent) in enumerate(zip(hearing.rounds, users.rounds(hearing.feedback), strict=True)):
        senders = np.bincount(sent.preambles, minlength=count)[found.paths[:, -1]]
        shared_at_first = np.bincount(first, minlength=count)[found.paths[:, 0]] > 1
        x, y, whose = number + 0.6 * (found.paths[:, -1] / count - 0.5), found.energies, found.paths[:, 0]
        for path, here in zip(found.paths.tolist(), zip(x.tolist(), y.tolist(), strict=True), strict=True):
            if came_from := earlier.get(tuple(path[:-1])):
                marks.append(
                    Line([came_from[0], here[0]], [came_from[1], here[1]], width=1, label="called back", users=path[:1])
                )
            earlier[tuple(path)] = here
        groups = ((senders == 1) & ~shared_at_first, senders > 1, (senders == 1) & shared_at_first, senders == 0)
        for (ink, label, marker), members in zip(kinds, groups, strict=True):
            size = 8 if label == "alone" else 14
            marks.append(Points(x[members], y[members], marker, size, ink=ink, label=label, users=whose[members]))
    span = (-0.5, max(len(hearing.rounds), 2) - 0.5)
    if (threshold := getattr(replay.setup.settings, "collision_threshold", None)) is not None:
        marks += [Line(span, [threshold] * 2, width=1, dashed=True, label="threshold"), Note(span[0], threshold, "η")]
    return Chart(Axis("Round", span, whole=True), up, tuple(marks), tuple((ink, label) for ink, label, _ in kinds))


def _users(replay: Replay) -> Chart:
    truth, users = replay.truth, replay.truth.users
    sent = np.zeros(len(truth.active))
    np.add.at(sent, users.scheme.preambles(users.messages), power(users.fading).mean(axis=1))
    fates = [Fates(estimate.activity.detected, _delivered(truth, estimate), sent) for estimate in replay.estimates]
    return users_chart(truth.active, fates, level="Channel energy", candidate="First preamble")


def _symbols(replay: Replay) -> Chart:
    scheme, iterations = replay.observation.scheme, []
    for estimate in replay.estimates:
        if estimate.hearing:
            heard = estimate.steps[-1]
            beliefs = heard.llrs + heard.extrinsic
            seen = cancel(scheme, estimate.hearing.data, heard, beliefs) @ heard.channels.conj().T
            seen /= np.maximum(power(heard.channels).sum(axis=1), 1e-12)
            symbols = heard.symbols(scheme, beliefs) + np.take_along_axis(seen.T, heard.positions, axis=1)
            iterations.append(Equalised(heard.preambles, symbols, heard.decoded))
    return symbols_chart(iterations, scheme.constellation.points)


BELIEFS = View(
    "beliefs",
    "Belief in each preamble by iteration",
    "One line a preamble, through the front end and then the decoder's passes, with a star once the messages of all "
    "its users are in the list.",
    _beliefs,
)
EXIT = View(
    "exit",
    "EXIT chart",
    "The curves are what each stage gives for what it is given (the dashed one with true channels), and the staircase "
    "is what this block did, several iterations to a step.",
    _exit,
    lambda replay: transfer_curves(replay.setup),
)
COLLISIONS = View(
    "collisions",
    "The collision protocol, round by round",
    "A preamble above η is called back, and lines lead to the preambles that its users sent next.",
    _collisions,
)
USERS = View(
    "users",
    "What became of each preamble",
    "A preamble that two users share stands near 2, and counts as decoded once both messages are in the list.",
    _users,
)
SYMBOLS = View(
    "symbols",
    "Equalised symbols",
    "Each candidate's symbols after a matched filter, with the others cancelled as far as they are known.",
    _symbols,
)
