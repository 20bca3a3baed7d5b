"""Whole receivers."""

import copy
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grantfree.base.errors import InputError
from grantfree.model import Streams
from grantfree.simulation.simulate import simulate
from grantfree.simulation.trace import backdrop, trace
from grantfree.statistics.paired import compare
from grantfree.systems.unsourced import SYSTEM
from grantfree.systems.unsourced.block import score, send
from grantfree.systems.unsourced.theory import collision_probability
from tests.support import block_of, case_of, measure, paired_errors, tally_of
from tests.twins import unsourced as twin

LECTURE, PAPER = "unsourced/lecture", "unsourced/paper"
NAMES = [receiver.name for receiver in SYSTEM.receivers]


def errors(case, blocks):
    return tally_of(case, blocks).errors[1].sum()


def answer(receiver, edit, seed=0, **values):
    """The truth and the last estimate, on a block of eight users whose messages `edit` changes."""
    setup = case_of(PAPER, receiver, front_end="amp", **values).setup()
    messages = np.random.default_rng(seed).integers(0, 2, (8, 96), np.uint8)
    edit(messages)
    block, truth = send(setup.scenario.scheme, messages, 30, Streams(seed, 0))
    *_, last = setup.receiver.estimates(block, setup.settings, truth)
    return truth, last


def share_bits(users, bits):
    def edit(messages):
        messages[1:users, :bits] = messages[0, :bits]

    return edit


@pytest.mark.parametrize(
    ("values", "blocks"),
    [
        ({"front_end": "amp"}, 30),
        ({"front_end": "amp", "modulation": "qpsk", "ebn0_db": -4}, 15),
        ({"front_end": "diagonal", "preamble_bits": 7}, 10),
    ],
)
@pytest.mark.slow
def test_joint_makes_no_more_errors_than_its_twin(values, blocks):
    tuned, plain = paired_errors(case_of(LECTURE, "joint", **{"ebn0_db": -5.5} | values), twin.joint, blocks)
    assert plain.sum() > 15
    assert tuned.sum() <= 1.1 * plain.sum() + 3


@pytest.mark.slow
def test_the_shortcuts_cost_no_errors():
    quick, whole = (case_of(LECTURE, "joint", front_end="diagonal", ebn0_db=-6, shortcuts=on) for on in (True, False))
    assert errors(quick, 25) <= 1.1 * errors(whole, 25)


@pytest.mark.slow
def test_the_waterfall_has_the_papers_order_and_ours_leads():
    order = ["feedback-free", "joint", "no-joint", "no-sic", "no-collision-resolution"]
    tallies = [tally_of(case_of(LECTURE, name, ebn0_db=-6.5), 50) for name in order]
    differences = [compare(better, worse) for better, worse in pairwise(tallies)]
    assert all(difference.value <= 0 for difference in differences)
    assert differences[0].high < 0
    assert differences[1].high < 0


def test_without_the_protocol_the_floor_is_the_collisions():
    """The paper's setting with an eighth of its preambles, so that a few blocks have many collisions."""
    values = {"front_end": "amp", "preamble_bits": 9}
    floor = measure(case_of(PAPER, "no-collision-resolution", **values), 40)["bler"]
    assert 0.5 < floor.value / collision_probability(50, 9) < 1.1  # the stronger of two users is often decoded
    for name in ("joint", "feedback-free"):
        assert errors(case_of(PAPER, name, **values), 40) <= floor.events / 10


@pytest.mark.parametrize("name", NAMES)
def test_no_users_give_an_empty_list(name):
    case = case_of(LECTURE, name, active_users=0, ebn0_db=4)
    found = measure(case, 10)
    assert (found["bler"].value, found["false_alarm"].events) == (None, 0)
    assert not trace(case, 0).failure
    backdrop(case, "exit")


@pytest.mark.parametrize("name", ["joint", "no-collision-resolution", "feedback-free"])
def test_identical_messages_are_both_delivered(name):
    counts = score(*answer(name, share_bits(2, 96)))
    assert (counts["bler"], counts["false_alarm"]) == ((0, 8), (0, 7))


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("name", ["joint", "feedback-free"])
def test_three_users_on_one_preamble_are_resolved(name, modulation):
    for seed in range(4):
        counts = score(*answer(name, share_bits(3, 12), seed, modulation=modulation))
        assert counts["error_rate"] == (0, 8)
        assert (counts["channel_uses"][0] > 1600) == (name == "joint")


