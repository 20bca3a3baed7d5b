"""Pictures of one frame."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.model import Activity, Axis, Chart, Line, Mark, Note, Points, View
from grantfree.model.beliefs import belief_chart
from grantfree.model.cell_view import cell_chart
from grantfree.model.transfer import staircase, transfer_key, tunnel
from grantfree.model.views import Equalised, Fates, symbols_chart, users_chart
from grantfree.phy.signals import power
from grantfree.systems.noma.block import Estimate, Truth, wrong_symbols
from grantfree.systems.noma.csce import reference_message, rigm_messages
from grantfree.systems.noma.messages import Gaussians
from grantfree.systems.noma.settings import Pursuit
from grantfree.systems.noma.transfer import Loop, Replay, Rounds, exchange_of

_TURNS = np.array([1, 1j, -1, -1j])
_CIRCLE = np.append(np.exp(2j * np.pi * np.linspace(0, 1, 25)), complex(np.nan, np.nan))
_NORMAL_QUANTILES = np.linspace(-3, 3, 31)
_MOST_PICTURES = 24
_DEPTH_DB = 20
_NEAR_NOISE_DB = 6


def _pictures(replay: Replay) -> Iterator[tuple[Gaussians, dict[str, Any]]]:
    """SMD's output at some iterations, the early ones and the last among them, and when each is on show."""
    count = len(replay.estimates)
    shown = np.arange(1, count + 1)
    if count > _MOST_PICTURES:
        early = _MOST_PICTURES // 2
        shown = np.append(shown[: early - 1], np.linspace(early, count, early + 1).round().astype(int))
    for since, after in zip(shown.tolist(), [*shown[1:].tolist(), count + 1], strict=True):
        if (observed := replay.estimates[since - 1].observed) is not None:
            yield observed, {"since": since, "until": after - 1}


def _why_empty(replay: Replay, x: float, y: float) -> tuple[Mark, ...]:
    if replay.estimates[-1].observed is None:
        return (Note(x, y, "This receiver passes no messages."),)
    return () if replay.truth.active.any() else (Note(x, y, "Nobody is active in this frame."),)


def _beliefs(replay: Replay) -> Chart:
    active, settings = replay.truth.active, replay.setup.settings
    activities = [estimate.activity for estimate in replay.estimates]
    along = "Round, with GAMP's iterations inside" if len(activities[0].steps) else "Iteration"
    if np.allclose(expit(activities[-1].score), activities[-1].belief):
        prior = replay.observation.users.activity
        return belief_chart(active, activities, quantity="Probability of activity", prior=prior, along=along)
    if isinstance(settings, Pursuit):
        return belief_chart(active, [_in_decibels(each, 10) for each in activities], quantity="Energy explained (dB)")
    if getattr(settings, "activity_rule", "") == "magnitude":
        activities = [_in_decibels(each, 20) for each in activities]
        return belief_chart(active, activities, quantity="|ĝ|² over the noise (dB)", along=along)
    return belief_chart(active, activities, quantity="Activity score", along=along)


def _in_decibels(activity: Activity, per_decade: int) -> Activity:
    """Fading spreads such scores over many decades. Those far below the threshold share one line."""
    least = np.min(activity.threshold) * 10 ** (-_DEPTH_DB / per_decade)

    def scaled(score: Reals | float) -> Reals:
        return per_decade * np.log10(np.maximum(score, least))

    fed_back = None if activity.side_information is None else scaled(activity.side_information)
    steps = [scaled(step) for step in activity.steps]
    score, threshold = scaled(activity.score), scaled(activity.threshold)
    return Activity(activity.belief, score, threshold, steps=steps, side_information=fed_back)


def _trajectory(replay: Replay) -> Chart:
    if empty := _why_empty(replay, -0.9, 0):
        return Chart(Axis(Loop.axes[0], (-1, 1)), Axis(Loop.axes[1], (-1, 1)), empty)
    exchange, active = exchange_of(replay), np.count_nonzero(replay.truth.active)
    start, levels, errors = exchange.path()
    since = np.minimum(np.arange(1, len(levels) + 1), len(replay.estimates))
    marks = staircase(start, levels.tolist(), errors.tolist(), since=since)
    decoded = np.count_nonzero(_decoded(replay.truth, replay.estimates[-1]))
    converged = levels[-1] < exchange.noise + _NEAR_NOISE_DB and 2 * decoded >= active
    key = transfer_key(*exchange.labels, converged=bool(converged), outcome=f"{decoded} of {active} decoded")
    return Chart(Axis(exchange.axes[0]), Axis(exchange.axes[1]), marks, key)


