"""For each operating rule, a tiny instance in which it changes the optimum, worked out by hand.

All are on `small`, where a ring lane takes 3 s, and a cross lane or an end of the ring 20 s:

         QC1     QC2     QC3
     1 →  2 →  3 →  4 →  5 →  6 →  7        a crane handles in 10 s
     ↑         ⇅         ⇅         ↓        a cross lane holds two AGVs each way
    14 ← 13 ← 12 ← 11 ← 10 ←  9 ←  8        a block handles in 5 s
         Y1        Y2        Y3

QC1 → Y1 takes 26 s by lane 3→12, 38 s by 5→10 and 50 s round the end. Energy is in kW·s here: 2 for a loaded
second and 0.7 for an empty one.
"""

import random
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import quayflow as qf
from quayflow.instances.builtin import builtin_layout
from tests.support import jobs, random_instance

SMALL = builtin_layout("small")


class RuleCase(NamedTuple):
    without: qf.Instance
    without_kws: float
    ruled: qf.Instance
    ruled_kws: float
    ruled_makespan_s: float | None = None


def small(agvs, *moves):
    return qf.Instance(SMALL, qf.Fleet(agvs), jobs(*moves))


def changed(items, name, **fields):
    return [replace(item, **fields) if item.id == name else item for item in items]


def with_job(instance, name, **fields):
    return replace(instance, jobs=changed(instance.jobs, name, **fields))


def with_fleet(instance, **fields):
    return replace(instance, fleet=replace(instance.fleet, **fields))


def with_rules(instance, **fields):
    return replace(instance, rules=replace(instance.rules, **fields))


def with_layout(instance, **fields):
    return replace(instance, layout=replace(instance.layout, **fields))


def with_station(instance, name, **fields):
    return with_layout(instance, stations=changed(instance.layout.stations, name, **fields))


ONE = small(1, "QC1 Y1")
TWO_ABREAST = small(2, "QC1 Y1", "QC1 Y1")
THREE_ABREAST = small(3, "QC1 Y1", "QC1 Y1", "QC1 Y1")
WAITING = with_rules(THREE_ABREAST, waiting=True)
ONE_AT_A_TIME = with_station(TWO_ABREAST, "Y1", capacity=1)
# In this order the two take 26 + 32 s loaded. The other way round adds 58 s empty, from QC2 back to QC1.
CHAIN = small(1, "QC1 Y1", "Y1 QC2")
# C2 and then C1 take 32 + 26 s loaded. The other way round adds 58 s empty, from Y1 back to Y2.
AT_ONE_CRANE = small(1, "QC1 Y1", "Y2 QC1")
# Both cross between 3 and 12 from 3 s to 23 s, in opposite directions.
HEAD_ON = small(2, "QC1 Y1", "Y2 QC2")
# The loaded drives take 38, 38 and 26 s. C1 and then C2 need no empty drive, and end at 96 s.
THERE_AND_BACK = small(2, "QC1 Y3", "Y3 QC1", "QC2 Y2")

