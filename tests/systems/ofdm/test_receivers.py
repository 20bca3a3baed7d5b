from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st
from scipy.stats import binomtest

from grantfree.base.errors import InputError
from grantfree.simulation.simulate import simulate
from grantfree.systems.ofdm import SYSTEM
from grantfree.systems.ofdm.detectors import energy_test
from grantfree.systems.ofdm.graph import User
from tests.support import block_of, case_of, measure, paired_attempts, tally_of
from tests.systems.ofdm.delays import lost_when_late
from tests.twins import ofdm as twin

NAMES = [receiver.name for receiver in SYSTEM.receivers]


def lecture(receiver, blocks, **values):
    return measure(case_of("ofdm/lecture", receiver, **values), blocks)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"load_factor": 0.1, "snr_db": -8},
        {"modulation": "8qam", "users": 3, "snr_db": 5, "subcarriers": 100, "first_votes": "pilots"},
        {"modulation": "16qam", "antennas": 2, "snr_db": 12, "energy_step_db": 3, "timing_offset": 2},
    ],
)
def test_joint_equals_its_plain_twin(values):
    for tuned, plain in paired_attempts(case_of("ofdm/lecture", "joint", **values), twin.joint, 2):
        for ours, theirs in zip(tuned.estimates, plain.estimates, strict=True):
            np.testing.assert_allclose(ours.activity.score, theirs.activity.score, rtol=1e-4, atol=1e-3)
            for field in ("channels", "channel_variances", "llrs", "feedback"):
                np.testing.assert_allclose(getattr(ours, field), getattr(theirs, field), atol=1e-3, err_msg=field)
        np.testing.assert_array_equal(tuned.counts[:, :-1], plain.counts[:, :-1])


@pytest.mark.parametrize("receiver", ["joint", "known-channel", "delay-domain"])
def test_a_lone_users_first_log_odds_move_by_those_of_the_expected_load(receiver):
    def first(load_factor):
        case = case_of("ofdm/lecture", receiver, users=1, snr_db=-25, load_factor=load_factor)
        (block, truth), setup = block_of(case), case.setup()
        return next(setup.receiver.estimates(block, setup.settings, truth)).activity.score[0]

    assert first(0.2) - first(1) == pytest.approx(np.log(0.1 / 0.9))


def test_the_bounds_bound():
    joint, activity, channel, data = (lecture(name, 80, snr_db=-1) for name in NAMES[:4])
    assert channel["bler"].high < activity["bler"].low
    assert activity["bler"].value <= joint["bler"].value
    assert data["nmse_db"].high < joint["nmse_db"].low


@pytest.mark.parametrize("traffic", ["all-or-none", "independent"])
@pytest.mark.parametrize("target", [0.2, 0.01])
def test_the_energy_detector_keeps_its_false_alarm_rate(traffic, target):
    """Noise is drawn afresh for a block whose first user is idle. With independent traffic the others may send."""
    case = case_of("ofdm/lecture", "joint", traffic=traffic, users=2, antennas=2, subcarriers=64, snr_db=10)
    idle = (block for block, truth in (block_of(case, index) for index in range(1200)) if not truth.active[0])
    alarms = [np.greater_equal(*energy_test(block, target))[0] for block in idle]
    assert binomtest(sum(alarms), len(alarms), target).pvalue > 0.01


def test_the_correlation_detector_keeps_its_false_alarm_rate():
    found = lecture("correlation-detector", 250, activity=0, false_alarm_target=0.05, outer_iterations=2)
    assert found["false_alarm"].value == pytest.approx(0.05, abs=0.03)


@pytest.mark.parametrize("snr_db", [-10, 10])
@pytest.mark.parametrize(("symbols", "false_alarms"), [("extrinsic", 0), ("posterior", 1)])
def test_the_papers_correlation_threshold_suits_only_extrinsic_symbols(snr_db, symbols, false_alarms):
    values = {"activity": 0, "snr_db": snr_db, "correlation_threshold": "paper", "correlation_symbols": symbols}
    assert measure(case_of("ofdm/paper", "correlation-detector", **values), 2)["false_alarm"].value == false_alarms


def test_posteriors_in_the_votes_let_idle_users_explain_the_noise():
    extrinsic, posterior = (
        lecture("joint", 20, activity=0, snr_db=-4, vote_symbols=symbols)["false_alarm"].events
        for symbols in ("extrinsic", "posterior")
    )
    assert posterior > 10 + 2 * extrinsic


@pytest.mark.slow
def test_each_repair_cuts_activity_errors_under_independent_traffic():
    def errors(receiver, **values):
        case = case_of("ofdm/paper", receiver, traffic="independent", snr_db=-6, **values)
        return measure(case, 60)["activity_error"].events

    assert errors("joint") > 2 * errors("joint", first_votes="pilots") > 6 * errors("delay-domain")


