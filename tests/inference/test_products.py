import numba
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from grantfree.inference.products import PAIRS, multiply
from grantfree.phy.signals import complex_normal

called = numba.njit(lambda *arguments: multiply(*arguments))
sizes = st.integers(1, 9)


@given(sizes, sizes, st.integers(1, 3), st.booleans(), st.integers(0, 2**32))
def test_a_product_of_some_rows_and_terms_is_numpys_and_leaves_the_other_rows(count, length, lanes, transposed, seed):
    random = np.random.default_rng(seed)
    a, b = complex_normal(random, count, length), complex_normal(random, length, lanes * PAIRS)
    rows, terms = (np.flatnonzero(random.random(size) < 0.7) for size in a.shape)
    found, expected = np.full((2, count, b.shape[1]), 7, np.complex64)
    called(found, rows, a.T.copy() if transposed else a.conj(), transposed, terms, b)
    expected[rows] = a[np.ix_(rows, terms)] @ b[terms]
    np.testing.assert_allclose(found, expected, atol=1e-5)
