"""The state evolution of JUICESD-RIGM (Section V).

Each module's transfer function is a Monte Carlo mean over a fixed panel of users, through the receiver's own code.
The state is the interference, τ − N0, and the variance v_g of the messages about the channel.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.model import Streams
from grantfree.model.metrics import BLER, FALSE_ALARM, MISSED_DETECTION, NMSE
from grantfree.phy.signals import complex_normal, power
from grantfree.systems.noma.block import ACTIVITY_ERROR, MSE, SER, Truth, wrong_symbols
from grantfree.systems.noma.csce import SpikeAndMixture, rigm, rigm_messages
from grantfree.systems.noma.decisions import decide
from grantfree.systems.noma.messages import Gaussians, Population
from grantfree.systems.noma.scenario import Scenario
from grantfree.systems.noma.settings import Joint

_TRANSFER_SIGNALS, _PREDICTION_SIGNALS, _FRAME_SIGNALS = 30_000, 400_000, 10_000  # users × slots in a panel
_TOLERANCE, _MOST_STEPS = 1e-3, 200
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Panel:
    """Users who stand for all. Errors come from deep fades and loud noise, so those are over-represented."""

    users: Population
    truth: Truth
    noise: Complexes
    """ζ of (48), [slots, users]."""
    channel_noise: Complexes
    """ζ of (43)."""
    weights: Reals
    """They add up to 1 over the active users, and to 1 over the idle."""
    share: float
    """Of the users whom they stand for, those who are active."""

    @classmethod
    def of(cls, scenario: Scenario, signals: int, *, loud: bool = False) -> "Panel":
        streams, slots = Streams(0, 0), scenario.slots
        half = signals // (2 * slots)
        gains = np.tile(scenario.gains(np.arange(half) * _GOLDEN % 1), 2)
        deepest = 1e-4 / np.maximum(gains[:half], 1)
        span = np.log(15 / deepest)
        fades = deepest * np.exp(span * (np.arange(half) + 0.5) / half)  # |α|², evenly in decibels
        # An idle user's noise has any variance from 1 to this, which makes false alarms common.
        louder = np.linspace(1, 1 + 5 / np.sqrt(slots), 4) if loud else np.ones(1)
        noise = complex_normal(streams("noise"), slots, 2 * half)
        noise[:, half:] *= np.sqrt(np.resize(louder, half))
        heard = power(noise[:, half:]).sum(axis=0, dtype=float)[:, None]
        rarity = np.exp(heard * (1 - 1 / louder) - slots * np.log(louder)).mean(axis=1)
        weights = [span * fades * np.exp(-fades), 1 / rarity]
        truth = Truth(
            active=np.arange(2 * half) < half,
            fading=np.sqrt(gains * np.tile(fades, 2)).astype(np.complex64),
            symbols=streams("payload").integers(len(scenario.constellation.points), size=(slots - 1, 2 * half)),
            total_gain=float(gains.sum()),
        )
        users = Population(scenario.activity, gains, scenario.constellation)
        channel_noise = complex_normal(streams("channel noise"), slots, 2 * half)
        shares = np.concatenate([each / each.sum() for each in weights])
        return cls(users, truth, noise, channel_noise, shares, scenario.activity)

    @classmethod
    def of_frame(cls, users: Population, truth: Truth) -> "Panel":
        """One frame's own users, with their channels and symbols, each under several draws of the noise."""
        streams, slots, count = Streams(0, 0), len(truth.symbols) + 1, len(truth.active)
        who = np.tile(np.arange(count), -(-_FRAME_SIGNALS // (slots * count)))
        active = truth.active[who]
        return cls(
            replace(users, gains=users.gains[who]),
            replace(truth, active=active, fading=truth.fading[who], symbols=truth.symbols[:, who]),
            complex_normal(streams("noise"), slots, len(who)),
            complex_normal(streams("channel noise"), slots, len(who)),
            1 / np.where(active, np.count_nonzero(active), np.count_nonzero(~active)),
            float(active.mean()),
        )

    @cached_property
    def _planes(self) -> tuple[Reals, Reals]:
        return Gaussians.of(self.truth.signals(self.users.points), 0).planes, Gaussians.of(self.noise, 0).planes

    def observed(self, levels: Reals) -> Gaussians:
        """(48), with τ given for each slot."""
        signals, noise = self._planes
        planes = signals + np.sqrt(levels)[:, None, None] * noise
        planes[:, 2] = levels[:, None]
        return Gaussians(planes)

    def among_active(self, values: Reals) -> float:
        return float(self.weights @ (values * self.truth.active))

    def among_idle(self, values: Reals) -> float:
        return float(self.weights @ (values * ~self.truth.active))

    def among_all(self, values: Reals) -> float:
        return self.share * self.among_active(values) + (1 - self.share) * self.among_idle(values)


class Evolution:
    def __init__(self, scenario: Scenario, panel: Panel | None = None) -> None:
        self._panel, self._noise = panel or Panel.of(scenario, _TRANSFER_SIGNALS), scenario.noise
        self._load = (scenario.users - 1) / scenario.spreading_length
        self.mean_gain = float(self._panel.users.gains.mean())
        self.loudest = self._load * self._panel.share * self.mean_gain
        """(46): the interference when none is cancelled."""

    def smd(self, message_variance: float, start: float | None = None) -> float:
        """The interference at which (47) settles, from (46) or from a `start` that is known to lie above it."""
        panel = self._panel
        prior = SpikeAndMixture.before(panel.users, len(self._noise))
        if np.isfinite(message_variance):
            guesses = panel.truth.channels + message_variance**0.5 * panel.channel_noise  # (43)
            prior = SpikeAndMixture.given(panel.users, Gaussians.of(guesses, message_variance))
        interference = self.loudest if start is None else start
        for _ in range(_MOST_STEPS):
            variance = prior(panel.observed(self._noise + interference)).moments.variance
            before, interference = interference, self._load * panel.among_all(variance.mean(axis=0))
            if before - interference < _TOLERANCE * (1 + interference):
                break
        return interference

    def csce(self, interference: float) -> float:
        """v_g, over the active users (Section V-B)."""
        messages = rigm_messages(self._panel.users, self._panel.observed(self._noise + interference))
        return self._panel.among_active(messages.variance.mean(axis=0))

    def input_mse(self, message_variance: float) -> float:
        return input_mse(self._panel.users.gains, message_variance)

    def fixed_point(self) -> float:
        """The interference at the fixed point of (42)."""
        interference = self.smd(np.inf)
        for _ in range(_MOST_STEPS):
            before, interference = interference, self.smd(self.csce(interference), interference)
            if before - interference < _TOLERANCE * (1 + interference):
                break
        return interference


def input_mse(gains: Reals, message_variance: float) -> float:
    """(45): v."""
    return float(np.mean(gains / (1 + gains / message_variance)))


def predict(scenario: Scenario, settings: Joint) -> dict[str, float]:
    """Every metric of a user who sees only Gaussian noise of the fixed point's variance."""
    if not scenario.as_analysed:
        return {}
    panel = Panel.of(scenario, _PREDICTION_SIGNALS, loud=True)
    observed = panel.observed(scenario.noise + Evolution(scenario).fixed_point())
    estimate = decide(panel.users, observed, rigm(panel.users, observed)(observed), settings)
    wrong, misjudged = wrong_symbols(panel.truth, estimate), 1.0 * (estimate.activity.detected != panel.truth.active)
    mse = panel.among_all(power(estimate.channels - panel.truth.channels)) / float(panel.users.gains.mean())
    predictions = {
        SER.name: panel.among_all(wrong.mean(axis=0)),
        ACTIVITY_ERROR.name: 1 - (1 - panel.among_all(misjudged)) ** scenario.users,
    }
    if scenario.activity < 1:
        predictions[FALSE_ALARM.name] = panel.among_idle(misjudged)
    if scenario.activity > 0 and mse > 0:
        predictions |= {
            BLER.name: panel.among_active(wrong.max(axis=0)),
            MISSED_DETECTION.name: panel.among_active(misjudged),
            MSE.name: float(10 * np.log10(mse)),
            NMSE.name: float(10 * np.log10(mse / scenario.activity)),
        }
    return predictions
