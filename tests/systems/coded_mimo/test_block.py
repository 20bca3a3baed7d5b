import numpy as np
import pytest

from grantfree.base.errors import InputError
from grantfree.phy.signals import energy
from tests.support import block_of, case_of


def lecture_block(**values):
    return block_of(case_of("coded-mimo/lecture", "turbo", **values))


def noise_of(block, truth):
    return block.received_data - block.format.constellation.modulate(truth.words).T @ truth.channels[truth.active]


def test_the_paper_preset_has_the_sizes_of_table_3():
    block, truth = block_of(case_of("coded-mimo/paper", "turbo"))
    assert (block.received_pilots.shape, block.received_data.shape, block.users) == ((50, 64), (150, 64), 200)
    assert (truth.payloads.shape, block.format.code.dimension, truth.words.shape) == ((40, 142), 150, (40, 300))
    edge_db = 23 - (128.1 + 36.7 * np.log10(0.5)) - (-169 + 60)
    assert 10 * np.log10(block.gains.min()) == pytest.approx(edge_db, abs=0.3)


def test_the_snr_is_each_users_power_over_the_noise_at_one_antenna():
    block, truth = lecture_block(snr_db=7, antennas=512)
    assert energy(noise_of(block, truth)) / block.received_data.size == pytest.approx(1, rel=0.02)
    assert energy(truth.channels) / (12 * 512) == pytest.approx(10**0.7, rel=0.05)


def test_one_more_user_keeps_the_others_and_more_snr_keeps_the_noise():
    (few, few_truth), (more, more_truth) = lecture_block(), lecture_block(active_users=13, snr_db=20)
    np.testing.assert_allclose(
        more_truth.channels[few_truth.active], 10 * few_truth.channels[few_truth.active], rtol=1e-5
    )
    np.testing.assert_array_equal(more_truth.payloads[few_truth.active[more_truth.active]], few_truth.payloads)
    np.testing.assert_allclose(noise_of(few, few_truth), noise_of(more, more_truth), atol=1e-3)


def test_a_missed_user_and_a_wrong_accepted_payload_are_both_block_errors():
    case = case_of("coded-mimo/lecture", "turbo")
    block, truth = block_of(case)
    estimate = case.system.give_up(block)
    assert case.system.score(truth, estimate)["bler"] == (12, 12)
    estimate.packets.accepted[:], estimate.packets.payloads[truth.active] = True, truth.payloads
    estimate.packets.payloads[np.argmax(truth.active), 0] ^= 1
    assert case.system.score(truth, estimate)["bler"] == (1, 12)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"active_users": 65}, "from 0 to 64"),
        ({"data_length": 20, "crc": "crc24a"}, "no payload"),
        ({"users": 20_000, "data_length": 5000}, "GB"),
    ],
)
def test_the_impossible_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        lecture_block(**values)
