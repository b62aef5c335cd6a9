"""The time-space network: the activities on a grid of ticks, once for each position in a route.

An AGV at time t is at tick ⌊t / step⌋. The last tick, the horizon, stands for all later times too. Costs are
the objective times 3600, so that energy is in kW·s.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quayflow.instances.network import Floats, Ints, network_of
from quayflow.models.relaxations.time_indexed.activities import Activity, ActivityGraph, Phase, State
from quayflow.models.relaxations.time_indexed.grid import is_on_grid, tick_down, tick_up
from quayflow.plans.violation import TOLERANCE_S


class Arcs(NamedTuple):
    """What the kernels read. An *arc* is an activity that takes a whole number of ticks.

    States are numbered so that arcs lead upwards, and a drop-off leads to its state's number plus the number
    of states: the next position. `first[state]` is the first arc out of a state. An arc that stays in its
    state takes one tick, and comes last. `first_hold[arc]` indexes the `hold_` arrays in the same way.
    `may_end[position × states + state]` says where a route may end.
    """

    positions: int
    first: Ints
    vehicles: Ints
    may_end: Ints
    head: Ints
    ticks: Ints
    kind: Ints
    first_hold: Ints
    hold_resource: Ints
    hold_from: Ints
    hold_to: Ints


class Columns(NamedTuple):
    """A column is an arc, at one position in the route, that starts at one tick."""

    position: Ints
    arc: Ints
    tick: Ints


class TimeSpaceNetwork:
    """`cost[arc, tick]` is infinite where the arc may not start. `capacity` is by resource and tick."""

    def __init__(self, graph: ActivityGraph, step_s: float, horizon_s: float) -> None:
        self.graph, self.instance, self.step_s = graph, graph.instance, step_s
        self.horizon = max(1, tick_up(horizon_s, step_s))
        self.is_on_grid = is_on_grid(self.instance, step_s) and not self.instance.chargers
        self.states = sorted({*graph.start_of, *(end for each in graph.activities for end in each[:2])})
        self.number = {state: number for number, state in enumerate(self.states)}
        timed = sorted(self._timed(), key=lambda each: (each[0].tail, each[0].head == each[0].tail))
        self.activities = [activity for activity, _ in timed]
        self.tail = np.array([self.number[each.tail] for each in self.activities], np.int32)
        self.holds = [self._certain_holds(each) for each in self.activities]
        self.arcs = self._arcs([ticks for _, ticks in timed])
        self.demand = np.array([len(jobs) for jobs in graph.jobs_of_kind], np.float64)
        self.capacity = self._capacity()
        self.cost = np.array([self._costs(*each) for each in zip(self.activities, self.holds, strict=True)])
        if self.is_on_grid and graph.lists_every_path and horizon_s >= graph.ample_horizon_s:
            self.cost[np.arange(self.horizon + 1) + self.arcs.ticks[:, None] >= self.horizon] = np.inf

    @cached_property
    def least_job_cost(self) -> Floats:
        """For each kind, the least that its pickup, loaded drive and drop-off cost."""
        energy_kws = [self.graph.least_kws[jobs[0]] for jobs in self.graph.jobs_of_kind]
        return self.instance.prices.energy_kwh * np.array(energy_kws)

    @cached_property
    def cost_per_job(self) -> float:
        """The scale of the prices."""
        lateness = 3600 * self.instance.prices.lateness_s * self.step_s
        return float(self.least_job_cost @ self.demand / self.demand.sum()) or lateness or 1.0

    @cached_property
    def ticks_per_hold(self) -> float:
        lengths = self.arcs.hold_to - self.arcs.hold_from
        return max(1.0, float(lengths.sum()) / max(1, len(lengths)))

    def nodes(self, columns: Columns) -> tuple[Ints, Ints]:
        """A number for the (position, state, tick) that each column leaves, and for the one it reaches."""
        position, arc, tick = columns
        base, width = position * len(self.states), self.horizon + 1
        arrival = np.minimum(tick + self.arcs.ticks[arc], self.horizon)
        return (base + self.tail[arc]) * width + tick, (base + self.arcs.head[arc]) * width + arrival

    def start_node(self, state: State) -> int:
        return self.number[state] * (self.horizon + 1)

    @property
    def starting(self) -> dict[int, int]:
        """How many AGVs start at each node that has any."""
        return {self.start_node(state): count for state, count in self.graph.vehicles_at.items()}

    def may_end_at(self, node: int) -> bool:
        return bool(self.arcs.may_end[node // (self.horizon + 1)])

    def _timed(self) -> Iterator[tuple[Activity, int]]:
        """Off the grid, an activity may pass one tick more or less, by where in a tick it starts."""
        step_s, stay_kw = self.step_s, self.graph.stay_kw
        for each in self.graph.activities:
            # A short stay may pass a tick too, so the first one is free.
            most = tick_up(each.duration_s, step_s) + (not self.is_on_grid and each.head in stay_kw)
            yield from ((each, ticks) for ticks in range(tick_down(each.duration_s, step_s), most + 1))
        for state, power_kw in stay_kw.items():
            yield Activity(state, state, step_s, power_kw * step_s, latest_s=(self.horizon - 1) * step_s), 1

    def _certain_holds(self, activity: Activity) -> list[tuple[int, int, int]]:
        """The ticks that are held wherever in its tick the activity starts. A zone's lanes are joined."""
        joined: list[list[float]] = []
        for resource, from_s, to_s in sorted(activity.claims):
            if joined and joined[-1][0] == resource and math.isclose(joined[-1][2], from_s, abs_tol=1e-9):
                joined[-1][2] = to_s
            else:
                joined.append([resource, from_s, to_s])
        holds = [(int(each), tick_up(a, self.step_s), tick_down(b, self.step_s)) for each, a, b in joined]
        return [hold for hold in holds if hold[1] < hold[2]]

    def _arcs(self, ticks: list[int]) -> Arcs:
        states, positions = len(self.states), self.instance.most_jobs_per_vehicle
        fewest = len(self.instance.jobs) - (self.instance.fleet.size - 1) * positions
        holds = np.array([hold for held in self.holds for hold in held]).reshape(-1, 3)
        arrays = (
            np.searchsorted(self.tail, np.arange(states + 1)),
            [self.graph.vehicles_at[state] for state in self.states],
            [
                k >= fewest and state.phase == Phase.EMPTY
                for k in range(positions + 1)
                for state in self.states
            ],
            [self.number[each.head] + states * each.has_dropoff for each in self.activities],
            np.minimum(ticks, self.horizon),
            [each.kind for each in self.activities],
            np.cumsum([0, *map(len, self.holds)]),
            holds[:, 0],
            *holds[:, 1:].clip(-self.horizon, self.horizon).T,
        )
        return Arcs(positions, *(np.array(each, np.int32) for each in arrays))

    def _capacity(self) -> Floats:
        resources = network_of(self.instance).resources.all
        capacity = np.empty((len(resources), self.horizon))
        for row, resource in zip(capacity, resources, strict=True):
            row[:] = resource.capacity
            for from_s, to_s in resource.closed:
                row[tick_down(from_s, self.step_s) : tick_down(to_s, self.step_s)] = 0
        return capacity

    def _costs(self, activity: Activity, holds: list[tuple[int, int, int]]) -> Floats:
        prices, ticks = self.instance.prices, np.arange(self.horizon + 1)
        late_s = np.maximum(0.0, ticks * self.step_s - activity.late_after_s)
        cost = prices.energy_kwh * activity.energy_kws + 3600 * prices.lateness_s * late_s
        cost[: min(tick_down(activity.earliest_s, self.step_s), self.horizon)] = np.inf
        cost[ticks * self.step_s > activity.latest_s + 2 * TOLERANCE_S] = np.inf
        for resource, begin, end in holds:
            if not self.capacity[resource].all():
                closed = np.cumsum(np.r_[0, self.capacity[resource] == 0])
                overlap = closed.take(ticks + end, mode="clip") - closed.take(ticks + begin, mode="clip")
                cost[:-1][overlap[:-1] > 0] = np.inf
        return cost