RULE_CASES = {
    # The AGV first drives 26 s empty, from Y1 to QC1.
    "starts": RuleCase(ONE, 2 * 26, with_fleet(ONE, starts=["13"]), 2 * 26 + 0.7 * 26),
    # The third AGV waits 20 s for the lane, in place of a detour.
    "waiting": RuleCase(THREE_ABREAST, 2 * (26 + 26 + 38), WAITING, 2 * 3 * 26),
    # That wait now costs 20, which is still less than the detour's 24.
    "idle_kw": RuleCase(WAITING, 2 * 3 * 26, with_fleet(WAITING, idle_kw=1), 2 * 3 * 26 + 20),
    # Both would reach Y1 at 26 s, so one comes by the next cross lane.
    "capacity": RuleCase(TWO_ABREAST, 2 * 52, ONE_AT_A_TIME, 2 * (26 + 38)),
    # Y1 is held until 41 s, so 38 s is too early too.
    "cycle_s": RuleCase(ONE_AT_A_TIME, 2 * 64, with_station(ONE_AT_A_TIME, "Y1", cycle_s=15), 2 * (26 + 50)),
    # C1 cannot come first. After C2 it is picked up at 32 + 10 + 58 = 100 s.
    "release_s": RuleCase(CHAIN, 2 * 58, with_job(CHAIN, "C1", release_s=60), 2 * 58 + 0.7 * 58),
    # C2 ends at 42 s if it comes first, and at 78 s if not.
    "due_s": RuleCase(CHAIN, 2 * 58, with_job(CHAIN, "C2", due_s=45), 2 * 58 + 0.7 * 58),
    "sequence": RuleCase(
        AT_ONE_CRANE,
        2 * 58,
        with_job(with_job(AT_ONE_CRANE, "C1", sequence=1), "C2", sequence=2),
        2 * 58 + 0.7 * 58,
    ),
    # Both would reach node 12 at 23 s. By the next cross lane, one reaches it at 35 s.
    "headway_s": RuleCase(
        TWO_ABREAST,
        2 * 52,
        with_layout(TWO_ABREAST, nodes=changed(SMALL.nodes, "12", headway_s=5)),
        2 * (26 + 38),
    ),
    # Either one goes round in 38 s.
    "zones": RuleCase(
        HEAD_ON,
        2 * 52,
        with_layout(HEAD_ON, zones=[qf.Zone("road", [("3", "12"), ("12", "3")])]),
        2 * (26 + 38),
    ),
    # C2, 6 s empty and then C3 end at 38 + 10 + 6 + 10 + 26 + 5 = 95 s. Every other pair takes longer.
    "objective": RuleCase(
        THERE_AND_BACK, 2 * 102, with_rules(THERE_AND_BACK, objective="makespan"), 2 * 102 + 0.7 * 6, 95
    ),
}

RULES = ("starts", "waiting", "stations", "release", "due", "sequence", "headway", "zones", "makespan")


def with_random_rules(instance, rng, rules):
    """The instance with each of these rules set at random. It may have no plan."""
    layout, count = instance.layout, len(instance.jobs)
    if "starts" in rules:
        instance = with_fleet(instance, starts=[rng.choice(layout.nodes).id for _ in instance.vehicle_ids])
    if "waiting" in rules:
        instance = with_fleet(with_rules(instance, waiting=True), idle_kw=rng.choice([0, 0.3, 1.5]))
    if "makespan" in rules:
        instance = with_rules(instance, objective="makespan")
    for station in layout.stations if "stations" in rules else ():
        instance = with_station(
            instance, station.id, capacity=rng.choice([1, 1, 2]), cycle_s=rng.uniform(0, 30)
        )
    for number, job in enumerate(instance.jobs):
        if "release" in rules and number % 3 == 1:
            instance = with_job(instance, job.id, release_s=rng.uniform(5, 60))
        if "due" in rules and number % 3 == 0:
            instance = with_job(instance, job.id, due_s=rng.uniform(100, 100 + 40 * count))
        if "sequence" in rules and rng.random() < 0.7:
            instance = with_job(instance, job.id, sequence=rng.randrange(count))
    for node in rng.sample(layout.nodes, 2) if "headway" in rules else ():
        instance = with_layout(
            instance, nodes=changed(instance.layout.nodes, node.id, headway_s=rng.uniform(1, 9))
        )
    if "zones" in rules:
        lanes = rng.sample(list(layout.lane_by_ends), 3)
        instance = with_layout(instance, zones=[qf.Zone("zone", lanes, rng.choice([1, 1, 2]))])
    return instance


# Speeds, crane work, batteries and costs. They are apart from RULES, so that its mixes stay as they are.
FIELDS = (
    *("loaded_speed", "modes", "until", "only", "closed_lanes", "closed_stations", "handling", "crane"),
    *("extra", "vehicles", "finish_by", "cost", "swap", "plug"),
)


