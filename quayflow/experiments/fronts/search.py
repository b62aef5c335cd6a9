"""Finds a front: both ends first, and then the least energy under deadlines that halve the widest hole."""

import math
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from quayflow.errors import InputError
from quayflow.experiments.fronts.evidence import Evidence, Found, just_before
from quayflow.experiments.fronts.front import Front, FrontInterrupted, points_of
from quayflow.instances.instance import Instance, Objective, Prices
from quayflow.instances.record import Positive, Whole, record
from quayflow.plans.constraint import Constraint, has_cost
from quayflow.plans.plan import Plan
from quayflow.plans.run import Run, meets
from quayflow.rounding import seconds
from quayflow.solving import Interrupted, solve

# A point takes several solves, so the time that `exact` gives itself for one would add up to an hour.
_EXACT_S_PER_POINT = 60.0
# What a solve may take of the time that its point has left, if another solve follows.
_SHARE = 0.6
# To break a tie in energy, the whole makespan is priced at this share of the energy.
_TIE_WEIGHT = 1e-3
_MOST_TIE_STEPS = 8
# A deadline may only lead back to a known point. Such tries are limited too.
_TRIES_PER_POINT = 3
_SHORTEST_SOLVE_S = 0.01


@record()
class _Effort:
    points: Annotated[Whole, Field(ge=2, le=1000)]
    time_limit: Positive | None


def front(
    instance: Instance,
    solver: str = "flow",
    *,
    points: int = 9,
    time_limit: float | None = None,
    constraints: Iterable[Constraint] = (),
    progress: Callable[[str], None] | None = None,
    **settings: Any,
) -> Front:
    """Up to `points` plans, from the least makespan to the least energy, of which none beats another on both.

    `time_limit` is for each point. `progress` is told what is being solved. Other keywords go to `solve`.
    Ctrl-C raises `FrontInterrupted`, which carries what was found.
    """
    if time_limit is None and solver == "exact":
        time_limit = _EXACT_S_PER_POINT
    search = _Search(instance, solver, _Effort(points, time_limit), tuple(constraints), progress, settings)
    try:
        search.run()
    except KeyboardInterrupt:
        raise FrontInterrupted(search.front()) from None
    return search.front()


