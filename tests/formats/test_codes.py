import io
import itertools
import re
from contextlib import suppress

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from grantfree.base.errors import InputError
from grantfree.formats.codes import CodeFile, read_code
from grantfree.phy.ldpc import decode
from grantfree.phy.ldpc.girth import girth
from tests.support import REFERENCE, damaged, needs_reference

HAMMING = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n1 2 4 5\n1 3 4 6\n2 3 4 7\n"
QC = "4 2 5\n\n0 1 -1 3\n2 -1 4 0\n"


@st.composite
def matrices(draw):
    """Among them, some with empty rows and columns, and with a single one in a row."""
    rows = draw(st.integers(2, 6))
    shape = rows, draw(st.integers(max(rows + 1, 4), 12))
    matrix = np.random.default_rng(draw(st.integers(0, 10**6))).random(shape) < draw(st.sampled_from([0.15, 0.5]))
    matrix[0, 0] = True
    return matrix.astype(np.uint8)


def alist(matrix, *, padded=True, degrees=True, row_lists=True):
    halves = [[(np.flatnonzero(line) + 1).tolist()[::-1] for line in side] for side in (matrix.T, matrix)]
    most = [max(map(len, half)) for half in halves]
    lines = [matrix.shape[::-1], most, *([[*map(len, half)] for half in halves] * degrees)]
    for half, width in list(zip(halves, most, strict=True))[: 1 + row_lists]:
        lines += [entries + [0] * (width - len(entries)) * padded for entries in half]
    return "\n".join(" ".join(map(str, line)) for line in lines)


def saved(save, *arguments, **named):
    save(file := io.BytesIO(), *arguments, **named)
    return file.getvalue()


FORMS = {
    "alist": lambda h: alist(h).encode(),
    "unpadded": lambda h: alist(h, padded=False).encode(),
    "transposed": lambda h: alist(h.T, padded=False).encode(),
    "no row lists": lambda h: alist(h, row_lists=False).encode(),
    "no degrees": lambda h: alist(h, degrees=False, row_lists=False).encode(),
    "notepad": lambda h: ("# é\n" + alist(h)).replace(" ", "\t").replace("\n", " % a\r\n\r\n").encode("utf-16"),
    "qc": lambda h: saved(np.savetxt, h - 1.0, "%d", header=f"{h.shape[1]} {len(h)} 1", comments=""),
    "floats": lambda h: saved(np.savetxt, h),
    "csv": lambda h: saved(np.savetxt, h, "%d", ",", encoding="utf-8-sig", header="My code", comments=""),
    "literal": lambda h: f"H = [{'; '.join(' '.join(map(str, row)) for row in h)}];".encode(),
    "digits": lambda h: saved(np.savetxt, h, "%d", ""),
    "npy": lambda h: saved(np.save, h.T.astype(">f4")),
    "npz": lambda h: saved(np.savez_compressed, G=np.eye(2), H=h.astype(bool)),
    "sparse npz": lambda h: saved(sparse.save_npz, sparse.csc_array(h), compressed=False),
}
MATLAB = {
    "dense": lambda h: saved(scipy.io.savemat, {"n": 7, "checks": h * 1.0}),
    "sparse": lambda h: saved(scipy.io.savemat, {"H": sparse.csc_array(h * 1.0), "G": h}, do_compression=True),
}


def read(content):
    return read_code(CodeFile.parse("mine", content if isinstance(content, bytes) else content.encode()))


def all_words(length):
    return np.array(list(itertools.product((0, 1), repeat=length)), np.uint8)


@given(matrices())
def test_any_matrix_reads_back_the_same_from_every_form(matrix):
    for name, write in FORMS.items():
        np.testing.assert_array_equal(read(write(matrix)).checks.toarray(), matrix, name)


@pytest.mark.parametrize("write", MATLAB.values(), ids=MATLAB)
def test_matlab_files_read_back_the_same_unless_cut_short(write):
    matrix = read(HAMMING).checks.toarray()
    np.testing.assert_array_equal(read(write(matrix)).checks.toarray(), matrix)
    with pytest.raises(InputError, match="damaged"):
        read(write(matrix)[:150])


@given(matrices())
def test_the_encoder_of_any_matrix_gives_every_codeword_once_and_each_decodes(matrix):
    code, words = read(alist(matrix)), all_words(matrix.shape[1])
    encoded = code.encode(all_words(code.dimension))
    assert sorted(encoded.tolist()) == words[~(words @ matrix.T % 2).any(axis=1)].tolist()
    np.testing.assert_array_equal(decode(code, 4 - 8.0 * encoded, 5).bits, encoded)


