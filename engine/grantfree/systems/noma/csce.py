"""Combined signal and channel estimation: what a user's other slots say about each one (Sections III-C and IV)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from grantfree.base.arrays import Complexes, Reals
from grantfree.base.jit import kernel
from grantfree.base.lanes import fast_log
from grantfree.systems.noma.messages import Denoiser, Gaussians, Population, Posterior
from grantfree.systems.noma.mixtures import chain, leave_one_out, observe

_F = np.float32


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
        planes, log_odds = _times_prior(message.planes, users.gains, users.log_odds)
        channels = Gaussians(planes)
        return cls(channels, log_odds, users.points, users.points[:1] if reference_known else users.points)

    def __call__(self, observed: Gaussians) -> Posterior:
        if_active, evidence = observe(observed.planes, self.channels.planes, self.references, self.points)
        return Posterior(Gaussians(if_active), self.log_odds + evidence)


def rigm_messages(users: Population, observed: Gaussians) -> Gaussians:
    """(29): for each slot, one of the four rotated components that sum up the other slots."""
    return Gaussians(_from_other_slots(observed.planes, users.quadrant, users.quadrant, users.inverses, False))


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
    on_reference = _one_component(channel, users.inverses[:1])  # the channel, now given all slots, times its symbol
    if_active = np.concatenate([on_reference, observe(data, from_others, users.points, users.points)[0]])
    return Posterior(Gaussians(if_active), (start.log_odds + evidence).repeat(len(if_active), axis=0))


def single_gaussian(users: Population, observed: Gaussians) -> Denoiser:
    """The reference is known, and (24) is matched by one Gaussian (the paper's footnote 1)."""
    planes = _from_other_slots(observed.planes, users.points[:1], users.quadrant, users.inverses, True)
    return SpikeAndMixture.given(users, Gaussians(planes), reference_known=True)


def reference_message(users: Population, observed: Gaussians) -> Gaussians:
    """What the reference slot alone says about the channel, once its symbol is known."""
    return Gaussians(_one_component(observed.planes[:1], users.points[:1]))


def with_known_channels(users: Population, fading: Complexes, slots: int) -> Denoiser:
    """The exact posterior when only the activity, which all slots share, and the data are unknown."""
    channels = Gaussians.of(np.broadcast_to(fading, (slots, len(fading))), 0.0)

    def denoise(observed: Gaussians) -> Posterior:
        if_active, evidence = observe(observed.planes, channels.planes, users.points[:1], users.points)
        return Posterior(
            Gaussians(if_active), (users.log_odds + evidence.sum(axis=0, keepdims=True)).repeat(slots, axis=0)
        )

    return denoise


@kernel
def _from_other_slots(
    observed: Reals, references: Complexes, quadrant: Complexes, inverses: Complexes, single: bool
) -> Reals:
    """One component of each slot's message. With `single`, that to the reference slot stands for all four."""
    first, second = _one_component(observed[:1], references)[0], _one_component(observed[1:2], quadrant)[0]
    planes = leave_one_out(observed, first, second, inverses)
    # The reference slot hears only from data slots. Their four rotations are equally likely, and average to zero.
    for k in range(planes.shape[2] if single else 0):
        planes[0, 2, k] += planes[0, 0, k] ** 2 + planes[0, 1, k] ** 2
        planes[0, 0, k] = planes[0, 1, k] = 0
    return planes


@kernel
def _times_prior(message: Reals, gains: Reals, prior_log_odds: float) -> tuple[Reals, Reals]:
    slots, _, users = message.shape
    planes, log_odds, shrink = np.empty((slots, 3, users), _F), np.empty((slots, users), _F), np.empty(users, _F)
    for t in range(slots):
        for k in range(users):
            real, imag, variance = message[t, 0, k], message[t, 1, k], message[t, 2, k]
            inverse = _F(1) / (_F(gains[k]) + variance)
            shrink[k] = share = _F(gains[k]) * inverse
            evidence = (real * real + imag * imag) * share / variance
            log_odds[t, k] = fast_log(max(variance * inverse, _F(1e-37))) + evidence + _F(prior_log_odds)
        for plane in range(3):
            for k in range(users):
                planes[t, plane, k] = shrink[k] * message[t, plane, k]
    return planes, log_odds


@kernel
def _one_component(slots: Reals, points: Complexes) -> Reals:
    """(34): the Gaussian that matches r̂/s over these points."""
    centre, square, matched = 0j, 0.0, np.empty(slots.shape, _F)
    for point in points:
        centre, square = centre + 1 / point / len(points), square + 1 / abs(point) ** 2 / len(points)
    a, b, spread = _F(centre.real), _F(centre.imag), _F(square - abs(centre) ** 2 if len(points) > 1 else 0)
    for t in range(len(slots)):
        for k in range(slots.shape[2]):
            real, imag = slots[t, 0, k], slots[t, 1, k]
            matched[t, 0, k], matched[t, 1, k] = a * real - b * imag, b * real + a * imag
            matched[t, 2, k] = _F(square) * slots[t, 2, k] + spread * (real * real + imag * imag)
    return matched
