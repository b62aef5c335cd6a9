"""How far `exact` reaches, beside the plain model or, under users' rules, `flow` in a quarter of the time.

    python benchmarks/exact.py --workers 2 --results exact.jsonl
    python benchmarks/exact.py --cases 30x4-rules,all-rules --seeds 2

Each solve has one thread. With `--results`, finished solves are kept in that file and not run again.
"""

import argparse
import json
import math
import os
import platform
import random
import statistics
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import rule_classes

import quayflow as qf


class Case(NamedTuple):
    """The plain model often runs to the limit, so it gets the first `plain_seeds` only."""

    make: Callable[..., qf.Instance]
    limit_s: float
    seeds: int
    plain_seeds: int
    rules: Callable[[qf.Instance, int], list[qf.Constraint]] | None = None


def own_stations(seed: int, jobs: int = 35) -> qf.Instance:
    """One AGV on a grid of two-way lanes with no limits. No two jobs share a station."""
    rng, grid = random.Random(seed), nx.grid_2d_graph(*[math.ceil(math.sqrt(2 * jobs))] * 2)
    name = {node: f"{node[0]}-{node[1]}" for node in grid}
    lanes = [qf.Lane(name[a], name[b], rng.uniform(20, 60)) for a, b in grid.to_directed().edges]
    places = rng.sample(list(name.values()), 2 * jobs)
    layout = qf.Layout([qf.Node(n) for n in name.values()], lanes, [qf.Station(n, n) for n in places])
    return qf.Instance(
        layout, qf.Fleet(1), [qf.Job(f"C{n}", *places[2 * n : 2 * n + 2]) for n in range(jobs)]
    )


def all_rules(seed: int) -> qf.Instance:
    """6 jobs and 2 AGVs on `xiamen`, with every operating rule."""
    rng, plain = random.Random(seed), qf.generate(6, 2, seed=seed)
    ring = plain.layout
    crossings = [(str(node), str(35 - node)) for node in range(3, 17, 2)]
    junctions = {node for ends in crossings for node in ends}
    layout = qf.Layout(
        [qf.Node(node.id, node.x_m, node.y_m, 4 if node.id in junctions else None) for node in ring.nodes],
        ring.lanes,
        [
            qf.Station(s.id, s.node, s.kind, s.handling_s, 1, 90 if s.kind == "quay" else 30)
            for s in ring.stations
        ],
        [qf.Zone(f"{a}-{b}", [(a, b), (b, a)]) for a, b in crossings],
    )
    jobs = [
        qf.Job(job.id, job.pickup, job.dropoff, rng.uniform(0, 30 * n + 30), 450 + 60 * n, sequence=n)
        for n, job in enumerate(plain.jobs)
    ]
    fleet = qf.Fleet(2, idle_kw=0.2, starts=["1", "18"])
    return qf.Instance(layout, fleet, jobs, qf.Rules(waiting=True, objective="makespan"))


def tied_and_apart(tied: int, pairs: int, instance: qf.Instance, seed: int) -> list[qf.Constraint]:
    """Some jobs go on AGV1 or AGV2, and some pairs of jobs on different AGVs."""
    rng, jobs = random.Random(seed), list(instance.job_by_id)
    paired = rng.sample(jobs, 2 * pairs)
    return [
        rule_classes.Reefers(rng.sample(jobs, tied)),
        rule_classes.Apart(list(zip(paired[::2], paired[1::2], strict=True))),
    ]


LABELS = {"exact": "`exact`", "plain": "plain model", "flow": "`flow`, a quarter of the time"}
CASES = {
    "30x4": Case(partial(qf.generate, 30, 4), 10, seeds=10, plain_seeds=10),
    "50x6": Case(partial(qf.generate, 50, 6), 30, seeds=10, plain_seeds=10),
    "100x9": Case(partial(qf.generate, 100, 9), 60, seeds=10, plain_seeds=4),
    "200x12": Case(partial(qf.generate, 200, 12), 60, seeds=5, plain_seeds=0),
    "800x16": Case(partial(qf.generate, 800, 16), 120, seeds=3, plain_seeds=0),
    "35x1": Case(own_stations, 60, seeds=5, plain_seeds=2),
    "all-rules": Case(all_rules, 60, seeds=5, plain_seeds=2),
    "30x4-rules": Case(partial(qf.generate, 30, 4), 60, 10, 0, partial(tied_and_apart, 2, 3)),
    "30x4-many-rules": Case(partial(qf.generate, 30, 4), 60, 10, 0, partial(tied_and_apart, 12, 15)),
}


