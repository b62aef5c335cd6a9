"""A dispatcher for instances in which time matters: it weighs the cranes' queues and the jobs' windows."""

from typing import NamedTuple

import numpy as np

from quayflow.bounds.empty_moves import EmptyMoves
from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.legs import Roads
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.records import NONE, Records, record_type, records
from quayflow.heuristics.flow.schedule import Manner, Schedule, place, queue_opens_s, site_before, time_before
from quayflow.heuristics.flow.timetable import first_free_s
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats

# `work_s` is the most work that one of the job's stations has left when the job is next in its line.
_CANDIDATE = record_type(floats="latest_s work_s lead_s", ints="job")
_LINE = record_type(ints="next end")
_MOST_LINES = 128


class Lines(NamedTuple):
    """Only the first job of a line can be given out. The prices are the transport problem's."""

    candidates: Records
    lines: Records
    from_price_s: Floats
    to_price_s: Floats


class Weights(NamedTuple):
    """The pair of job and AGV with the least score goes next. The score is the pickup's time, plus these."""

    empty: float
    prices: float
    waiting: float
    delay: float
    critical_delay: float
    critical_lead_s: float
    work_left: float
    due: float
    evenness: float
    time_price: float
    jitter_s: float


def lines_of(instance: Instance, problem: Problem, moves: EmptyMoves) -> Lines:
    """A line for each crane's queue, in its order, and one for each other kind of job, by its window."""
    pickups, dropoffs = problem.stops[0::2], problem.stops[1::2]
    lead_s = pickups["handling_s"] + problem.travel_s[pickups["site"], dropoffs["site"]]
    latest_s = dropoffs["due_s"] - dropoffs["handling_s"] - lead_s
    latest_s = np.minimum(latest_s, 2 * latest_s[np.isfinite(latest_s)].max(initial=0))
    is_queued = (pickups["group"] != NONE) | (dropoffs["group"] != NONE)
    crane = np.where(pickups["group"] != NONE, pickups["site"], dropoffs["site"])
    kind = np.unique(
        pickups["site"].astype(np.int64) * len(problem.travel_s) + dropoffs["site"], return_inverse=True
    )[1]
    line = np.where(is_queued, -1 - crane % _MOST_LINES, kind % _MOST_LINES)
    rank = np.unique([job.sequence or 0 for job in instance.jobs], return_inverse=True)[1] * is_queued
    order = np.lexsort((pickups["earliest_s"] + latest_s, rank, line))
    _, first, size = np.unique(line[order], return_index=True, return_counts=True)

    held_s = np.where(problem.stops["station"] != NONE, problem.stops["hold_s"], 0.0)
    busy_s = np.bincount(problem.stops["site"], held_s)[problem.stops["site"]].reshape(-1, 2).max(axis=1)
    left = np.repeat(first + size, size) - np.arange(len(order))
    work_s = np.maximum(busy_s[order] * left / np.repeat(size, size), lead_s[order])
    latest_s = latest_s[order]
    for index in range(len(order) - 2, -1, -1):
        if left[index] > 1:  # A job is as urgent as the most urgent one behind it.
            latest_s[index] = min(latest_s[index], latest_s[index + 1] - (work_s[index] - work_s[index + 1]))

    from_price_s, to_price_s = np.zeros((2, len(problem.travel_s)))
    from_price_s[problem.start_site] = moves.transport.row_price[moves.vehicle_row]
    from_price_s[dropoffs["site"]] = moves.transport.row_price[moves.job_row]
    to_price_s[pickups["site"]] = moves.transport.column_price[moves.job_column]
    candidates = records(
        _CANDIDATE, len(order), job=order, latest_s=latest_s, work_s=work_s, lead_s=lead_s[order]
    )
    return Lines(
        candidates, records(_LINE, len(first), next=first, end=first + size), from_price_s, to_price_s
    )


