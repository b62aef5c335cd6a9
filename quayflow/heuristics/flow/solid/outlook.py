"""When the stations could do the trips that are not placed yet, if no AGV kept them waiting."""

from typing import NamedTuple

import numpy as np

from quayflow.heuristics.flow.solid.orders import Orders
from quayflow.heuristics.flow.solid.workspace import Workspace
from quayflow.heuristics.flow.state.records import NONE, Ints
from quayflow.instances.network import Floats

_APART_S = 1e9


class Outlook(NamedTuple):
    """The trips that are left, site by site; when their stops could start; and when each site could end."""

    left: Ints
    start_s: Floats
    ends_s: Floats


class Stations:
    """Each trip counts at one stop, and each site does these in the order of the job orders."""

    def __init__(self, space: Workspace, orders: Orders) -> None:
        terrain = space.world.terrain
        self.space, self.orders, trips = space, orders, terrain.data.trips
        stops = terrain.data.stops[orders.stop]
        self._by_site = np.lexsort((stops["group"], orders.start_s, stops["site"]))
        self.site, self._lead_s, self._hold_s = stops["site"], stops["lead_s"], stops["hold_s"]
        rooms = np.array(space.capacities)[stops["station"]]
        self._work_s = (stops["lead_s"] + stops["hold_s"]) * (stops["station"] != NONE) / rooms
        ahead_s = (trips["least_s"] - stops["handling_s"]) * stops["is_loaded"]
        self._latest_s = terrain.due_s - trips["least_s"] + ahead_s
        released_s = terrain.data.stops["earliest_s"][trips["pickup"]] + ahead_s
        now_s = space.past.until_s if space.past else 0.0
        self._ready_s = np.maximum(0.0, np.maximum(now_s, released_s) - stops["lead_s"])

    def outlook(self) -> Outlook:
        visits = self.space.world.visits
        is_placed = visits["is_placed"][self.orders.stop]
        ends_s = np.zeros(len(self.space.world.terrain.site_node))
        np.maximum.at(ends_s, self.site, (visits["start_s"][self.orders.stop] + self._hold_s) * is_placed)
        left = self._by_site[~is_placed[self._by_site]]
        site, work_s = self.site[left], self._work_s[left]
        # One running maximum serves all sites, since each is shifted far beyond the one before.
        before_s = np.cumsum(work_s) - work_s - _APART_S * site
        from_s = before_s + np.maximum.accumulate(np.maximum(ends_s[site], self._ready_s[left]) - before_s)
        np.maximum.at(ends_s, site, from_s + work_s)
        return Outlook(left, from_s + self._lead_s[left], ends_s)

    def overdue_s(self, outlook: Outlook) -> float:
        return float(np.maximum(0.0, outlook.start_s - self._latest_s[outlook.left]).sum())
