"""Our `gwo` beside mealpy's `OriginalGWO`, on the same keys, each in a process of its own.

mealpy pins an old NumPy, so it needs its own environment:

    python -m venv mealpy-venv && mealpy-venv/bin/pip install mealpy
    python benchmarks/gwo.py --mealpy-python mealpy-venv/bin/python

The parent process imports nothing heavy, since a child's peak memory starts from its parent's.
"""

import argparse
import json
import os
import platform
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def run_ours(task: dict) -> dict:
    import quayflow as qf

    qf.solve(qf.generate(60, 20, imports=1), "gwo", iterations=1)  # Loads the compiled code.
    instance = qf.generate(task["jobs"], task["agvs"], seed=1, balance="none")
    began = time.perf_counter()
    plan = qf.solve(instance, "gwo", **{k: task[k] for k in ("iterations", "seed", "threads", "pairing")})
    total_s = time.perf_counter() - began
    assert qf.check(instance, plan) == []
    last = plan.trace.history[-1]
    return {
        "stage1_s": last.time_s,
        "total_s": total_s,
        "stage1_gap": last.value / plan.lower_bound - 1,
        "final_gap": plan.gap,
    }


def write_tables(task: dict) -> dict:
    """What a NumPy fitness needs of the instance, with the jobs paired as `gwo` pairs them."""
    import quayflow as qf
    from quayflow.bounds.quick import quick_bound
    from quayflow.heuristics.two_stage.pairing import paired_tasks
    from quayflow.instances.network import network_of

    instance = qf.generate(task["jobs"], task["agvs"], seed=1, balance="none")
    network, fleet = network_of(instance), instance.fleet
    pickups, dropoffs = network.pickup_site.tolist(), network.dropoff_site.tolist()
    tasks = paired_tasks(pickups, dropoffs)
    tables = {
        "first": [pickups[jobs[0]] for jobs in tasks],
        "last": [dropoffs[jobs[-1]] for jobs in tasks],
        "empty_kwh": (network.empty.travel_s * fleet.empty_kw / 3600).tolist(),
        "loaded_kwh": network.loaded_s.sum() * fleet.loaded_kw / 3600,
        "bound_kwh": quick_bound(instance).lower_bound,
    }
    Path(task["tables"]).write_text(json.dumps(tables))
    return {}


def run_mealpy(task: dict) -> dict:
    import mealpy
    import numpy as np

    tables = json.loads(Path(task["tables"]).read_text())
    first, last, empty_kwh = (np.array(tables[name]) for name in ("first", "last", "empty_kwh"))
    is_driven = np.ones(len(first), bool)
    is_driven[np.arange(task["agvs"]) * (len(first) // task["agvs"])] = False

    def energy_kwh(keys: np.ndarray) -> float:
        order = np.argsort(-keys)
        return tables["loaded_kwh"] + empty_kwh[last[order[:-1]], first[order[1:]]] @ is_driven[1:]

    bounds = mealpy.FloatVar(lb=[0.0] * len(first), ub=[1.0] * len(first))
    problem = {"obj_func": energy_kwh, "bounds": bounds, "minmax": "min", "log_to": None}
    began = time.perf_counter()
    best = mealpy.GWO.OriginalGWO(task["iterations"], 50).solve(problem, seed=task["seed"])
    return {
        "stage1_s": time.perf_counter() - began,
        "stage1_gap": best.target.fitness / tables["bound_kwh"] - 1,
    }


CHILDREN = {child.__name__: child for child in (run_ours, write_tables, run_mealpy)}
COLUMNS = {
    "stage1_s": ("Stage 1", "{:.2f} s"),
    "total_s": ("Both stages, checked", "{:.2f} s"),
    "stage1_gap": ("Over the bound after stage 1", "{:.1%}"),
    "final_gap": ("After stage 2", "{:.1%}"),
    "peak_mb": ("Peak memory", "{:.0f} MB"),
}


def in_process(python: str, child: str, task: dict) -> dict:
    command = [python, __file__, "--child", child, json.dumps(task)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    return next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine())


def compare(options: argparse.Namespace, tables: Path) -> None:
    cores = os.cpu_count()
    task = {
        "jobs": options.jobs,
        "agvs": options.agvs,
        "iterations": options.iterations,
        "tables": str(tables),
    }
    contenders = {
        "`gwo`, 1 thread": (sys.executable, "run_ours", {"threads": 1, "pairing": True}),
        f"`gwo`, all {cores} cores": (sys.executable, "run_ours", {"threads": None, "pairing": True}),
        "`gwo`, 1 thread, no pairing": (sys.executable, "run_ours", {"threads": 1, "pairing": False}),
    }
    if options.mealpy_python:
        in_process(sys.executable, "write_tables", task)
        contenders["mealpy `OriginalGWO`"] = (options.mealpy_python, "run_mealpy", {})
    print(f"{options.jobs} jobs × {options.agvs} AGVs, 50 wolves, {options.iterations} iterations.")
    print(f"Medians of {options.runs} runs on {processor()}, {cores} cores.\n")
    print("| Solver |", " | ".join(title for title, _ in COLUMNS.values()), "|")
    print("|---" * (1 + len(COLUMNS)) + "|")
    medians = []
    for name, (python, child, settings) in contenders.items():
        runs = [in_process(python, child, task | settings | {"seed": seed}) for seed in range(options.runs)]
        medians.append(row := {key: statistics.median(run[key] for run in runs) for key in runs[0]})
        cells = [form.format(row[key]) if key in row else "-" for key, (_, form) in COLUMNS.items()]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)
    if options.mealpy_python:
        ours, peer_s = medians[0], medians[-1]["stage1_s"]
        print(
            f"\nmealpy's stage 1 takes {peer_s / ours['stage1_s']:.1f} times as long as ours on one thread, "
            f"and {peer_s / ours['total_s']:.1f} times as long as our whole solve."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--mealpy-python", metavar="PYTHON", help="a Python that has mealpy")
    for name, default in {"jobs": 5000, "agvs": 30, "iterations": 500, "runs": 3}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--child", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        result = CHILDREN[options.child[0]](json.loads(options.child[1]))
        unit = 1 if sys.platform == "darwin" else 1024
        print(
            json.dumps(result | {"peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6})
        )
    else:
        with tempfile.TemporaryDirectory() as folder:
            compare(options, Path(folder, "tables.json"))


if __name__ == "__main__":
    main()
