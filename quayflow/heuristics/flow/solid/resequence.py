"""Job orders for the least makespan, where nothing but releases ties the AGVs' times.

The rest of a route then ends at `max(t + work, floor)` if it begins at t, so a trade is weighed at once.
"""

from collections.abc import Iterator

import numpy as np

from quayflow.compiled import inlined, lean, lean_kernel
from quayflow.heuristics.flow.params import Effort
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.solid.params import Resequencing
from quayflow.heuristics.flow.state.records import NONE, Ints, Record, Records, record_type, records
from quayflow.instances.network import Floats
from quayflow.plans.routes import Leg, Routes, Stop, jobs_in, trip

# One for each trip, and then for each AGV's start. `work_s` and `floor_s` are for the route from its pickup
# on, `left` counts those trips, and `count` the ones up to here.
_LINK = record_type(
    floats="opens_s least_s end_s work_s floor_s", ints="from_site to_site before after agv count left"
)
_EMPTY_PRICE, _LONGEST_RUN = Resequencing.empty_price, 3
_WORK_PER_MOVE = 2


def suits_resequencing(problem: Problem) -> bool:
    stops, data = problem.data.stops, problem.data
    is_tied = len(data.groups) or (stops["station"] != NONE).any() or np.isfinite(stops["due_s"]).any()
    has_rules = problem.user_rules or problem.has_choices or problem.has_limited_vehicles
    has_size = problem.vehicles > 1 and problem.jobs in Resequencing.jobs
    return problem.instance.rules.objective == "makespan" and has_size and not (is_tied or has_rules)


def resequence(
    problem: Problem, routes: Routes, progress: Iterator[float], rng: np.random.Generator
) -> Routes:
    """Anneal for a burst at each share of the way that `progress` gives."""
    data, jobs, trips = problem.data, problem.jobs, problem.data.trips
    links = records(_LINK, jobs + problem.vehicles, before=NONE, after=NONE)
    links["to_site"], links["from_site"][:jobs] = (
        np.append(trips["to_site"], problem.start_site),
        trips["from_site"],
    )
    pickups = data.stops[trips["pickup"]]
    links["opens_s"][:jobs] = np.maximum(pickups["earliest_s"], pickups["lead_s"])
    links["least_s"][:jobs] = trips["least_s"]
    for agv, route in enumerate(routes):
        chain = [jobs + agv, *jobs_in(route)]
        links["after"][chain[:-1]] = chain[1:]
    drive_s = data.empty_s[np.ix_(links["to_site"], trips["from_site"])] + 1e-6 * rng.random(jobs)
    near = np.ascontiguousarray(drive_s.argsort(axis=1)[:, : Resequencing.neighbours])
    ends_s, (hot, cold) = np.zeros(problem.vehicles), Resequencing.temperature
    softness = min(Resequencing.softness, Resequencing.softness_per_job * jobs / problem.vehicles)
    for share in progress:
        temperature = problem.job_s * hot * (cold / hot) ** share
        limits = problem.most_jobs, Effort.burst // _WORK_PER_MOVE, int(rng.integers(2**31))
        _anneal(links, near, data.empty_s, ends_s, temperature, softness * temperature, *limits)
    following, found = links["after"].tolist(), list[list[Stop]]()
    for link in range(jobs, len(links)):
        found.append([])
        while (link := following[link]) != NONE:
            found[-1] += trip(link, Leg(), Leg())
    return found