def _transfer_curves(replay: Replay) -> list[Mark]:
    if _why_empty(replay, 0, 0):
        return []
    exchange = exchange_of(replay)
    if isinstance(exchange, Rounds) and not replay.setup.scenario.as_analysed:
        start, levels, errors = exchange.path()
        return [Note(min(start, errors.min()), levels.max(), "No curves: the theory assumes an ideal world.")]
    smd, csce = exchange.curves()
    left, right = float(np.min(smd.x)), float(np.max(smd.x))
    return [
        *tunnel(smd, csce, falling=True),
        Line([left, right], [exchange.noise] * 2, width=1, dashed=True, label="noise alone"),
        Note(0.3 * left + 0.7 * right, exchange.noise, "noise alone"),
    ]


def _decoded(truth: Truth, estimate: Estimate) -> Mask:
    return truth.active & ~wrong_symbols(truth, estimate).any(axis=0)


def _fates(replay: Replay) -> list[Fates]:
    truth, fates = replay.truth, []
    for estimate in replay.estimates:
        level = 10 * np.log10(power(np.where(truth.active, truth.fading, estimate.channels)) + 1e-6)
        fates.append(Fates(estimate.activity.detected, _decoded(truth, estimate), level))
    return fates


def _users(replay: Replay) -> Chart:
    return users_chart(replay.truth.active, _fates(replay), level="Received SNR (dB)")


def _cell(replay: Replay) -> Chart:
    scenario = replay.setup.scenario
    places = scenario.places(replay.streams, scenario.users)
    return cell_chart(places, scenario.radius_m, replay.truth.active, _fates(replay))


def _symbols(replay: Replay) -> Chart:
    iterations = []
    for estimate in replay.estimates:
        users = np.flatnonzero(estimate.activity.detected & (power(estimate.channels) > 0))
        signals = estimate.observed.mean[1:] if estimate.observed else estimate.separated
        symbols = np.empty((0, 0), complex) if signals is None else (signals[:, users] / estimate.channels[users]).T
        iterations.append(Equalised(users, symbols, _decoded(replay.truth, estimate)[users]))
    return symbols_chart(iterations, replay.observation.users.points)


