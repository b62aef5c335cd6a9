"""The makespan bound, and the proofs that no plan exists."""

import random
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import quayflow as qf
from quayflow.bounds.earliest import Earliest
from quayflow.bounds.outset import Outset
from quayflow.bounds.quick import quick_bound
from quayflow.bounds.workload import fleet_load
from quayflow.instances.network import network_of
from quayflow.plans.past import Past
from quayflow.plans.routes import Leg, timed_plan, trip
from tests.support import random_layout


def shuttle(jobs, agvs=3, waiting=True, starts=None, **crane):
    """Crane Q handles in 10 s and block Y in 5 s, and they are 20 s apart. Jobs are imports by default."""
    layout = qf.Layout(
        [qf.Node("q"), qf.Node("y")],
        [qf.Lane("q", "y", 100), qf.Lane("y", "q", 100)],
        [qf.Station("Q", "q", "quay", 10, **crane), qf.Station("Y", "y", "yard", 5)],
    )
    listed = [qf.Job(f"C{k}", **{"pickup": "Q", "dropoff": "Y"} | job) for k, job in enumerate(jobs, 1)]
    return qf.Instance(layout, qf.Fleet(agvs, starts=starts), listed, qf.Rules("even", waiting, "makespan"))


EXPORT = {"pickup": "Y", "dropoff": "Q"}
CYCLE = {"capacity": 1, "cycle_s": 90}


@pytest.mark.parametrize(
    ("instance", "bound_s", "proof"),
    [
        (shuttle([{}]), 10 + 20 + 5, "longest job"),
        (shuttle([{}], waiting=False), 20 + 5, "longest job"),
        (shuttle([{"release_s": 100}, {}]), 100 + 35, "longest job"),
        (shuttle([{}], agvs=1, starts=["y"]), 20 + 35, "longest job"),
        (shuttle([{}] * 3, **CYCLE), 2 * 90 + 35, "busiest station's work"),
        (shuttle([EXPORT] * 3, **CYCLE), 25 + 2 * 90 + 10, "busiest station's work"),
        (shuttle([{}] * 3, capacity=2, cycle_s=90), 90 + 35, "busiest station's work"),
        (shuttle([{}, *[{"release_s": 500}] * 2], **CYCLE), 500 + 90 + 35, "busiest station's work"),
        (shuttle([{}] * 3, cycle_s=90), 35, "longest job"),  # A cycle needs a capacity.
        (shuttle([{}] * 3, waiting=False, **CYCLE), 25, "longest job"),  # Untimed pickups hold no crane.
        (shuttle([{"sequence": 1} | EXPORT, {"sequence": 2}]), 35 + 35, "work queues"),
        (
            shuttle([{"sequence": 1} | EXPORT, {"sequence": 2}], **CYCLE),
            25 + 90 + 35,
            "busiest station's work",
        ),
        (shuttle([{"sequence": 7}] * 2), 35, "longest job"),
        (shuttle([{}] * 4, agvs=2), 35 + 20 + 35, "fleet's total work"),
        (shuttle([{}] * 4, agvs=2, waiting=False), 25 + 20 + 35, "fleet's total work"),
        (shuttle([{}, EXPORT, {}], agvs=2), 35 + 35, "busiest AGV's work"),
    ],
)
def test_makespan_bounds_worked_by_hand(instance, bound_s, proof):
    outcome = quick_bound(instance)
    assert (outcome.lower_bound, outcome.proof) == (pytest.approx(bound_s), proof)


def burst(due_s):
    """Three jobs at once, amid others that have all the time in the world."""
    others = [{"due_s": 9000}, {"release_s": 1100, "due_s": 9000}, {}]
    return shuttle([*others, *[{"release_s": 1000, "due_s": due_s}] * 3], **CYCLE)


