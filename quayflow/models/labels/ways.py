"""The ways to drive each leg, the cheapest first, and what they and the handlings hold."""

import math
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Prices
from quayflow.instances.network import Floats, network_of
from quayflow.instances.resources import Claim
from quayflow.models.labels.problem import Chains, Longs, drive_cost
from quayflow.plans.routes import Leg
from quayflow.plans.run import Run

_MOST_PATHS = 12


class Ways(NamedTuple):
    """A leg's ways are numbered in a row, from `to_pickup[place, job]` or `to_dropoff[job]`.

    An *unlisted* way stands for all the paths that were left out: it is as quick as any, and holds nothing.
    Way w holds the claims `first_claim[w]:first_claim[w + 1]`. The handlings' claims follow, as further ways.
    """

    to_pickup: Longs
    to_dropoff: Longs
    drive_s: Floats
    cost: Floats
    # The least time of this way and those after it.
    least_s: Floats
    is_last: NDArray[np.bool_]
    is_unlisted: NDArray[np.bool_]
    first_claim: Longs
    claimed: Longs
    claim_s: Floats
    # By resource. Its closed periods are `closed_s[first_closed[r]:first_closed[r + 1]]`.
    capacity: Longs
    first_closed: Longs
    closed_s: Floats


class _Way(NamedTuple):
    cost: float
    drive_s: float
    is_unlisted: bool
    leg: Leg
    claims: list[Claim]


def list_ways(chains: Chains, prices: Prices, spare: float, run: Run) -> tuple[Ways, list[Leg]]:
    """Also each way as a leg. A way that costs `spare` more than its leg's cheapest is left out."""
    instance, network = chains.instance, network_of(chains.instance)
    finders = [_Finder(chains, prices, profile, run) for profile in instance.fleet.profiles.values()]
    ways, first_of = list[_Way](), dict[tuple[int, int, bool], int]()
    is_last, least_s = list[bool](), list[float]()

    def first_way(a: int, b: int, loaded: bool) -> int:
        if (a, b, loaded) not in first_of:
            first_of[a, b, loaded], found = len(ways), [_Way(0.0, 0.0, False, Leg(), [])]
            if a not in (b, -1):
                here, there = (network.node_ids[node] for node in network.site_node[[a, b]])
                found = [w for f in finders if f.profile.loaded == loaded for w in f.ways(here, there, spare)]
                found.sort(key=lambda way: way[:3])
            found = [way for way in found if way.cost <= found[0].cost + spare]
            ways.extend(found)
            is_last.extend(way is found[-1] for way in found)
            least_s.extend(min(way.drive_s for way in found[k:]) for k in range(len(found)))
        return first_of[a, b, loaded]

    pickups, dropoffs = network.pickup_site.tolist(), network.dropoff_site.tolist()
    to_pickup = [[first_way(site, pickup, False) for pickup in pickups] for site in chains.sites.tolist()]
    to_dropoff = [first_way(a, b, True) for a, b in zip(pickups, dropoffs, strict=True)]
    claims = [way.claims for way in ways]
    claims += [[c] if (c := network.resources.of_handling(h)) else [] for h in chains.earliest.handlings]
    every, resources = [claim for each in claims for claim in each], network.resources.all
    arrays = Ways(
        to_pickup=np.array(to_pickup),
        to_dropoff=np.array(to_dropoff),
        drive_s=np.array([way.drive_s for way in ways]),
        cost=np.array([way.cost for way in ways]),
        least_s=np.array(least_s),
        is_last=np.array(is_last),
        is_unlisted=np.array([way.is_unlisted for way in ways]),
        first_claim=np.cumsum([0, *map(len, claims)]),
        claimed=np.array([claim.resource for claim in every], np.int64),
        claim_s=np.array([claim[1:] for claim in every], np.float64).reshape(-1, 2),
        capacity=np.array([resource.capacity for resource in resources], np.int64),
        first_closed=np.cumsum([0, *(len(resource.closed) for resource in resources)]),
        closed_s=np.array([p for resource in resources for p in resource.closed], np.float64).reshape(-1, 2),
    )
    return arrays, [way.leg for way in ways]


class _Finder:
    """The simple paths for one load and mode."""

    def __init__(self, chains: Chains, prices: Prices, profile: Profile, run: Run) -> None:
        network, self.profile, self.run = network_of(chains.instance), profile, run
        self.per_s, self.claims = (
            drive_cost(chains.instance, prices, profile),
            network.resources.of_lanes(profile),
        )
        self.lane_s = {lane.ends: profile.drive_s(lane) for lane in network.lanes if profile.may_use(lane)}
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(network.node_ids)
        self.graph.add_weighted_edges_from((*ends, lane_s) for ends, lane_s in self.lane_s.items())

    def ways(self, a: str, b: str, spare: float) -> Iterator[_Way]:
        least = math.inf
        try:
            paths = nx.shortest_simple_paths(self.graph, a, b, "weight")
            for number, path in enumerate(islice(paths, _MOST_PATHS + 1)):
                drive_s, claims = 0.0, list[Claim]()
                for ends in pairwise(path):
                    held = self.claims.get(ends, ())
                    claims += [Claim(c.resource, drive_s + c.from_s, drive_s + c.to_s) for c in held]
                    drive_s += self.lane_s[ends]
                cost, leg = self.per_s * drive_s, Leg(tuple(path), mode=self.profile.mode)
                is_unlisted, least = number == _MOST_PATHS or self.run.should_stop, min(least, cost)
                yield _Way(cost, drive_s, is_unlisted, leg, [] if is_unlisted else claims)
                # A path that holds nothing, and a wait, can stand in for any slower one.
                if is_unlisted or not claims or cost > least + spare:
                    return
        except nx.NetworkXNoPath:
            return
