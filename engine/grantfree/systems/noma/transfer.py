"""What SMD and CSCE each make of their input on one frame, and the path that a receiver took between them.

`Loop` is for receivers that denoise after every GAMP iteration, and `Rounds` is Section V's chart of the nested
schedule. Both work in decibels, and neither's curves use the path.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from grantfree import model
from grantfree.base.arrays import Complexes, Reals
from grantfree.model import Streams
from grantfree.model.transfer import TransferCurve, monotone
from grantfree.phy.signals import complex_normal, power
from grantfree.systems.noma import csce, receivers
from grantfree.systems.noma.block import Estimate, Observation, Truth
from grantfree.systems.noma.evolution import Evolution, Panel, input_mse
from grantfree.systems.noma.messages import Denoiser, Gaussians, Posterior
from grantfree.systems.noma.scenario import Scenario
from grantfree.systems.noma.settings import Amp, Exact
from grantfree.systems.noma.smd import gamp

Replay: TypeAlias = model.Replay[Scenario, Observation, Truth, Estimate]

_SMD = "multi-user detector"
_LEVELS = 16
_PROBED_SIGNALS = 6000  # users × slots × draws, at each level
_MOST_DRAWS = 8
_TINY = 1e-6  # of the noise


class Path(NamedTuple):
    start: float
    levels: Reals
    """SMD's output in each step."""
    errors: Reals
    """CSCE's."""


