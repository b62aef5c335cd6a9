"""Where an AGV is in the others' way, and where it can stand for as long as it likes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from quayflow.instances.instance import Instance
from quayflow.instances.network import Drives, Floats, Network, network_of

Flags = NDArray[np.bool_]
_MOST_LEGS_SAMPLED = 500


class Places(NamedTuple):
    """By node. `traffic` is the share of the legs that a standing AGV would hold up."""

    traffic: Floats
    is_rest: Flags
    to_rest_s: Floats


def places(instance: Instance) -> Places:
    """With an AGV on every *rest*, each one can still get to every station and back, if the layout allows."""
    network = network_of(instance)
    room = np.array([node.capacity or 1 for node in instance.layout.nodes])
    parked = np.bincount(network.site_node[network.start_site], minlength=len(room))
    traffic, is_needed = _traffic(network), _main_roads(network, parked >= room)
    usable = np.isfinite(network.empty.lane_s)
    tails, heads = network.lane_tail[usable], network.lane_head[usable]
    is_beside = np.isin(
        np.arange(len(room)), np.intersect1d(heads[is_needed[tails]], tails[is_needed[heads]])
    )
    is_rest = (~is_needed & ((parked > 0) | (is_beside & (traffic == 0)))) | (room >= instance.fleet.size)
    to_rest_s = np.full(len(room), np.inf)
    if is_rest.any():
        to_rest_s = dijkstra(
            _graph(network, network.empty.lane_s).T, indices=is_rest.nonzero()[0], min_only=True
        )
    return Places(np.where(is_rest | (room > 1), 0.0, traffic), is_rest, to_rest_s)


def _traffic(network: Network) -> Floats:
    jobs = np.random.default_rng(0).permutation(len(network.pickup_site))[:_MOST_LEGS_SAMPLED]
    pickups, dropoffs = network.pickup_site[jobs].tolist(), network.dropoff_site[jobs].tolist()
    legs = [(network.loaded, a, b) for a, b in zip(pickups, dropoffs, strict=True)]
    legs += [(network.empty, a, b) for a, b in zip(dropoffs, pickups[1:] + pickups[:1], strict=True)]
    passed = [
        network.node_index[node]
        for drives, a, b in legs
        if drives.travel_s[a, b] < np.inf
        for node in drives.path(a, b)
    ]
    return np.bincount(passed, minlength=len(network.node_ids)) / len(legs)


def _main_roads(network: Network, is_full: Flags) -> Flags:
    """The nodes on ways between the stations in use and from the starts, which go round full starts."""
    node_of = network.site_node
    handled = node_of[np.concatenate([network.pickup_site, network.dropoff_site])]
    stations, starts = np.append(handled, node_of[network.charger_site]), node_of[network.start_site]
    is_needed = np.zeros(len(is_full), np.bool_)
    is_needed[stations] = True
    ways: list[tuple[Drives, NDArray[np.int32]]] = [(network.empty, np.append(stations, starts))]
    for drives, ends in [*ways, (network.loaded, handled)]:
        round_s = drives.lane_s[np.isfinite(drives.lane_s)].sum()
        graph = _graph(network, drives.lane_s + round_s * is_full[network.lane_head])
        for way in graph, graph.T:
            towards_hub = dijkstra(way, indices=handled[0], return_predecessors=True)[1]
            nodes = np.unique(ends)
            while len(nodes := np.unique(towards_hub[nodes[towards_hub[nodes] >= 0]])):
                is_needed[nodes] = True
    return is_needed


def _graph(network: Network, lane_s: Floats) -> csr_array:
    usable, size = np.isfinite(lane_s), len(network.node_ids)
    return csr_array((lane_s[usable], (network.lane_tail[usable], network.lane_head[usable])), (size, size))
