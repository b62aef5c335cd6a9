"""`flow` beside a plain dispatcher, with every operating rule on and the makespan as the objective."""

import argparse
from statistics import mean

from dispatcher import plain_dispatcher

import quayflow as qf
from quayflow.experiments.studies.provenance import machine
from quayflow.plans.replay import Replay


def driving_kwh(instance: qf.Instance, plan: qf.Plan) -> float:
    fleet, seconds = instance.fleet, Replay(instance, plan).seconds.values()
    return sum(fleet.loaded_kw * each["loaded"] + fleet.empty_kw * each["empty"] for each in seconds) / 3600


def measure(agvs: int, seed: int, limit_s: float) -> tuple[float, ...]:
    instance = qf.generate(1000, agvs, seed=seed, rules="all", objective="makespan")
    ours, plain = qf.solve(instance, time_limit=limit_s, seed=seed), plain_dispatcher(instance)
    assert qf.check(instance, plain) == []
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
