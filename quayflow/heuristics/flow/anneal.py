"""Simulated annealing: on empty distance alone, or with every changed job placed again in time."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.legs import Roads
from quayflow.heuristics.flow.moves import (
    Move,
    Neighbourhood,
    apply,
    book_starts,
    extra_empty_s,
    extra_excess,
    propose,
)
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.records import Ints, Record, Records, record_type
from quayflow.heuristics.flow.schedule import Manner, Schedule, book_job, place_in_time_order, time_before

# What the schedule is worth now, and the best so far.
TALLY = record_type(
    floats="fault makespan_s energy best_fault best_makespan_s best_energy",
    ints="excess",
    flags="is_best_and_unsaved",
)
_TINY = 1e-7


class Heat(NamedTuple):
    """The temperature and the prices, all in kW·s. The search ends early at `good_enough` energy.

    Full routes could only trade equal numbers of jobs, so a route may take too many, at `excess_price` each.
    """

    temperature: float
    excess_price: float
    good_enough: float
    fault_price: float = 0.0
    makespan_price: float = 0.0
    time_price: float = 0.0
    timely: float = 0.0


class Bench(NamedTuple):
    """Working memory. `best` and `saved` are snapshots of the visits."""

    tally: Records
    best: Records
    saved: Records
    spare: Ints
    vehicles: Ints
    first: Ints
    upto: Ints


@lean_kernel
def anneal_order(
    problem: Problem,
    schedule: Schedule,
    near: Neighbourhood,
    bench: Bench,
    start_room: Ints,
    heat: Heat,
    moves: int,
    seed: int,
) -> None:
    """Shorten the empty drives, as if every lane had room after time 0.

    Each AGV that starts at a site with no `start_room` left adds the price of a fault to the energy.
    """
    np.random.seed(seed)
    problem = by_reference(problem)
    schedule = by_reference(schedule)
    near = by_reference(near)
    bench = by_reference(bench)
    tally, rules = bench.tally[0], problem.rules[0]
    for _ in range(moves):
        move = propose(problem, schedule, near, 0.0)
        extra = rules.empty_kw * extra_empty_s(problem, schedule, move)
        excess = extra_excess(schedule, move, rules.most_jobs)
        moves_a_start = (move.a_from == 0 or move.b_from == 0) and extra < np.inf
        if moves_a_start:
            extra += heat.fault_price * book_starts(problem, schedule, move, start_room, 1)
        cost = extra + heat.excess_price * excess
        if cost < 12 * heat.temperature and cost <= _threshold(heat):
            if tally.is_best_and_unsaved and (extra > _TINY or excess):
                _save_best(near, schedule.visits, bench)
            apply(schedule, move, bench.spare)
            tally.energy += extra
            tally.excess += excess
            if tally.excess == 0 and tally.energy < tally.best_energy - _TINY:
                tally.best_energy, tally.is_best_and_unsaved = tally.energy, True
                if tally.energy <= heat.good_enough:
                    break
        elif moves_a_start:
            book_starts(problem, schedule, move, start_room, -1)
    if tally.is_best_and_unsaved:
        _save_best(near, schedule.visits, bench)


@lean_kernel
def anneal_in_time(
    problem: Problem,
    roads: Roads,
    schedule: Schedule,
    near: Neighbourhood,
    bench: Bench,
    heat: Heat,
    work: int,
    seed: int,
) -> None:
    """Improve a placed schedule. Few moves pass the test of empty distance, and only those are placed."""
    np.random.seed(seed)
    problem = by_reference(problem)
    roads = by_reference(roads)
    schedule = by_reference(schedule)
    near = by_reference(near)
    bench = by_reference(bench)
    tally, rules, use = bench.tally[0], problem.rules[0], roads.paths.use[0]
    # Small problems can afford to try anything, and tight ones need to.
    boldness = min(0.5, 2 / len(near.jobs)) if heat.timely > 0 else min(0.5, 16 / len(near.jobs) ** 2)
    work += use.work
    while use.work < work and not (tally.best_fault == 0 and tally.best_energy <= heat.good_enough):
        use.work += 6
        move = propose(problem, schedule, near, heat.timely)
        if np.random.random() < boldness / 4:
            move = Move(move.a, move.a_from, move.a_from, move.b, move.b_from, move.b_from)
            extra = 0.0
        else:
            extra = rules.empty_kw * extra_empty_s(problem, schedule, move)
        if not extra < np.inf:
            continue
        excess = extra_excess(schedule, move, rules.most_jobs)
        threshold = _threshold(heat) - heat.excess_price * excess
        if extra > threshold and np.random.random() > boldness:
            waste = _waste(schedule, move.a, move.a_from, heat) + _waste(schedule, move.b, move.b_from, heat)
            if extra > threshold + waste:
                continue
        vehicles = bench.vehicles[: _affected(schedule, near, bench, move, np.random.random() < boldness)]
        noise = 0.3 * np.random.random() if np.random.random() < boldness else 0.0
        manner = Manner(heat.time_price, noise, threshold - extra)
        if _try(problem, roads, schedule, bench, heat, move, vehicles, manner, threshold):
            tally.excess += excess
            if tally.excess == 0 and _is_best(tally):
                tally.best_fault, tally.best_makespan_s = tally.fault, tally.makespan_s
                tally.best_energy = tally.energy
                _save_best(near, schedule.visits, bench)


@lean
def _threshold(heat: Heat) -> float:
    return _TINY - heat.temperature * np.log(1 - np.random.random())


@lean
def _waste(schedule: Schedule, vehicle: int, first: int, heat: Heat) -> float:
    waste = 0.0
    for position in range(first, schedule.length[vehicle]):
        for side in range(2):
            visit = schedule.visits[2 * schedule.route[vehicle, position] + side]
            waste += visit.detour_energy + heat.fault_price * visit.fault
    return waste


@lean
def _affected(schedule: Schedule, near: Neighbourhood, bench: Bench, move: Move, everyone: bool) -> int:
    """List and count the AGVs to place again, each from `bench.first[v]`: the move's own, or all."""
    bench.vehicles[0], bench.vehicles[1] = move.a, move.b
    if not everyone:
        bench.first[move.b] = move.b_from
        bench.first[move.a] = min(move.a_from, move.b_from) if move.a == move.b else move.a_from
        return 1 if move.a == move.b else 2
    since_s = min(time_before(schedule, move.a, move.a_from), time_before(schedule, move.b, move.b_from))
    for vehicle in range(len(schedule.length)):
        first = schedule.length[vehicle]
        while first > near.frozen[vehicle] and time_before(schedule, vehicle, first) >= since_s:
            first -= 1
        bench.vehicles[vehicle], bench.first[vehicle] = vehicle, first
    return len(schedule.length)


