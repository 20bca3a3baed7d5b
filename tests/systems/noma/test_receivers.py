"""Whole frames: the chain, the metrics, the receivers and their limits."""

import numpy as np
import pytest

from grantfree.base.errors import InputError
from grantfree.experiments.documents import load_preset
from grantfree.model import Activity, Line
from grantfree.phy.signals import power
from grantfree.simulation.trace import backdrop, predict, trace
from grantfree.systems.noma import SYSTEM
from grantfree.systems.noma.block import Estimate, score
from tests.support import block_of, case_of, measure, paired_attempts, tally_of
from tests.twins.noma import juicesd_rigm

every_receiver = pytest.mark.parametrize("receiver", [receiver.name for receiver in SYSTEM.receivers])
TINY = {"users": 24, "spreading_length": 16, "frame_length": 4}


def small(receiver="juicesd-rigm", **values):
    return case_of("noma/lecture", receiver, **{"activity": 0.1} | values)


def test_the_received_signal_is_the_spread_signals_and_unit_noise():
    block, truth = block_of(small(spreading_length=4000, reference_symbols=4, snr_db=10))
    noise = block.received - truth.signals(block.users.points) @ block.signatures
    np.testing.assert_allclose(power(noise).mean(axis=1), [0.25, 1, 1, 1], rtol=0.06)
    assert (block.signatures**2).sum(axis=1).mean() == pytest.approx(1, rel=0.01)
    assert power(truth.fading).mean() == pytest.approx(10, rel=0.2)


def test_the_path_loss_is_the_papers():
    scenario = small(path_loss="cell", power_dbm=30).setup().scenario
    expected = 30 - 128.1 - 36.7 * np.log10([0.05, 0.525, 1]) + 169 - 60
    np.testing.assert_allclose(10 * np.log10(scenario.gains(np.array([0, 0.5, 1]))), expected, atol=1e-4)


def test_more_activity_keeps_the_users_who_were_active():
    (_, few), (_, many) = block_of(small()), block_of(small(activity=0.3))
    assert many.active[few.active].all()
    np.testing.assert_array_equal(few.fading, many.fading)


def test_a_miss_or_a_false_alarm_costs_all_of_a_users_symbols():
    _, truth = block_of(small())
    (missed, garbled, *_), count = np.flatnonzero(truth.active), truth.active.sum()
    detected, symbols = truth.active.copy(), truth.symbols.copy()
    detected[missed], detected[np.argmin(truth.active)] = False, True
    symbols[2, garbled] ^= 1
    symbols[:, ~truth.active] ^= 1
    activity = Activity(detected * 1.0, detected * 1.0, 0.5)
    counts = score(truth, Estimate(activity=activity, channels=truth.channels + 1, symbols=symbols))
    assert counts["ser"] == (6 + 6 + 1, 200 * 6)
    assert counts["bler"] == (2, count)
    assert counts["activity_error"] == (1, 1)
    assert (counts["missed_detection"], counts["false_alarm"]) == ((1, count), (1, 200 - count))
    assert counts["mse_db"] == pytest.approx((200, 200 * 10**2.5), rel=1e-4)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"schedule": "nested"},
        {"modulation": "16qam", "activity": 0.05, "inner_iterations": 10},
        {"reference_symbols": 3, "frame_length": 12},
        {"path_loss": "cell"},
        {"snr_db": 35, "damping": 1},  # which needs restarts
    ],
    ids=str,
)
def test_juicesd_rigm_equals_its_twin(values):
    for tuned, plain in paired_attempts(small(**values), juicesd_rigm, 3):
        np.testing.assert_array_equal(tuned.counts[-1, :5], plain.counts[-1, :5])
        np.testing.assert_allclose(tuned.estimates[-1].channels, plain.estimates[-1].channels, atol=0.05)


@every_receiver
@pytest.mark.parametrize("values", [{}, {"modulation": "16qam"}, {"reference_symbols": 2}], ids=str)
def test_an_easy_frame_is_received_without_error(receiver, values):
    case = small(receiver, **TINY | {"spreading_length": 100, "activity": 0.2, "snr_db": 55} | values)
    assert measure(case, 3)["ser"].value == 0


def test_the_receivers_rank_as_in_the_paper():
    names = ("known-channel", "juicesd-rigm", "known-activity", "two-phase")
    ser = {name: measure(small(name, activity=0.25), 24)["ser"].value for name in (*names, "juicesd-ga", "bsasp")}
    assert sorted(names, key=ser.get) == list(names)
    assert 2 * ser["juicesd-rigm"] < min(ser["juicesd-ga"], ser["bsasp"])


