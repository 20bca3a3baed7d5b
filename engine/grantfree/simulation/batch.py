"""Many blocks as plain arrays with their truth, for training a receiver or for other software."""

import io
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import scipy.io

from grantfree.base.errors import InputError
from grantfree.experiments.case import Case
from grantfree.model import Streams
from grantfree.model.parameters import Spec
from grantfree.simulation.trace import BLOCK

BATCH_FORMATS = ("npz", "mat")
_LARGEST_BATCH = 2_000_000_000  # bytes, which is also the most that MATLAB reads into one variable
_COUNT = Spec("integer", 1, "", "", bounds=(1, 10_000_000))


def batch(case: Case, blocks: object, first: object = 0) -> dict[str, np.ndarray]:
    """Each array has the block as its first axis. The truth's names start with `true_`."""
    start, count = int(BLOCK.parse("first", first)), int(_COUNT.parse("blocks", blocks))
    scenario, drawn = case.setup().scenario, list[dict[str, np.ndarray]]()
    for index in range(start, start + count):
        observation, truth = case.system.draw(scenario, Streams(case.seed, index))
        drawn.append(dict([*_arrays(observation, ""), *_arrays(truth, "true_")]))
        if (size := sum(each.nbytes for each in drawn[-1].values())) * count > _LARGEST_BATCH:
            raise InputError(
                f"{count:,} blocks would take {size * count / 1e9:.1f} GB, past the limit of "
                f"{_LARGEST_BATCH / 1e9:g} GB. Take at most {_LARGEST_BATCH // size:,} at a time."
            )
    return {name: _stacked([each.pop(name) for each in drawn]) for name in list(drawn[0])}


def _arrays(part: Any, prefix: str, depth: int = 1) -> Iterator[tuple[str, np.ndarray]]:
    """What a part says its arrays are, or else those among its fields and theirs."""
    own = {each.name: getattr(part, each.name) for each in fields(part)} if is_dataclass(part) else {}
    for name, value in (part.arrays() if hasattr(part, "arrays") else own).items():
        if isinstance(value, np.ndarray | np.floating | float) and not name.startswith("_"):
            yield prefix + name, np.asarray(value)
        elif depth and is_dataclass(value):
            yield from _arrays(value, prefix, depth - 1)


def _stacked(arrays: list[np.ndarray]) -> np.ndarray:
    """Where the number of active users varies, the shorter arrays end in zeros."""
    whole = np.zeros((len(arrays), *map(max, zip(*(each.shape for each in arrays), strict=True))), arrays[0].dtype)
    for index, array in enumerate(arrays):
        whole[index, ...][tuple(map(slice, array.shape))] = array
    return whole


def batch_file(arrays: dict[str, Any], form: str, experiment: str) -> bytes:
    """`experiment` is the text that says what was drawn."""
    file: Any = io.BytesIO()
    content: dict[str, Any] = arrays | {"experiment": experiment}
    np.savez(file, **content) if form == "npz" else scipy.io.savemat(file, content, oned_as="column")
    return file.getvalue()
