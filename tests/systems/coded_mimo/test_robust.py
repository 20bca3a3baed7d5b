from dataclasses import replace

import numpy as np
import pytest

from grantfree.inference.covariance import learn_powers
from grantfree.inference.drift import likeliest_drifts, turns
from grantfree.phy.constellation import CONSTELLATIONS
from grantfree.phy.signals import complex_normal, power
from grantfree.systems.coded_mimo.robust import robust
from tests.support import block_of, case_of, measure


def test_it_reads_nothing_of_what_it_is_told():
    case = case_of("coded-mimo/lecture", "robust", phase_drift=0.2)
    (block, truth), settings = block_of(case), case.setup().settings
    louder = {name: 32 * getattr(block, name) for name in ("received_pilots", "received_data")}
    *_, usual = robust(block, settings)
    *_, blind = robust(replace(block, gains=None, activity_prior=None, **louder), settings)
    np.testing.assert_array_equal(blind.packets.accepted, truth.active)
    np.testing.assert_allclose(blind.channels, 32 * usual.channels, atol=1e-2)


def test_it_survives_a_world_that_breaks_turbo_and_hybrid():
    world = {"active_users": 45, "phase_drift": 0.2, "gain_error_db": 5}
    found = {name: measure(case_of("coded-mimo/paper", name, **world), 3)["bler"] for name in ("robust", "turbo")}
    assert found["robust"].events == 0
    assert found["turbo"].value > 0.3


def test_the_noise_and_the_powers_are_learnt():
    random = np.random.default_rng(0)
    pilots, channels = complex_normal(random, 60, 30), complex_normal(random, 8, 200) * np.geomspace(3, 300, 8)[:, None]
    powers, noise, scores = learn_powers(pilots[:8].T @ channels + 2 * complex_normal(random, 30, 200), pilots, 20)
    assert noise == pytest.approx(4, rel=0.1)
    np.testing.assert_allclose(powers[:8], power(channels).mean(axis=1), rtol=0.1)
    assert np.flatnonzero(scores > 4).tolist() == list(range(8))


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_a_drift_is_found_about_as_well_as_the_cramer_rao_bound_allows(modulation):
    random, constellation, time = np.random.default_rng(1), CONSTELLATIONS[modulation], np.linspace(0, 1, 150)
    drifts = random.uniform(-0.4, 0.4, 200)
    seen = random.choice(constellation.points, (200, 150)) * turns(drifts, time) + 0.15 * complex_normal(
        random, 200, 150
    )
    found = likeliest_drifts(seen, np.full(200, 0.0225), np.tile(time, (200, 1)), constellation, np.zeros(200), 1, 0.5)
    assert np.std(found - drifts) < 4 * np.sqrt(0.0225 / (8 * np.pi**2 * (time**2).sum()))
