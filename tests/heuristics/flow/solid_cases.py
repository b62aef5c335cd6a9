"""Random layouts for solid AGVs, with a parking place for each."""

import random
from dataclasses import replace

import quayflow as qf
from tests.support import jobs, random_layout


def parked_instance(seed, job_count=10, with_rules=True):
    """Its rules only ever delay an AGV, so a plan exists. No lane takes whole seconds."""
    rng = random.Random(seed)

    def maybe(value, chance=0.3):
        return value if with_rules and rng.random() < chance else None

    def period():
        return [(from_s := rng.uniform(0, 300), from_s + rng.uniform(1, 80))]

    size, roads = rng.randint(2, 6), random_layout(rng, rng.randint(4, 9), rng.randint(0, 8))
    gates = [(f"p{k}", *rng.choices(list(roads.node_by_id), k=2)) for k in range(size)]
    lanes = [replace(lane, closed=maybe(period(), 0.1), max_speed_mps=maybe(3, 0.1)) for lane in roads.lanes]
    lanes += [qf.Lane(*ends, rng.uniform(2, 40)) for p, a, b in gates for ends in ((a, p), (p, b))]
    ends = {lane.ends for lane in lanes}
    stations = [
        replace(
            s, capacity=maybe(1, 0.6), cycle_s=maybe(rng.uniform(5, 40), 0.6), closed=maybe(period(), 0.1)
        )
        for s in roads.stations
    ]
    charger = qf.Station("plug", roads.nodes[0].id, "charger", capacity=1, charge_kw=20)
    layout = qf.Layout(
        [replace(node, capacity=maybe(2), headway_s=maybe(rng.uniform(1, 20))) for node in roads.nodes]
        + [qf.Node(name) for name, *_ in gates],
        lanes,
        [*stations, rng.choice([charger, replace(charger, charge_kw=None, swap_s=30)])],
        [qf.Zone(a + b, [(a, b), (b, a)]) for a, b in sorted(ends) if a < b and (b, a) in ends],
    )
    fleet = qf.Fleet(
        size,
        starts=[name for name, *_ in gates],
        clearance_s=rng.choice([None, 0, 0.7, 12]),
        loaded_speed_mps=maybe(2.9, 0.5),
        modes=maybe([qf.Mode("slow", 2.2, empty_kw=0.2, loaded_kw=0.6)]),
        battery_kwh=maybe(0.35),
    )
    moves = [" ".join(rng.choices([s.id for s in stations], k=2)) for _ in range(job_count)]
    work = [
        replace(
            job,
            release_s=maybe(rng.uniform(0, 200)),
            sequence=maybe(number // 2, 0.5),
            crane_s=maybe(rng.uniform(0, 30)),
            extra_kwh=maybe(0.002),
            target_s=maybe(rng.uniform(0, 300)),
            vehicles=maybe([f"AGV{number % size + 1}"], 0.1),
        )
        for number, job in enumerate(jobs(*moves))
    ]
    objective = rng.choice(["energy", "makespan", "cost"])
    prices = qf.Prices(1, 0.0005, 0.0002) if objective == "cost" else None
    fleet = fleet if fleet.battery_kwh else replace(fleet, idle_kw=rng.choice([0, 0.2, 1]))
    return qf.Instance(
        layout, fleet, work, qf.Rules(rng.choice(["even", "none"]), True, objective, None, prices, True)
    )
