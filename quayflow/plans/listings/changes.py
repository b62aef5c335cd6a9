"""What a new plan changes in an old one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.plans.listings.cells import time_cells
from quayflow.plans.plan import Plan, Step
from quayflow.plans.replay import Replay
from quayflow.plans.summary import crane_ids
from quayflow.tabular import Listing, Tabular

KINDS = "new", "dropped", "another AGV", "later", "earlier", "another way"
# Times that differ by less are the same.
_SAME_S = 0.001


class MoveChange(NamedTuple):
    """`change` is the first of `KINDS` that fits. `later_s` is of the move's end, and below 0 if earlier."""

    job: str
    change: str
    agv_before: str | None
    agv: str | None
    pickup_before_s: float | None
    pickup_s: float | None
    done_before_s: float | None
    done_s: float | None
    later_s: float | None


class Figure(NamedTuple):
    before: float
    after: float


@dataclass(frozen=True, repr=False)
class Changes(Tabular):
    """The `moves` that differ, in the order of their pickups, and the `agvs` and `cranes` whose lists do."""

    moves: tuple[MoveChange, ...]
    unchanged: int
    agvs: tuple[str, ...]
    cranes: tuple[str, ...]
    figures: dict[str, Figure]
    _instance: Instance = field(compare=False)

    @property
    def counts(self) -> dict[str, int]:
        """How many moves have each kind of change."""
        return {kind: sum(move.change == kind for move in self.moves) for kind in KINDS}

    def to_dict(self) -> dict[str, Any]:
        return {
            "figures": {name: figure._asdict() for name, figure in self.figures.items()},
            "counts": self.counts | {"unchanged": self.unchanged},
            "agvs": list(self.agvs),
            "cranes": list(self.cranes),
            "moves": [move._asdict() for move in self.moves],
        }

    def _listing(self) -> Listing:
        at, jobs = time_cells(self._instance), self._instance.job_by_id
        rows = [
            (
                *(move.job, move.change),
                *((job.pickup, job.dropoff) if (job := jobs.get(move.job)) else (None, None)),
                *(move.agv_before, move.agv),
                *map(at, (move.pickup_before_s, move.pickup_s, move.done_before_s, move.done_s)),
                move.later_s,
            )
            for move in self.moves
        ]
        times = "Pickup before", "Pickup", "Done before", "Done", "Later (s)"
        header = "Job", "Change", "From", "To", "AGV before", "AGV", *times
        return Listing("Changes", header, rows, {"Later (s)": "0"})

    def __repr__(self) -> str:
        return repr(self._listing())


class _Move(NamedTuple):
    agv: str
    pickup: Step
    dropoff: Step
    lanes: list[tuple[str, str]]


def changes(instance: Instance, before: Plan, after: Plan) -> Changes:
    """What `after`, a plan for the instance, does otherwise than `before`, which may be for an older one."""
    if not (before.vehicles and after.vehicles):
        raise InputError(
            f"the {'new' if before.vehicles else 'old'} plan has no AGVs, so there is nothing to compare"
        )
    fleets = [_by_agv(instance, plan) for plan in (before, after)]
    old, new = ({job: m for agv, steps in each.items() for job, m in _moves(agv, steps)} for each in fleets)
    either = old | new
    jobs = sorted(either, key=lambda job: either[job].pickup.start_s)
    moves = tuple(filter(None, (_change(job, old.get(job), new.get(job)) for job in jobs)))
    agvs = [agv for agv in fleets[1] | fleets[0] if _differ(*(each.get(agv, ()) for each in fleets))]
    stations = {station for move in moves for station in _upset(instance, move.job, old, new)}
    used = {end for job in instance.jobs for end in (job.pickup, job.dropoff)}
    cranes = [crane for crane in crane_ids(instance, used) if crane in stations]
    figures = [_figures(instance, plan) for plan in (before, after)]
    paired = {name: Figure(figures[0][name], figures[1][name]) for name in figures[0]}
    return Changes(moves, len(jobs) - len(moves), tuple(agvs), tuple(cranes), paired, instance)


