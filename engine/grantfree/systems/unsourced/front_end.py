"""Which preambles were sent, and over what channels: Algorithm 2, or AMP in its place."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.base.errors import InputError
from grantfree.base.limits import WORKER_MEMORY
from grantfree.inference.amp import damp
from grantfree.inference.columns import residual_of, update_residual
from grantfree.inference.denoisers import denoise_rows
from grantfree.phy.signals import energy, power
from grantfree.systems.unsourced.codebooks import Codebook, matched_energies, row_energies
from grantfree.systems.unsourced.edges import DiagonalEdges, FullEdges
from grantfree.systems.unsourced.scenario import Scenario
from grantfree.systems.unsourced.settings import FrontEnd

MESSAGE_MEMORY = 300e6  # bytes
_EDGES: dict[str, type[DiagonalEdges | FullEdges]] = {"diagonal": DiagonalEdges, "full": FullEdges}
_PLAUSIBLE = -10.0  # log-odds
_SETTLED = 5e-3  # relative change of the residual's energy and of its variance
_MOVED = 0.05  # of the residual's energy, which moves log-odds by about √M / 3
_F = np.float32


@dataclass(frozen=True)
class Findings:
    """What the front end makes of the rows of a codebook."""

    history: Reals
    """The log-odds of each row after each iteration, [iterations, rows]."""
    rows: Ints
    """The plausible ones. The other fields are theirs, given that they were sent."""
    channels: Complexes
    errors: Reals

    def likeliest(self, threshold: float, most: int) -> "Findings":
        """Only the rows whose log-odds reach `threshold`, and at most `most` of them."""
        log_odds = self.history[-1, self.rows]
        kept = np.sort(np.argsort(-log_odds, kind="stable")[: min(np.count_nonzero(log_odds >= threshold), most)])
        return Findings(self.history, self.rows[kept], self.channels[kept], self.errors[kept])

    def energies(self, gain: float) -> Reals:
        """Eq. (14), as an unbiased estimate of |h|²/M in units of one user's mean."""
        shrinkage = np.maximum(1 - self.errors / gain, 1e-4)
        return (power(self.channels).mean(axis=1) / shrinkage - self.errors) / (shrinkage * gain)


def find_preambles(received: Complexes, codebook: Codebook, gain: float, prior: float, settings: FrontEnd) -> Findings:
    """Each row of `codebook` was sent with probability `prior`, over a channel of power `gain`."""
    return (_amp if settings.front_end == "amp" else _algorithm_2)(received, codebook, gain, prior, settings)


def check_memory(scenario: Scenario, settings: FrontEnd) -> None:
    """Refuse a front end whose messages do not fit."""
    preambles = 2**scenario.preamble_bits
    if settings.front_end == "amp":
        if not settings.shortcuts and preambles > (most := _most_followed(scenario.pilot_length, scenario.antennas)):
            raise InputError(f"Without shortcuts, amp must follow all {preambles} preambles, and only {most} fit.")
        return
    needed = min(preambles, 3 * scenario.active_users + 16) if settings.shortcuts else preambles
    size = needed * _EDGES[settings.front_end].bytes_a_preamble(scenario.pilot_length, scenario.antennas)
    if size > MESSAGE_MEMORY:
        raise InputError(
            f"front_end {settings.front_end} would need {size / 1e6:.0f} MB for the messages of {needed} preambles, "
            f"and the limit is {MESSAGE_MEMORY / 1e6:.0f} MB. Lower antennas or pilot_length, or choose amp."
        )


def evidence(linear: Complexes, precision: Reals, gain: float) -> Reals:
    """The log-likelihood ratio that a row was sent, from its correlation with the residual at every antenna."""
    return _evidence(row_energies(linear), linear.shape[1], precision, gain)


def screen(codebook: Codebook, weighted: Complexes, precision: Reals | float, gain: float) -> Reals:
    """The `evidence` of every row, from a residual that is `weighted` by its precision."""
    return _evidence(matched_energies(codebook, weighted), weighted.shape[1], precision, gain)


def _evidence(energies: Reals, antennas: int, precision: Reals | float, gain: float) -> Reals:
    return energies * gain / (1 + gain * precision) - antennas * np.log1p(gain * precision)


def _most_followed(length: int, antennas: int) -> int:
    """The rows that AMP has the memory for. Only a codebook that is not stored can have more."""
    return int(WORKER_MEMORY / 2 / (40 * (length + antennas)))


def _symbol_power(codebook: Codebook) -> float:
    return float(power(codebook[np.zeros(1, int)]).mean())


class _Watch:
    """Follows the residual, to save work once it hardly changes. Without the shortcuts it saves none."""

    def __init__(self, shortcuts: bool) -> None:
        self._shortcuts = shortcuts
        self._screened: Complexes | None = None
        self._levels = np.inf, np.inf

    def worth_screening(self, residual: Complexes) -> bool:
        """Whether the whole codebook should be correlated with it again, which is most of the front end's work."""
        last = self._screened
        if self._shortcuts and last is not None and energy(residual - last) < _MOVED * energy(residual):
            return False
        self._screened = residual.copy()
        return True

    def settled(self, measured: float, predicted: float) -> bool:
        before, self._levels = self._levels, (measured, predicted)
        return self._shortcuts and max(abs(before[0] / measured - 1), abs(before[1] / predicted - 1)) < _SETTLED


