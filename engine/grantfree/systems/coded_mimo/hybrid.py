"""Our receiver: covariance detection and exact linear estimators, in a loop with the decoder.

AMP treats interference as white, which wastes antennas when users' powers differ by 40 dB. Linear MMSE does not, and
costs little at these sizes. A light load is decoded in the first round, and the second only confirms it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.inference.covariance import estimate_powers
from grantfree.inference.denoisers import QamDenoiser
from grantfree.model import Activity
from grantfree.phy.signals import power
from grantfree.systems.coded_mimo.block import Estimate, Observation
from grantfree.systems.coded_mimo.packets import Packets
from grantfree.systems.coded_mimo.settings import Hybrid

_SWEEPS = 15
_DAMPING = 0.7
_OWN_EVIDENCE = 0.4  # the weight of a symbol's own observation in what is fed back: all of it confirms its errors
_TINY = 1e-9


def hybrid(block: Observation, settings: Hybrid) -> Iterator[Estimate]:
    packets, symbols = block.format.none_decoded(block.users), _Symbols.unknown(block)
    shares, fruitless = _detect(block), 0
    for _ in range(settings.most_rounds):
        activity = Activity(shares, shares, settings.share_threshold)
        detected = activity.detected
        pending, noise = detected & ~packets.accepted, _noise(block, shares, detected)
        fit = _fit_channels(block, symbols, detected, noise, pilots=True)
        equalised, variance = _cancel_and_equalise(fit, symbols, detected, noise)
        heard = equalised[pending[detected]], variance[pending[detected], None]
        llrs = block.format.constellation.demodulate(*heard, packets.feedback[pending])
        packets = block.format.decode(llrs, pending, packets)
        symbols.learn(block, packets, pending, *heard)

        channels = np.zeros((block.users, fit.channels.shape[1]), np.complex64)
        channels[detected] = fit.channels
        yield Estimate(activity=activity, channels=channels, packets=packets, equalised=equalised)
        fruitless = 0 if packets.accepted[pending].any() else fruitless + 1
        if not pending.any() or fruitless >= settings.patience:
            return
        if not fruitless:
            shares = _detect_again(
                block, _fit_channels(block, symbols, detected, noise, pilots=False), detected, packets
            )


def equalise_given(block: Observation, settings: Hybrid, packets: Packets) -> tuple[Mask, Complexes]:
    """The estimator alone, for its transfer curve: who is detected and their symbols, given the accepted `packets`."""
    symbols, shares = _Symbols.unknown(block), np.maximum(_detect(block), packets.accepted)
    symbols.fix(block, packets, packets.accepted)
    detected = shares >= settings.share_threshold
    if packets.accepted.any():
        from_data = _fit_channels(block, symbols, detected, _noise(block, shares, detected), pilots=False)
        shares = _detect_again(block, from_data, detected, packets)
        detected = shares >= settings.share_threshold
    noise = _noise(block, shares, detected)
    fit = _fit_channels(block, symbols, detected, noise, pilots=True)
    return detected, _cancel_and_equalise(fit, symbols, detected, noise)[0]


def _detect(block: Observation) -> Reals:
    """Everyone's share of its known power."""
    return estimate_powers(block.received_pilots, block.pilots, block.gains, _SWEEPS) / block.gains


def _noise(block: Observation, shares: Reals, detected: Mask) -> float:
    return 1 + float(shares[~detected] @ block.gains[~detected])


@dataclass(frozen=True)
class _Symbols:
    """What is believed of everyone's data symbols, [users, time]."""

    mean: Complexes
    variance: Reals

    @classmethod
    def unknown(cls, block: Observation) -> "_Symbols":
        shape = block.users, len(block.received_data)
        return cls(np.zeros(shape, np.complex64), np.ones(shape, np.float32))

    def learn(self, block: Observation, packets: Packets, users: Mask, equalised: Complexes, noise: Reals) -> None:
        """From the decoder's feedback. A packet that has passed is known exactly."""
        precision = np.repeat(_OWN_EVIDENCE / noise, equalised.shape[1], axis=1)
        mean, variance = QamDenoiser(block.format.constellation, packets.feedback[users])(
            equalised * precision, precision
        )
        self.mean[users] += _DAMPING * (mean - self.mean[users])
        self.variance[users] += _DAMPING * (variance - self.variance[users])
        self.fix(block, packets, users & packets.accepted)

    def fix(self, block: Observation, packets: Packets, passed: Mask) -> None:
        self.mean[passed] = block.format.constellation.modulate(block.format.encode(packets.payloads[passed]))
        self.variance[passed] = 0