def _by_agv(instance: Instance, plan: Plan) -> dict[str, tuple[Step, ...]]:
    """Another program's plan may have other names for the fleet's AGVs."""
    placed = sorted(zip(plan.places_in_fleet(instance), plan.vehicles, strict=True), key=lambda each: each[0])
    return {f"AGV{place + 1}": vehicle.steps for place, vehicle in placed}


def _moves(agv: str, steps: tuple[Step, ...]) -> Iterator[tuple[str, _Move]]:
    pickup = None
    for index, step in enumerate(steps):
        if step.action == "pickup":
            pickup = index
        elif step.action == "dropoff" and step.job and pickup is not None:
            lanes = [ends for each in steps[pickup:index] for ends in pairwise(each.path or ())]
            yield step.job, _Move(agv, steps[pickup], step, lanes)


def _change(job: str, was: _Move | None, now: _Move | None) -> MoveChange | None:
    later_s = None
    if was and now:
        later_s = _later_s(was.dropoff.end_s, now.dropoff.end_s)
        shift_s = later_s or _later_s(was.pickup.start_s, now.pickup.start_s)
        fits = was.agv != now.agv, shift_s > 0, shift_s < 0, was.lanes != now.lanes
        if not any(fits):
            return None
        kind = KINDS[2 + fits.index(True)]
    else:
        kind = "new" if now else "dropped"
    sides: Any = [(m.agv, m.pickup.start_s, m.dropoff.end_s) if m else (None,) * 3 for m in (was, now)]
    return MoveChange._make(
        (job, kind, *(cell for pair in zip(*sides, strict=True) for cell in pair), later_s)
    )


def _later_s(before_s: float, after_s: float) -> float:
    return after_s - before_s if abs(after_s - before_s) >= _SAME_S else 0.0


def _differ(old: tuple[Step, ...], new: tuple[Step, ...]) -> bool:
    """Whether an AGV has other stops, other times for them, or other lanes between them."""
    stops = [[step for step in steps if step.action not in ("drive", "wait")] for steps in (old, new)]
    lanes = [[(*e, step.mode) for step in steps for e in pairwise(step.path or ())] for steps in (old, new)]
    return lanes[0] != lanes[1] or len(stops[0]) != len(stops[1]) or not all(map(_is_same, *stops))


def _is_same(was: Step, now: Step) -> bool:
    is_shifted = _later_s(was.start_s, now.start_s) or _later_s(was.end_s, now.end_s)
    return (was.action, was.job, was.station) == (now.action, now.job, now.station) and not is_shifted


def _upset(instance: Instance, name: str, old: dict[str, _Move], new: dict[str, _Move]) -> Iterator[str]:
    """The stations that meet another AGV for the job, or at another time. A dropped job's are not known."""
    job, was, now = instance.job_by_id.get(name), old.get(name), new.get(name)
    for end in ("pickup", "dropoff") if job else ():
        if not (was and now and was.agv == now.agv and _is_same(getattr(was, end), getattr(now, end))):
            yield getattr(job, end)


def _figures(instance: Instance, plan: Plan) -> dict[str, float]:
    """Those that a plan states come first, since the old one's are of the instance as it was."""
    replay = Replay(instance, plan)
    names = ["makespan_s", "energy_kwh", *["lateness_s"] * any(j.target_s is not None for j in instance.jobs)]
    figures = {n: getattr(replay if getattr(plan, n) is None else plan, n) for n in names}
    if plan.makespan_s is None:  # The replay passes over a job that is gone.
        ends_s = (step.end_s for each in plan.vehicles for step in each.steps if step.action == "dropoff")
        figures["makespan_s"] = max([figures["makespan_s"], *ends_s])
    if prices := instance.rules.prices:
        figures["cost"] = prices.total(**{"lateness_s": 0.0} | figures)
    return figures
