"""One thread's world, with the ways from routes into it and back."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from quayflow.heuristics.flow.solid import kernels
from quayflow.heuristics.flow.solid.adoption import to_steps, with_pauses
from quayflow.heuristics.flow.solid.labels import BUCKETS, GOAL, LABEL
from quayflow.heuristics.flow.solid.moves import FIGURES, SEARCH
from quayflow.heuristics.flow.solid.params import Cooling, Paths
from quayflow.heuristics.flow.solid.terrain import Terrain
from quayflow.heuristics.flow.solid.timelines import enlarged, new_timelines, on_ticks
from quayflow.heuristics.flow.solid.world import AGV, CHOICE, STATUS, STEP, STYLE, WEIGHTS, World
from quayflow.heuristics.flow.state.records import NONE, Ints, Records, copied, overwrite, records
from quayflow.heuristics.flow.state.solution import VISIT
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.past import Past
from quayflow.plans.routes import Routes, jobs_in

_FIRST_ROOM_FOR_STEPS = 256


class Snapshot(NamedTuple):
    """A whole plan that no search changes. A smaller `score` is better."""

    fault: float
    value: float
    energy: float
    moved: float
    agvs: Records
    steps: Records
    route: Ints
    ends: Ints
    choices: Records

    @property
    def score(self) -> tuple[float, float, float]:
        return round(self.fault, 6), round(self.value, 6), round(self.energy, 6)


class Workspace:
    def __init__(
        self,
        instance: Instance,
        terrain: Terrain,
        capacities: list[int],
        seed: Sequence[int],
        most_trips: int,
        past: Past | None = None,
    ) -> None:
        self.past = past
        self.instance, self.capacities, self.rng = instance, capacities, np.random.default_rng(seed)
        resources, size = network_of(instance).resources.all, instance.fleet.size
        self._closures = [
            (n, *on_ticks(np.array(p))) for n, each in enumerate(resources) for p in each.closed
        ]
        labels = Paths.labels_to_build + 8 + (terrain.nodes["end_lane"] - terrain.nodes["first_lane"]).max()
        route, ends, saved_route, saved_ends = np.zeros((4, size, most_trips + 1), np.int64)
        self.world = World(
            terrain,
            new_timelines(capacities, len(self._closures)),
            np.zeros(size, AGV),
            np.zeros((size, _FIRST_ROOM_FOR_STEPS), STEP),
            route,
            ends,
            np.zeros(len(terrain.data.stops), VISIT),
            np.zeros(len(terrain.data.trips), CHOICE),
            np.zeros((size, _FIRST_ROOM_FOR_STEPS), STEP),
            saved_route,
            saved_ends,
            np.zeros(0, np.int64),
            np.zeros(1, WEIGHTS),
            records(STYLE, 1, rest_node=NONE),
            np.zeros(1, STATUS),
            np.zeros(4, GOAL),
            np.zeros(labels, LABEL),
            np.zeros(BUCKETS, np.int64),
            np.zeros(labels, np.int64),
            np.zeros(labels),
        )
        self.search, self.figures = records(SEARCH, 1, softness_s=1.0), np.zeros(2, FIGURES)
        self._drafts = np.zeros((2, 2 * most_trips), np.int64)
        # Every plan begins with these steps, of which the first `_past_counts` never change.
        self._opening = list(
            to_steps(instance, terrain, past.continued([()] * size) if past else [()] * size)
        )
        self._counts_to_pause = list(map(len, self._opening))
        if past:
            self._opening = list(with_pauses(instance, past, self._counts_to_pause, self._opening))
        self._past_counts = [1 + len(steps) for steps in self._opening]

    @property
    def work(self) -> int:
        return int(self.world.status["work"][0])

    def do(self, order: int, subject: int = 0) -> float:
        """An order that runs out of memory has changed nothing that it cannot go on from."""
        while True:
            result = kernels.operate(self.world, order, int(subject), self.search, self.figures, self._drafts)
            if not self.world.status["steps_wanted"][0]:
                return result
            self._enlarge()

    def _enlarge(self) -> None:
        world, status = self.world, self.world.status[0]
        room, steps_wanted = world.steps.shape[1], status["steps_wanted"]
        if steps_wanted > room:
            steps, saved_steps = np.zeros((2, len(world.agvs), 2 * steps_wanted), STEP)
            steps[:, :room], saved_steps[:, :room] = world.steps, world.saved_steps
            world = world._replace(steps=steps, saved_steps=saved_steps)
        holds = steps_wanted * (2 + world.terrain.scales["most_claims"][0])
        self.world, status["steps_wanted"] = world._replace(table=enlarged(world.table, 2 * holds + 1)), 0

    def begin(self, routes: Routes, agenda: Sequence[int] = (), steps: Iterable[Records] = ()) -> None:
        """Park the fleet after its opening, with the jobs, modes and charges of these routes ahead of it.

        With an `agenda`, the jobs get their AGVs later, in that order. `steps` replace the opening.
        """
        self.world = self.world._replace(agenda=np.array(agenda, np.int64))
        self.world.weights["dispatched"], self.world.weights["wanted"] = 0, len(agenda)
        world, fleet, network = self.world, self.instance.fleet, network_of(self.instance)
        modes = {profile.mode: number // 2 for number, profile in enumerate(fleet.profiles.values())}
        world.agvs[:], world.choices[:], world.ends[:, 0] = 0, 0, 1
        for agv, own in enumerate(self.past.standpoints if self.past else ()):
            world.route[agv, : len(own.done)] = own.done
        for agv, route in enumerate(routes):
            jobs = jobs_in(route)
            world.route[agv, : len(jobs)], world.agvs["length"][agv] = jobs, len(jobs)
            for stop in route:
                if stop.action == "charge" and stop.job != NONE:
                    world.choices["charges"][stop.job] = True
                elif stop.leg.mode and stop.action in ("pickup", "dropoff"):
                    side = "empty_mode" if stop.action == "pickup" else "loaded_mode"
                    world.choices[side][stop.job] = modes[stop.leg.mode]
        world.agvs["length"] = np.maximum(
            world.agvs["length"] * (not agenda), world.terrain.data.origins["kept"]
        )
        world.agvs["past"] = self._past_counts
        levels_kwh = np.array([fleet.first_level_kwh(agv) for agv in range(fleet.size)])
        world.agvs["count"], world.steps[:, 0] = 1, records(STEP, 1, lane=NONE, stop=NONE, charger=NONE)
        world.steps["node"][:, 0] = network.site_node[network.start_site]
        world.steps["level_kws"][:, 0] = 3600 * (levels_kwh - (fleet.reserve_kwh or 0.0))
        for agv, own in enumerate(steps or self._opening):
            self.world.status["steps_wanted"] = count = 1 + len(own)
            self._enlarge()
            overwrite(self.world.steps[agv, 1:count], own)
            self.world.agvs["count"][agv] = count
        self._book_all()

    def begin_here(self) -> None:
        """The present steps become the opening."""
        counts = self.world.agvs["count"].tolist()
        self._opening = [copied(self.world.steps[agv, 1:count]) for agv, count in enumerate(counts)]

    def adopt(self, routes: Routes) -> None:
        """Take over these routes as they are, with their paths and waits. Each AGV parks where it ends."""
        steps = to_steps(self.instance, self.world.terrain, routes)
        if self.past:
            steps = with_pauses(self.instance, self.past, self._counts_to_pause, steps)
        self.begin(routes, (), steps)

    def load(self, snapshot: Snapshot) -> None:
        """It must be one of this workspace's own."""
        world = self.world
        world.weights["dispatched"] = len(world.agenda)
        world.agvs[:], world.route[:], world.ends[:] = snapshot.agvs, snapshot.route, snapshot.ends
        world.steps[:, : snapshot.steps.shape[1]], world.choices[:] = snapshot.steps, snapshot.choices
        self._book_all()

    def _book_all(self) -> None:
        self.world = self.world._replace(table=new_timelines(self.capacities, len(self._closures)))
        self.world.visits["is_placed"] = self.world.agvs["is_saved"] = self.world.agvs["is_parked"] = False
        for closure in self._closures:
            kernels.close(self.world, *closure)
        claims = 2 + self.world.terrain.scales["most_claims"][0]
        for agv, count in enumerate(self.world.agvs["count"].tolist()):
            self.world = self.world._replace(table=enlarged(self.world.table, 2 * claims * count))
            self.do(kernels.BOOK, agv)

    def cool(self, progress: float) -> None:
        """Set the search's prices and temperature for this share of the way through a round."""
        terrain, search, agvs = self.world.terrain, self.search[0], len(self.world.agvs)
        rules, scales = terrain.data.rules[0], terrain.scales[0]
        softness, temperature = (a * (b / a) ** progress for a, b in (Cooling.softness, Cooling.temperature))
        power_kw = scales["job_kws"] / scales["job_s"]
        per_s = rules["per_makespan_s"] / agvs + rules["per_late_s"]
        search["per_kws"] = rules["per_kws"] or Cooling.energy_price * per_s / power_kw
        per_s += search["per_kws"] * power_kw
        search["softness_s"], search["temperature"] = (
            softness * scales["job_s"],
            temperature * per_s * scales["lane_s"],
        )
        search["loyalty"] = bool(self.past) * (rules["per_change"] + Cooling.loyalty * search["temperature"])
        search["fault_price"] = Cooling.fault_price * agvs * per_s * scales["job_s"]

    def measure(self) -> None:
        self.do(kernels.MEASURE, int(self.rng.integers(2**31)))

    def snapshot(self) -> Snapshot:
        """The figures must be up to date."""
        world, figures = self.world, self.figures[0]
        arrays = (
            world.agvs,
            world.steps[:, : world.agvs["count"].max()],
            world.route,
            world.ends,
            world.choices,
        )
        fault, value, energy, moved = (float(figures[name]) for name in ("fault", "value", "energy", "moved"))
        return Snapshot(fault, value, energy, moved, *map(copied, arrays))
