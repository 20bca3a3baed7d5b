import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grantfree.experiments.documents import load_preset
from grantfree.experiments.experiment import READINGS
from grantfree.inference import row_sparse
from grantfree.phy.signals import energy
from grantfree.simulation.trace import backdrop, predict, trace
from grantfree.systems.uncoded_mimo import SYSTEM
from tests.support import block_of, case_of, measure, paired_attempts, paired_errors, tally_of
from tests.twins import uncoded_mimo as twins

RECEIVERS = [receiver.name for receiver in SYSTEM.receivers]
with_twins = pytest.mark.parametrize(
    ("receiver", "twin"), [("bigamp", twins.bigamp), ("bigamp-codebook", twins.bigamp_codebook)]
)


def lecture(receiver, **values):
    return case_of("uncoded-mimo/lecture", receiver, **{"pilot_length": 14} | values)


def estimates_of(case, index):
    setup, (block, _) = case.setup(), block_of(case, index)
    return block, list(setup.receiver.run(block, setup.settings))


def misfit(block, estimate):
    sent = np.hstack([block.pilots[estimate.users], estimate.symbols])
    received = np.vstack([block.received_pilots, block.received_data])
    return energy(received - sent.T @ estimate.channels) / energy(received)


@with_twins
@pytest.mark.parametrize(
    "values",
    [
        {},
        {"warm_up": 3},
        {"start": "printed", "decision": "printed"},
        {"residual_floor": False, "own_term_floor": False},
        {"stop_rule": "paper", "paper_tolerance": 0.05},
    ],
    ids=str,
)
def test_without_its_shortcut_bigamp_equals_its_twin(receiver, twin, values, monkeypatch):
    monkeypatch.setattr(row_sparse, "_AUDIBLE", -1)
    for pair in paired_attempts(lecture(receiver, iterations=10, **values), twin, 4):
        tuned, plain = (each.estimates[-1] for each in pair)
        np.testing.assert_allclose(tuned.activity.score, plain.activity.score, rtol=2e-3, atol=0.02)
        np.testing.assert_allclose(tuned.channels[plain.users], plain.channels, atol=3e-3)
        np.testing.assert_allclose(tuned.symbols[plain.users], plain.symbols, atol=5e-3)
        assert np.mean(tuned.words[plain.users] != plain.words) < 0.01
        assert tuned.fit.residual == pytest.approx(plain.fit.residual, rel=1e-3)


@with_twins
@pytest.mark.slow
def test_the_shortcut_makes_no_more_errors(receiver, twin):
    tuned, plain = paired_errors(lecture(receiver, snr_db=2, pilot_length=18), twin, 30).sum(axis=1)
    assert plain > 200
    assert tuned < 1.1 * plain


def test_the_printed_baseline_is_the_standard_mmse_and_equation_54():
    block, [estimate] = estimates_of(lecture("ml-mmse", mmse="printed", decision="printed"), 0)
    pilots, beta = block.pilots[estimate.users].T, block.gains[0]
    channels = pilots.conj().T @ np.linalg.solve(
        pilots @ pilots.conj().T + np.eye(len(pilots)) / beta, block.received_pilots
    )
    symbols = block.received_data @ np.linalg.solve(
        channels.conj().T @ channels + np.eye(channels.shape[1]), channels.conj().T
    )
    distances = np.linalg.norm(symbols.T.reshape(len(channels), -1, 1, 5) - block.codebook, axis=3)
    np.testing.assert_allclose(estimate.channels, channels, atol=1e-3)
    np.testing.assert_array_equal(estimate.words, distances.argmin(axis=2))


def test_only_the_codebook_passes_the_floor_at_paper_size():
    mse = {
        name: measure(case_of("uncoded-mimo/paper", name, pilot_length=40, traffic="fixed"), 5)["channel_mse"].value
        for name in RECEIVERS
    }
    assert mse.pop("bigamp-codebook") < 0.01
    assert mse.pop("shortlist") < mse["ml-mmse"] / 50
    assert mse["ml-mmse"] == pytest.approx(0.2, rel=0.1)
    assert min(mse.values()) > 0.19