@lean_kernel
def _anneal(
    links: Records,
    near: Ints,
    empty_s: Floats,
    ends_s: Floats,
    temperature: float,
    softness_s: float,
    most: int,
    moves: int,
    seed: int,
) -> None:
    """A move puts a run of trips behind a link that ends near its first, and what was there in its place."""
    np.random.seed(seed)
    jobs, level_s, weight = len(links) - len(ends_s), 0.0, 0.0
    for agv in range(len(ends_s)):
        ends_s[agv] = _update(links, empty_s, jobs + agv, agv)
        level_s = max(level_s, ends_s[agv])
    for end_s in ends_s:
        weight += np.exp((end_s - level_s) / softness_s) / len(ends_s)
    level_s += softness_s * np.log(weight)
    for _ in range(moves):
        here, draw = np.random.randint(len(links)), np.random.randint(1 << 30)
        first = near[here, int((draw & 1023) ** 2 * near.shape[1]) >> 20] if draw >> 10 & 15 else draw % jobs
        there, a, b = links[first].before, links[here].agv, links[first].agv
        if a == b:
            continue
        taken, given = 1 + (draw >> 14 & 31) % _LONGEST_RUN, (draw >> 19 & 31) % (_LONGEST_RUN + 1)
        if draw >> 24 & 3 == 0:
            taken = given = jobs
        mine = links[here].after
        left = 0 if mine == NONE else links[mine].left
        taken, given = min(taken, links[first].left), min(given, left)
        if (
            max(
                links[here].count + left + taken - given,
                links[there].count + links[first].left + given - taken,
            )
            > most
        ):
            continue
        my_last, my_rest = _run(links, mine, given, left)
        their_last, their_rest = _run(links, first, taken, links[first].left)
        a_s, a_empty_s = _joined(links, empty_s, here, first, their_last, my_rest)
        b_s, b_empty_s = _joined(links, empty_s, there, mine if given else NONE, my_last, their_rest)
        old_s = _drive_s(links, empty_s, here, mine) + _drive_s(links, empty_s, there, first)
        old_s += _drive_s(links, empty_s, my_last, my_rest) + _drive_s(links, empty_s, their_last, their_rest)
        change = _EMPTY_PRICE * (a_empty_s + b_empty_s - old_s)
        for end_s, sign in ((a_s, 1), (b_s, 1), (ends_s[a], -1), (ends_s[b], -1)):
            change += sign * _price(end_s - level_s, softness_s)
        if change < 20 * temperature and change < -temperature * np.log(1 - np.random.random()):
            links[here].after, links[there].after = first, mine if given else their_rest
            if their_last != NONE:
                links[their_last].after = my_rest
            if my_last != NONE:
                links[my_last].after = their_rest
            ends_s[a], ends_s[b] = _update(links, empty_s, jobs + a, a), _update(links, empty_s, jobs + b, b)


@inlined
def _price(late_s: float, softness_s: float) -> float:
    """A second of an AGV's end costs 1 at the fleet's level, nothing well before it, and ever more after."""
    return max(0.0, late_s + softness_s) ** 2 / (2 * softness_s)


@inlined
def _drive_s(links: Records, empty_s: Floats, a: int, b: int) -> float:
    return 0.0 if a == NONE or b == NONE else empty_s[links[a].to_site, links[b].from_site]


@inlined
def _run(links: Records, first: int, size: int, left: int) -> tuple[int, int]:
    """The last of so many trips, and the one after it. A run that takes all that is left needs neither."""
    if size == left and size > _LONGEST_RUN:
        return NONE, NONE
    last = NONE
    for _ in range(size):
        last, first = first, links[first].after
    return last, first


@inlined
def _joined(
    links: Records, empty_s: Floats, head: int, first: int, last: int, rest: int
) -> tuple[float, float]:
    """The end of the route through `head`, the run and the rest, and the empty drives that join these."""
    time_s, joins_s = links[head].end_s, 0.0
    if last == NONE:
        rest = first if first != NONE else rest
    else:
        joins_s = _drive_s(links, empty_s, head, first)
        while head != last:
            time_s = _done_s(links[first], time_s + _drive_s(links, empty_s, head, first))
            head, first = first, links[first].after
    if rest == NONE:
        return time_s, joins_s
    drive_s = _drive_s(links, empty_s, head, rest)
    return max(time_s + drive_s + links[rest].work_s, links[rest].floor_s), joins_s + drive_s


@inlined
def _done_s(link: Record, arrives_s: float) -> float:
    return max(arrives_s, link.opens_s) + link.least_s


@lean
def _update(links: Records, empty_s: Floats, start: int, agv: int) -> float:
    """Go along a route from its start and back, and return its end."""
    links[start].agv, link = agv, start
    while links[link].after != NONE:
        own, after = links[link], links[links[link].after]
        after.end_s = _done_s(after, own.end_s + empty_s[own.to_site, after.from_site])
        after.before, after.agv, after.count = link, agv, own.count + 1
        link = own.after
    end_s, work_s, floor_s = links[link].end_s, 0.0, 0.0
    for left in range(1, links[link].count + 1):
        own = links[link]
        work_s += own.least_s + _drive_s(links, empty_s, link, own.after)
        floor_s = max(floor_s, own.opens_s + work_s)
        own.work_s, own.floor_s, own.left, link = work_s, floor_s, left, own.before
    return end_s
