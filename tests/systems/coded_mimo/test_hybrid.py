import numpy as np

from grantfree.systems.coded_mimo import receivers
from tests.support import block_of, case_of, measure


def test_it_carries_a_load_under_which_turbo_gives_way():
    ours, turbo = (measure(case_of("coded-mimo/paper", name, active_users=95), 3) for name in ("hybrid", "turbo"))
    assert ours["bler"].events == ours["activity_error"].events == 0
    assert turbo["bler"].value > 0.05


def test_a_light_load_takes_one_round_and_one_to_confirm_it():
    case = case_of("coded-mimo/paper", "hybrid")
    block, truth = block_of(case)
    first, _ = receivers.hybrid(block, case.setup().settings)
    np.testing.assert_array_equal(first.packets.accepted, truth.active)
