"""The fleet sizes as users get them: a plan for each, and the smallest that is good enough."""

from dataclasses import dataclass, field
from typing import Any

from quayflow.experiments.series import Series, SeriesInterrupted
from quayflow.instances.instance import Instance, Objective
from quayflow.plans.plan import Plan
from quayflow.plans.run import gap, meets
from quayflow.tabular import Listing

_OF_PLANS = ("energy_kwh", "makespan_s", "status", "lateness_s", "cost", "lower_bound", "gap")
_NAMING_AGVS = {"fleet.starts", "fleet.until_s", "fleet.battery_kwh", "jobs[].vehicles"}
_COLUMNS = ("agvs", *_OF_PLANS, "agvs_used", "above_best")


@dataclass(frozen=True, repr=False)
class Sizes(Series):
    """`plans` has one for each number of AGVs, from the fewest up. One with no `vehicles` has `notes`.

    `instances` has what each plan is for.
    """

    instance: str
    solver: str
    objective: Objective
    within: float
    plans: dict[int, Plan]
    instances: dict[int, Instance] = field(default_factory=dict)

    _CALLED = "a table of sizes"
    _PREFIX = "agvs"

    @property
    def values(self) -> dict[int, float]:
        """The objective, for the sizes that have a plan."""
        return {agvs: plan.value for agvs, plan in self.plans.items() if plan.value is not None}

    @property
    def enough(self) -> int | None:
        """The smallest fleet whose plan is `within` that share of the best plan found."""
        values = self.values
        most = min(values.values(), default=0.0) * (1 + self.within)
        return next((agvs for agvs, value in values.items() if meets(value, most)), None)

    def to_dict(self) -> dict[str, Any]:
        rows = zip(self._listing().rows, self.plans.values(), strict=True)
        sizes = [dict(zip(_COLUMNS, row, strict=True)) | {"notes": list(plan.notes)} for row, plan in rows]
        labels = ("instance", "solver", "objective", "within", "enough")
        return {name: getattr(self, name) for name in labels} | {"sizes": sizes}

    def _listing(self) -> Listing:
        values = self.values
        best = min(values.values(), default=0.0)
        rows = [
            (
                agvs,
                *(getattr(plan, name) for name in _OF_PLANS),
                sum(bool(vehicle.jobs) for vehicle in plan.vehicles) if agvs in values else None,
                gap(values[agvs], best) if agvs in values else None,
            )
            for agvs, plan in self.plans.items()
        ]
        return Listing(self.answer, _COLUMNS, rows)

    @property
    def answer(self) -> str:
        if self.enough is None:
            return "No plan was found for any of these fleets."
        text = (
            f"The smallest fleet within {self.within * 100:.3g}% of the best {self.objective} found "
            f"has {self.enough} AGV{'s' * (self.enough > 1)}."
        )
        if len(self.plans) > 1 and self.enough == max(self.plans):
            return f"{text} That is the largest tried, so more may do better."
        if len(self.plans) > 1 and self.enough == min(self.plans) > 1:
            return f"{text} That is the smallest tried, so fewer may do."
        return text

    def _plans(self) -> dict[int, Plan]:
        return {agvs: self.plans[agvs] for agvs in self.values}

    def _instances(self) -> dict[int, Instance]:
        """Those that `--agvs` alone does not make of the input, since they have fields for each AGV."""
        return {
            agvs: each
            for agvs, each in self.instances.items()
            if agvs in self.values and _NAMING_AGVS.intersection(each.operating_rules)
        }

    def __repr__(self) -> str:
        return repr(self._listing())


class SizesInterrupted(SeriesInterrupted):
    """Ctrl-C stopped the search. `sizes` has what was found."""

    def __init__(self, sizes: Sizes) -> None:
        super().__init__(sizes)
        self.sizes = sizes
