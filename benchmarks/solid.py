"""`flow` with solid AGVs: the published warehouses, the large map, the terminal `bays`, and scaling."""

import argparse
import csv
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import mean

from warehouse import makespan_by_cells, read_warehouse

import quayflow as qf
from quayflow.experiments.studies.provenance import machine

PARTS = ("warehouses", "large", "terminal", "scaling")
# So that reading, loading and checking fit into a minute too
LARGE_LIMIT_S = 50


def heading(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n|{'--:|' * len(titles)}")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def warehouses(arguments: argparse.Namespace) -> None:
    heading("Tasks a step", "AGVs", "Published", "`flow`", "Better by", "Bound")
    gains = []
    with (arguments.folder / "published.csv").open() as table:
        cases = [
            [int(case[name]) for name in ("frequency", "agents", "best_of_six_methods")]
            for case in csv.DictReader(table)
        ]
    for frequency, agvs, published in cases:
        if agvs in (arguments.agvs or [agvs]) and frequency in (arguments.frequencies or [frequency]):
            files = arguments.folder / f"kiva-{agvs}-500-5.map", arguments.folder / f"kiva-{frequency}.task"
            instance = read_warehouse(*files)
            plan = qf.solve(instance, time_limit=arguments.time_limit or 60)
            gain = 1 - makespan_by_cells(instance, plan) / published
            row(
                frequency, agvs, published, f"{plan.makespan_s:.0f}", f"{gain:.1%}", f"{plan.lower_bound:.0f}"
            )
            gains += [gain] * (plan.proof != "longest job" or plan.status != "optimal")
    if gains:
        print(f"\nBetter by {mean(gains):.1%} on average, over the {len(gains)} that no release limits.")


def large(arguments: argparse.Namespace) -> None:
    heading("AGVs", "Makespan", "Bound", "Gap", "First plan", "Wall time", "Peak memory")
    for agvs in arguments.agvs or (100, 300, 500):
        files = arguments.folder / f"kiva-{agvs}-1000-50.map", arguments.folder / "kiva-1000-50.task"
        # A process for each, so that its time includes loading and its peak of memory is its own.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            row(agvs, *pool.submit(large_case, files, arguments.time_limit or LARGE_LIMIT_S).result())


def large_case(files: tuple[Path, Path], limit_s: float) -> list[object]:
    began_s = time.perf_counter()
    instance = read_warehouse(*files)
    plan = qf.solve(instance, time_limit=limit_s)
    times = (f"{time_s:.1f} s" for time_s in (plan.trace.history[0].time_s, time.perf_counter() - began_s))
    peak = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.1f} GB"
    return [makespan_by_cells(instance, plan), f"{plan.lower_bound:.0f}", f"{plan.gap:.1%}", *times, peak]


def vessel_call(jobs: int, rules: str, seed: int) -> qf.Instance:
    return qf.generate(jobs, 30, seed=seed, layout="bays", rules=f"{rules},solid", objective="makespan")


def terminal(arguments: argparse.Namespace) -> None:
    heading("Rules", "Seeds with a plan", "Mean gap", "Worst gap")
    for rules in arguments.rules:
        seeds, limit_s = range(1, arguments.seeds + 1), arguments.time_limit or 20
        plans = [qf.solve(vessel_call(1000, rules, seed), time_limit=limit_s, seed=seed) for seed in seeds]
        gaps = [plan.gap for plan in plans if plan.vehicles]
        row(
            f"`{rules}`",
            f"{len(gaps)} of {len(plans)}",
            *(f"{of(gaps):.2%}" if gaps else "–" for of in (mean, max)),
        )


def scaling(_: argparse.Namespace) -> None:
    """An iteration's work grows with the jobs, so the same number of them is the same care for each job."""
    heading("Seed", "1,000 jobs", "Gap", "10,000 jobs", "Gap", "Ratio")
    qf.solve(vessel_call(100, "all", 1), iterations=100)
    for seed in 1, 2, 3, 4:
        (small_s, small_gap), (large_s, large_gap) = (cpu_time(jobs, seed) for jobs in (1000, 10_000))
        row(seed, f"{small_s:.1f} s", small_gap, f"{large_s:.1f} s", large_gap, f"{large_s / small_s:.1f}")


def cpu_time(jobs: int, seed: int) -> tuple[float, str]:
    instance, began_s = vessel_call(jobs, "all", seed), time.process_time()
    plan = qf.solve(instance, iterations=150)
    return time.process_time() - began_s, f"{plan.gap:.2%}" if plan.vehicles else "no plan"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="the warehouses' maps, tasks and published.csv")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--agvs", type=int, nargs="+", help="only these warehouses")
    parser.add_argument("--frequencies", type=int, nargs="+", help="only these warehouses")
    parser.add_argument("--rules", nargs="+", default=["all", "full"], help="of the terminal")
    parser.add_argument("--seeds", type=int, default=10, help="of the terminal")
    parser.add_argument(
        "--time-limit",
        type=float,
        help="default: 60 s for a warehouse, 50 s for the large map, 20 s for the terminal",
    )
    arguments = parser.parse_args()
    print(machine())
    for part in warehouses, large, terminal, scaling:
        if part.__name__ in arguments.parts:
            if arguments.folder or part in (terminal, scaling):
                part(arguments)
            else:
                print(f"\nThe part {part.__name__} needs --folder.")


if __name__ == "__main__":
    main()
