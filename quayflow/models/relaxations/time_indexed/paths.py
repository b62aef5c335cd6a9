"""The quickest simple paths between two sites, and a bound on all the others."""

import heapq
import math
from itertools import pairwise
from typing import NamedTuple

from quayflow.instances.fleet import Profile
from quayflow.instances.network import Network
from quayflow.instances.resources import Claim
from quayflow.plans.routes import Path
from quayflow.plans.run import Run

# Dead ends could keep the search going for ever, so it gives up after so many steps for each path.
_STEPS_PER_PATH = 300


class TimedPath(NamedTuple):
    """The claims count from setting out."""

    nodes: Path
    drive_s: float
    claims: tuple[Claim, ...]


class PathLister:
    """A* search over partial simple paths, for one way to drive. Once the run ends, it lists no more."""

    def __init__(self, network: Network, profile: Profile, most: int, run: Run) -> None:
        self._network, self._drives, self._most, self._run = network, network.drives(profile), most, run
        self._lane_s: list[dict[int, float]] = [{} for _ in network.node_ids]
        for tail, head, lane_s in zip(
            network.lane_tail.tolist(), network.lane_head.tolist(), self._drives.lane_s.tolist(), strict=True
        ):
            self._lane_s[tail][head] = lane_s

    def between(self, from_site: int, to_site: int) -> tuple[list[TimedPath], float]:
        """The paths, quickest first, and the least time of any other: infinite if there is none."""
        origin, goal = self._network.site_node[[from_site, to_site]].tolist()
        to_go_s, found = self._drives.to_site_s[to_site], list[TimedPath]()
        if to_go_s[origin] == math.inf:
            return found, math.inf
        heap: list[tuple[float, float, tuple[int, ...]]] = [(to_go_s[origin], 0.0, (origin,))]
        for _ in range(0 if self._run.should_stop else _STEPS_PER_PATH * (self._most + 1)):
            if not heap or (len(found) == self._most and heap[0][2][-1] == goal):
                break
            _, minus_s, nodes = heapq.heappop(heap)
            if nodes[-1] == goal:
                found.append(self._timed(nodes))
                continue
            for node, lane_s in self._lane_s[nodes[-1]].items():
                least_s = float(lane_s - minus_s + to_go_s[node])
                if least_s < math.inf and node not in nodes:
                    # Of equally quick paths, the one that has come farthest goes on.
                    heapq.heappush(heap, (round(least_s, 10), minus_s - lane_s, (*nodes, node)))
        return found, float(heap[0][0]) if heap else math.inf

    def _timed(self, nodes: tuple[int, ...]) -> TimedPath:
        names, of_lane = self._network.node_ids, self._drives.lane_claims
        clock_s, claims = 0.0, list[Claim]()
        for tail, head in pairwise(nodes):
            claims += shifted(of_lane.get((names[tail], names[head]), []), clock_s)
            clock_s += self._lane_s[tail][head]
        return TimedPath(tuple(names[node] for node in nodes), clock_s, tuple(claims))


def shifted(claims: list[Claim] | tuple[Claim, ...], by_s: float) -> tuple[Claim, ...]:
    return tuple(Claim(resource, from_s + by_s, to_s + by_s) for resource, from_s, to_s in claims)
