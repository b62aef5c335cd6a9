"""No verdict of a MIP solver is a proof if the solver was stopped, or if a valid plan refutes it."""

import math
import time
from itertools import count

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

import quayflow as qf
from quayflow.models.backends import other_solvers
from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.backends.mip import Answer, Request, cut_short
from quayflow.models.backends.other_solvers import mip_solver_named
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.relaxations.moves import quickest_routes
from quayflow.plans.run import Run
from tests.models.solving import both_ways, exact, kwh
from tests.models.test_highs import knapsack, market_split
from tests.rule_cases import CHAIN, THREE_ABREAST
from tests.support import OPTIMA, case

Ending = TerminationCondition


@pytest.fixture
def script(monkeypatch):
    """Registers the Pyomo solver `scripted`. It finds the true solution, and then says what it is told to."""
    late_s = [0.0]
    monkeypatch.setattr(other_solvers, "perf_counter", lambda: time.perf_counter() + late_s[0])

    def register(ending=None, bound=None, status=SolverStatus.ok, times_out=False, then=lambda: None):
        class Scripted:
            def available(self, exception_flag):
                return True

            def solve(self, model, load_solutions, timelimit):
                results = SolverResults()
                if ending != Ending.infeasible:
                    results = pyo.SolverFactory("highs").solve(model, load_solutions=False)
                results.solver.termination_condition = ending or results.solver.termination_condition
                results.solver.status = status
                if bound is not None:
                    results.problem.lower_bound = bound
                late_s[0] += timelimit * times_out
                then()
                return results

        pyo.SolverFactory.register("scripted")(Scripted)
        return mip_solver_named("scripted")

    yield register
    pyo.SolverFactory.unregister("scripted")


@pytest.mark.parametrize(
    ("said", "answer"),
    [
        ({}, (12, 12)),
        ({"bound": 11}, (12, 11)),
        ({"ending": Ending.infeasible}, (None, math.inf)),
        ({"ending": Ending.infeasible, "times_out": True}, (None, -math.inf)),
        ({"ending": Ending.infeasible, "status": SolverStatus.aborted}, (None, -math.inf)),
        ({"times_out": True}, (12, -math.inf)),
        ({"ending": Ending.maxTimeLimit}, (12, -math.inf)),
        ({"ending": Ending.userInterrupt, "bound": 13}, (12, -math.inf)),
        ({"ending": Ending.maxTimeLimit, "bound": 10}, (12, 9.999)),
    ],
)
def test_only_a_solver_that_finished_proves_anything(script, said, answer):
    assert script(**said)(knapsack(), Run(60), Request()) == pytest.approx(answer)


@pytest.mark.parametrize(("ending", "value"), [(Ending.infeasible, None), (Ending.optimal, 12)])
def test_a_verdict_after_ctrl_c_is_no_proof(script, ending, value):
    run = Run(60)
    assert script(ending, then=run.interrupted.set)(knapsack(), run, Request()) == Answer(value)


def test_a_solver_with_no_dialect_proves_by_its_stated_bound(script):
    script()
    plan = exact(THREE_ABREAST, mip_solver="scripted", shortcuts=False)
    assert (plan.status, plan.energy_kwh, plan.proof) == ("optimal", kwh(180), "full model")


@both_ways
@pytest.mark.parametrize("times_out", [True, False])
@pytest.mark.parametrize("has_start", [True, False])
def test_a_false_infeasible_is_neither_infeasible_nor_optimal(script, has_start, times_out, shortcuts):
    script(Ending.infeasible, times_out=times_out)
    instance = case("weak-bound")
    start = qf.route(
        instance,
        [[job.id for job in instance.jobs[k :: instance.fleet.size]] for k in range(instance.fleet.size)],
    )
    plan = exact(instance, mip_solver="scripted", shortcuts=shortcuts, start=start if has_start else None)
    assert plan.status == ("unknown" if times_out and not (has_start or shortcuts) else "feasible")
    assert (plan.lower_bound or 0) < float(OPTIMA["weak-bound"]["optimum_kwh"])
    assert any("A valid plan refutes that" in note for note in plan.notes) != times_out


@pytest.mark.parametrize("false_bound", [160 / 3600, math.inf])
@pytest.mark.parametrize("plan_comes_first", [True, False])
def test_a_bound_above_a_valid_plan_is_withdrawn_with_its_source(false_bound, plan_comes_first):
    # The wrong way round, the chain takes 156.6 kW·s.
    incumbent, routes = Incumbent(CHAIN, Run(), solve_with_highs), quickest_routes(CHAIN, [[1, 0]])
    incumbent.raise_bound(100 / 3600, "sound bound")
    incumbent.offer(routes if plan_comes_first else None)
    incumbent.raise_bound(false_bound, "faulty bound")
    incumbent.offer(routes)
    incumbent.raise_bound(156.6 / 3600, "faulty bound")
    outcome = incumbent.outcome()
    assert (outcome.infeasible, outcome.lower_bound, outcome.proof) == (False, kwh(100), "sound bound")


def test_the_bound_of_a_stopped_search_cannot_close_a_gap():
    assert not Answer(12, cut_short(None, 12).bound).is_optimal


def test_highs_proves_nothing_once_the_clock_has_ended(monkeypatch):
    run, model, run_highs = Run(60), knapsack(), highspy.Highs.run
    model.take[7].setub(0)
    monkeypatch.setattr("highspy.Highs.run", lambda highs: (run_highs(highs), run.interrupted.set()))
    assert solve_with_highs(model, run, Request()) == Answer()


def test_progress_never_gets_the_bound_of_a_warm_starts_sub_problem():
    # With most items fixed wrongly, the sub-problem has a large miss. The model's optimum is 0.
    (model, planted), run, bounds, calls = market_split(), Run(60), [], count()

    def on_bound(bound):
        bounds.append(bound)
        if next(calls) == 50:
            run.interrupted.set()

    answer = solve_with_highs(model, run, Request([(take, 1) for take, _ in planted[:25]], on_bound=on_bound))
    assert max([*bounds, answer.bound]) <= 1e-6 < answer.value


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (
            "Model too large for size-limited license",
            "the licence of the MIP solver 'scripted' does not cover",
        ),
        ("CPLEX Error  1016: Community Edition. Problem size limits exceeded.", "the licence of"),
        ("out of memory", "the MIP solver 'scripted' failed: out of memory"),
    ],
)
def test_an_error_of_the_solvers_own_is_one_message(script, error, message):
    def fail():
        raise type("SolverError", (Exception,), {})(error)

    script(then=fail)
    with pytest.raises(qf.InputError, match=message):
        exact(THREE_ABREAST, mip_solver="scripted", shortcuts=False)
