"""Operating rules for a generated instance.

First come those that say how things work. A trial run honours them, and the rules that say when and by whom
are then drawn round that run. So where AGVs may wait, a plan exists. Its AGVs take up no room, so
solid ones must make do with the slack.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from quayflow.generator import terminal
from quayflow.generator.parking import parking_places
from quayflow.generator.request import Operations, between, pick, shuffled
from quayflow.instances.fleet import Fleet, Mode
from quayflow.instances.instance import Instance, Job, Prices
from quayflow.instances.layout import Layout

if TYPE_CHECKING:
    from quayflow.generator.trial_run import Trial

Streams = Callable[[str], random.Random]

IDLE_KW = 0.2
LOADED_SPEED_MPS = 4.0
SLOW_MODE = Mode("slow", speed_mps=4.0, loaded_speed_mps=4.0, empty_kw=0.5, loaded_kw=1.4)
SLOW_LOADED_MODE = replace(SLOW_MODE, loaded_speed_mps=3.2)
PRICES = Prices(energy_kwh=1, makespan_s=0.0005, lateness_s=0.0002)
MOST_EXTRA_KWH = 0.005
SLACK = 0.5
# One job in so many is kept to some AGVs, and one AGV in so many ends early.
RESTRICTED_JOBS, EARLY_AGVS = 5, 4
# Slack is a share of the time so far plus this, so that the first jobs have room too.
_HEAD_START_S = 900


def with_operations(plain: Instance, operations: Operations, rng: random.Random, seed: int) -> Instance:
    """`rng` has drawn the jobs, and goes on to the starts."""
    if not operations.rules and not operations.cycles_s:
        return plain
    from quayflow.generator.batteries import with_batteries
    from quayflow.generator.trial_run import trial_run

    def streams(rule: str) -> random.Random:
        """A rule draws the same numbers, whichever others are asked for."""
        return random.Random(f"{rule} {seed}")

    wants, layout = operations.wants, _layout(plain.layout, operations, streams)
    instance = replace(
        plain,
        layout=layout,
        fleet=_fleet(plain, operations, rng),
        jobs=_worked_jobs(plain.jobs, layout, operations, streams),
        rules=replace(plain.rules, waiting=wants("waiting")),
    )
    if wants("closures"):
        work_s = trial_run(instance).makespan_s
        instance = replace(instance, layout=terminal.with_closures(instance, work_s, streams("closures")))
    if wants("swaps", "chargers"):
        instance = with_batteries(instance, operations, streams("batteries"))
    order: Iterable[int] = range(len(instance.jobs))
    # A trial run takes the cranes' jobs in an order of its own, which their queues must then have.
    if instance.jobs and wants(
        "releases", "dues", "vehicles", "until", "targets", "finish", "swaps", "chargers"
    ):
        trial = trial_run(instance)
        order = trial.visits
        instance = _with_vehicles(
            _with_times(instance, trial, operations, streams), trial, operations, streams
        )
    if wants("solid"):
        instance = replace(instance, rules=replace(instance.rules, solid=True))
    return _with_queues(instance, order) if wants("queues") else instance


def _layout(layout: Layout, operations: Operations, streams: Streams) -> Layout:
    if operations.wants("cycles") or operations.cycles_s:
        layout = terminal.with_cycles(layout, operations.cycles_s)
    if operations.wants("junctions"):
        layout = terminal.with_junctions(layout)
    if operations.wants("zones"):
        layout = terminal.with_single_tracks(layout)
    return terminal.with_reserved_lanes(layout, streams("only")) if operations.wants("only") else layout


def _fleet(plain: Instance, operations: Operations, rng: random.Random) -> Fleet:
    fleet, wants = plain.fleet, operations.wants
    if wants("waiting"):
        fleet = replace(fleet, idle_kw=IDLE_KW)
    if wants("solid"):
        fleet = replace(fleet, starts=parking_places(plain.layout, fleet.size))
    elif wants("starts"):
        pickups = {job.pickup for job in plain.jobs}
        places = [station.node for station in plain.layout.stations if station.id in pickups or not pickups]
        fleet = replace(fleet, starts=tuple(pick(places, rng) for _ in range(fleet.size)))
    if wants("speeds"):
        fleet = replace(fleet, loaded_speed_mps=LOADED_SPEED_MPS)
    if wants("modes"):
        fleet = replace(fleet, modes=(SLOW_LOADED_MODE if wants("speeds") else SLOW_MODE,))
    return fleet


def _worked_jobs(
    jobs: tuple[Job, ...], layout: Layout, operations: Operations, streams: Streams
) -> tuple[Job, ...]:
    """Each container's own times, which average the station's, and its own energy."""
    stations = layout.station_by_id

    def handlings(job: Job, rng: random.Random) -> Job:
        pickup_s, dropoff_s = (
            stations[s].handling_s * between(0.5, 1.5, rng) for s in (job.pickup, job.dropoff)
        )
        return replace(job, pickup_handling_s=round(pickup_s), dropoff_handling_s=round(dropoff_s))

    def cranes(job: Job, rng: random.Random) -> Job:
        crane = next((stations[s] for s in (job.pickup, job.dropoff) if stations[s].kind == "quay"), None)
        share = between(0.7, 1.3, rng)
        return replace(job, crane_s=round((crane.hold_s - crane.handling_s) * share)) if crane else job

    def weights(job: Job, rng: random.Random) -> Job:
        return replace(job, extra_kwh=round(between(0, MOST_EXTRA_KWH, rng), 5))

    for rule, change in ("handlings", handlings), ("cranes", cranes), ("weights", weights):
        if operations.wants(rule):
            rng = streams(rule)
            jobs = tuple(change(job, rng) for job in jobs)
    return jobs


def _with_times(instance: Instance, trial: "Trial", operations: Operations, streams: Streams) -> Instance:
    wants, slack = operations.wants, SLACK if operations.slack is None else operations.slack
    jobs, rng = list(instance.jobs), streams("targets")

    def loosened(end_s: float) -> int:
        return math.ceil(end_s + slack * (end_s + _HEAD_START_S))

    for job, visit in trial.visits.items():
        jobs[job] = replace(
            jobs[job],
            release_s=math.floor(visit.pickup_s * max(0.0, 1 - slack)) if wants("releases") else None,
            due_s=loosened(visit.done_s) if wants("dues") else None,
            target_s=math.ceil(visit.done_s * between(0.7, 1.1, rng)) if wants("targets") else None,
        )
    rules = replace(instance.rules, finish_by_s=loosened(trial.makespan_s) if wants("finish") else None)
    return replace(instance, jobs=tuple(jobs), rules=rules)


def _with_vehicles(instance: Instance, trial: "Trial", operations: Operations, streams: Streams) -> Instance:
    jobs, fleet = list(instance.jobs), instance.fleet
    if operations.wants("vehicles"):
        rng = streams("vehicles")
        for job in shuffled(range(len(jobs)), rng)[: math.ceil(len(jobs) / RESTRICTED_JOBS)]:
            allowed = {trial.visits[job].agv, *shuffled(range(fleet.size), rng)[: fleet.size // 3]}
            jobs[job] = replace(jobs[job], vehicles=tuple(instance.vehicle_ids[k] for k in sorted(allowed)))
    if operations.wants("until"):
        last_s = {visit.agv: math.ceil(visit.pickup_s) for visit in trial.visits.values()}
        early = sorted(last_s, key=last_s.__getitem__)[: math.ceil(fleet.size / EARLY_AGVS)]
        fleet = replace(fleet, until_s=tuple(last_s[k] if k in early else None for k in range(fleet.size)))
    return replace(instance, jobs=tuple(jobs), fleet=fleet)


def _with_queues(instance: Instance, order: Iterable[int]) -> Instance:
    jobs = list(instance.jobs)
    last_number: Counter[str] = Counter()
    for index in order:
        job = jobs[index]
        if cranes := [end for end in (job.pickup, job.dropoff) if instance.station(end).kind == "quay"]:
            number = 1 + max(last_number[crane] for crane in cranes)
            jobs[index] = replace(job, sequence=number)
            for crane in cranes:
                last_number[crane] = number
    return replace(instance, jobs=tuple(jobs))
