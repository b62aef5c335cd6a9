"""Planning again after an event, at 1,000 jobs and 30 AGVs: the gap, and how many moves change their AGV."""

import argparse
import logging
import random
from collections.abc import Callable
from dataclasses import replace
from statistics import mean

import quayflow as qf
from quayflow.experiments.studies.provenance import machine
from quayflow.plans.past import Past

CALLS = {
    "all": {"rules": "all", "objective": "makespan"},
    "full": {"rules": "full", "objective": "makespan"},
    "all,solid": {"rules": "all,solid", "objective": "makespan", "layout": "bays"},
    "full,solid": {"rules": "full,solid", "objective": "makespan", "layout": "bays"},
    "plain": {},
}
Event = Callable[[qf.Instance, qf.Plan, float, random.Random], qf.Instance]


def late_move(instance: qf.Instance, plan: qf.Plan, now_s: float, rng: random.Random) -> qf.Instance:
    soon = [job for job in instance.job_by_id if now_s < plan.pickup_of(job).start_s < now_s + 600]
    job = rng.choice(soon)
    return qf.with_events(instance, ready={job: plan.pickup_of(job).start_s + 600})


def crane_stops(instance: qf.Instance, plan: qf.Plan, now_s: float, rng: random.Random) -> qf.Instance:
    crane = rng.choice([station.id for station in instance.layout.stations if station.kind == "quay"])
    return qf.with_events(instance, stop={crane: "15min"}, keep=plan, until=now_s)


def lane_closes(instance: qf.Instance, plan: qf.Plan, now_s: float, rng: random.Random) -> qf.Instance:
    lane = rng.choice([lane.ends for lane in instance.layout.lanes if lane.capacity])
    return qf.with_events(instance, close_lane={lane: "15min"}, keep=plan, until=now_s)


def agvs_drop_out(instance: qf.Instance, plan: qf.Plan, now_s: float, rng: random.Random) -> qf.Instance:
    jobs = [replace(job, vehicles=None) for job in instance.jobs]
    instance = replace(instance, jobs=jobs, rules=replace(instance.rules, balance="none"))
    return qf.with_events(instance, drop_agv=rng.sample(instance.vehicle_ids, 2), keep=plan, until=now_s)


def new_moves(instance: qf.Instance, plan: qf.Plan, now_s: float, rng: random.Random) -> qf.Instance:
    last = max(job.sequence or 0 for job in instance.jobs)
    new = [
        replace(job, id=f"new {number}", sequence=None if job.sequence is None else last + number)
        for number, job in enumerate(rng.sample(instance.jobs, 50), 1)
    ]
    return replace(instance, jobs=[*instance.jobs, *new])


def slower_pickups(instance: qf.Instance, plan: qf.Plan, now_s: float, rng: random.Random) -> qf.Instance:
    jobs = [
        replace(job, pickup_handling_s=rng.uniform(1, 1.5) * instance.handlings[job.id].pickup.duration_s)
        if plan.pickup_of(job.id).start_s > now_s
        else job
        for job in instance.jobs
    ]
    return replace(instance, jobs=jobs)


EVENTS: dict[str, Event] = {
    "A move is 10 min late": late_move,
    "A crane stops for 15 min": crane_stops,
    "A cross lane closes for 15 min": lane_closes,
    "Two AGVs drop out": agvs_drop_out,
    "50 new moves": new_moves,
    "Pickups take up to 50% longer": slower_pickups,
}


def measure(
    instance: qf.Instance, old: qf.Plan, event: Event, seed: int, limit_s: float
) -> tuple[float, ...] | None:
    """Due times go, since an event may leave no way to meet them."""
    rng = random.Random(f"{event.__name__} {seed}")
    now_s, jobs = rng.uniform(0.1, 0.6) * old.makespan_s, [replace(job, due_s=None) for job in instance.jobs]
    known = event(
        replace(instance, jobs=jobs, rules=replace(instance.rules, finish_by_s=None)), old, now_s, rng
    )
    new = qf.solve(known, keep=old, until=now_s, time_limit=limit_s, seed=seed)
    if not new.vehicles:
        return None
    assert qf.check(known, new, keep=old, until=now_s) == []
    past = Past(known, old, now_s)
    return new.gap, past.moved(new) / len(past.open_jobs), new.energy_kwh / old.energy_kwh - 1, new.runtime_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", nargs="+", choices=CALLS, default=list(CALLS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=3)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    print(machine(), "\n")
    print("| Rules | Event | Mean gap | Worst gap | Open moves on another AGV | Energy |")
    print("|---|---|--:|--:|--:|--:|")
    longest_s = 0.0
    for call in arguments.calls:
        instances = {
            seed: qf.generate(1000, 30, seed=seed, **CALLS[call]) for seed in range(1, arguments.seeds + 1)
        }
        plans = {seed: qf.solve(instance, time_limit=5, seed=seed) for seed, instance in instances.items()}
        for name, event in EVENTS.items():
            if event is crane_stops and call == "plain":
                continue  # Without waiting, a loaded AGV has nowhere to spend the time.
            rows = [
                measure(instances[seed], plans[seed], event, seed, arguments.time_limit) for seed in plans
            ]
            gaps, moved, energy, times_s = zip(*filter(None, rows), strict=True)
            failed = f" ({rows.count(None)} with no plan)" * (None in rows)
            figures = f"{mean(gaps):.2%} | {max(gaps):.2%}{failed} | {mean(moved):.1%} | {mean(energy):+.1%}"
            print(f"| {call} | {name} | {figures} |", flush=True)
            longest_s = max(longest_s, *times_s)
    print(f"\nThe longest took {longest_s:.2f} s.")


if __name__ == "__main__":
    main()
