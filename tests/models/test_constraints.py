"""With a user's constraint, every shortcut stays sound."""

import math

import pyomo.environ as pyo
import pytest

import quayflow as qf
from tests.models.solving import both_ways, exact, kwh, proved
from tests.rule_cases import CHAIN, ONE, THERE_AND_BACK, TWO_ABREAST, with_fleet, with_rules
from tests.support import case

WAITS = with_rules(ONE, waiting=True)


class ModelOnly(qf.Constraint):
    def __init__(self, job, vehicle):
        self.job, self.vehicle = job, vehicle

    @property
    def name(self):
        return f"{self.job} on {self.vehicle}"

    def add_to(self, model, instance):
        model.mine = pyo.Constraint(expr=model.assignment.serves[self.job, self.vehicle] == 1)


class On(ModelOnly):
    def violation(self, plan, instance):
        return float(plan.vehicle_of(self.job) != self.vehicle)


class TooLenient(ModelOnly):
    def violation(self, plan, instance):
        return 0


class PlanOnly(qf.Constraint):
    def violation(self, plan, instance):
        return float(plan.vehicle_of("C1") == plan.vehicle_of("C2"))


class EmptyRows(PlanOnly):
    def add_to(self, model, instance):
        pass


class NotBefore(qf.Constraint):
    """C1 is dropped off no earlier than this."""

    def __init__(self, seconds):
        self.seconds = seconds

    def add_to(self, model, instance):
        model.late = pyo.Constraint(expr=model.timing.dropoff_s["C1"] >= self.seconds)

    def violation(self, plan, instance):
        return max(0, self.seconds - plan.dropoff_of("C1").start_s)


class NotBeforeInDisguise(NotBefore):
    def add_to(self, model, instance):
        model.third = pyo.Var(bounds=(self.seconds / 3, None))
        model.late = pyo.Constraint(expr=model.timing.dropoff_s["C1"] >= 3 * model.third)


class Fee(qf.Constraint):
    """A price, or a reward, for C2 coming directly before C1."""

    def __init__(self, price, least_cost=None):
        self.price, self.least_cost = price, least_cost

    def cost_in(self, model, instance):
        return self.price * model.sequencing.follows["C2", "C1"]

    def cost(self, plan, instance):
        return self.price * (plan.vehicles[0].jobs == ("C2", "C1"))


@both_ways
@pytest.mark.parametrize("vehicle", ["AGV1", "AGV2", "AGV3"])
def test_no_symmetry_breaking_cuts_off_a_rule_about_one_vehicle(vehicle, shortcuts):
    plan = exact(with_fleet(CHAIN, size=3), On("C1", vehicle), shortcuts=shortcuts)
    assert (plan.status, plan.vehicle_of("C1"), plan.energy_kwh) == ("optimal", vehicle, kwh(116))


@both_ways
@pytest.mark.parametrize("rule", [On, ModelOnly, TooLenient])
def test_a_heuristic_plan_that_breaks_the_rule_is_not_called_optimal(rule, shortcuts):
    # Two objects of one class, whose rows have the same name. Parting C1 and C2 costs 6 s empty.
    plan = exact(THERE_AND_BACK, rule("C1", "AGV1"), rule("C2", "AGV2"), shortcuts=shortcuts)
    assert (plan.status, plan.energy_kwh) == ("optimal", kwh(208.2))
    assert any("add_to() forbids a plan" in note for note in plan.notes) == (rule is TooLenient and shortcuts)


@pytest.mark.parametrize("rule", [On, ModelOnly, TooLenient])
def test_a_start_that_breaks_the_rule_is_refused(rule):
    start = exact(TWO_ABREAST, On("C1", "AGV1"))
    with pytest.raises(qf.InputError, match=r"(?s)the start plan is not valid.*C1 on AGV2"):
        exact(TWO_ABREAST, rule("C1", "AGV2"), start=start)


@pytest.mark.parametrize(
    ("rule", "note"), [(PlanOnly, "has no add_to()"), (EmptyRows, "violation() rejects")]
)
def test_plans_that_only_violation_rejects_are_cut_off(rule, note):
    plan = exact(THERE_AND_BACK, rule(), shortcuts=False)
    assert (plan.status, plan.energy_kwh) == ("optimal", kwh(208.2))
    assert note in plan.notes[0]


def test_cutting_off_plans_proves_nothing_where_a_wait_could_mend_them():
    class Late(qf.Constraint):
        def violation(self, plan, instance):
            return max(0, 500 - plan.makespan_s)

    assert exact(WAITS, Late()).status != "infeasible"


