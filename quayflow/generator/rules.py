"""Operating rules for a generated instance. What the layout already says is kept."""

import math
import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated, TypeVar

from pydantic import Field

from quayflow.errors import InputError, suggestion
from quayflow.instances.instance import Instance, Job
from quayflow.instances.layout import Layout, Station, Zone
from quayflow.instances.record import NonNegative, record

T = TypeVar("T")

RULES = ("starts", "waiting", "cycles", "releases", "dues", "queues", "junctions", "zones")
CYCLE_S = {"quay": 90.0, "yard": 30.0}
IDLE_KW = 0.2
HEADWAY_S = 2.0
MOST_ZONES = 3
SLACK = 0.5
# Slack is a share of the time so far plus this, so that the first jobs have room too.
_HEAD_START_S = 900


@record()
class Operations:
    """The rules that are asked for. A cycle time switches `cycles` on."""

    rules: tuple[str, ...]
    quay_cycle_s: NonNegative | None
    yard_cycle_s: NonNegative | None
    slack: Annotated[NonNegative, Field(le=100)] | None

    def __post_init__(self) -> None:
        if self.slack is not None and not {"releases", "dues"} & set(self.rules):
            raise InputError("slack widens time windows, so it needs the rule releases or dues")

    @property
    def cycles_s(self) -> dict[str, float]:
        given = {"quay": self.quay_cycle_s, "yard": self.yard_cycle_s}
        return {kind: cycle_s for kind, cycle_s in given.items() if cycle_s is not None}


def rule_names(rules: str | Iterable[str]) -> tuple[str, ...]:
    """The rules from a list, or from text such as "waiting,dues" or "all"."""
    listed = rules if isinstance(rules, Iterable) and not isinstance(rules, str) else [rules]
    names = [name.strip() for each in listed for name in str(each).split(",") if name.strip()]
    for name in names:
        if name not in (*RULES, "all"):
            raise InputError(
                f"unknown rule {name!r}{suggestion(name, RULES)} (the rules are {', '.join(RULES)}, or all)"
            )
    return RULES if "all" in names else tuple(names)


def pick(choices: Sequence[T], rng: random.Random) -> T:
    # Python promises the same stream from `random()` in every version, and from nothing else.
    return choices[int(rng.random() * len(choices))]


def with_operations(plain: Instance, operations: Operations, rng: random.Random) -> Instance:
    wanted, layout, fleet = set(operations.rules), plain.layout, plain.fleet
    if not wanted and not operations.cycles_s:
        return plain
    if "cycles" in wanted or operations.cycles_s:
        stations = tuple(_with_cycle(station, operations.cycles_s) for station in layout.stations)
        layout = replace(layout, stations=stations)
    if "junctions" in wanted:
        layout = _with_junctions(layout)
    if "zones" in wanted and not layout.zones:
        layout = replace(layout, zones=_single_tracks(layout))
    if "waiting" in wanted:
        fleet = replace(fleet, idle_kw=IDLE_KW)
    if "starts" in wanted:
        pickups = {job.pickup for job in plain.jobs}
        places = [station.node for station in layout.stations if station.id in pickups or not pickups]
        fleet = replace(fleet, starts=tuple(pick(places, rng) for _ in range(fleet.size)))
    instance = replace(
        plain, layout=layout, fleet=fleet, rules=replace(plain.rules, waiting="waiting" in wanted)
    )

    jobs, order = list(instance.jobs), list(range(len(instance.jobs)))
    if jobs and wanted & {"releases", "dues"}:
        from quayflow.generator.trial_run import trial_run

        slack, times = SLACK if operations.slack is None else operations.slack, trial_run(instance)
        order = list(times)
        for job, (pickup_s, done_s) in times.items():
            jobs[job] = replace(
                jobs[job],
                release_s=math.floor(pickup_s * max(0.0, 1 - slack)) if "releases" in wanted else None,
                due_s=math.ceil(done_s + slack * (done_s + _HEAD_START_S)) if "dues" in wanted else None,
            )
    if "queues" in wanted:
        _number_queues(instance, jobs, order)
    return replace(instance, jobs=tuple(jobs))


def _with_cycle(station: Station, given_s: dict[str, float]) -> Station:
    usual_s = CYCLE_S.get(station.kind) if station.cycle_s is None else station.cycle_s
    return replace(station, capacity=station.capacity or 1, cycle_s=given_s.get(station.kind, usual_s))


def _with_junctions(layout: Layout) -> Layout:
    """A headway wherever lanes merge, or at the stations if none do."""
    arrivals = Counter(lane.to_node for lane in layout.lanes)
    merges = {node for node, lanes in arrivals.items() if lanes > 1}
    junctions = merges or {station.node for station in layout.stations}
    nodes = tuple(
        replace(node, headway_s=HEADWAY_S) if node.id in junctions and node.headway_s is None else node
        for node in layout.nodes
    )
    return replace(layout, nodes=nodes)


def _single_tracks(layout: Layout) -> tuple[Zone, ...]:
    """Some two-way roads, evenly spread, that take one AGV at a time; or some lanes, if all are one-way."""
    lanes = layout.lane_by_ends
    roads: list[tuple[tuple[str, str], ...]] = [
        ((a, b), (b, a)) for a, b in lanes if a < b and (b, a) in lanes
    ]
    roads = roads or [(ends,) for ends in lanes]
    count = min(MOST_ZONES, math.ceil(len(roads) / 3))
    return tuple(Zone(f"Z{k + 1}", roads[(2 * k + 1) * len(roads) // (2 * count)]) for k in range(count))


def _number_queues(instance: Instance, jobs: list[Job], order: list[int]) -> None:
    last_number: Counter[str] = Counter()
    for index in order:
        job = jobs[index]
        if cranes := [end for end in (job.pickup, job.dropoff) if instance.station(end).kind == "quay"]:
            number = 1 + max(last_number[crane] for crane in cranes)
            jobs[index] = replace(job, sequence=number)
            for crane in cranes:
                last_number[crane] = number
