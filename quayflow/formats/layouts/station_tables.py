"""Tables of stations and of nodes."""

import logging
import re
from dataclasses import replace

from quayflow.formats.job_lists.names import StationNames
from quayflow.formats.layouts.draft import Draft, StationDraft
from quayflow.formats.layouts.positions import positions_in
from quayflow.formats.tables.numbers import is_number
from quayflow.formats.tables.periods import closures
from quayflow.formats.tables.roles import BLOCK, CRANE
from quayflow.formats.tables.table import NO_VALUE, Table, UnknownName
from quayflow.formats.tables.units import KILOWATTS, SECONDS, heading
from quayflow.instances import limits
from quayflow.instances.layout import Node, StationKind

_KINDS: dict[StationKind, re.Pattern[str]] = {
    "quay": re.compile("quay(side|crane)?|qc|sts(crane)?|crane|berth|ship|vessel|岸桥|桥吊|码头|泊位"),
    "yard": re.compile("yard(side|block)?|yb|block|stack|storage|堆场|箱区"),
    "charger": re.compile("(battery)?(charger|charge|charging|swap|battery)(station|point)?|[充换]电[站桩]?"),
    "other": re.compile("other|其他"),
}


def is_place_value(role: str, text: str) -> bool:
    """Whether a cell is data, and no heading, in a table of stations or nodes."""
    return _kind(text) is not None if role == "kind" else role in ("x", "y", "handling") and is_number(text)


def add_nodes(draft: Draft, table: Table, as_stations: bool = False) -> None:
    with table.reading_rows(is_place_value):
        draft.nodes.update({node.id: node for node in nodes_in(draft, table, as_stations)})
        if as_stations:
            names = table.texts("node")
            draft.nodes_as_stations = {each.id: each for each in stations_in(draft, table, names, names)}


def nodes_in(draft: Draft, table: Table, as_stations: bool = False) -> list[Node]:
    """A plain capacity is the node's own, unless the nodes stand in for stations."""
    limits.require_at_most(limits.NODES, len(table.rows), "nodes")
    names = table.values("node", str, required=True)
    table.require_distinct("node", names)
    is_plain = not (as_stations or table.has("node-capacity"))
    room = table.whole_numbers("station-capacity" if is_plain else "node-capacity", 1)
    if is_plain and any(room):
        draft.reading.warn(
            f"{table.title('station-capacity')} is how many solid AGVs a node holds", logging.INFO
        )
    rows = list(zip(names, positions_in(draft, table), table.numbers("headway", SECONDS), room, strict=True))
    table.raise_problems()
    return [Node(name, *position, *figures) for name, position, *figures in rows]


def add_stations(draft: Draft, table: Table) -> None:
    """They replace the layout's own, unless the table only adds chargers, or says more of those own.

    Without a node, a station is at the node of its own name, or where the layout has it.
    """
    roles = table.candidates.keys()
    if roles & {"cycle", "closed", "station-capacity", "node-capacity"} and roles.isdisjoint(
        ("node", "kind", "x")
    ):
        _add_figures(draft, table)
        return
    own = {station.id: station for station in draft.stations}

    def known_node(name: str) -> str:
        if name not in draft.nodes and (whole := re.fullmatch(r"(\d+)(?:[.,]0)?", name)):
            # A data frame writes 2 as 2.0 in a column with an empty cell.
            name = next((each for each in (whole[1], f"{whole[1]}.0") if each in draft.nodes), name)
        if name not in draft.nodes and name not in own:
            raise UnknownName("node", name, draft.nodes)
        return name if name in draft.nodes else own[name].node

    with table.reading_rows(lambda role, text: text in draft.nodes or is_place_value(role, text)):
        names = station_names(table, "station")
        nodes = table.values(
            "node" if table.has("node") else "station", known_node, required=not table.has("node")
        )
        texts = table.texts("node") if table.has("node") else []
        unplaced = [row for row, text in enumerate(texts) if not text or text.casefold() in NO_VALUE]
        for row in unplaced:
            if names[row] in own:
                nodes[row] = own[names[row]].node
            else:
                table.fault(row, f"{table.title('node')} is empty")
        listed = stations_in(draft, table, names, nodes)
        amends = unplaced or (not table.has("node") and not all(name in draft.nodes for name in names))
        if own and (amends or all(station.kind == "charger" for station in listed)):
            draft.reading.warn("the layout keeps its stations, with what the table adds", logging.INFO)
            listed = list(
                (own | {each.id: _amended(own.get(each.id, each), each) for each in listed}).values()
            )
        draft.stations[:] = listed
        _add_room(draft, table, nodes)
        for node, (x_m, y_m) in zip(nodes, positions_in(draft, table), strict=True):
            if node and x_m is not None and draft.position(node) is None:
                draft.nodes[node] = replace(draft.nodes[node], x_m=x_m, y_m=y_m)


