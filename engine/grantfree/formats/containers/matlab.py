"""MATLAB's variables as dictionaries, lists, text and arrays. Call it only through `isolated`."""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from grantfree.formats.containers.packed import require_unpacked


def variables(content: bytes, limit: int, wanted: str = "") -> dict[str, Any]:
    """If one is called `wanted`, in any case, the others are not unpacked."""
    if content.startswith(b"MATLAB 7.3"):
        return _Hdf5(content, limit).variables(wanted)
    file: Any = io.BytesIO(content)
    held = {}
    with suppress(TypeError):  # SciPy cannot list a file that has objects in it
        held = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(file)}
    names = _chosen(list(held), wanted)
    require_unpacked(sum(8 * math.prod(held[n][0]) for n in names if held[n][1] not in ("sparse", "logical")), limit)
    found = scipy.io.loadmat(file, variable_names=names or None, simplify_cells=True, spmatrix=False)
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _chosen(names: Sequence[str], wanted: str) -> list[str]:
    return [name for name in names if name.lower() == wanted.lower()] or list(names)


def numbers_in(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each array under the name that MATLAB would reach it by, such as `runs(2).ber`."""
    if isinstance(value, scipy.io.matlab.mat_struct):
        value = {key: inner for key, inner in vars(value).items() if not key.startswith("_")}
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from numbers_in(inner, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for place, inner in enumerate(value if isinstance(value, list) else value.ravel("F"), start=1):
            yield from numbers_in(inner, f"{name}({place})")
    elif sparse.issparse(value):
        yield name, value
    elif np.asarray(value).dtype.kind in "biufc":
        yield name, np.asarray(value)


class _Hdf5:
    """Format 7.3. It follows no link to another file."""

    def __init__(self, content: bytes, limit: int) -> None:
        import h5py

        self._h5py, self._file, self._limit, self._size = h5py, h5py.File(io.BytesIO(content)), limit, 0

    def variables(self, wanted: str) -> dict[str, Any]:
        members = self._members(self._file)
        return {name: self._value(members[name]) for name in _chosen(list(members), wanted)}

    def _members(self, group: Any) -> dict[str, Any]:
        own = (name for name in group if isinstance(group.get(name, getlink=True), self._h5py.HardLink))
        return {name: group[name] for name in own if not name.startswith("#")}

    def _value(self, node: Any) -> Any:
        if isinstance(node, self._h5py.Group):
            fields = {name: self._value(member) for name, member in self._members(node).items()}
            return _sparse(fields, int(node.attrs["MATLAB_sparse"])) if "MATLAB_sparse" in node.attrs else fields
        if node.external or node.is_virtual or node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
            return []
        self._size += node.nbytes
        require_unpacked(self._size, self._limit)
        array = np.asarray(node[()])
        if array.dtype == object:
            return [self._value(self._file[reference]) for reference in array.ravel()]
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return "".join(map(chr, array.ravel()))
        return np.squeeze((array["real"] + 1j * array["imag"] if array.dtype.names else array).T)


def _sparse(fields: dict[str, Any], rows: int) -> Any:
    data, indices, starts = (np.atleast_1d(fields.get(name, [])) for name in ("data", "ir", "jc"))
    return sparse.csc_array((data, indices.astype(int), starts.astype(int)), shape=(rows, len(starts) - 1))
