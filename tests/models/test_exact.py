"""`exact` against known optima and brute force."""

import math
import os
import random
import shutil
import signal
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.models import build_model
from quayflow.models.build import why_not_build
from quayflow.models.exact import solver as exact_module
from quayflow.plans.routes import Leg, timed_plan, trip
from quayflow.plans.run import Run
from tests.models.brute_force import least_energy_kwh, simple_paths
from tests.models.solving import both_ways, exact, kwh, optimum_of, proved
from tests.rule_cases import small, with_job, with_rules
from tests.support import OPTIMA, ROOT, case, jobs, random_instance, random_layout

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")


def known_optimum(name):
    return pytest.approx(float(OPTIMA[name]["optimum_kwh"].replace("infeasible", "inf")), abs=1e-9)


def crowded(seed):
    """Up to six jobs between three stations, on a layout whose short cuts are all limited."""
    rng = random.Random(seed)
    count, agvs = rng.choice([(4, 3), (4, 4), (5, 3), (5, 4), (6, 3)])
    balance = "none" if seed % 4 == 0 else "even"
    instance = random_instance(seed, count, agvs, balance, nodes=7, chords=7, stations=3, limited=1)
    usual = instance.jobs[0]
    alike = [replace(usual, id=job.id) if rng.random() < 0.7 else job for job in instance.jobs]
    return replace(instance, jobs=alike)


@both_ways
@pytest.mark.parametrize("name", OPTIMA)
def test_it_proves_the_known_optima(name, shortcuts):
    assert proved(case(name), shortcuts=shortcuts) == known_optimum(name)


def test_the_lazy_loop_the_shortcuts_and_the_complete_model_agree_with_brute_force():
    instances = [crowded(seed) for seed in (*range(5), 8, 12, 14)]
    optima = [least_energy_kwh(instance) for instance in instances]
    for instance, optimum in zip(instances, optima, strict=True):
        found = proved(instance), proved(instance, shortcuts=False), optimum_of(build_model(instance))
        assert found == pytest.approx([optimum] * 3), instance
    raised = [
        i for i, best in zip(instances, optima, strict=True) if best > least_energy_kwh(i, False) + 1e-9
    ]
    assert 3 * len(raised) >= len(instances)
    assert {instance.rules.balance for instance in raised} == {"even", "none"}


def test_it_proves_the_job_list_from_the_command_line(cli):
    source = ROOT / "tests" / "joblists" / "clean.csv"
    status, out, _ = cli("solve", source, "--layout", "xiamen", "--agvs", 3, "--solver", "exact")
    assert status == 0
    assert "optimal" in out and "0.28989 kWh" in out


@both_ways
@pytest.mark.parametrize(
    ("instance", "kws"),
    [
        (small(2), 0),
        (small(1, "QC1 Y1"), 52),
        (small(5, "QC1 Y1", "QC2 Y2"), 104),
        (small(1, "QC1 QC1", "QC1 QC1", "Y1 Y1"), 0.7 * 26),
    ],
    ids=["no jobs", "one job", "more AGVs than jobs", "jobs that go nowhere"],
)
def test_edge_cases(instance, kws, shortcuts):
    assert proved(instance, shortcuts=shortcuts) == kwh(kws)
    assert optimum_of(build_model(instance)) == kwh(kws)


@both_ways
def test_a_dead_end_comes_last(shortcuts):
    layout = qf.Layout(
        [qf.Node(name) for name in "abc"],
        [qf.Lane("a", "b", 50, 1), qf.Lane("b", "a", 100), qf.Lane("b", "c", 25)],
        [qf.Station(name.upper(), name) for name in "abc"],
    )
    plan = exact(qf.Instance(layout, qf.Fleet(1), jobs("A C", "A B")), shortcuts=shortcuts)
    assert plan.vehicles[0].jobs == ("C2", "C1")
    assert plan.energy_kwh == kwh(2 * (10 + 15) + 0.7 * 20)


@pytest.mark.parametrize(
    ("name", "options", "proof"),
    [
        ("weak-bound", {}, "layered relaxation"),
        ("balance-none", {}, "tour relaxation"),
        ("weak-bound", {"shortcuts": False}, "full model"),
    ],
)
def test_the_result_says_what_proved_it(name, options, proof):
    assert exact(case(name), **options).proof == proof


def test_the_plain_model_names_the_lane_that_leaves_no_plan():
    plan = exact(case("no-way-round"), shortcuts=False)
    assert (plan.status, plan.vehicles, plan.notes) == (
        "infeasible",
        (),
        ("No plan keeps to the limit of lane a→b.",),
    )


def test_one_agv_with_35_jobs_at_their_own_stations_is_proved():
    layout = random_layout(random.Random(1), nodes=70, chords=140, stations=70, limited=0)
    instance = qf.Instance(layout, qf.Fleet(1), jobs(*(f"S{2 * n} S{2 * n + 1}" for n in range(35))))
    assert exact(instance).status == "optimal"


