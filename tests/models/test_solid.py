"""`exact` for solid AGVs, against a search over the joint states of two AGVs on a grid."""

import math
import random
from dataclasses import replace
from itertools import product

import pytest

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.models.solid import solver
from quayflow.plans.past import Past
from quayflow.plans.past.conflicts import conflicts
from quayflow.plans.run import Outcome
from tests.models.joint_states import least_by_joint_states
from tests.rule_cases import with_fleet, with_job, with_layout, with_rules, with_station
from tests.support import case, jobs, written_plan

GIVE_WAY = case("give-way")
OBJECTIVES = "makespan", "energy"


def on_roads(roads, starts, moves, objective, is_single=lambda: True):
    """Roads of 3 m at 3 m/s, and a clearance of 1 s. Each AGV has its own job."""
    names = sorted({name for road in roads for name in road})
    layout = qf.Layout(
        [qf.Node(name) for name in names],
        [qf.Lane(*ends, 3) for a, b in roads for ends in ((a, b), (b, a))],
        [qf.Station(name, name) for name in names],
        [qf.Zone(a + b, [(a, b), (b, a)]) for a, b in roads if is_single()],
    )
    work = [replace(job, vehicles=[f"AGV{k}"]) for k, job in enumerate(jobs(*moves), 1)]
    fleet = qf.Fleet(2, speed_mps=3, starts=list(starts), clearance_s=1)
    return qf.Instance(layout, fleet, work, qf.Rules("none", True, objective, solid=True))


def on_a_tree(seed, objective, single_share=1.0):
    rng = random.Random(seed)
    roads = [("0", "1"), ("1", "2"), ("1", "3"), (str(rng.randrange(4)), "4")]
    moves = [" ".join(rng.sample("01234", 2)) for _ in range(2)]
    return on_roads(roads, rng.sample("01234", 2), moves, objective, lambda: rng.random() < single_share)


def with_speeds_and_ends(seed):
    rng = random.Random(f"fields {seed}")
    instance = with_rules(on_a_tree(seed, OBJECTIVES[seed % 2], 0.3), finish_by_s=8)
    slow = {"id": "slow", "speed_mps": 1, "empty_kw": 0.2, "loaded_kw": 0.5}
    fields = {"loaded_speed_mps": rng.choice([1, 1.5]), "modes": [slow], "until_s": [rng.randrange(3), 0]}
    return with_fleet(instance, **{name: value for name, value in fields.items() if rng.random() < 0.6})


def with_a_stop(instance, plan, rng):
    """The past at some tick, with a lane that then closes for a while."""
    until_s = rng.randrange(1, math.ceil(plan.makespan_s))
    for lane in rng.sample(instance.layout.lanes, 8):
        stopped = replace(lane, closed=[(until_s, until_s + 3)])
        lanes = [stopped if each is lane else each for each in instance.layout.lanes]
        past = Past(with_layout(instance, lanes=lanes), plan, until_s)
        if not conflicts(past) and qf.check(past.instance, plan):
            return past
    return Past(instance, plan, until_s)


def by_the_model(instance, past=None):
    kept = {"keep": past.plan, "until": past.until_s} if past else {}
    plan = qf.solve(instance, "exact", threads=1, **kept)
    assert plan.status in ("optimal", "infeasible"), plan.notes
    return plan


def value_of(plan):
    return math.inf if plan.value is None else plan.value


@pytest.fixture
def no_flow(monkeypatch):
    monkeypatch.setattr(solver, "_flow", lambda *_: Outcome())


@pytest.mark.parametrize(
    ("seed", "objective"), [*product(range(4), ["makespan"]), *product([0, 1], ["energy"])]
)
def test_it_agrees_with_the_search_over_joint_states(seed, objective):
    instance = on_a_tree(seed, objective)
    least = least_by_joint_states(instance)
    plan = qf.solve(instance, "exact", iterations=1 if objective == "makespan" else 20, threads=1)
    assert (plan.status, plan.value) == ("optimal", pytest.approx(least))
    assert not [note for note in plan.notes if "refutes" in note]


@pytest.mark.parametrize("seed", [2, 7, 20, 22])
def test_speeds_ends_of_work_and_a_past_agree_with_that_search(seed, no_flow):
    instance = with_speeds_and_ends(seed)
    plan = by_the_model(instance)
    assert value_of(plan) == pytest.approx(least_by_joint_states(instance))
    past = with_a_stop(instance, plan, random.Random(seed))
    least = least_by_joint_states(past.instance, past)
    assert value_of(by_the_model(past.instance, past)) == pytest.approx(least)
    assert (quick_bound(past.instance, past=past).lower_bound or math.inf) <= least + 1e-9


def in_a_queue(instance, crane):
    numbered = [replace(job, sequence=number) for number, job in enumerate(instance.jobs, 1)]
    return replace(with_station(instance, crane, kind="quay"), jobs=numbered)


