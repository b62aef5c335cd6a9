"""Tables of lanes, stations and nodes."""

import re
from dataclasses import replace
from typing import Any

from quayflow.errors import InputError
from quayflow.formats.layouts.draft import Draft, StationDraft
from quayflow.formats.tables.roles import METRES, METRES_PER_SECOND, SECONDS, heading
from quayflow.formats.tables.table import Table, UnknownName
from quayflow.instances import limits
from quayflow.instances.layout import Node, StationKind
from quayflow.instances.record import LARGEST

_YES = {"1", "y", "yes", "t", "true", "x", "ja", "wahr", "是"}
_NO = {"0", "n", "no", "f", "false", "nein", "falsch", "否"}
_TWO_WAY = {"twoway", "both", "bidirectional", "双向"}
_ONE_WAY = {"oneway", "forward", "unidirectional", "单向"}
_KINDS: dict[StationKind, re.Pattern[str]] = {
    "quay": re.compile("quay(side|crane)?|qc|sts|crane|berth|ship|vessel|岸桥|桥吊|码头|泊位"),
    "yard": re.compile("yard(side|block)?|yb|block|stack|storage|堆场|箱区"),
    "other": re.compile("other|其他"),
}
_ABOVE_ZERO = 1e-12


def add_lanes(draft: Draft, table: Table) -> None:
    with table.reading_rows():
        limits.require_at_most(limits.LANES, len(table.rows), "lanes")
        tails, heads = (table.values(role, str, required=True) for role in ("from", "to"))
        lengths = table.numbers("length", METRES, _ABOVE_ZERO)
        capacities = table.whole_numbers("capacity", 1)
        speeds = table.numbers("speed", METRES_PER_SECOND, _ABOVE_ZERO)
        two_way = _two_way(table)
        table.raise_problems()
        names = dict.fromkeys(name for ends in zip(tails, heads, strict=True) for name in ends)
        limits.require_at_most(limits.NODES, len(names), "nodes")
        draft.nodes.update({name: Node(name) for name in names if name not in draft.nodes})
        for row, (a, b, *figures) in enumerate(zip(tails, heads, lengths, capacities, speeds, strict=True)):
            if lengths[row] is None:
                draft.remark("took the straight line for lanes without a length", f"{a}→{b}")
            try:
                draft.add_lane(a, b, *figures)
                if two_way[row]:
                    draft.add_lane(b, a, *figures)
            except InputError as error:
                table.fault(row, str(error))


def _two_way(table: Table) -> list[bool | None]:
    role = "one-way" if table.has("one-way") and not table.has("two-way") else "two-way"

    def is_two_way(text: str) -> bool:
        word = heading(re.sub(r"[.,]0$", "", text)).key
        if word in _TWO_WAY | _ONE_WAY:
            return word in _TWO_WAY
        # Under "direction", a 1 could mean one way as well as yes.
        if word in _YES | _NO and heading(table.header[table.column(role)]).key not in ("direction", "方向"):
            return (word in _YES) == (role == "two-way")
        raise InputError("should be one-way or two-way, or else yes or no in a column called two-way")

    return table.values(role, is_two_way)


def positions_in(table: Table, required: bool = False) -> list[tuple[Any, Any]]:
    if not table.has("x", "y"):
        return [(None, None)] * len(table.rows)
    xs, ys = (table.numbers(axis, METRES, -LARGEST, required) for axis in "xy")
    if len({bool(heading(table.header[table.column(axis)]).unit) for axis in "xy"}) > 1:
        raise InputError("only one of the columns x and y has a unit; give it in both headings")
    return list(zip(xs, ys, strict=True))


def add_nodes(draft: Draft, table: Table) -> None:
    with table.reading_rows():
        draft.nodes.update({node.id: node for node in nodes_in(table)})


def nodes_in(table: Table) -> list[Node]:
    limits.require_at_most(limits.NODES, len(table.rows), "nodes")
    names = table.values("node", str, required=True)
    table.require_distinct("node", names)
    rows = list(zip(names, positions_in(table), table.numbers("headway", SECONDS), strict=True))
    table.raise_problems()
    return [Node(name, x_m, y_m, headway_s) for name, (x_m, y_m), headway_s in rows]


def add_stations(draft: Draft, table: Table) -> None:
    """Without a node column, each station is at the node of its own name."""

    def known_node(name: str) -> str:
        if name not in draft.nodes:
            raise UnknownName("node", name, draft.nodes)
        return name

    with table.reading_rows():
        names = station_names(table, "station")
        nodes = table.values("node" if table.has("node") else "station", known_node, required=True)
        draft.stations += stations_in(draft, table, names, nodes)
        for node, (x_m, y_m) in zip(nodes, positions_in(table), strict=True):
            if node and x_m is not None and draft.position(node) is None:
                draft.nodes[node] = replace(draft.nodes[node], x_m=x_m, y_m=y_m)


def station_names(table: Table, role: str) -> list[str]:
    limits.require_at_most(limits.STATIONS, len(table.rows), "stations")
    names = table.values(role, str, required=True)
    table.require_distinct("station", names)
    return names


def stations_in(draft: Draft, table: Table, names: list[str], nodes: list[str]) -> list[StationDraft]:
    def kind_of(text: str) -> StationKind:
        kind = next((kind for kind, words in _KINDS.items() if words.fullmatch(heading(text).key)), None)
        if kind is None:
            draft.remark("read kinds that are neither quay nor yard as other", repr(text))
        return kind or "other"

    kinds = [kind or "other" for kind in table.values("kind", kind_of)]
    handlings, cycles = table.numbers("handling", SECONDS), table.numbers("cycle", SECONDS)
    capacities = table.whole_numbers("station-capacity", 1)
    return list(map(StationDraft, names, nodes, kinds, handlings, capacities, cycles))
