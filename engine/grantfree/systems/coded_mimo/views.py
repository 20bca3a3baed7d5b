"""Pictures of one block."""

from typing import TypeAlias

import numpy as np

from grantfree import model
from grantfree.model import Axis, Chart, Mark, Points, View
from grantfree.model.views import belief_chart, exit_chart
from grantfree.phy.channel import power
from grantfree.phy.information import mutual_information
from grantfree.systems.coded_mimo.block import Estimate, Observation, Truth
from grantfree.systems.coded_mimo.scenario import Scenario
from grantfree.systems.coded_mimo.transfer import transfer_curves

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]
_MOST_SYMBOLS = 1200


def _beliefs(replay: Replay) -> Chart:
    return belief_chart(
        replay.truth.active,
        [estimate.activity for estimate in replay.estimates],
        prior=replay.observation.activity_prior[0],
        threshold=getattr(replay.setup.settings, "threshold", None),
        decoded=[estimate.packets.accepted for estimate in replay.estimates],
    )


def _exit(replay: Replay) -> Chart:
    active, words = replay.truth.active, replay.truth.words
    return exit_chart(
        [mutual_information(estimate.packets.llrs[active], words) for estimate in replay.estimates],
        [mutual_information(estimate.packets.feedback[active], words) for estimate in replay.estimates],
    )


def _users(replay: Replay) -> Chart:
    truth, marks = replay.truth, list[Mark]()
    kinds = (("good", "decoded"), ("third", "not decoded"), ("bad", "missed"), ("warning", "false alarm"))
    for iteration, estimate in enumerate(replay.estimates, start=1):
        detected, right = estimate.activity.detected, estimate.packets.accepted.copy()
        right[truth.active] &= (estimate.packets.payloads[truth.active] == truth.payloads).all(axis=1)
        channels = np.where(truth.active[:, None], truth.channels, estimate.channels)
        level = 10 * np.log10(power(channels).mean(axis=1) + 1e-6)
        found = truth.active & detected
        groups = (found & right, found & ~right, truth.active & ~detected, ~truth.active & detected)
        for (ink, label), users in zip(kinds, groups, strict=True):
            marker = "circle" if ink == "good" else "diamond"
            when = {"since": iteration, "until": iteration}
            marks.append(Points(np.flatnonzero(users), level[users], marker, 11, ink=ink, label=label, **when))  # type: ignore[arg-type]
    users_axis = Axis("User", (-1, len(truth.active)), whole=True)
    return Chart(users_axis, Axis("Received power over noise (dB)"), tuple(marks), kinds)


def _symbols(replay: Replay) -> Chart:
    marks = list[Mark]()
    for iteration, estimate in enumerate(replay.estimates, start=1):
        accepted = estimate.packets.accepted[estimate.activity.detected]
        symbols = estimate.equalised[:, : -(-_MOST_SYMBOLS // max(len(accepted), 1))]
        for ink, users in (("good", accepted), ("third", ~accepted)):
            shown = symbols[users].ravel()
            marks.append(Points(shown.real, shown.imag, size=4, ink=ink, opacity=0.5, since=iteration, until=iteration))
    points = replay.observation.format.constellation.points
    return Chart(
        Axis("In phase", (-3, 3)),
        Axis("Quadrature", (-2, 2)),
        (*marks, Points(points.real, points.imag, "cross", 14)),
        (("good", "decoded users"), ("third", "the others")),
    )


BELIEFS = View(
    "beliefs",
    "Activity belief λ by iteration",
    "One line a user. λ is the side information that the next round takes as its prior. It moves towards the "
    "round's activity probability, which is what θ is compared with. A star is a packet passing its CRC.",
    _beliefs,
)
EXIT = View(
    "exit",
    "EXIT chart",
    "The curves are what each stage gives for what it is given, on average. The staircase is what this block did. "
    "An estimator that takes no bit priors has a flat curve.",
    _exit,
    transfer_curves,
)
USERS = View(
    "users", "What became of each user", "A false alarm stands at the power that was estimated for it.", _users
)
SYMBOLS = View("symbols", "Equalised symbols", "The detected users' symbols, as the demodulator sees them.", _symbols)
