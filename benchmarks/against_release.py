"""`flow`, `gwo` and `exact` beside those of an earlier git revision, in turns on the same instances."""

import argparse
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import mean

ROOT = Path(__file__).parent.parent
ALL_RULES = {"rules": "all"}
QUICKEST = {"rules": "all", "objective": "makespan"}

# A name, the solver, and the keywords of `generate` and of `solve`.
CASES = [
    ("100×9, 1 s", "flow", {"jobs": 100, "agvs": 9}, {"time_limit": 1}),
    ("800×16, 1 s", "flow", {"jobs": 800, "agvs": 16}, {"time_limit": 1}),
    ("5000×30, 3 s", "flow", {"jobs": 5000, "agvs": 30}, {"time_limit": 3}),
    ("400 imports, 60 AGVs, 3 s", "flow", {"jobs": 400, "agvs": 60, "imports": 1}, {"time_limit": 3}),
    ("60×6, operating rules, 1 s", "flow", {"jobs": 60, "agvs": 6, **ALL_RULES}, {"time_limit": 1}),
    ("1000×12, makespan, 5 s", "flow", {"jobs": 1000, "agvs": 12, **QUICKEST}, {"time_limit": 5}),
    ("100×9", "gwo", {"jobs": 100, "agvs": 9}, {}),
    ("5000×30", "gwo", {"jobs": 5000, "agvs": 30, "balance": "none"}, {}),
    ("30×4", "exact", {"jobs": 30, "agvs": 4}, {"time_limit": 10}),
    ("200×12", "exact", {"jobs": 200, "agvs": 12}, {"time_limit": 10}),
    ("6×2, operating rules", "exact", {"jobs": 6, "agvs": 2, **ALL_RULES}, {"time_limit": 15}),
]


def serve() -> None:
    """Draw or solve an instance for each line of input, with the quayflow that is on the path."""
    import quayflow as qf

    for line in sys.stdin:
        path, drawing, solver, solving = json.loads(line)
        if drawing:
            print(json.dumps(qf.generate(**drawing).write(path)), flush=True)
            continue
        instance, began = qf.read(path), time.perf_counter()
        plan = qf.solve(instance, solver, **solving)
        answer = {"value": plan.value, "bound": plan.lower_bound, "is_proved": plan.status == "optimal"}
        print(
            json.dumps(answer | {"time_s": plan.runtime_s, "wall_s": time.perf_counter() - began}), flush=True
        )


class Version:
    """A process with one version's code, and a cache of compiled code that starts empty."""

    def __init__(self, source: Path, cache: Path) -> None:
        environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(cache)}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen([sys.executable, __file__, "--serve"], env=environment, **pipes)

    def draw(self, path: Path, drawing: dict) -> None:
        self._ask(str(path), drawing, None, None)

    def solve(self, path: Path, solver: str, solving: dict) -> dict:
        return self._ask(str(path), None, solver, solving)

    def _ask(self, *request: object) -> dict:
        print(json.dumps(request), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


@contextmanager
def versions(revision: str, folder: Path) -> Iterator[list[Version]]:
    subprocess.run(["git", "archive", "-o", folder / "old.tar", revision, "quayflow"], cwd=ROOT, check=True)
    with tarfile.open(folder / "old.tar") as archive:
        archive.extractall(folder / "old", filter="data")
    old, new = Version(folder / "old", folder / "old-cache"), Version(ROOT, folder / "new-cache")
    with old.process, new.process:
        yield [old, new]


def warm_up(version: Version, cases: list, path: Path) -> float:
    """Run each case briefly, twice. What the first round takes more is loading and compiling."""
    rounds_s = [0.0, 0.0]
    for turn in range(2):
        for _, solver, drawing, _ in cases:
            version.draw(path, drawing | {"jobs": min(drawing["jobs"], 400)})
            rounds_s[turn] += version.solve(path, solver, {"time_limit": 0.3})["wall_s"]
    return rounds_s[0] - rounds_s[1]


def compare(both: list[Version], case: tuple, seeds: int, path: Path) -> list[str]:
    _, solver, drawing, solving = case
    runs: list[list[dict]] = [[], []]
    for seed in range(1, seeds + 1):
        both[0].draw(path, drawing | {"seed": seed})  # Both read the same file.
        for side in (0, 1) if seed % 2 else (1, 0):
            runs[side].append(both[side].solve(path, solver, solving | {"seed": seed}))
    # Both are held to the better of their bounds, so that a gap says only how good the plan is.
    bounds = [max(old["bound"] or 0, new["bound"] or 0) for old, new in zip(*runs, strict=True)]
    gaps = [mean_gap(own, bounds) for own in runs]
    proved = [str(sum(run["is_proved"] for run in own)) for own in runs]
    return [*gaps, *proved, *(f"{mean(run['time_s'] for run in own):.2f} s" for own in runs)]


def mean_gap(runs: list[dict], bounds: list[float]) -> str:
    if failures := sum(run["value"] is None for run in runs):
        return f"no plan in {failures}"
    return f"{mean(run['value'] / bound - 1 for run, bound in zip(runs, bounds, strict=True)):z.3%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision", nargs="?", default="b4f4413")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--only", default="", help="the cases whose solvers and names have this text")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        serve()
        return
    from quayflow.experiments.studies.provenance import machine

    print(machine(), f"\n\nThen is {arguments.revision}.\n")
    cases = [case for case in CASES if arguments.only in f"{case[1]} {case[0]}"]
    with tempfile.TemporaryDirectory() as name, versions(arguments.revision, Path(name)) as both:
        path = Path(name, "instance.json")
        old_s, new_s = (warm_up(version, cases, path) for version in both)
        print("| Solver | Case | Gap then | Gap now | Proved then | Proved now | Time then | Time now |")
        print("|---|---|--:|--:|--:|--:|--:|--:|")
        for case in cases:
            cells = compare(both, case, arguments.seeds, path)
            print(f"| `{case[1]}` | {case[0]} | {' | '.join(cells)} |", flush=True)
    print(f"\nLoading and compiling for all these cases took {old_s:.0f} s then, and take {new_s:.0f} s now.")


if __name__ == "__main__":
    main()
