"""An interval model of the crane instances on CP-SAT. `cranes.py` runs it in a process of its own.

It has a circuit over the jobs, and an optional interval for all that each path and handling holds. Times are
whole seconds, which loses nothing on these instances. Each leg chooses among its three quickest paths, so its
bound holds for those paths alone. Building the model is not charged to the time limit.
"""

import math
from collections import defaultdict
from functools import cache
from itertools import islice, pairwise

import networkx as nx
from ortools.sat.python import cp_model

import quayflow as qf
from quayflow.bounds.earliest import Earliest
from quayflow.instances.network import network_of
from quayflow.instances.queues import work_queues
from quayflow.plans.routes import Leg, timed_plan, trip

PATHS = 3
# The objective counts tenths of a kW·s.
SCALE = 10


class IntervalModel:
    def __init__(self, instance: qf.Instance) -> None:
        self.instance, self.model, self.network = instance, cp_model.CpModel(), network_of(instance)
        self.handlings, self.held = list(instance.handlings.values()), defaultdict(list)
        self.graph = nx.DiGraph()
        self.graph.add_weighted_edges_from((*lane.ends, lane.length_m) for lane in instance.layout.lanes)
        self.paths = cache(self._paths)
        earliest, jobs = Earliest(instance), range(len(instance.jobs))
        self.horizon = round(2 * max(earliest.done_s.max(), 2 * earliest.work_s.sum() / instance.fleet.size))
        starts = [self.model.new_int_var(round(time_s), self.horizon, "") for time_s in earliest.start_s]
        self.start = {"pickup": starts[: len(jobs)], "dropoff": starts[len(jobs) :]}
        self.done = [self.start["dropoff"][j] + round(self.handlings[j].dropoff.duration_s) for j in jobs]
        self.leaves = {action: [self.time() for _ in jobs] for action in self.start}
        self.choices, self.driving = defaultdict(list), []
        self.add_queues()
        self.add_routes()
        for j, both in enumerate(self.handlings):
            self.model.add(self.leaves["dropoff"][j] >= starts[j] + round(both.pickup.duration_s))
            self.add_leg(j, "dropoff", {both.pickup.station.node: 1})
            for action, times in self.start.items():
                if claim := self.network.resources.of_handling(both.of(action)):
                    self.hold(claim, times[j], True)
        for resource, intervals in self.held.items():
            if (capacity := self.network.resources.all[resource].capacity) == 1:
                self.model.add_no_overlap(intervals)
            else:
                self.model.add_cumulative(intervals, [1] * len(intervals), capacity)
        self.add_objective()

    def time(self):
        return self.model.new_int_var(0, self.horizon, "")

    def _paths(self, a, b):
        return [tuple(path) for path in islice(nx.shortest_simple_paths(self.graph, a, b, "weight"), PATHS)]

    def hold(self, claim, offset, is_present) -> None:
        begin, length = offset + round(claim.from_s), round(claim.to_s - claim.from_s)
        interval = self.model.new_optional_fixed_size_interval_var(begin, length, is_present, "")
        self.held[claim.resource].append(interval)

    def add_queues(self) -> None:
        self.place_in_queue = {}
        for crane, groups in work_queues(self.instance).items():
            turns = [turn for (turn,) in groups]
            self.place_in_queue |= {turn.job: (crane, k) for k, turn in enumerate(turns)}
            for (a, first), (b, second) in pairwise(turns):
                hold = round(self.handlings[a].of(first).hold_s)
                self.model.add(self.start[second][b] >= self.start[first][a] + hold)

    def add_routes(self) -> None:
        """One circuit through a node for each AGV's start and each job, with a count along each route."""
        model, jobs, starts = self.model, len(self.handlings), self.instance.fleet.starts
        count = [model.new_int_var(1, self.instance.most_jobs_per_vehicle, "") for _ in range(jobs)]
        self.follows, self.ends, arcs = {}, [], []
        for b in range(jobs):
            comes_from, (crane, place) = defaultdict(list), self.place_in_queue[b]
            for a in range(jobs + len(starts)):
                if a < jobs and self.place_in_queue[a][0] == crane and self.place_in_queue[a][1] >= place:
                    continue
                follows = self.follows[a, b] = model.new_bool_var("")
                comes_from[self.handlings[a].dropoff.station.node if a < jobs else starts[a - jobs]].append(
                    follows
                )
                arcs.append((a, b, follows))
                if a < jobs:
                    model.add(self.leaves["pickup"][b] >= self.done[a]).only_enforce_if(follows)
                    model.add(count[b] == count[a] + 1).only_enforce_if(follows)
            self.add_leg(b, "pickup", {node: sum(each) for node, each in comes_from.items()})
        depot = jobs + len(starts)
        for node in range(jobs, depot):
            is_used = model.new_bool_var("")
            arcs += [(depot, node, is_used), (node, node, ~is_used)]
        for a in range(jobs):
            is_last, end = model.new_bool_var(""), self.time()
            model.add(end >= self.done[a]).only_enforce_if(is_last)
            arcs.append((a, depot, is_last))
            self.ends.append(end)
        # CP-SAT wants the depot to be node 0.
        model.add_multiple_circuit([((a + 1) % (depot + 1), (b + 1) % (depot + 1), on) for a, b, on in arcs])

    def add_leg(self, job: int, action: str, sources: dict) -> None:
        profile = self.instance.fleet.profiles[action == "dropoff", None]
        lanes, claims = self.instance.layout.lane_by_ends, self.network.resources.of_lanes(profile)
        leaves, drive = self.leaves[action][job], 0
        for source, is_source in sources.items():
            paths = self.paths(source, self.handlings[job].of(action).station.node)
            chosen = [self.model.new_bool_var("") for _ in paths]
            self.model.add(sum(chosen) == is_source)
            for path, is_chosen in zip(paths, chosen, strict=True):
                clock_s = 0
                for ends in pairwise(path):
                    for claim in claims.get(ends, ()):
                        self.hold(claim, leaves + clock_s, is_chosen)
                    clock_s += round(profile.drive_s(lanes[ends]))
                drive += clock_s * is_chosen
                self.choices[job, action].append((is_chosen, path, clock_s))
        self.model.add(self.start[action][job] >= leaves + drive)
        self.driving.append((profile.power_kw, drive))

    def add_objective(self) -> None:
        model, fleet = self.model, self.instance.fleet
        handling_s = round(sum(each.duration_s for both in self.handlings for each in both))
        busy_s = handling_s + sum(drive for _, drive in self.driving)
        if self.instance.rules.objective == "makespan":
            model.add_max_equality(makespan := self.time(), self.done)
            model.add(fleet.size * makespan >= busy_s)
            model.minimize(makespan)
        else:
            model.add(sum(self.ends) >= busy_s)
            driving = sum(round(SCALE * power_kw) * drive for power_kw, drive in self.driving)
            model.minimize(driving + round(SCALE * fleet.idle_kw) * (sum(self.ends) - busy_s))

    def plan(self, solver: cp_model.CpSolver) -> qf.Plan:
        after, routes = {a: b for (a, b), on in self.follows.items() if solver.value(on)}, []
        for node in range(len(self.handlings), len(self.handlings) + self.instance.fleet.size):
            route, free_s = [], 0
            while (node := after.get(node)) is not None:
                legs = []
                for action in self.start:
                    path, drive_s = next(
                        each[1:] for each in self.choices[node, action] if solver.value(each[0])
                    )
                    leaves_s, start_s = (
                        solver.value(times[action][node]) for times in (self.leaves, self.start)
                    )
                    legs.append(Leg(path, leaves_s - free_s, start_s - leaves_s - drive_s))
                    free_s = start_s + self.handlings[node].of(action).duration_s
                route += trip(node, *legs)
            routes.append(route)
        return timed_plan(self.instance, routes)


def solve(instance: qf.Instance, limit_s: float, seed: int, workers: int) -> tuple[float, float, float]:
    """The value of its plan, which the checker has passed; its bound; and its time."""
    built, solver = IntervalModel(instance), cp_model.CpSolver()
    settings = solver.parameters
    settings.max_time_in_seconds, settings.random_seed, settings.num_workers = limit_s, seed, workers
    value = math.inf
    if solver.solve(built.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        plan = built.plan(solver)
        assert qf.check(instance, plan) == []
        value = plan.value
    unit = 1 if instance.rules.objective == "makespan" else SCALE * 3600
    return value, solver.best_objective_bound / unit, solver.wall_time
