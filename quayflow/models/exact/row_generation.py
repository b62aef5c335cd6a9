"""Solving the full model, with density rows only where a solution has overfilled something.

Every round solves a relaxation of the complete model, so every round's bound is valid.
"""

import math
from collections import defaultdict

import pyomo.environ as pyo

from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.backends.mip import Answer, Request
from quayflow.models.blocks.density import limit
from quayflow.models.build import assemble, objective_scale
from quayflow.models.domains import Domains, can_pause
from quayflow.models.exact.heuristic_plans import route_around_clashes
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.symmetry import break_symmetry, in_canonical_order
from quayflow.models.solution import choices, routes_in, start_from
from quayflow.models.user_rules import require_costs_agree
from quayflow.plans.checker import overflows
from quayflow.plans.constraint import defines
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.routes import Routes, jobs_in, timed_plan
from quayflow.plans.run import Run, meets
from quayflow.plans.user_rules.judging import UserRules
from quayflow.plans.violation import TOLERANCE_S

# Up to this many jobs, one more round costs more than all the rows of a resource.
FEW_JOBS = 8
# Plans that only a rule's `violation` rejects are cut off one at a time, which cannot go on for long.
MOST_REJECTIONS = 200


class OutOfTime(Exception):
    """The run ended while the model was being built."""


