"""The named arrays in a .npy, .npz, .mat or Matrix Market file. One that has no name is called ""."""

import io
from typing import Any, cast

import numpy as np
from scipy import sparse

from grantfree.base.errors import InputError
from grantfree.formats.containers.isolation import isolated
from grantfree.formats.containers.packed import damage, require_unpacked, zipped_names

_SPARSE = "/"  # between a sparse matrix's name and those of its parts


def named_arrays(content: bytes, limit: int, wanted: str = "") -> dict[str, Any] | None:
    """None for another kind of file. If one array is called `wanted`, in any case, it is the only one."""
    if content.startswith(b"\x93NUMPY"):
        with damage(".npy"):
            return {"": np.load(io.BytesIO(content), allow_pickle=False)}
    if content.startswith(b"MATLAB "):
        return _received(isolated(_from_matlab, ".mat", content, limit, wanted))
    if content[:20].lower().lstrip(b"\xef\xbb\xbf").startswith(b"%%matrixmarket"):
        return _received(isolated(_from_matrix_market, "Matrix Market", content.lstrip(b"\xef\xbb\xbf"), limit))
    if content.startswith(b"PK") and all(name.endswith(".npy") for name in zipped_names(content, limit)):
        with damage(".npz"), np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            if {"format", "shape", "data"} <= set(arrays):
                return {"": sparse.load_npz(io.BytesIO(content))}
            return {name: arrays[name] for name in [n for n in arrays if n.lower() == wanted.lower()] or arrays}
    return None


def only_matrix(arrays: dict[str, Any], wanted: str, *, or_more_axes: bool = False) -> Any:
    """The one called `wanted`, also inside a struct, or else the only one that is neither a number nor a vector."""
    named = [name for name in arrays if name.rpartition(".")[2].lower() in (wanted.lower(), "")]
    tables = [name for name, each in arrays.items() if each.ndim == 2 or (each.ndim > 2 and or_more_axes)]
    if len(names := named or tables) != 1:
        raise InputError(f"It must hold one matrix, or one called {wanted}. It holds: {', '.join(arrays)[:200]}.")
    return arrays[names[0]]


def _from_matlab(content: bytes, limit: int, wanted: str) -> bytes:
    from grantfree.formats.containers import matlab

    return _sent(dict(matlab.numbers_in(matlab.variables(content, limit, wanted))), limit)


def _from_matrix_market(content: bytes, limit: int, _: str) -> bytes:
    import scipy.io

    file: Any = io.BytesIO(content.replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip() + b"\n")
    require_unpacked(16 * scipy.io.mminfo(file)[2], limit)
    file.seek(0)
    return _sent({"": scipy.io.mmread(file, spmatrix=False)}, limit)


def _sent(arrays: dict[str, Any], limit: int) -> bytes:
    parts: dict[str, Any] = {}
    for name, array in arrays.items():
        if sparse.issparse(array):
            if hasattr(array, "check_format"):
                array.check_format(full_check=True)
            array = cast(Any, array).tocoo()
            parts |= {
                f":{name}{_SPARSE}{part}": np.asarray(getattr(array, part)) for part in ("data", "coords", "shape")
            }
        else:
            parts[f":{name}"] = array  # the colon keeps a name from being taken for an argument
    require_unpacked(sum(part.nbytes for part in parts.values()), limit)
    np.savez(file := io.BytesIO(), **parts)
    return file.getvalue()


def _received(content: bytes) -> dict[str, Any]:
    arrays = {}
    with np.load(io.BytesIO(content), allow_pickle=False) as parts:
        for key in parts:
            name, _, part = key.partition(_SPARSE)
            if not part:
                arrays[name[1:]] = parts[key]
            elif part == "data":
                places, shape = (tuple(parts[f"{name}{_SPARSE}{each}"]) for each in ("coords", "shape"))
                arrays[name[1:]] = sparse.coo_array((parts[key], places), shape=shape)
    return arrays