def test_users_who_collide_twice_are_charged_for_two_rounds():
    def edit(messages):
        share_bits(2, 18)(messages)
        messages[1, 18] = 1 - messages[0, 18]

    truth, estimate = answer("joint", edit, seed=1)
    counts = score(truth, estimate)
    assert [len(each.users) for each in truth.users.rounds(estimate.hearing.feedback)] == [8, 2, 2]
    assert (counts["bler"], counts["channel_uses"]) == ((0, 8), (1800, 1))
    assert counts["spent_ebn0_db"][0] == pytest.approx((8 * 268 + 4 * 100) * 1.2)


def test_equal_overlaps_are_spliced_by_their_channels():
    def edit(messages):
        messages[1:4, :12] = messages[0, :12]
        messages[2:4, 0] ^= 1
        messages[:4, 12:14] = [[0, 0], [0, 1], [1, 0], [1, 1]]

    for seed in range(4):
        assert score(*answer("joint", edit, seed, collision_threshold=1.3))["error_rate"] == (0, 8)


def test_a_lone_user_who_is_always_called_back_is_not_lost():
    counts = score(*answer("joint", lambda _: None, collision_threshold=0))
    assert (counts["bler"], counts["channel_uses"]) == ((0, 8), (1900, 1))


@pytest.mark.parametrize("name", NAMES)
def test_a_receiver_knows_only_what_it_hears(name):
    """It gives the same list from a recording, behind which there are no users."""
    case = case_of(LECTURE, name, data_length=300)
    (block, _), setup, tape = block_of(case), case.setup(), []

    class Recorder:
        def __getattr__(self, method):
            assert method in ("preambles", "data", "slots")
            return lambda *question: tape.append(getattr(block.air, method)(*question)) or copy.deepcopy(tape[-1])

    class Player:
        def __getattr__(self, _):
            return lambda *_: tape.pop(0)

    live, replayed = (
        list(setup.receiver.run(replace(block, air=air), setup.settings)) for air in (Recorder(), Player())
    )
    np.testing.assert_array_equal(live[-1].messages, replayed[-1].messages)


def test_the_collision_view_shows_who_collided_and_who_was_resolved():
    case = case_of(LECTURE, "joint", ebn0_db=10, antennas=60)
    users = block_of(case)[1].users
    first = users.scheme.preambles(users.messages)
    shared = first[np.bincount(first)[first] > 1]
    marks = trace(case, 0).charts["collisions"].marks
    collided, resolved = (np.concatenate([m.users for m in marks if m.label == it]) for it in ("collided", "resolved"))
    assert len(shared)
    assert set(collided) == set(shared)
    assert sorted(resolved) == sorted(shared)


@settings(max_examples=60)
@given(
    st.sampled_from(NAMES),
    st.fixed_dictionaries(
        {
            "active_users": st.sampled_from([0, 1, 2, 9, 40]),
            "ebn0_db": st.sampled_from([-30, -5, 10, 40]),
            "antennas": st.sampled_from([1, 2, 17]),
            "preamble_bits": st.integers(2, 7),
            "pilot_length": st.sampled_from([1, 2, 7, 30]),
            "data_length": st.sampled_from([26, 60]),
            "data_bits": st.integers(10, 13),
            "slide_bits": st.sampled_from([1, 3, 29]),
            "modulation": st.sampled_from(["bpsk", "qpsk"]),
            "power": st.sampled_from(["symbol", "frame"]),
        }
    ),
    st.data(),
)
def test_any_valid_setting_gives_finite_results(name, values, data):
    for setting, spec in SYSTEM.receiver(name).settings.specs().items():
        choices = [spec.default, spec.bounds[0], spec.slider[1]] if spec.numeric else spec.choices or [True, False]
        values[setting] = data.draw(st.sampled_from(choices), setting)
    if values.get("front_end") == "full":
        values["preamble_iterations"] = min(values["preamble_iterations"], 4)
    case = case_of(LECTURE, name, **values)
    try:
        case.setup()
    except InputError:
        return
    assert not trace(case, 0).failure


@pytest.mark.parametrize("other", [{}, {"damping": 0.5}, {"decoder_iterations": 2}, {"collision_threshold": 9}])
def test_receivers_that_share_work_count_as_if_alone(other):
    cases = [case_of("unsourced/projector", "no-joint", **other)]
    cases += [case_of("unsourced/projector", name) for name in ("joint", "no-sic", "feedback-free")]
    together = simulate(cases, 0, 4)
    for case, chunk in zip(cases, together, strict=True):
        np.testing.assert_array_equal(chunk.counts, simulate([case], 0, 4)[0].counts)
