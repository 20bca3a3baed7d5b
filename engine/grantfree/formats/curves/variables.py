"""Tables from the arrays of a .mat, .npz or .npy file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from grantfree.formats.curves.rearrange import upright
from grantfree.formats.curves.table import CurveTable, column_of_numbers, is_snr, require_cells


def array_tables(arrays: Mapping[str, Any]) -> tuple[list[CurveTable], list[str]]:
    """Vectors of one length make a table, with the matrices that fit them. Also the names of what fits nowhere."""
    real = {n: np.squeeze(a) for n, a in arrays.items() if isinstance(a, np.ndarray) and a.dtype.kind in "biuf"}
    usable = {name: array for name, array in real.items() if array.ndim in (1, 2) and array.size}
    require_cells(sum(array.size for array in usable.values()))
    left_out, tables = [name for name in arrays if name not in usable], []
    by_length: dict[int, dict[str, Any]] = {}
    for name in (name for name, array in usable.items() if array.ndim == 1):
        by_length.setdefault(len(usable[name]), {})[name] = usable[name]
    of_snr = {length for length, vectors in by_length.items() if any(map(is_snr, vectors))}
    for name, matrix in ((name, array) for name, array in usable.items() if array.ndim == 2):
        sides = [side for side in (0, 1) if matrix.shape[side] in (of_snr or by_length)]
        if len(sides) == 1:
            for place, vector in enumerate(matrix if sides[0] else matrix.T, start=1):
                by_length[len(vector)][f"{name}({place},:)" if sides[0] else f"{name}(:,{place})"] = vector
        elif sides:
            left_out.append(f"{name} (its curves could be its rows or its columns)")
        else:
            columns = [column_of_numbers(place, "", each) for place, each in enumerate(matrix.T, start=1)]
            tables.append(upright(CurveTable(columns, name)))
    for vectors in by_length.values():
        columns = [column_of_numbers(place, *each) for place, each in enumerate(vectors.items(), start=1)]
        tables.append(CurveTable(columns, ordered=False))
    return tables, left_out