def test_ours_lies_between_joint_and_the_known_channel():
    joint, ours, bound = (lecture(name, 60, activity=1) for name in ("joint", "delay-domain", "known-channel"))
    assert bound["ber"].value < ours["ber"].value < joint["ber"].value / 2
    assert ours["nmse_db"].value < joint["nmse_db"].value - 2


@pytest.mark.parametrize("pilot_period", [16, 12])
def test_ours_survives_any_timing_offset_inside_the_prefix(pilot_period):
    values = {"snr_db": 8, "timing_offset": 27, "pilot_period": pilot_period}
    assert lecture("delay-domain", 30, **values)["bler"].value < 0.03
    assert lecture("joint", 30, **values)["bler"].value > 0.5


@pytest.mark.parametrize("delay", [-0.5, 0.5, 8.25, 26.5])
@pytest.mark.parametrize(("modulation", "snr_db", "taps"), [("qpsk", 2, 6), ("16qam", 18, 1), ("16qam", 30, 6)])
def test_ours_loses_no_more_than_joint_between_samples(delay, modulation, snr_db, taps, thorough):
    values, blocks = {"activity": 1, "modulation": modulation, "snr_db": snr_db, "taps": taps}, 20 if thorough else 2
    ours, joint = (
        lost_when_late(case_of("ofdm/lecture", name, **values), delay, blocks) for name in ("delay-domain", "joint")
    )
    assert ours <= min(joint, 0.15 * 4 * blocks)


def test_ours_keeps_its_gain_with_fractional_delays():
    joint, ours = (lecture(name, 30, activity=1, fractional_delays=True) for name in ("joint", "delay-domain"))
    assert ours["bler"].value < joint["bler"].value / 1.5
    assert ours["nmse_db"].value < joint["nmse_db"].value - 2


def test_ours_uses_nothing_that_is_known_of_the_delays_or_the_traffic():
    case = case_of("ofdm/lecture", "delay-domain")
    (block, truth), setup = block_of(case), case.setup()
    told, blind = (
        list(setup.receiver.estimates(each, setup.settings, truth))[-1]
        for each in (block, replace(block, channel_step=None, all_or_none=None))
    )
    np.testing.assert_array_equal(told.channels, blind.channels)


@pytest.mark.parametrize("receiver", NAMES)
@pytest.mark.parametrize(
    "values", [{"activity": 0}, {"users": 6, "antennas": 2, "activity": 1}, {"snr_db": -20}, {"snr_db": 60}], ids=str
)
def test_extreme_settings_give_finite_results(receiver, values):
    found = lecture(receiver, 3, **values)
    assert all(each.value is None or np.isfinite(each.value) for each in found.values())
    if values.get("snr_db") == 60 and "bler" in found:
        assert found["missed_detection"].events == 0


@given(
    st.sampled_from(NAMES),
    st.fixed_dictionaries(
        {
            "snr_db": st.sampled_from([-30, 0, 30, 80]),
            "users": st.integers(1, 6),
            "antennas": st.integers(1, 10),
            "modulation": st.sampled_from(["qpsk", "8qam", "16qam"]),
            "subcarriers": st.integers(20, 90),
            "pilot_period": st.sampled_from([7, 8, 13, 1024]),
            "taps": st.sampled_from([1, 2, 11]),
            "delay_decay": st.sampled_from([0.1, 1000]),
            "timing_offset": st.sampled_from([0, 10]),
            "fractional_delays": st.booleans(),
            "cyclic_prefix": st.just(20),
            "energy_step_db": st.sampled_from([0, 20]),
        }
    ),
)
def test_any_setting_runs_or_is_refused(receiver, values):
    case = case_of("ofdm/lecture", receiver, **values)
    try:
        case.setup()
    except InputError:
        reject()
    assert tally_of(case, 2).blocks == 2


@pytest.mark.parametrize("pilot_period", [20, 29, 31])
def test_ours_has_no_floor_when_the_pilots_leak(pilot_period):
    """A period that does not divide N smears each tap over all delays, which looks like a long channel."""
    values = {"activity": 1, "snr_db": 60, "modulation": "16qam", "timing_offset": 100, "pilot_period": pilot_period}
    assert measure(case_of("ofdm/paper", "delay-domain", **values), 8)["nmse_db"].value < -60


def test_resting_the_surely_idle_changes_nothing(monkeypatch):
    case, turns = case_of("ofdm/projector", "joint", snr_db=8), []
    simulate([case], 0, 1)  # a block that loads kernels is run twice
    monkeypatch.setattr(User, "decode", lambda user, decode=User.decode: (turns.append(user), decode(user)))
    [rested], fewer = simulate([case], 0, 10), len(turns)
    monkeypatch.setattr(User, "is_surely_idle", False)
    monkeypatch.setattr(User, "is_settled", False)
    [plain] = simulate([case], 0, 10)
    assert fewer < 0.8 * (len(turns) - fewer)
    np.testing.assert_allclose(rested.counts, plain.counts, rtol=1e-9)
    np.testing.assert_array_equal(rested.histogram, plain.histogram)
