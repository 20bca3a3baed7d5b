"""A user's code, from a file in any format. The format is told from the content, never from the name."""

import hashlib
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, dropwhile, islice, pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from grantfree.base.errors import InputError
from grantfree.base.files import decode, read_bytes
from grantfree.formats.codes import arrays, base_matrix
from grantfree.formats.codes.alist import read_alist
from grantfree.formats.codes.quasi_cyclic import read_quasi_cyclic
from grantfree.formats.codes.text import TextLine, lines_of, require_size
from grantfree.formats.containers.arrays import named_arrays, only_matrix
from grantfree.formats.containers.packed import damage, gunzipped
from grantfree.formats.containers.spreadsheet import sheets
from grantfree.phy.ldpc.code import LdpcCode

LARGEST_CODE_FILE = 100_000_000  # bytes
LARGEST_UNPACKED = 500_000_000  # bytes of arrays
_LIFTED = re.compile(r"(.*)@ ?Z ?= ?(-?[0-9]{1,9})", re.IGNORECASE | re.DOTALL)
_CONVERT = "Convert it to an alist, to Matrix Market, or to a matrix of 0 and 1."


class LiftingError(InputError):
    """The file may be a base matrix, which means nothing without a lifting size."""


def lifted_name(name: object, lifting: object) -> str:
    """A base matrix's name carries its lifting size, so that a saved experiment gives the same code again."""
    return f"{name}@Z={lifting}"


class CodeFile(str):
    """A file's name, with the matrix that was in it.

    It is the value of a `code` parameter, so the matrix travels with each task, and results are filed under it.
    """

    checks: csr_array
    punctured: int
    digest: str

    def __new__(cls, name: str, checks: csr_array, punctured: int = 0) -> Self:
        file = super().__new__(cls, name)
        file.checks, file.punctured = checks.sorted_indices(), punctured
        numbers = np.concatenate([checks.shape, [punctured], file.checks.indptr, file.checks.indices])
        file.digest = hashlib.sha256(numbers.astype("<i4").tobytes()).hexdigest()[:32]
        return file

    @classmethod
    def at(cls, path: Path) -> Self:
        file = Path(found[1]) if (found := _LIFTED.fullmatch(str(path))) else path
        return cls.parse(str(path), read_bytes(file, "code file", LARGEST_CODE_FILE))

    @classmethod
    def parse(cls, name: str, content: bytes) -> Self:
        lifting = int(found[2]) if (found := _LIFTED.fullmatch(name)) else None
        try:
            return cls(name, *_parse(content, lifting))
        except InputError as error:
            raise type(error)(f"{name}: {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.checks, self.punctured)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CodeFile) and (str(self), self.digest) == (str(other), other.digest)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.digest)


def read_code(file: str) -> LdpcCode:
    """The code of a `CodeFile`, or of the file at a path."""
    return _build(file if isinstance(file, CodeFile) else CodeFile.at(Path(file)))


@lru_cache(maxsize=8)
def _build(file: CodeFile) -> LdpcCode:
    code = LdpcCode(file.checks, file.punctured)
    if code.dimension == 0:
        raise InputError(f"{file}: Its {code.variables} columns have full rank, which leaves no information bit.")
    if code.information_positions[-1] >= code.length:
        raise InputError(f"{file}: Its {file.punctured} punctured bits do not follow from the {code.length} sent.")
    return code


def _parse(content: bytes, lifting: int | None) -> tuple[csr_array, int]:
    if lifting is not None and lifting < 1:
        raise InputError(f"The lifting size must be at least 1, not {lifting}.")
    content = gunzipped(content, LARGEST_CODE_FILE)
    if content.startswith(b"\x80P\0\0"):
        raise InputError(f"It is in Neal's binary format, which his pchk-to-alist can read. {_CONVERT}")
    if (named := named_arrays(content, LARGEST_UNPACKED, "H")) is not None:
        with damage("NumPy, MATLAB or Matrix Market"):
            return _upright(_from_array(only_matrix(named, "H"), lifting)), 0
    texts = sheets(content, LARGEST_CODE_FILE)
    if texts is not None and len(texts := {"H": texts["H"]} if "H" in texts else texts) != 1:
        raise InputError(f"It must have one sheet, or one called H. It has: {', '.join(texts)[:200] or 'none'}.")
    text = decode(content) if texts is None else next(iter(texts.values()))
    if lifting is not None:
        return _upright(base_matrix.read_text(_numbered(text), lifting)), 0
    try:
        return _from_text(_numbered(text))
    except InputError as error:
        raise _with_advice(error, text) from None


def _numbered(text: str) -> Iterator[TextLine]:
    lines = dropwhile(lambda line: line.is_title, lines_of(text))
    if (first := next(lines, None)) is None:
        raise InputError("It holds no matrix: no line starts with a number.")
    return chain([first], lines)


def _from_text(lines: Iterator[TextLine]) -> tuple[csr_array, int]:
    words = (first := next(lines)).words()
    if len(words) not in (2, 3) or set(first.integers()) <= {0, 1}:
        return _upright(arrays.read_rows(chain([first], lines))), 0
    return (_upright(read_alist(first, lines)), 0) if len(words) == 2 else read_quasi_cyclic(first, lines)


def _from_array(matrix: Any, lifting: int | None) -> csr_array:
    if lifting is not None:
        return base_matrix.read_shifts(matrix, lifting)
    try:
        return arrays.read_array(matrix)
    except InputError as error:
        raise _needs_lifting(error) if base_matrix.could_be_shifts(matrix) else error from None


def _needs_lifting(error: InputError) -> LiftingError:
    return LiftingError(f"{error} If it is a base matrix of shifts, give its lifting size: --lifting 27, or FILE@Z=27.")


def _with_advice(error: InputError, text: str) -> InputError:
    """Say what else the file may be."""
    rows = [line.words() for line in islice(_numbered(text), 200)]
    if all(row[0].endswith(":") for row in rows):
        return InputError(f"It lists each row's ones, as Neal's print-pchk does. {_CONVERT}")
    lists = [[int(word) for word in row if word.isdecimal() and len(word) < 10] for row in rows]
    rising = all(len(each) > 1 and all(a < b for a, b in pairwise(each)) for each in lists)
    if len(rows) > 1 and ((rising and [*map(len, lists)] == [*map(len, rows)]) or {*map(len, rows)} == {2}):
        error = InputError(f"{error} Index pairs, row lists and DVB address tables are not read. {_CONVERT}")
    return _needs_lifting(error) if base_matrix.could_be_text_of_shifts(rows) else error


def _upright(matrix: csr_array) -> csr_array:
    """Some files hold the transpose. A code has at least as many bits as checks."""
    require_size(*matrix.shape, matrix.nnz)
    if not matrix.nnz:
        raise InputError("Its matrix is all zeros.")
    return csr_array(matrix.T) if matrix.shape[0] > matrix.shape[1] else matrix
