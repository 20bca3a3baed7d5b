import numpy as np
import pytest

from grantfree.base.errors import InputError
from grantfree.phy.ldpc import read_alist

HAMMING = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n1 2 4 5\n1 3 4 6\n2 3 4 7\n"


@pytest.mark.parametrize(
    "content",
    [
        HAMMING.encode(),
        HAMMING.replace(" 0", "").encode(),
        ("# a code\n" + HAMMING).replace("\n", " \r\n").encode("utf-16"),
    ],
)
def test_one_code_in_several_spellings(tmp_path, content):
    (tmp_path / "code").write_bytes(content)
    code = read_alist(tmp_path / "code")
    np.testing.assert_array_equal(code.matrix(), [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    assert code.dimension == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "two numbers"),
        (HAMMING[:-8], "14 lines, not 13"),
        (HAMMING.replace("1 2 4 5", "1 2 4 6"), "disagree"),
        (HAMMING.replace("1 2 4 5", "1 2 4 x"), "line 12"),
        (HAMMING.replace("1 2 4 5", "1 2 4 9"), "line 12"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "code").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_alist(tmp_path / "code")