class _Search:
    def __init__(
        self,
        instance: Instance,
        solver: str,
        effort: _Effort,
        constraints: tuple[Constraint, ...],
        progress: Callable[[str], None] | None,
        settings: dict[str, Any],
    ) -> None:
        for rule in constraints:
            if isinstance(rule, Constraint) and has_cost(rule):
                raise InputError(f"a front is of energy and makespan alone, but {rule.name} adds a cost")
        self.instance, self.solver, self.effort, self.progress = instance, solver, effort, progress
        self.constraints, self.start, self.settings = constraints, settings.pop("start", None), settings
        self.evidence = Evidence(
            math.inf if instance.rules.finish_by_s is None else instance.rules.finish_by_s
        )
        self.tried_s: list[float] = []
        self.settled: list[Found] = []
        # What the searches for the two ends have reached.
        self.quickest_s = self.least_kwh = sys.float_info.max
        self.notes: tuple[str, ...] = ()

    def run(self) -> None:
        evidence, points, limit_s = self.evidence, self.effort.points, self.effort.time_limit
        whole = Run(limit_s and points * limit_s)
        if self._find_quickest(Run(limit_s)).status == "infeasible":
            return
        self._find_point(evidence.latest_s, Run(limit_s))
        for _ in range(_TRIES_PER_POINT * points):
            if whole.should_stop or not evidence.efficient:
                return
            time = Run(limit_s and min(limit_s, whole.remaining_s))
            # A plan that was found between the ends may pass one of them, and is then its better start.
            if evidence.efficient[0].makespan_s < just_before(self.quickest_s):
                self._find_quickest(time)
            elif not meets(self.least_kwh, evidence.efficient[-1].energy_kwh):
                self._find_point(evidence.latest_s, time)
            elif (deadline_s := self._next_deadline()) is not None:
                self._find_point(deadline_s, time)
            else:
                return

    def _find_quickest(self, time: Run) -> Plan:
        evidence = self.evidence
        plan = self._solve("makespan", evidence.latest_s, time, _SHARE)
        if evidence.efficient:
            if not evidence.proves_energy(evidence.efficient[0]):
                self._solve("energy", evidence.efficient[0].makespan_s, time)
            self.settled.append(evidence.efficient[0])
            self.quickest_s = evidence.efficient[0].makespan_s
        return plan

    def _find_point(self, deadline_s: float, time: Run) -> None:
        """The least energy under the deadline, and then the least makespan that this energy allows."""
        evidence = self.evidence
        self.tried_s.append(deadline_s)
        known = evidence.best_by(deadline_s)
        if not (known and evidence.proves_energy(known._replace(makespan_s=deadline_s))):
            self._solve("energy", deadline_s, time, _SHARE)
        found = evidence.best_by(deadline_s)
        if found and found not in self.settled and not evidence.proves_makespan(found):
            prices = Prices(energy_kwh=1, makespan_s=_TIE_WEIGHT * found.energy_kwh / found.makespan_s)
            share = _SHARE if evidence.proves_energy(found) else 1
            self._solve("cost", found.makespan_s, time, share, prices)
            self._prove_tie_broken(deadline_s, time)
        if found := evidence.best_by(deadline_s):
            self.settled.append(found)
            if deadline_s == evidence.latest_s:
                self.least_kwh = found.energy_kwh

    def _prove_tie_broken(self, deadline_s: float, time: Run) -> None:
        """That takes a higher bound for a slightly earlier deadline. A plan in its place is a gain too."""
        evidence, known = self.evidence, None
        for _ in range(_MOST_TIE_STEPS):
            found = evidence.best_by(deadline_s)
            if found is None or found is known or time.should_stop:
                return
            if evidence.proves_makespan(found) or not evidence.proves_energy(found):
                return
            self._solve("energy", just_before(found.makespan_s), time, _SHARE)
            known = found

    def _next_deadline(self) -> float | None:
        points = self.effort.points
        lacks_points = len(self.evidence.efficient) < points or len(self.settled) < points
        if lacks_points and (deadline_s := self._in_widest_hole()) is not None:
            return deadline_s
        # Some points were found on the way to others, and have had no search of their own.
        chosen = self.evidence.most_telling(points)
        return next((each.makespan_s for each in chosen if each not in self.settled), None)

    def _in_widest_hole(self) -> float | None:
        """A deadline between the two neighbours where the most may be gained."""
        holes = []
        for quick, frugal in pairwise(self.evidence.efficient):
            last_s = just_before(frugal.makespan_s)
            tried_s = [each for each in self.tried_s if quick.makespan_s < each < frugal.makespan_s]
            first_s = max([quick.makespan_s, *tried_s])
            is_empty = self.evidence.proves_energy(quick._replace(makespan_s=last_s))
            if first_s < last_s and not is_empty:
                # If the middle led back to the quick point, the far end finds a new one or closes the hole.
                deadline_s = last_s if tried_s else (first_s + last_s) / 2
                holes.append(((last_s - first_s) * (quick.energy_kwh - frugal.energy_kwh), deadline_s))
        return max(holes)[1] if holes else None

    def _solve(
        self,
        objective: Objective,
        deadline_s: float,
        time: Run,
        share: float = 1.0,
        prices: Prices | None = None,
    ) -> Plan:
        finish_by_s = deadline_s if deadline_s < math.inf else None
        rules = replace(self.instance.rules, objective=objective, prices=prices, finish_by_s=finish_by_s)
        known = self.evidence.best_by(deadline_s)
        if known and objective == "makespan":
            known = self.evidence.efficient[0]
        start = known.plan if known else self.start if deadline_s == self.evidence.latest_s else None
        if self.progress:
            by = "" if finish_by_s is None else f" by {seconds(finish_by_s)}"
            goal = "makespan" if objective == "makespan" else "energy"
            self.progress(f"{len(self.evidence.efficient)} points; seeking the least {goal}{by}")
        try:
            plan = solve(
                replace(self.instance, rules=rules),
                self.solver,
                time_limit=time.time_limit_s and max(share * time.remaining_s, _SHORTEST_SOLVE_S),
                constraints=self.constraints,
                start=start and Plan(start.vehicles),
                **self.settings,
            )
        except Interrupted as interrupt:
            self.evidence.add(interrupt.plan, deadline_s)
            raise
        self.evidence.add(plan, deadline_s)
        self.notes = plan.notes
        return plan

    def front(self) -> Front:
        points = points_of(self.instance, self.evidence, self.effort.points)
        return Front(self.instance.name, self.solver, points, () if points else self.notes)
