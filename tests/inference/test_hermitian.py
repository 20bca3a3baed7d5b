import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from grantfree.inference.hermitian import invert


@given(st.integers(0, 70), st.integers(1, 12), st.integers(0, 1000))
def test_it_agrees_with_lapack(count, size, seed):
    factors = np.random.default_rng(seed).standard_normal((count, size, size, 2)) @ [30, 30j]
    matrices = factors @ factors.conj().transpose(0, 2, 1) + np.eye(size)
    inverses, log_determinants = invert(matrices)
    np.testing.assert_allclose(inverses, np.linalg.inv(matrices), atol=1e-10)
    np.testing.assert_allclose(log_determinants, np.linalg.slogdet(matrices)[1], atol=1e-8)
