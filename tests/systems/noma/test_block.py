import numpy as np

from tests.support import block_of, case_of


def test_fixed_signatures_are_those_of_the_first_frame_and_change_nothing_else():
    drawn, fixed = (case_of("noma/lecture", "two-phase", signatures=kind) for kind in ("gaussian", "fixed"))
    np.testing.assert_array_equal(block_of(fixed, 3)[0].signatures, block_of(drawn, 0)[0].signatures)
    np.testing.assert_array_equal(block_of(fixed, 3)[1].channels, block_of(drawn, 3)[1].channels)