class RowGeneration:
    """`is_sound` says that the model still has a best plan, so that its bounds hold for the instance.

    Without lanes, the search ends at the first solution that needs them.
    """

    def __init__(
        self, incumbent: Incumbent, domains: Domains, rules: UserRules, run: Run, *, with_lanes: bool = True
    ) -> None:
        self.incumbent, self.domains, self.rules, self.run = incumbent, domains, rules, run
        self.instance, self.with_lanes = domains.instance, with_lanes
        self.model = assemble(domains, rules, with_lanes=with_lanes, between_blocks=self._require_time)
        self.is_symmetric = not (rules or domains.past)
        if self.is_symmetric:
            break_symmetry(self.model, self.instance)
        self.model.density.rejected = pyo.ConstraintList()
        self.watched: dict[int, set[str]] = defaultdict(set)
        self.is_sound = domains.is_complete
        self.strict = False
        self.scale = objective_scale(self.instance)

    def minimise(self, *, repair: bool) -> None:
        """With `repair`, each round's job orders are also routed round their clashes, for an early plan."""
        incumbent = self.incumbent
        while not incumbent.is_proved:
            answer, routes = self.solve(incumbent.routes, incumbent.target)
            is_valid = routes is not None and self._is_valid(routes)
            if routes is not None and is_valid:
                if answer.is_optimal and self.with_lanes:
                    plan = timed_plan(self.instance, routes)
                    require_costs_agree(self.model, self.instance, self.rules, plan)
                incumbent.offer(routes, from_model=self.with_lanes)
            elif routes is not None and (repair or self.run.should_stop):
                route_around_clashes(incumbent, [jobs_in(route) for route in routes])
            if self.is_sound:
                incumbent.raise_bound(
                    answer.bound, "full model" if self.with_lanes else "model without lanes"
                )
            if routes is None or incumbent.is_proved or self.run.should_stop:
                return
            if is_valid:
                # A plan that is dearer than the model thought has slipped through a big-M row.
                if self.strict or not (self.is_sound and self.with_lanes and answer.is_optimal):
                    return
                self.strict = True
            elif not self.tighten(routes):
                return

    def has_no_plan(self) -> bool:
        """Whether that is proved."""
        self.model.objective.expr = 0.0
        return self._until_valid(None)[0].is_infeasible and self.is_sound

    def break_tie(self) -> bool:
        """Among plans as good as the best, look for the one with the least energy. True if it is found."""
        model, incumbent = self.model, self.incumbent
        self._hold_objective()
        model.objective.expr, self.scale = model.energy_kwh, 3600.0
        answer, routes = self._until_valid(incumbent.routes)
        incumbent.offer(routes, from_model=self.with_lanes)
        assert incumbent.plan is not None and incumbent.plan.energy_kwh is not None
        return math.isfinite(answer.bound) and meets(incumbent.plan.energy_kwh, answer.bound)

    def stay_near(self) -> None:
        """Among plans as good as the best, look for the one that gives the fewest jobs to another AGV."""
        self._hold_objective()
        self.model.objective.expr, self.scale = self.model.past.moved, 1.0
        self.incumbent.offer(self._until_valid(self.incumbent.routes)[1], from_model=True)

    def _hold_objective(self) -> None:
        model, incumbent = self.model, self.incumbent
        assert incumbent.plan is not None
        no_worse = model.density.no_worse = pyo.ConstraintList()
        no_worse.add(self.scale * model.objective.expr <= self.scale * incumbent.value)
        if self.domains.past:
            no_worse.add(model.past.moved <= incumbent.moved(incumbent.plan))

    def _until_valid(self, start: Routes | None) -> tuple[Answer, Routes | None]:
        while True:
            answer, routes = self.solve(start)
            if routes is None or self._is_valid(routes):
                return answer, routes
            if not self.tighten(routes):
                return answer, None

    def solve(self, start: Routes | None, target: float = -math.inf) -> tuple[Answer, Routes | None]:
        if start is not None and self.is_symmetric:
            start = in_canonical_order(self.instance, start)
        on_bound = (
            self.incumbent.report
            if self.is_sound and self.run.on_progress and not self.incumbent.is_proved
            else None
        )
        request = Request(
            start_from(self.model, self.instance, start), target, self.scale, self.strict, on_bound
        )
        answer = self.incumbent.mip(self.model, self.run, request)
        if answer.value is None:
            return answer, None
        if can_pause(self.instance):
            self._settle_waits()
        return answer, routes_in(self.model, self.domains)

    def tighten(self, routes: Routes) -> bool:
        """Cut off routes that the checker rejects. False if it is time to give up."""
        plan = timed_plan(self.instance, routes)
        if self._watch_clashes(plan):
            return True
        if not self.with_lanes:
            return False
        broken = [breach.rule for breach in self.rules.breaches(plan)]
        if not self.strict and (not broken or any(defines(rule, "add_to") for rule in broken)):
            self.strict = True
            return True
        for rule in (rule for rule in broken if defines(rule, "violation")):
            self.incumbent.note(
                f"The two sides of {rule.name} disagree: violation() rejects a plan that add_to() allows."
                if defines(rule, "add_to")
                else f"{rule.name} has no add_to(), so plans that break it are cut off one at a time."
            )
        # Where AGVs may pause, the same paths at other times might have been valid.
        self.is_sound = self.is_sound and not can_pause(self.instance)
        chosen, rejected = choices(self.model, self.instance, routes), self.model.density.rejected
        rejected.add(sum(chosen) <= len(chosen) - 1)
        return len(rejected) < MOST_REJECTIONS

    def _watch_clashes(self, plan: Plan) -> bool:
        replay, every_job, grew = Replay(self.instance, plan), self.instance.job_by_id, False
        for number, holds in replay.holds.items():
            resource = replay.resources.all[number]
            clashing = [
                each for hold, others in overflows(holds, resource.capacity) for each in (hold, *others)
            ]
            for from_s, to_s in resource.closed:
                clashing += [
                    h for h in holds if h.start_s < to_s - TOLERANCE_S and h.end_s > from_s + TOLERANCE_S
                ]
            jobs = {each.job for each in clashing if each.job}
            is_in_model = self.with_lanes or resource.kind == "station"
            if is_in_model and jobs and not jobs <= self.watched[number] and not self.run.should_stop:
                self.watched[number].update(every_job if len(every_job) <= FEW_JOBS else jobs)
                limit(self.model, self.domains, number, self.watched[number])
                grew = True
        return grew or self.run.should_stop

    def _settle_waits(self) -> None:
        """With the binaries rounded and fixed, no big-M leaks. Of the best waits, take the earliest."""
        model, objective = self.model, self.model.objective.expr
        variables = model.component_data_objects(pyo.Var)
        integers = [
            each for each in variables if each.is_integer() and not each.fixed and each.value is not None
        ]
        # These linear programs are quick, and without them the best plan so far would be lost.
        grace = Run(time_limit_s=max(1.0, self.run.remaining_s))
        for each in integers:
            each.fix()
        least = solve_with_highs(model, grace, Request(scale=self.scale)).value
        if least is not None:
            if not pyo.is_fixed(objective):
                model.density.as_good = pyo.Constraint(expr=self.scale * objective <= self.scale * least)
            model.objective.expr = sum(model.timing.pickup_s.values()) + sum(model.timing.dropoff_s.values())
            solve_with_highs(model, grace, Request())
            model.density.del_component("as_good")
            model.objective.expr = objective
        for each in integers:
            each.unfix()

    def _is_valid(self, routes: Routes) -> bool:
        return self.incumbent.is_valid(timed_plan(self.instance, routes), self.rules)

    def _require_time(self) -> None:
        if self.run.should_stop:
            raise OutOfTime
