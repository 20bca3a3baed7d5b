"""A tally as JSON, exactly: the form in which the store and result files keep it."""

import base64
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grantfree.model import Metric
from grantfree.statistics.intervals import Moments
from grantfree.statistics.tally import BINS, MOST_ERROR_BLOCKS, Tally

DAMAGE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, zlib.error)
"""What reading a damaged document may raise."""
_NUMBERS = {"blocks": int, "failed_blocks": int, "failure": str, "cost": float, "seconds_squared": float}
_ARRAYS = {"moments": "<f8", "seconds": "<f8", "histogram": "<i8", "errors": "<i4"}
_MOST_ENTRIES = 500_000


def pack(tally: Tally) -> dict[str, Any]:
    return (
        {"metrics": [metric.name for metric in tally.metrics]}
        | {name: getattr(tally, name) for name in _NUMBERS}
        | {name: _pack_array(getattr(tally, name).astype(kind)) for name, kind in _ARRAYS.items()}
        | ({} if tally.worst is None else {"worst": _pack_array(tally.worst.astype("<f8"))})
    )


def unpack(document: Mapping[str, Any], known: Sequence[Metric]) -> Tally:
    """`known` holds at least the metrics that the tally counted."""
    metrics = tuple({metric.name: metric for metric in known}[name] for name in document["metrics"])
    values: dict[str, Any] = {name: kind(document[name]) for name, kind in _NUMBERS.items()}
    values |= {name: _unpack_array(document[name], kind) for name, kind in _ARRAYS.items()}
    tally = Tally(metrics, **values, worst=_unpack_array(document["worst"], "<f8") if "worst" in document else None)
    shapes = tally.moments.shape, tally.histogram.shape, tally.errors.shape
    errors = min(tally.errors.size // 2, MOST_ERROR_BLOCKS)
    sums = max(len(tally.seconds), 1), len(metrics) if tally.blocks else 1, len(Moments._fields)
    fits = shapes == (sums, (2, BINS), (2, errors)) and (tally.worst is None or tally.worst.shape == sums[:2])
    if not metrics or tally.blocks < 0 or not fits:
        raise ValueError("The parts of a tally do not fit together")
    return tally


def _pack_array(array: NDArray[Any]) -> dict[str, Any]:
    return {"shape": array.shape, "zlib": base64.b64encode(zlib.compress(array.tobytes(), 1)).decode()}


def _unpack_array(document: Mapping[str, Any], kind: str) -> NDArray[Any]:
    entries, stream = min(math.prod(map(int, document["shape"])), _MOST_ENTRIES), zlib.decompressobj()
    content = stream.decompress(base64.b64decode(document["zlib"]), entries * np.dtype(kind).itemsize + 1)
    if not stream.eof:
        raise ValueError("An array is cut short, or longer than it says")
    return np.frombuffer(content, kind).reshape(document["shape"])
