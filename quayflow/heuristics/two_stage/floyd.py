"""Floyd–Warshall: the shortest paths between all nodes."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import lean_kernel
from quayflow.instances.network import Floats, Ints

# Time grows with the cube of the nodes, and stage 2 runs it again for each new kind of clash.
MOST_NODES = 1_000


class ShortestPaths(NamedTuple):
    """Both are indexed `[from node, to node]`. The distance is infinite where there is no path."""

    distance: Floats
    next_node: Ints

    def path(self, origin: int, goal: int) -> list[int] | None:
        if self.distance[origin, goal] == np.inf:
            return None
        nodes = [origin]
        while nodes[-1] != goal:
            nodes.append(int(self.next_node[nodes[-1], goal]))
        return nodes


def floyd(nodes: int, tails: Ints, heads: Ints, weights: Floats) -> ShortestPaths:
    """Edge `k` goes from `tails[k]` to `heads[k]`. An infinite weight leaves it out."""
    distance = np.full((nodes, nodes), np.inf)
    distance[tails, heads] = weights
    np.fill_diagonal(distance, 0.0)
    next_node = np.empty((nodes, nodes), np.int32)
    next_node[:] = np.arange(nodes)
    _relax(distance, next_node)
    return ShortestPaths(distance, next_node)


@lean_kernel
def _relax(distance: Floats, next_node: Ints) -> None:
    for via in range(len(distance)):
        for origin in range(len(distance)):
            to_via, first_hop = distance[origin, via], next_node[origin, via]
            if to_via == np.inf or origin == via:
                continue
            for goal in range(len(distance)):
                through = to_via + distance[via, goal]
                if through < distance[origin, goal]:
                    distance[origin, goal] = through
                    next_node[origin, goal] = first_hop
