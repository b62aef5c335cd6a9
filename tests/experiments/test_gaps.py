import signal
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow import clock
from quayflow.experiments import GapsInterrupted, measure_gaps
from quayflow.experiments.runs.measuring import Result, Setting, measure
from quayflow.experiments.runs.reference import reference_from
from tests.support import CASES, OPTIMA, ROOT, case, jobs

# Each loaded drive takes 26 s at 2 kW.
OUT_AND_BACK = qf.Instance("xiamen", qf.Fleet(2), jobs("QC1 Y1", "QC1 Y1", "QC1 Y1"), qf.Rules("none"))


def one_each(instance):
    return [[job.id] for job in instance.jobs]


def in_turn(instance):
    return [instance.jobs[k :: instance.fleet.size] for k in range(instance.fleet.size)]


def only_row(*arguments, **keywords):
    (row,) = measure_gaps(*arguments, **{"runs": 1, "threads": 1} | keywords).rows
    return row


def test_exact_proves_the_optimum_that_the_runs_could_not():
    # Lanes bind: the plan is optimal at 0.05 kWh, but the transport bound is 78 s at 2 kW.
    row = only_row(case("three-abreast"), one_each)
    assert (row.reference_kind, row.best_gap) == ("optimum", 0)
    assert row.reference == pytest.approx(0.05)


def test_a_gap_to_a_bound_is_called_that():
    table = measure_gaps(case("three-abreast"), one_each, runs=1, reference_time=0)
    (row,) = table.rows
    assert (row.reference_kind, row.proof) == ("bound", "transport bound")
    assert row.best_gap == pytest.approx(12 / 78)
    assert "lower bound only" in str(table)
    assert "<=15.385%" in str(table)


def test_a_bound_that_another_runs_plan_refutes_proves_nothing():
    runs = Result("optimal", 0, 0.07, lower_bound=0.07, proof="a mistake"), Result("feasible", 1, 0.06)
    reference = reference_from(case("three-abreast"), runs)
    assert (reference.kind, reference.value) == ("bound", pytest.approx(2 * 78 / 3600))


def test_the_gap_is_to_the_brute_force_optimum():
    optimum = float(OPTIMA["weak-bound"]["optimum_kwh"])
    row = only_row(CASES / "weak-bound.json", in_turn)
    assert row.best > optimum + 1e-6
    assert row.best_gap == pytest.approx(row.best / optimum - 1, abs=1e-7)


def test_each_run_gets_its_seed_and_the_figures_sum_them_up():
    seen = []

    def by_seed(instance, seed, time_limit=9):
        seen.append((seed, time_limit))
        return [["C1", "C2", "C3"]] if seed % 2 else [["C1", "C2"], ["C3"]]

    # Y1 back to QC1 is 33-34-1-2, 26 s at 0.7 kW: once with two AGVs, and twice with one.
    loaded, back = 3 * 26 * 2 / 3600, 26 * 0.7 / 3600
    row = only_row(OUT_AND_BACK, by_seed, runs=2, seed=4)
    assert seen == [(4, 9), (5, 9)]
    assert (row.best, row.mean, row.worst) == pytest.approx([loaded + n * back for n in (1, 1.5, 2)])
    assert row.std == pytest.approx(back / 2**0.5)
    assert (row.best_gap, row.mean_gap) == pytest.approx((0, 0.5 * back / (loaded + back)))


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ([["C1"], ["C2"]], "never picked up"),
        ([["C1", "C2", "C3"]], "at most 1"),
        ([["C1"], ["C2"], ["C9"]], "unknown job 'C9'"),
        (["C1", "C2", "C3"], "a list of job ids for each AGV"),
        (None, "found NoneType"),
    ],
)
def test_a_broken_answer_is_reported_and_gets_no_gap(answer, cause):
    row = only_row(case("three-abreast"), lambda instance: answer, reference_time=0)
    assert (row.valid, row.best, row.best_gap, row.mean_gap) == (0, None, None, None)
    assert "broke a rule" in row.note
    assert cause in row.note


def test_a_plans_own_claims_are_not_trusted():
    instance = case("three-abreast")
    plan = qf.route(instance, one_each(instance))
    boastful = replace(plan, status="optimal", lower_bound=0.05, energy_kwh=None)
    row = only_row(instance, lambda _: boastful, reference_time=0)
    assert (row.best, row.reference_kind) == (pytest.approx(0.05), "bound")
    assert "stated as" in only_row(instance, lambda _: replace(plan, energy_kwh=0.01), reference_time=0).note


def test_an_error_in_one_run_is_placed_and_the_others_count():
    def fragile(instance, seed):
        return one_each(instance) if 1 / seed else None

    row = only_row(case("three-abreast"), fragile, runs=3, reference_time=0)
    assert (row.runs, row.valid) == (3, 2)
    assert "test_gaps.py, line" in row.note
    assert "ZeroDivisionError" in row.note


def test_a_refusal_is_a_row_and_not_the_end():
    class Second(qf.Constraint):
        def add_to(self, model, instance):
            model.sequencing.position["C1"].fix(2)

    assert "does not honour" in only_row(OUT_AND_BACK, "gwo", reference_time=0, constraints=[Second()]).note


