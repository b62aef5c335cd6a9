"""One idea for every clash: a lane, a zone, a junction and a station are each a resource with a capacity."""

from collections import defaultdict
from typing import Literal, NamedTuple

from quayflow.instances.fleet import Profile
from quayflow.instances.handlings import Handling
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Period
from quayflow.instances.record import LARGEST

Ends = tuple[str, str]

# The capacity of a resource that only closes.
UNLIMITED = LARGEST


class Resource(NamedTuple):
    """No hold may overlap a `closed` period, and one of no length may not lie inside it."""

    kind: Literal["lane", "zone", "junction", "station", "node"]
    name: str
    capacity: int
    closed: tuple[Period, ...] = ()

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"


class Claim(NamedTuple):
    """A resource is held over `[from_s, to_s)`, counted from entering a lane or starting a handling."""

    resource: int
    from_s: float
    to_s: float


class Resources:
    """The limited resources of an instance, and what each lane and each handling claims of them.

    `of_station` gives the number of a station's resource. A charge holds that from its start to its end.
    `of_node` gives that of each node, if AGVs are solid.
    """

    def __init__(self, instance: Instance) -> None:
        self._layout = layout = instance.layout
        self.all: list[Resource] = []
        self._along: dict[Ends, list[int]] = defaultdict(list)
        for lane in layout.lanes:
            if lane.capacity or lane.closed:
                resource = Resource("lane", lane.name, lane.capacity or UNLIMITED, lane.closed or ())
                self._along[lane.ends].append(self._add(resource))
        for zone in layout.zones:
            index = self._add(Resource("zone", zone.id, zone.capacity))
            for ends in zone.lanes:
                self._along[ends].append(index)
        self._junctions = {
            node.id: (self._add(Resource("junction", node.id, 1)), node.headway_s)
            for node in layout.nodes
            if node.headway_s
        }
        self.of_station = {
            station.id: self._add(
                Resource("station", station.id, station.capacity or UNLIMITED, station.closed or ())
            )
            for station in layout.stations
            if station.closed or (station.capacity and station.id in instance.held_stations)
        }
        self.of_node = {
            node.id: self._add(Resource("node", node.id, node.capacity or 1))
            for node in (layout.nodes if instance.rules.solid else ())
        }
        self._by_speed: dict[float, dict[Ends, list[Claim]]] = {}

    def of_lanes(self, profile: Profile) -> dict[Ends, list[Claim]]:
        """What each lane that claims anything claims, when it is driven in this way."""
        if profile.speed_mps not in self._by_speed:
            claims = self._by_speed[profile.speed_mps] = {}
            for lane in self._layout.lanes:
                if lane.ends in self._along or lane.to_node in self._junctions:
                    drive_s = profile.drive_s(lane)
                    claims[lane.ends] = [Claim(each, 0, drive_s) for each in self._along.get(lane.ends, ())]
                    if lane.to_node in self._junctions:
                        index, headway_s = self._junctions[lane.to_node]
                        claims[lane.ends].append(Claim(index, drive_s, drive_s + headway_s))
        return self._by_speed[profile.speed_mps]

    def of_handling(self, handling: Handling) -> Claim | None:
        resource = self.of_station.get(handling.station.id)
        return None if resource is None else Claim(resource, -handling.lead_s, handling.hold_s)

    def _add(self, resource: Resource) -> int:
        self.all.append(resource)
        return len(self.all) - 1