def warm_up() -> None:
    """Load the libraries and the compiled code, which a first solve would be charged for."""
    qf.solve(qf.generate(5, 2), "exact", shortcuts=False, threads=1)
    qf.solve(qf.generate(5, 2), "flow", iterations=5, threads=1)


def measure(name: str, way: str, seed: int) -> dict[str, Any]:
    case = CASES[name]
    instance = case.make(seed=seed)
    solve = partial(
        qf.solve, instance, threads=1, constraints=case.rules(instance, seed) if case.rules else ()
    )
    if way == "flow":
        plan = solve("flow", time_limit=case.limit_s / 4)
    else:
        plan = solve("exact", time_limit=case.limit_s, shortcuts=way == "exact")
    figures = {name: getattr(plan, name) for name in ("status", "proof", "value", "gap", "runtime_s")}
    return {"case": name, "way": way, "seed": seed, **figures}


def print_table(results: list[dict[str, Any]], cases: list[str]) -> None:
    print("| Case | Limit | Solver | Proved | Median time | Longest time | Worst gap | Proved by |")
    print("|---|---|---|---|---|---|---|---|")
    for case in cases:
        for way, label in LABELS.items():
            if runs := [run for run in results if (run["case"], run["way"]) == (case, way)]:
                proofs = [run["proof"] for run in runs if run["status"] == "optimal"]
                times_s, gaps = [run["runtime_s"] for run in runs], [run["gap"] for run in runs]
                cells = [
                    case,
                    f"{CASES[case].limit_s:g} s",
                    label,
                    f"{len(proofs)} of {len(runs)}",
                    f"{statistics.median(times_s):.1f} s",
                    f"{max(times_s):.1f} s",
                    f"no plan in {gaps.count(None)}" if None in gaps else f"{max(gaps):.3%}",
                    ", ".join(f"{proof} {proofs.count(proof)}" for proof in sorted(set(proofs))) or "-",
                ]
                print("|", " | ".join(cells), "|")


def print_losses_to_flow(results: list[dict[str, Any]]) -> None:
    values = {(run["case"], run["seed"], run["way"]): run["value"] or math.inf for run in results}
    pairs = [(values[*key, "exact"], values[*key, way]) for *key, way in values if way == "flow"]
    if pairs:
        worse = sum(ours > theirs * (1 + 1e-6) for ours, theirs in pairs)
        better = sum(theirs > ours * (1 + 1e-6) for ours, theirs in pairs)
        print(f"\nOf {len(pairs)} instances, `exact` is better than `flow` on {better} and worse on {worse}.")


def require_agreement(results: list[dict[str, Any]]) -> None:
    optima: dict[tuple[str, int], float] = {}
    for run in (run for run in results if run["status"] == "optimal"):
        if not math.isclose(
            optima.setdefault((run["case"], run["seed"]), run["value"]), run["value"], rel_tol=2e-6
        ):
            raise SystemExit(f"the two ways disagree on {run['case']}, seed {run['seed']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", default=",".join(CASES), help="default: %(default)s")
    parser.add_argument("--seeds", type=int, default=10, help="at most this many seeds of each case")
    parser.add_argument("--workers", type=int, default=1, help="solves at once")
    parser.add_argument("--no-plain", action="store_true", help="leave out the plain model")
    parser.add_argument("--no-flow", action="store_true", help="leave out flow")
    parser.add_argument("--results", type=Path, help="a file of finished solves, to resume from")
    arguments = parser.parse_args()
    cases, kept = arguments.cases.split(","), arguments.results
    if unknown := set(cases) - CASES.keys():
        parser.error(f"unknown cases: {', '.join(sorted(unknown))}")
    results = [json.loads(line) for line in kept.read_text().splitlines()] if kept and kept.exists() else []
    done = {(run["case"], run["way"], run["seed"]) for run in results}
    tasks = [
        (case, way, seed)
        for case in cases
        for way, seeds in (
            ("exact", CASES[case].seeds),
            ("plain", 0 if arguments.no_plain else CASES[case].plain_seeds),
            ("flow", 0 if arguments.no_flow or not CASES[case].rules else CASES[case].seeds),
        )
        for seed in range(min(arguments.seeds, seeds))
    ]
    with ProcessPoolExecutor(arguments.workers, initializer=warm_up) as pool:
        for future in as_completed([pool.submit(measure, *task) for task in tasks if task not in done]):
            results.append(future.result())
            if kept:
                with kept.open("a") as file:
                    print(json.dumps(results[-1]), file=file)
    print_table(results, cases)
    print_losses_to_flow(results)
    hardware = f"{platform.platform()}, {os.cpu_count()} cores"
    print(f"\n{hardware}, {arguments.workers} solves at once; HiGHS {version('highspy')}")
    require_agreement(results)


if __name__ == "__main__":
    main()
