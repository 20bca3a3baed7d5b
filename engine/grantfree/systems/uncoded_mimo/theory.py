"""The paper's analysis, with its misprints mended, and the floor that it overlooks.

Everything is in units of a device's mean power: `channel_noise` is vʳ/β, `symbol_noise` is L·vᑫ, and τ is over β.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.special import bdtrc, expit, gammainc, gammaincc, gammaln, logit

from grantfree.base.arrays import Reals
from grantfree.inference.codewords import CodebookDenoiser
from grantfree.model import Parameters, Streams, Theory
from grantfree.model.parameters import Values
from grantfree.phy.signals import complex_normal, power
from grantfree.systems.uncoded_mimo.block import draw_codebook
from grantfree.systems.uncoded_mimo.scenario import Scenario
from grantfree.systems.uncoded_mimo.settings import Bigamp

Error: TypeAlias = Callable[[float], float]
"""A denoiser's mean squared error, from the variance of the noise that it is given."""

GALLAGER_RHO = 0.5
_MOST_ITERATIONS = 2000


def gaussian_error(noise: float) -> float:
    return noise / (1 + noise)


def codebook_error(scenario: Scenario) -> Error:
    """The error of the codebook's own denoiser, interpolated from a small seeded simulation."""
    names = ("modulation", "codeword_bits", "codeword_length")
    return _codebook_error(tuple((name, getattr(scenario, name)) for name in names))


