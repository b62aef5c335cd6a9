"""An instance as arrays, with its quickest paths. Every solver and bound starts from here."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.instances.resources import Claim, Resources

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

# The tables of quickest paths take 12 bytes for each site and node.
MOST_TABLE_CELLS = 100_000_000


def network_of(instance: Instance) -> "Network":
    """The instance's arrays, built once."""
    return instance._network


class Network:
    """Nodes and jobs are numbered in the instance's order, and lanes by the node that they leave.

    A *site* is a node where a leg can begin or end: a station that some job uses, or an AGV's start.
    """

    def __init__(self, instance: Instance) -> None:
        layout, jobs = instance.layout, instance.jobs
        self.node_ids = [node.id for node in layout.nodes]
        self.node_index = index = {node: number for number, node in enumerate(self.node_ids)}
        self.lanes = sorted(layout.lanes, key=lambda lane: index[lane.from_node])
        self.lane_tail = np.array([index[lane.from_node] for lane in self.lanes], np.int32)
        self.lane_head = np.array([index[lane.to_node] for lane in self.lanes], np.int32)
        self.lane_s = np.array([instance.fleet.drive_s(lane) for lane in self.lanes], np.float64)
        self.first_lane = np.searchsorted(self.lane_tail, np.arange(len(index) + 1)).astype(np.int32)
        self.resources = Resources(instance)

        pickups = [instance.station(job.pickup) for job in jobs]
        dropoffs = [instance.station(job.dropoff) for job in jobs]
        self.pickup_handling_s = np.array([station.handling_s for station in pickups], np.float64)
        self.dropoff_handling_s = np.array([station.handling_s for station in dropoffs], np.float64)
        stops = [station.node for station in pickups + dropoffs] + list(instance.fleet.starts or ())
        self.site_node, sites = np.unique(
            np.array([index[node] for node in stops], np.int32), return_inverse=True
        )
        # `start_site` is empty when the fleet has no starts.
        self.pickup_site, self.dropoff_site, self.start_site = np.split(
            sites.astype(np.int32), [len(jobs), 2 * len(jobs)]
        )
        if len(self.site_node) * len(index) > MOST_TABLE_CELLS:
            raise InputError(
                f"too large to solve: {len(self.site_node):,} stations in use × {len(index):,} nodes "
                f"is more than the limit of {MOST_TABLE_CELLS:,}"
            )
        self._paths: dict[tuple[int, int], tuple[str, ...]] = {}

    @cached_property
    def _towards_sites(self) -> tuple[Floats, Ints]:
        nodes = len(self.node_ids)
        reverse = csr_array((self.lane_s, (self.lane_head, self.lane_tail)), shape=(nodes, nodes))
        return dijkstra(reverse, indices=self.site_node, return_predecessors=True)

    @property
    def to_site_s(self) -> Floats:
        """`[site, node]`: the quickest drive from the node to the site; infinite where there is none."""
        return self._towards_sites[0]

    @property
    def next_node(self) -> Ints:
        """`[site, node]`: the next node on that drive."""
        return self._towards_sites[1]

    @cached_property
    def travel_s(self) -> Floats:
        """`[from site, to site]`: the quickest drive."""
        return np.ascontiguousarray(self.to_site_s[:, self.site_node].T)

    @cached_property
    def loaded_s(self) -> Floats:
        """Each job's quickest loaded drive."""
        return self.travel_s[self.pickup_site, self.dropoff_site]

    def quickest_path(self, from_site: int, to_site: int) -> tuple[str, ...]:
        """Node ids from one site to another that it can reach: a single node if they are the same."""
        if (from_site, to_site) not in self._paths:
            nodes, onward = [self.site_node[from_site]], self.next_node[to_site]
            while nodes[-1] != self.site_node[to_site]:
                nodes.append(onward[nodes[-1]])
            self._paths[from_site, to_site] = tuple(self.node_ids[node] for node in nodes)
        return self._paths[from_site, to_site]

    def quickest_claims(self, from_site: int, to_site: int) -> tuple[float, list[Claim]]:
        """How long the quickest path takes, and what it claims, counted from setting out."""
        clock_s, claims = 0.0, []
        for ends in pairwise(self.quickest_path(from_site, to_site)):
            for resource, from_s, to_s in self.resources.of_lane.get(ends, ()):
                claims.append(Claim(resource, clock_s + from_s, clock_s + to_s))
            clock_s += self._lane_s_by_ends[ends]
        return clock_s, claims

    @cached_property
    def _lane_s_by_ends(self) -> dict[tuple[str, str], float]:
        return dict(zip((lane.ends for lane in self.lanes), self.lane_s.tolist(), strict=True))