def test_flows_own_job_orders_score_as_well_as_flow():
    instance = qf.read(ROOT / "examples" / "vessel-call.json")
    own = qf.solve(instance, iterations=50, threads=1)
    row = only_row(instance, lambda _: [vehicle.jobs for vehicle in own.vehicles], reference_time=0)
    assert row.best <= 1.005 * own.value


def test_an_instance_with_no_plan_has_no_gaps():
    table = measure_gaps(case("no-way-round"), "gwo", runs=1, iterations=2)
    assert (table.rows[0].reference_kind, table.rows[0].best_gap) == ("infeasible", None)
    assert "No plan exists" in str(table)


def test_a_users_cost_is_in_the_value_and_the_benchmark_record_is_not_used():
    class Toll(qf.Constraint):
        def cost(self, plan, instance):
            return 1.0

    plain = only_row("xiamen-5x2", in_turn, reference_time=0)
    tolled = only_row("xiamen-5x2", in_turn, reference_time=0, constraints=[Toll()])
    assert (plain.reference_kind, tolled.reference_kind, tolled.best_gap) == ("optimum", "none", None)
    assert tolled.best == pytest.approx(plain.best + 1)


def test_a_heuristic_is_scored_by_the_cost_objective():
    # C1 and then C2 end at 31 + 26 + 10 + 26 + 5 = 98 s, with 3 × 52 + 0.7 × 26 kW·s in all.
    priced = replace(OUT_AND_BACK, rules=qf.Rules("none", objective="cost", prices=qf.Prices(3600, 2)))
    table = measure_gaps(priced, lambda _: [["C1", "C2"], ["C3"]], runs=1, reference_time=0)
    assert table.rows[0].best == pytest.approx(156 + 18.2 + 2 * 98)
    assert "best cost" in str(table)


def test_a_heuristic_gets_the_constraints_and_pays_for_their_rows():
    class Toll(qf.Constraint):
        def cost_in(self, model, instance):
            return 2 * model.assignment.serves["C1", "AGV1"]

    def aware(instance, constraints):
        return one_each(instance) if len(constraints) == 1 else None

    row = only_row(case("three-abreast"), aware, reference_time=0, constraints=[Toll()])
    assert row.best == pytest.approx(2.05)


def test_the_table_for_a_paper_is_short_and_rounded(tmp_path):
    solvers = {"two": lambda _: [["C1", "C2"], ["C3"]], "one": lambda _: [["C1", "C2", "C3"]]}
    table = measure_gaps(OUT_AND_BACK, solvers, runs=2, reference_time=0)
    table.write(tmp_path / "gaps.tex")
    lines = (tmp_path / "gaps.tex").read_text().splitlines()
    # 174.2 and 192.4 kW·s, and the first meets the bound.
    assert [line.split(" & ")[:-1] for line in lines if line.count(" & ") == 6] == [
        ["Instance", "Reference", "Solver", "Best", "Mean", "Gap"],
        ["instance", "0.048389", "two", "0.048389", r"\textbf{0.048389}", r"0.00\%"],
        ["", "", "one", "0.053444", "0.053444", r"10.45\%"],
    ]


def test_instances_of_one_name_are_kept_apart():
    table = measure_gaps([case("three-abreast")] * 2, {"mine": one_each}, runs=1, reference_time=0)
    assert [(row.instance, row.solver) for row in table.rows] == [
        ("three-abreast", "mine"),
        ("three-abreast (2)", "mine"),
    ]


def test_ctrl_c_keeps_the_finished_runs():
    def impatient(instance, seed):
        if seed == 2:
            signal.raise_signal(signal.SIGINT)
        return one_each(instance)

    with pytest.raises(GapsInterrupted) as stop:
        measure_gaps(case("three-abreast"), impatient, runs=5)
    (row,) = stop.value.table.rows
    assert (row.runs, row.reference_kind) == (2, "bound")


def test_compiling_is_kept_out_of_a_runs_time(monkeypatch):
    instance, now = case("three-abreast"), [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr("time.process_time", lambda: now[0])
    monkeypatch.setattr(clock.pauses, "_total", 0.0)

    def compiling(instance):
        clock.pauses.begin()
        now[0] += 30
        clock.pauses.end()
        now[0] += 2
        return one_each(instance)

    result, _ = measure(instance, compiling, Setting())
    assert (result.cpu_s, result.wall_s) == pytest.approx((2, 2))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"solvers": ["gwo", "flwo"]}, "did you mean 'flow'"),
        ({"solvers": ["gwo", "gwo"]}, "duplicate solver"),
        ({"solvers": []}, "at least one solver"),
        ({"solvers": "mine.py"}, "name the function"),
        ({"runs": 0}, "runs"),
        ({"time_limit": -1}, "time_limit"),
        ({"reference_time": float("nan")}, "reference_time"),
    ],
)
def test_bad_requests_are_refused_before_any_run(keywords, message):
    with pytest.raises(qf.InputError, match=message):
        measure_gaps("xiamen-5x2", **keywords)
