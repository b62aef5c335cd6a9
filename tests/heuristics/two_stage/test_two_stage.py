import signal
from dataclasses import replace
from itertools import count, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayflow as qf
from quayflow import clock
from quayflow.heuristics.two_stage.gwo import GreyWolves
from quayflow.heuristics.two_stage.reroute import Rerouter
from tests.support import OPTIMA, case, jobs, random_instance

SOLVERS = ["gwo", "pso", "slpso", "sfla"]
every_solver = pytest.mark.parametrize("solver", SOLVERS)


def spy_on(monkeypatch, owner, method):
    """The first argument of each call, which still runs."""
    calls, real = [], getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda self, first: (calls.append(first), real(self, first))[1])
    return calls


@every_solver
def test_the_worked_case_before_and_after_stage_2(solver):
    instance = case("three-abreast")
    plan = qf.solve(instance, solver, iterations=3)
    assert (plan.energy_kwh, plan.makespan_s) == pytest.approx((2 * 90 / 3600, 43))
    before = plan.trace.before_stage2
    assert before.energy_kwh == plan.trace.history[-1].value == pytest.approx(2 * 78 / 3600)
    assert [violation.lane for violation in qf.check(instance, before)] == [("3", "32")]


@pytest.mark.parametrize("name", [name for name in OPTIMA if name != "no-way-round"])
def test_the_optimum_lies_between_the_bound_and_the_heuristic(name):
    plan = qf.solve(case(name), "gwo", iterations=30)
    assert plan.lower_bound - 1e-9 <= float(OPTIMA[name]["optimum_kwh"]) <= plan.energy_kwh + 1e-9


@given(
    st.sampled_from(SOLVERS),
    st.integers(0, 999),
    st.integers(1, 30),
    st.integers(1, 8),
    st.sampled_from(["even", "none"]),
    st.booleans(),
)
def test_plans_on_random_layouts_are_valid(solver, seed, job_count, agvs, balance, pairing):
    instance = random_instance(seed, job_count, agvs, balance, nodes=8, chords=10, limited=1)
    plan = qf.solve(instance, solver, iterations=5, seed=seed, pairing=pairing)
    assert qf.check(instance, plan) == []
    assert plan.lower_bound <= plan.trace.before_stage2.energy_kwh + 1e-9 <= plan.energy_kwh + 2e-9


def test_a_crowded_terminal_gets_a_valid_plan():
    instance = qf.generate(400, 60, seed=1, imports=1)
    plan = qf.solve(instance, "gwo", iterations=10)
    assert len(qf.check(instance, plan.trace.before_stage2)) > 100
    assert qf.check(instance, plan) == []


@pytest.mark.parametrize(("pairing", "excess"), [(True, 0.15), (False, 0.32)])
def test_stage_1_ends_as_far_over_the_bound_as_an_independent_reading_did(pairing, excess):
    plan = qf.solve(qf.generate(5000, 30, seed=1), "gwo", pairing=pairing)
    assert plan.trace.history[-1].value / plan.lower_bound - 1 == pytest.approx(excess, abs=0.02)


@every_solver
def test_the_seed_decides_the_plan_whatever_the_threads_or_an_ample_time_limit(solver, monkeypatch):
    monkeypatch.setattr("quayflow.heuristics.two_stage.swarm.KEYS_PER_THREAD", 100)
    instance = qf.generate(120, 6, seed=2)
    plan = qf.solve(instance, solver, iterations=15, seed=5, threads=1)
    assert qf.solve(instance, solver, iterations=15, seed=5, threads=3).vehicles == plan.vehicles
    assert qf.solve(instance, solver, iterations=15, seed=5, time_limit=600).vehicles == plan.vehicles
    assert qf.solve(instance, solver, iterations=15, seed=6).vehicles != plan.vehicles


def test_the_history_has_a_sample_for_the_start_and_for_each_iteration():
    history = qf.solve(qf.generate(40, 4), "gwo", iterations=20, population=7).trace.history
    assert [(each.iteration, each.evaluations) for each in history] == [(k, 7 * (k + 1)) for k in range(21)]
    assert all(a.value >= b.value and a.time_s <= b.time_s for a, b in pairwise(history))
    assert history[-1].value < history[0].value


def test_stage_2_tries_three_distinct_schedules_and_the_best_result_wins(monkeypatch):
    instance, winners = qf.generate(60, 12, seed=3), set()
    tried = spy_on(monkeypatch, Rerouter, "routes")
    for seed in range(8):
        tried.clear()
        plan = qf.solve(instance, "gwo", iterations=10, seed=seed)
        assert len(tried) == len(set(map(str, tried))) == 3
        energies = [Rerouter(instance).routes(schedule)[1] for schedule in tried.copy()]
        assert plan.energy_kwh == pytest.approx(min(energies))
        winners.add(energies.index(min(energies)))
    assert winners != {0}


