import numpy as np
import pytest

from grantfree.base.errors import InputError
from grantfree.phy.ldpc import nr
from grantfree.phy.ldpc.nr import nr_code


@pytest.mark.parametrize(
    ("length", "dimension", "graph", "size"),
    [(1500, 600, 2, 72), (790, 700, 1, 32), (1000, 700, 1, 32), (2000, 1000, 2, 104)],
)
def test_the_words_are_those_of_py3gpps_encoder(length, dimension, graph, size):
    """The base graphs and lifting sizes are worked out from 5.2.2 and 7.2.2 of the standard.

    Its encoder is right only for blocks of more than 640 bits, filler bits included.
    """
    py3gpp = pytest.importorskip("py3gpp")
    block = np.full((size * (22 if graph == 1 else 10), 1), -1)  # −1 is a filler bit
    block[:dimension, 0] = np.random.default_rng(0).integers(0, 2, dimension)
    buffer = py3gpp.nrLDPCEncode(block, graph)[:, 0]
    word, code = buffer[buffer >= 0][:length].astype(np.uint8), nr_code(length, dimension)
    assert (code.length, code.dimension) == (length, dimension)
    np.testing.assert_array_equal(code.encode(word[None, code.information_positions])[0], word)


def test_what_the_standard_lacks_is_refused():
    with pytest.raises(InputError, match="at most 688 coded bits, not 1000"):
        nr_code(1000, 88)
    with pytest.raises(InputError, match="at most 8448 bits"):
        nr_code(18_000, 9000)


def test_without_the_tables_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr(nr, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"Install grantfree\[nr\]"):
        nr_code(200, 77)
