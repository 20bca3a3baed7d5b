"""Pictures of one block."""

import numpy as np

from grantfree.model import Chart, View
from grantfree.model.beliefs import belief_chart
from grantfree.model.cell_view import cell_chart
from grantfree.model.views import Equalised, Fates, symbols_chart, users_chart
from grantfree.phy.signals import power
from grantfree.systems.coded_mimo import exit_chart
from grantfree.systems.coded_mimo.block import decoded
from grantfree.systems.coded_mimo.exit_chart import Replay
from grantfree.systems.coded_mimo.settings import Covariance, Hybrid, Robust


def _beliefs(replay: Replay) -> Chart:
    activities = [estimate.activity for estimate in replay.estimates]
    quantity, prior = "Activity score", None
    settings = replay.setup.settings
    detector = getattr(settings, "detector", "covariance" if isinstance(settings, Covariance | Hybrid) else "")
    if isinstance(settings, Robust):
        quantity = "Power, in an idle user's standard deviations"
    elif detector in ("covariance", "lasso", "greedy"):
        quantity = "Share of its known power"
    elif any(each.side_information is not None or each.score.min() < 0 for each in activities):  # log-odds
        quantity, prior = "Activity probability", float(replay.observation.activity_prior[0])
    # A false alarm can pass its CRC with a copy of another user's packet, and turbo can lose a packet again.
    kept = decoded(replay.truth, replay.estimates[-1])
    stars = [decoded(replay.truth, estimate) & kept for estimate in replay.estimates]
    return belief_chart(replay.truth.active, activities, quantity=quantity, prior=prior, decoded=stars, along="Round")


def _users(replay: Replay) -> Chart:
    return users_chart(replay.truth.active, _fates(replay), level="Received SNR (dB)")


def _cell(replay: Replay) -> Chart:
    scenario = replay.setup.scenario
    places = scenario.places(replay.streams, scenario.users)
    return cell_chart(places, scenario.radius_m, replay.truth.active, _fates(replay))


def _fates(replay: Replay) -> list[Fates]:
    truth, fates = replay.truth, []
    for estimate in replay.estimates:
        channels = np.where(truth.active[:, None], truth.channels, estimate.channels)
        level = 10 * np.log10(power(channels).mean(axis=1) + 1e-6)
        fates.append(Fates(estimate.activity.detected, decoded(truth, estimate), level))
    return fates


def _symbols(replay: Replay) -> Chart:
    iterations = []
    for estimate in replay.estimates:
        users = np.flatnonzero(estimate.activity.detected)
        iterations.append(Equalised(users, estimate.equalised, decoded(replay.truth, estimate)[users]))
    return symbols_chart(iterations, replay.observation.format.constellation.points)


BELIEFS = View(
    "beliefs",
    "Who is active?",
    "Each line is one user's activity probability through AMP's iterations. A user is detected if it ends a round "
    "above the threshold θ. In each shaded strip the side information λ enters, as the next round's prior. A star is "
    "a packet being decoded. The covariance and hybrid receivers judge by a share of the user's power instead.",
    _beliefs,
)
EXIT = View(
    "exit",
    "EXIT chart",
    "Each curve is what one stage gives for what it is given, measured on this block by revealing its users one after "
    "another. The staircase is what the receiver did. It reaches the right edge if the shaded tunnel is open and "
    "there are enough rounds. SI-aided feeds back λ and not bits, so λ is its horizontal axis. An estimator that "
    "takes no feedback has a flat curve.",
    exit_chart.trajectory,
    exit_chart.curves,
)
USERS = View(
    "users", "What became of each user", "A false alarm stands at the power that was estimated for it.", _users
)
CELL = View(
    "cell",
    "The cell",
    "Each user stands at its distance from the base station. With equal path loss, all stand on one ring.",
    _cell,
)
SYMBOLS = View("symbols", "Equalised symbols", "The detected users' symbols, as the demodulator sees them.", _symbols)