def test_a_falls_linearly_over_the_iterations(monkeypatch):
    progress = spy_on(monkeypatch, GreyWolves, "step")
    qf.solve(qf.generate(10, 2), "gwo", iterations=4)
    assert progress == [0, 0.25, 0.5, 0.75]


def test_a_time_limit_speeds_the_decay_and_leaves_time_for_stage_2(monkeypatch):
    ticks = count(clock.now(), 0.01)
    monkeypatch.setattr(clock, "now", lambda: next(ticks))
    routes = Rerouter.routes

    def slow_routes(self, schedule):
        for _ in range(10):
            next(ticks)
        return routes(self, schedule)

    monkeypatch.setattr(Rerouter, "routes", slow_routes)
    progress, tried = spy_on(monkeypatch, GreyWolves, "step"), spy_on(monkeypatch, Rerouter, "routes")
    plan = qf.solve(qf.generate(10, 2), "gwo", iterations=10**6, time_limit=30)
    assert progress == sorted(progress) and 0.95 < progress[-1] < 1
    assert len(tried) == 1 + 3  # The first is a rehearsal, which measures stage 2.
    assert 25 < plan.runtime_s <= 30


@every_solver
def test_ctrl_c_gives_the_best_plan_so_far_after_stage_2(solver):
    instance, calls = qf.generate(100, 20, imports=1), count()

    def interrupt(_):
        if next(calls) == 5:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(qf.Interrupted) as stop:
        qf.solve(instance, solver, iterations=10**6, progress=interrupt)
    plan = stop.value.plan
    assert plan.trace.history[-1].iteration == 5
    assert qf.check(instance, plan) == [] != qf.check(instance, plan.trace.before_stage2)


@every_solver
@pytest.mark.parametrize("balance", ["even", "none"])
@pytest.mark.parametrize(
    ("moves", "loaded_s"), [([], 0), (["QC1 Y1"], 26), (["QC1 QC1"], 0), (["QC1 Y1", "Y1 Y1"], 26)]
)
def test_hardly_any_work_for_five_agvs(solver, balance, moves, loaded_s):
    instance = qf.Instance("xiamen", qf.Fleet(5), jobs(*moves), qf.Rules(balance))
    plan = qf.solve(instance, solver, iterations=3)
    assert (plan.status, plan.energy_kwh) == ("optimal", pytest.approx(2 * loaded_s / 3600))


def line(nodes, capacity=None):
    names = [str(number) for number in range(nodes)]
    lanes = [qf.Lane(a, b, 50, capacity) for a, b in pairwise(names)]
    return qf.Layout([qf.Node(name) for name in names], lanes, [qf.Station(n, n) for n in names[:10]])


@every_solver
def test_on_a_one_way_line_it_finds_the_only_order_that_can_be_driven(solver):
    instance = qf.Instance(line(10), qf.Fleet(1, empty_kw=0), jobs("6 7", "2 3", "8 9", "0 1", "4 5"))
    assert qf.solve(instance, solver, iterations=30).vehicles[0].jobs == ("C4", "C2", "C5", "C1", "C3")


def test_where_the_papers_split_cannot_be_driven_the_answer_is_unknown():
    # Three AGVs could do this, but with fewer tasks than AGVs the paper gives them all to the last.
    moves = ["0 1", "0 1", "0 1"]
    plan = qf.solve(qf.Instance(line(2), qf.Fleet(4), jobs(*moves), qf.Rules("none")), "gwo", iterations=3)
    assert (plan.status, plan.trace.history) == ("unknown", ())
    assert "no order in which lanes lead" in plan.notes[0]


def test_where_no_path_has_room_the_answer_is_unknown():
    plan = qf.solve(case("no-way-round"), "gwo", iterations=3)
    assert (plan.status, plan.vehicles) == ("unknown", ())
    assert "lane a→b is full" in plan.notes[0]


def test_a_layout_too_large_for_floyd_is_refused_only_if_a_lane_can_fill():
    free = qf.Instance(line(1001), qf.Fleet(2), jobs("0 1", "0 2"))
    assert qf.solve(free, "gwo", iterations=1).status == "optimal"
    with pytest.raises(qf.InputError, match=r"1,001 nodes .* 1,000; use flow"):
        qf.solve(replace(free, layout=line(1001, capacity=1)), "gwo")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": 2}, "population: should be greater than or equal to 3"),
        ({"population": 10**9}, "too large for stage 1"),
        ({"paring": False}, "did you mean 'pairing'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qf.InputError, match=message):
        qf.solve(case("three-abreast"), "gwo", **options)
