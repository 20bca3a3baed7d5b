"""A stage of your own. Try: grantfree serve --plugin docs/examples/detector.py, and choose it in Custom."""

import numpy as np

import grantfree
from grantfree.stages import Detection


class Settings(grantfree.Parameters):
    share = grantfree.number(0.5, "Share", "The least share of its known power.", bounds=(0.05, 1), step=0.05)


@grantfree.stage("detector", settings=Settings)
def powers(received, pilots, gains, prior, settings):
    """Fits the users' powers to the sample covariance by least squares."""
    excess = received @ received.conj().T / received.shape[1] - np.eye(len(received))
    heard = np.einsum("ut,ts,us->u", pilots.conj(), excess, pilots).real
    overlaps = np.abs(pilots.conj() @ pilots.T) ** 2
    found = np.maximum(np.linalg.lstsq(overlaps, heard)[0], 0)
    return Detection(found / gains, settings.share, powers=found)
