"""Combined signal and channel estimation: what a user's other slots say about each one (Sections III-C and IV)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.systems.noma.messages import Denoiser, Gaussians, Population, Posterior
from grantfree.systems.noma.mixtures import chain, leave_one_out, observe


@dataclass(frozen=True)
class SpikeAndMixture:
    """The prior (40) of y: zero, or a Gaussian channel times any symbol. It is a `Denoiser`."""

    channels: Gaussians
    log_odds: Reals
    """That the user is active, [slots, users]."""
    points: Complexes
    references: Complexes
    """The symbols that slot 0 may hold: all of them, unless the receiver uses the reference inside its loop."""

    @classmethod
    def before(cls, users: Population, slots: int, *, reference_known: bool = False) -> Self:
        """(8): the prior when nothing has been received."""
        nothing = Gaussians.of(np.zeros((slots, len(users.gains)), np.complex64), users.gains)
        log_odds = np.full(nothing.variance.shape, users.log_odds, np.float32)
        return cls(nothing, log_odds, users.points, users.points[:1] if reference_known else users.points)

    @classmethod
    def given(cls, users: Population, message: Gaussians, *, reference_known: bool = False) -> Self:
        """(41): the channel's prior times a message about the channel."""
        total = users.gains + message.variance
        shrink = users.gains / total
        log_odds = np.log(message.variance / total) + message.power * shrink / message.variance + users.log_odds
        channels = Gaussians(message.planes * shrink[:, None])
        return cls(channels, log_odds, users.points, users.points[:1] if reference_known else users.points)

    def __call__(self, observed: Gaussians) -> Posterior:
        if_active, evidence = observe(observed.planes, self.channels.planes, self.references, self.points)
        return Posterior(Gaussians(if_active), self.log_odds + evidence)


def rigm_messages(users: Population, observed: Gaussians) -> Gaussians:
    """(29): for each slot, one of the four rotated components that sum up the other slots."""
    first, second = _one_component(observed.planes[:2], users.quadrant)
    return Gaussians(leave_one_out(observed.planes, first, second, 1 / users.points))


def rigm(users: Population, observed: Gaussians) -> Denoiser:
    """The reference is taken for any symbol, so every message is a rotationally invariant Gaussian mixture."""
    return SpikeAndMixture.given(users, rigm_messages(users, observed))


def rigm_with_evidence(users: Population, observed: Gaussians) -> Posterior:
    """Ours. The recursion (36)–(37) starts from the prior and the reference, and keeps its normalisers.

    Their product is the likelihood of activity, which (41b) can only read off the tail of a fitted Gaussian.
    """
    start = SpikeAndMixture.given(users, reference_message(users, observed))
    channel, data = start.channels.planes, observed.planes[1:]
    from_others, evidence = chain(data, channel[0], users.points)
    on_reference = _one_component(channel, 1 / users.points[:1])  # the channel, now given all slots, times its symbol
    if_active = np.concatenate([on_reference, observe(data, from_others, users.points, users.points)[0]])
    return Posterior(Gaussians(if_active), (start.log_odds + evidence).repeat(len(if_active), axis=0))


def single_gaussian(users: Population, observed: Gaussians) -> Denoiser:
    """The reference is known, and (24) is matched by one Gaussian (the paper's footnote 1)."""
    (first,) = reference_message(users, observed).planes
    (second,) = _one_component(observed.planes[1:2], users.quadrant)
    planes = leave_one_out(observed.planes, first, second, 1 / users.points)
    # The reference slot hears only from data slots. Their four rotations are equally likely, and average to zero.
    planes[0, 2] += planes[0, 0] ** 2 + planes[0, 1] ** 2
    planes[0, :2] = 0
    return SpikeAndMixture.given(users, Gaussians(planes), reference_known=True)


def reference_message(users: Population, observed: Gaussians) -> Gaussians:
    """What the reference slot alone says about the channel, once its symbol is known."""
    return Gaussians(_one_component(observed.planes[:1], users.points[:1]))


def with_known_channels(users: Population, fading: Complexes, slots: int) -> Denoiser:
    """The exact posterior when only the activity, which all slots share, and the data are unknown."""
    channels = Gaussians.of(np.broadcast_to(fading, (slots, len(fading))), 0.0)

    def denoise(observed: Gaussians) -> Posterior:
        if_active, evidence = observe(observed.planes, channels.planes, users.points[:1], users.points)
        return Posterior(Gaussians(if_active), np.tile(users.log_odds + evidence.sum(axis=0), (slots, 1)))

    return denoise


def _one_component(slots: Reals, points: Complexes) -> Reals:
    """(34): the Gaussian that matches r̂/s over these points."""
    inverses = [1 / point for point in points.tolist()]
    centre = sum(inverses) / len(inverses)
    spread = sum(abs(inverse - centre) ** 2 for inverse in inverses) / len(inverses)
    turn = [[centre.real, -centre.imag, 0], [centre.imag, centre.real, 0], [0, 0, spread + abs(centre) ** 2]]
    matched = np.array(turn, np.float32) @ slots
    if spread:
        matched[:, 2] += spread * Gaussians(slots).power
    return matched
