"""The best paths, waits and turns for job orders that are given."""

from collections.abc import Iterator

import numpy as np

from quayflow.heuristics.flow.improve.black_box import ask_and_polish, asking_work, judged
from quayflow.heuristics.flow.improve.polish import draw_settings, keeping_orders, polish
from quayflow.heuristics.flow.params import Routing
from quayflow.heuristics.flow.schedule.scoring import GREEDY
from quayflow.heuristics.flow.schedule.turns import Turns
from quayflow.heuristics.flow.schedule.workspace import Sequences, Workspace
from quayflow.heuristics.flow.state.records import NONE
from quayflow.heuristics.flow.state.solution import Snapshot
from quayflow.instances.network import Floats

_LOYALTIES = (1.0, 0.8, 0.5, 0.2)


def retime(space: Workspace, sequences: Sequences, iterations: int | None) -> Snapshot:
    """Never worse than the AGVs taking turns as they come free, which is all that 0 iterations do."""
    problem, best = space.problem, space.place(sequences)
    if iterations == 0:
        return best
    if problem.is_against_the_clock:
        best = min(best, *_by_urgency(space, sequences, best), key=lambda each: each.score)
    least = Routing.timed_iterations if problem.is_against_the_clock else Routing.least_iterations
    until = space.work + (iterations or least) * problem.iteration_work
    while space.work < until and not space.should_stop() and not _is_perfect(space, best):
        settings = keeping_orders(draw_settings(space, best.fault > 0))
        best, earlier = polish(space, best, settings, until // Routing.rounds), best
        if iterations is None and _has_gained(best, earlier):
            until = max(until, min(Routing.most_work, Routing.patience * space.work))
    if problem.user_rules.opaque:
        best = judged(space, best, opaque_only=True)
        if best.fault:
            enough = Routing.asks_per_job * problem.jobs * asking_work(space)
            work = until if iterations else min(Routing.most_work, enough)
            best = ask_and_polish(space, best, work, opaque_only=True, good_enough=np.inf, keeps_orders=True)
    return best


def _by_urgency(space: Workspace, sequences: Sequences, placed: Snapshot) -> Iterator[Snapshot]:
    """The AGVs take turns by how soon their trips must start, more or less strictly."""
    problem, latest_s = space.problem, _latest_starts_s(space, placed)
    for loyalty in _LOYALTIES:
        for time_price in 0.0, problem.large_mistake / problem.job_s:
            space.solution.trips["turn_s"][: problem.jobs] = latest_s
            yield space.place(sequences, GREEDY._replace(time_price=time_price), Turns(loyalty, 0.0, 0.0))


def _has_gained(new: Snapshot, old: Snapshot) -> bool:
    return new.fault < old.fault or new.value < old.value - Routing.least_gain * abs(old.value)


def _is_perfect(space: Workspace, snapshot: Snapshot) -> bool:
    """Whether nothing was in any AGV's way, and nothing is left to choose."""
    problem, visits = space.problem, snapshot.visits
    waits_s = visits["start_s"] - visits["ready_s"] - space.roads.paths.known["duration_s"][visits["path"]]
    minds_waits = problem.rules["idle_kw"] or problem.second_price
    is_hindered = snapshot.trips["waste"].max() > 1e-9 or (minds_waits and waits_s.max() > 1e-9)
    return not (snapshot.fault or is_hindered or problem.has_choices or problem.user_rules.rows.cost.any())


def _latest_starts_s(space: Workspace, placed: Snapshot) -> Floats:
    """How late each pickup could start, for the route and the queue behind it to end in time."""
    data, states = space.data, placed.trips[: space.problem.jobs]
    stops, trips = data.stops, data.trips
    latest_s = np.zeros(len(trips))
    group_s = np.full(len(data.groups), np.inf)
    route_s = np.full(space.problem.vehicles, states["total_makespan_s"].max())
    # The placement kept the routes and the queues, so its times put each trip behind those that it waits for.
    turn_s = np.maximum(
        states["turn_s"], np.where(stops["group"][trips["dropoff"]] != NONE, states["end_s"], 0)
    )
    for number in np.argsort(-turn_s, kind="stable").tolist():
        trip, state = trips[number], states[number]
        pickup, dropoff = stops[trip["pickup"]], stops[trip["dropoff"]]
        offsets = (pickup, 0.0), (dropoff, trip["least_s"] - dropoff["handling_s"])
        start_s = min(route_s[state["vehicle"]], dropoff["due_s"], dropoff["target_s"]) - trip["least_s"]
        for stop, offset_s in offsets:
            if stop["group"] != NONE and (after := data.groups["after"][stop["group"]]) != NONE:
                start_s = min(start_s, group_s[after] - stop["hold_s"] - offset_s)
        for stop, offset_s in offsets:
            if stop["group"] != NONE:
                group_s[stop["group"]] = min(group_s[stop["group"]], start_s + offset_s - stop["lead_s"])
        latest_s[number] = start_s
        route_s[state["vehicle"]] = start_s - data.empty_s[state["from_site"], trip["from_site"]]
    return latest_s
