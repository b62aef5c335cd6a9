"""Optima by trying everything. Nothing here comes from the model, the bounds or the heuristics."""

import math
from functools import cache
from itertools import islice, pairwise, permutations, product
from typing import NamedTuple

import networkx as nx

import quayflow as qf
from quayflow.plans.past.begun import deeds
from quayflow.plans.past.kept import steps_by_agv
from quayflow.plans.routes import Leg, Stop, timed_plan
from tests.models.best_times import best_timing


def simple_paths(instance, loaded=False, mode=None):
    """A function from two nodes to every path between them, as (seconds, nodes), the quickest first."""
    graph = nx.DiGraph()
    graph.add_nodes_from(instance.layout.node_by_id)
    for lane in instance.layout.lanes:
        if lane.admits(loaded):
            graph.add_edge(*lane.ends, weight=instance.fleet.drive_s(lane, loaded, mode))

    @cache
    def paths(a, b):
        found = [[a]] if a == b else nx.all_simple_paths(graph, a, b)
        return sorted((nx.path_weight(graph, path, "weight"), tuple(path)) for path in found)

    return paths


def schedules(instance):
    """Every way to give each AGV a list of job numbers, within the balance rule."""
    count, agvs = len(instance.jobs), instance.fleet.size
    most = math.ceil(count / agvs) if instance.rules.balance == "even" else count
    sizes = [each for each in product(range(most + 1), repeat=agvs) if sum(each) == count]
    for order, lengths in product(permutations(range(count)), sizes):
        yield tuple(order[sum(lengths[:k]) : sum(lengths[: k + 1])] for k in range(agvs))


def least_energy_kwh(instance, lane_limits=True):
    """The optimum of an instance with no operating rules, with its own timing and lane counts."""
    paths, fleet, lanes = simple_paths(instance), instance.fleet, instance.layout.lane_by_ends

    def legs_of(schedule):
        """(is first, from, to, power, handling after it)"""
        for route in schedule:
            jobs = [instance.jobs[number] for number in route]
            stops = [instance.station(name) for job in jobs for name in (job.pickup, job.dropoff)]
            for number, (a, b) in enumerate(pairwise(stops)):
                yield number == 0, a.node, b.node, (fleet.loaded_kw, fleet.empty_kw)[number % 2], b.handling_s

    def fits(held):
        return all(
            sum(lane == other and enter - 1e-6 <= at < leave - 1e-6 for other, enter, leave in held)
            <= lanes[lane].capacity
            for lane, at, _ in held
        )

    def least(legs):
        return sum(power * paths(a, b)[0][0] for _, a, b, power, _ in legs)

    def drive(legs, clock_s, held, spent, best):
        if not legs:
            return spent
        is_first, a, b, power, handling_s = legs[0]
        for seconds, path in paths(a, b):
            if spent + power * seconds + least(legs[1:]) >= best:
                break
            at_s, now_held = 0.0 if is_first else clock_s, list(held)
            for lane in pairwise(path):
                enter_s, at_s = at_s, at_s + lanes[lane].length_m / fleet.speed_mps
                if lanes[lane].capacity and lane_limits:
                    now_held.append((lane, enter_s, at_s))
            if fits(now_held):
                best = drive(legs[1:], at_s + handling_s, now_held, spent + power * seconds, best)
        return best

    best = math.inf
    for legs in sorted(
        (list(legs_of(each)) for each in {tuple(sorted(s)) for s in schedules(instance)}), key=least
    ):
        best = drive(legs, 0.0, [], 0.0, best)
    return best / 3600


def best_checked_value(instance, constraints=(), past=None):
    """The value of `best_checked_plan`, which is infinite if there is no plan."""
    plan = best_checked_plan(instance, constraints, past)
    return math.inf if plan is None else plan.value


def best_checked_plan(instance, constraints=(), past=None, fewest_moved=False):
    """The best of all plans that the checker passes, under any rules of the instance, and that keep the past.

    It tries every order, path, mode and place to charge, with the best waits and lengths of charges for each.
    Where AGVs can wait or plug in, `constraints` must not depend on times. Their costs are left out.
    Keep to three jobs and few paths, or two jobs with modes or chargers.
    """
    ways, prices, best = _Ways(instance), instance.prices, None
    can_pause = instance.rules.waiting or any(charger.charge_kw for charger in instance.chargers)

    def least(drives):
        kws, ends_s, late_s = zip(*((each.kws, each.finish_s, each.late_s) for each in drives), strict=True)
        return prices.total(sum(kws) / 3600, max(ends_s), sum(late_s))

    by_agv = steps_by_agv(instance, past.plan) if past else [()] * instance.fleet.size
    until_s = past.until_s if past else 0.0
    kept = [list(deeds(instance, steps, until_s)) for steps in by_agv]

    @cache
    def keeping(agv, jobs):
        names = [deed.what for deed in kept[agv]]
        return [way for way in ways.of(agv, jobs) if [*islice(_deeds(instance, way), len(names))] == names]

    options = (product(*map(keeping, range(len(each)), each)) for each in schedules(instance))
    for drives in sorted((drives for each in options for drives in each), key=least):
        to_beat = best.value + (1e-9 if fewest_moved else -1e-9) if best else math.inf
        if least(drives) >= to_beat:
            break
        routes = [each.stops for each in drives]
        if can_pause and (routes := best_timing(instance, routes, to_beat, kept, until_s)) is None:
            continue
        plan = timed_plan(instance, routes)
        assert not can_pause or qf.check(instance, plan) == []
        if plan.value >= to_beat or qf.check(instance, plan, constraints) or (past and past.breaches(plan)):
            continue
        if not best or plan.value < best.value - 1e-9 or past.moved(plan) < past.moved(best):
            best = plan
    return best


