"""The least that one drive takes, in seconds or in energy, whatever modes it uses."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, Ints, network_of

# What a second of driving in some way counts for. It is never negative.
Rate = Callable[[Profile], float]


def seconds(_: Profile) -> float:
    return 1.0


def power_kw(profile: Profile) -> float:
    return profile.power_kw


def least_drives(instance: Instance, loaded: bool, rate: Rate = seconds) -> Floats:
    """`[from site, to site]`, in the best mode. An empty AGV may change its mode at a charger."""
    least = least_legs(instance, loaded, rate)
    if not loaded and instance.fleet.modes:
        for site in network_of(instance).charger_site:
            least = np.minimum(least, least[:, site, None] + least[site])
    return least


def least_legs(instance: Instance, loaded: bool, rate: Rate, nodes: Ints | None = None) -> Floats:
    """`[from, to site]`: one leg from each of these nodes, or else from each site.

    A solid AGV may change its mode at any node, though that never beats the fastest mode for time.
    """
    network, profiles = network_of(instance), profiles_of(instance, loaded)
    drives = [(network.drives(each), rate(each)) for each in profiles]
    if instance.rules.solid and len(profiles) > 1 and rate is not seconds:
        by_lane = reduce(np.minimum, (scaled(each.lane_s, per_s) for each, per_s in drives))
        return network.towards_sites(by_lane)[0][:, network.site_node if nodes is None else nodes].T
    tables = (scaled(d.travel_s if nodes is None else d.to_site_s[:, nodes].T, per_s) for d, per_s in drives)
    return reduce(np.minimum, tables)


def least_loaded(instance: Instance, rate: Rate = seconds) -> Floats:
    network = network_of(instance)
    return least_drives(instance, True, rate)[network.pickup_site, network.dropoff_site]


def continuations_s(instance: Instance, path: Sequence[str], profile: Profile) -> Floats:
    """To each site, the quickest drive on from the end of a path that passes none of its nodes again."""
    network = network_of(instance)
    nodes, lane_s = [network.node_index[node] for node in path], network.drives(profile).lane_s
    is_open = np.isfinite(lane_s) & ~np.isin(network.lane_head, nodes)
    ends, size = (network.lane_tail[is_open], network.lane_head[is_open]), len(network.node_ids)
    graph = csr_array((lane_s[is_open], ends), shape=(size, size))
    return np.asarray(dijkstra(graph, indices=nodes[-1])[network.site_node])


def profiles_of(instance: Instance, loaded: bool) -> list[Profile]:
    return [profile for profile in instance.fleet.profiles.values() if profile.loaded == loaded]


def scaled(travel_s: Floats, rate: float) -> Floats:
    """Where there is no way, it stays infinite even at a rate of 0."""
    if rate == 1:
        return travel_s
    return np.multiply(rate, travel_s, out=travel_s.copy(), where=np.isfinite(travel_s))
