"""What a user of the command gets from a short time limit, in a fresh process."""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean, median

import quayflow as qf
from quayflow.experiments.studies.provenance import machine

CASES = {
    "`flow`, 100×9": ("flow", {"jobs": 100, "agvs": 9}),
    "`flow`, 800×16": ("flow", {"jobs": 800, "agvs": 16}),
    "`flow`, 5000×30": ("flow", {"jobs": 5000, "agvs": 30}),
    "`flow`, 60×6 with operating rules": ("flow", {"jobs": 60, "agvs": 6, "rules": "all"}),
    "`exact`, 4×2 with operating rules": ("exact", {"jobs": 4, "agvs": 2, "rules": "all"}),
    "`exact`, 30×4 with operating rules": ("exact", {"jobs": 30, "agvs": 4, "rules": "all"}),
}


def command(*arguments: object, **environment: str) -> tuple[float, str]:
    """The seconds from start to exit, and what was printed."""
    began, words = time.perf_counter(), [sys.executable, "-m", "quayflow", *map(str, arguments)]
    done = subprocess.run(words, env=os.environ | environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - began, done.stdout


def measure(instance: qf.Instance, solver: str, limit_s: float, path: Path) -> tuple[float, ...]:
    instance.write(path)
    qf.solve(instance, solver, time_limit=limit_s)  # Loads the code here, and compiles it for the command.
    warm = qf.solve(instance, solver, time_limit=limit_s)
    wall_s, printed = command("solve", path, "--solver", solver, "--time-limit", limit_s, "--json")
    fresh = json.loads(printed)
    return wall_s, fresh["loading_s"], fresh["runtime_s"], fresh["gap"], warm.gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=1)
    parser.add_argument("--only", default="", help="the cases whose names have this text")
    parser.add_argument("--no-compile", action="store_true", help="leave out the run with an empty cache")
    arguments = parser.parse_args()
    compileall.compile_dir(Path(qf.__file__).parent, quiet=1)  # As an installation does.
    print(machine(), "\n")
    print("| Case | Start to exit | Loading | Solving | Gap | Gap in a warm process |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance.json")
        for name, (solver, settings) in CASES.items():
            if arguments.only in name:
                instances = (qf.generate(**settings, seed=seed) for seed in range(1, arguments.seeds + 1))
                rows = [measure(instance, solver, arguments.time_limit, path) for instance in instances]
                *times, fresh, warm = zip(*rows, strict=True)
                cells = [f"{median(each):.2f} s" for each in times] + [
                    f"{mean(fresh):.3%}",
                    f"{mean(warm):.3%}",
                ]
                print(f"| {name} | {' | '.join(cells)} |", flush=True)
        print(f"\n`quayflow --help` takes {median(command('--help')[0] for _ in range(5)):.2f} s.")
        if not arguments.no_compile:
            qf.generate(60, 6, rules="all").write(path)
            _, printed = command("solve", path, "--time-limit", 1, "--json", NUMBA_CACHE_DIR=folder)
            print(
                f"With an empty cache, loading and compiling take {json.loads(printed)['loading_s']:.0f} s."
            )


if __name__ == "__main__":
    main()
