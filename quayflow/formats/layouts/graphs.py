"""Graphs, from NetworkX or GraphML. Attributes go by the same names and units as a table's columns."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from quayflow.errors import InputError
from quayflow.formats.layouts.directions import Way, way_of
from quayflow.formats.layouts.draft import Draft
from quayflow.formats.layouts.lane_tables import add_lanes
from quayflow.formats.layouts.station_tables import nodes_in, stations_in
from quayflow.formats.options import Reading, brief, some
from quayflow.formats.sheets.sheet import Sheet
from quayflow.formats.tables.roles import LANES, NODES, STATIONS, Kind, candidates
from quayflow.formats.tables.table import Table
from quayflow.formats.tables.units import heading
from quayflow.instances import limits

Attributes = dict[Any, Any]

_NODE_ROLES = {**STATIONS.roles, **NODES.roles, "node": ("node",), "station": ("(is)?station(id|name)?",)}
_NODE_ROLES |= {"x": (*NODES.roles["x"], "lon|lng|longitude"), "y": (*NODES.roles["y"], "lat|latitude")}
_GRAPH_NODES = Kind("nodes", _NODE_ROLES, ())
_GRAPH_EDGES = Kind("edges", {**LANES.roles, "from": ("from",), "to": ("to",)}, ())


class Edge(NamedTuple):
    source: str
    target: str
    is_directed: bool
    attributes: Attributes


class Graph(NamedTuple):
    nodes: dict[str, Attributes]
    edges: list[Edge]
    attributes: Attributes


def networkx_draft(graph: Any, reading: Reading) -> Draft:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(
            f"a layout should be a name, a path, a Layout or a graph, not {type(graph).__name__}"
        )
    own = dict(graph.graph)
    node_default, edge_default = (_mapping(own.pop(f"{part}_default", None)) for part in ("node", "edge"))
    nodes = {str(node): _with_position(node_default | data) for node, data in graph.nodes(data=True)}
    if len(nodes) < len(graph):
        raise InputError("two nodes have the same name as text, as 1 and '1' do")
    is_directed = graph.is_directed()
    edges = [Edge(str(a), str(b), is_directed, edge_default | data) for a, b, data in graph.edges(data=True)]
    return draft_of(Graph(nodes, edges, own), reading)


def draft_of(graph: Graph, reading: Reading) -> Draft:
    """A node is a station if it has a `station` attribute, a kind other than other, or a handling time."""
    limits.require_at_most(limits.NODES, len(graph.nodes), "nodes")
    limits.require_at_most(limits.LANES, len(graph.edges), "lanes")
    draft = Draft(reading)
    notes = [f"{key}: {value}" for key, value in graph.attributes.items()]
    roles = candidates(LANES, list(map(str, graph.attributes)), {}).keys() - {"from", "to"}
    reading.warn_of(
        "ignored what the graph itself says of these, which each edge needs to say", sorted(roles)
    )
    nodes = [([name], data) for name, data in graph.nodes.items()]
    _add_nodes(draft, _table(_GRAPH_NODES, ["node"], nodes, notes, reading))
    edges = [(_ends(edge), edge.attributes) for edge in graph.edges]
    table = _table(_GRAPH_EDGES, ["from", "to"], edges, notes, reading)
    _require_directions(graph.edges, table)
    # An undirected edge is a two-way road.
    directed: Way = "both" if reading.options.lanes == "two-way" and reading.use("lanes") else "forward"
    usual: list[Way] = [directed if edge.is_directed else "both" for edge in graph.edges]
    add_lanes(draft, table, usual)
    return draft


def _stated_ends(edge: Edge) -> list[str] | None:
    """OSMnx keeps the direction of an undirected edge in the attributes from and to."""
    ends = [str(edge.attributes.get(key)) for key in ("from", "to")]
    return ends if not edge.is_directed and set(ends) == {edge.source, edge.target} else None


def _ends(edge: Edge) -> list[str]:
    return _stated_ends(edge) or [edge.source, edge.target]


def _require_directions(edges: list[Edge], table: Table) -> None:
    """An undirected edge's ends come in any order, so a one-way road there has no sure direction."""
    for role in filter(table.has, ("one-way", "two-way")):
        unsure = [
            f"{edge.source}→{edge.target}"
            for edge, text in zip(edges, table.texts(role), strict=True)
            if not edge.is_directed
            and not _stated_ends(edge)
            and way_of(text, role) in ("forward", "backward")
        ]
        if unsure and role not in table.reading.options.columns:
            raise InputError(
                f"the edges {some(unsure)} are undirected, but {table.title(role)!r} makes them one-way; say "
                f"--column '{role}={table.title(role)}' to drive them as listed here, "
                f"or --column {role}= for both ways"
            )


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
    kind: Kind,
    fixed: list[str],
    items: list[tuple[list[str], Attributes]],
    notes: list[str],
    reading: Reading,
) -> Table:
    """Each item is what the graph's structure says, under the headings `fixed`, and its attributes."""
    taken = "|".join(pattern for role in fixed for pattern in kind.roles[role])
    keys = dict.fromkeys(key for _, data in items for key in data)
    reading.warn_of(f"ignored attributes of the {kind.name}", [k for k in keys if _is_named(k, taken)])
    others = [key for key in keys if not _is_named(key, taken)]
    limits.require_at_most(limits.CELLS, len(items) * len(others), "attribute values")
    rows = [
        [*own, *("" if data.get(key) is None else str(data[key]).strip() for key in others)]
        for own, data in items
    ]
    places = [f"{kind.name[:-1]} {brief('→'.join(row[: min(2, len(fixed))]))}" for row in rows]
    return Table(
        Sheet(
            [*([note] for note in notes), [*fixed, *map(str, others)], *rows],
            [*[""] * (len(notes) + 1), *places],
        ),
        len(notes),
        kind,
        reading,
    )


def _is_named(key: object, pattern: str) -> bool:
    return re.fullmatch(pattern, heading(str(key)).key) is not None


def _add_nodes(draft: Draft, table: Table) -> None:
    with table.reading_rows():
        nodes = nodes_in(draft, table, as_stations=True)
        draft.nodes.update({node.id: node for node in nodes})
        ids, marks = [node.id for node in nodes], table.values("station", str)
        for station, mark in zip(stations_in(draft, table, ids, ids), marks, strict=True):
            if mark is None:
                if station.kind != "other" or station.handling_s is not None:
                    draft.stations.append(station)
            elif mark.casefold() not in ("0", "no", "false"):
                is_flag = mark.casefold() in ("1", "yes", "true")
                draft.stations.append(station if is_flag else station._replace(id=mark))
        for index in table.ignored():
            name = brief(table.header[index])
            advice = f"; it is a node's {name}, so say --column 'station={name}'"
            table.reading.name_advice |= dict.fromkeys(table.cells(index), advice)
