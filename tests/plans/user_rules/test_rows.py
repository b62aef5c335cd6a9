"""Rules are read as rows, and a plan is judged by them alone."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import milp

import quayflow as qf
from quayflow.plans.routes import Leg, timed_plan, trip
from quayflow.plans.user_rules import Quantity, user_rules
from tests.rule_cases import ONE, THERE_AND_BACK, with_fleet, with_rules

# AGV1 drives C1 over 0–38 s and drops it by 43, picks C2 up by 48, drives until 86 and drops it by 96.
# AGV2 drives C3 over 0–26 s and drops it by 31. They take 152 and 52 kW·s.
INSTANCE = THERE_AND_BACK
PLAN = timed_plan(
    INSTANCE,
    [
        trip(0, Leg(), Leg(("2", "3", "4", "5", "6", "7", "8", "9")))
        + trip(1, Leg(), Leg(("9", "10", "11", "12", "13", "14", "1", "2"))),
        trip(2, Leg(), Leg(("4", "5", "10", "11"))),
    ],
)


def rule(rows=None, cost=None, name="Mine", **more):
    methods = {"add_to": lambda _, model, instance: rows(model)} if rows else {}
    methods |= {"cost_in": lambda _, model, instance: cost(model)} if cost else {}
    return type(name, (qf.Constraint,), methods | more)()


def row(relation, **more):
    return rule(lambda m: setattr(m, "row", pyo.Constraint(expr=relation(m))), **more)


def verdict(*rules):
    return user_rules(INSTANCE, rules).judge(PLAN)


def test_only_what_is_asked_for_gets_a_column():
    rows = user_rules(INSTANCE, [row(lambda m: 2 * m.assignment.serves["C3", "AGV2"] + 1 <= 2)]).rows
    assert (list(rows.quantity), list(rows.job), list(rows.other)) == ([Quantity.SERVES], [2], [1])
    assert (rows.matrix.toarray().tolist(), list(rows.lower), list(rows.upper)) == ([[2]], [-math.inf], [1])


def test_the_checker_names_the_broken_rows():
    def due(m):
        m.due = pyo.Constraint(m.jobs, rule=lambda m, j: m.timing.dropoff_end_s[j] <= 40)

    assert qf.check(INSTANCE, PLAN) == []
    (violation,) = qf.check(INSTANCE, PLAN, [rule(due)])
    assert str(violation) == "the constraint Mine is broken, by 59, in due[C1], due[C2]"
    assert user_rules(INSTANCE, [rule(due)]).broken(PLAN) == ["Mine.due[C1]", "Mine.due[C2]"]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (lambda m: sum(m.assignment.serves[:, "AGV1"]), 2),
        (lambda m: sum(m.assignment.serves.values()), 3),
        (lambda m: pyo.summation(m.timing.dropoff_end_s), 170),
        (lambda m: sum(each for (a, _), each in m.sequencing.follows.items() if a == "C1"), 1),
        (lambda m: len(m.sequencing.opens) + (("C1", "C2") in m.sequencing.follows), 4),
        (lambda m: sum(m.flow.uses[leg, ("10", "11")] for leg in m.legs), 2),
        (lambda m: m.objective.expr * 3600, 204),
    ],
)
def test_a_family_of_variables_is_whole_however_it_is_gone_through(expression, value):
    assert verdict(rule(cost=expression)) == (0, pytest.approx(value))


@pytest.mark.parametrize(
    ("limit", "excess"),
    [
        (lambda m: m.assignment.serves["C1", "AGV1"].fix(0), 1),
        (lambda m: m.assignment.serves["C1", "AGV1"].fix(1), 0),
        (lambda m: m.assignment.serves[:, "AGV1"].fix(0), 2),
        (lambda m: m.timing.pickup_s["C2"].setlb(50), 7),
        (lambda m: m.timing.dropoff_s.setub(30), 8 + 56),
    ],
)
def test_fixing_or_bounding_a_variable_is_a_row(limit, excess):
    # It does not leak into the next rule either.
    other = rule(cost=lambda m: m.assignment.serves["C1", "AGV1"])
    assert verdict(rule(limit), other) == (excess, 1)


def late(m, domain=pyo.NonNegativeReals):
    m.late = pyo.Var(m.jobs, domain=domain)
    m.is_late = pyo.Constraint(m.jobs, rule=lambda m, j: m.late[j] >= m.timing.dropoff_end_s[j] - 40.5)


def capped(m):
    late(m)
    m.cap = pyo.Constraint(expr=sum(m.late.values()) <= 50)


def worst(m):
    m.worst = pyo.Var()
    late(m)
    m.is_worst = pyo.Constraint(m.jobs, rule=lambda m, j: m.late[j] <= m.worst)


def spread(m):
    m.most, m.least = pyo.Var(), pyo.Var()
    m.between = pyo.ConstraintList()
    for k in m.vehicles:
        m.between.add(m.least <= 3600 * m.vehicle_energy_kwh[k])
        m.between.add(m.most >= 3600 * m.vehicle_energy_kwh[k])


def off_target(m):
    m.late, m.early = (pyo.Var(m.jobs, domain=pyo.NonNegativeReals) for _ in range(2))
    m.off = pyo.Constraint(m.jobs, rule=lambda m, j: m.timing.dropoff_end_s[j] - 40 == m.late[j] - m.early[j])


def defined(m):
    m.load_of = pyo.Var(m.vehicles, bounds=(0, 1.5))
    m.is_load = pyo.Constraint(m.vehicles, rule=lambda m, k: m.load_of[k] == sum(m.assignment.serves[:, k]))


def in_hand(m):
    m.spare = pyo.Var(m.jobs, bounds=(None, 20))
    m.is_spare = pyo.Constraint(m.jobs, rule=lambda m, j: m.spare[j] <= 100 - m.timing.dropoff_end_s[j])
    m.enough = pyo.Constraint(expr=sum(m.spare.values()) >= 50)


def by_products(m):
    def budget(m, k):
        return sum(3600 * m.assignment.serves[j, k] * m.job_energy_kwh[j] for j in m.jobs) <= 100

    m.budget = pyo.Constraint(m.vehicles, rule=budget)


@pytest.mark.parametrize(
    ("rows", "cost", "expected"),
    [
        (late, lambda m: 2 * sum(m.late.values()) + 1, (0, 2 * (2.5 + 55.5) + 1)),
        (capped, None, (8, 0)),
        (worst, lambda m: m.worst, (0, 55.5)),
        (spread, lambda m: m.most - m.least, (0, 100)),
        (off_target, lambda m: sum(m.late.values()) + 10 * sum(m.early.values()), (0, 3 + 56 + 90)),
        (defined, lambda m: -m.load_of["AGV2"], (0.5, -1)),
        (in_hand, None, (50 - 20 - 4 - 20, 0)),
        (by_products, None, (52, 0)),
    ],
)
def test_helpers_and_budgets_stay_linear(rows, cost, expected):
    rules = user_rules(INSTANCE, [rule(rows, cost)])
    assert (rules.opaque, rules.judge(PLAN)) == ((), pytest.approx(expected))
    assert rules.judge(PLAN, opaque_only=True) == (0, 0)


def one_of(seconds):
    """C1 or C3 ends by then."""

    def rows(m):
        m.kept = pyo.Var(["C1", "C3"], domain=pyo.Binary)
        m.one = pyo.Constraint(expr=sum(m.kept.values()) == 1)
        m.either = pyo.ConstraintList()
        for j in m.kept:
            m.either.add(m.timing.dropoff_end_s[j] <= seconds + m.horizon_s * (1 - m.kept[j]))

    return rows


def shared_out(m):
    """Two suppliers cover the makespan, and the cheaper has 60."""
    m.cheap, m.dear = pyo.Var(bounds=(0, 60)), pyo.Var(bounds=(0, None))
    m.cover = pyo.Constraint(expr=m.cheap + m.dear >= m.makespan_s)


def product(m):
    m.extra = pyo.Var(bounds=(0, None))
    m.row = pyo.Constraint(expr=m.extra * m.sequencing.opens["C1"] >= m.timing.dropoff_end_s["C3"] ** 2)


@pytest.mark.parametrize(
    ("rows", "cost", "expected"),
    [
        (lambda m: late(m, pyo.NonNegativeIntegers), lambda m: sum(m.late.values()), (0, 3 + 56)),
        (one_of(31), None, (0, 0)),
        (one_of(30.999), None, (0.001, 0)),
        (one_of(50), lambda m: 5 * m.kept["C1"] + 7 * m.kept["C3"], (0, 5)),
        (shared_out, lambda m: m.cheap + 2 * m.dear, (0, 60 + 72)),
        (product, lambda m: m.extra, (0, 961)),
        (None, lambda m: abs(m.timing.dropoff_end_s["C3"] - 40), (0, 9)),
        (None, lambda m: pyo.log(m.timing.pickup_s["C1"]), (math.inf, 0)),
    ],
)
def test_an_opaque_rule_gets_the_best_values_for_its_own_variables(rows, cost, expected):
    rules = user_rules(INSTANCE, [mine := rule(rows, cost), row(lambda m: m.makespan_s <= 100)])
    assert (rules.opaque, rules.rows.names) == ((mine,), ("Mine.row",))
    assert rules.judge(PLAN) == rules.judge(PLAN, opaque_only=True) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("mine", "least"),
    [
        (rule(late, lambda m: 2 * sum(m.late.values()) + 1), 1),
        (rule(defined, lambda m: m.makespan_s - 2 * m.load_of["AGV1"] - m.sequencing.opens["C1"]), -4),
        (rule(cost=lambda m: -m.makespan_s), -math.inf),
        (rule(cost=lambda m: -m.makespan_s, least_cost=-500), -500),
        (rule(worst, lambda m: m.worst), -math.inf),
        (rule(cost=lambda m: -(m.makespan_s**2)), -math.inf),
    ],
)
def test_the_bounds_of_its_variables_show_a_rules_least_cost(mine, least):
    assert user_rules(INSTANCE, [mine, row(lambda m: m.makespan_s <= 99)]).least_cost == least


def test_rules_may_share_a_variable_or_a_name():
    assert verdict(rule(late), rule(cost=lambda m: m.late["C2"])) == (0, 55.5)
    assert verdict(rule(late, lambda m: m.late["C1"]), rule(late, lambda m: m.late["C2"])) == (0, 58)


def test_a_rule_may_have_a_lateness_of_its_own():
    def own(m):
        m.lateness_s = pyo.Var(bounds=(0, None))
        m.horizon = pyo.Constraint(expr=m.lateness_s >= m.makespan_s - 90)

    mine = rule(own, lambda m: m.lateness_s)
    assert verdict(mine) == (0, 6)
    # No plan ends before 95 s.
    assert qf.solve(INSTANCE, "exact", constraints=[mine], shortcuts=False).extra_cost == pytest.approx(5)


@pytest.mark.parametrize("seed", range(60))
def test_random_rows_get_the_verdict_of_a_solver(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(-2, 3, (4, 3)) * (rng.random((4, 3)) < 0.45)
    prices, given, is_integer = rng.integers(-1, 3, 3), rng.integers(-9, 9, 4) / 2, rng.random(3) < 0.2
    is_equation = rng.random(4) < 0.2

    def rows(m):
        m.x = pyo.Var(
            range(3), bounds=(-9, 9), domain=lambda _, n: pyo.Integers if is_integer[n] else pyo.Reals
        )
        m.rows = pyo.ConstraintList()
        for each, share, is_equal in zip(weights.tolist(), given.tolist(), is_equation, strict=True):
            body = sum(w * m.x[n] for n, w in enumerate(each)) + share * m.sequencing.opens["C1"]
            m.rows.add(body == 0 if is_equal else body >= 0)

    excess, cost = verdict(rule(rows, lambda m: sum(int(p) * m.x[n] for n, p in enumerate(prices))))
    sides = -given, np.where(is_equation, -given, np.inf)
    best = milp(prices, integrality=is_integer, bounds=(-9, 9), constraints=(weights, *sides))
    assert (excess == 0) == best.success
    assert not best.success or cost == pytest.approx(best.fun, abs=1e-5)


def test_rules_may_be_judged_with_no_jobs():
    empty = qf.Instance("small", qf.Fleet(1), [])
    assert user_rules(empty, [row(lambda m: m.makespan_s >= 2)]).judge(timed_plan(empty, [])) == (2, 0)


def test_violation_and_cost_have_the_last_word():
    lenient = row(lambda m: m.makespan_s <= 1, cost=lambda m: m.makespan_s, violation=lambda *_: 0)
    type(lenient).cost = lambda *_: 3
    rules = user_rules(INSTANCE, [lenient])
    assert (rules.judge(PLAN), rules.opaque, rules.rows.names) == ((0, 3), (), ("Mine.row",))


def test_a_big_m_has_room_for_any_plan():
    waits = with_rules(ONE, waiting=True)
    plan = timed_plan(waits, [trip(0, Leg(wait_before_s=1e7), Leg(("2", "3", "12", "13")))])
    unless_first = row(lambda m: m.timing.pickup_s["C1"] <= m.horizon_s * m.sequencing.opens["C1"])
    assert qf.check(waits, plan, [unless_first]) == []


def test_a_rule_that_is_changed_is_read_again():
    mine = row(lambda m: m.makespan_s <= mine.seconds)
    for mine.seconds, excess in (90, 6), (95, 1):
        assert verdict(mine) == (excess, 0)


def test_a_rule_on_the_models_workings_is_left_to_the_model():
    mine = row(lambda m: m.sequencing.position["C1"] >= 2)
    ((unread, reason),) = user_rules(INSTANCE, [mine]).unread
    assert unread is mine and "position" in reason


def test_a_fault_in_a_rule_is_an_error_of_the_checker():
    class Mine(qf.Constraint):
        def add_to(self, model, instance):
            model.timing.pickup_s["C9"].fix(1)

    with pytest.raises(qf.InputError, match=r"Mine \(.*test_rows.py, line \d+\): KeyError"):
        qf.check(INSTANCE, PLAN, [Mine()])


def test_rules_travel_as_a_plain_tuple():
    assert type(pickle.loads(pickle.dumps(user_rules(INSTANCE, [qf.Constraint()])))) is tuple


def test_passages_know_the_loaded_speed_and_the_mode():
    instance = with_fleet(ONE, loaded_speed_mps=2.5, modes=[qf.Mode("slow", 5, 1)])
    for mode, expected in (None, (6, 46)), ("slow", (15, 115)):
        plan = timed_plan(instance, [trip(0, Leg(), Leg(("2", "3", "12", "13"), mode=mode))])
        assert list(qf.Constraint.passages(plan, instance, ("3", "12"))) == [expected]


def test_a_rule_without_rows_needs_no_pyomo():
    code = """if True:
        import sys, quayflow as qf
        from quayflow.plans.user_rules import user_rules
        rules = user_rules(qf.generate(2, 1), [type("Mine", (qf.Constraint,), {"violation": lambda *_: 2})()])
        print(rules.judge(qf.Plan([])), len(rules.opaque), bool(rules.rows), "pyomo" in sys.modules)"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed == "(2.0, 0.0) 1 False False\n"
