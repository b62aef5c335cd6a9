"""The time that a thousand simulated runs of a plan take, with the check of the plan."""

import argparse
import time

import quayflow as qf
from quayflow.experiments.studies.provenance import machine

CASES = {
    "Lane density alone": {},
    "Every operating rule": {"rules": "all", "objective": "makespan"},
    "Those, and battery swaps": {"rules": ["all", "swaps"], "objective": "makespan"},
    "Solid AGVs on `bays`": {"layout": "bays", "rules": ["all", "solid"], "objective": "makespan"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--agvs", type=int, default=30)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--time-limit", type=float, default=3, help="for finding each plan")
    arguments = parser.parse_args()
    print("| Rules | Planned makespan | Mean | 95% within | Time |\n|---|--:|--:|--:|--:|")
    for name, rules in CASES.items():
        instance = qf.generate(arguments.jobs, arguments.agvs, seed=1, **rules)
        plan = qf.solve(instance, time_limit=arguments.time_limit)
        began = time.perf_counter()
        found = qf.simulate(instance, plan, runs=arguments.runs)
        cells = [*(f"{each:,.0f} s" for each in found.makespan_s), f"{time.perf_counter() - began:.1f} s"]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print("\n{processor}, {cores} cores, {system}.".format(**machine()))


if __name__ == "__main__":
    main()
