"""A matrix of zeros and ones: as text, NumPy's .npy and .npz, SciPy's sparse .npz, or MATLAB's .mat."""

import io
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from grantfree.base.arrays import Ints
from grantfree.base.errors import InputError
from grantfree.formats.codes.text import SEPARATORS, TextLine, require_size
from grantfree.phy.ldpc.code import sparse_rows

LARGEST_UNPACKED = 500_000_000  # bytes
_MATLAB_SECONDS = 30
_WITHOUT_SEPARATORS = str.maketrans("", "", SEPARATORS)


def read_rows(lines: Iterable[TextLine]) -> sparse.csr_array:
    rows: list[Ints] = []
    width = ones = 0
    for line in lines:
        entries = _entries(line)
        if len(entries) != (width := width or len(entries)):
            raise InputError(f"Line {line.number} has {len(entries)} entries, and the first row has {width}.")
        rows.append(np.flatnonzero(entries))
        require_size(len(rows), width, ones := ones + len(rows[-1]))
        if wrong := entries[(entries != 0) & (entries != 1)].tolist():
            raise InputError(f"Line {line.number} holds {wrong[0]}, and a binary code has only 0 and 1.")
    return sparse_rows(rows, width)


def _entries(line: TextLine) -> Ints:
    """`1 0 1`, `101`, or `1.0 0.0 1.0`."""
    digits = line.text.translate(_WITHOUT_SEPARATORS)
    if not digits.strip("01") and (digits in line.text or not re.search("[01][01]", line.text)):
        return np.frombuffer(digits.encode(), np.uint8) - ord("0")
    return np.array(line.integers())


def read_npy(content: bytes) -> sparse.csr_array:
    with _damage(".npy"):
        return _binary(np.load(io.BytesIO(content), allow_pickle=False))


def read_npz(content: bytes) -> sparse.csr_array:
    """A sparse matrix, the array called H, or the only array with two axes."""
    with _damage(".npz"):
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()) > LARGEST_UNPACKED:
            raise InputError(f"It unpacks to more than the limit of {LARGEST_UNPACKED // 10**6} MB.")
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            if {"format", "shape", "data"} <= set(arrays):
                require_size(*arrays["shape"].tolist())
                return _binary(sparse.load_npz(io.BytesIO(content)))
            names = [name for name in arrays if name.lower() == "h"] or [n for n in arrays if np.ndim(arrays[n]) == 2]
            if len(names) != 1:
                raise InputError(f"It must hold one matrix, or one called H. It holds: {', '.join(arrays)[:200]}.")
            return _binary(arrays[names[0]])


def read_mat(content: bytes) -> sparse.csr_array:
    """SciPy's reader can crash on a damaged file, so it runs in a process of its own."""
    if content.startswith(b"MATLAB 7.3"):
        raise InputError("It is in MATLAB's format 7.3. Save it again with save(..., '-v7').")
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_to_npz.py")), str(LARGEST_UNPACKED)]
    with _damage(".mat"):
        done = subprocess.run(command, input=content, capture_output=True, timeout=_MATLAB_SECONDS, check=False)
        if done.returncode == 2:
            raise InputError(done.stdout.decode())
        done.check_returncode()
    return read_npz(done.stdout)


def _binary(matrix: Any) -> sparse.csr_array:
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"It holds {matrix.dtype} of shape {matrix.shape}, not a matrix of zeros and ones.")
    if hasattr(matrix, "check_format"):  # SciPy trusts indices, and crashes on bad ones
        matrix.check_format(full_check=True)
    is_dense = isinstance(matrix, np.ndarray)
    require_size(matrix.shape[0], matrix.shape[1], int(np.count_nonzero(matrix)) if is_dense else matrix.nnz)
    if not is_dense:
        matrix = matrix.tocsr()
        matrix.sum_duplicates()
    places = matrix.nonzero()
    if wrong := [entry for entry in np.unique(matrix[places]).tolist() if entry != 1] if len(places[0]) else []:
        raise InputError(f"The matrix holds {wrong[0]:g}, and a binary code has only 0 and 1.")
    return sparse.csr_array((np.ones(len(places[0]), np.uint8), places), shape=matrix.shape)


@contextmanager
def _damage(kind: str) -> Iterator[None]:
    """The libraries raise a dozen kinds of error for a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception:
        raise InputError(f"It is a {kind} file that is damaged, cut short, or holds more than numbers.") from None
