import random
from dataclasses import replace
from itertools import pairwise, permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayflow as qf
from benchmarks.dispatcher import plain_dispatcher
from benchmarks.layouts import grid, stacker_crane
from tests.support import OPTIMA, case, jobs, random_instance


@pytest.mark.parametrize("name", sorted(OPTIMA.keys() - {"no-way-round"}))
def test_it_finds_each_known_optimum(name):
    plan = qf.solve(case(name), iterations=50)
    assert plan.solver == "flow"
    assert plan.energy_kwh == pytest.approx(float(OPTIMA[name]["optimum_kwh"]), abs=1e-9)
    assert plan.status == "feasible"  # In each of these the bound is below the optimum.


def test_with_no_way_round_it_says_unknown_and_names_a_job():
    plan = qf.solve(case("no-way-round"), iterations=5)
    assert (plan.status, plan.vehicles, plan.energy_kwh, plan.lower_bound) == ("unknown", (), None, None)
    assert "no free way" in plan.notes[0]


@given(st.integers(0, 10**6), st.integers(1, 60), st.integers(1, 12), st.sampled_from(["even", "none"]))
def test_plans_on_random_layouts_are_valid(seed, job_count, agvs, balance):
    instance = random_instance(seed, job_count, agvs, balance, nodes=9, chords=12, stations=5)
    plan = qf.solve(instance, iterations=10, seed=seed)
    assert qf.check(instance, plan) == []
    assert plan.lower_bound <= plan.energy_kwh


@pytest.mark.parametrize(
    ("size", "imports", "most_gap"),
    [((800, 16), 0.5, 0.003), ((5000, 30), 0.5, 0.003), ((5000, 30), 1, 0.013)],
)
def test_a_small_effort_comes_close_to_the_bound_at_scale(size, imports, most_gap):
    assert qf.solve(qf.generate(*size, seed=3, imports=imports), iterations=30).gap <= most_gap


def test_a_crowded_terminal_gets_a_better_plan_than_the_papers():
    instance = qf.generate(400, 60, imports=1)
    assert qf.solve(instance, iterations=30).energy_kwh < qf.solve(instance, "gwo", iterations=30).energy_kwh


@pytest.mark.parametrize("seed", range(3))
def test_one_stacker_crane_gets_the_order_that_brute_force_finds(seed):
    instance = stacker_crane(7, seed=seed, reach_m=200)
    length_m = {lane.ends: lane.length_m for lane in instance.layout.lanes}
    empty_m = min(
        sum(length_m[f"d{a}", f"p{b}"] for a, b in pairwise(order)) for order in permutations(range(7))
    )
    loaded_m = sum(length_m[f"p{job}", f"d{job}"] for job in range(7))
    assert qf.solve(instance, iterations=20).energy_kwh == pytest.approx(
        (2 * loaded_m + 0.7 * empty_m) / 5 / 3600
    )


@pytest.mark.parametrize("one_way", [False, True])
def test_it_finds_ways_across_a_grid_whose_every_lane_holds_one_agv(one_way):
    # Long paths with a claim on each lane also make the search enlarge its arrays.
    instance = grid(40, 70, 300, 15, capacity=1, one_way=one_way)
    assert qf.solve(instance, iterations=100).gap < 0.02


def test_when_the_quickest_paths_are_all_full_it_searches_for_one_with_room():
    # Twelve roads of 10, 11, … 21 s each hold one AGV, and twelve AGVs leave at once.
    middles = [f"m{road}" for road in range(12)]
    lanes = [qf.Lane("a", middle, 45 + 5 * road, 1) for road, middle in enumerate(middles)]
    lanes += [qf.Lane(middle, "b", 5) for middle in middles]
    layout = qf.Layout(
        [qf.Node(n) for n in ["a", "b", *middles]], lanes, [qf.Station("A", "a"), qf.Station("B", "b")]
    )
    plan = qf.solve(qf.Instance(layout, qf.Fleet(12), jobs(*["A B"] * 12)), iterations=1)
    assert plan.energy_kwh == pytest.approx(2 * sum(range(10, 22)) / 3600)


def test_a_one_way_street_is_served_in_its_only_order():
    names = "abcdef"
    layout = qf.Layout(
        [qf.Node(n) for n in names],
        [qf.Lane(a, b, 50) for a, b in pairwise(names)],
        [qf.Station(n, n) for n in names],
    )
    plan = qf.solve(qf.Instance(layout, qf.Fleet(1), jobs("e f", "a b", "c d")), iterations=5)
    assert plan.vehicles[0].jobs == ("C2", "C3", "C1")


def test_an_agv_keeps_out_of_its_own_way_at_a_slow_crane():
    instance = qf.generate(120, 5, seed=1, rules="cycles", quay_cycle_s=30, yard_cycle_s=10)
    assert qf.solve(instance, iterations=100).status == "feasible"


