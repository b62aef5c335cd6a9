import signal
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow import solving
from quayflow.plans.routes import Leg, trip
from quayflow.plans.run import Outcome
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
        ({"constraints": [qf.Constraint()]}, "flow does not honour the constraint Constraint"),
        ({"constraints": [qf.Constraint]}, "objects of a Constraint subclass"),
        ({"start": qf.Plan([])}, "the start plan is not valid"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(qf.InputError, match=message):
        qf.solve(case("three-abreast"), **arguments)


def test_the_papers_method_refuses_a_rule_and_names_flow():
    with pytest.raises(qf.InputError, match=r"gwo does not honour rules\.waiting; use flow"):
        qf.solve(replace(case("three-abreast"), rules=qf.Rules(waiting=True)), "gwo")


def test_a_solver_cannot_slip_a_broken_plan_through(monkeypatch):
    from quayflow.heuristics.flow import solver

    abreast = [[*trip(job, Leg(), Leg(("2", "3", "32", "33")))] for job in range(3)]
    monkeypatch.setattr(solver, "SOLVER", replace(solver.SOLVER, search=lambda *_: Outcome(abreast)))
    with pytest.raises(RuntimeError, match="lane 3→32"):
        qf.solve(case("three-abreast"))