def _add_figures(draft: Draft, table: Table) -> None:
    """Names alone, with cycles, capacities or closures. The stations that it leaves out stay as they are."""
    draft.require_stations()
    own = {station.id: station for station in draft.stations}
    known = StationNames(own, draft.reading)

    def station(text: str) -> str:
        for kind, called in ("quay", CRANE), ("yard", BLOCK):
            if re.match(called, heading(table.title("station")).key):
                return known.of_kind(kind, text)
        return text if text in draft.nodes and not known.knows(text) else known.any_station(text)

    with table.reading_rows(lambda role, text: text in own or is_place_value(role, text)):
        names = table.values("station", station, required=True)
        table.require_distinct("station", names)
        listed = stations_in(draft, table, names, [own[n].node if n in own else n for n in names])
        _add_room(draft, table, [each.node for each in listed])
        table.raise_problems()
        for each in listed:
            each = _amended(own.get(each.id, each), each)
            if each.cycle_s and not each.capacity and not table.has("station-capacity"):
                each = each._replace(capacity=1)
                draft.remark("stations with a cycle and no capacity take one container at a time", each.id)
            own[each.id] = each
        draft.reading.warn("the layout keeps its stations, with what the table adds", logging.INFO)
    draft.stations[:] = own.values()


def _add_room(draft: Draft, table: Table, nodes: list[str]) -> None:
    """How many solid AGVs each station's node holds."""
    stated: dict[str, int] = {}
    for row, (node, room) in enumerate(zip(nodes, table.whole_numbers("node-capacity", 1), strict=True)):
        if room and node in draft.nodes:
            if stated.setdefault(node, room) != room:
                table.fault(
                    row, f"an earlier row gives node {node!r} a capacity of {stated[node]}, not {room}"
                )
            draft.nodes[node] = replace(draft.nodes[node], capacity=room)


def _amended(old: StationDraft, new: StationDraft) -> StationDraft:
    return old._replace(
        **{name: value for name, value in new._asdict().items() if value not in (None, "other")}
    )


def station_names(table: Table, role: str) -> list[str]:
    limits.require_at_most(limits.STATIONS, len(table.rows), "stations")
    names = table.values(role, str, required=True)
    table.require_distinct("station", names)
    return names


def stations_in(draft: Draft, table: Table, names: list[str], nodes: list[str]) -> list[StationDraft]:
    def kind_of(text: str) -> StationKind:
        if _kind(text) is None:
            draft.remark("read kinds that are neither quay nor yard nor charger as other", repr(text))
        return _kind(text) or "other"

    swaps, powers = table.numbers("swap", SECONDS), table.numbers("charge", KILOWATTS)
    kinds = table.values("kind", kind_of)
    for row, (kind, swap_s, charge_kw) in enumerate(zip(kinds, swaps, powers, strict=True)):
        # A 0 fills the column that does not apply.
        powers[row] = charge_kw = charge_kw or None
        swaps[row] = swap_s = swap_s if swap_s or (kind == "charger" and not charge_kw) else None
        if swap_s is not None or charge_kw:
            kinds[row] = "charger" if kind in (None, "other") else kind
        elif kind in (None, "charger"):
            kinds[row] = "other"
            if kind:
                draft.remark(
                    "no AGV can charge at chargers with no swap time and no charging power", names[row]
                )
    handlings, cycles = table.numbers("handling", SECONDS), table.numbers("cycle", SECONDS)
    figures = handlings, table.whole_numbers("station-capacity", 1), cycles, closures(table), swaps, powers
    return [StationDraft(*row) for row in zip(names, nodes, kinds, *figures, strict=True)]


def _kind(text: str) -> StationKind | None:
    return next((kind for kind, words in _KINDS.items() if words.fullmatch(heading(text).key)), None)
