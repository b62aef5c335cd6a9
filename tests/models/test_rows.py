"""Under random rows of a user's, `exact` and each of its lighter models agree with trying every plan."""

import random
from dataclasses import dataclass
from operator import attrgetter

import pyomo.environ as pyo
import pytest

import quayflow as qf
from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.exact import model_stages
from quayflow.models.exact.incumbent import Incumbent
from quayflow.plans.run import Run
from tests.models.brute_force import best_checked_plan, best_checked_value
from tests.models.solving import exact, kwh, proved
from tests.rule_cases import FIELDS, ONE, RULES, THERE_AND_BACK, random_field_mix, small, with_job, with_rules


@dataclass
class Row(qf.Constraint):
    """`lower ≤ Σ weight · quantity ≤ upper`, for terms of a weight, a name in the model and an index."""

    terms: list
    lower: float | None = None
    upper: float | None = None

    def add_to(self, model, instance):
        body = sum(weight * attrgetter(name)(model)[index] for weight, name, index in self.terms)
        model.row = pyo.Constraint(expr=(self.lower, body, self.upper))


def on(job, vehicle):
    return Row([(1, "assignment.serves", (job, vehicle))], lower=1)


def random_row(rng, instance, free):
    """A row that the best plan without rows, `free`, may well break."""
    (a, b), k = rng.sample(list(instance.job_by_id), 2), rng.choice(instance.vehicle_ids)
    sign, lane = rng.choice([1, -1]), rng.choice(list(instance.layout.lane_by_ends))
    terms, upper = rng.choice(
        [
            ([(1, "assignment.serves", (a, k)), (sign, "assignment.serves", (b, k))], (1 + sign) / 2),
            ([(-1, "assignment.serves", (a, k))], -1),
            ([(sign, "sequencing.follows", (a, b))], (sign - 1) / 2),
            ([(sign, "sequencing.opens", a)], (sign - 1) / 2),
            ([(sign, "vehicle_energy_kwh", k)], sign * rng.uniform(0.3, 0.7) * free.energy_kwh),
            ([(-1, "job_energy_kwh", a)], -rng.uniform(0.2, 0.5) * free.energy_kwh),
            ([(1, "timing.dropoff_end_s", a), (-1, "timing.pickup_s", b)], rng.uniform(-10, 30)),
            ([(1, "flow.uses", (a, "loaded", *lane)), (-1, "assignment.serves", (a, k))], 0),
        ]
    )
    return Row(terms, upper=upper)


def with_random_rows(seed):
    """The brute force takes rows on times only where no AGV can pause."""
    rules, fields = set(RULES) - {"waiting", "due", "release"}, set(FIELDS) - {"plug", "modes", "finish_by"}
    instance = random_field_mix(seed, rules=sorted(rules), fields=sorted(fields))
    rng, free = random.Random(seed), best_checked_plan(instance)
    return instance, [random_row(rng, instance, free) for _ in range(2)] if free else []


def bound_by(stage, instance, rules):
    incumbent = Incumbent(instance, Run(60, constraints=tuple(rules)), solve_with_highs)
    if stage.applies(incumbent):
        stage.improve(incumbent)
    assert not incumbent.notes
    return incumbent.bound


@pytest.mark.parametrize("seed", range(3, 8))
def test_exact_agrees_with_trying_every_plan(seed):
    instance, rows = with_random_rows(seed)
    optimum = best_checked_value(instance, rows)
    assert [proved(instance, *rows), proved(instance, *rows, shortcuts=False)] == pytest.approx([optimum] * 2)
    for stage in model_stages.BY_VEHICLE, model_stages.WITHOUT_LANES:
        assert bound_by(stage, instance, rows) <= optimum * (1 + 1e-6)


def test_a_rule_about_who_serves_what_needs_no_lanes_and_no_times():
    # Parting C1 and C2 costs 6 s empty.
    plan = exact(THERE_AND_BACK, on("C1", "AGV1"), on("C2", "AGV2"))
    assert (plan.status, plan.energy_kwh, plan.proof) == ("optimal", kwh(208.2), "relaxation by vehicle")


def test_a_rule_about_times_needs_no_lanes():
    # C2 is dropped off at 42 s if it comes first, for 58 s of empty driving.
    plan = exact(small(1, "QC1 Y1", "Y1 QC2"), Row([(1, "timing.dropoff_end_s", "C2")], upper=45))
    assert (plan.status, plan.energy_kwh, plan.proof) == ("optimal", kwh(156.6), "model without lanes")


def test_a_rule_about_lanes_gets_the_full_model():
    plan = exact(ONE, Row([(1, "flow.uses", ("C1", "loaded", "3", "12"))], upper=0))
    assert (plan.status, plan.energy_kwh, plan.proof) == ("optimal", kwh(76), "full model")


@pytest.mark.parametrize("most_variables", [40_000, 25], ids=["a layer for each position", "two layers"])
def test_the_bound_knows_of_tied_jobs(monkeypatch, most_variables):
    # Three round trips need no empty drive. An AGV that only imports drives back twice, in 26 s.
    instance = small(2, *["QC1 Y1", "Y1 QC1"] * 3)
    for job in instance.jobs:
        instance = with_job(instance, job.id, vehicles=["AGV1" if job.pickup == "QC1" else "AGV2"])
    monkeypatch.setattr(model_stages, "MOST_VARIABLES_BY_VEHICLE", most_variables)
    assert bound_by(model_stages.BY_VEHICLE, instance, []) == kwh(2 * 6 * 26 + 0.7 * 4 * 26)


def test_the_bound_on_a_makespan_knows_of_tied_jobs():
    instance = with_rules(small(2, "QC1 Y1", "QC1 Y1"), objective="makespan", balance="none")
    bound = bound_by(model_stages.BY_VEHICLE, instance, [on("C1", "AGV2"), on("C2", "AGV2")])
    assert bound == pytest.approx(31 + 26 + 10 + 31)


def test_rows_that_leave_no_plan_are_named_where_the_full_model_is_too_large():
    class Crowd(qf.Constraint):
        def add_to(self, model, instance):
            for job in list(model.jobs)[:30]:
                model.assignment.serves[job, "AGV1"].fix(1)

    rules = on("C40", "AGV2"), Crowd()
    incumbent = Incumbent(qf.generate(200, 10, layout="small"), Run(60, constraints=rules), solve_with_highs)
    model_stages.BY_VEHICLE.improve(incumbent)
    outcome = incumbent.outcome()
    assert (outcome.infeasible, outcome.notes) == (True, ("No plan keeps to the constraint Crowd.",))