def _channel(replay: Replay) -> Chart:
    users, truth = replay.observation.users, replay.truth
    x, y = Axis("Re g / √β", (-1, 1)), Axis("Im g / √β", (-1, 1))
    if empty := _why_empty(replay, -1, 0):
        return Chart(x, y, empty)
    senders = np.flatnonzero(truth.active)
    user = senders[np.argsort(np.abs(truth.fading[senders]) ** 2 / users.gains[senders])[len(senders) // 3]]
    scale = float(users.gains[user]) ** -0.5

    def circles(centres: Complexes, variance: float, **style: Any) -> Line:
        outline = scale * (centres[:, None] + np.sqrt(variance) * _CIRCLE).ravel()
        return Line(outline.real, outline.imag, users=[user], **style)

    def points(at: Complexes, **style: Any) -> Points:
        return Points(scale * at.real.ravel(), scale * at.imag.ravel(), users=np.full(at.size, user), **style)

    marks: list[Mark] = []
    for everyone, when in _pictures(replay):
        observed = Gaussians(everyone.planes[:, :, [user]].copy())
        data, reference = rigm_messages(users, observed), reference_message(users, observed)
        components = data.mean[0, 0] * _TURNS
        components = components[np.argsort(np.abs(components - reference.mean[0, 0]))]
        for centres, variance, ink, label in (
            (components[1:], data.variance[0, 0], "first", "a rotation that the data allow"),
            (components[:1], data.variance[0, 0], "good", "the rotation that the reference picks"),
            (reference.mean[0], reference.variance[0, 0], "warning", "the reference slot alone"),
        ):
            marks.append(circles(centres, variance, ink=ink, label=label, **when))
            marks.append(points(centres, size=5, ink=ink, label=label, **when))
        marks.append(points(observed.mean[1:7] / users.points, size=3, ink="muted", label="r̂ / s", **when))
    marks.append(points(truth.fading[[user]], marker="cross", size=14, label=f"user {user}'s channel"))
    reach = max(1.0, 1.5 * scale * float(abs(truth.fading[user])))
    key = (
        ("muted", "slots"),
        ("first", "rotations"),
        ("warning", "reference"),
        ("good", "picked"),
        ("guide", "+ true"),
    )
    return Chart(Axis(x.label, (-reach, reach)), Axis(y.label, (-reach, reach)), tuple(marks), key, equal_scales=True)


def _quantiles(replay: Replay) -> Chart:
    users, truth = replay.observation.users, replay.truth
    signals, channels = truth.signals(users.points), truth.fading[truth.active]
    kinds = (("first", "into the detector: ĝ − g"), ("second", "into the estimator: r̂ − y"))
    empty = _why_empty(replay, -3, 2)
    marks = [Line([-3.5, 3.5], [-3.5, 3.5], width=1, dashed=True, label="Gaussian"), *empty]
    for observed, when in () if empty else _pictures(replay):
        guesses = rigm_messages(users, observed).mean[:, truth.active]
        turns = np.round(np.angle(channels * guesses.conj()) / (np.pi / 2)).astype(int)
        errors = (guesses * _TURNS[turns % 4] - channels, observed.mean - signals)
        for (ink, label), error in zip(kinds, errors, strict=True):
            parts = np.sort(np.append(error.real, error.imag))
            normal = ndtri((np.arange(len(parts)) + 0.5) / len(parts))
            ranks = np.unique(np.minimum(np.searchsorted(normal, _NORMAL_QUANTILES), len(parts) - 1))
            marks.append(Points(normal[ranks], parts[ranks] / (parts.std() or 1), size=6, ink=ink, label=label, **when))
    return Chart(Axis("Gaussian quantile", (-3.5, 3.5)), Axis("Error quantile (σ)", (-5, 5)), tuple(marks), kinds)


BELIEFS = View(
    "beliefs",
    "Activity belief by iteration",
    "Each line is one user, and shows what the threshold is applied to, which is usually the probability that it is "
    "active. Those who end above the threshold are declared active. Raising it trades false alarms for misses.",
    _beliefs,
)
EVOLUTION = View(
    "state-evolution",
    "State evolution",
    "Slot-wise multi-user detection separates the users in each slot. Combined signal and channel estimation "
    "joins each user's slots to estimate its signal anew. Each curve is what one step of a module does on this "
    "frame, measured on its own. The staircase is the receiver, from the top right: it reaches the noise if the "
    "tunnel is open. The nested schedule shows the paper's chart of whole rounds.",
    _trajectory,
    _transfer_curves,
)
USERS = View(
    "users",
    "What became of each user",
    "Each stands at its channel's power in this frame, and a false alarm at the power estimated for it. Those who are "
    "lost are mostly in a deep fade.",
    _users,
)
CELL = View(
    "cell",
    "The cell",
    "Each user where it stands, marked by what has become of it. With equal powers all stand on one circle: set the "
    "path loss to “cell” to spread them out, and the far users are lost first.",
    _cell,
)
SYMBOLS = View(
    "symbols",
    "Equalised symbols",
    "What is left of each detected user's data slots once the others are cancelled, over its channel estimate.",
    _symbols,
)
CHANNEL = View(
    "channel",
    "One user's channel belief",
    "The data slots fix a user's channel only up to a quarter turn, so their message has four equal components. The "
    "reference symbol picks one. Circles have a radius of one standard deviation. The user is a fairly weak one.",
    _channel,
)
QUANTILES = View(
    "quantiles",
    "Are the errors Gaussian?",
    "Q-Q plots of the errors in each module's input, which state evolution takes to be Gaussian. ĝ is the component "
    "nearest to the channel, for active users.",
    _quantiles,
)
