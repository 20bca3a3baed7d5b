"""A chart of beliefs against the decisions that it shows."""

import numpy as np

from grantfree.model import Line


def assert_drawn_as_decided(traced):
    lines = [mark for mark in traced.charts["beliefs"].marks if isinstance(mark, Line)]
    (level,) = (line.y[0] for line in lines if line.label == "threshold")
    users = np.concatenate([line.users for line in lines if line.users is not None])
    ends = np.concatenate([line.y[:, -1] for line in lines if line.users is not None])
    assert set(np.flatnonzero(traced.active)) <= set(users)
    np.testing.assert_array_equal(ends >= level, traced.activities[-1].detected[users])