@both_ways
@pytest.mark.parametrize(
    ("fee", "kws"),
    [(Fee(-0.1), 156.6 - 360), (Fee(-0.1, -0.1), 156.6 - 360), (Fee(-0.01), 116), (Fee(1, 0), 116)],
)
def test_no_bound_is_made_false_by_a_term_of_the_objective(fee, kws, shortcuts):
    plan = exact(CHAIN, fee, shortcuts=shortcuts)
    assert (plan.status, plan.value, plan.lower_bound) == ("optimal", kwh(kws), kwh(kws))


@both_ways
def test_a_term_is_added_to_the_makespan(shortcuts):
    # The other way round ends at 32 + 10 + 58 + 10 + 26 + 5 = 141 s, against 78 s.
    assert proved(with_rules(CHAIN, objective="makespan"), Fee(-100), shortcuts=shortcuts) == pytest.approx(
        41
    )


@both_ways
def test_costs_that_disagree_are_an_error(shortcuts):
    class Careless(Fee):
        def cost(self, plan, instance):
            return 0.5

    with pytest.raises(qf.InputError, match=r"Careless disagree.*cost_in\(\) gives 0 and cost\(\) gives 0.5"):
        exact(CHAIN, Careless(1), shortcuts=shortcuts)


def test_a_cost_that_the_model_cannot_see_is_refused():
    half = type("Half", (qf.Constraint,), {"cost": lambda *_: 1.0})
    with pytest.raises(qf.InputError, match=r"Half\.cost_in\(\)"):
        exact(CHAIN, half())


@both_ways
def test_a_cost_is_said_once(shortcuts):
    once = type("Once", (qf.Constraint,), {"price": -0.1, "cost_in": Fee.cost_in})
    assert proved(CHAIN, once(), shortcuts=shortcuts) == kwh(156.6 - 360)


@both_ways
@pytest.mark.parametrize(("seconds", "kws"), [(27, 76), (39, 100), (51, math.inf)])
def test_a_rule_may_force_the_longest_detour(seconds, kws, shortcuts):
    assert proved(ONE, NotBefore(seconds), shortcuts=shortcuts) == kwh(kws)


@both_ways
def test_a_rule_may_force_a_wait_far_beyond_the_work(shortcuts):
    # Loading and the drive take 36 s. Waiting is cheaper than any detour.
    instance = with_fleet(WAITS, idle_kw=0.1)
    assert proved(instance, NotBefore(50_036), shortcuts=shortcuts) == kwh(52 + 5000)


def test_a_horizon_that_is_only_a_guess_proves_nothing():
    rule = NotBeforeInDisguise(50_000)
    plan = exact(WAITS, rule, shortcuts=False)
    assert plan.status == "unknown"
    assert "set longest_wait_s on NotBeforeInDisguise" in plan.notes[0]
    rule.longest_wait_s = 50_000
    assert proved(WAITS, rule, shortcuts=False) == kwh(52)


@both_ways
@pytest.mark.parametrize(
    ("instance", "rules", "note"),
    [
        (ONE, [On("C1", "AGV1"), NotBefore(51)], "the constraint NotBefore."),
        (
            TWO_ABREAST,
            [On("C1", "AGV1"), NotBefore(1), On("C2", "AGV1")],
            "these constraints together: C1 on AGV1, C2 on AGV1.",
        ),
    ],
)
def test_the_rule_that_leaves_no_plan_is_named(instance, rules, note, shortcuts):
    plan = exact(instance, *rules, shortcuts=shortcuts)
    assert (plan.status, plan.notes) == ("infeasible", (f"No plan keeps to {note}",))


def test_a_rule_is_not_blamed_for_an_instance_that_has_no_plan_anyway():
    plan = exact(case("no-way-round"), On("C1", "AGV1"), shortcuts=False)
    assert plan.notes == ("No plan keeps to the limit of lane a→b.",)


@pytest.mark.parametrize(
    ("add_to", "message"),
    [
        (lambda model: model.timing.pickup_s["C9"], r"Faulty \(.*test_constraints.py, line \d+\): KeyError"),
        (lambda model: setattr(model, "flow", pyo.Var()), "Faulty replaces model.flow"),
        (lambda model: setattr(model, "mine", pyo.Objective(expr=1)), "Faulty changes the objective"),
    ],
)
def test_a_faulty_rule_gets_one_message(add_to, message, capfd):
    class Faulty(qf.Constraint):
        def add_to(self, model, instance):
            add_to(model)

    with pytest.raises(qf.InputError, match=message):
        exact(CHAIN, Faulty())
    assert capfd.readouterr().out == ""
