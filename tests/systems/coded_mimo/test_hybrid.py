import numpy as np

from grantfree.systems.coded_mimo import hybrid
from tests.support import block_of, case_of, measure


def test_a_columns_residual_is_what_a_fit_without_that_column_leaves():
    block, truth = block_of(case_of("coded-mimo/lecture", "hybrid", data_length=20, active_users=5))
    symbols, users = hybrid._Symbols.unknown(block), truth.active
    symbols.mean[users], symbols.variance[users] = 0.8 * block.format.constellation.modulate(truth.words), 0.36
    fit = hybrid._fit_channels(block, symbols, users, 1.0, pilots=True)

    training = np.hstack([block.pilots[users], symbols.mean[users]]).T
    received, noise = np.vstack([block.received_pilots, block.received_data]), np.r_[[1] * 16, [1 + 5 * 0.36] * 20]
    for column in (16, 25, 35):
        x, y, n = (np.delete(each, column, axis=0) for each in (training, received, noise))
        channels = x.conj().T @ np.linalg.solve(x @ x.conj().T + np.diag(n), y)  # the other form of the Wiener filter
        np.testing.assert_allclose(fit.residual[column - 16], received[column] - training[column] @ channels, atol=1e-4)


def test_it_carries_a_load_under_which_turbo_gives_way():
    ours, turbo = (measure(case_of("coded-mimo/paper", name, active_users=95), 3) for name in ("hybrid", "turbo"))
    assert ours["bler"].events == ours["activity_error"].events == 0
    assert turbo["bler"].value > 0.05


def test_a_light_load_takes_one_round_and_one_to_confirm_it():
    case = case_of("coded-mimo/paper", "hybrid")
    block, truth = block_of(case)
    first, _ = hybrid.hybrid(block, case.setup().settings)
    np.testing.assert_array_equal(first.packets.accepted, truth.active)
