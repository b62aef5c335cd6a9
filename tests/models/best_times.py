"""The best waits and lengths of charges for fixed routes, for the brute force.

A linear program times the routes. If two holds then clash, each way to part them is tried in turn.
A linear expression is an array of weights, whose last entry is the constant.
"""

from collections import defaultdict
from itertools import pairwise, permutations, product

import numpy as np
from scipy.optimize import linprog

from quayflow.instances.queues import work_queues
from quayflow.instances.resources import Resources

_TINY = 1e-7


def best_timing(instance, routes, to_beat, kept=(), until_s=0.0):
    """The routes with their best times, or None if no valid times give a value below `to_beat`.

    Each route begins with its `kept` deeds, at their times, and does nothing else before `until_s`.
    """
    program, best = _Program(instance, routes), None
    for own, spans in zip(kept if until_s else (), program.deeds, strict=False):
        for deed, (start, end) in zip(own, spans, strict=False):
            program.rows += [start - deed.start_s * program.one, deed.start_s * program.one - start]
            program.rows.append(deed.end_s * program.one - end)
            program.rows += [end - deed.end_s * program.one] * (deed.end_s < until_s - 1e-6)
        program.rows += [until_s * program.one - start for start, _ in spans[len(own) :]]
    pending = [program.rows]
    while pending:
        rows = np.array(pending.pop())
        found = linprog(program.cost[:-1], rows[:, :-1], -rows[:, -1])
        if found.status != 0 or (value := (found.fun + program.cost[-1]) / 3600) >= to_beat:
            continue
        point = np.append(found.x, 1)
        if (remedies := program.remedies(point)) is None:
            best, to_beat = point, value - 1e-9
        else:
            pending += [[*rows, row] for row in remedies]
    return None if best is None else [program.timed(route, best) for route in program.routes]


class _Program:
    """Every unknown is at least 0, and every row at most 0."""

    def __init__(self, instance, routes):
        self.instance, self.resources = instance, Resources(instance)
        *self.unknowns, self.one = np.eye(4 * sum(map(len, routes)) + 2)
        self.rows, self.holds, self.spans = [], defaultdict(list), {}
        self.makespan, self.energy, self.lateness = self.unknowns.pop(), 0 * self.one, 0 * self.one
        self.deeds = []
        self.routes = [list(self.follow(vehicle, route)) for vehicle, route in enumerate(routes)]
        for groups in work_queues(instance).values():
            for earlier, later in pairwise(groups):
                self.rows += [self.spans[a][1] - self.spans[b][0] for a, b in product(earlier, later)]
        self.cost = 3600 * instance.prices.total(self.energy / 3600, self.makespan, self.lateness)

    def follow(self, vehicle, route):
        """Yields each stop with the expressions of its two waits and its charge."""
        instance, fleet, one = self.instance, self.instance.fleet, self.one
        clock, level = 0 * one, 3600 * fleet.first_level_kwh(vehicle) * one if fleet.battery_kwh else 0 * one
        until_s, is_free = fleet.until_s[vehicle] if fleet.until_s else None, True
        self.deeds.append([])
        for place, stop in enumerate(route):
            drives = len(stop.leg.path) > 1
            before, after = (self.unknowns.pop() * (instance.rules.waiting and may) for may in (True, drives))
            if is_free and until_s is not None:
                self.rows.append(clock + before - until_s * one)
            clock, kws = self.drive(clock + before, stop)
            clock, kws, charge = clock + after, kws + fleet.idle_kw * (before + after), 0 * one
            if stop.action == "pickup":
                kws = kws + 3600 * (instance.jobs[stop.job].extra_kwh or 0) * one
            self.energy, level = self.energy + kws, level - kws
            if fleet.battery_kwh:
                self.rows.append(3600 * (fleet.reserve_kwh or 0) * one - level)
            start = clock
            if stop.action == "charge":
                charge, level = self.charge(clock, level, instance.station(stop.charger))
                clock = clock + charge
            else:
                clock = self.handle(clock, stop, place > 0 or instance.first_pickup_is_timed)
            self.deeds[-1].append((start, clock))
            is_free = stop.action == "dropoff"
            yield stop, before, after, charge

    def drive(self, clock, stop):
        profile, kws = self.instance.fleet.profiles[stop.action == "dropoff", stop.leg.mode], 0.0
        for ends in pairwise(stop.leg.path):
            for resource, from_s, to_s in self.resources.of_lanes(profile).get(ends, ()):
                self.holds[resource].append((clock + from_s * self.one, clock + to_s * self.one))
            seconds = profile.drive_s(self.instance.layout.lane_by_ends[ends])
            self.deeds[-1].append((clock, clock + seconds * self.one))
            clock, kws = clock + seconds * self.one, kws + profile.power_kw * seconds
        return clock, kws * self.one

    def charge(self, clock, level, charger):
        full = 3600 * self.instance.fleet.battery_kwh * self.one
        if charger.charge_kw:
            seconds, charged = self.unknowns.pop(), self.unknowns.pop()
            self.rows += [charged - full, charged - level - charger.charge_kw * seconds]
        else:
            seconds, charged = charger.swap_s * self.one, full
        self.hold(charger, clock, clock + seconds)
        return seconds, charged

    def handle(self, start, stop, is_timed):
        handling, one = self.instance.handlings[self.instance.jobs[stop.job].id].of(stop.action), self.one
        end = start + handling.duration_s * is_timed * one
        self.spans[stop.job, stop.action] = start, end
        self.rows.append(max(handling.release_s, handling.lead_s * is_timed) * one - start)
        if is_timed:
            self.hold(handling.station, start - handling.lead_s * one, start + handling.hold_s * one)
        if stop.action == "dropoff":
            self.rows.append(end + handling.tail_s * one - self.makespan)
        if handling.due_s < np.inf:
            self.rows.append(end - handling.due_s * one)
        if handling.target_s < np.inf:
            late = self.unknowns.pop()
            self.rows.append(end - handling.target_s * one - late)
            self.lateness = self.lateness + late
        return end

    def hold(self, station, start, end):
        if station.id in self.resources.of_station:
            self.holds[self.resources.of_station[station.id]].append((start, end))

    def remedies(self, point):
        """For one clash at this point, rows of which any valid timing keeps to one. None if there is none."""
        for index, holds in self.holds.items():
            resource = self.resources.all[index]
            for (start, end), (from_s, to_s) in product(holds, resource.closed):
                if start @ point < to_s - _TINY and end @ point > from_s + _TINY:
                    return [end - from_s * self.one, to_s * self.one - start]
            for moment in (start @ point + _TINY for start, _ in holds):
                inside = [(start, end) for start, end in holds if start @ point <= moment < end @ point]
                if len(inside) > resource.capacity:
                    crowd = inside[: resource.capacity + 1]
                    in_turn = [end - start for (_, end), (start, _) in permutations(crowd, 2)]
                    return in_turn + [end - start for start, end in crowd if (end - start)[:-1].any()]
        return None

    @staticmethod
    def timed(route, point):
        return [
            stop._replace(
                leg=stop.leg._replace(wait_before_s=before @ point, wait_after_s=after @ point),
                charge_s=charge @ point,
            )
            for stop, before, after, charge in route
        ]
