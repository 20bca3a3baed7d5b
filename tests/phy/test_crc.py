import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from grantfree.phy.crc import CRCS, Crc
from tests.support import REFERENCE, needs_reference

MESSAGE = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
CHECK_VALUES = {"crc6": 0x15, "crc8": 0xEA, "crc11": 0x5CA, "crc16": 0x31C3}
CHECK_VALUES |= {"crc24a": 0xCDE703, "crc24b": 0x23EF52, "crc24c": 0xF48279}


def as_number(bits):
    return int("".join(map(str, bits)), 2)


@pytest.mark.parametrize("name", CRCS)
def test_the_catalogue_check_value(name):
    assert as_number(CRCS[name].checksum(MESSAGE)) == CHECK_VALUES[name]


@needs_reference
def test_the_published_vectors():
    cases = json.loads((REFERENCE / "vectors/crc.json").read_text())["ascii_123456789"]["cases"]
    assert cases
    for case in cases:
        polynomial, check = (int(str(case[key]), 0) for key in ("poly", "check"))
        assert as_number(Crc(case["width"], polynomial).checksum(MESSAGE)) == check


@given(st.sampled_from(list(CRCS.values())), st.lists(st.integers(0, 1), min_size=1, max_size=200), st.data())
def test_a_word_passes_until_a_burst_no_longer_than_the_crc_hits_it(crc, payload, data):
    word = crc.attach(np.array(payload, np.uint8))
    assert crc.passes(word)
    start = data.draw(st.integers(0, len(word) - 1))
    burst = [1, *data.draw(st.lists(st.integers(0, 1), max_size=min(crc.width, len(word) - start) - 1))]
    word[start : start + len(burst)] ^= np.array(burst, np.uint8)
    assert not crc.passes(word)
