"""Instances that many tests share."""

import csv
import random
from pathlib import Path

import quayflow as qf

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
with (CASES / "optima.csv").open() as table:
    OPTIMA = {row["file"].removesuffix(".json"): row for row in csv.DictReader(table)}


def case(name):
    return qf.read(CASES / f"{name}.json")


def jobs(*moves):
    """Jobs C1, C2, … from moves such as "QC1 Y1"."""
    return [qf.Job(f"C{number}", *move.split()) for number, move in enumerate(moves, 1)]


def random_layout(rng: random.Random, nodes=6, chords=5, stations=4, limited=0.6):
    """A one-way ring with chords, so it is strongly connected. No lane takes whole seconds."""
    names = [f"n{number}" for number in range(nodes)]
    ends = dict.fromkeys(zip(names, names[1:] + names[:1], strict=True))
    ring = set(ends)
    ends.update(dict.fromkeys(tuple(rng.sample(names, 2)) for _ in range(chords)))
    lanes = [
        qf.Lane(
            a,
            b,
            rng.uniform(20, 120),
            rng.choice([1, 2]) if (a, b) not in ring and rng.random() < limited else None,
        )
        for a, b in ends
    ]
    places = [
        qf.Station(f"S{number}", node, "yard" if number % 2 else "quay", rng.uniform(0, 10))
        for number, node in enumerate(rng.sample(names, stations))
    ]
    return qf.Layout([qf.Node(name) for name in names], lanes, places)


def random_instance(seed, job_count=5, agvs=2, balance="even", **layout_options):
    rng = random.Random(seed)
    layout = random_layout(rng, **layout_options)
    names = [station.id for station in layout.stations]
    moves = [" ".join(rng.sample(names, 2)) for _ in range(job_count)]
    return qf.Instance(layout, qf.Fleet(agvs), jobs(*moves), qf.Rules(balance))


def written_plan(*routes):
    """One text for each AGV, such as "pickup C1 10, drive a-b slow 30, wait 35". A step gives its end."""
    vehicles = []
    for number, route in enumerate(routes, 1):
        steps, start_s = [], 0.0
        for action, *words, end_s in map(str.split, filter(None, route.split(","))):
            names = {"drive": ("path", "mode"), "charge": ("station",)}.get(action, ("job",))
            fields = {n: w.split("-") if n == "path" else w for n, w in zip(names, words, strict=False)}
            steps.append(qf.Step(action, start_s, start_s := float(end_s), **fields))
        vehicles.append(qf.Vehicle(f"AGV{number}", steps))
    return qf.Plan(vehicles)
