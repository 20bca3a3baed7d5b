import numpy as np
import pytest
from scipy.special import expit

from grantfree.experiments.documents import load_preset
from grantfree.phy.signals import energy
from grantfree.simulation.simulate import simulate
from grantfree.simulation.trace import trace
from grantfree.systems.coded_mimo import SYSTEM, loops, stages
from tests.support import block_of, case_of, measure, paired_attempts, paired_errors, tally_of
from tests.twins import coded_mimo as twin

EVERY_RECEIVER = [receiver.name for receiver in SYSTEM.receivers if not receiver.name.startswith("custom")]


def lecture(receiver, **values):
    return case_of("coded-mimo/lecture", receiver, **values)


@pytest.mark.parametrize("switches", [{}, {"stop_rule": "paper"}, {"residual_floor": False}], ids=str)
@pytest.mark.parametrize(
    "values", [{"amp": "per-antenna", "active_users": 7}, {"antennas": 1, "active_users": 3, "snr_db": 10}]
)
def test_amp_matches_the_twin_to_rounding_where_it_takes_no_shortcut(values, switches):
    case = lecture("separate", **switches, **values)
    (block, _), settings = block_of(case), case.setup().settings
    found = stages.estimate_from_pilots(block, block.activity_prior, settings)
    channels, variance, log_odds = twin.amp(block, block.activity_prior, settings)
    np.testing.assert_allclose(found.mean, channels.T, atol=2e-4)
    np.testing.assert_allclose(found.variance, variance.mean(axis=0), atol=2e-4)
    np.testing.assert_allclose(found.activity, expit(log_odds), atol=2e-4)


@pytest.mark.parametrize("modulation", ["qpsk", "16qam"])
@pytest.mark.parametrize(
    "switches", [{}, {"residual_floor": False, "codeword_feedback": "printed"}, {"own_term_floor": False}], ids=str
)
def test_turbo_matches_the_twin_to_rounding_with_one_antenna(modulation, switches):
    # Then one variance a user is no shortcut, and at this SNR nobody is surely idle.
    sizes = {"users": 6, "active_users": 3, "antennas": 1, "pilot_length": 6, "snr_db": -6}
    case = lecture("turbo", modulation=modulation, outer_iterations=3, inner_iterations=8, **sizes, **switches)
    for tuned, plain in paired_attempts(case, twin.turbo, 2):
        for ours, theirs in zip(tuned.estimates, plain.estimates, strict=True):
            np.testing.assert_allclose(ours.channels, theirs.channels, atol=1e-3)
            np.testing.assert_allclose(ours.activity.belief, theirs.activity.belief, atol=1e-3)
            np.testing.assert_allclose(ours.packets.llrs, theirs.packets.llrs, atol=1e-2)


def test_turbo_ends_where_the_twin_does_at_paper_size():
    [(tuned, plain)] = paired_attempts(case_of("coded-mimo/paper", "turbo"), twin.turbo, 1)
    ours, theirs = tuned.estimates[-1], plain.estimates[-1]
    np.testing.assert_array_equal(ours.packets.payloads, theirs.packets.payloads)
    assert energy(ours.channels - theirs.channels) < 1e-5 * energy(theirs.channels)


@pytest.mark.slow
def test_the_shortcuts_make_no_more_errors_where_errors_are_common():
    tuned, plain = paired_errors(lecture("turbo", snr_db=-8), twin.turbo, 40)
    assert plain.sum() > 100
    assert tuned.sum() <= 1.1 * plain.sum()


def test_the_receivers_stand_in_the_papers_order():
    found = {name: measure(lecture(name, active_users=15), 50) for name in EVERY_RECEIVER}
    for metric in ("bler", "nmse_db"):
        values = [found[name][metric].value for name in ("known-activity", "turbo", "data-assisted", "separate")]
        assert values == sorted(values)
    assert found["covariance"]["activity_error"].value < found["separate"]["activity_error"].value


def test_side_information_helps_when_each_antenna_judges_alone():
    aided, separate = (measure(case_of("coded-mimo/side-information", name), 30) for name in ("si-aided", "separate"))
    assert aided["bler"].high < separate["bler"].low
    traced = trace(case_of("coded-mimo/side-information", "si-aided"), 0, ())
    beliefs = [activity.belief[traced.active].mean() for activity in traced.activities]
    assert beliefs[-1] > beliefs[0] + 0.2


