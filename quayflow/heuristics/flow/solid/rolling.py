"""A plan for busy cranes on a rolling horizon: dispatch the next trips in several ways, and keep the best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quayflow.heuristics.flow.solid import kernels
from quayflow.heuristics.flow.solid.building import set_style
from quayflow.heuristics.flow.solid.orders import Orders
from quayflow.heuristics.flow.solid.outlook import Outlook, Stations
from quayflow.heuristics.flow.solid.params import Dispatch, Paths, Rolling
from quayflow.heuristics.flow.solid.workspace import Workspace
from quayflow.heuristics.flow.state.records import NONE, Ints

_RANGES = {**Dispatch.weights, **Rolling.ranges, "margin": Paths.margin}


class _Way(NamedTuple):
    """A figure for each of `_RANGES`, and all trips that are left, in their order."""

    figures: dict[str, float]
    agenda: Ints


class Horizon:
    def __init__(self, space: Workspace, orders: Orders) -> None:
        space.begin(orders.routes, orders.open.tolist())
        set_style(space)
        self.space, self.orders, self.stations = space, orders, Stations(space, orders)
        self._job_s = float(space.world.terrain.scales["job_s"][0])
        self._stride = max(Rolling.least_stride, len(space.world.agvs))
        self._choices = space.world.choices.copy()
        ways = list(space.instance.fleet.profiles.values())
        self._quickest_modes = [np.argmax([way.speed_mps for way in ways[side::2]]) for side in (0, 1)]

    def roll(self, may_try: Callable[[float], bool], should_stop: Callable[[], bool]) -> bool:
        """Whether all trips got placed. `may_try` says if the effort allows more for this share of them."""
        jobs, best = len(self.orders.open), None
        for done in range(0, jobs, self._stride):
            outlook = self.stations.outlook()
            best = best or self._varied(None, outlook)
            least = None
            while may_try(min(1, (done + self._stride) / jobs)) and not should_stop():
                least, way = self._weigh(best) if least is None else least, self._varied(best, outlook)
                if (score := self._weigh(way)) < least:
                    best, least = way, score
            if should_stop() or not self._place(best, self._stride):
                return False
            self.space.do(kernels.KEEP)
            best = best._replace(agenda=best.agenda[self._stride :])
        return True

    def _varied(self, way: _Way | None, outlook: Outlook) -> _Way:
        """The stations that would end last get their pick of AGVs and lanes ahead of the others."""
        rng, (left, start_s, ends_s) = self.space.rng, outlook
        figures = {
            name: way.figures[name] if way and rng.random() > Rolling.change else each.draw(rng)
            for name, each in _RANGES.items()
        }
        urgency = np.exp((ends_s - ends_s.max()) / (figures["softness"] * self._job_s))
        turn_s = start_s + max(0.0, 1 - figures["realism"]) * (self.orders.start_s[left] - start_s)
        turn_s -= figures["lead"] * self._job_s * urgency[self.stations.site[left]]
        return _Way(figures, left[np.argsort(turn_s, kind="stable")])

    def _place(self, way: _Way, count: int) -> bool:
        world, trips = self.space.world, way.agenda[:count]
        done = len(world.agenda) - len(way.agenda)
        for name in Dispatch.weights:
            world.weights[name] = way.figures[name]
        world.weights["dispatched"], world.weights["wanted"] = done, done + len(trips)
        world.agenda[done:], world.style["margin"] = way.agenda, way.figures["margin"]
        world.choices[trips] = self._choices[trips]
        if way.figures["haste"] > 1:
            world.choices["empty_mode"][trips], world.choices["loaded_mode"][trips] = self._quickest_modes
        while (agv := int(self.space.do(kernels.BUILD, 1 << 62))) != NONE:
            if not self.space.do(kernels.TRIP_FROM_REST, agv):
                return False
        return True

    def _weigh(self, way: _Way) -> float:
        """About when the stations would be done after two strides of this way, plus what it would break."""
        space, score = self.space, np.inf
        if self._place(way, 2 * self._stride):
            space.measure()
            outlook = left, _, ends_s = self.stations.outlook()
            share = len(left) / len(self.orders.open)
            softness_s = self._job_s * (Rolling.softness * share + Rolling.last_softness)
            faults = space.figures["fault"][0] + space.do(kernels.STRANDED)
            score = softness_s * np.logaddexp.reduce(ends_s / softness_s)
            score += Rolling.mean_weight * share * ends_s[ends_s > 0].mean()
            score += space.world.terrain.data.rules["per_change"][0] * space.figures["moved"][0]
            score += Rolling.fault_price * (faults * self._job_s + self.stations.overdue_s(outlook))
        space.do(kernels.UNDO)
        return float(score)
