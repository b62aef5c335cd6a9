"""`flow` away from `xiamen`: its driving beyond the least possible, as a share of the empty driving.

The reference is the best bound of the plan itself or from `exact`, so each figure is an
upper limit.
"""

import argparse
import time
from statistics import mean

from layouts import grid, stacker_crane

import quayflow as qf
from quayflow.experiments.studies.provenance import machine
from quayflow.instances.network import network_of

CASES = {
    "stacker crane, 450 jobs, 1 AGV": lambda seed: stacker_crane(450, 1, seed),
    "stacker crane, short moves, 200 jobs, 1 AGV": lambda seed: stacker_crane(200, 1, seed, reach_m=150),
    "stacker crane, 300 jobs, 10 AGVs": lambda seed: stacker_crane(300, 10, seed),
    "grid of 10,000 nodes, no limit, 1000×20": lambda seed: grid(100, 200, 1000, 20, seed),
    "the same, every lane holds one AGV": lambda seed: grid(100, 200, 1000, 20, seed, capacity=1),
    "one-way grid, no limit, 500×12": lambda seed: grid(20, 30, 500, 12, seed, one_way=True),
    "the same one-way grid, every lane holds one AGV": lambda seed: grid(20, 30, 500, 12, seed, 1, True),
    "crowded `xiamen`, 400 imports, 60 AGVs": lambda seed: qf.generate(400, 60, seed=seed, imports=1),
}


def measure(instance: qf.Instance, seed: int, arguments: argparse.Namespace) -> tuple[float, float, float]:
    began = time.perf_counter()
    plan = qf.solve(instance, time_limit=arguments.time_limit, seed=seed)
    time_s, bound = time.perf_counter() - began, plan.lower_bound
    loaded_kwh = instance.fleet.loaded_kw * network_of(instance).loaded_s.sum() / 3600
    if instance.fleet.size == 1 and plan.energy_kwh - bound > 0.005 * (bound - loaded_kwh):
        bound = qf.solve(instance, "exact", time_limit=arguments.exact_time, start=plan).lower_bound
    return (plan.energy_kwh - bound) / (bound - loaded_kwh), plan.energy_kwh / bound - 1, time_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--exact-time", type=float, default=30)
    arguments = parser.parse_args()
    qf.solve(qf.generate(200, 30), iterations=50)  # Loads the compiled code.
    print(
        machine(),
        "\n\n| Instance | Over the empty driving | Worst | Gap | Longest time |\n|---|--:|--:|--:|--:|",
    )
    for name, build in CASES.items():
        rows = [measure(build(seed), seed, arguments) for seed in range(1, arguments.seeds + 1)]
        empty, gaps, times_s = zip(*rows, strict=True)
        print(
            f"| {name} | {mean(empty):.2%} | {max(empty):.2%} | {mean(gaps):.3%} | {max(times_s):.1f} s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
