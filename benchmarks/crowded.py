"""What `exact` proves and certifies where the lanes are crowded, as a Markdown table.

Each solve has one thread and a process of its own, so that its peak memory can be read.
"""

import argparse
import resource
import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.experiments.studies.provenance import machine
from quayflow.plans.run import gap


class Case(NamedTuple):
    layout: str
    jobs: int
    agvs: int
    imports: float = 1.0
    limit_s: float = 60
    stretch: float = 1.0

    def instance(self, seed: int) -> qf.Instance:
        """On `ring-4`, a cross lane holds one AGV."""
        plain = qf.generate(self.jobs, self.agvs, seed=seed, layout=self.layout, imports=self.imports)
        lanes = [
            replace(
                lane,
                length_m=self.stretch * lane.length_m,
                capacity=1 if lane.capacity and self.layout == "ring-4" else lane.capacity,
            )
            for lane in plain.layout.lanes
        ]
        return replace(plain, layout=replace(plain.layout, lanes=lanes))


CASES = {
    "12x8": Case("ring-4", 12, 8, limit_s=5),
    "20x12": Case("ring-4", 20, 12, limit_s=5),
    "30x20": Case("ring-4", 30, 20, limit_s=5),
    "40x12": Case("ring-4", 40, 12, limit_s=10),
    "120x60": Case("xiamen", 120, 60),
    "240x60": Case("xiamen", 240, 60),
    "400x60": Case("xiamen", 400, 60),
    "2000x100": Case("xiamen", 2000, 100, imports=0.5),
    "400x60-off-grid": Case("xiamen", 400, 60, limit_s=20, stretch=1.0137),
}


class Result(NamedTuple):
    gap: float
    quick_gap: float
    flow_gap: float
    runtime_s: float
    is_proved: bool
    peak_mb: float


def measure(case: Case, seed: int, flow_s: float) -> Result:
    instance = case.instance(seed)
    plan = qf.solve(instance, "exact", time_limit=case.limit_s, threads=1)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    alone = qf.solve(instance, "flow", time_limit=min(flow_s, case.limit_s), threads=1)
    quick_gap = gap(plan.value, quick_bound(instance).lower_bound)
    flow_gap = gap(alone.value, plan.lower_bound)
    return Result(plan.gap, quick_gap, flow_gap, plan.runtime_s, plan.status == "optimal", peak_mb)


def main() -> None:
    usual = [name for name in CASES if name != "240x60"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=usual, help=f"some of {', '.join(CASES)}")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--flow-time", type=float, default=5, help="seconds for flow alone, at most")
    parser.add_argument("--workers", type=int, default=2, help="solves at once")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    print(machine(), "\n")
    heads = (
        "Case",
        "Limit",
        "Proved",
        "Longest time",
        "Mean gap",
        "Worst gap",
        "To the quick bound",
        "`flow` alone",
    )
    print(f"| {' | '.join(heads)} | Peak memory |\n|---|{'--:|' * len(heads)}")
    with ProcessPoolExecutor(arguments.workers, max_tasks_per_child=1) as pool:
        seeds = range(1, arguments.seeds + 1)
        jobs = {
            n: [pool.submit(measure, CASES[n], s, arguments.flow_time) for s in seeds]
            for n in arguments.cases
        }
        for name, futures in jobs.items():
            gaps, quick, flow, times_s, proved, peaks_mb = zip(
                *(each.result() for each in futures), strict=True
            )
            shares = statistics.mean(gaps), max(gaps), statistics.mean(quick), statistics.mean(flow)
            cells = (
                f"`{CASES[name].layout}` {name.replace('x', '×')}",
                f"{CASES[name].limit_s:g} s",
                f"{sum(proved)} of {len(proved)}",
                f"{max(times_s):.1f} s",
                *(f"{share:.2%}" for share in shares),
                f"{max(peaks_mb):.0f} MB",
            )
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