@pytest.mark.parametrize(("once", "iterated"), [("separate", "si-aided"), ("data-assisted", "turbo")])
def test_a_baseline_is_the_first_round_of_its_receiver(once, iterated):
    np.testing.assert_array_equal(tally_of(lecture(once), 5).moments[0], tally_of(lecture(iterated), 5).moments[0])
    for threshold in (0.4, 0.99):  # the round is shared only where the settings agree
        case = lecture(once, threshold=threshold, snr_db=-5)
        [alone], (together, whole) = simulate([case], 0, 5), simulate([case, lecture(iterated, snr_db=-5)], 0, 5)
        np.testing.assert_array_equal(together.counts, alone.counts)
        np.testing.assert_array_equal(together.histogram, alone.histogram)
        assert (together.seconds[0] == whole.seconds[0]) == (threshold == 0.4)


def test_restarts_rescue_blocks_that_blow_up():
    rescued, printed = (measure(lecture("turbo", active_users=20, restarts=n), 25)["bler"].value for n in (2, 0))
    assert rescued < printed / 2


def test_the_printed_stop_rule_abandons_far_users():
    paper = {"preset": "coded-mimo/paper", "receiver": "separate", "active_users": 30}
    assert (
        measure(case_of(**paper), 5)["bler"].events
        == 0
        < measure(case_of(**paper, stop_rule="paper"), 5)["bler"].events
    )


@pytest.mark.parametrize("receiver", EVERY_RECEIVER)
@pytest.mark.parametrize(
    "values",
    [
        {"active_users": 0},
        {"active_users": 64},
        {"active_users": 30, "antennas": 4},
        {"active_users": 30, "antennas": 4, "snr_db": 80},
        {"snr_db": -20},
        {"snr_db": 80},
        {"snr_db": 80, "modulation": "16qam", "active_users": 64},
        {"users": 1, "active_users": 1, "antennas": 1, "pilot_length": 1},
        {
            "path_loss": "cell",
            "power_dbm": 46,
            "closest_m": 20,
            "radius_m": 20,
            "noise_dbm_hz": -174,
            "bandwidth_mhz": 0.1,
        },
    ],
    ids=str,
)
def test_extremes_give_finite_results(receiver, values):
    plan = load_preset("coded-mimo/lecture").with_receivers([receiver]).with_sweep({}).with_values(values)
    printed = plan.with_reading("printed")
    for each in (plan, printed, printed.with_values({"turbo.stop_rule": "residual", "si-aided.stop_rule": "residual"})):
        assert np.isfinite(tally_of(each.cases()[0], 2).moments).all()


def test_the_printed_llrs_are_line_4_and_equation_28():
    case = lecture("separate", llrs="printed", snr_db=-3)
    block, truth = block_of(case)
    symbols = loops._as_printed(block.received_data, truth.channels[truth.active], block.gains[truth.active])
    llrs = block.format.constellation.demodulate(*symbols)
    noise = 10**0.3  # σ²/γ, with channels of unit power
    h, y = truth.channels[truth.active].T * np.sqrt(noise), block.received_data.T * np.sqrt(noise)
    x = np.linalg.solve(h.conj().T @ h + noise * np.eye(12), h.conj().T @ y)
    constellation = block.format.constellation
    weights = np.exp(-(abs(x[..., None] - constellation.points) ** 2) / noise)
    expected = np.log((weights @ (1 - constellation.labels)) / (weights @ constellation.labels))
    np.testing.assert_allclose(llrs, expected.reshape(12, -1), atol=1e-3)


def test_the_crc_alone_passes_one_wrong_word_in_256():
    packets = block_of(lecture("separate", decoder_iterations=1))[0].format
    noise, everyone = np.random.default_rng(0).normal(size=(5120, 300)).astype(np.float32), np.ones(5120, bool)
    assert 8 < packets.decode(noise, everyone, require_codeword=False).accepted.sum() < 36
    assert not packets.decode(noise, everyone).accepted.any()


@pytest.mark.parametrize("receiver", EVERY_RECEIVER)
def test_a_light_load_at_80_db_is_received_without_error(receiver):
    assert measure(lecture(receiver, active_users=6, snr_db=80), 10)["bler"].events == 0
