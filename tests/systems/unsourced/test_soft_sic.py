"""Bilinear AMP against exact inference, and the receiver that is built on it."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import logit, logsumexp

from grantfree.base.errors import InputError
from grantfree.model import Streams
from grantfree.phy.signals import energy, power
from grantfree.simulation.trace import trace
from grantfree.systems.unsourced.bilinear import BilinearAmp
from grantfree.systems.unsourced.block import score, send
from tests.support import block_of, case_of, measure
from tests.systems.corners import converges, tunnel_area, worst_corner

SMALL = "unsourced/least-energy"


def settled(case, index=0, *, told=False):
    """The graph after some sweeps on the true preambles, and the users."""
    block, truth = block_of(case, index)
    graph, users = BilinearAmp(block.scheme, block.arrays()["received"], block.users), truth.users
    graph.admit(block.scheme.preambles(users.messages))
    graph.hypotheses.proposed[:], graph.hypotheses.words[:] = told, users.words
    for _ in range(12):
        graph.sweep(-np.inf)
    return block, graph.hypotheses, users


def test_one_users_beliefs_and_evidence_follow_the_sum_over_all_its_words():
    """With 18 symbols the mean-field answer is rough, but it must be much nearer than the preamble's channel alone."""
    values = {"active_users": 1, "antennas": 60, "data_bits": 10, "crc": "none", "code_length": 18, "data_length": 200}
    case = case_of(SMALL, "soft-sic", ebn0_db=-9, pilot_power_db=-10, **values)
    words, errors, evidences = np.array(list(product((1, -1), repeat=18)), np.float32), np.zeros(2), []
    for index in range(12):
        block, found, _ = settled(case, index)
        frame, gain, pilots = (
            block.arrays()["received"][found.uses[0]],
            block.scheme.symbol_power,
            found.symbols[0, :80],
        )
        terms = np.vstack([pilots.conj() @ frame[:80], frame[80:]])
        gram, total = (terms @ terms.conj().T).real, gain * (block.scheme.pilot_energy + 18)
        energies = gram[0, 0] + 2 * words @ gram[0, 1:] + np.vecdot(words @ gram[1:, 1:], words)
        likelihoods = energies * gain / (1 + total) - 60 * np.log1p(total)
        exact = np.exp(likelihoods - logsumexp(likelihoods)) @ words
        naive = np.tanh(2 * gram[0, 1:] * gain / (1 + total))
        errors += energy(found.symbols[0, 80:] - exact), energy(naive - exact)
        evidences.append((found.log_odds[0] - logit(2.0**-11), logsumexp(likelihoods) - 18 * np.log(2)))
    assert errors[0] < 0.2 * errors[1]
    assert np.mean(evidences, axis=0)[0] == pytest.approx(np.mean(evidences, axis=0)[1], rel=0.1)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_with_every_word_known_the_channels_are_the_linear_mmse_estimate(modulation):
    block, found, _ = settled(case_of(SMALL, "soft-sic", modulation=modulation, antennas=37), told=True)
    sent = np.zeros((len(found), len(block.arrays()["received"])), complex)
    np.put_along_axis(sent, found.uses, found.symbols, axis=1)
    gram = sent.conj() @ sent.T + np.eye(len(found)) / block.scheme.symbol_power
    expected = np.linalg.solve(gram, sent.conj() @ block.arrays()["received"])
    assert energy(found.channels - expected) < 1e-3 * energy(expected)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_llrs_and_channel_errors_are_as_sure_as_they_say(modulation):
    case, sums = case_of(SMALL, "soft-sic", modulation=modulation, antennas=50, ebn0_db=-12), np.zeros(4)
    for index in range(10):
        _, found, users = settled(case, index)
        means = np.tanh(np.where(users.words, -found.llrs, found.llrs) / 2)
        sums += means.sum(), power(means).sum(), energy(found.channels - users.channels), 50 * found.errors.sum()
    assert sums[0] == pytest.approx(sums[1], rel=0.08)
    assert sums[2] == pytest.approx(sums[3], rel=0.08)


def test_a_block_of_the_benchmark_is_decoded_below_fasuras_energy_from_a_recording():
    case = case_of("unsourced/benchmark-100", "soft-sic", ebn0_db=-12.6)
    (block, truth), setup = block_of(case), case.setup()
    frame = block.arrays()["received"]
    assert (frame.shape, truth.users.messages.shape) == ((3200, 50), (100, 100))
    assert power(frame).mean() - 1 == pytest.approx(100 * 100 * 10**-1.26 / 3200, rel=0.06)
    *_, last = setup.receiver.run(block.with_arrays(frame), setup.settings)
    assert score(truth, last)["error_rate"][0] <= 5


def test_two_users_on_one_preamble_are_both_found_and_identical_ones_listed_once():
    setup = case_of(SMALL, "soft-sic", ebn0_db=-2).setup()
    for seed, shared in product(range(5), (11, 40)):
        messages = np.random.default_rng(seed).integers(0, 2, (10, 40), np.uint8)
        messages[1, :shared] = messages[0, :shared]
        block, truth = send(setup.scenario.scheme, messages, 32, Streams(seed, 0))
        *_, last = setup.receiver.run(block, setup.settings)
        assert (score(truth, last)["error_rate"][0], len(last.messages)) == (0, 10 - (shared == 40))


def test_a_longer_list_misses_fewer_and_the_word_test_keeps_false_messages_out():
    one, many, untested = (
        measure(case_of(SMALL, "soft-sic", ebn0_db=-8.5, **values), 12)
        for values in ({"list_size": 1}, {}, {"least_log_odds": -20})
    )
    assert many["bler"].events < 0.7 * one["bler"].events
    assert many["false_alarm"].events < 0.6 * untested["false_alarm"].events


@pytest.mark.parametrize("receiver", ["soft-sic", "feedback-free"])
def test_the_5g_code_carries_messages(receiver):
    pytest.importorskip("py3gpp")
    case = case_of(SMALL, receiver, code="nr", ebn0_db=-2, active_users=8)
    assert measure(case, 2)["error_rate"].value == 0


def test_an_ldpc_receiver_refuses_a_polar_code():
    with pytest.raises(InputError, match=r"polar has no meaning .* Choose soft-sic"):
        case_of(SMALL, "joint").setup()


def test_the_exit_chart_follows_the_receiver():
    def chart(ebn0_db, block=0):
        case = replace(case_of(SMALL, "soft-sic", ebn0_db=ebn0_db), seed=1)
        return trace(case, block, ["exit"], backdrops=True).charts["exit"]

    assert tunnel_area(chart(-5)) > 3 * tunnel_area(shut := chart(-11))
    assert not converges(shut)
    assert np.median([worst_corner(each) for each in (chart(-7, block) for block in range(5))]) < 0.1
