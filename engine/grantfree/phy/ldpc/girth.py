"""The length of the shortest cycle in a code's Tanner graph."""

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components

from grantfree.base.arrays import Ints
from grantfree.base.jit import kernel


def girth(checks: csr_array) -> int | None:
    """None if the graph has no cycle."""
    graph = block_array([[None, checks], [checks.T, None]], format="csr")
    nodes = graph.shape[0]
    if checks.nnz == nodes - connected_components(graph.astype(float), directed=False)[0]:
        return None
    return _shortest_cycle(graph.indptr.astype(np.int32), graph.indices.astype(np.int32), checks.shape[0])


@kernel
def _shortest_cycle(starts: Ints, neighbours: Ints, checks: int) -> int:
    """A breadth-first search from each check, as deep as could still beat the best, past no check already tried."""
    nodes = len(starts) - 1
    seen_from, depth, queue = np.full(nodes, -1), np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    best = nodes + 1
    for root in range(checks):
        seen_from[root], depth[root], queue[0] = root, 0, root
        head, tail = 0, 1
        while head < tail and 2 * depth[queue[head]] + 2 < best:
            node = queue[head]
            head += 1
            for edge in range(starts[node], starts[node + 1]):
                near = neighbours[edge]
                if near > root and seen_from[near] != root:
                    seen_from[near], depth[near], queue[tail] = root, depth[node] + 1, near
                    tail += 1
                elif near > root and depth[near] > depth[node]:
                    best = min(best, 2 * depth[near])
    return best