def _algorithm_2(received: Complexes, codebook: Codebook, gain: float, prior: float, settings: FrontEnd) -> Findings:
    """With the shortcuts, implausible preambles send no messages: together they are noise, whose power is measured.

    One matrix product screens them all, and hands a slot to any that has become plausible.
    """
    kind, prior_log_odds = _EDGES[settings.front_end], float(logit(prior))
    capacity = min(len(codebook), int(MESSAGE_MEMORY // kind.bytes_a_preamble(*received.shape)))
    edges, watch = kind(received, gain, capacity), _Watch(settings.shortcuts)
    plausible = _PLAUSIBLE if settings.shortcuts else -np.inf
    rows = slots = np.zeros(0, np.intp)
    strength = _symbol_power(codebook)
    history: list[Reals] = []
    for _ in range(settings.preamble_iterations):
        residual, variance = edges.add_up(codebook[rows], slots, afresh=True)
        measured = energy(residual) / residual.size
        if watch.worth_screening(residual):
            weights = 1 / (variance + max(measured - float(variance.mean()), 0))
            log_odds = prior_log_odds + screen(codebook, residual * weights[:, None], strength * weights.sum(), gain)
            log_odds[rows] = -np.inf
            joining = np.flatnonzero(log_odds > plausible)
            joining = joining[np.argsort(-log_odds[joining], kind="stable")[: capacity - len(rows)]]
            free = np.flatnonzero(np.bincount(slots, minlength=len(slots) + len(joining)) == 0)[: len(joining)]
            edges.start(free, prior)
            residual, variance = edges.add_up(codebook[joining], free, afresh=False)
            rows, slots = np.append(rows, joining), np.append(slots, free)
        others = max(measured - float(variance.mean()), 0) * settings.shortcuts
        verdicts = edges.exchange(codebook[rows], slots, others, prior_log_odds, settings.damping)
        channels, errors, log_odds[rows] = verdicts
        history.append(log_odds.copy())
        # Eq. (34) swings widely in the first iterations, so a good channel estimate is reason enough to stay.
        by_channel = prior_log_odds + evidence(channels / errors[:, None], 1 / errors - 1 / gain, gain)
        staying = np.maximum(by_channel, verdicts.log_odds) > plausible
        rows, slots = rows[staying], slots[staying]
        if watch.settled(measured, float(variance.mean()) + others):
            break
    return Findings(np.array(history), rows, channels[staying], errors[staying])


def _amp(received: Complexes, codebook: Codebook, gain: float, prior: float, settings: FrontEnd) -> Findings:
    """AMP in which all antennas vote together. It follows only the rows that the last screening found plausible."""
    residual, watch, prior_log_odds = residual_of(received), _Watch(settings.shortcuts), logit(prior)
    plausible = _PLAUSIBLE + min(prior_log_odds, 0) if settings.shortcuts else -np.inf
    gains, priors = np.full(len(codebook), gain), np.full(len(codebook), prior_log_odds)
    rows, damped = np.zeros(0, np.intp), np.zeros((0, received.shape[1]), np.complex64)
    product, wait_for, antennas = np.zeros_like(received), np.inf, received.shape[1]
    strength, most = _symbol_power(codebook), _most_followed(*received.shape)
    variance: Reals = np.full(len(received), prior * gain * strength * len(codebook), _F)
    history: list[Reals] = []
    for _ in range(settings.preamble_iterations):
        residual.product[:, :antennas] = product
        level = update_residual(residual, variance, variance, settings.damping if history else 1.0, True)
        scaled, weights = residual.scaled[:, :antennas].copy(), residual.precision[: len(received)]
        if level < wait_for and watch.worth_screening(scaled):
            log_odds = prior_log_odds + screen(codebook, scaled, strength * weights.sum(), gain)
            log_odds[rows] = history[-1][rows] if history else 0
            staying, joining = log_odds[rows] > plausible, log_odds > plausible
            joining[rows] = False
            if np.count_nonzero(joining) > (room := most - np.count_nonzero(staying)):
                joining[np.argsort(np.where(joining, -log_odds, np.inf))[room:]] = False
            # If no new row is even plausible, none will be until the residual has fallen well.
            wait_for = np.inf if joining.any() or not settings.shortcuts else level / 3
            rows = np.append(rows[staying], np.flatnonzero(joining))
            damped = np.vstack([damped[staying], np.zeros((np.count_nonzero(joining), damped.shape[1]), np.complex64)])
            pilots = codebook[rows]
            matched, strengths = pilots.conj(), power(pilots)
        precision = strengths @ weights
        linear: Complexes = matched @ scaled + precision[:, None] * damped
        belief = denoise_rows(linear, precision, gains, priors)
        damp(damped.view(_F), belief.mean.view(_F), settings.damping)
        product, variance = pilots.T @ belief.mean, belief.variance.astype(_F) @ strengths
        log_odds[rows] = belief.log_odds
        history.append(log_odds.copy())
        if watch.settled(energy(residual.received - residual.prediction), level):
            break
    errors = gain / (1 + gain * precision)
    return Findings(np.array(history), rows, errors[:, None] * linear, errors)
