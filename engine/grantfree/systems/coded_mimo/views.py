"""Pictures of one block."""

from typing import TypeAlias

import numpy as np

from grantfree import model
from grantfree.base.arrays import Mask
from grantfree.model import Chart, View
from grantfree.model.views import Equalised, Fates, belief_chart, exit_chart, symbols_chart, users_chart
from grantfree.phy.channel import power
from grantfree.phy.information import mutual_information
from grantfree.systems.coded_mimo.block import Estimate, Observation, Truth
from grantfree.systems.coded_mimo.scenario import Scenario
from grantfree.systems.coded_mimo.transfer import transfer_curves

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]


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


def _decoded(truth: Truth, estimate: Estimate) -> Mask:
    right = np.zeros_like(truth.active)
    right[truth.active] = (estimate.packets.payloads[truth.active] == truth.payloads).all(axis=1)
    return right & estimate.packets.accepted


def _users(replay: Replay) -> Chart:
    truth, fates = replay.truth, []
    for estimate in replay.estimates:
        channels = np.where(truth.active[:, None], truth.channels, estimate.channels)
        level = 10 * np.log10(power(channels).mean(axis=1) + 1e-6)
        fates.append(Fates(estimate.activity.detected, _decoded(truth, estimate), level))
    return users_chart(truth.active, fates, level="Received SNR (dB)")


def _symbols(replay: Replay) -> Chart:
    iterations = []
    for estimate in replay.estimates:
        users = np.flatnonzero(estimate.activity.detected)
        iterations.append(Equalised(users, estimate.equalised, _decoded(replay.truth, estimate)[users]))
    return symbols_chart(iterations, replay.observation.format.constellation.points)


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
    lambda replay: transfer_curves(replay.setup),
)
USERS = View(
    "users", "What became of each user", "A false alarm stands at the power that was estimated for it.", _users
)
SYMBOLS = View("symbols", "Equalised symbols", "The detected users' symbols, as the demodulator sees them.", _symbols)
