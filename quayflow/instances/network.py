"""An instance as arrays, with its quickest paths. Every solver and bound starts from here."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from quayflow.errors import InputError
from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Instance
from quayflow.instances.resources import Claim, Resources

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

# The tables of quickest paths take 12 bytes for each site and node.
MOST_TABLE_CELLS = 100_000_000


def network_of(instance: Instance) -> "Network":
    """The instance's arrays, built once and kept with it."""
    if "_network" not in vars(instance):
        vars(instance)["_network"] = Network(instance)
    return vars(instance)["_network"]


class Network:
    """Nodes and jobs are numbered in the instance's order, and lanes by the node that they leave.

    A *site* is a node where a leg can begin or end: a station that some job uses, an AGV's start or a
    charger. `empty` and `loaded` are the drives with the fleet's own figures. A bound that must hold in every
    mode takes `least_s` and `least_kws`.
    """

    def __init__(self, instance: Instance) -> None:
        layout = instance.layout
        self.node_ids = [node.id for node in layout.nodes]
        self.node_index = index = {node: number for number, node in enumerate(self.node_ids)}
        self.lanes = sorted(layout.lanes, key=lambda lane: index[lane.from_node])
        self.lane_tail = np.array([index[lane.from_node] for lane in self.lanes], np.int32)
        self.lane_head = np.array([index[lane.to_node] for lane in self.lanes], np.int32)
        self.first_lane = np.searchsorted(self.lane_tail, np.arange(len(index) + 1)).astype(np.int32)
        self.resources = Resources(instance)

        pickups = [each.pickup for each in instance.handlings.values()]
        dropoffs = [each.dropoff for each in instance.handlings.values()]
        self.pickup_handling_s = np.array([each.duration_s for each in pickups], np.float64)
        self.dropoff_handling_s = np.array([each.duration_s for each in dropoffs], np.float64)
        self.extra_kws = 3600 * np.array([each.extra_kwh for each in pickups], np.float64)
        starts = instance.fleet.starts or ()
        stops = [each.station.node for each in pickups + dropoffs]
        stops += [*starts, *(charger.node for charger in instance.chargers)]
        self.site_node, sites = np.unique(
            np.array([index[node] for node in stops], np.int32), return_inverse=True
        )
        # `start_site` is empty when the fleet has no starts.
        self.pickup_site, self.dropoff_site, self.start_site, self.charger_site = np.split(
            sites.astype(np.int32), np.cumsum([len(pickups), len(dropoffs), len(starts)])
        )
        if len(self.site_node) * len(index) > MOST_TABLE_CELLS:
            raise InputError(
                f"too large to solve: {len(self.site_node):,} stations in use × {len(index):,} nodes "
                f"is more than the limit of {MOST_TABLE_CELLS:,}"
            )
        self._profiles = list(instance.fleet.profiles.values())
        self._has_restricted_lanes = any(lane.only for lane in self.lanes)
        self._drives: dict[tuple[float, bool], Drives] = {}
        self._least_kws: dict[bool, Floats] = {}
        self.empty, self.loaded = map(self.drives, self._profiles[:2])

    def drives(self, profile: Profile) -> "Drives":
        """Profiles with the same speed and the same lanes share one object."""
        key = profile.speed_mps, profile.loaded and self._has_restricted_lanes
        if key not in self._drives:
            self._drives[key] = Drives(self, profile)
        return self._drives[key]

    @cached_property
    def lane_numbers(self) -> dict[tuple[str, str], int]:
        return {lane.ends: number for number, lane in enumerate(self.lanes)}

    @cached_property
    def loaded_s(self) -> Floats:
        """Each job's quickest loaded drive, with the fleet's own figures."""
        return self.loaded.travel_s[self.pickup_site, self.dropoff_site]

    def least_s(self, loaded: bool) -> Floats:
        """`[from site, to site]`: the quickest drive in any mode."""
        fastest = max((p for p in self._profiles if p.loaded == loaded), key=lambda p: p.speed_mps)
        return self.drives(fastest).travel_s

    def least_kws(self, loaded: bool) -> Floats:
        """`[from site, to site]`: no drive takes less energy, even if a charge lets it change its mode."""
        if loaded not in self._least_kws:
            profiles = [profile for profile in self._profiles if profile.loaded == loaded]
            if len(profiles) == 1:
                table = _energy_kws(profiles[0], self.drives(profiles[0]).travel_s)
            else:
                lane_kws = np.min([_energy_kws(p, self.drives(p).lane_s) for p in profiles], axis=0)
                table = self.towards_sites(lane_kws)[0][:, self.site_node].T
            self._least_kws[loaded] = np.ascontiguousarray(table)
        return self._least_kws[loaded]

    def towards_sites(self, lane_cost: Floats) -> tuple[Floats, Ints]:
        """`[site, node]`: the cheapest way from the node to the site, and the next node on it."""
        nodes, is_open = len(self.node_ids), np.isfinite(lane_cost)
        ends = self.lane_head[is_open], self.lane_tail[is_open]
        reverse = csr_array((lane_cost[is_open], ends), shape=(nodes, nodes))
        return dijkstra(reverse, indices=self.site_node, return_predecessors=True)


