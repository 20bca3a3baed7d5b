import math
from dataclasses import replace

import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from grantfree.claims.claim import Cause, claims_of
from grantfree.claims.probes import probe, table_2
from grantfree.claims.quantity import Quantity
from grantfree.experiments.documents import load_preset
from grantfree.statistics.crossing import crossing
from grantfree.statistics.intervals import Interval
from grantfree.systems import system_names
from tests.support import case_of, value_of

UNCODED = load_preset("link/uncoded")


def ebn0_for(ber):
    return brentq(lambda db: norm.sf(math.sqrt(2 * 10 ** (db / 10))) - ber, -10, 15)


def test_a_crossing_holds_the_closed_form():
    fields = {"metric": "ber", "along": {"ebn0_db": [6, 5, 4, 3]}, "target": 0.01, "blocks": 1500}
    found = value_of(Quantity.of(UNCODED, fields))
    assert found.low < ebn0_for(0.01) < found.high < found.low + 1.5
    gap = value_of(Quantity.of(UNCODED, fields | {"minus": {"target": 0.02}}))
    assert gap.low < ebn0_for(0.01) - ebn0_for(0.02) < gap.high


def test_a_ratio_holds_the_closed_form():
    fields = {"metric": "ber", "set": {"ebn0_db": ebn0_for(0.1)}, "over": {"set": {"ebn0_db": ebn0_for(0.05)}}}
    found = value_of(Quantity.of(UNCODED, fields | {"blocks": 400}))
    assert 1.4 < found.low < 2 < found.high < 2.8


def test_a_curve_that_never_crosses_gives_a_bound_and_one_without_errors_a_bracket():
    low, none, high = Interval(1e-4, 5e-5, 2e-4), Interval(0, 0, 1e-2), Interval(0.1, 0.05, 0.2)
    assert crossing([1, 2], [low, low], 1e-3) == Interval(None, 2, math.inf)
    assert crossing([2, 1], [high, high], 1e-3) == Interval(None, 2, math.inf)
    assert crossing([1, 2], [none, high], 1e-3) == Interval(1.5, -math.inf, 2)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (36, 44, "agrees"),
        (46, math.inf, "we do better"),
        (20, 34, "we do worse"),
        (44, 50, "undecided"),
        (None, None, "undecided"),
    ],
)
def test_a_verdict_takes_the_whole_interval(low, high, verdict):
    claim = replace(claims_of("coded-mimo")[0], agrees=(35, 45), better="higher")
    assert replace(claim, cause=Cause("A repair.", verdict)).verdict(Interval(None, low, high)) == verdict
    misprint = replace(claim, cause=Cause("A misprint.", "differs")).verdict(Interval(None, low, high))
    assert misprint == ("differs" if verdict.startswith("we") else verdict)


@pytest.mark.parametrize("system", system_names())
def test_every_claim_can_be_measured_and_agrees_with_its_paper(system):
    for claim in claims_of(system):
        assert claim.paper is None or claim.agrees[0] <= claim.paper <= claim.agrees[1], claim.text
        assert claim.better in ("higher", "lower")
        for experiment in (each for quantity in claim.quantities.values() for each in quantity.experiments):
            experiment.check()
            assert experiment.metric in experiment.cases()[0].metrics, claim.text


@pytest.mark.parametrize(("active", "antennas", "published"), [(50, 20, 0.066), (50, 40, 0.019), (30, 20, 0.022)])
def test_the_covariance_fit_meets_marata_ollila_and_alves(active, antennas, published, thorough):
    """Figure 2 of "Activity Detection for Massive Random Access using Covariance-based Matching Pursuit"
    (arXiv 2405.02741), read to about 20 %."""
    case = case_of("uncoded-mimo/paper", "ml-mmse", pilot_length=64, active_users=active, antennas=antennas)
    found = probe("missed_by_covariance", case, round((200 if thorough else 25) / (published * active)))
    assert found.low < 1.2 * published
    assert 0.8 * published < found.high < 3 * published


def test_table_2_gives_the_papers_own_totals_at_its_iteration_counts():
    turbo, amp, equaliser = table_2(case_of("coded-mimo/paper", "turbo", active_users=20).setup().scenario)
    assert 41 * turbo == pytest.approx(3.2e8, rel=0.01)
    assert 52 * amp + equaliser == pytest.approx(1.39e8, rel=0.01)


@pytest.mark.parametrize("receiver", ["turbo", "si-aided"])
def test_a_probe_counts_the_iterations_that_are_allowed(receiver):
    limits = {"inner_iterations": 5, "residual_tolerance": 0}
    fields = {"receiver": receiver, "probe": "inner_iterations", "set": limits, "blocks": 2}
    quantity = Quantity.of(load_preset("coded-mimo/lecture"), fields | {"minus": {"set": {"inner_iterations": 3}}})
    assert (value_of(quantity).value, quantity.probed_blocks) == (2, 4)