@dataclass(frozen=True)
class _Fit:
    channels: Complexes
    """[detected, antennas]."""
    error: Complexes
    """Their covariance at one antenna, [detected, detected]."""
    residual: Complexes
    """Of each data column, had the channels been fitted without that column, [time, antennas]."""
    misfit: float
    """The power that channel errors add to it."""


def _fit_channels(block: Observation, symbols: _Symbols, users: Mask, noise: float, *, pilots: bool) -> _Fit:
    """Linear MMSE, with soft symbols as training. A column counts for less while its symbols are unsure."""
    gains, first = block.gains[users], len(block.received_pilots) * pilots
    training = np.hstack([block.pilots[users, :first], symbols.mean[users]]).astype(np.complex128)
    received = np.vstack([block.received_pilots[:first], block.received_data])
    column_noise = noise + np.r_[np.zeros(first), gains @ symbols.variance[users]]
    matched = training.conj() / column_noise
    error = np.linalg.inv(matched @ training.T + np.diag(1 / gains))
    weights = error @ matched
    channels = weights @ received
    # A column has pulled the fit towards itself by its leverage. Taking that out keeps the LLRs extrinsic.
    leverage = np.clip((training * weights).real.sum(axis=0)[first:], 0, 1 - _TINY)
    residual = (received[first:] - training[:, first:].T @ channels) / (1 - leverage[:, None])
    return _Fit(channels, error, residual, float(np.mean(column_noise[first:] * leverage / (1 - leverage))))


def _cancel_and_equalise(fit: _Fit, symbols: _Symbols, users: Mask, noise: float) -> tuple[Complexes, Reals]:
    """Soft cancellation, and an MMSE filter against what is still unsure. Unbiased symbols, and each user's noise."""
    channels, unsure = fit.channels, symbols.variance[users].mean(axis=1, dtype=float)
    white = noise + max(fit.error.diagonal().real @ unsure, 0) + fit.misfit
    (count, antennas), matched = channels.shape, channels.conj()
    if count < antennas:  # the same filter, from the smaller matrix
        filters = np.linalg.solve(matched @ channels.T * unsure + white * np.eye(count), matched)
    else:
        filters = matched @ np.linalg.inv((channels.T * unsure) @ matched + white * np.eye(antennas))
    gain = np.maximum((filters * channels).real.sum(axis=1), _TINY)
    equalised = symbols.mean[users] + filters @ fit.residual.T / gain[:, None]
    variance = np.maximum(1 / gain - unsure, power(equalised).mean(axis=1) - 1)  # never surer than the symbols look
    return equalised.astype(np.complex64), np.maximum(variance, _TINY).astype(np.float32)


def _detect_again(block: Observation, from_data: _Fit, detected: Mask, packets: Packets) -> Reals:
    """Everyone's share of its known power, once the decoded users have been taken out of the pilots.

    Their channels come from the data alone. Fitted to the pilots too, they would swallow a user who is still hidden.
    """
    known, others = packets.accepted[detected], ~packets.accepted
    pilots = block.pilots[packets.accepted].astype(np.complex128)
    left = block.received_pilots - pilots.T @ from_data.channels[known]
    levels, axes = np.linalg.eigh(pilots.T @ from_data.error[np.ix_(known, known)] @ pilots.conj())
    whiten = axes.conj().T / np.sqrt(1 + np.maximum(levels, 0))[:, None]
    shares = np.ones(block.users)
    shares[others] = estimate_powers(whiten @ left, block.pilots[others] @ whiten.T, block.gains[others], _SWEEPS)
    shares[others] /= block.gains[others]
    return shares
