"""Simple proofs that no plan exists, each with notes that say why.

A proof needs more than `margin_s` to spare, so that it holds for any plan that the checker would pass.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from quayflow.bounds.earliest import Earliest, Indices
from quayflow.bounds.makespan import makespan_bound
from quayflow.bounds.workload import Load, fleet_load, station_loads
from quayflow.errors import MOST_LISTED
from quayflow.instances.network import Floats


class Reason(NamedTuple):
    proof: str
    notes: tuple[str, ...]


def why_impossible(earliest: Earliest, empty_s: float) -> Reason | None:
    """The plainest reason, if one is found. None does not mean that a plan exists."""
    return next(_reasons(earliest, empty_s), None)


def _reasons(earliest: Earliest, empty_s: float) -> Iterator[Reason]:
    instance, margin_s = earliest.instance, earliest.margin_s
    if len(stranded := np.flatnonzero(np.isinf(earliest.pickup_s))):
        note = f"No AGV can drive from its start to the pickup of {_names(earliest, stranded)}."
        yield Reason("one-way lanes", (note,))
    has_dues = "jobs[].due_s" in instance.operating_rules
    due_s = np.array([np.inf if job.due_s is None else job.due_s for job in instance.jobs if has_dues])
    if has_dues:
        yield from _late_jobs(earliest, due_s)
    needed = -(-earliest.jobs // instance.most_jobs_per_vehicle)
    may_be_first = np.count_nonzero(~earliest.is_timed)
    if not instance.first_pickup_is_timed and may_be_first < needed:
        note = (
            f"AGVs may not wait, so at least {needed} must pick up at time 0, but releases and queues "
            f"allow that for only {may_be_first} of the jobs. Set rules.waiting."
        )
        yield Reason("first pickups", (note,))
    if not has_dues:
        return
    overloaded = {
        station.id: f"{station.id} has too much work, at {station.hold_s:.10g} s a handling and "
        f"{station.capacity} at a time: {_overrun(earliest, load, due_s)}"
        for station, load in station_loads(earliest, -due_s)
        if load.end_s > margin_s
    }
    if overloaded:
        yield Reason("station's workload", tuple(overloaded.values())[:MOST_LISTED])
    if (load := fleet_load(earliest, -due_s)).end_s > margin_s:
        note = f"A fleet of {instance.fleet.size} has too much work: {_overrun(earliest, load, due_s)}"
        yield Reason("fleet's workload", (note,))
    if np.isfinite(last_due_s := due_s.max()):
        end_s, proof = makespan_bound(earliest, empty_s)
        if end_s > last_due_s + margin_s:
            note = f"Every job is due by {last_due_s:.10g} s, but the {proof} takes until {end_s:.10g} s."
            yield Reason("makespan bound", (note,))


def _late_jobs(earliest: Earliest, due_s: Floats) -> Iterator[Reason]:
    for proof, done_s, cause in (
        ("time windows", earliest.unqueued_done_s, "its window is too short"),
        ("work queues", earliest.done_s, "the jobs ahead of it in its crane's queue hold it up"),
    ):
        late = np.flatnonzero(done_s > due_s + earliest.margin_s)
        notes = [
            f"Job {earliest.instance.jobs[job].id} is due at {due_s[job]:.10g} s, but cannot end before "
            f"{done_s[job]:.10g} s: {cause}."
            for job in late[:MOST_LISTED]
        ]
        if len(late) > MOST_LISTED:
            notes.append(f"The same goes for {len(late) - MOST_LISTED} more.")
        if notes:
            yield Reason(proof, tuple(notes))


def _overrun(earliest: Earliest, load: Load, due_s: Floats) -> str:
    return (
        f"{_names(earliest, np.unique(load.jobs))} cannot begin before {load.from_s:.10g} s and are due by "
        f"{due_s[load.jobs].max():.10g} s, so one is at least {load.end_s:.6g} s late."
    )


def _names(earliest: Earliest, jobs: Indices) -> str:
    names = ", ".join(earliest.instance.jobs[job].id for job in jobs[:MOST_LISTED])
    return names + (f" and {len(jobs) - MOST_LISTED} more" if len(jobs) > MOST_LISTED else "")
