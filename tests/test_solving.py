import math
import signal
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import quayflow as qf
from quayflow import clock, solving
from quayflow.plans.routes import Leg, timed_plan, trip
from quayflow.plans.run import Outcome
from tests.report.plans import DETOUR, DIRECT
from tests.support import case, jobs

every_solver = pytest.mark.parametrize("solver", solving.SOLVERS)


def solve(instance, solver):
    return qf.solve(instance, solver, **({} if solver == "exact" else {"iterations": 5}))


@every_solver
def test_no_jobs(solver):
    plan = solve(qf.Instance("xiamen", qf.Fleet(2), []), solver)
    assert (plan.status, plan.energy_kwh, plan.makespan_s, plan.gap) == ("optimal", 0, 0, 0)
    assert [vehicle.steps for vehicle in plan.vehicles] == [(), ()]


@every_solver
@pytest.mark.parametrize("agvs", [1, 4])
def test_one_job(solver, agvs):
    plan = solve(qf.Instance("xiamen", qf.Fleet(agvs), jobs("QC1 Y1")), solver)
    assert (plan.status, plan.energy_kwh, plan.makespan_s) == ("optimal", pytest.approx(52 / 3600), 31)
    assert len(plan.vehicles) == agvs


@every_solver
def test_jobs_whose_stations_share_a_node(solver):
    layout = qf.Layout(
        [qf.Node("n")], [], [qf.Station("A", "n", "quay", 10), qf.Station("B", "n", "yard", 5)]
    )
    plan = solve(qf.Instance(layout, qf.Fleet(1), jobs("A B", "A B")), solver)
    assert [step.action for step in plan.vehicles[0].steps] == ["pickup", "dropoff"] * 2
    assert (plan.status, plan.energy_kwh, plan.makespan_s) == ("optimal", 0, 20)


