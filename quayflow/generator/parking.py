"""Where generated solid AGVs start."""

from collections import defaultdict
from itertools import islice

from quayflow.errors import InputError
from quayflow.instances.layout import Layout
from quayflow.instances.reach import unreachable


def parking_places(layout: Layout, agvs: int) -> tuple[str, ...]:
    """Nodes off the quickest ways between the stations and with lanes to and from them, filled in turn."""
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(layout.node_by_id)
    graph.add_weighted_edges_from((*lane.ends, lane.length_m) for lane in layout.lanes)
    stations = list(dict.fromkeys(station.node for station in layout.stations))
    roads: set[str] = set()
    for station in stations:
        paths = nx.single_source_dijkstra_path(graph, station)
        roads.update(node for other in stations for node in paths.get(other, ()))
    beside = [
        node
        for node in layout.nodes
        if node.id not in roads and roads & set(graph.pred[node.id]) and roads & set(graph.succ[node.id])
    ]
    ways = [way for node in beside for way in ((stations[0], node.id), (node.id, stations[0]))]
    cut_off = {node for way in unreachable(layout, ways, loaded=False) for node in way}
    # Nodes that are built to hold several come first.
    turns: dict[tuple[bool, int], list[str]] = defaultdict(list)
    for node in beside:
        for turn in range(0 if node.id in cut_off else min(agvs, node.capacity or 1)):
            turns[node.capacity is None, turn].append(node.id)
    places = tuple(islice((node for turn in sorted(turns) for node in turns[turn]), agvs))
    if len(places) < agvs:
        raise InputError(
            f"{agvs} solid AGVs each need a place to park off the roads, but the layout has {len(places)}; "
            "bays has 12 for each of its 8 cranes, and bays-N the same for N cranes"
        )
    return places
