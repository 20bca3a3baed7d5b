"""Our receiver for an imperfect world. Of the observation it reads only the signals, the pilots and the packet format.

It is the loop of `hybrid`, with a model that it learns: each user's power and phase drift, and the noise. Strong users
are decoded first. Their packets then serve as pilots, which pins their drifts well enough to take them out of the way.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grantfree import stages
from grantfree.base.arrays import Complexes, Mask
from grantfree.inference.covariance import learn_powers
from grantfree.inference.drift import drift_corrections, likeliest_drifts, turns
from grantfree.model import Activity
from grantfree.phy.signals import power
from grantfree.stages import DataAidedFit, SoftSymbols
from grantfree.systems.coded_mimo.block import Estimate, Observation
from grantfree.systems.coded_mimo.chains import everyones
from grantfree.systems.coded_mimo.loops import without
from grantfree.systems.coded_mimo.packets import Packets
from grantfree.systems.coded_mimo.settings import Robust
from grantfree.systems.coded_mimo.symbols import Symbols, no_surer_than_they_look, with_pilots

_SWEEPS = 12
_FRESH_START = 2  # rounds without a new packet
_CERTAIN = 10  # times the threshold: scores end there
_LEAST_SPREAD, _NOTICEABLE = 1e-3, 0.05  # turns
_TINY = 1e-12
_HOPELESS = 4.0  # one over an SINR that no code here can decode


def robust(block: Observation, settings: Robust) -> Iterator[Estimate]:
    packets, symbols, cell = block.format.none_decoded(block.users), Symbols.unknown(block), LearntCell(block, settings)
    fruitless = 0
    for _ in range(settings.robust_rounds):
        activity = cell.activity
        detected, pending = activity.detected, activity.detected & ~packets.accepted
        channels, equalised = cell.hear(symbols, pending)
        seen = no_surer_than_they_look(equalised, pending[detected])
        llrs = block.format.constellation.demodulate(*seen, packets.feedback[pending])
        packets = block.format.decode(llrs, pending, packets)
        whole = everyones(block, detected, channels)
        copies = _reject_copies(packets, whole)
        symbols.learn(pending, seen, packets.feedback[pending])
        symbols.fix(pending & packets.accepted, packets)
        symbols.forget(copies)
        yield Estimate(activity=activity, channels=whole, packets=packets, equalised=equalised.mean)
        fruitless = 0 if packets.accepted[pending].any() else fruitless + 1
        if (fruitless and (seen.variance > _HOPELESS).all()) or fruitless >= settings.robust_patience:
            return
        if not fruitless:
            cell.learn_from(symbols, packets.accepted, copies)
        elif fruitless == _FRESH_START and cell.drifting:  # a wrong drift confirms itself through the soft symbols
            symbols.forget(pending)
            cell.drifts[pending] = 0


def hear_given(block: Observation, settings: Robust, packets: Packets) -> tuple[Mask, Complexes]:
    """All but the decoder, for its transfer curve: who is detected and their symbols, given the accepted `packets`."""
    symbols, cell, known = Symbols.unknown(block), LearntCell(block, settings), packets.accepted
    if known.any():
        cell.hear(symbols, cell.activity.detected)  # a first guess of the drifts
        symbols.fix(known, packets)
        cell.learn_from(symbols, known, np.zeros_like(known))
    detected = cell.activity.detected
    return detected, cell.hear(symbols, detected & ~known)[1].mean


class LearntCell:
    """Everyone's power and drift, and the noise, as far as the block has shown them."""

    def __init__(self, block: Observation, settings: Robust) -> None:
        self._block, self._settings, self._first = block, settings, len(block.received_pilots)
        self._received = np.vstack([block.received_pilots, block.received_data])
        self._time = (np.arange(len(self._received)) + 0.5) / len(self._received) - 0.5
        self.drifts, self.spread = np.zeros(block.users), settings.widest_drift / 2
        self.powers, self.noise, self._scores = learn_powers(block.received_pilots, block.pilots, _SWEEPS)

    @property
    def activity(self) -> Activity:
        threshold = self._settings.significance
        scores = np.minimum(self._scores, _CERTAIN * threshold)
        return Activity(scores**4 / (scores**4 + threshold**4), scores, threshold)

    @property
    def drifting(self) -> bool:
        return bool(self.spread > _NOTICEABLE)

    def hear(self, symbols: Symbols, pending: Mask) -> tuple[Complexes, SoftSymbols]:
        """The detected users' channels, and their symbols with the drift taken out. It tracks the `pending` users."""
        users, data = self.activity.detected, slice(self._first, None)
        sent, turned = self._sent(symbols, users)
        fit, known = self._fit(sent, users), SoftSymbols(sent.mean[:, data], sent.variance[:, data])
        noise = self._noise(users) + float(fit.variance @ known.variance.mean(axis=1) + fit.misfit[data].mean())
        seen = stages.mmse(fit.residual[data] + known.mean.T @ fit.channels, fit.channels, noise, known)
        seen = SoftSymbols(seen.mean * turned[:, data].conj(), seen.variance)
        if self.spread and (rows := pending[users]).any():
            # A channel's phase is right at the centre of the symbols that it was learnt from.
            taught = power(sent.mean[rows]) / (noise + self.powers[users] @ sent.variance)
            time = self._time[data] - (taught @ self._time / taught.sum(axis=1))[:, None]
            mean, variance = no_surer_than_they_look(seen, rows)
            prior = -self.drifts[pending], self.spread, self._settings.widest_drift
            more = likeliest_drifts(mean, variance[:, 0], time, self._block.format.constellation, *prior)
            self.drifts[pending] += more
            seen.mean[rows] *= turns(-more, time)
        return fit.channels, seen

    def learn_from(self, symbols: Symbols, decoded: Mask, idle: Mask) -> None:
        """Refine the drifts with the `decoded` packets as pilots, and then look for the other users again."""
        users, others = (self.activity.detected & ~idle) | decoded, ~decoded
        self.powers[idle] = 0
        self.powers[decoded] = np.maximum(self.powers[decoded], self.noise / self._first)
        if self.spread:
            self._refine_drifts(symbols, users, decoded)
        sent, _ = self._sent(symbols, users)
        fit = self._fit(sent, users, slice(self._first, None))
        self.powers[decoded] = (power(fit.channels).mean(axis=1) + fit.variance)[decoded[users]]
        self._scores[decoded] = np.inf
        if others.any():
            turned = self._block.pilots * turns(self.drifts, self._time[: self._first])
            assumed = self._noise(users) + self.powers[users] @ sent.variance[:, self._first :] + fit.misfit
            measured = float(power(fit.residual).mean()) + _TINY
            # The fit's errors are as much smaller than it thinks as its residual is.
            fit = replace(fit, covariance=fit.covariance * measured / assumed.mean() / min(self.noise, measured))
            left, pilots = without(self._block.received_pilots, turned, decoded, fit, decoded[users])
            self.powers[others], self.noise, self._scores[others] = learn_powers(left, pilots, _SWEEPS)
        self.drifts[~self.activity.detected] = 0

    def _refine_drifts(self, symbols: Symbols, users: Mask, decoded: Mask) -> None:
        sent, _ = self._sent(symbols, users)
        fit, weights = self._fit(sent, users), 1 / (self._noise(users) + self.powers[users] @ sent.variance)
        residual, wide = self._received - sent.mean.T @ fit.channels, self._settings.widest_drift / 2
        self.drifts[users] += drift_corrections(
            residual, sent.mean, fit.channels, fit.covariance, weights, self._time, self.drifts[users], wide
        )
        self.spread = max(
            np.sqrt((np.square(self.drifts[decoded]).sum() + wide**2 / 16) / decoded.sum()), _LEAST_SPREAD
        )

    def _sent(self, symbols: Symbols, users: Mask) -> tuple[SoftSymbols, Complexes]:
        """Pilots and data as they arrive, and the turns that the drifts have given them."""
        mean, variance = with_pilots(self._block.pilots[users], symbols.of(users))
        turned = turns(self.drifts[users], self._time)
        return SoftSymbols(mean * turned, variance), turned

    def _fit(self, sent: SoftSymbols, users: Mask, columns: slice = slice(None)) -> DataAidedFit:
        mean, variance = sent.mean[:, columns], sent.variance[:, columns]
        return stages.data_aided(self._received[columns], mean, variance, self.powers[users], noise=self._noise(users))

    def _noise(self, users: Mask) -> float:
        return self.noise + float(self.powers[~users].sum())


def _reject_copies(packets: Packets, channels: Complexes) -> Mask:
    """A false alarm that feeds on a strong user's drift has that user's packet, and a weak copy of its channel."""
    accepted, norms = np.flatnonzero(packets.accepted), np.linalg.norm(channels, axis=1)
    owners: dict[bytes, int] = {}
    copies = np.zeros_like(packets.accepted)
    for user in accepted[np.argsort(-norms[accepted])]:
        if (owner := owners.setdefault(packets.payloads[user].tobytes(), user)) != user:
            copies[user] = abs(np.vdot(channels[owner], channels[user])) > 0.5 * norms[owner] * norms[user]
    packets.accepted[copies] = False
    return copies