@lean_kernel
def dispatch(
    problem: Problem,
    roads: Roads,
    schedule: Schedule,
    lines: Lines,
    weights: Weights,
    ready_s: Floats,
    work: int,
    seed: int,
) -> bool:
    """Go on for so much work. Returns whether every job is placed. `ready_s` has room for each line."""
    np.random.seed(seed)
    problem = by_reference(problem)
    roads = by_reference(roads)
    schedule = by_reference(schedule)
    use, rules, count = roads.paths.use[0], problem.rules[0], schedule.length
    work += use.work
    while use.work < work:
        now_s, finish_s, turn = np.inf, 0.0, 0
        for vehicle in range(len(count)):
            turn += count[vehicle]
            if count[vehicle] < rules.most_jobs:
                now_s = min(now_s, time_before(schedule, vehicle, count[vehicle]))
        for index in range(len(lines.lines)):
            ready_s[index] = np.inf
            if lines.lines[index].next < lines.lines[index].end:
                head = lines.candidates[lines.lines[index].next]
                ready_s[index] = _ready_s(problem, roads, schedule, head.job, head.lead_s, now_s)
                if ready_s[index] < np.inf:
                    finish_s = max(finish_s, ready_s[index] + head.work_s)
        best_line, best_vehicle, least = NONE, NONE, np.inf
        for index in range(len(lines.lines)):
            if ready_s[index] == np.inf:
                continue
            head = lines.candidates[lines.lines[index].next]
            pickup, spare_s = problem.stops[2 * head.job].site, finish_s - ready_s[index] - head.work_s
            base = weights.due * head.latest_s - weights.work_left * head.work_s
            # The crane that will finish last gets its pick of AGVs and lanes well ahead of the others.
            base -= weights.critical_lead_s / (1 + spare_s / (head.lead_s + 1))
            base += weights.jitter_s * np.random.random()
            use.work += 2 + len(count) // 4
            for vehicle in range(len(count)):
                if count[vehicle] == rules.most_jobs:
                    continue
                site = site_before(problem, schedule, vehicle, count[vehicle])
                empty_s = problem.travel_s[site, pickup]
                early_s = ready_s[index] - time_before(schedule, vehicle, count[vehicle]) - empty_s
                delay_s = max(0.0, -early_s)
                score = base + ready_s[index] + weights.delay * delay_s + weights.evenness * count[vehicle]
                score += weights.empty * (
                    empty_s - weights.prices * (lines.from_price_s[site] + lines.to_price_s[pickup])
                )
                score += weights.critical_delay * max(0.0, delay_s - spare_s)
                if early_s > 0:
                    score += (
                        weights.waiting * early_s
                        if rules.waiting
                        else (1 + weights.waiting) * (100 + early_s)
                    )
                if score < least:
                    best_line, best_vehicle, least = index, vehicle, score
        if best_line == NONE:
            return True
        job = lines.candidates[lines.lines[best_line].next].job
        schedule.route[best_vehicle, count[best_vehicle]] = job
        schedule.visits[2 * job].turn = turn
        place(
            problem,
            roads,
            schedule,
            best_vehicle,
            count[best_vehicle],
            Manner(weights.time_price, 0.0, np.inf),
        )
        count[best_vehicle] += 1
        lines.lines[best_line].next += 1
    return False


@lean
def _ready_s(
    problem: Problem, roads: Roads, schedule: Schedule, job: int, lead_s: float, now_s: float
) -> float:
    """The first pickup time at which neither station keeps the AGV waiting; infinite if it is held up."""
    ready_s = now_s
    for side in range(2):
        stop = problem.stops[2 * job + side]
        opens_s = max(
            ready_s + side * lead_s, queue_opens_s(problem, schedule.visits, 2 * job + side, np.inf)
        )
        if opens_s == np.inf:
            return np.inf
        ready_s = first_free_s(roads.table, stop.station, opens_s, stop.hold_s) - side * lead_s
    return ready_s
