"""Pictures of one block."""

from typing import TypeAlias

import numpy as np
from scipy.special import expit

from grantfree import model
from grantfree.base.arrays import Mask
from grantfree.model import Axis, Band, Chart, Line, Mark, View
from grantfree.model.beliefs import belief_chart
from grantfree.model.views import Equalised, Fates, symbols_chart, users_chart
from grantfree.phy.signals import power
from grantfree.systems.ofdm.block import Estimate, Observation, Truth
from grantfree.systems.ofdm.scenario import Scenario

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]

_MOST_VERTICES = 512
_STATISTICS = {"energy-detector": "Received energy", "correlation-detector": "Correlation R/σ"}


def decoded(truth: Truth, estimate: Estimate) -> Mask:
    return truth.active & estimate.activity.detected & (estimate.payloads == truth.payloads).all(axis=1)


def _beliefs(replay: Replay) -> Chart:
    activities = [estimate.activity for estimate in replay.estimates]
    log_odds = all(np.allclose(expit(activity.score), activity.belief) for activity in activities)
    return belief_chart(
        replay.truth.active,
        activities,
        quantity="P(active)" if log_odds else _STATISTICS.get(replay.setup.receiver.name, "Activity score"),
        prior=replay.observation.activity_prior if log_odds else None,
        decoded=[decoded(replay.truth, estimate) for estimate in replay.estimates],
    )


def _users(replay: Replay) -> Chart:
    truth, fates = replay.truth, []
    for estimate in replay.estimates:
        channels = np.where(truth.active[:, None, None], truth.channels, estimate.channels)
        level = 10 * np.log10(replay.observation.energies * power(channels).mean(axis=(1, 2)) + 1e-6)
        fates.append(Fates(estimate.activity.detected, decoded(truth, estimate), level))
    return users_chart(truth.active, fates, level="Received SNR (dB)")


def _symbols(replay: Replay) -> Chart:
    iterations = []
    for estimate in replay.estimates:
        users = np.flatnonzero(estimate.activity.detected & estimate.equalised.any(axis=1))
        iterations.append(Equalised(users, estimate.equalised[users], decoded(replay.truth, estimate)[users]))
    return symbols_chart(iterations, replay.observation.frame.points)


def _response(replay: Replay) -> Chart:
    truth, frame = replay.truth, replay.observation.frame
    user = int(truth.active.argmax())
    shown = np.arange(0, frame.subcarriers, -(-frame.subcarriers // _MOST_VERTICES))
    true = truth.channels[user, 0, shown].real * truth.active[user]
    marks: list[Mark] = [Line(shown, true, label="true", users=[user])]
    for step, estimate in enumerate(replay.estimates, start=1):
        mean = estimate.channels[user, 0, shown].real
        margin = 1.96 * np.sqrt(estimate.channel_variances[user, 0, shown] / 2)
        marks += [
            Band(shown, mean - margin, mean + margin, ink="first", since=step, until=step),
            Line(shown, mean, ink="first", label="estimated", since=step, until=step, users=[user]),
        ]
    reach = 1.25 * max(float(np.abs(true).max()), 1.2)
    return Chart(
        Axis("Subcarrier", (0, frame.subcarriers - 1), whole=True),
        Axis("Response at the first antenna (real part)", (-reach, reach)),
        tuple(marks),
        (("guide", "true" if truth.active[user] else "nobody is active"), ("first", "estimate, with its 95 % band")),
    )


BELIEFS = View(
    "beliefs",
    "Activity belief by iteration",
    "Each line is one user, whose belief moves during its own turn in each iteration. Those that end above the "
    "threshold are declared active, and a star shows where a packet first comes out right. A hard test has no "
    "probability to give, so it shows its statistic.",
    _beliefs,
)
USERS = View(
    "users", "What became of each user", "A false alarm stands at the power that was estimated for it.", _users
)
SYMBOLS = View("symbols", "Equalised symbols", "The detected users' symbols, as the demodulator sees them.", _symbols)
RESPONSE = View(
    "response",
    "Frequency response",
    "The first active user's channel, and the receiver's estimate. The band narrows as symbols join the pilots.",
    _response,
)
