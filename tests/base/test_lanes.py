import numba
import numpy as np

from grantfree.base.lanes import fast_exp, fast_log, fast_tanh


@numba.njit
def apply_all(x, positive):
    out = np.empty((3, len(x)), np.float32)
    for i in range(len(x)):
        out[0, i], out[1, i], out[2, i] = fast_exp(x[i]), fast_tanh(x[i]), fast_log(positive[i])
    return out


def test_the_fast_functions_are_as_accurate_as_they_say():
    x = np.linspace(-80, 80, 100_001, dtype=np.float32)
    positive = np.geomspace(1e-30, 1e30, len(x)).astype(np.float32)
    exp, tanh, log = apply_all(x, positive)
    np.testing.assert_allclose(exp, np.exp(x.astype(float)), rtol=5e-6)
    np.testing.assert_allclose(tanh, np.tanh(x.astype(float)), atol=1e-6)
    np.testing.assert_allclose(log, np.log(positive.astype(float)), atol=1e-6, rtol=2e-7)


def test_exp_and_tanh_saturate_instead_of_overflowing():
    exp, tanh, _ = apply_all(np.array([-np.inf, -1e30, 1e30, np.inf], np.float32), np.ones(4, np.float32))
    assert np.all((exp > 0) & np.isfinite(exp))
    np.testing.assert_array_equal(tanh, [-1, -1, 1, 1])
