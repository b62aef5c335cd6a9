"""`flow` beside OR-Tools and PyVRP on `xiamen`, as the mean gap to the transport bound.

The peers need `pip install ".[bench]"`. They order the jobs, and `quayflow.route` then takes a detour where
a lane is full. Each uses one thread, so the two run side by side; `flow` runs alone, on all cores.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np

import quayflow as qf
from quayflow.experiments.studies.provenance import machine
from quayflow.models.domains import empty_drive_s

CASES = {
    "100×9": (100, 9, 0.5),
    "800×16": (800, 16, 0.5),
    "2000×25": (2000, 25, 0.5),
    "5000×30": (5000, 30, 0.5),
    "5000×30, imports only": (5000, 30, 1.0),
}


def peer_energy(peer: str, instance: qf.Instance, seed: int, arguments: argparse.Namespace) -> float | None:
    tenths = np.rint(10 * empty_drive_s(instance)).astype(np.int64)
    np.fill_diagonal(tenths, 0)
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "distances.npy")
        np.save(table, np.pad(tenths, (1, 0)))
        settings = (
            peer,
            table,
            instance.fleet.size,
            instance.most_jobs_per_vehicle,
            arguments.time_limit,
            seed,
        )
        command = [arguments.peer_python, Path(__file__).with_name("peers.py"), *map(str, settings)]
        routes = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    plan = qf.route(instance, [[instance.jobs[job].id for job in route] for route in routes])
    return None if qf.check(instance, plan) else plan.energy_kwh


def measure(instance: qf.Instance, seed: int, arguments: argparse.Namespace) -> dict[str, float | None]:
    row = {}
    for name, limit_s in ("short", 1.0), ("long", arguments.time_limit):
        began = time.perf_counter()
        plan = qf.solve(instance, time_limit=limit_s, seed=seed)
        row |= {name: plan.gap, f"{name} overrun": time.perf_counter() - began - limit_s}
    with ThreadPoolExecutor(2) as pool:
        run_peer = partial(peer_energy, instance=instance, seed=seed, arguments=arguments)
        for peer, energy in zip(("ortools", "pyvrp"), pool.map(run_peer, ("ortools", "pyvrp")), strict=True):
            row[peer] = energy and energy / plan.lower_bound - 1
    return row


def mean_gap(gaps: list[float | None]) -> str:
    valid = [gap for gap in gaps if gap is not None]
    failed = f" ({len(gaps) - len(valid)} not valid)" if len(valid) < len(gaps) else ""
    return (f"{mean(valid):.3%}" if valid else "-") + failed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has the peers")
    arguments = parser.parse_args()
    qf.solve(qf.generate(200, 30), iterations=50)  # Loads the compiled code.
    print(machine(), "\n")
    print("| Jobs × AGVs | `flow`, 1 s | `flow` | Its worst | OR-Tools | PyVRP | Seeds lost | Overrun |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name in arguments.cases:
        jobs, agvs, imports = CASES[name]
        seeds = range(1, arguments.seeds + 1)
        rows = [
            measure(qf.generate(jobs, agvs, seed=seed, imports=imports), seed, arguments) for seed in seeds
        ]
        column = {key: [row[key] for row in rows] for key in rows[0]}
        lost = sum(
            any(row[p] is not None and row[p] < row["long"] - 1e-9 for p in ("ortools", "pyvrp"))
            for row in rows
        )
        cells = [name, mean_gap(column["short"]), mean_gap(column["long"]), f"{max(column['long']):.3%}"]
        cells += [mean_gap(column["ortools"]), mean_gap(column["pyvrp"]), str(lost)]
        cells.append(f"{max(0, *column['short overrun'], *column['long overrun']):.2f} s")
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