@given(matrices())
def test_the_girth_is_that_of_the_smallest_set_of_checks_that_closes_a_ring(matrix):
    def closes(ring):
        links = [np.flatnonzero(matrix[a] & matrix[b]) for a, b in zip(ring, ring[1:] + ring[:1], strict=True)]
        return any(len(set(choice)) == len(ring) for choice in itertools.product(*links))

    rings = (ring for size in range(2, len(matrix) + 1) for ring in itertools.permutations(range(len(matrix)), size))
    assert girth(sparse.csr_array(matrix)) == next((2 * len(ring) for ring in rings if closes(ring)), None)


def test_punctured_bits_are_not_sent_and_the_decoder_works_them_out():
    code = read(QC + "1 0 1 1")
    assert (code.variables, code.length, code.dimension) == (20, 15, 10)
    information = all_words(10)[::37]
    assert code.satisfied_by(code.complete(information)).all()
    decoded = decode(code, 3 - 6.0 * code.encode(information), 5)
    assert decoded.valid.all()
    np.testing.assert_array_equal(decoded.bits[:, code.information_positions], information)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no matrix"),
        (HAMMING[:-8], "ends before row 3 of 3"),
        (HAMMING[:-3], "Line 14 lists 3 ones for row 3, of degree 4"),
        (HAMMING + "1 2", "Line 15 comes after"),
        (HAMMING.replace("1 2 4 5", "1 2 4 6"), "disagree: first at row 1, column 5"),
        (HAMMING.replace("1 2 4 5", "1 2 4 x"), "Line 12 has 'x'"),
        (HAMMING.replace("1 2 4 5", "1 2 4 9"), "Line 12 must list different indices from 1 to 7"),
        ("4 2 16\n2 4\n", r"GF\(16\)"),
        ("1 0 1 1\n0 2 1 0", "Line 2 holds 2"),
        ("NaN 0 1 1\n0 1 1 0", "Line 1 has 'NaN'"),
        ("1,0,1,1\n#REF!,1,1,0", "Line 2 has #REF!"),
        ("1 0 1 1\n0 1 1", "Line 2 has 3 entries"),
        ("1 0 0\n0 1 0\n0 0 1", "no information bit"),
        ("900000 450000\n3 6", "from 1 to 70000"),
        (QC.replace("5", "5000000"), "from 1 to 70000"),
        (QC[:-10], "cut short after 1"),
        (QC + "0 0 0 1", "punctured bits do not follow"),
        (saved(np.save, np.eye(3) * 3), "holds 3"),
        (saved(np.save, np.array([{}])), "holds more than numbers"),
        (saved(np.savez, A=np.eye(2), B=np.eye(2)), "It holds: A, B"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_bad_file_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=f"mine: .*{cause}"):
        read(content)


@settings(max_examples=600)
@given(st.tuples(st.sampled_from(list(FORMS.values())), matrices()).flatmap(lambda pair: damaged(pair[0](pair[1]))))
def test_a_damaged_file_gives_a_working_code_or_our_own_error(content):
    with suppress(InputError):
        code = read(content)
        assert code.satisfied_by(code.complete(np.ones((1, code.dimension), np.uint8))).all()


@needs_reference
def test_the_published_matrices_have_their_published_sizes():
    listed = re.findall(
        r"^\| ((?:alist|qc)/\S+) \|.*\| (\d+) \| \d+ \| (\d+) \| (\d+) \|", (REFERENCE / "SOURCES.md").read_text(), re.M
    )
    assert len(listed) == 17
    for name, *sizes in listed:
        code = read_code(REFERENCE / name)
        assert [code.variables, code.dimension, code.checks.nnz] == [*map(int, sizes)], name
        words = code.complete(np.random.default_rng(1).integers(0, 2, (3, code.dimension), np.uint8))
        assert not (code.checks.astype(int) @ words.T % 2).any(), name
    tanner = read_code(REFERENCE / "qc/tanner.qc").checks
    assert (tanner != read_code(REFERENCE / "alist/Tanner_N155_M93.txt").checks).nnz == 0
    assert girth(tanner) == 8


@needs_reference
@pytest.mark.parametrize(
    ("name", "cause"), [("nonbinary_N16_K8_GF64", r"GF\(64\)"), ("halves_disagree_200_800", "800 ones.*2400, disagree")]
)
def test_the_published_files_that_are_no_binary_code_are_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read_code(REFERENCE / f"alist/must_reject/{name}.alist")