@dataclass(frozen=True)
class Loop:
    """GAMP turns the error of ŷ into noise and interference, and the denoiser turns that into the next error."""

    block: Observation
    signals: Complexes
    """y, [slots, users]."""
    denoise: Denoiser
    settings: Amp
    outputs: Sequence[Gaussians]
    """SMD's, in the receiver's own run."""
    labels: tuple[str, str] = (_SMD, "signal estimator")
    axes: ClassVar = ("Error of the signal estimates (dB)", "Noise + interference (dB)")
    noise: ClassVar = 0.0

    def path(self) -> Path:
        levels = [self._error(observed) for observed in self.outputs]
        errors = [self._error(self.denoise(observed).moments) for observed in self.outputs]
        return Path(float(decibels(power(self.signals).mean())), decibels(levels), decibels(errors))

    def curves(self) -> tuple[TransferCurve, TransferCurve]:
        """A genie starts GAMP from a noisy look at the signals, and the mean of its next two turns is one point."""
        slots, users = self.signals.shape
        draws = 1 if isinstance(self.settings, Exact) else min(-(-_PROBED_SIGNALS // self.signals.size), _MOST_DRAWS)
        noises = complex_normal(Streams(0, 0)("genie"), draws, slots, users)
        unaided = csce.SpikeAndMixture.before(self.block.users, slots)
        loudest = self._error(next(gamp(self.block, unaided, self.settings))[0])
        turns = [
            np.mean([self._turns(self.denoise(self._look(level, noise))) for noise in noises], axis=(0, 1))
            for level in np.geomspace(0.4, 20 * max(loudest, 1), _LEVELS).tolist()
        ]
        before, errors, after = np.transpose(turns)
        drowned = np.mean([self._error(self.denoise(self._look(2 * loudest, noise)).moments) for noise in noises])
        smd = np.c_[monotone(errors, after), decibels([float(power(self.signals).mean()), loudest])]
        denoiser = np.c_[monotone(errors, before), decibels([float(drowned), 2 * loudest])]
        (x, y), (back_x, back_y) = np.maximum.accumulate([smd, denoiser], axis=2)
        return TransferCurve(x, y, self.labels[0]), TransferCurve(back_x, back_y, self.labels[1])

    def _look(self, level: float, noise: Complexes) -> Gaussians:
        return Gaussians.of(self.signals + level**0.5 * noise, level)

    def _turns(self, start: Posterior) -> Reals:
        """[two turns; SMD's output, the denoiser's from that, and SMD's from that], with the receiver's own damping."""
        steps = list(islice(gamp(self.block, lambda _: start, self._steady, self.denoise), 3))
        steps += steps[-1:] * (3 - len(steps))  # one that blows up ends early
        levels = [self._error(observed) for observed, _ in steps]
        return decibels([(levels[i], self._error(steps[i][1].moments), levels[i + 1]) for i in range(2)])

    @cached_property
    def _steady(self) -> Amp:
        return Amp(damping=self.settings.damping, variance_floor=self.settings.variance_floor, tolerance=0, restarts=0)

    def _error(self, estimates: Gaussians) -> float:
        return float(power(estimates.mean - self.signals).mean())


@dataclass(frozen=True)
class Rounds:
    """The state (v, τ) of (42), over the mean gain. Its curves are JUICESD-RIGM's, on this frame's users."""

    replay: Replay
    outputs: Sequence[Gaussians]
    labels: ClassVar = (_SMD, "signal estimator")
    axes: ClassVar = ("Channel uncertainty v (dB)", "Noise + interference τ (dB)")

    @property
    def noise(self) -> float:
        return -float(decibels(self.replay.observation.users.gains.mean()))

    def path(self) -> Path:
        users, truth = self.replay.observation.users, self.replay.truth
        signals = truth.signals(users.points)
        levels = [power(observed.mean - signals)[1:].mean() for observed in self.outputs]
        variances = [csce.rigm_messages(users, observed).variance[:, truth.active].mean() for observed in self.outputs]
        errors = [input_mse(users.gains, variance) for variance in variances]
        return Path(0.0, decibels(levels) + self.noise, decibels(errors) + self.noise)

    def curves(self) -> tuple[TransferCurve, TransferCurve]:
        panel = Panel.of_frame(self.replay.observation.users, self.replay.truth)
        evolution = Evolution(self.replay.setup.scenario, panel)
        levels = np.geomspace(0.7, 2 * (1 + evolution.loudest), 40)
        heard = [evolution.csce(level - 1) if level >= 1 else evolution.csce(0) * level for level in levels.tolist()]
        variances = [np.inf, *np.geomspace(max(10 * evolution.mean_gain, heard[-1]), heard[0], 48).tolist()]
        smd = [evolution.loudest]
        for variance in variances:
            smd.append(evolution.smd(variance, smd[-1]))

        def curve(variances: list[float], levels: Reals, label: str) -> TransferCurve:
            errors = [evolution.input_mse(variance) for variance in variances]
            return TransferCurve(decibels(errors) + self.noise, decibels(levels) + self.noise, label)

        return curve(variances, 1 + np.array(smd[1:]), self.labels[0]), curve(heard, levels, self.labels[1])


def exchange_of(replay: Replay) -> Loop | Rounds:
    """The chart that suits a receiver which passes messages. One that is not known here gets the paper's."""
    block, truth, settings, run = replay.observation, replay.truth, replay.setup.settings, replay.setup.receiver.run
    users, signals = block.users, truth.signals(block.users.points)
    outputs = [estimate.observed for estimate in replay.estimates if estimate.observed is not None]
    if run is receivers.two_phase:
        reference, prior = receivers.reference_phase(block)
        outputs = [observed for observed, _ in gamp(reference, prior, settings)]
        return Loop(reference, signals[:1], prior, settings, outputs, ("AMP, reference slot", "denoiser"))
    if run is receivers.known_channel:
        denoise = csce.with_known_channels(users, truth.fading, len(signals))
        return Loop(block, signals, denoise, settings, outputs, (_SMD, "denoiser"))
    if run is receivers.rigm_evidence:
        return Loop(block, signals, partial(csce.rigm_with_evidence, users), settings, outputs)
    if run in (receivers.juicesd, receivers.juicesd_rigm, receivers.juicesd_ga) and settings.schedule == "merged":
        fitted = partial(csce.rigm if run is receivers.juicesd_rigm else csce.single_gaussian, users)
        combine = receivers.exact_csce(block, settings) if run is receivers.juicesd else fitted
        return Loop(block, signals, lambda observed: combine(observed)(observed), settings, outputs)
    return Rounds(replay, outputs)


def decibels(values: ArrayLike) -> Reals:
    """Over the noise."""
    return 10 * np.log10(np.maximum(values, _TINY))
