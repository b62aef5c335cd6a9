"""The Kiva warehouses of Ma, Li, Kumar and Koenig (AAMAS 2017) as instances, and a check by cells."""

from itertools import pairwise
from pathlib import Path

import quayflow as qf


def read_warehouse(map_file: Path, task_file: Path) -> qf.Instance:
    rows = map_file.read_text().split("\n")[4:]
    cells = {(y, x): mark for y, row in enumerate(rows) for x, mark in enumerate(row.strip()) if mark != "@"}
    name = {cell: f"{cell[0]},{cell[1]}" for cell in cells}
    roads = [(name[y, x], name[near]) for y, x in cells for near in ((y + 1, x), (y, x + 1)) if near in cells]
    endpoints = [name[cell] for cell, mark in cells.items() if mark == "e"]
    layout = qf.Layout(
        [qf.Node(name[y, x], x, -y) for y, x in cells],
        [qf.Lane(*ends, 1) for a, b in roads for ends in ((a, b), (b, a))],
        [qf.Station(f"e{number}", node) for number, node in enumerate(endpoints)],
        [qf.Zone(f"{a}/{b}", [(a, b), (b, a)]) for a, b in roads],
    )
    starts = [name[cell] for cell, mark in cells.items() if mark == "r"]
    tasks = [fields for line in task_file.read_text().splitlines() if len(fields := line.split()) == 5]
    return qf.Instance(
        layout,
        qf.Fleet(len(starts), speed_mps=1, starts=starts, clearance_s=1),
        [qf.Job(f"T{n}", f"e{a}", f"e{b}", release_s=int(t)) for n, (t, a, b, *_) in enumerate(tasks, 1)],
        qf.Rules("none", waiting=True, objective="makespan", solid=True),
        f"{map_file.stem} {task_file.stem}",
    )


def makespan_by_cells(instance: qf.Instance, plan: qf.Plan) -> int:
    """Walk the plan step by step, with none of the package's checker, and fail if it breaks a rule."""
    tracks, done = [], {}
    for start, vehicle in zip(instance.fleet.starts, plan.vehicles, strict=True):
        track, carried = [start], None
        for step in vehicle.steps:
            assert step.start_s == len(track) - 1 and step.end_s == int(step.end_s), step
            if step.action == "drive":
                assert step.path[0] == track[-1], step
                track += step.path[1:]
            elif step.action == "wait":
                track += [track[-1]] * int(step.end_s - step.start_s)
            else:
                job, is_pickup = instance.job_by_id[step.job], step.action == "pickup"
                assert track[-1] == instance.station(job.pickup if is_pickup else job.dropoff).node, step
                assert carried == (None if is_pickup else job.id) and step.start_s >= job.release_s, step
                assert job.id not in done, step
                carried = job.id if is_pickup else None
                done |= {} if is_pickup else {job.id: len(track) - 1}
        tracks.append(track)
    assert len(done) == len(instance.jobs)
    moments = [[track[min(t, len(track) - 1)] for track in tracks] for t in range(max(map(len, tracks)))]
    for time, (before, after) in enumerate(pairwise(moments), 1):
        moves = {(a, b) for a, b in zip(before, after, strict=True) if a != b}
        assert moves <= instance.layout.lane_by_ends.keys(), f"a jump at step {time}"
        assert len(set(after)) == len(after), f"two in one cell at step {time}"
        assert not any((b, a) in moves for a, b in moves), f"a swap at step {time}"
    return max(done.values())