@every_solver
def test_ctrl_c_keeps_the_best_plan(solver):
    instance, before, sent = qf.generate(400, 60, imports=1), signal.getsignal(signal.SIGINT), []

    def interrupt_once(progress):
        if progress.value is not None and not sent:
            sent.append(progress)
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(qf.Interrupted) as stop:
        qf.solve(instance, solver, time_limit=120, progress=interrupt_once)
    assert qf.check(instance, stop.value.plan) == []
    assert signal.getsignal(signal.SIGINT) is before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "flwo"}, "did you mean 'flow'"),
        ({"solver": "gwo", "paring": False}, "did you mean 'pairing'"),
        ({"pairing": False}, "the options of flow: unknown key 'pairing'"),
        ({"time_limit": 0}, "time_limit: should be greater than 0"),
        ({"iterations": 0}, "iterations: should be greater than or equal to 1"),
        ({"seed": -1}, "seed: should be greater than or equal to 0"),
        ({"constraints": [qf.Constraint]}, "objects of a Constraint subclass"),
        ({"start": qf.Plan([])}, "the start plan is not valid"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(qf.InputError, match=message):
        qf.solve(case("three-abreast"), **arguments)


def test_route_keeps_a_users_rule_and_counts_its_cost():
    class KeepOffTheFirstCrossLane(qf.Constraint):
        def add_to(self, model, instance):
            model.flow.uses["C1", "loaded", "3", "32"].fix(0)

        def cost_in(self, model, instance):
            return 2 * model.energy_kwh

    instance, rules = qf.Instance("xiamen", qf.Fleet(1), jobs("QC1 Y1")), [KeepOffTheFirstCrossLane()]
    plan = qf.route(instance, [["C1"]], rules, seed=1)
    assert plan.vehicles[0].steps[1].path == DETOUR
    assert plan.extra_cost == pytest.approx(2 * 2 * 38 / 3600)
    assert qf.route(instance, [[]], rules, iterations=0).extra_cost is None


class EitherOrder(qf.Constraint):
    def add_to(self, model, instance):
        first, second = (model.timing.dropoff_s[job] for job in ("C1", "C2"))
        model.apart = Disjunction(expr=[[first >= second + 5], [second >= first + 5]])


class Never(qf.Constraint):
    asked = 0

    def violation(self, plan, instance):
        self.asked += 1
        return 1.0


class OnlyACost(qf.Constraint):
    def cost(self, plan, instance):
        return 1.0


class Product(qf.Constraint):
    def add_to(self, model, instance):
        model.both = pyo.Constraint(expr=model.timing.dropoff_s["C1"] * model.timing.dropoff_s["C2"] >= 1)


class BudgetInProducts(qf.Constraint):
    def add_to(self, model, instance):
        shares = (model.assignment.serves[job, "AGV1"] * model.job_energy_kwh[job] for job in model.jobs)
        model.budget = pyo.Constraint(expr=sum(shares) <= 1)


def test_a_refusal_does_not_name_exact_for_what_is_no_linear_model():
    with pytest.raises(qf.InputError, match=r"Disjunct.* give it violation\(\)$"):
        qf.solve(case("three-abreast"), constraints=[EitherOrder()])
    with pytest.raises(qf.InputError, match="only linear models"):
        qf.solve(case("three-abreast"), "exact", constraints=[EitherOrder()], shortcuts=False)


@pytest.mark.parametrize(
    ("others", "advice"),
    [
        ([], "Try flow or exact."),
        ([OnlyACost()], "Try flow."),
        ([Product()], "Try flow."),
        ([BudgetInProducts()], "Try flow."),
    ],
)
def test_with_no_plan_only_solvers_that_accept_are_named(others, advice):
    plan = qf.solve(case("three-abreast"), "gwo", constraints=[Never(), *others], iterations=1, population=3)
    assert plan.notes[-1].endswith(advice)


def test_route_soon_gives_up_on_a_rule_that_a_few_jobs_cannot_keep():
    rule = Never()
    qf.route(qf.Instance("xiamen", qf.Fleet(1), jobs("QC1 Y1", "Y1 QC2")), [["C1", "C2"]], [rule])
    assert 10 < rule.asked < 200


def test_a_refusal_names_a_solver_that_accepts():
    class OnTheModelsOwnParts(qf.Constraint):
        def add_to(self, model, instance):
            model.assignment.one_vehicle.pprint()

    with pytest.raises(qf.InputError, match=r"only the Pyomo model can judge .* use exact$"):
        qf.solve(case("three-abreast"), "gwo", constraints=[OnTheModelsOwnParts()])
    assert qf.solve(case("three-abreast"), "exact", constraints=[OnTheModelsOwnParts()]).status == "optimal"

    class WithACost(OnTheModelsOwnParts):
        def cost_in(self, model, instance):
            return model.makespan_s

    with pytest.raises(qf.InputError, match=r"give it violation\(\) and cost\(\)$"):
        qf.solve(case("three-abreast"), constraints=[WithACost()])


def abreast(*paths):
    return [trip(job, Leg(), Leg(path)) for job, path in enumerate(paths)]


@pytest.fixture
def script(monkeypatch):
    """Put a function in the place of flow's search."""
    from quayflow.heuristics.flow import solver

    return lambda search: monkeypatch.setattr(solver, "SOLVER", replace(solver.SOLVER, search=search))


def test_a_solver_cannot_slip_a_broken_plan_through(script):
    script(lambda *_: Outcome(abreast(DIRECT, DIRECT, DIRECT)))
    with pytest.raises(RuntimeError, match="lane 3→32"):
        qf.solve(case("three-abreast"))


@pytest.mark.false_bound
@pytest.mark.parametrize(
    "claim",
    [{"lower_bound": 0.06}, {"lower_bound": math.inf}, {"lower_bound": math.nan}, {"infeasible": True}],
)
def test_a_claim_that_a_valid_plan_refutes_proves_nothing(script, claim):
    instance = case("three-abreast")
    script(lambda *_: Outcome(proof="oracle", **claim))
    plan = qf.solve(instance, start=timed_plan(instance, abreast(DIRECT, DIRECT, DETOUR)))
    assert (plan.status, plan.energy_kwh) == ("feasible", pytest.approx(0.05))
    assert plan.proof != "oracle" and plan.lower_bound < 0.05
    assert "The oracle claimed" in plan.notes[-1]


@pytest.mark.parametrize("solvers", [["flow", "gwo"], ["exact"]], ids="+".join)
def test_a_fresh_process_loads_no_library_while_the_clock_runs(solvers):
    code = f"""
import sys
import quayflow as qf
from quayflow import clock

class Watcher:
    def find_spec(self, name, *_):
        if not clock.pauses._depth and name.startswith(("quayflow", "numba", "pyomo", "scipy", "networkx")):
            print(name)

instances, solve = [qf.generate(4, 2, rules="full"), qf.generate(20, 12, imports=1)], qf.solve
sys.meta_path.insert(0, Watcher())
for instance in instances:
    for solver in {solvers!r}:
        solve(instance, solver, time_limit=0.3)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_loading_takes_none_of_the_searchs_time_and_is_reported(script, monkeypatch):
    wall_s = [0.0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: wall_s[0]))
    monkeypatch.setattr(clock.pauses, "_total", 0.0)

    def search(instance, run, options):
        with clock.loading():
            wall_s[0] += 7
        wall_s[0] += 0.25
        assert run.remaining_s == 0.75
        return Outcome(abreast(DIRECT, DIRECT, DETOUR))

    script(search)
    plan = qf.solve(case("three-abreast"), time_limit=1)
    assert (plan.runtime_s, plan.to_dict()["loading_s"]) == (0.25, 7)
