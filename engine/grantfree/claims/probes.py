"""Measurements for claims that no metric covers. Each gives one block's numerator and denominator, as a metric does."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from grantfree.experiments.case import Case
from grantfree.inference.covariance import estimate_powers
from grantfree.model import Streams
from grantfree.model.metrics import Count
from grantfree.phy.signals import complex_normal, energy
from grantfree.statistics.intervals import Interval, Moments, mean_interval
from grantfree.systems.coded_mimo.stages import estimate_from_pilots

_NO_LIMIT = 4.0  # times the greatest gain: out of reach, and no higher, since the fit stops relative to it


def missed_by_covariance(case: Case, streams: Streams) -> Count:
    """The covariance fit in the setting of Marata, Ollila and Alves, "Activity Detection for Massive Random Access
    using Covariance-based Matching Pursuit", Figure 2. Only the sizes are the scenario's.

    Pilots are QPSK, gains are spread evenly from −15 to 0 dB over the noise, and the K largest powers are chosen.
    """
    scenario = case.setup().scenario
    users, count, length, antennas = scenario.users, scenario.active_users, scenario.pilot_length, scenario.antennas
    pilots = np.exp(0.5j * np.pi * (streams("pilots").integers(4, size=(users, length)) + 0.5))
    active = streams("activity order").choice(users, count, replace=False)
    gains = 10 ** streams("positions").uniform(-1.5, 0, (count, 1))
    channels = np.sqrt(gains) * complex_normal(streams("fading"), count, antennas)
    received = pilots[active].T @ channels + complex_normal(streams("pilot noise"), length, antennas)
    powers = estimate_powers(received, pilots, np.full(users, _NO_LIMIT), case.setup().settings.sweeps)
    return int(np.count_nonzero(~np.isin(active, np.argsort(-powers)[:count]))), count


def belief_error(case: Case, streams: Streams) -> Count:
    """How far a user's last belief is from its true activity, 0 or 1."""
    _, truth, estimates = _receive(case, streams)
    return float(np.abs(estimates[-1].activity.belief - truth.active).sum()), len(truth.active)


def inner_iterations(case: Case, streams: Streams) -> Count:
    """Those of one round of a `coded-mimo` receiver: Ts of SI-aided, or Tj of turbo, whose start is not counted."""
    block, _, estimates = _receive(case, streams)
    total = sum(len(each.activity.steps) + 1 for each in estimates)
    if case.receiver == "turbo":
        total -= len(estimate_from_pilots(block, block.activity_prior, case.setup().settings).steps) + 1
    return total, len(estimates)


def multiplications(case: Case, streams: Streams) -> Count:
    """Table II of Bian, Mao and Zhang at our iteration counts: those of one round, without the decoder."""
    scenario, (iterations, rounds) = case.setup().scenario, inner_iterations(case, streams)
    turbo, amp, equaliser = table_2(scenario)
    return (turbo * iterations if case.receiver == "turbo" else amp * iterations + equaliser * rounds), rounds


def table_2(scenario: Any) -> tuple[float, float, float]:
    """The complex multiplications of a BiG-AMP iteration, of an AMP iteration, and of equalising K users."""
    m, n, k = scenario.antennas, scenario.users, scenario.active_users
    pilots, data, points = scenario.pilot_length, scenario.data_length, len(scenario.packet_format.constellation.points)
    return (
        m * n * (9 * pilots + 13 * data + 15) / 4 + 1.5 * m * (pilots + data) + 0.75 * n * data * points,
        4 * m * n * pilots + 1.75 * m * n + 9.5 * n * pilots,
        2.5 * k**2 * m + 0.75 * m * k * data + 1.25 * k + 0.5 * k * data * points,
    )


def list_errors(case: Case, streams: Streams) -> Count:
    """Pe of `unsourced`. As a probe it has the interval of a mean, which allows for no failed block not yet seen."""
    _, truth, estimates = _receive(case, streams)
    return case.system.score(truth, estimates[-1])["error_rate"]


def excess_channel_error(case: Case, streams: Streams) -> Count:
    """That of `unsourced`, over linear MMSE's on the true preambles. It varies far less by block than the NMSE."""
    block, truth, estimates = _receive(case, streams)
    preambles = block.scheme.preambles(truth.users.messages)
    senders = (np.unique(preambles)[:, None] == preambles).astype(float)
    pilots, gains = block.scheme.codebook[np.unique(preambles)], block.scheme.symbol_power * senders.sum(axis=1)
    known = np.linalg.solve(pilots.conj() @ pilots.T + np.diag(1 / gains), pilots.conj() @ block.air.preambles())
    return case.system.score(truth, estimates[-1])["nmse_db"][0], energy(known - senders @ truth.users.channels)


def colliding_users(case: Case, streams: Streams) -> Count:
    """Those of `unsourced` who have sent the same preamble as some other user in every round."""
    _, truth, estimates = _receive(case, streams)
    rounds = truth.users.rounds(estimates[-1].hearing.feedback)
    paths = np.full((len(truth.users.messages), len(rounds)), -1)
    for number, (users, preambles) in enumerate(rounds):
        paths[users, number] = preambles
    sizes = np.unique(paths, axis=0, return_counts=True)[1]
    return int(sizes[sizes > 1].sum()), len(paths)


def _receive(case: Case, streams: Streams) -> tuple[Any, Any, Sequence[Any]]:
    setup = case.setup()
    block, truth = case.system.draw(setup.scenario, streams)
    return block, truth, list(setup.receiver.run(block, setup.settings))


PROBES: dict[str, Callable[[Case, Streams], Count]] = {
    each.__name__: each
    for each in (
        missed_by_covariance,
        belief_error,
        inner_iterations,
        multiplications,
        list_errors,
        excess_channel_error,
        colliding_users,
    )
}


def probe(name: str, case: Case, blocks: int) -> Interval:
    """It runs in this process, and is not stored."""
    e, t = np.array([PROBES[name](case, Streams(case.seed, index)) for index in range(blocks)], float).T
    return mean_interval(Moments(blocks, int(np.count_nonzero(e)), e.sum(), t.sum(), e @ e, e @ t, t @ t))