def with_random_fields(instance, rng, fields):
    """The instance with each of these fields set at random. It may have no plan."""
    count, agvs = len(instance.jobs), instance.vehicle_ids

    def period():
        from_s = rng.uniform(0, 80)
        return [(from_s, from_s + rng.uniform(5, 40))]

    def change_lanes(lanes, **makers):
        new = {lane: replace(lane, **{name: make() for name, make in makers.items()}) for lane in lanes}
        return with_layout(instance, lanes=[new.get(lane, lane) for lane in instance.layout.lanes])

    if "loaded_speed" in fields:
        instance = with_fleet(instance, loaded_speed_mps=rng.uniform(2.5, 4.5))
        instance = change_lanes(rng.sample(instance.layout.lanes, 2), max_speed_mps=lambda: rng.uniform(2, 5))
    if "modes" in fields:
        pace = rng.choice([0.7, 1.4])
        mode = {"id": "other", "speed_mps": 5 * pace, "empty_kw": 0.7 * pace**2, "loaded_kw": 2 * pace**1.5}
        instance = with_fleet(instance, modes=[mode])
    if "until" in fields:
        instance = with_fleet(instance, until_s=[rng.uniform(0, 90), *[None] * (len(agvs) - 1)])
    if "only" in fields:
        # A ring that comes first in the list stays open to all.
        chords = instance.layout.lanes[len(instance.layout.nodes) :]
        instance = change_lanes(chords, only=lambda: rng.choice(["loaded", "empty"]))
    if "closed_lanes" in fields:
        instance = change_lanes(rng.sample(instance.layout.lanes, 2), closed=period)
    for kind, figure in ("swap", {"swap_s": rng.uniform(5, 40)}), ("plug", {"charge_kw": rng.uniform(2, 8)}):
        if kind in fields:
            node = rng.choice(instance.layout.nodes).id
            charger = qf.Station(kind, node, "charger", capacity=rng.choice([1, 1, None]), **figure)
            full_kwh = rng.uniform(150, 260) / 3600
            levels = [rng.uniform(0.5, 1) * full_kwh for _ in agvs]
            instance = with_layout(instance, stations=[*instance.layout.stations, charger])
            instance = with_fleet(instance, battery_kwh=full_kwh, start_kwh=levels, reserve_kwh=full_kwh / 20)
    for station in rng.sample(instance.layout.stations, 2) if "closed_stations" in fields else ():
        instance = with_station(instance, station.id, closed=period())
    if "finish_by" in fields:
        instance = with_rules(instance, finish_by_s=rng.uniform(60, 100) * count)
    if "cost" in fields:
        per_kwh, per_s = rng.choice([(3600, 0), (0, 1), (3600, 1)])
        prices = {"energy_kwh": per_kwh, "makespan_s": per_s, "lateness_s": 0.5}
        instance = with_rules(instance, objective="cost", prices=prices)
    of_jobs = {
        "handling": lambda: {
            "pickup_handling_s": rng.uniform(0, 20),
            "dropoff_handling_s": rng.choice([0, 15]),
        },
        "crane": lambda: {"crane_s": rng.uniform(5, 40)},
        "extra": lambda: {"extra_kwh": rng.uniform(0, 30) / 3600},
        "vehicles": lambda: {"vehicles": [rng.choice(agvs)]},
        "cost": lambda: {"target_s": rng.uniform(20, 100)},
    }
    for job, (field, make) in product(instance.jobs, of_jobs.items()):
        if field in fields and rng.random() < 0.6:
            instance = with_job(instance, job.id, **make())
    return instance


def random_rule_mix(seed, job_count=4, agvs=2, rules=RULES, **layout_options):
    """A random instance with about four in ten of these rules."""
    rng = random.Random(seed)
    instance = random_instance(seed, job_count, agvs, rng.choice(["even", "none"]), **layout_options)
    return with_random_rules(instance, rng, [rule for rule in rules if rng.random() < 0.4])


def random_field_mix(seed, job_count=3, agvs=2, rules=RULES, fields=FIELDS, **layout_options):
    """A `random_rule_mix` with about three in ten of these fields too, on a layout fit for brute force."""
    instance = random_rule_mix(seed, job_count, agvs, rules, **{"nodes": 4, "chords": 3, **layout_options})
    rng = random.Random(f"fields {seed}")
    return with_random_fields(instance, rng, [field for field in fields if rng.random() < 0.3])


def every_rule(seed, job_count=6, agvs=2):
    return with_random_rules(
        qf.generate(job_count, agvs, seed=seed, layout="small"), random.Random(seed), RULES
    )
