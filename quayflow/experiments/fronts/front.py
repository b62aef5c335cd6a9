"""A front as users get it: its points, as a table and as plan files."""

from dataclasses import dataclass, replace
from typing import Any

from quayflow.experiments.fronts.evidence import Evidence
from quayflow.experiments.series import Series, SeriesInterrupted
from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan, Status
from quayflow.plans.routes import routes_of
from quayflow.plans.run import Outcome, Run
from quayflow.plans.verdict import verdict
from quayflow.tabular import Listing

_COLUMNS = ("energy_kwh", "makespan_s", "status", "energy_bound_kwh", "makespan_bound_s")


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
class Front(Series):
    """The points run from the least makespan to the least energy. With none, `notes` says why."""

    instance: str
    solver: str
    points: tuple[FrontPoint, ...]
    notes: tuple[str, ...] = ()

    _CALLED = "a front"
    _PREFIX = "point"

    def to_dict(self) -> dict[str, Any]:
        points = [{name: getattr(point, name) for name in _COLUMNS} for point in self.points]
        return {"instance": self.instance, "solver": self.solver, "points": points, "notes": list(self.notes)}

    def _listing(self) -> Listing:
        rows = [(number, *row.values()) for number, row in enumerate(self.to_dict()["points"], 1)]
        return Listing(f"Energy against makespan: {self.instance}", ("point", *_COLUMNS), rows)

    def _plans(self) -> dict[int, Plan]:
        return {number: point.plan for number, point in enumerate(self.points, 1)}


class FrontInterrupted(SeriesInterrupted):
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
