"""`flow` for solid AGVs. `solve` checks every plan, and raises if one breaks a rule."""

import random
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.solid.chain import Chain
from quayflow.heuristics.flow.solid.conversion import to_routes
from quayflow.heuristics.flow.solid.orders import job_orders, relaxations
from quayflow.heuristics.flow.solid.resequence import resequence
from quayflow.heuristics.flow.solid.rolling import Horizon
from quayflow.heuristics.flow.solid.terrain import terrain_of
from quayflow.heuristics.flow.solid.workspace import Workspace
from quayflow.plans.routes import Leg, halt, jobs_in, routes_of, timed_plan, trip
from quayflow.plans.run import Run
from quayflow.plans.user_rules import user_rules
from tests.heuristics.flow.solid_cases import parked_instance
from tests.rule_cases import with_station
from tests.support import case, jobs

GIVE_WAY = case("give-way")


def solved(instance, iterations=12, **options):
    return qf.solve(instance, iterations=iterations, threads=1, **options)


def solid(instance, **fleet):
    rules = replace(instance.rules, waiting=True, solid=True)
    return replace(instance, fleet=replace(instance.fleet, **fleet), rules=rules)


def test_one_pulls_into_the_siding():
    plan = solved(GIVE_WAY, 40)
    assert (plan.makespan_s, plan.energy_kwh) == (40, pytest.approx(2 * 60 / 3600))


def test_an_idle_agv_gets_out_of_the_way():
    """It reaches b at 10 s and clears it at 11 s, so the other is a second late."""
    plan = solved(replace(GIVE_WAY, jobs=[replace(GIVE_WAY.jobs[0], vehicles=["AGV1"])]), 40)
    assert (plan.makespan_s, plan.vehicles[1].steps[-1].path) == (21, ("c", "b", "s"))


def test_the_only_siding_is_left_to_the_agv_that_needs_it():
    """AGV2 bars the dead end d. AGV1 must let it into the siding, and then not park there itself."""
    roads = ["ab", "bc", "cd", "bs"]
    layout = qf.Layout(
        [qf.Node(name) for name in "abcds"],
        [qf.Lane(*ends, 1) for road in roads for ends in (road, road[::-1])],
        [qf.Station(name.upper(), name, handling_s=1) for name in "ad"],
        [qf.Zone(road, [tuple(road), tuple(road[::-1])]) for road in roads],
    )
    fleet = qf.Fleet(2, speed_mps=1, starts=["s", "c"], clearance_s=2)
    work = [qf.Job("C1", "D", "A", vehicles=["AGV1"])]
    assert solved(qf.Instance(layout, fleet, work, GIVE_WAY.rules), 1).vehicles


def test_it_says_where_the_fleet_is_stuck():
    track = replace(GIVE_WAY.layout, lanes=GIVE_WAY.layout.lanes[:4], zones=GIVE_WAY.layout.zones[:2])
    plan = solved(replace(GIVE_WAY, layout=track), 1)
    assert plan.status == "unknown"
    assert "The fleet is stuck after 0 of 2 jobs: AGV1" in plan.notes[0]
    assert "with nowhere to go: AGV2 at node" in plan.notes[1]


def test_it_names_the_jobs_that_were_late():
    plan = solved(replace(GIVE_WAY, jobs=[replace(job, due_s=30) for job in GIVE_WAY.jobs]))
    assert plan.status == "unknown"
    assert plan.notes[0].startswith("In the best attempt, these jobs were late: C")


def test_the_swap_of_the_worked_case():
    plan = solved(solid(case("swap")))
    assert (plan.makespan_s, plan.energy_kwh) == (205, pytest.approx(148 / 3600))


@pytest.mark.parametrize("seed", range(30))
def test_with_a_parking_place_for_each_there_is_always_a_plan(seed):
    assert solved(parked_instance(seed)).vehicles


@pytest.mark.parametrize("seed", range(4))
def test_on_a_ring_with_no_parking_agvs_push_each_other_on(seed):
    starts = random.Random(seed).sample(range(1, 15), 5)
    assert solved(solid(qf.generate(12, 5, seed=seed, layout="small"), starts=starts), 1).vehicles


def test_the_terminal_with_bays_and_every_rule():
    instance = qf.generate(60, 14, seed=1, layout="bays-3", rules="full,solid", objective="makespan")
    assert sorted(set(instance.fleet.starts)) == ["P1", "P2", "P3"]
    assert solved(instance, 100).vehicles


def test_a_layout_without_parking_cannot_be_generated_for():
    with pytest.raises(qf.InputError, match=r"2 solid AGVs each need a place to park .* the layout has 0"):
        qf.generate(5, 2, rules="solid")


def test_the_same_seed_gives_the_same_plan_on_any_number_of_threads():
    plans = [qf.solve(parked_instance(3), iterations=30, threads=threads) for threads in (1, 2)]
    assert plans[0].vehicles == plans[1].vehicles


