import numpy as np
import pytest

from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.information import gaussian_llrs, mutual_information
from grantfree.phy.signals import complex_normal, random_bits

every_constellation = pytest.mark.parametrize("constellation", CONSTELLATIONS.values(), ids=CONSTELLATIONS)


@every_constellation
def test_unit_energy_and_nearest_neighbours_differ_in_one_bit(constellation):
    points, labels = constellation.points, constellation.labels
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    distances = abs(points[:, None] - points) + 9 * np.eye(len(points))
    for a, b in np.argwhere(distances < distances.min() * 1.001):
        assert np.sum(labels[a] != labels[b]) == 1


@every_constellation
def test_llrs_equal_bayes_rule(constellation):
    random, labels = np.random.default_rng(0), constellation.labels
    received, priors = complex_normal(random, 20), random.normal(0, 2, (20, labels.shape[1]))
    joint = np.exp(-(abs(received[:, None] - constellation.points) ** 2) / 0.3 - priors @ labels.T)
    posterior = np.log(joint @ (1 - labels) / (joint @ labels))
    np.testing.assert_allclose(
        constellation.demodulate(received, 0.3, priors.ravel()), (posterior - priors).ravel(), atol=1e-4
    )


@pytest.mark.parametrize("information", [0, 0.1, 0.5, 0.9, 1])
def test_gaussian_priors_hold_the_information_asked_for(information):
    random = np.random.default_rng(1)
    bits = random_bits(random, 100_000)
    llrs = gaussian_llrs(bits, information, random.standard_normal(len(bits)))
    assert mutual_information(llrs, bits) == pytest.approx(information, abs=0.01)
    assert mutual_information(16 * llrs, bits) == pytest.approx(information, abs=0.01)  # overconfident


def test_confident_wrong_llrs_hold_no_information_and_not_less():
    assert mutual_information(np.full(50, -30.0), np.zeros(50, np.uint8)) == 0
