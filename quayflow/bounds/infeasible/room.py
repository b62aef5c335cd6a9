"""Jobs that the AGVs have no room for: under the balance rule, in their hours, or among those allowed."""

from collections.abc import Iterator

import numpy as np

from quayflow.bounds.infeasible.reason import Reason, job_names, listed
from quayflow.bounds.outset import Flags, Indices, Outset
from quayflow.bounds.transport import bottleneck
from quayflow.instances.network import network_of

_LIFT = "Balance none (--balance none) lifts the cap."
_CANCELLED = "If a job was cancelled, plan again from before an AGV set off for it."


def room_forbids(outset: Outset) -> Iterator[Reason]:
    if outset.time_for.sum() < len(outset.jobs):
        yield out_of_hours(outset)
    if outset.room.sum() < len(outset.jobs):
        yield _in_the_way(outset)
    if "jobs[].vehicles" in outset.instance.operating_rules and len(outset.jobs):
        yield from too_few_agvs(outset, np.ones((outset.instance.fleet.size, 1), np.bool_), outset.room)
    if outset.owes_a_pickup.any():
        yield from _too_few_jobs(outset)


def out_of_hours(outset: Outset) -> Reason:
    if not outset.past:
        return Reason(
            "working hours", ("Every AGV has an until_s, and together they stop too early for the work.",)
        )
    jobs = f"{_count(len(outset.jobs), 'job')} left at {outset.instance.clock(outset.now_s)}"
    return Reason("working hours", (f"The AGVs stop too early for the {jobs}.", *_stopped(outset)))


def _in_the_way(outset: Outset) -> Reason:
    instance, room = outset.instance, outset.room
    most = instance.most_jobs_per_vehicle
    is_short = room < np.minimum(len(outset.jobs), most - outset.taken)
    left = f" left at {instance.clock(outset.now_s)}" if outset.past else ""
    note = (
        f"Even balance is now in the way: the AGVs that still work have too little room under the cap of "
        f"{_count(most, 'job')} each. They can take {room.sum()} of the {_count(len(outset.jobs), 'job')}"
        f"{left}, since the work of {_names(outset, is_short)} ends early. {_LIFT}"
    )
    return Reason("even balance", (note, *_stopped(outset)))


def _stopped(outset: Outset) -> list[str]:
    note = (
        f"AGVs may not wait, so {_names(outset, outset.has_stopped)} cannot set off again. Set rules.waiting."
    )
    return [note] * bool(outset.has_stopped.any())


def too_few_agvs(outset: Outset, reaches: Flags, room: Indices | None = None) -> Iterator[Reason]:
    """`reaches[AGV, job left]`. By default only the balance rule limits the room."""
    instance, ids, most = outset.instance, outset.instance.vehicle_ids, outset.instance.most_jobs_per_vehicle
    room = np.full(len(ids), most) if room is None else room
    groups, group_of, counts = np.unique(
        _may_take(outset) & reaches.T, axis=0, return_inverse=True, return_counts=True
    )
    # The last row takes up the room that no job needs.
    allowed = np.vstack([groups, np.ones(len(ids), np.bool_)])
    crowded = bottleneck(allowed, np.append(counts, room.sum() - len(outset.jobs)), room)[:-1]
    if len(jobs := outset.jobs[crowded[group_of.ravel()]]):
        agvs, names = np.asarray(groups[crowded].any(axis=0)), job_names(instance, jobs)
        note = f"Only {_names(outset, agvs)} can take {names}, but "
        if not agvs.any():
            note = f"No AGV that may take {names} can drive there from its start."
        elif (room[agvs] == most).all():
            note += f"no AGV may take more than {most} of the jobs."
        else:
            note += (
                f"there is room for {room[agvs].sum()} of them" if room[agvs].any() else "there is no room"
            )
            note += _why_no_room(outset, agvs)
        yield Reason("allowed AGVs", (note,))


def _too_few_jobs(outset: Outset) -> Iterator[Reason]:
    """An AGV that has set off must end with a drop-off, so each needs a job of its own."""
    instance, agvs, left = outset.instance, np.flatnonzero(outset.owes_a_pickup), outset.jobs
    reaches = np.isfinite(outset.approaches()[np.ix_(agvs, network_of(instance).pickup_site[left])])
    # The last column takes the AGVs too many, and the last row the jobs too many.
    allowed = np.pad(reaches & _may_take(outset).T[agvs], ((0, 1), (0, 1)))
    allowed[-1] = True
    supply, demand = (
        np.append(np.ones(len(agvs), np.intp), len(left)),
        np.append(np.ones(len(left), np.intp), len(agvs)),
    )
    if (crowded := bottleneck(allowed, supply, demand)[:-1]).any():
        owing, jobs = (
            np.isin(np.arange(len(outset.room)), agvs[crowded]),
            left[allowed[:-1][crowded, :-1].any(axis=0)],
        )
        note = (
            f"{_names(outset, owing)} set off before {instance.clock(outset.now_s)}, and an AGV's work must "
            f"end with a drop-off. That needs {_count(owing.sum(), 'more job')}, but "
            f"{'they' if owing.sum() > 1 else 'it'} can take "
            f"{f'only {job_names(instance, jobs)}' if len(jobs) else 'none'}"
        )
        is_full = owing & (outset.room == 0) & bool(len(left))
        note += _why_no_room(outset, is_full) if is_full.any() else f". {_CANCELLED}"
        yield Reason("jobs owed", (note,))


def _why_no_room(outset: Outset, agvs: Flags) -> str:
    if (outset.room < outset.time_for)[agvs].any():
        cap = _count(outset.instance.most_jobs_per_vehicle, "job")
        return f" under the cap of {cap} each. Even balance is now in the way. {_LIFT}"
    return f" before the work of {_names(outset, agvs)} ends."


def _may_take(outset: Outset) -> Flags:
    """`[job left, AGV]`"""
    ids, named = outset.instance.vehicle_ids, [outset.instance.jobs[job].vehicles for job in outset.jobs]
    may_take = {group: np.isin(ids, group or ids) for group in set(named)}
    return np.array([may_take[group] for group in named], np.bool_).reshape(len(named), len(ids))


def _names(outset: Outset, agvs: Flags) -> str:
    return listed(outset.instance.vehicle_ids[agv] for agv in np.flatnonzero(agvs))


def _count(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"