def test_a_seed_and_iterations_give_one_plan_on_any_number_of_threads():
    instance = qf.generate(300, 20, seed=2)
    first, *others = (
        qf.solve(instance, iterations=20, seed=5, threads=count).vehicles for count in (1, 2, 5)
    )
    assert others == [first, first]
    assert qf.solve(instance, iterations=20, seed=6).vehicles != first


def test_it_stops_at_the_bound():
    # With no early stop this would run for days.
    plan = qf.solve(qf.Instance("xiamen", qf.Fleet(1), jobs("QC1 Y1", "Y1 QC1")), iterations=10**9)
    assert (plan.status, plan.proof) == ("optimal", "transport bound")


@pytest.mark.parametrize("rules", [(), "all"])
def test_it_never_returns_worse_than_its_start(rules):
    instance = qf.generate(200, 20, seed=4, rules=rules)
    start = qf.solve(instance, iterations=200)
    assert qf.solve(instance, iterations=1, seed=1).energy_kwh > start.energy_kwh
    assert qf.solve(instance, iterations=1, seed=1, start=start).energy_kwh <= start.energy_kwh + 1e-12


def test_it_improves_a_poor_start():
    instance = qf.generate(60, 5, seed=4)
    names = [job.id for job in instance.jobs]
    start = qf.route(instance, [names[agv::5] for agv in range(5)])
    assert qf.solve(instance, iterations=20, start=start).energy_kwh < 0.9 * start.energy_kwh


def test_progress_never_gets_worse_and_ends_at_the_plan():
    seen = []
    plan = qf.solve(qf.generate(1000, 30), iterations=50, progress=seen.append)
    values = [round(each.value, 9) for each in seen if each.value is not None]
    assert values == sorted(values, reverse=True)
    assert values[-1] == pytest.approx(plan.energy_kwh) == plan.trace.history[-1].value
    assert seen[-1].gap == pytest.approx(plan.gap, abs=1e-9)


def test_late_jobs_are_named_when_no_simple_test_proves_it():
    # QC1 → Y1 takes 31 s as a first job and 41 s later, and the way back 26 s: the second ends at 98 s.
    # With the export in place of the way back, it ends later still, but the quick tests cannot tell.
    late = [replace(job, due_s=90) for job in jobs("QC1 Y1", "QC1 Y1")] + jobs("Y1 QC1", "Y1 QC1", "Y1 QC1")[
        2:
    ]
    plan = qf.solve(qf.Instance("xiamen", qf.Fleet(1), late), iterations=5)
    assert plan.status == "unknown"
    assert "were late: C" in plan.notes[0]


def test_with_every_rule_it_keeps_the_busiest_crane_busy():
    instance = qf.generate(1000, 30, seed=1, rules="all", objective="makespan")
    cranes = [job.pickup if job.pickup.startswith("QC") else job.dropoff for job in instance.jobs]
    limit_s = 90 * (max(map(cranes.count, set(cranes))) - 1)
    assert limit_s <= qf.solve(instance, iterations=100).makespan_s <= 1.01 * limit_s


def test_routing_given_sequences_sends_the_third_agv_round():
    plan = qf.route(case("three-abreast"), [["C1"], ["C2"], ["C3"]])
    assert plan.vehicles[2].steps[1].path == ("2", "3", "4", "5", "30", "31", "32", "33")
    assert (plan.energy_kwh, plan.makespan_s) == (pytest.approx(0.05), 43)


@pytest.mark.parametrize("sequences", [[["C1", "C2", "C3"]], [["C1"], ["C1"], ["C2"]], [["C1"]], []])
def test_routing_keeps_faulty_sequences_for_the_checker_to_judge(sequences):
    instance = case("three-abreast")
    plan = qf.route(instance, sequences)
    assert [list(vehicle.jobs) for vehicle in plan.vehicles if vehicle.steps] == sequences
    assert {violation.rule for violation in qf.check(instance, plan)} & {"job", "balance"}


@given(st.integers(0, 10**6))
def test_routing_any_order_on_xiamen_gives_a_valid_plan(seed):
    instance = qf.generate(80, 20, seed=seed, imports=0.9)
    names = [job.id for job in instance.jobs]
    random.Random(seed).shuffle(names)
    assert qf.check(instance, qf.route(instance, [names[agv::20] for agv in range(20)], iterations=2)) == []


@pytest.mark.parametrize("rules", ["all", "all,swaps"])
def test_its_own_orders_are_routed_as_well_as_it_timed_them(rules):
    instance = qf.generate(60, 6, seed=1, rules=rules, objective="makespan")
    own = qf.solve(instance, iterations=100)
    routed = qf.route(instance, [vehicle.jobs for vehicle in own.vehicles])
    assert qf.check(instance, routed) == []
    assert routed.makespan_s <= 1.005 * own.makespan_s


def test_a_long_call_with_few_agvs_ends_far_sooner_than_under_a_plain_dispatcher():
    instance = qf.generate(300, 8, seed=2, rules="all", objective="makespan")
    plan = qf.solve(instance, iterations=200)
    assert plan.makespan_s < 0.85 * plain_dispatcher(instance).makespan_s