@pytest.mark.parametrize(
    ("build", "least_due_s", "note"),
    [
        (
            lambda due_s: shuttle([{}, {"release_s": 50, "due_s": due_s}]),
            50 + 35,
            "Job C2 is due at 84 s, but cannot end before 85 s: its window is too short.",
        ),
        (
            lambda due_s: shuttle([{"release_s": 50, "sequence": 1}, {"due_s": due_s, "sequence": 2}]),
            50 + 10 + 35,
            "Job C2 is due at 94 s, but cannot end before 95 s: the jobs ahead of it",
        ),
        (burst, 1000 + 2 * 90 + 35, "Q has too much work, at 90 s a handling and 1 at a time: C4, C5, C6 "),
        (
            lambda due_s: shuttle([{"due_s": due_s}, {"due_s": due_s} | EXPORT], agvs=1),
            35 + 35,
            "A fleet of 1 has too much work: C1, C2 cannot begin before 0 s and are due by 69 s",
        ),
        (
            lambda due_s: shuttle([{"due_s": due_s}] * 2, agvs=1),
            35 + 20 + 35,
            "Every job is due by 89 s, but the fleet's total work takes until 90 s.",
        ),
    ],
)
def test_a_second_too_little_is_proved_impossible_and_just_enough_is_not(build, least_due_s, note):
    assert not quick_bound(build(least_due_s)).infeasible
    outcome = quick_bound(build(least_due_s - 1))
    assert outcome.infeasible and outcome.notes[0].startswith(note)


def test_without_waiting_each_working_agv_needs_a_job_at_time_0():
    late = {"release_s": 5}
    assert not quick_bound(shuttle([{}, {}, late], agvs=2, waiting=False)).infeasible
    outcome = quick_bound(shuttle([{}, late, late], agvs=2, waiting=False))
    assert outcome.infeasible and "at least 2 must pick up at time 0" in outcome.notes[0]


def test_jobs_on_an_island_that_no_start_leads_to_are_named():
    instance = shuttle([{}])
    layout = instance.layout
    layout = replace(
        layout, nodes=[*layout.nodes, qf.Node("z")], stations=[*layout.stations, qf.Station("Z", "z")]
    )
    jobs = [*instance.jobs, qf.Job("far", "Z", "Z")]
    outcome = quick_bound(qf.Instance(layout, qf.Fleet(1, starts=["q"]), jobs))
    assert outcome.notes == ("No AGV can drive from its start to the pickup of far.",)


def test_the_command_says_why_and_lists_only_the_first_few(cli, tmp_path):
    shuttle([{"due_s": 1}] * 25).write(tmp_path / "late.json")
    status, out, _ = cli("solve", tmp_path / "late.json", "--solver", "exact")
    assert status == 1 and "infeasible" in out and "Job C10 " in out and "15 more" in out


def test_the_tightest_set_is_the_best_of_all_subsets():
    for seed in range(40):
        rng = random.Random(seed)
        jobs = [{"release_s": rng.uniform(0, 150)} for _ in range(6)]
        after_s = np.array([rng.uniform(0, 150) for _ in jobs])
        best_s = max(
            min(jobs[k]["release_s"] for k in chosen) + 35 * size + min(after_s[k] for k in chosen)
            for size in range(1, 7)
            for chosen in combinations(range(6), size)
        )
        assert fleet_load(Earliest(shuttle(jobs, agvs=1)), after_s).end_s == pytest.approx(best_s)


