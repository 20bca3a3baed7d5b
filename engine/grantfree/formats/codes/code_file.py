"""A user's code, from a file in any format. The format is told from the content, never from the name."""

import hashlib
from functools import lru_cache
from itertools import chain, dropwhile
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from grantfree.base.errors import InputError
from grantfree.base.files import blaming, decode, read_bytes
from grantfree.formats.codes import arrays
from grantfree.formats.codes.alist import read_alist
from grantfree.formats.codes.quasi_cyclic import read_quasi_cyclic
from grantfree.formats.codes.text import lines_of, require_size
from grantfree.phy.ldpc.code import LdpcCode

LARGEST_CODE_FILE = 100_000_000  # bytes
_BY_FIRST_BYTES = {b"\x93NUMPY": arrays.read_npy, b"PK": arrays.read_npz, b"MATLAB ": arrays.read_mat}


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
        return cls.parse(str(path), read_bytes(path, "code file", LARGEST_CODE_FILE))

    @classmethod
    def parse(cls, name: str, content: bytes) -> Self:
        with blaming(name):
            return cls(name, *_parse(content))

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


def _parse(content: bytes) -> tuple[csr_array, int]:
    if reader := next((reader for start, reader in _BY_FIRST_BYTES.items() if content.startswith(start)), None):
        return _upright(reader(content)), 0
    lines = dropwhile(lambda line: line.is_title, lines_of(decode(content)))
    if (first := next(lines, None)) is None:
        raise InputError("It holds no matrix: no line starts with a number.")
    words = first.words()
    if len(words) not in (2, 3) or set(first.integers()) <= {0, 1}:
        return _upright(arrays.read_rows(chain([first], lines))), 0
    return (_upright(read_alist(first, lines)), 0) if len(words) == 2 else read_quasi_cyclic(first, lines)


def _upright(matrix: csr_array) -> csr_array:
    """Some files hold the transpose. A code has at least as many bits as checks."""
    require_size(*matrix.shape, matrix.nnz)
    if not matrix.nnz:
        raise InputError("Its matrix is all zeros.")
    return csr_array(matrix.T) if matrix.shape[0] > matrix.shape[1] else matrix