@pytest.mark.parametrize("modulation", ["gaussian", "qpsk", "8psk", "16qam", "cim"])
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_an_easy_block_is_received_without_error(receiver, modulation):
    found = measure(lecture(receiver, modulation=modulation, pilot_length=60, snr_db=25), 3)
    assert found["bler"].value == found["activity_error"].value == 0
    assert found["channel_mse"].value < 0.01


def test_a_block_that_blows_up_is_run_again_with_a_smaller_step():
    reckless = {"damping": 1, "adaptive_damping": False}
    assert measure(lecture("bigamp", restarts=0, **reckless), 20)["diverged"].value > 0.5
    assert measure(lecture("bigamp", **reckless), 20)["diverged"].value == 0


def test_the_adaptive_step_prevents_most_blow_ups():
    fixed, adaptive = (
        measure(lecture("bigamp", damping=0.9, restarts=0, adaptive_damping=flag), 20)["diverged"].value
        for flag in (False, True)
    )
    assert adaptive < fixed / 4


@pytest.mark.parametrize("active", [1, 2, 12, 60])
@pytest.mark.parametrize("receiver", ["bigamp", "bigamp-codebook", "shortlist"])
def test_no_block_ends_with_a_residual_larger_than_the_signal(receiver, active, thorough):
    case = lecture(receiver, traffic="fixed", active_users=active, snr_definition="device", snr_db=10)
    for index in range(200 if thorough else 8):
        block, estimates = estimates_of(case, index)
        assert misfit(block, estimates[-1]) < 1
        assert estimates[-1].fit.misfit == pytest.approx(misfit(block, estimates[-1]), abs=0.01)


@pytest.mark.parametrize("modulation", ["gaussian", "qpsk"])
@pytest.mark.parametrize("receiver", ["shortlist", "ml-mmse"])
def test_in_an_easy_block_the_views_show_everyone_decoded_and_symbols_on_target(receiver, modulation):
    traced = trace(lecture(receiver, modulation=modulation, pilot_length=40, snr_db=25), 0, ["users", "symbols"])
    decoded, *others = traced.charts["users"].at(traced.iterations).marks
    np.testing.assert_array_equal(decoded.users, np.flatnonzero(traced.active))
    assert not any(len(mark.x) for mark in others)
    dots, *_, targets = traced.charts["symbols"].at(traced.iterations).marks
    assert np.hypot(dots.x[:, None] - targets.x, dots.y[:, None] - targets.y).min(axis=1).max() < 0.3


@settings(max_examples=60)
@given(
    st.sampled_from(RECEIVERS),
    st.fixed_dictionaries(
        {
            "users": st.sampled_from([2, 60]),
            "activity": st.sampled_from([1e-6, 0.1, 0.99]),
            "antennas": st.sampled_from([1, 3, 200]),
            "pilot_length": st.sampled_from([1, 10, 100]),
            "snr_db": st.sampled_from([-30, 10, 60]),
            "snr_definition": st.sampled_from(["device", "total"]),
            "modulation": st.sampled_from(["gaussian", "16qam", "cim"]),
            "fading": st.sampled_from(["independent", "correlated"]),
        }
    ),
    st.sampled_from(READINGS),
)
def test_extreme_settings_give_finite_results(receiver, values, reading):
    plan = load_preset("uncoded-mimo/lecture").with_receivers([receiver]).with_sweep({})
    [case] = plan.with_values(values).with_reading(reading).cases()
    assert tally_of(case, 2).blocks == 2
    assert not trace(case, 0).failure
    assert all(np.isfinite([line.x, line.y]).all() for line in backdrop(case, "state-evolution")[1:])
    assert all(np.isfinite(list(each.values())).all() for each in predict(case).values())