@lru_cache(maxsize=16)
def _codebook_error(values: Values) -> Error:
    scenario = Scenario(**dict(values))
    noises, (codewords, length) = np.geomspace(1e-3, 1e3, 49), scenario.codebook_shape
    books = 8 if scenario.modulation == "gaussian" else 1
    count = max(20, min(16_000 // length, 500_000 // codewords) // books)
    errors = np.zeros(len(noises))
    for streams in (Streams(0, index) for index in range(books)):
        codebook = draw_codebook(scenario, streams)
        denoise, sent = CodebookDenoiser(codebook), codebook[streams("payload").integers(codewords, size=count)]
        noise = complex_normal(streams("noise"), count, length)
        for i, variance in enumerate(noises.astype(np.float32)):
            mean, _ = denoise((sent + np.sqrt(variance) * noise) / variance, np.full(sent.shape, 1 / variance))
            errors[i] += power(mean - sent).mean() / books
    log_noises, log_shares = np.log(noises), np.log(np.clip(errors * (1 + noises) / noises, 1e-12, 1))
    return lambda noise: gaussian_error(noise) * float(np.exp(np.interp(np.log(noise), log_noises, log_shares)))


@dataclass(frozen=True)
class State:
    channel_noise: float
    symbol_noise: float
    tau: float


@dataclass(frozen=True)
class Evolution:
    """The state evolution of BiGAMP, in which K devices are known to be active."""

    active: float
    pilots: int
    data: int
    antennas: int
    noise: float
    """σ²/β."""
    symbol_error: Error = gaussian_error

    @classmethod
    def of(cls, scenario: Scenario, symbol_error: Error = gaussian_error) -> "Evolution":
        sizes = scenario.mean_active, scenario.pilot_length, scenario.sent_length, scenario.antennas
        return cls(*sizes, 1 / (scenario.gain * (scenario.pilot_length + scenario.sent_length)), symbol_error)

    @property
    def length(self) -> int:
        return self.pilots + self.data

    def tau(self, channel_mse: float, symbol_mse: float) -> float:
        """Eqs. (46) and (71), whose last term is subtracted: an estimate has less power than the truth."""
        return self.noise + self.active / self.length * (channel_mse + symbol_mse - channel_mse * symbol_mse)

    def as_published(self, channel_mse: float, symbol_mse: float) -> State:
        """Eq. (72). It treats pilots as unknown data, and gives the estimates the truth's full power."""
        tau = self.tau(channel_mse, symbol_mse)
        return State(tau, self.length * tau / self.antennas, tau)

    def with_known_pilots(self, channel_mse: float, symbol_mse: float) -> State:
        """Eqs. (33) and (35) without those two simplifications."""
        on_pilots, on_data = self.tau(channel_mse, 0), self.tau(channel_mse, symbol_mse)
        precision = (self.pilots / on_pilots + self.data * (1 - symbol_mse) / on_data) / self.length
        symbol_noise = self.length * on_data / (self.antennas * max(1 - channel_mse, 1e-12))
        return State(1 / precision, symbol_noise, (self.pilots * on_pilots + self.data * on_data) / self.length)

    def states(self, step: Callable[[float, float], State]) -> list[State]:
        """From knowing nothing to the fixed point, by one of the two recursions above."""
        states = [step(1, 1)]
        for _ in range(_MOST_ITERATIONS):
            last = states[-1]
            states.append(step(gaussian_error(last.channel_noise), self.symbol_error(last.symbol_noise)))
            if abs(states[-1].tau - last.tau) < 1e-7 * last.tau:
                break
        return states

    def convergence_constants(self, tau: float) -> tuple[float, float]:
        """c₁ and c₂ of eq. (74), mended with (71). Theorem 1 asks for L > c₁K and M > c₂K."""
        channel_kept, symbol_kept = 1 / (1 + tau), 1 / (1 + self.length * tau / self.antennas)
        return channel_kept**2 * symbol_kept, symbol_kept**2 * channel_kept


def detection_errors(channel_noise: float, antennas: int) -> tuple[float, float]:
    """Theorem 2: the probabilities of a missed detection and of a false alarm."""
    threshold = antennas * np.log1p(1 / channel_noise)
    missed = gammainc(antennas, channel_noise * threshold)
    return float(missed), float(gammaincc(antennas, (1 + channel_noise) * threshold))


def channel_mse(channel_noise: float, antennas: int, activity: float) -> float:
    """Theorem 3, with φ on the estimate alone, as in eq. (80): the limit (53), and what doubt adds to it."""
    reach = 12 / np.sqrt(antennas)
    log_energy = np.linspace(-2 * reach, min(reach, 4), 4000) + np.log(antennas)
    energy = np.exp(log_energy)  # ‖r‖²/(β + vʳ) of an active device, which is Gamma(M)
    weights = np.exp(antennas * log_energy - energy - gammaln(antennas))
    doubt = expit(antennas * np.log1p(1 / channel_noise) - energy / channel_noise - logit(activity))
    shrinkage = np.average(doubt**2 * energy, weights=weights) / (antennas * (1 + channel_noise))
    return gaussian_error(channel_noise) + float(shrinkage)


def ser_bound(symbol_mse: float, codewords: int, length: int) -> float:
    """Theorem 4, with +ρ ln(D − 1) as eq. (87) has it."""
    exponent = GALLAGER_RHO * (np.log(codewords - 1) - length * np.log1p(1 / (symbol_mse * (1 + GALLAGER_RHO))))
    return float(np.exp(min(exponent, 0)))


def unseen_share(active: Reals | float, pilots: int) -> Reals | float:
    """(K − Lp)/K, or 0: the share of the channels' power that lies in the pilots' null space."""
    return np.maximum(active - pilots, 0) / np.maximum(active, 1)


def _floor(scenario: Scenario, _: Parameters) -> dict[str, float]:
    users, pilots, activity = scenario.users, scenario.pilot_length, scenario.activity
    if scenario.traffic == "fixed":
        floor = float(unseen_share(scenario.active_users, pilots))
    else:  # the mean of max(K − Lp, 0), over that of K
        floor = float(bdtrc(np.arange(pilots, users), users, activity).sum()) / scenario.mean_active
    if floor < 1e-4 or not scenario.has_floor:
        return {}
    return {"channel_mse": floor, "nmse_db": 10 * np.log10(floor)}


def _theorems(scenario: Scenario, settings: Bigamp, state: State, symbol_error: Error) -> dict[str, float]:
    if not scenario.as_analysed:
        return {}
    activity = scenario.mean_active / scenario.users
    predictions = {
        "channel_mse": channel_mse(state.channel_noise, scenario.antennas, activity),
        "tau_db": 10 * np.log10(state.tau / Evolution.of(scenario).noise),
    }
    if settings.threshold == 0:
        missed, false = detection_errors(state.channel_noise, scenario.antennas)
        error = activity * missed + (1 - activity) * false
        predictions |= {"missed_detection": missed, "false_alarm": false, "activity_error": error}
    if scenario.modulation == "gaussian":
        predictions["ser"] = ser_bound(symbol_error(state.symbol_noise), *scenario.codebook_shape)
    return {name: value for name, value in predictions.items() if name == "tau_db" or value >= 1e-15}  # as the paper


def _as_published(scenario: Scenario, settings: Bigamp) -> dict[str, float]:
    evolution = Evolution.of(scenario)
    return _theorems(scenario, settings, evolution.states(evolution.as_published)[-1], gaussian_error)


def _with_known_pilots(scenario: Scenario, settings: Bigamp) -> dict[str, float]:
    evolution = Evolution.of(scenario)
    return _theorems(scenario, settings, evolution.states(evolution.with_known_pilots)[-1], gaussian_error)


def _with_codebook(scenario: Scenario, settings: Bigamp) -> dict[str, float]:
    """Its decisions see the noise itself, so that takes the place of the error in Theorem 4."""
    evolution = Evolution.of(scenario, codebook_error(scenario))
    return _theorems(scenario, settings, evolution.states(evolution.with_known_pilots)[-1], float)


FLOOR = Theory("Floor (K − Lp)/K", _floor)
AS_PUBLISHED = Theory("Theorems 1 to 4", _as_published, upper_bounds=("ser",))
WITH_KNOWN_PILOTS = Theory("Theorems with known pilots", _with_known_pilots, upper_bounds=("ser",))
WITH_CODEBOOK = Theory("Theorems with the codebook", _with_codebook, upper_bounds=("ser",))
