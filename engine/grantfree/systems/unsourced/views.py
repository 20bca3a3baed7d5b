"""Pictures of one block. Users have no names, so a mark belongs to a first preamble."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy.special import expit

from grantfree import model
from grantfree.base.arrays import Ints, Mask
from grantfree.model import Activity, Axis, Band, Chart, Line, Mark, Note, Points, View
from grantfree.model.beliefs import belief_chart
from grantfree.model.chart import Marker
from grantfree.model.transfer import information_axes, staircase, transfer_key, tunnel
from grantfree.model.views import Equalised, Fates, symbols_chart, users_chart
from grantfree.phy.signals import power
from grantfree.systems.unsourced import soft_transfer
from grantfree.systems.unsourced.block import Estimate, Observation, Truth, compare_lists
from grantfree.systems.unsourced.protocol import activity_prior
from grantfree.systems.unsourced.scenario import Scenario
from grantfree.systems.unsourced.settings import Decoding, SoftSic
from grantfree.systems.unsourced.stages import cancel
from grantfree.systems.unsourced.transfer import trajectory, transfer_curves

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]

_MOST_PASSES = 5  # in the beliefs, where more would crowd out the front end
_FRONT_END_WIDTH = 0.6


def _delivered(truth: Truth, estimate: Estimate) -> Mask:
    """The first preambles whose users' messages are all in the list."""
    users, delivered = truth.users, truth.active.copy()
    delivered[users.scheme.preambles(users.messages[~compare_lists(users.messages, estimate.messages)[0]])] = False
    return delivered


def _beliefs(replay: Replay) -> Chart:
    """The front end's iterations, which are all over before the first pass, and then the passes."""
    truth, estimates, hearing = replay.truth, replay.estimates, replay.estimates[0].hearing
    if not hearing:
        return belief_chart(
            truth.active,
            [estimate.activity for estimate in estimates],
            quantity="Power, in users" if estimates[0].tree else "Activity score",
            decoded=[_delivered(truth, estimate) for estimate in estimates],
        )
    *steps, log_odds = hearing.history
    passes = np.unique(np.geomspace(len(estimates), 1, _MOST_PASSES).round().astype(int))
    shown = [estimates[number - 1] for number in passes]
    chart = belief_chart(
        truth.active,
        [Activity(expit(log_odds), log_odds, 0.0, steps=steps), *(estimate.activity for estimate in shown)],
        quantity="P(preamble was sent)",
        prior=activity_prior(replay.observation.users, len(truth.active)),
        decoded=[np.zeros_like(truth.active), *(_delivered(truth, estimate) for estimate in shown)],
    )
    return _widen_front_end(chart, passes)


def _widen_front_end(chart: Chart, passes: Ints) -> Chart:
    """The chart's first round is the front end, where the decision is made, and its others are these `passes`."""
    ends = np.r_[0, np.linspace(_FRONT_END_WIDTH, 0.97, len(passes) + 1)]
    numbers = np.r_[0, 0, passes]
    marks: list[Mark] = []
    for mark in chart.marks:
        if isinstance(mark, Line | Points | Band):
            x = np.interp(np.asarray(mark.x), np.arange(len(ends)), ends)
            marks.append(replace(mark, x=x, since=numbers[np.asarray(mark.since)]))
        else:
            marks.append(replace(mark, x=0.8) if isinstance(mark, Note) else mark)
    assert chart.y.limits
    border = Line([_FRONT_END_WIDTH] * 2, chart.y.limits, width=1, style="dotted", label="decoding starts")
    ticks = ((_FRONT_END_WIDTH / 2, "front end"), *zip(ends[2:].tolist(), map(str, passes), strict=True))
    along = Axis("Front-end iterations, then decoding passes", (-0.02, 1), ticks=ticks)
    return replace(chart, x=along, marks=(*marks, border))


def _exit(replay: Replay) -> Chart:
    users, hearing, axes = replay.truth.users, replay.estimates[0].hearing, information_axes("detector")
    if not hearing or not _exchanges_llrs(replay):
        why = "This receiver exchanges no LLRs." if len(users.words) else "Nobody is active in this block."
        return Chart(*axes, (Note(0.05, 0.5, why),))
    soft = _is_soft(replay)
    steps = soft_transfer.trajectory(users, replay.estimates) if soft else trajectory(users, hearing, replay.estimates)
    first_passes, last_passes, ups, acrosses = zip(*steps, strict=True)
    since = np.column_stack([first_passes, last_passes]).ravel()
    marks = tuple(replace(mark, since=since) for mark in staircase(0, ups, acrosses))
    if not isinstance(replay.setup.settings, Decoding | SoftSic):
        whose = "Soft SIC" if soft else "Joint"
        marks += (Note(0.1, 0.02, f"This receiver can pass these curves, which are {whose}'s."),)
    delivered = compare_lists(users.messages, replay.estimates[-1].messages)[0]
    outcome = f"{np.count_nonzero(delivered)} of {len(delivered)} messages decoded"
    return Chart(*axes, marks, transfer_key("detector", "decoder", converged=bool(delivered.all()), outcome=outcome))


def _curves(replay: Replay) -> list[Mark]:
    first = replay.estimates[0]
    if not first.hearing or not _exchanges_llrs(replay):
        return []
    if _is_soft(replay):
        list_size = getattr(replay.setup.settings, "list_size", SoftSic().list_size)
        return tunnel(
            *soft_transfer.transfer_curves(replay.observation, replay.truth.users, list_size, replay.setup.seed)
        )
    return tunnel(*transfer_curves(replay.setup, replay.truth.users, first.hearing, first.steps[0]))


def _is_soft(replay: Replay) -> bool:
    return isinstance(replay.setup.settings, SoftSic) or replay.setup.scenario.code == "polar"


def _exchanges_llrs(replay: Replay) -> bool:
    return bool(replay.truth.active.any()) and all(estimate.steps for estimate in replay.estimates)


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
    "Each line is one preamble, and those that the front end leaves above the threshold go to the decoder. A lower "
    "threshold would miss fewer, and admit more that nobody sent. A decoded message proves its preamble, and a star "
    "shows that the messages of all its users are in the list.",
    _beliefs,
)
EXIT = View(
    "exit",
    "EXIT chart",
    "The curves are what each stage gives for what it is given, measured on this block. The decoder feeds back whole "
    "messages, so its information is the share decoded. Each step of the staircase is one estimate of the channels: "
    "it climbs the shaded tunnel, and stops where the curves meet.",
    _exit,
    _curves,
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
