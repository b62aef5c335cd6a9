"""NetworkX graphs and GraphML. Attributes go by the same names and units as a table's columns."""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree.ElementTree import Element

import networkx as nx
from networkx.readwrite.graphml import GraphMLReader

from quayflow.errors import InputError
from quayflow.formats.layouts.draft import Draft
from quayflow.formats.layouts.lane_tables import add_lanes, nodes_in, stations_in
from quayflow.formats.options import Reading, brief
from quayflow.formats.sheets.sheet import Sheet
from quayflow.formats.tables.roles import LANES, NODES, STATIONS, Kind, heading
from quayflow.formats.tables.table import Table
from quayflow.instances import limits

_NODE_ROLES = {**STATIONS.roles, **NODES.roles, "node": ("node",), "station": ("(is)?station(id|name)?",)}
_GRAPH_NODES = Kind("nodes", _NODE_ROLES, ())
_GRAPH_EDGES = Kind("edges", {**LANES.roles, "from": ("from",), "to": ("to",)}, ())


def graphml_draft(root: Element, reading: Reading) -> Draft:
    reader = GraphMLReader(force_multigraph=True)
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = f"{{{reader.NS_GRAPHML}}}{element.tag}"
    graphs = root.findall(f"{{{reader.NS_GRAPHML}}}graph")
    if len(graphs) != 1:
        raise InputError(f"it should hold one graph, not {len(graphs)}")
    for element in root.iter(f"{{{reader.NS_GRAPHML}}}edge"):
        element.attrib.pop("id", None)  # NetworkX would let an edge replace another of the same id.
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = reader.make_graph(graphs[0], *reader.find_graphml_keys(root))
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"not valid GraphML: {brief(str(error))}") from None
    return graph_draft(graph, reading)


def graph_draft(graph: Any, reading: Reading) -> Draft:
    """A node is a station if it has a `station` attribute, a kind of quay or yard, or a handling time."""
    if not isinstance(graph, nx.Graph):
        raise InputError(
            f"a layout should be a name, a path, a Layout or a graph, not {type(graph).__name__}"
        )
    limits.require_at_most(limits.NODES, len(graph), "nodes")
    limits.require_at_most(limits.LANES, graph.number_of_edges(), "lanes")
    draft = Draft(reading)
    node_default, edge_default = (_mapping(graph.graph.get(f"{part}_default")) for part in ("node", "edge"))
    nodes = [({"node": node}, _with_position(node_default | data)) for node, data in graph.nodes(data=True)]
    _add_nodes(draft, _table(_GRAPH_NODES, ["node"], nodes, reading))
    # An undirected graph is a two-way road for each edge.
    both_ways = {} if graph.is_directed() else {"two-way": "two-way"}
    edges = [({"from": a, "to": b} | both_ways, edge_default | data) for a, b, data in graph.edges(data=True)]
    add_lanes(draft, _table(_GRAPH_EDGES, ["from", "to", *both_ways], edges, reading))
    return draft


def _mapping(value: object) -> dict[Any, Any]:
    return dict(value) if isinstance(value, Mapping) else {}


def _with_position(data: dict[Any, Any]) -> dict[Any, Any]:
    """NetworkX draws from `pos`, a pair."""
    position = data.get("pos")
    if isinstance(position, Iterable) and not isinstance(position, str) and not {"x", "y"} & data.keys():
        del data["pos"]
        data.update(zip("xyz", position, strict=False))
    return data


def _table(
    kind: Kind, fixed: list[str], items: list[tuple[dict[str, Any], dict[Any, Any]]], reading: Reading
) -> Table:
    """Each item is what the graph's structure says, under the headings `fixed`, and its attributes."""
    taken = "|".join(pattern for role in fixed for pattern in kind.roles[role])
    keys = dict.fromkeys(key for _, data in items for key in data)
    reading.warn_of(f"ignored attributes of the {kind.name}", [k for k in keys if _is_named(k, taken)])
    others = [key for key in keys if not _is_named(key, taken)]
    limits.require_at_most(limits.CELLS, len(items) * len(others), "attribute values")
    rows = [
        [*map(str, own.values()), *("" if data.get(key) is None else str(data[key]) for key in others)]
        for own, data in items
    ]
    places = [f"{kind.name[:-1]} {brief('→'.join(row[: min(2, len(fixed))]))}" for row in rows]
    return Table(Sheet([[*fixed, *map(str, others)], *rows], ["", *places]), 0, kind, reading)


def _is_named(key: object, pattern: str) -> bool:
    return re.fullmatch(pattern, heading(str(key)).key) is not None


def _add_nodes(draft: Draft, table: Table) -> None:
    with table.reading_rows():
        nodes = nodes_in(table)
        draft.nodes.update({node.id: node for node in nodes})
        ids, marks = [node.id for node in nodes], table.values("station", str)
        for station, mark in zip(stations_in(draft, table, ids, ids), marks, strict=True):
            if mark is None:
                if station.kind != "other" or station.handling_s is not None:
                    draft.stations.append(station)
            elif mark.casefold() not in ("0", "no", "false"):
                is_flag = mark.casefold() in ("1", "yes", "true")
                draft.stations.append(station if is_flag else station._replace(id=mark))