def _deeds(instance, way):
    for stop in way.stops:
        mode = f" in mode {stop.leg.mode}" if stop.leg.mode else ""
        yield from (f"drives {a}→{b}{mode}" for a, b in pairwise(stop.leg.path))
        verb = {"pickup": "picks up", "dropoff": "drops off", "charge": "charges at"}[stop.action]
        yield f"{verb} {stop.charger or instance.jobs[stop.job].id}"


class _Way(NamedTuple):
    """One AGV's stops so far, with figures that no choice of waits and charges can better."""

    node: str | None
    level_kws: float
    stops: tuple = ()
    clock_s: float = 0.0
    kws: float = 0.0
    finish_s: float = 0.0
    late_s: float = 0.0


class _Ways:
    def __init__(self, instance):
        self.instance, self.fleet = instance, instance.fleet
        self.paths = {key: simple_paths(instance, *key) for key in self.fleet.profiles}
        self.least_kws = 3600 * (self.fleet.reserve_kwh or 0) - 1e-6
        self.of = cache(self._of)

    def _of(self, vehicle, jobs):
        """Every way for an AGV to do these jobs, but for some that plainly break a rule."""
        fleet = self.fleet
        if not jobs:
            return [_Way(fleet.starts and fleet.starts[vehicle], 3600 * fleet.first_level_kwh(vehicle))]
        number, job = jobs[-1], self.instance.jobs[jobs[-1]]
        if job.vehicles and self.instance.vehicle_ids[vehicle] not in job.vehicles:
            return []
        if any(self._is_queued_ahead(job, self.instance.jobs[other]) for other in jobs[:-1]):
            return []
        until_s = fleet.until_s[vehicle] if fleet.until_s else None
        ways = [
            way for way in self.of(vehicle, jobs[:-1]) if until_s is None or way.clock_s <= until_s + 1e-6
        ]
        ways += [charged for way in ways if way.node for charged in self._charged(way, number)]
        for action in "pickup", "dropoff":
            ways = [handled for way in ways for handled in self._handled(way, action, number)]
        return ways

    def _is_queued_ahead(self, job, other):
        shared = {job.pickup, job.dropoff} & {other.pickup, other.dropoff}
        at_one_crane = any(self.instance.station(name).kind == "quay" for name in shared)
        takes_time = all(each.duration_s > 1e-6 for each in self.instance.handlings[job.id])
        are_numbered = job.sequence is not None and other.sequence is not None
        return at_one_crane and takes_time and are_numbered and job.sequence < other.sequence

    def _driven(self, way, node, loaded):
        for (is_loaded, mode), profile in self.fleet.profiles.items():
            for seconds, path in (
                self.paths[loaded, mode](way.node or node, node) if is_loaded == loaded else ()
            ):
                kws = profile.power_kw * seconds
                if (mode is None or len(path) > 1) and way.level_kws - kws >= self.least_kws:
                    figures = {"clock_s": way.clock_s + seconds, "kws": way.kws + kws}
                    yield (
                        way._replace(node=node, level_kws=way.level_kws - kws, **figures),
                        Leg(path, mode=mode),
                    )

    def _charged(self, way, job):
        for charger in self.instance.chargers:
            for there, leg in self._driven(way, charger.node, False):
                stop = Stop("charge", job, leg, charger.id, charger.swap_s or 0.0)
                yield there._replace(
                    level_kws=3600 * self.fleet.battery_kwh,
                    stops=(*way.stops, stop),
                    clock_s=there.clock_s + stop.charge_s,
                )

    def _handled(self, way, action, job):
        handling = self.instance.handlings[self.instance.jobs[job].id].of(action)
        is_timed = self.instance.first_pickup_is_timed or bool(way.stops)
        for there, leg in self._driven(way, handling.station.node, action == "dropoff"):
            start_s = max(there.clock_s, handling.release_s, handling.lead_s * is_timed)
            end_s, kws = start_s + handling.duration_s * is_timed, 3600 * handling.extra_kwh
            if end_s <= handling.due_s + 1e-6 and there.level_kws - kws >= self.least_kws:
                yield _Way(
                    there.node,
                    there.level_kws - kws,
                    (*way.stops, Stop(action, job, leg)),
                    end_s,
                    there.kws + kws,
                    max(way.finish_s, end_s + handling.tail_s),
                    way.late_s + max(0.0, end_s - handling.target_s),
                )