def test_exact_messages_reach_the_same_answer_by_every_route():
    routes = ({}, {"evaluation": "sampled"}, {"schedule": "nested"})
    found = [measure(small("juicesd", users=60, frame_length=4, snr_db=20, **route), 10) for route in routes]
    assert np.ptp([each["mse_db"].value for each in found]) < 0.3


def test_the_printed_activity_rule_thresholds_the_channel_estimate():
    case = small(activity_rule="magnitude", magnitude_threshold=12)
    (block, truth), setup = block_of(case), case.setup()
    *_, estimate = setup.receiver.estimates(block, setup.settings, truth)
    np.testing.assert_array_equal(estimate.activity.detected, np.abs(estimate.channels) >= 12)
    assert 0 < estimate.activity.detected.sum() < truth.active.sum()


def test_small_frames_seldom_go_bad():
    tally = tally_of(small(snr_db=35), 300)
    assert tally.errors[1].max() <= 0.1 / 4 * 200 * 6


def test_without_the_repairs_they_do_but_stay_finite():
    assert measure(small(snr_db=35, damping=1, variance_floor=0, restarts=0), 10)["ser"].value > 0.1 / 4


def test_restarts_rescue_the_frames_that_a_near_user_upsets():
    without, rescued = (tally_of(small(path_loss="cell", restarts=count), 60).errors[1] for count in (0, 2))
    assert (without > 100).sum() >= 3
    assert rescued.max() < 100


@pytest.mark.parametrize("values", [{"snr_db": 10}, {"snr_db": 30, "modulation": "16qam"}], ids=str)
def test_keeping_the_evidence_makes_fewer_errors(values):
    ours, rigm = (measure(small(name, **values), 80)["ser"].value for name in ("rigm-evidence", "juicesd-rigm"))
    assert ours < 0.95 * rigm


def test_juicesd_rigm_carries_more_users_than_chips():
    assert measure(case_of("noma/figure-10", "juicesd-rigm"), 10)["ser"].value < 1e-3


@every_receiver
@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
def test_extremes_give_finite_results(receiver, modulation):
    for activity, snr_db in ((0, -10), (0, 80), (1, -10), (1, 80), (0.2, -10), (0.2, 80)):
        values = TINY | {"frame_length": 3, "activity": activity, "snr_db": snr_db, "modulation": modulation}
        found = measure(small(receiver, **values), 2)
        assert activity > 0 or found["ser"].value == 0
    tally_of(small(receiver, users=1, spreading_length=1, frame_length=2, activity=0.5, modulation=modulation), 4)


@pytest.mark.parametrize(("activity", "snr_db"), [(0, -10), (0, 80), (1, -10), (1, 80), (0.1, 80)])
def test_extremes_give_finite_theory_and_views(activity, snr_db):
    case = small(activity=activity, snr_db=snr_db)
    assert np.isfinite(list(predict(case)["state evolution"].values())).all()
    curves = [mark for mark in backdrop(case, "state-evolution") if isinstance(mark, Line)]
    assert bool(curves) == bool(activity)
    assert all(np.isfinite([curve.x, curve.y]).all() for curve in curves)
    assert all(chart.marks for chart in trace(case, 0).charts.values())


@pytest.mark.parametrize(
    ("receiver", "values", "message"),
    [
        ("juicesd", {"evaluation": "enumerated", "frame_length": 14}, "up to a frame_length of 11"),
        ("juicesd", {"users": 100_000, "frame_length": 20}, r"limit of juicesd is \d+ users"),
        ("bsasp", {"users": 4000, "spreading_length": 2000}, "spreading_length of 1000"),
        ("known-activity", {"users": 100_000}, "3000 active users"),
        ("juicesd-rigm", {"users": 200_000, "spreading_length": 20_000}, "limit is 4 GB"),
        ("juicesd-rigm", {"users": 200_000, "inner_iterations": 2000}, "inner_iterations"),
        ("juicesd-rigm", {"reference_symbols": 7}, "from 1 to 6"),
    ],
)
def test_too_large_a_setting_is_refused_with_the_limit(receiver, values, message):
    with pytest.raises(InputError, match=message):
        small(receiver, **values).setup()


@pytest.mark.parametrize("values", [{"snr_db": 60}, {"activity": 0.6}, {"path_loss": "cell"}, {"activity": 0}], ids=str)
def test_every_receiver_stays_finite_as_printed(values):
    names = [receiver.name for receiver in SYSTEM.receivers]
    plan = load_preset("noma/lecture").with_receivers(names).with_values({"users": 60, "spreading_length": 15} | values)
    printed = plan.with_values({"frame_length": 4}).with_reading("printed")
    assert printed.value("juicesd-rigm.damping") == 1
    assert printed.value("juicesd-rigm.schedule") == "nested"
    for case in printed.cases():
        assert all(each.value is None or np.isfinite(each.value) for each in measure(case, 3).values())