def test_route_keeps_the_jobs_where_they_are():
    instance = replace(GIVE_WAY, jobs=jobs("A C", "C A", "A C"))
    plan = qf.route(instance, [["C2"], ["C3", "C1"]])
    assert qf.check(instance, plan) == []
    assert [vehicle.jobs for vehicle in plan.vehicles] == [("C2",), ("C3", "C1")]


def test_a_constraint_is_kept():
    class ByTheFirst(qf.Constraint):
        def violation(self, plan, instance):
            return float(plan.vehicle_of("C1") != "AGV1") + float(plan.vehicle_of("C2") != "AGV1")

    instance = replace(GIVE_WAY, rules=replace(GIVE_WAY.rules, balance="none"))
    assert solved(instance, 40, constraints=[ByTheFirst()]).vehicles[0].jobs == ("C1", "C2")


def test_long_routes_get_more_memory():
    instance = parked_instance(1, 400, with_rules=False)
    assert solved(instance, 1).vehicles


def test_resequencing_comes_near_the_bound_and_keeps_the_balance():
    rng, plain = random.Random(1), qf.generate(120, 4, seed=1, rules="starts,waiting", objective="makespan")
    instance = replace(plain, jobs=[replace(job, release_s=rng.randrange(600)) for job in plain.jobs])
    routes = [[stop for job in range(agv, 120, 4) for stop in trip(job, Leg(), Leg())] for agv in range(4)]
    found = resequence(Problem(instance), routes, iter(np.linspace(0, 1, 10)), np.random.default_rng(1))
    assert [len(jobs_in(route)) for route in found] == [30] * 4
    before_s, after_s = (
        qf.Evaluator(instance)
        .evaluate([[job for route in each for job in jobs_in(route)] for each in (routes, found)])
        .makespan_s
    )
    assert after_s < 1.1 * quick_bound(instance).lower_bound < before_s


@pytest.mark.parametrize("seed", range(20))
def test_a_plan_goes_through_the_workspace_unchanged(seed):
    instance = parked_instance(seed)
    plan = solved(instance, 2)
    space = Workspace(instance, *terrain_of(instance, user_rules(instance, ())), [0], len(instance.jobs))
    space.adopt(routes_of(instance, plan))
    space.measure()
    snapshot = space.snapshot()
    assert (snapshot.fault, snapshot.energy) == (0, pytest.approx(3600 * plan.energy_kwh))
    again = timed_plan(instance, to_routes(instance, snapshot))
    assert qf.check(instance, again) == []
    assert (again.makespan_s, again.energy_kwh) == pytest.approx((plan.makespan_s, plan.energy_kwh))


def test_the_paths_of_a_start_plan_are_improved():
    """The start is the optimum of 40 s with everything put off by 100 s. No new plan is built."""
    routes = routes_of(GIVE_WAY, solved(GIVE_WAY, 40))
    late = [[halt(Leg(wait_before_s=100)), *route] for route in routes]
    space = Workspace(GIVE_WAY, *terrain_of(GIVE_WAY, user_rules(GIVE_WAY, ())), [0], 2)
    chain = Chain(space, (), Run(iterations=40), lambda: False)
    start = chain.adopt(late)
    assert chain.value == 140
    chain.anneal(start, chain.left, trade_chance=0.0)
    assert chain.value == 40


def horizon_of(instance):
    rules = user_rules(instance, ())
    space = Workspace(instance, *terrain_of(instance, rules), [0], len(instance.jobs))
    orders = job_orders(relaxations(instance, rules, Run())[0], Run(iterations=5), lambda: False)
    return Horizon(space, orders)


def test_the_outlook_follows_a_cranes_queue():
    """The crane's cycle is 50 s. The third box is released at 400 s, and the fourth is due by 300 s."""
    plain = qf.generate(4, 2, layout="bays-2", rules="solid", objective="makespan")
    changes = {}, {}, {"release_s": 400}, {"due_s": 300}
    work = [replace(job, sequence=n, **changes[n]) for n, job in enumerate(jobs(*["QC1 Y1"] * 4))]
    stations = horizon_of(with_station(replace(plain, jobs=work), "QC1", capacity=1, cycle_s=50)).stations
    left, start_s, ends_s = outlook = stations.outlook()
    assert (left.tolist(), ends_s.max()) == ([0, 1, 2, 3], pytest.approx(500))
    assert start_s == pytest.approx([0, 50, 400, 450], abs=1e-3)
    assert stations.overdue_s(outlook) > 150


def test_a_rolling_horizon_keeps_the_busiest_crane_at_work():
    instance = qf.generate(150, 14, seed=1, layout="bays-3", rules="full,solid", objective="makespan")
    horizon, tries = horizon_of(instance), count(1)
    assert horizon.roll(lambda _: next(tries) % 12 > 0, lambda: False)
    plan = timed_plan(instance, to_routes(instance, horizon.space.snapshot()))
    assert qf.check(instance, plan) == []
    assert plan.makespan_s < 1.03 * quick_bound(instance).lower_bound
