"""What the papers assume away: drifting oscillators, a coarse converter, and a receiver that is told wrong."""

from functools import cache

import numpy as np
from scipy.special import ndtr

from grantfree.base.arrays import Complexes, Ints, Reals
from grantfree.model import Parameters, Streams, integer, number
from grantfree.phy.signals import complex_normal, from_db, power

SECTION = "An imperfect world"


class Impairments(Parameters):
    """Each effect has a random stream of its own, and at its default leaves a block exactly as it is."""

    phase_drift = number(
        0,
        "Phase drift",
        "A carrier offset turns each user's phase steadily over the block, by a random amount up to this either way.",
        unit="turns",
        bounds=(0, 10),
        slider=(0, 0.5),
        step=0.01,
        section=SECTION,
    )
    adc_bits = integer(
        0,
        "Converter bits",
        "The bits for each of I and Q, after automatic gain control. 0 is an ideal converter.",
        bounds=(0, 16),
        slider=(0, 8),
        section=SECTION,
    )
    gain_error_db = number(
        0,
        "Gain error",
        "The standard deviation of the error in each user's mean received power, as the receiver is told it.",
        unit="dB",
        bounds=(0, 20),
        slider=(0, 10),
        step=0.5,
        section=SECTION,
    )
    noise_error_db = number(
        0,
        "Noise error",
        "The noise power that the receiver is told, over the real one.",
        unit="dB",
        bounds=(-20, 20),
        slider=(-10, 10),
        step=0.5,
        section=SECTION,
    )
    load_factor = number(
        1,
        "Load factor",
        "The number of active users that the receiver expects, over the real one.",
        bounds=(0.05, 20),
        slider=(0.25, 4),
        step=0.05,
        section=SECTION,
    )

    def drifted(self, signals: Complexes, users: Ints, streams: Streams, start: int = 0, length: int = 0) -> Complexes:
        """`signals` is [`users`, time]: the part from `start` on of a block of `length` samples, or all of it.

        Phases are measured from the middle of the block, which is therefore where a true channel is taken.
        """
        if not self.phase_drift:
            return signals
        turns = self.phase_drift * streams("carrier offsets").uniform(-1, 1, (users.max(initial=0) + 1, 1))[users]
        time = (start + 0.5 + np.arange(signals.shape[1])) / (length or signals.shape[1]) - 0.5
        return signals * np.exp(2j * np.pi * turns * time).astype(np.result_type(signals, np.complex64))

    def received(
        self, sent: tuple[Complexes, Complexes], channels: Complexes, users: Ints, streams: Streams
    ) -> tuple[Complexes, Complexes]:
        """Pilots and then data, [`users`, time], as they arrive over flat `channels` with noise: [time, antennas]."""
        split, length = sent[0].shape[1], sent[0].shape[1] + sent[1].shape[1]
        pilots, data = (
            self.drifted(symbols, users, streams, start, length).T @ channels
            + complex_normal(streams(f"{part} noise"), symbols.shape[1], channels.shape[1])
            for symbols, start, part in zip(sent, (0, split), ("pilot", "data"), strict=True)
        )
        both = self.converted(np.vstack([pilots, data]))
        return both[:split], both[split:]

    def converted(self, received: Complexes) -> Complexes:
        """What the converter gives, in the receiver's units."""
        return self.in_receiver_units(quantised(received, self.adc_bits) if self.adc_bits else received)

    def in_receiver_units(self, amplitudes: Complexes) -> Complexes:
        """A receiver scales all signals so that the noise that it is told has variance 1."""
        return amplitudes * from_db(-self.noise_error_db / 2) if self.noise_error_db else amplitudes

    def told_gains(self, gains: Reals, streams: Streams) -> Reals:
        if not (self.gain_error_db or self.noise_error_db):
            return gains
        errors_db = self.gain_error_db * streams("gain errors").standard_normal(len(gains)) - self.noise_error_db
        return gains * from_db(errors_db).astype(gains.dtype)

    def told_activity(self, probability: float) -> float:
        """However large the load factor, a receiver is not told for certain what is not."""
        return min(probability * self.load_factor, max(probability, 0.99))


def quantised(signal: Complexes, bits: int) -> Complexes:
    """By the uniform quantiser that suits a Gaussian signal of the same power best."""
    if not signal.any():
        return signal
    step, half = _best_step(bits) * float(np.sqrt(power(signal).mean() / 2)), 2 ** (bits - 1)
    real, imaginary = (np.clip(np.floor(part / step), -half, half - 1) + 0.5 for part in (signal.real, signal.imag))
    return (step * (real + 1j * imaginary)).astype(signal.dtype)


@cache
def _best_step(bits: int) -> float:
    """The step with the least mean squared error on a standard normal input."""
    from scipy.optimize import minimize_scalar  # slow to import, and most runs have an ideal converter

    def error(reach: float) -> float:
        step = reach / 2 ** (bits - 1)
        edges = np.r_[step * np.arange(2 ** (bits - 1)), np.inf]
        levels, density = edges[:-1] + step / 2, np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
        return 1 + 2 * float(levels @ (2 * np.diff(density) + levels * np.diff(ndtr(edges))))

    return float(minimize_scalar(error, bounds=(1, 7), method="bounded").x) / 2 ** (bits - 1)