def random_plan(rng):
    """Any routes on quickest paths, on a small layout whose stations may share nodes and take no time."""
    layout = random_layout(rng, nodes=3, chords=2, stations=2, limited=0)
    nodes = [node.id for node in layout.nodes]
    stations = [
        qf.Station(f"S{k}", rng.choice(nodes), rng.choice(["quay", "quay", "yard"]), rng.choice([0, 3.3, 25]))
        for k in range(rng.randint(1, 3))
    ]
    jobs = [
        qf.Job(f"C{k}", rng.choice(stations).id, rng.choice(stations).id) for k in range(rng.randint(1, 8))
    ]
    agvs, waiting = rng.randint(1, 4), rng.random() < 0.5
    fleet = qf.Fleet(agvs, starts=rng.choices(nodes, k=agvs) if rng.random() < 0.3 else None)
    rules = qf.Rules(rng.choice(["even", "none"]), waiting, "makespan")
    instance = qf.Instance(replace(layout, stations=stations), fleet, jobs, rules)
    network, routes = network_of(instance), [[] for _ in range(agvs)]
    sites = dict(enumerate(network.start_site))
    for job, (pickup, dropoff) in enumerate(zip(network.pickup_site, network.dropoff_site, strict=True)):
        agv = job % agvs if rules.balance == "even" else rng.randrange(agvs)
        empty, loaded = (
            Leg(network.empty.path(*ends), rng.choice([0, 0, 0, rng.uniform(0, 60)]) * waiting)
            for ends in ((sites.get(agv, pickup), pickup), (pickup, dropoff))
        )
        routes[agv] += trip(job, empty, loaded)
        sites[agv] = dropoff
    return instance, timed_plan(instance, routes)


def tightened(instance, plan, rng):
    """The instance with windows, cycles and queues that the plan only just keeps."""
    handlings = {station.id: [] for station in instance.layout.stations}
    for job in instance.jobs:
        handlings[job.pickup].append(plan.pickup_of(job.id))
        handlings[job.dropoff].append(plan.dropoff_of(job.id))
    untimed = (
        [] if instance.first_pickup_is_timed else [each.steps[0] for each in plan.vehicles if each.steps]
    )
    stations = []
    for station in instance.layout.stations:
        starts_s = sorted(step.start_s for step in handlings[station.id] if step not in untimed)
        capacity = rng.choice([1, 1, 2, 3])
        cycle_s = min((b - a for a, b in zip(starts_s, starts_s[capacity:], strict=False)), default=500)
        fits = cycle_s >= station.handling_s
        stations.append(replace(station, capacity=capacity if fits else None, cycle_s=cycle_s))
    share = rng.choice([0, 0.5, 1])
    jobs = [
        replace(
            job,
            release_s=plan.pickup_of(job.id).start_s if rng.random() < share else None,
            due_s=plan.dropoff_of(job.id).end_s if rng.random() < 0.8 else None,
        )
        for job in instance.jobs
    ]
    instance = replace(instance, layout=replace(instance.layout, stations=stations), jobs=jobs)
    coarseness_s = rng.choice([0.001, 40])
    for index, job in enumerate(jobs):
        step = rng.choice([plan.pickup_of, plan.dropoff_of])(job.id)
        numbered = replace(job, sequence=int(step.start_s / coarseness_s) - 3)
        candidate = replace(instance, jobs=[*instance.jobs[:index], numbered, *instance.jobs[index + 1 :]])
        if not qf.check(candidate, plan):
            instance = candidate
    return instance


@pytest.mark.parametrize("has_past", [False, True])
def test_no_valid_plan_is_called_impossible_or_beats_the_bound(has_past):
    met = 0
    for seed in range(300, 400) if has_past else range(200):
        rng = random.Random(seed)
        loose, plan = random_plan(rng)
        instance = tightened(loose, plan, rng)
        assert qf.check(instance, plan) == [], seed
        past = Past(instance, plan, rng.uniform(0, plan.makespan_s)) if has_past else None
        outcome = quick_bound(instance, past=past)
        assert not outcome.infeasible, (seed, outcome.notes)
        assert outcome.lower_bound <= plan.makespan_s + 1e-7, (seed, outcome.proof)
        steps = [find(job.id) for find in (plan.pickup_of, plan.dropoff_of) for job in instance.jobs]
        assert all(
            Earliest(instance, Outset(instance, past)).start_s <= [step.start_s + 1e-7 for step in steps]
        ), seed
        met += outcome.lower_bound > plan.makespan_s - 1e-7
    assert met > 60  # The plans press on the bound, so a bound that overshoots would show.
