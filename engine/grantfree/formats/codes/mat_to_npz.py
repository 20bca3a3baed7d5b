"""A script: a .mat file on standard input, its matrix as a sparse .npz on standard output.

It exits with 2, after one sentence, if the file is sound but holds no matrix that can be used.
"""

import io
import math
import sys
from contextlib import suppress
from typing import Any, NoReturn

import scipy.io
from scipy import sparse


def _refuse(message: str) -> NoReturn:
    sys.stdout.buffer.write(message.encode())
    sys.exit(2)


def _convert(largest: int) -> None:
    content: Any = io.BytesIO(sys.stdin.buffer.read())
    with suppress(ImportError, ValueError, OSError):  # where the platform allows: a small file can unpack to gigabytes
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (4 * largest, 4 * largest))
    held = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(content)}
    matrices = [name for name, (shape, _) in held.items() if len(shape) == 2 and min(shape) > 1]
    names = [name for name in held if name.lower() == "h"] or matrices
    if len(names) != 1:
        _refuse(f"It must hold one matrix, or one called H. It holds: {', '.join(held)[:200]}.")
    shape, kind = held[names[0]]
    if kind not in ("sparse", "logical") and 8 * math.prod(shape) > largest:
        _refuse(f"Its matrix takes more than the limit of {largest // 10**6} MB. Save sparse(H) in its place.")
    matrix = scipy.io.loadmat(content, variable_names=names, spmatrix=False)[names[0]]
    sparse.save_npz(converted := io.BytesIO(), sparse.coo_array(matrix), compressed=False)
    sys.stdout.buffer.write(converted.getvalue())


if __name__ == "__main__":
    _convert(int(sys.argv[1]))
