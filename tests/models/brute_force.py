"""Optima by trying everything. Nothing here comes from the model, the bounds or the heuristics."""

import math
from functools import cache
from itertools import pairwise, permutations, product

import networkx as nx

import quayflow as qf
from quayflow.plans.routes import Leg, timed_plan, trip


def simple_paths(instance):
    """A function from two nodes to every path between them, as (seconds, nodes), the quickest first."""
    graph = nx.DiGraph()
    for lane in instance.layout.lanes:
        graph.add_edge(*lane.ends, weight=lane.length_m / instance.fleet.speed_mps)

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


def best_checked_value(instance, constraints=()):
    """The optimum under any rules but waiting: the best of all plans that the checker passes."""
    paths, plans = simple_paths(instance), []
    for schedule in schedules(instance):
        options = []
        for vehicle, route in enumerate(schedule):
            node = instance.fleet.starts[vehicle] if instance.fleet.starts else None
            for job in (instance.jobs[number] for number in route):
                for stop in instance.station(job.pickup).node, instance.station(job.dropoff).node:
                    options.append([Leg(path) for _, path in paths(node or stop, stop)])
                    node = stop
        for legs in map(iter, product(*options)):
            routes = [
                [stop for job in route for stop in trip(job, next(legs), next(legs))] for route in schedule
            ]
            plans.append(timed_plan(instance, routes))
    plans.sort(key=lambda plan: plan.value)
    return next((plan.value for plan in plans if not qf.check(instance, plan, constraints)), math.inf)
