"""`flow` at 5,000 and 50,000 jobs with the same effort for each job; and its first run and default run."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def solve_once(jobs: int, iterations: int) -> dict:
    import quayflow as qf

    qf.solve(qf.generate(200, 30), iterations=50)  # Loads the compiled code.
    plan = qf.solve(qf.generate(jobs, 30, seed=1), iterations=iterations)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return {"time_s": plan.runtime_s, "gap": plan.gap, "peak_mb": peak_mb}


def command_s(*arguments: object, cache: str) -> float:
    began, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    command = [sys.executable, "-m", "quayflow", *map(str, arguments)]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=100)
    parser.add_argument("--jobs", type=int, help="measure this size alone, in this process")
    arguments = parser.parse_args()
    if arguments.jobs:
        print(json.dumps(solve_once(arguments.jobs, arguments.iterations)))
        return
    print("| Jobs | Time | Gap | Peak memory |\n|--:|--:|--:|--:|")
    for jobs in 5000, 50_000:
        command = [sys.executable, __file__, f"--jobs={jobs}", f"--iterations={arguments.iterations}"]
        row = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        print(f"| {jobs:,} | {row['time_s']:.2f} s | {row['gap']:.3%} | {row['peak_mb']:.0f} MB |")
    with tempfile.TemporaryDirectory() as folder:
        instance = Path(folder, "instance.json")
        command_s("generate", "--jobs", 5000, "--agvs", 30, "-o", instance, cache=folder)
        first_s, second_s = (command_s("solve", instance, cache=folder) for _ in range(2))
    print(f"\n`quayflow solve` at 5000×30: {second_s:.1f} s; compiling adds {first_s - second_s:.1f} s.")


if __name__ == "__main__":
    main()