@lean
def _try(
    problem: Problem,
    roads: Roads,
    schedule: Schedule,
    bench: Bench,
    heat: Heat,
    move: Move,
    vehicles: Ints,
    manner: Manner,
    threshold: float,
) -> bool:
    """Make the move and place its AGVs again. Take it all back unless it costs at most `threshold`."""
    tally, visits, rules = bench.tally[0], schedule.visits, problem.rules[0]
    energy, fault, ends_s = _totals(schedule, vehicles, bench.first)
    allowance = manner.most_detour_energy
    if rules.minimises_makespan or (rules.waiting and rules.idle_kw > 0):
        allowance += 0.9 * heat.fault_price  # Time gained can pay for detours.
    for vehicle in vehicles:
        allowance += _waste(schedule, vehicle, bench.first[vehicle], heat)
        bench.upto[vehicle] = bench.first[vehicle]
        for position in range(bench.first[vehicle], schedule.length[vehicle]):
            job = schedule.route[vehicle, position]
            bench.saved[2 * job], bench.saved[2 * job + 1] = visits[2 * job], visits[2 * job + 1]
            book_job(problem, roads, visits, job, False)
    is_change = move.a_to > move.a_from or move.b_to > move.b_from
    undo = apply(schedule, move, bench.spare) if is_change else move
    manner = Manner(manner.time_price, manner.noise, allowance)
    if place_in_time_order(problem, roads, schedule, vehicles, bench.upto, manner, heat.fault_price):
        new_energy, new_fault, new_ends_s = _totals(schedule, vehicles, bench.first)
        makespan_s = _makespan_s(schedule) if rules.minimises_makespan else 0.0
        cost = (
            new_energy
            - energy
            + heat.fault_price * (new_fault - fault)
            + heat.time_price * (new_ends_s - ends_s)
        )
        if cost + heat.makespan_price * (makespan_s - tally.makespan_s) <= threshold:
            tally.energy += new_energy - energy
            tally.fault = tally.fault + new_fault - fault if tally.fault + new_fault - fault > 0.5 else 0.0
            tally.makespan_s = makespan_s
            return True
    for vehicle in vehicles:
        for position in range(bench.first[vehicle], bench.upto[vehicle]):
            book_job(problem, roads, visits, schedule.route[vehicle, position], False)
    if is_change:
        apply(schedule, undo, bench.spare)
    for vehicle in vehicles:
        for position in range(bench.first[vehicle], schedule.length[vehicle]):
            job = schedule.route[vehicle, position]
            visits[2 * job], visits[2 * job + 1] = bench.saved[2 * job], bench.saved[2 * job + 1]
            book_job(problem, roads, visits, job, True)
    return False


@lean
def _totals(schedule: Schedule, vehicles: Ints, first: Ints) -> tuple[float, float, float]:
    energy = fault = ends_s = 0.0
    for vehicle in vehicles:
        ends_s += time_before(schedule, vehicle, schedule.length[vehicle])
        for position in range(first[vehicle], schedule.length[vehicle]):
            for side in range(2):
                visit = schedule.visits[2 * schedule.route[vehicle, position] + side]
                energy += visit.energy
                fault += visit.fault
    return energy, fault, ends_s


@lean
def _makespan_s(schedule: Schedule) -> float:
    makespan_s = 0.0
    for vehicle in range(len(schedule.length)):
        makespan_s = max(makespan_s, time_before(schedule, vehicle, schedule.length[vehicle]))
    return makespan_s


@lean
def _is_best(tally: Record) -> bool:
    if abs(tally.fault - tally.best_fault) > _TINY:
        return tally.fault < tally.best_fault
    if abs(tally.makespan_s - tally.best_makespan_s) > _TINY:
        return tally.makespan_s < tally.best_makespan_s
    return tally.energy < tally.best_energy - _TINY


@lean
def _save_best(near: Neighbourhood, visits: Records, bench: Bench) -> None:
    for job in near.jobs:
        bench.best[2 * job], bench.best[2 * job + 1] = visits[2 * job], visits[2 * job + 1]
    bench.tally[0].is_best_and_unsaved = False
