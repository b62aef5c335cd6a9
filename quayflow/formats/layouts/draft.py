"""A layout under construction. It settles what other formats allow and ours does not, and says so."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from quayflow.errors import InputError, located
from quayflow.formats.options import Reading, brief
from quayflow.formats.tables.periods import Closure
from quayflow.instances import limits
from quayflow.instances.builtin import QUAY_HANDLING_S, YARD_HANDLING_S
from quayflow.instances.fleet import Fleet
from quayflow.instances.layout import Lane, Layout, Node, Period, Station, StationKind, Zone

# A lane needs a length, and a lift or a turn on the spot has none.
SHORTEST_M = 0.001


class StationDraft(NamedTuple):
    id: str
    node: str
    kind: StationKind = "other"
    handling_s: float | None = None
    capacity: int | None = None
    cycle_s: float | None = None
    closed: Closure = None
    swap_s: float | None = None
    charge_kw: float | None = None


class Draft:
    """That the positions are unusable, or doubtful, is said only if a length comes from them."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.nodes: dict[str, Node] = {}
        self.lanes: dict[tuple[str, str], Lane] = {}
        self.stations: list[StationDraft] = []
        self.nodes_as_stations: dict[str, StationDraft] = {}
        self.zones: list[Zone] = []
        self.unusable_positions: str | None = None
        self.doubtful_positions: str | None = None
        self.origin_deg: tuple[float, float] | None = None
        self._is_measured = False
        self._single_tracks: dict[frozenset[str], tuple[str, str]] = {}
        self._bypasses: dict[tuple[str, str], list[Lane]] = defaultdict(list)
        self._fleet = Fleet(1, reading.options.speed_mps) if reading.options.speed_mps else Fleet(1)
        self._remarks: dict[str, dict[str, None]] = defaultdict(dict)

    def remark(self, what: str, name: str) -> None:
        """Each kind of remark becomes one warning, with the names that it concerns."""
        self._remarks[what][name] = None

    def advise_on_reach(self, advice: str) -> None:
        """Keep the first likely reason for a station that is out of reach."""
        self.reading.reach_advice[:] = self.reading.reach_advice or [advice]

    def add_node(self, name: str, x_m: float | None, y_m: float | None) -> None:
        if name in self.nodes:
            raise InputError(f"duplicate node {brief(name)!r}")
        with located(f"node {brief(name)!r}"):
            self.nodes[name] = Node(name, x_m, y_m)

    def position(self, name: str) -> tuple[float, float] | None:
        node = self.nodes.get(name)
        return None if node is None or node.x_m is None or node.y_m is None else (node.x_m, node.y_m)

    def add_lane(
        self,
        a: str,
        b: str,
        length_m: float | None,
        capacity: int | None = None,
        speed: float | None = None,
        only: Literal["loaded", "empty"] | None = None,
        closed: tuple[Period, ...] | None = None,
    ) -> None:
        """Without a length, the lane is the straight line."""
        name = f"{a}→{b}"
        if a == b:
            self.remark("left out lanes from a node to itself", name)
            return
        try:
            lane = Lane(
                a, b, self._straight_m(a, b) if length_m is None else length_m, capacity, speed, only, closed
            )
        except InputError as error:
            raise InputError(f"lane {brief(name)}: {error}") from None
        if not self.unusable_positions and 2 * lane.length_m < (self.distance_m(a, b) or 0) - SHORTEST_M:
            self.remark("check the units, since these lanes are not half as long as the straight line", name)
        if only:
            self.advise_on_reach(f"Lanes such as {name} are for {only} AGVs alone.")
        rivals = [self.lanes[a, b], *self._bypasses.pop((a, b), ())] if (a, b) in self.lanes else []
        self.lanes[a, b], *others = self._useful([*rivals, lane]) if rivals else [lane]
        if others:
            self._bypasses[a, b] = others

    def _useful(self, parallel: list[Lane]) -> list[Lane]:
        """The quickest, and each slower one that serves where those before it do not."""
        kept: list[Lane] = []
        for lane in sorted(
            parallel, key=lambda each: (self._fleet.drive_s(each), bool(each.only or each.closed))
        ):
            rivals = [each for each in kept if each.closed in (None, lane.closed)]
            if all(
                any(each.admits(loaded) for each in rivals) for loaded in (True, False) if lane.admits(loaded)
            ):
                self.remark("kept only the quickest of parallel lanes", lane.name)
            else:
                kept.append(lane)
        return kept

    def add_single_track(self, a: str, b: str) -> None:
        self._single_tracks.setdefault(frozenset((a, b)), (a, b))

    def distance_m(self, a: str, b: str) -> float | None:
        start, end = self.position(a), self.position(b)
        return None if start is None or end is None else math.dist(start, end)

    def measure(self) -> None:
        """Call it before a length is taken from the positions."""
        if self.unusable_positions:
            raise InputError(self.unusable_positions)
        self._is_measured = True

    def _straight_m(self, a: str, b: str) -> float:
        if (distance_m := self.distance_m(a, b)) is None:
            raise InputError("it has no length, and its ends have no coordinates x and y")
        self.measure()
        if distance_m < SHORTEST_M:
            self.remark(f"gave {SHORTEST_M} m to lanes whose ends share a position", f"{a}→{b}")
        return max(distance_m, SHORTEST_M)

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

    def require_stations(self) -> None:
        if not self.stations:
            self.reading.warn("it names no stations, so every node is one; --stations FILE names them")
            self.stations = [
                self.nodes_as_stations.get(node) or StationDraft(node, node) for node in self.nodes
            ]

    def layout(self, is_new: bool = True) -> Layout:
        limits.require_at_most(limits.NODES, len(self.nodes), "nodes")
        if not self.nodes:
            raise InputError("the layout has no nodes")
        self.require_stations()
        for station in self.stations:
            if station.closed is True:
                self.remark("left out closed stations", station.id)
                self.reading.name_advice[station.id] = "; it is closed, and --column closed= opens it"
        self.stations = [station for station in self.stations if station.closed is not True]
        self._lay_bypasses_and_tracks()
        for what, names in self._remarks.items():
            self.reading.warn_of(what, names)
        if self._is_measured and self.doubtful_positions:
            self.reading.warn(self.doubtful_positions)
        return Layout(
            tuple(self.nodes.values()),
            tuple(self.lanes.values()),
            self._timed_stations(is_new),
            tuple(self.zones),
        )

    def _lay_bypasses_and_tracks(self) -> None:
        """Two nodes have one lane each way, so a further one passes a node of its own just before its end."""
        for (a, b), lanes in self._bypasses.items():
            for number, lane in enumerate(lanes, 2):
                via, last_m = f"{b} (way {number} from {a})", min(SHORTEST_M, lane.length_m / 2)
                self.add_node(via, *(self.position(b) or (None, None)))
                self.lanes[a, via] = replace(lane, to_node=via, length_m=lane.length_m - last_m)
                self.lanes[via, b] = replace(lane, from_node=via, length_m=last_m, capacity=None)
                self.remark("parallel lanes for different loads or times got a node of their own", via)
        for a, b in self._single_tracks.values():
            if shared := [ends for ends in ((a, b), (b, a)) if ends in self.lanes]:
                self.zones.append(Zone(f"{a}↔{b}", tuple(shared)))

    def _timed_stations(self, is_new: bool) -> tuple[Station, ...]:
        stated_s = self.reading.options.handling_s
        untimed = sum(station.handling_s is None and station.kind != "charger" for station in self.stations)
        if untimed and stated_s is None:
            self.reading.warn(
                f"{untimed:,} of {len(self.stations):,} stations have no handling time, so they get "
                f"{QUAY_HANDLING_S} s if their kind is quay and {YARD_HANDLING_S} s if not; "
                "--handling-s sets another"
            )
        elif is_new and not untimed and stated_s is not None:
            self.reading.warn("--handling-s has no effect: the file gives every station a handling time")

        def timed(station: StationDraft) -> Station:
            usual_s = QUAY_HANDLING_S if station.kind == "quay" else YARD_HANDLING_S
            given_s = station.handling_s, 0.0 if station.kind == "charger" else stated_s, usual_s
            handling_s = next(each for each in given_s if each is not None)
            fields: tuple[Any, ...] = (*station[:3], handling_s, *station[4:])
            with located(f"station {brief(station.id)!r}"):
                return Station(*fields)

        return tuple(map(timed, self.stations))
