"""Each way in which HiGHS, or Pyomo's way to it, can mislead."""

import math
import os
import random
import signal
import threading

import highspy
import pyomo.environ as pyo
import pytest

from quayflow import InputError
from quayflow.models.backends import highs
from quayflow.models.backends.highs import set_options, solve_with_highs
from quayflow.models.backends.mip import Answer, Request
from quayflow.plans.run import Run


def market_split(rows=5):
    """A model with easy solutions and a proof that takes hours. The planted one alone has no miss."""
    rng, items = random.Random(0), range(10 * rows)
    planted = [rng.randrange(2) for _ in items]
    model = pyo.ConcreteModel()
    model.take = pyo.Var(items, domain=pyo.Binary)
    model.miss = pyo.Var(range(rows), [1, -1], domain=pyo.NonNegativeReals)
    model.split = pyo.ConstraintList()
    for row in range(rows):
        weights = [rng.randrange(100) for _ in items]
        taken = sum(weights[n] * (model.take[n] - planted[n]) for n in items)
        model.split.add(taken == model.miss[row, 1] - model.miss[row, -1])
    model.objective = pyo.Objective(expr=sum(model.miss.values()))
    return model, [(model.take[n], planted[n]) for n in items]


def knapsack(offset=0.0):
    """The best of 3, 5 and 7 that makes at least 11 is 5 + 7."""
    model = pyo.ConcreteModel()
    model.take = pyo.Var([3, 5, 7], domain=pyo.Binary)
    total = sum(size * take for size, take in model.take.items())
    model.enough = pyo.Constraint(expr=total >= 11)
    model.objective = pyo.Objective(expr=total + offset)
    return model


def test_a_time_limit_returns_the_solution_and_is_not_kept_for_the_next_solve(monkeypatch):
    limits, run_highs = [], highspy.Highs.run
    monkeypatch.setattr(
        highspy.Highs, "run", lambda h: limits.append(h.getOptions().time_limit) or run_highs(h)
    )
    model, _ = market_split()
    answer = solve_with_highs(model, Run(0.3), Request())
    assert answer.bound < answer.value == pytest.approx(pyo.value(model.objective))
    assert not answer.is_optimal
    assert solve_with_highs(knapsack(), Run(), Request()) == (12, 12)
    assert limits[1] == math.inf


def test_the_time_limit_includes_translation_and_may_leave_no_solution_and_no_bound(monkeypatch):
    now, matrix = [0.0], highs._matrix

    def slow_matrix(*arguments):
        now[0] += 100
        return matrix(*arguments)

    monkeypatch.setattr("quayflow.clock.now", lambda: now[0])
    monkeypatch.setattr(highs, "_matrix", slow_matrix)
    assert solve_with_highs(market_split()[0], Run(50, began=0.0), Request()) == Answer(None, -math.inf)


def test_optimal_means_within_our_gap_and_not_the_default_one():
    model, _ = market_split(rows=2)
    # A miss of up to 100 is now within the default gap of 1e-4.
    model.objective.expr += 1e6
    assert solve_with_highs(model, Run(), Request()) == pytest.approx((1e6, 1e6), abs=0.1)


def test_a_start_for_some_variables_is_taken():
    model, planted = market_split()
    assert solve_with_highs(model, Run(20), Request(start=planted)).value == pytest.approx(0, abs=1e-6)


def test_a_start_that_is_not_feasible_does_no_harm():
    model = knapsack()
    assert (
        solve_with_highs(model, Run(), Request(start=[(take, 0) for take in model.take.values()])).value == 12
    )


def test_a_solution_that_meets_the_target_ends_the_search():
    run = Run(60)
    assert solve_with_highs(market_split()[0], run, Request(target=200, scale=10)).value <= 200
    assert not run.should_stop


def test_ctrl_c_stops_the_search_and_keeps_the_solution():
    run = Run(60)
    previous = signal.signal(signal.SIGINT, lambda *_: run.interrupted.set())
    try:
        threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
        answer = solve_with_highs(market_split()[0], run, Request())
    finally:
        signal.signal(signal.SIGINT, previous)
    assert answer.value is not None
    assert run.remaining_s > 0


def test_the_thread_count_may_change_between_solves():
    assert [solve_with_highs(knapsack(), Run(threads=n), Request()).value for n in (1, 2, 1)] == [12] * 3


def test_a_misspelt_option_is_an_error():
    solver = highspy.Highs()
    with pytest.raises(ValueError, match="mip_rel_gapp"):
        set_options(solver, {"output_flag": False, "mip_rel_gapp": 0.1})


def test_binaries_are_rounded(monkeypatch):
    exact_solution = highspy.Highs.getSolution

    def blurred(solver):
        solution = exact_solution(solver)
        solution.col_value = [abs(value - 1e-7) for value in solution.col_value]
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", blurred)
    model = knapsack()
    solve_with_highs(model, Run(), Request())
    assert [take.value for take in model.take.values()] == [0, 1, 1]


def test_the_answer_is_in_the_models_unit_and_nothing_is_printed(capfd):
    assert solve_with_highs(knapsack(0.5), Run(), Request(scale=3600)) == pytest.approx((12.5, 12.5))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("fix", [False, True], ids=["found by HiGHS", "found by Pyomo"])
def test_no_solution_gives_an_infinite_bound(fix):
    model = knapsack()
    if fix:
        model.take.fix(0)
    else:
        model.take[7].setub(0)
    assert solve_with_highs(model, Run(), Request()).is_infeasible


def test_an_unbounded_model_is_not_taken_for_an_infeasible_one():
    model = knapsack()
    model.free = pyo.Var()
    model.objective.expr += model.free
    with pytest.raises(InputError, match="fall without end"):
        solve_with_highs(model, Run(), Request())


def test_a_row_that_is_not_linear_is_named():
    model = knapsack()
    model.product = pyo.Constraint(expr=model.take[3] * model.take[5] == 0)
    with pytest.raises(InputError, match=r"only linear.*product"):
        solve_with_highs(model, Run(), Request())
