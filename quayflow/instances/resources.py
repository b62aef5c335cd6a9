"""One idea for every clash: a lane, a zone, a junction and a station are each a resource with a capacity."""

from collections import defaultdict
from typing import Literal, NamedTuple

from quayflow.instances.instance import Instance


class Resource(NamedTuple):
    kind: Literal["lane", "zone", "junction", "station"]
    name: str
    capacity: int

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


class Claim(NamedTuple):
    """A resource is held over `[from_s, to_s)`, counted from entering a lane or starting a handling."""

    resource: int
    from_s: float
    to_s: float


class Resources:
    """The limited resources of an instance, and what each lane and each handling claims of them."""

    def __init__(self, instance: Instance) -> None:
        layout, drive_s = instance.layout, instance.fleet.drive_s
        self.all: list[Resource] = []
        of_lane: dict[tuple[str, str], list[Claim]] = defaultdict(list)
        for lane in layout.lanes:
            if lane.capacity:
                of_lane[lane.ends].append(
                    Claim(self._add(Resource("lane", lane.name, lane.capacity)), 0, drive_s(lane))
                )
        for zone in layout.zones:
            index = self._add(Resource("zone", zone.id, zone.capacity))
            for ends in zone.lanes:
                of_lane[ends].append(Claim(index, 0, drive_s(layout.lane_by_ends[ends])))
        junctions = {
            node.id: (self._add(Resource("junction", node.id, 1)), node.headway_s)
            for node in layout.nodes
            if node.headway_s
        }
        for lane in layout.lanes:
            if lane.to_node in junctions:
                index, headway_s = junctions[lane.to_node]
                of_lane[lane.ends].append(Claim(index, drive_s(lane), drive_s(lane) + headway_s))
        self.of_lane = dict(of_lane)
        self.of_station = {
            station.id: Claim(self._add(Resource("station", station.id, station.capacity)), 0, station.hold_s)
            for station in layout.stations
            if station.capacity and station.hold_s
        }

    def _add(self, resource: Resource) -> int:
        self.all.append(resource)
        return len(self.all) - 1
