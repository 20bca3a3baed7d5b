"""Closed forms for rectangular constellations, in which the two axes err independently."""

import numpy as np
from scipy.special import ndtr

from grantfree.model import Parameters
from grantfree.systems.link.scenario import Scenario


def closed_form(scenario: Scenario, _: Parameters) -> dict[str, float]:
    """The SER before decoding and, without a code, the BLER and the BER of nearest-point decisions."""
    points = scenario.constellation.points.astype(np.complex128)
    if len(np.unique(points.real)) * len(np.unique(points.imag)) != len(points):
        return {}
    transitions = np.ones((len(points), len(points)))  # [sent, decided]
    for axis in (points.real, points.imag):
        levels, level_of = np.unique(axis, return_inverse=True)
        edges = np.concatenate([[-np.inf], (levels[1:] + levels[:-1]) / 2, [np.inf]])
        low, high = ((edge - axis[:, None]) / np.sqrt(scenario.noise_variance / 2) for edge in (edges[:-1], edges[1:]))
        transitions *= np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))[:, level_of]
    labels = scenario.constellation.labels
    flipped = (labels[:, None] != labels).mean(axis=-1)
    ser, ber = (float((transitions * loss).sum()) / len(points) for loss in (flipped > 0, flipped))
    if scenario.code != "uncoded":
        return {"ser": ser}
    return {"ser": ser, "ber": ber, "bler": float(-np.expm1(scenario.data_length * np.log1p(-ser)))}
