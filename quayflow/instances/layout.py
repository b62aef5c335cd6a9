"""The terminal: a directed lane graph with stations on its nodes."""

from functools import cached_property
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from quayflow.errors import InputError
from quayflow.instances import limits
from quayflow.instances.record import (
    Count,
    Id,
    NonNegative,
    Number,
    Positive,
    record,
    refuse,
    require_known,
    require_unique,
)

StationKind = Literal["quay", "yard", "other", "charger"]


def _in_order(period: tuple[float, float]) -> tuple[float, float]:
    if period[1] <= period[0]:
        raise InputError(
            f"a period should end after it begins, not run from {period[0]:g} to {period[1]:g} s"
        )
    return period


Period = Annotated[tuple[NonNegative, NonNegative], AfterValidator(_in_order)]


@record()
class Node:
    """A point of the lane graph. With `headway_s` it is a junction: arrivals are at least that far apart.

    It has room for `capacity` solid AGVs, or else for one.
    """

    id: Id
    x_m: Number | None = None
    y_m: Number | None = None
    headway_s: NonNegative | None = None
    capacity: Count | None = None


@record()
class Lane:
    """One direction of a road. With a `capacity` it holds at most that many AGVs at any instant."""

    from_node: Annotated[Id, Field(alias="from")]
    to_node: Annotated[Id, Field(alias="to")]
    length_m: Positive
    capacity: Count | None = None
    max_speed_mps: Positive | None = None
    only: Literal["loaded", "empty"] | None = None
    closed: tuple[Period, ...] | None = None

    def admits(self, loaded: bool) -> bool:
        return self.only != ("empty" if loaded else "loaded")

    @property
    def ends(self) -> tuple[str, str]:
        return self.from_node, self.to_node

    @property
    def name(self) -> str:
        return f"{self.from_node}→{self.to_node}"


@record()
class Station:
    """A crane, a block or a charger. A handling holds it for the longer of its two times."""

    id: Id
    node: Id
    kind: StationKind = "other"
    handling_s: NonNegative = 0.0
    capacity: Count | None = None
    cycle_s: NonNegative | None = None
    closed: tuple[Period, ...] | None = None
    swap_s: NonNegative | None = None
    charge_kw: Positive | None = None

    def __post_init__(self) -> None:
        given = [name for name in ("swap_s", "charge_kw") if getattr(self, name) is not None]
        if self.kind == "charger" and len(given) != 1:
            raise InputError(f"the charger {self.id!r} needs either swap_s or charge_kw")
        if self.kind != "charger" and given:
            raise InputError(f"station {self.id!r} has {given[0]}, so its kind should be 'charger'")

    @property
    def hold_s(self) -> float:
        return max(self.handling_s, self.cycle_s or 0.0)


@record()
class Zone:
    """Lanes that share one limit, such as the two directions of a single-track road."""

    id: Id
    lanes: tuple[tuple[Id, Id], ...]
    capacity: Count = 1


@record(slots=False)
class Layout:
    """Nodes, lanes, stations and zones that refer to each other correctly."""

    nodes: tuple[Node, ...]
    lanes: tuple[Lane, ...]
    stations: tuple[Station, ...]
    zones: tuple[Zone, ...] = ()

    def __post_init__(self) -> None:
        limits.require_at_most(limits.NODES, len(self.nodes), "nodes")
        limits.require_at_most(limits.LANES, len(self.lanes), "lanes")
        require_unique("node id", (node.id for node in self.nodes))
        require_unique("station id", (station.id for station in self.stations))
        require_unique("zone id", (zone.id for zone in self.zones))
        if len(self.lane_by_ends) < len(self.lanes):
            require_unique("lane", (lane.ends for lane in self.lanes))
        nodes = self.node_by_id
        loose = [lane for lane in self.lanes if lane.from_node not in nodes or lane.to_node not in nodes]
        require_known("node", nodes, (("lane", lane.name, end) for lane in loose for end in lane.ends))
        require_known("node", nodes, (("station", station.id, station.node) for station in self.stations))
        refuse([f"lane {a}→{b} leads from a node to itself" for a, b in self.lane_by_ends if a == b])
        for zone in self.zones:
            require_unique(f"lane in zone {zone.id!r}:", zone.lanes)
            refuse(
                [
                    f"zone {zone.id!r}: no lane {a}→{b}"
                    for a, b in zone.lanes
                    if (a, b) not in self.lane_by_ends
                ]
            )

    @cached_property
    def node_by_id(self) -> dict[str, Node]:
        return {node.id: node for node in self.nodes}

    @cached_property
    def lane_by_ends(self) -> dict[tuple[str, str], Lane]:
        return {(lane.from_node, lane.to_node): lane for lane in self.lanes}

    @cached_property
    def station_by_id(self) -> dict[str, Station]:
        return {station.id: station for station in self.stations}

    def __repr__(self) -> str:
        return f"<Layout: {len(self.nodes)} nodes, {len(self.lanes)} lanes, {len(self.stations)} stations>"
