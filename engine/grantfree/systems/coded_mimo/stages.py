"""The boxes that are the paper's own. The others are in `grantfree.stages`."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from grantfree.base.arrays import Complexes, Mask, Reals
from grantfree.inference.amp import per_antenna_amp, pooled_amp
from grantfree.inference.bigamp import Joint, bigamp
from grantfree.inference.denoisers import SUREST_LOG_ODDS, Channels
from grantfree.model import Activity
from grantfree.phy.ldpc.decoder import LLR_LIMIT
from grantfree.phy.signals import energy
from grantfree.systems.coded_mimo.block import Observation
from grantfree.systems.coded_mimo.packets import Packets
from grantfree.systems.coded_mimo.settings import Amp, SideInformation


def estimate_from_pilots(block: Observation, belief: Reals, settings: Amp) -> Channels:
    amp = pooled_amp if settings.amp == "pooled" else per_antenna_amp
    return amp(block.received_pilots, block.pilots, block.gains, belief, settings.schedule)


def estimate_jointly(block: Observation, belief: Reals, start: Channels, priors: Reals, settings: Amp) -> Joint:
    """Algorithm 2, given prior LLRs of every user's coded bits."""
    return bigamp(
        block.received_pilots,
        block.received_data,
        block.pilots,
        block.gains,
        belief,
        start,
        block.format.constellation,
        priors,
        settings.schedule,
    )


def detect(channels: Channels, settings: Amp) -> Mask:
    """ρ̄ ≥ θ, compared as log-odds."""
    return channels.log_odds >= logit(settings.threshold)


def activity_of(belief: Reals, given: Reals, channels: Channels, settings: Amp, lead: Sequence[Reals] = ()) -> Activity:
    """Of a round that was `given` one λ and leaves `belief` as the next. `lead` are the steps of an earlier stage."""
    return Activity(
        belief,
        channels.log_odds,
        float(logit(settings.threshold)),
        steps=(*lead, *channels.steps),
        side_information=finite_log_odds(given),
    )


def finite_log_odds(belief: Reals) -> Reals:
    return np.minimum(np.maximum(logit(belief), -SUREST_LOG_ODDS), SUREST_LOG_ODDS)


def extrinsic_llrs(block: Observation, joint: Joint, priors: Reals, users: Mask) -> Reals:
    """Eqs. (20) to (22)."""
    return block.format.constellation.demodulate(joint.equalised[users], joint.noise[users], priors[users])


def side_information(
    belief: Reals, activity: Reals, detected: Mask, packets: Packets, settings: SideInformation
) -> Reals:
    """Eq. (29)."""
    failed = detected & ~packets.accepted
    confidence = np.abs(np.clip(packets.llrs[failed], -LLR_LIMIT, LLR_LIMIT) + packets.feedback[failed])
    reliability = np.mean(confidence / (1 + confidence), axis=1)
    updated = blend(activity, belief, settings.learning_rate)
    updated[failed] = blend(activity[failed], reliability, settings.amp_weight)
    updated[packets.accepted] = 1
    return updated


def blend(new: Reals, old: Reals, weight: float) -> Reals:
    return np.minimum(weight * new + (1 - weight) * old.astype(np.float64), 1)


def settled(symbols: Complexes, previous: Complexes | None, tolerance: float) -> bool:
    """The exit condition of Algorithms 1 and 3."""
    return previous is not None and tolerance > 0 and energy(symbols - previous) <= tolerance * energy(previous)
