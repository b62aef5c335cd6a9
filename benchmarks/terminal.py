"""`flow`, `exact` and `front` on the terminal of Homayouni and Fontes (2022), beside its published optima.

The published figures are rounded to whole kJ and seconds, so ours match when they are within half of one.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import quayflow as qf
from quayflow import clock
from quayflow.experiments.studies.provenance import machine
from quayflow.instances.fleet import Mode

SLOW = Mode("slow", speed_mps=4.8, loaded_speed_mps=2.4, empty_kw=7.8, loaded_kw=11.7)
FAST = Mode("fast", speed_mps=7.2, loaded_speed_mps=3.6, empty_kw=13.2, loaded_kw=19.8)
COLUMNS = {
    "least_kj": ("energy", None),
    "least_makespan_s": ("makespan", None),
    "least_kj_with_slow": ("energy", (SLOW,)),
    "least_makespan_s_with_fast": ("makespan", (FAST,)),
}
LIMITS_S = {"flow": 3, "exact": 60}
PARTS = [*LIMITS_S, "modes", "front"]


def rows_of(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_terminal(
    folder: Path, name: str, objective: str = "energy", modes: tuple[Mode, ...] | None = None
) -> qf.Instance:
    """The instance of that name, such as L01, from the folder with distances.csv and tasks.csv."""
    metres = {row.pop("origin"): row for row in rows_of(folder / "distances.csv")}
    layout = qf.Layout(
        [qf.Node(place) for place in metres],
        [qf.Lane(a, b, float(length)) for a, row in metres.items() for b, length in row.items() if a != b],
        [
            qf.Station(place, place, "quay", capacity=1)
            if place.startswith("QC")
            else qf.Station(place, place, "yard")
            for place in metres
        ],
    )
    jobs = [
        qf.Job(
            f"{task['qc']}-{task['task_within_qc']}",
            task["lu"],
            task["qc"],
            sequence=int(task["task_within_qc"]),
            crane_s=float(task["processing_time"]),
        )
        for task in rows_of(folder / "tasks.csv")
        if task["instance"] == name
    ]
    fleet = qf.Fleet(2, 6, loaded_kw=15, empty_kw=10, starts=["LU1"] * 2, loaded_speed_mps=3, modes=modes)
    return qf.Instance(layout, fleet, jobs, qf.Rules("none", waiting=True, objective=objective), name)


def figure(plan: qf.Plan) -> float:
    return plan.makespan_s if plan.objective == "makespan" else 3600 * plan.energy_kwh


def matches(ours: float, published: str) -> bool:
    return abs(ours - float(published)) <= 0.5 + 1e-6


def compare(title: str, found: dict[str, tuple[float, str, float, bool]]) -> None:
    """By instance: our figure, the published one, the time, and whether ours is proved."""
    others = [f"{name} {a:.1f} ({b})" for name, (a, b, *_) in found.items() if not matches(a, b)]
    *_, times_s, proved = zip(*found.values(), strict=True)
    cells = f"{len(found) - len(others)} of {len(found)}", sum(proved), f"{max(times_s):.1f} s"
    print(f"| {title} | {' | '.join(map(str, cells))} | {', '.join(others)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with distances.csv, tasks.csv and published.csv")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--only", nargs="+", help="instances, such as L16")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    folder, parts = arguments.folder, arguments.parts
    published = {row["instance"]: row for row in rows_of(folder / "published.csv")}
    names = arguments.only or list(published)
    print(machine(), "\n\n| Figure | Matched | Proved | Longest time | Ours (published), where they differ |")
    print("|---|--:|--:|--:|---|")
    for column, (objective, modes) in COLUMNS.items():
        for solver, limit_s in LIMITS_S.items():
            if solver in parts and (not modes or "modes" in parts):
                found = {}
                for name in names:
                    instance = read_terminal(folder, name, objective, modes)
                    plan = qf.solve(instance, solver, time_limit=limit_s, seed=arguments.seed)
                    found[name] = (
                        figure(plan),
                        published[name][column],
                        plan.runtime_s,
                        plan.status == "optimal",
                    )
                compare(f"{column}, `{solver}`", found)
    if "front" in parts:
        compare_fronts(folder, {name: published[name] for name in names})


def compare_fronts(folder: Path, published: dict[str, dict[str, str]]) -> None:
    """The time is for the whole front, of three points."""
    found = defaultdict(dict)
    for name, row in published.items():
        began = clock.now()
        points = qf.front(read_terminal(folder, name), "exact", points=3, time_limit=LIMITS_S["exact"]).points
        for column, point, ours in (
            ("least_kj", points[-1], 3600 * points[-1].energy_kwh),
            ("least_makespan_s", points[0], points[0].makespan_s),
            ("kj_at_least_makespan", points[0], 3600 * points[0].energy_kwh),
        ):
            found[column][name] = ours, row[column], clock.now() - began, point.status == "optimal"
    for column, figures in found.items():
        compare(f"{column}, `front`", figures)


if __name__ == "__main__":
    main()
