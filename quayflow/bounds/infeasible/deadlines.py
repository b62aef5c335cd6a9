"""Work that cannot be done in time.

A proof needs more than `margin_s` to spare, so that it holds for any plan that the checker would pass.
"""

import math
from collections.abc import Iterator

import numpy as np

from quayflow.bounds.charging import Charging
from quayflow.bounds.earliest import Earliest
from quayflow.bounds.empty_moves import fewest_working
from quayflow.bounds.infeasible.reason import Reason, first_few, job_names
from quayflow.bounds.infeasible.room import out_of_hours
from quayflow.bounds.makespan import makespan_bound
from quayflow.bounds.workload import Load, fleet_load, station_loads
from quayflow.errors import MOST_LISTED
from quayflow.rounding import seconds


def time_forbids(earliest: Earliest, charging: Charging) -> Iterator[Reason]:
    """The plainest reason comes first."""
    instance, margin_s = earliest.instance, earliest.margin_s
    rules, finish_by_s, at = instance.operating_rules, instance.rules.finish_by_s, instance.clock
    outset = earliest.outset
    if len(stranded := np.flatnonzero(np.isinf(earliest.pickup_s))):
        note = f"No AGV that can still take a job can drive to the pickup of {job_names(instance, stranded)}."
        yield Reason("one-way lanes", (note,))
    if finish_by_s is not None or "fleet.until_s" in rules:
        end_s, proof = makespan_bound(earliest, charging)
        if end_s == math.inf:
            yield out_of_hours(outset)
        if finish_by_s is not None and end_s > finish_by_s + margin_s:
            note = f"The work must finish by {at(finish_by_s, end_s)}, but the {proof} takes until "
            note += f"{at(end_s, finish_by_s)}."
            yield Reason("makespan bound", (note,))
    if has_dues := "jobs[].due_s" in rules:
        yield from _late_jobs(earliest)
    needed, may_be_first = fewest_working(instance), np.count_nonzero(~earliest.is_timed)
    if not (instance.first_pickup_is_timed or outset.past) and may_be_first < needed:
        note = (
            f"AGVs may not wait, so at least {needed} must pick up at time 0, but releases and queues "
            f"allow that for {f'only {may_be_first}' if may_be_first else 'none'} of the jobs. "
            "Set rules.waiting."
        )
        yield Reason("first pickups", (note,))
    if has_dues:
        yield from _overloads(earliest, charging)


def _late_jobs(earliest: Earliest) -> Iterator[Reason]:
    due_s, at = earliest.due_s, earliest.instance.clock
    window = (
        f"what is left of its window at {at(earliest.outset.now_s)}" if earliest.outset.past else "its window"
    )
    for proof, done_s, cause in (
        ("time windows", earliest.unqueued_done_s, f"{window} is too short"),
        ("work queues", earliest.done_s, "the jobs ahead of it in its crane's queue hold it up"),
    ):
        notes = [
            f"Job {earliest.instance.jobs[job].id} is due at {at(due_s[job], done_s[job])}, but cannot "
            f"end before {at(done_s[job], due_s[job])}: {cause}"
            f"{_closure(earliest, int(job), done_s[job])}."
            for job in np.flatnonzero(done_s > due_s + earliest.margin_s)
        ]
        if notes:
            yield first_few(proof, notes)


def _closure(earliest: Earliest, job: int, done_s: float) -> str:
    """The closure that may have held the job up last, in words."""
    at, from_s = earliest.instance.clock, max(earliest.outset.now_s, earliest.handlings[job].release_s)
    stations = [earliest.handlings[k].station for k in (job, job + earliest.jobs) if earliest.is_open[k]]
    closures = [(b, each.id) for each in stations for _, b in each.closed or () if from_s < b <= done_s]
    return f", and {max(closures)[1]} is closed until {at(max(closures)[0])}" if closures else ""


def _overloads(earliest: Earliest, charging: Charging) -> Iterator[Reason]:
    due_s, margin_s, at = earliest.due_s, earliest.margin_s, earliest.instance.clock
    overloaded = {}
    for station, load in station_loads(earliest, -due_s):
        if load.end_s > margin_s:
            held_s = [h.lead_s + h.hold_s for h in earliest.handlings if h.station is station]
            pace = f"{'about ' * (min(held_s) < max(held_s))}{seconds(float(np.mean(held_s)))} a handling"
            overloaded[station.id] = (
                f"{station.id} has too much work, at {pace} and {station.capacity} at a time: "
                f"{_overrun(earliest, load)}"
            )
    if overloaded:
        yield Reason("station's workload", tuple(overloaded.values())[:MOST_LISTED])
    if (load := fleet_load(earliest, -due_s)).end_s > margin_s:
        agvs = np.count_nonzero(earliest.outset.room)
        note = f"A fleet of {agvs} has too much work: {_overrun(earliest, load)}"
        yield Reason("fleet's workload", (note,))
    if np.isfinite(last_due_s := due_s.max()):
        end_s, proof = makespan_bound(earliest, charging)
        if end_s > (due_s + earliest.after_s).max() + margin_s:
            note = f"Every job is due by {at(last_due_s, end_s)}, but the {proof} takes until "
            note += f"{at(end_s, last_due_s)}."
            yield Reason("makespan bound", (note,))


def _overrun(earliest: Earliest, load: Load) -> str:
    names, due_s = job_names(earliest.instance, np.unique(load.jobs)), earliest.due_s[load.jobs].max()
    at = earliest.instance.clock
    return (
        f"{names} cannot begin before {at(load.from_s)} and are due by {at(due_s)}, "
        f"so one is at least {seconds(load.end_s, 0.0)} late."
    )
