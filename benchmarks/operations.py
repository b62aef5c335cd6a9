"""`flow` beside a plain dispatcher, with every operating rule on and the makespan as the objective."""

import argparse
from collections import defaultdict, deque
from statistics import mean

import quayflow as qf
from quayflow.experiments.studies.provenance import machine
from quayflow.instances.network import network_of
from quayflow.instances.queues import work_queues
from quayflow.plans.replay import Replay


def plain_dispatcher(instance: qf.Instance) -> qf.Plan:
    """The crane that is ready first gets the AGV that is free first."""
    network, jobs = network_of(instance), instance.jobs
    queues = {
        crane: deque(each for group in queue for each in group)
        for crane, queue in work_queues(instance).items()
    }
    ready_s, free_s = defaultdict(float), [0.0] * instance.fleet.size
    site, sequences = list(network.start_site), [[] for _ in free_s]
    for _ in jobs:
        job = queues[min((crane for crane in queues if queues[crane]), key=ready_s.__getitem__)].popleft().job
        with_room = (
            agv for agv, taken in enumerate(sequences) if len(taken) < instance.most_jobs_per_vehicle
        )
        agv = min(with_room, key=free_s.__getitem__)
        clock_s = max(
            free_s[agv] + network.empty.travel_s[site[agv], network.pickup_site[job]],
            jobs[job].release_s or 0,
        )
        for name, onward_s in (jobs[job].pickup, network.loaded_s[job]), (jobs[job].dropoff, 0):
            station = instance.station(name)
            clock_s = max(clock_s, ready_s[name]) if station.kind == "quay" else clock_s
            ready_s[name] = clock_s + station.hold_s
            clock_s += station.handling_s + onward_s
        free_s[agv], site[agv] = clock_s, network.dropoff_site[job]
        sequences[agv].append(jobs[job].id)
    plan = qf.route(instance, sequences)
    assert qf.check(instance, plan) == []
    return plan


def driving_kwh(instance: qf.Instance, plan: qf.Plan) -> float:
    fleet, seconds = instance.fleet, Replay(instance, plan).seconds.values()
    return sum(fleet.loaded_kw * each["loaded"] + fleet.empty_kw * each["empty"] for each in seconds) / 3600


def measure(agvs: int, seed: int, limit_s: float) -> tuple[float, ...]:
    instance = qf.generate(1000, agvs, seed=seed, rules="all", objective="makespan")
    ours, plain = qf.solve(instance, time_limit=limit_s, seed=seed), plain_dispatcher(instance)
    saved = 1 - driving_kwh(instance, ours) / driving_kwh(instance, plain)
    return (
        ours.lower_bound,
        plain.makespan_s,
        ours.makespan_s,
        ours.gap,
        saved,
        ours.makespan_s > plain.makespan_s + 1e-6,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agvs", type=int, nargs="+", default=[30, 12, 8])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    print(machine(), "\n")
    print(
        "| AGVs | Bound | Dispatcher | `flow` | Its worst gap | Driving energy saved (least) | Seeds lost |"
    )
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for agvs in arguments.agvs:
        rows = [measure(agvs, seed, arguments.time_limit) for seed in range(1, arguments.seeds + 1)]
        *makespans, gaps, saved, lost = zip(*rows, strict=True)
        cells = [f"{mean(column):,.0f} s" for column in makespans]
        cells += [f"{max(gaps):.2%}", f"{mean(saved):.1%} ({min(saved):.1%})", str(sum(lost))]
        print(f"| {agvs} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
