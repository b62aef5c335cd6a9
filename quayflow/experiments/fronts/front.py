"""A front as users get it: its points, as a table and as plan files."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from quayflow.errors import InputError
from quayflow.experiments.fronts.evidence import Evidence
from quayflow.formats.files import table_file
from quayflow.formats.files.json_file import save_document
from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan, Status
from quayflow.plans.routes import routes_of
from quayflow.plans.run import Outcome, Run
from quayflow.plans.verdict import verdict
from quayflow.saving import PathLike, make_folder, require_writable

_COLUMNS = ("energy_kwh", "makespan_s", "status", "energy_bound_kwh", "makespan_bound_s")
_PLAN_FILE = re.compile(r"point-\d+\.json")


@dataclass(frozen=True)
class FrontPoint:
    """No plan that ends as soon takes less than `energy_bound_kwh`, and none that takes as little energy
    ends before `makespan_bound_s`. The point is `optimal` if it meets both bounds: then no plan beats it.
    """

    energy_kwh: float
    makespan_s: float
    status: Status
    energy_bound_kwh: float
    makespan_bound_s: float
    plan: Plan


@dataclass(frozen=True)
class Front:
    """The points run from the least makespan to the least energy. With none, `notes` says why."""

    instance: str
    solver: str
    points: tuple[FrontPoint, ...]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        points = [{name: getattr(point, name) for name in _COLUMNS} for point in self.points]
        return {"instance": self.instance, "solver": self.solver, "points": points, "notes": list(self.notes)}

    def write(self, path: PathLike) -> None:
        """Save the table as .csv, .xlsx or .json."""
        require_front_path(path)
        if Path(path).suffix.lower() == ".json":
            save_document(path, self.to_dict())
        else:
            rows = [(number, *row.values()) for number, row in enumerate(self.to_dict()["points"], 1)]
            table_file.write_table(path, ("point", *_COLUMNS), rows)

    def write_plans(self, folder: PathLike) -> None:
        """Save `point-1.json` and so on, in the place of any earlier front's."""
        make_folder(folder)
        paths = [Path(folder, f"point-{number}.json") for number in range(1, len(self.points) + 1)]
        for point, path in zip(self.points, paths, strict=True):
            point.plan.write(path)
        for stale in set(plan_files(folder)) - set(paths):
            stale.unlink()


class FrontInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped the search. `front` has what was found."""

    def __init__(self, front: Front) -> None:
        super().__init__(front)
        self.front = front


def points_of(instance: Instance, evidence: Evidence, most: int) -> tuple[FrontPoint, ...]:
    return tuple(
        FrontPoint(
            found.energy_kwh,
            found.makespan_s,
            "optimal" if evidence.proves(found) else "feasible",
            min(evidence.least_kwh(found.makespan_s), found.energy_kwh),
            min(evidence.least_s(found.energy_kwh), found.makespan_s),
            _for_instance(instance, found.plan, evidence),
        )
        for found in evidence.most_telling(most)
    )


def _for_instance(instance: Instance, plan: Plan, evidence: Evidence) -> Plan:
    """The plan with the instance's own objective, and a bound that holds without the point's deadline."""
    bound = instance.prices.total(*evidence.ideal, lateness_s=0.0)
    outcome = Outcome(routes_of(instance, plan), bound, proof="bound at the end of the front")
    return replace(verdict(instance, Run(), outcome, outcome), solver=plan.solver, seed=plan.seed)


def plan_files(folder: PathLike) -> list[Path]:
    """The files that `write_plans` would replace."""
    return [path for path in Path(folder).glob("*") if _PLAN_FILE.fullmatch(path.name) and path.is_file()]


def require_front_path(path: PathLike) -> None:
    """Refuse a path that `Front.write` would refuse, before the search."""
    if Path(path).suffix.lower() not in (*table_file.SUFFIXES, ".json"):
        raise InputError(f"{path}: a front is written as .csv, .xlsx or .json")
    require_writable(path)