def test_the_bound_of_a_queue_in_a_bay_holds_against_that_search():
    gaps_s = []
    for seed in range(40):
        rng, instance = random.Random(seed), on_a_tree(seed, "makespan", 0.3)
        crane = instance.jobs[0].pickup
        ends = rng.sample([crane, rng.choice(sorted(set("01234") - {crane}))], 2)
        instance = in_a_queue(with_job(instance, "C2", pickup=ends[0], dropoff=ends[1]), crane)
        gaps_s.append(least_by_joint_states(instance) - quick_bound(instance).lower_bound)
    assert min(gaps_s) == 0


@pytest.mark.parametrize(
    ("clearance_s", "capacity", "bound_s"),
    [
        (1, 1, 12),  # C1 is picked up at 10 s. The next AGV is there 1 s later, and 1 s from the end.
        (60, 1, 12.5),  # Sooner than that, the same AGV could be done with C1, which takes 1.5 s.
        (60, 2, 11.5),  # With room for two, both are picked up at 10 s.
    ],
)
def test_a_queue_in_a_bay_waits_for_the_clearance(clearance_s, capacity, bound_s):
    instance = on_roads([("0", "1"), ("1", "2"), ("1", "3"), ("1", "4")], "02", ["1 3", "1 4"], "makespan")
    instance = with_station(with_job(in_a_queue(instance, "1"), "C1", release_s=10), "3", handling_s=0.5)
    nodes = [replace(node, capacity=capacity) for node in instance.layout.nodes]
    instance = with_layout(with_fleet(instance, clearance_s=clearance_s), nodes=nodes)
    assert quick_bound(instance).lower_bound == bound_s


def test_a_quick_agv_does_not_overtake_a_slow_one(no_flow):
    # AGV1 must leave node 1 loaded at once, and is on 1→2 until 3 s. AGV2 reaches node 1 empty at 1 s. It
    # could be at 2 by 2 s, but must follow: it is there at 4 s, picks up at 3 at 5 s, and is back by 8 s.
    instance = on_roads(
        [("0", "1"), ("1", "2"), ("2", "3"), ("2", "4")], "10", ["1 4", "3 2"], "makespan", bool
    )
    instance = with_rules(with_fleet(with_job(instance, "C1", due_s=6), loaded_speed_mps=1), finish_by_s=9)
    assert by_the_model(instance).makespan_s == least_by_joint_states(instance) == 8
    kept = written_plan("pickup C1 0, drive 1-2-4 6, dropoff C1 6", "drive 0-1 1, wait 9")
    assert by_the_model(instance, Past(instance, kept, 1)).makespan_s == 8


def test_after_a_past_it_pays_for_the_wait_so_far_and_stays_near(no_flow):
    # Both AGVs are 1 s from the pickup, which is closed until 5 s. Only the one that goes pays for 4 s.
    instance = on_roads([("0", "1"), ("1", "2"), ("1", "3")], "02", ["1 3"], "energy")
    instance = with_rules(with_fleet(with_job(instance, "C1", vehicles=None), idle_kw=0.1), finish_by_s=7)
    instance = with_station(instance, "1", closed=[(0, 5)])
    for agv, start in enumerate("02"):
        route = f"wait 2, drive {start}-1 3, pickup C1 3, drive 1-3 4, dropoff C1 4"
        plan = by_the_model(instance, Past(instance, written_plan(*[""] * agv, route), 2))
        assert (3600 * plan.energy_kwh, plan.vehicle_of("C1")) == (
            pytest.approx(0.4 + 0.7 + 2),
            f"AGV{agv + 1}",
        )


def test_a_past_off_the_grid_gets_a_note(no_flow):
    instance = on_roads([("0", "1"), ("1", "2")], "02", ["0 1"], "makespan")
    plan = written_plan("wait 2, pickup C1 2, drive 0-1 3, dropoff C1 3")
    again = qf.solve(instance, "exact", keep=plan, until=2**0.5)
    assert (again.makespan_s, again.lower_bound) == (3, pytest.approx(2**0.5 + 1))
    assert "the times of the kept past lie on no common grid" in again.notes[0]


def test_the_worked_case():
    plan = qf.solve(GIVE_WAY, "exact", iterations=20, threads=1)
    assert (plan.status, plan.makespan_s, plan.proof) == ("optimal", 40, "time-indexed model")


def test_the_worked_case_cannot_end_sooner():
    plan = qf.solve(replace(GIVE_WAY, rules=replace(GIVE_WAY.rules, finish_by_s=39)), "exact", iterations=1)
    assert (plan.status, plan.proof) == ("infeasible", "time-indexed model")


def test_off_a_grid_it_gives_a_plan_and_a_bound():
    instance = replace(GIVE_WAY, fleet=replace(GIVE_WAY.fleet, clearance_s=2**0.5))
    plan = qf.solve(instance, "exact", iterations=40, threads=1)
    assert (plan.status, plan.makespan_s, plan.lower_bound) == ("feasible", 40, 20)
    assert plan.notes == ("The model for solid AGVs was not used: the times lie on no common grid.",)