def _energy_kws(profile: Profile, drive_s: Floats) -> Floats:
    """Where there is no way, the energy is infinite even at no power."""
    return np.multiply(profile.power_kw, drive_s, out=drive_s.copy(), where=np.isfinite(drive_s))


class Drives:
    """The quickest paths at one speed. `lane_s` is infinite for a lane that may not be used."""

    def __init__(self, network: Network, profile: Profile) -> None:
        self._network, self._profile = network, profile
        self.lane_s = np.array(
            [profile.drive_s(lane) if profile.may_use(lane) else np.inf for lane in network.lanes], np.float64
        )
        self._paths: dict[tuple[int, int], tuple[str, ...]] = {}

    @property
    def lane_claims(self) -> dict[tuple[str, str], list[Claim]]:
        return self._network.resources.of_lanes(self._profile)

    @cached_property
    def _towards_sites(self) -> tuple[Floats, Ints]:
        return self._network.towards_sites(self.lane_s)

    @property
    def to_site_s(self) -> Floats:
        """`[site, node]`: the quickest drive from the node to the site; infinite where there is none."""
        return self._towards_sites[0]

    @cached_property
    def travel_s(self) -> Floats:
        """`[from site, to site]`: the quickest drive."""
        return np.ascontiguousarray(self.to_site_s[:, self._network.site_node].T)

    def path(self, from_site: int, to_site: int) -> tuple[str, ...]:
        """Node ids from one site to another that it can reach: a single node if they are the same."""
        if (from_site, to_site) not in self._paths:
            site_node, onward = self._network.site_node, self._towards_sites[1][to_site]
            nodes = [site_node[from_site]]
            while nodes[-1] != site_node[to_site]:
                nodes.append(onward[nodes[-1]])
            self._paths[from_site, to_site] = tuple(self._network.node_ids[node] for node in nodes)
        return self._paths[from_site, to_site]

    def claims(self, from_site: int, to_site: int) -> tuple[float, list[Claim]]:
        """How long the quickest path takes, and what it claims, counted from setting out."""
        clock_s, claims, of_lane = 0.0, [], self.lane_claims
        for ends in pairwise(self.path(from_site, to_site)):
            for resource, from_s, to_s in of_lane.get(ends, ()):
                claims.append(Claim(resource, clock_s + from_s, clock_s + to_s))
            clock_s += self.lane_s_by_ends[ends]
        return clock_s, claims

    @cached_property
    def lane_s_by_ends(self) -> dict[tuple[str, str], float]:
        return dict(zip((lane.ends for lane in self._network.lanes), self.lane_s.tolist(), strict=True))
