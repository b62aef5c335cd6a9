"""The lists that a planner hands over: the moves, and each crane's and each AGV's work in order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from quayflow.instances.instance import Instance
from quayflow.plans.listings.cells import own_columns, time_cells
from quayflow.plans.plan import Plan, Step, Vehicle
from quayflow.plans.summary import crane_ids
from quayflow.plans.violation import TOLERANCE_S
from quayflow.tabular import Listing

_FORMATS = {"Late (s)": "0.0", "Waits (s)": "0"}
_WINDOWS = {"Not before": "release_s", "Due by": "due_s", "Target": "target_s"}

# A job's id, or None, and the cells that the plan gives the row.
_Row = tuple[str | None, Sequence[Any]]


class ShiftLists(NamedTuple):
    moves: Listing
    by_crane: Listing
    by_agv: Listing

    def _repr_html_(self) -> str:
        return "".join(each._repr_html_() for each in self)


def shift_lists(instance: Instance, plan: Plan) -> ShiftLists:
    """Each has clock times and the job list's own columns. What a broken plan lacks is left empty."""
    shift = _Shift(instance, plan)
    return ShiftLists(shift.moves(), shift.by_crane(), shift.by_agv())


class _Shift:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.at, self.own = time_cells(instance), own_columns(instance)
        self.done = {(str(s.action), s.job): (v.id, s) for v in plan.vehicles for s in v.steps if s.job}

    def moves(self) -> Listing:
        jobs, at = self.instance.jobs, self.at
        windows = {t: name for t, name in _WINDOWS.items() if any(getattr(j, name) is not None for j in jobs)}
        rows: list[_Row] = []
        for job in jobs:
            vehicle, pickup = self.done.get(("pickup", job.id), (None, None))
            _, dropoff = self.done.get(("dropoff", job.id), (None, None))
            times = _start_s(pickup), _start_s(dropoff), dropoff.end_s if dropoff else None
            limits = [getattr(job, name) for name in windows.values()]
            late_s = lateness_s(self.instance, dropoff) if dropoff else None
            cells = job.id, vehicle, job.pickup, job.dropoff, *map(at, (*times, *limits)), late_s
            rows.append((job.id, cells))
        header = "Job", "AGV", "From", "To", "Pickup", "Drop-off", "Done", *windows, "Late (s)"
        return self._listing("Moves", header, rows)

    def by_crane(self) -> Listing:
        visits = defaultdict(list)
        for job in self.instance.jobs:
            for action, station, other, work in (
                ("pickup", job.pickup, job.dropoff, "onto the AGV"),
                ("dropoff", job.dropoff, job.pickup, "off the AGV"),
            ):
                if (action, job.id) in self.done:
                    visits[station].append((*self.done[action, job.id], work, other))
        rows: list[_Row] = [
            (step.job, (crane, place, step.job, work, self.at(step.start_s), self.at(step.end_s), agv, other))
            for crane in crane_ids(self.instance, visits)
            for place, (agv, step, work, other) in enumerate(
                sorted(visits[crane], key=lambda visit: visit[1].start_s), 1
            )
        ]
        header = "Crane", "No.", "Job", "Handling", "Starts", "Ends", "AGV", "Other station"
        return self._listing("By crane", header, rows, grouped=True)

    def by_agv(self) -> Listing:
        rows: list[_Row] = [
            (job, (vehicle.id, place, *cells))
            for vehicle in self.plan.vehicles
            for place, (job, cells) in enumerate(self._tasks(vehicle), 1)
        ]
        header = "AGV", "No.", "Task", "Job", "From", "To", "Sets off", "Starts", "Done", "Waits (s)"
        return self._listing("By AGV", header, rows, grouped=True)

    def _tasks(self, vehicle: Vehicle) -> Iterator[_Row]:
        """A move or a charge, with the way to it. Drives that lead to neither are for parking."""
        steps: list[Step] = []
        for step in vehicle.steps:
            steps.append(step)
            if step.action == "charge":
                yield None, ("charge", None, None, step.station, *self._times(steps, step))
            elif step.action == "dropoff":
                job = self.instance.job_by_id.get(step.job or "")
                pickup = next((each for each in steps if each.action == "pickup"), None)
                ends = (job.pickup, job.dropoff) if job else (None, None)
                yield step.job, ("move", step.job, *ends, *self._times(steps, pickup))
            else:
                continue
            steps = []
        if paths := [step.path for step in steps if step.path]:
            yield None, ("park", None, None, f"node {paths[-1][-1]}", *self._times(steps, None))

    def _times(self, steps: list[Step], main: Step | None) -> tuple[Any, ...]:
        sets_off_s = next(step.start_s for step in steps if step.action != "wait")
        waits_s = sum((step.end_s - step.start_s for step in steps if step.action == "wait"), 0.0)
        return *map(self.at, (sets_off_s, _start_s(main), steps[-1].end_s)), waits_s

    def _listing(self, title: str, header: Sequence[str], rows: list[_Row], grouped: bool = False) -> Listing:
        """With the job list's columns after the plan's. One that has a heading of ours is marked."""
        names, taken = [], {name.casefold() for name in header}
        ids = [job.id for job in self.instance.jobs]
        # The lists that are printed do without a second column of ids.
        columns = {name: cells for name, cells in self.own.items() if not (grouped and cells == ids)}
        for name in columns:
            while name.casefold() in taken:
                name = f"{name} (job list)"
            taken.add(name.casefold())
            names.append(name)
        own: dict[str | None, Sequence[object]] = {
            job.id: [column[place] for column in columns.values()]
            for place, job in enumerate(self.instance.jobs)
        }
        full = [(*cells, *own.get(job, [None] * len(names))) for job, cells in rows]
        formats = {name: style for name, style in _FORMATS.items() if name in header}
        return Listing(title, (*header, *names), full, formats, grouped)


def _start_s(step: Step | None) -> float | None:
    return step.start_s if step else None


def lateness_s(instance: Instance, dropoff: Step) -> float:
    """How long after the job's target it ends. A miss within the checker's tolerance is none."""
    late_s = dropoff.end_s - instance.handlings[dropoff.job or ""].dropoff.target_s
    return late_s if late_s > TOLERANCE_S else 0.0
