"""Solves for each size of the fleet, and lets each size use a better plan of another that it can drive."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field

from quayflow.errors import InputError, located
from quayflow.experiments.sizing.resizing import moved_to, unserved, with_agvs
from quayflow.experiments.sizing.sizes import Sizes, SizesInterrupted
from quayflow.formats.options import some
from quayflow.instances import limits
from quayflow.instances.instance import Instance
from quayflow.instances.record import Count, NonNegative, record
from quayflow.plans.checker import check
from quayflow.plans.constraint import Constraint
from quayflow.plans.plan import Plan
from quayflow.plans.routes import routes_of
from quayflow.plans.run import Outcome, Run
from quayflow.plans.verdict import verdict
from quayflow.solving import Interrupted, solve


@record()
class _Question:
    agvs: tuple[Annotated[Count, Field(le=limits.AGVS)], ...]
    within: NonNegative

    def __post_init__(self) -> None:
        if not self.agvs:
            raise InputError("agvs names no size of fleet")


def size(
    instance: Instance,
    agvs: Iterable[int],
    solver: str = "flow",
    *,
    within: float = 0.01,
    constraints: Iterable[Constraint] = (),
    progress: Callable[[str], None] | None = None,
    **settings: Any,
) -> Sizes:
    """A plan for each number of AGVs, such as `range(4, 13)`, and the fewest that are `within` the best.

    `progress` is told what is being solved. Other keywords go to each `solve`, such as `time_limit`.
    Ctrl-C raises `SizesInterrupted`, which carries what was found.
    """
    question = _Question(agvs, within)  # type: ignore[arg-type]
    search = _Search(instance, sorted(set(question.agvs)), solver, tuple(constraints), settings)

    def sizes() -> Sizes:
        search.share_plans()
        return Sizes(
            instance.name, solver, instance.rules.objective, question.within, search.plans, search.instances
        )

    try:
        for place, count in enumerate(search.counts, 1):
            if progress:
                progress(f"{count} AGVs; size {place} of {len(search.counts)}")
            search.solve_for(count)
    except KeyboardInterrupt:
        raise SizesInterrupted(sizes()) from None
    return sizes()


class _Search:
    def __init__(
        self,
        instance: Instance,
        counts: list[int],
        solver: str,
        constraints: tuple[Constraint, ...],
        settings: dict[str, Any],
    ) -> None:
        self.instance, self.counts, self.solver, self.constraints = instance, counts, solver, constraints
        self.start, self.settings = settings.pop("start", None), settings
        self.plans: dict[int, Plan] = {}
        self.instances: dict[int, Instance] = {}
        if not unserved(instance, counts[-1]):
            with located(f"with {counts[-1]} AGVs"):  # A fleet that does not fit stops us before any search.
                with_agvs(instance, counts[-1])

    def solve_for(self, agvs: int) -> None:
        if jobs := unserved(self.instance, agvs):
            self.plans[agvs] = Plan(
                (),
                self.instance.name,
                status="infeasible",
                objective=self.instance.rules.objective,
                proof="jobs' vehicles",
                notes=(f"None of the first {agvs} AGVs may take {some(jobs)}.",),
            )
            return
        instance = self.instances[agvs] = with_agvs(self.instance, agvs)
        start = self._fitted(instance, self.start) if self.start else None
        try:
            self.plans[agvs] = solve(
                instance, self.solver, constraints=self.constraints, start=start, **self.settings
            )
        except Interrupted as interrupt:
            self.plans[agvs] = interrupt.plan
            raise

    def share_plans(self) -> None:
        """A plan that leaves AGVs unused serves a smaller fleet, and a larger one may leave its own unused.

        Upwards comes last, so that no fleet ends up behind a smaller one whose plan its rules allow.
        """
        for counts in list(reversed(self.plans)), list(self.plans):
            for place, agvs in enumerate(counts):
                self._adopt(agvs, [self.plans[other] for other in counts[:place]])

    def _adopt(self, agvs: int, others: list[Plan]) -> None:
        own = self.plans[agvs]
        better = [
            each
            for each in others
            if _rank(each) < _rank(own) and sum(bool(vehicle.steps) for vehicle in each.vehicles) <= agvs
        ]
        if not better or own.status == "infeasible":
            return
        instance = self.instances[agvs]
        if plan := next(filter(None, (self._fitted(instance, e) for e in sorted(better, key=_rank))), None):
            outcome = Outcome(routes_of(instance, plan), own.lower_bound, proof=own.proof)
            plan = verdict(instance, Run(constraints=self.constraints), outcome, outcome)
            self.plans[agvs] = replace(plan, solver=own.solver, seed=own.seed, runtime_s=own.runtime_s)

    def _fitted(self, instance: Instance, plan: Plan) -> Plan | None:
        plan = moved_to(instance, plan)
        return None if check(instance, plan, self.constraints) else plan


def _rank(plan: Plan) -> tuple[bool, float, float]:
    return plan.value is None, plan.value or 0.0, plan.energy_kwh or 0.0