def test_it_proves_30_jobs_on_4_agvs():
    plan = exact(qf.generate(30, 4, seed=1))
    assert (plan.status, plan.proof) == ("optimal", "layered relaxation")


def test_a_model_that_is_too_large_is_not_built(monkeypatch):
    monkeypatch.setattr("quayflow.models.build.MOST_BINARIES_TO_SOLVE", 10)
    monkeypatch.setattr("quayflow.models.exact.shortcuts.MOST_RELAXATION_VARIABLES", 10)
    plan = exact(case("weak-bound"))
    assert plan.status == "feasible"
    assert plan.lower_bound == pytest.approx(float(OPTIMA["weak-bound"]["transport_bound_kwh"]))
    assert "The full model was not built: it is too large" in plan.notes[0]


def test_a_small_model_is_built_however_little_time_is_left(monkeypatch):
    monkeypatch.setattr("quayflow.clock.now", lambda: 0.0)
    assert why_not_build(qf.generate(4, 2), Run(0.01, began=0.0)) is None
    assert why_not_build(qf.generate(100, 9), Run(0.01, began=0.0)) == "too little time was left"


@pytest.mark.parametrize(("tie_break_s", "kws"), [(0, 2 * (38 + 50)), (60, 2 * (38 + 26))])
def test_energy_breaks_a_tie_for_as_long_as_is_asked(tie_break_s, kws):
    # C1 takes 38 s, and 60 s to drop off. So C2 has time for the way round the end, of 50 s.
    instance = with_rules(
        with_job(small(2, "QC1 Y3", "QC1 Y1"), "C1", dropoff_handling_s=60), objective="makespan"
    )
    paths = simple_paths(instance)
    start = timed_plan(
        instance, [trip(0, Leg(), Leg(paths("2", "9")[0][1])), trip(1, Leg(), Leg(paths("2", "13")[-1][1]))]
    )
    plan = exact(instance, start=start, shortcuts=False, tie_break_s=tie_break_s)
    assert (plan.status, plan.makespan_s, plan.energy_kwh) == ("optimal", pytest.approx(98), kwh(kws))


def test_it_stops_by_itself_with_the_best_plan_and_bound(monkeypatch):
    monkeypatch.setattr(exact_module, "DEFAULT_TIME_LIMIT_S", 1.0)
    plan = exact(replace(qf.generate(25, 4, seed=1), rules=qf.Rules(objective="makespan")))
    assert plan.status == "feasible"
    assert 0 < plan.lower_bound < plan.makespan_s
    assert "It stopped at the default time limit of 1 s." in plan.notes


def test_ctrl_c_keeps_the_best_plan():
    def press_ctrl_c_once(progress):
        if progress.value is not None and not pressed:
            pressed.append(progress.value)
            os.kill(os.getpid(), signal.SIGINT)

    pressed = []
    instance = replace(qf.generate(25, 4, seed=1), rules=qf.Rules(objective="makespan"))
    with pytest.raises(qf.Interrupted) as stop:
        exact(instance, progress=press_ctrl_c_once)
    assert qf.check(instance, stop.value.plan) == []
    assert stop.value.plan.value <= pressed[0]


def test_the_same_seed_gives_the_same_plan():
    instance = qf.generate(16, 4, seed=3)
    assert exact(instance, seed=5).vehicles == exact(instance, seed=5).vehicles


@both_ways
@pytest.mark.parametrize("name", ["three-abreast", "weak-bound", "no-way-round"])
@pytest.mark.parametrize("solver", [pytest.param("cbc", marks=needs_cbc), "scip"])
def test_other_solvers_prove_the_same_optima(solver, name, shortcuts):
    assert proved(case(name), mip_solver=solver, shortcuts=shortcuts) == known_optimum(name)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
@pytest.mark.parametrize("name", ["three-abreast", "no-way-round"])
def test_glpk_proves_the_same_optima(name):
    assert proved(case(name), mip_solver="glpk", shortcuts=False) == known_optimum(name)


@needs_cbc
def test_waits_from_cbc_are_exact_though_it_prints_eight_digits():
    late = small(1, "QC1 Y1")
    late = replace(late, jobs=[replace(late.jobs[0], release_s=1000 * math.pi)], rules=qf.Rules(waiting=True))
    plan = exact(late, mip_solver="cbc", shortcuts=False)
    assert plan.pickup_of("C1").start_s == pytest.approx(1000 * math.pi, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "message"),
    [("gurobbi", "unknown MIP solver 'gurobbi'; did you mean 'gurobi'"), ("cbc", "not installed")],
)
def test_a_mip_solver_that_cannot_be_used_is_refused(name, message, monkeypatch):
    monkeypatch.setattr("pyomo.solvers.plugins.solvers.CBCplugin.CBCSHELL.available", lambda *_, **__: False)
    with pytest.raises(qf.InputError, match=message):
        exact(case("weak-bound"), mip_solver=name)
