"""A layout under construction. It settles what other formats allow and ours does not, and says so."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from quayflow.errors import InputError, located
from quayflow.formats.options import Reading, brief
from quayflow.instances import limits
from quayflow.instances.builtin import QUAY_HANDLING_S, YARD_HANDLING_S
from quayflow.instances.instance import Fleet
from quayflow.instances.layout import Lane, Layout, Node, Station, StationKind, Zone

# A lane needs a length, and a lift or a turn on the spot has none.
SHORTEST_M = 0.001


class StationDraft(NamedTuple):
    id: str
    node: str
    kind: StationKind = "other"
    handling_s: float | None = None
    capacity: int | None = None
    cycle_s: float | None = None


class Draft:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.nodes: dict[str, Node] = {}
        self.lanes: dict[tuple[str, str], Lane] = {}
        self.stations: list[StationDraft] = []
        self.zones: list[Zone] = []
        self._fleet = Fleet(1, reading.options.speed_mps) if reading.options.speed_mps else Fleet(1)
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)

    def remark(self, what: str, name: str) -> None:
        """Each kind of remark becomes one warning, with the names that it concerns."""
        self._remarks[what][name] = None

    def add_node(self, name: str, x_m: float | None, y_m: float | None) -> None:
        if name in self.nodes:
            raise InputError(f"duplicate node {brief(name)!r}")
        with located(f"node {brief(name)!r}"):
            self.nodes[name] = Node(name, x_m, y_m)

    def position(self, name: str) -> tuple[float, float] | None:
        node = self.nodes.get(name)
        return None if node is None or node.x_m is None or node.y_m is None else (node.x_m, node.y_m)

    def add_lane(
        self, a: str, b: str, length_m: float | None, capacity: int | None = None, speed: float | None = None
    ) -> None:
        """Without a length, the lane is the straight line."""
        name = f"{a}→{b}"
        if a == b:
            self.remark("left out lanes from a node to itself", name)
            return
        try:
            lane = Lane(a, b, self._straight_m(a, b) if length_m is None else length_m, capacity, speed)
        except InputError as error:
            raise InputError(f"lane {brief(name)}: {error}") from None
        if rival := self.lanes.get((a, b)):
            self.remark("kept only the quickest of parallel lanes", name)
            lane = min(rival, lane, key=self._fleet.drive_s)
        self.lanes[a, b] = lane

    def _straight_m(self, a: str, b: str) -> float:
        start, end = self.position(a), self.position(b)
        if start is None or end is None:
            raise InputError("it has no length, and its ends have no coordinates")
        if math.dist(start, end) < SHORTEST_M:
            self.remark(f"gave {SHORTEST_M} m to lanes whose ends share a position", f"{a}→{b}")
        return max(math.dist(start, end), SHORTEST_M)

    def add_station_at_one_of(self, name: str, nodes: Sequence[str]) -> None:
        """Call it once the lanes are in. It takes a node of the largest strongly connected part."""
        node = nodes[0]
        if len(nodes) > 1:
            node = max(nodes, key=lambda each: self._part_size.get(each, 0))
            self.remark("a station has one node, so these keep one of theirs", f"{name} (at {node})")
        self.stations.append(StationDraft(name, node))

    @cached_property
    def _part_size(self) -> dict[str, int]:
        import networkx as nx

        parts = nx.strongly_connected_components(nx.DiGraph(list(self.lanes)))
        return {node: len(part) for part in parts for node in part}

    def layout(self) -> Layout:
        limits.require_at_most(limits.NODES, len(self.nodes), "nodes")
        if not self.nodes:
            raise InputError("the layout has no nodes")
        for what, names in self._remarks.items():
            self.reading.warn_of(what, names)
        if not self.stations:
            self.reading.warn("it names no stations, so every node is one; --stations FILE names them")
            self.stations = [StationDraft(node, node) for node in self.nodes]
        return Layout(
            tuple(self.nodes.values()), tuple(self.lanes.values()), self._timed_stations(), tuple(self.zones)
        )

    def _timed_stations(self) -> tuple[Station, ...]:
        stated_s = self.reading.options.handling_s
        untimed = sum(station.handling_s is None for station in self.stations)
        if untimed and stated_s is None:
            self.reading.warn(
                f"{untimed:,} of {len(self.stations):,} stations have no handling time, so they get "
                f"{QUAY_HANDLING_S} s if their kind is quay and {YARD_HANDLING_S} s if not; "
                "--handling-s sets another"
            )
        elif not untimed and stated_s is not None:
            self.reading.warn("--handling-s has no effect: the file gives every station a handling time")

        def timed(station: StationDraft) -> Station:
            usual_s = QUAY_HANDLING_S if station.kind == "quay" else YARD_HANDLING_S
            handling_s = next(each for each in (station.handling_s, stated_s, usual_s) if each is not None)
            with located(f"station {brief(station.id)!r}"):
                return Station(
                    station.id, station.node, station.kind, handling_s, station.capacity, station.cycle_s
                )

        return tuple(map(timed, self.stations))
