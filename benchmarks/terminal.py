"""`flow` and `exact` on the container terminal of Homayouni and Fontes (2022), beside its published optima."""

import csv
from pathlib import Path

import quayflow as qf
from quayflow.instances.fleet import Mode

SLOW = Mode("slow", speed_mps=4.8, loaded_speed_mps=2.4, empty_kw=7.8, loaded_kw=11.7)
FAST = Mode("fast", speed_mps=7.2, loaded_speed_mps=3.6, empty_kw=13.2, loaded_kw=19.8)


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
