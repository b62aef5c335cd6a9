"""Plans here are written out by hand, on `xiamen`."""

from dataclasses import replace

import pytest

import quayflow as qf
from quayflow import Step
from quayflow.instances.builtin import builtin_layout
from tests.support import case, jobs

DOWN, UP = ("2", "3", "32", "33"), ("33", "34", "1", "2")
ROUND = ("2", "3", "4", "5", "30", "31", "32", "33")
THERE_AND_BACK = qf.Instance("xiamen", qf.Fleet(1), jobs("QC1 Y1", "QC1 Y1"))
STEPS = [
    Step("pickup", 0, 0, "C1"),
    Step("drive", 0, 26, path=DOWN),
    Step("dropoff", 26, 31, "C1"),
    Step("drive", 31, 57, path=UP),
    Step("pickup", 57, 67, "C2"),
    Step("drive", 67, 93, path=DOWN),
    Step("dropoff", 93, 98, "C2"),
]


def plan_of(*routes, **figures):
    return qf.Plan([qf.Vehicle(f"AGV{number}", steps) for number, steps in enumerate(routes, 1)], **figures)


def haul(job, path=DOWN, drive_s=26, after_s=0, pickup_s=0):
    leaves_s = after_s + pickup_s
    return [
        *([Step("wait", 0, after_s)] if after_s else []),
        Step("pickup", after_s, leaves_s, job),
        Step("drive", leaves_s, leaves_s + drive_s, path=path),
        Step("dropoff", leaves_s + drive_s, leaves_s + drive_s + 5, job),
    ]


def rules_broken(instance, plan):
    return {violation.rule for violation in qf.check(instance, plan)}


def xiamen_with(part, name, **fields):
    layout = builtin_layout("xiamen")
    return replace(
        layout, **{part: [replace(x, **fields) if x.id == name else x for x in getattr(layout, part)]}
    )


def test_the_worked_case_is_valid():
    plan = plan_of(haul("C1"), haul("C2"), haul("C3", ROUND, 38), energy_kwh=0.05, makespan_s=43)
    assert qf.check(case("three-abreast"), plan) == []


def test_an_overflow_names_its_vehicle_job_lane_and_time():
    [found] = qf.check(case("three-abreast"), plan_of(haul("C1"), haul("C2"), haul("C3")))
    assert (found.rule, found.vehicle, found.job, found.lane, found.time_s) == (
        "lane",
        "AGV3",
        "C3",
        ("3", "32"),
        3,
    )


@pytest.mark.parametrize(("after_s", "broken"), [(20, set()), (20 - 5e-7, set()), (20 - 1e-5, {"lane"})])
def test_one_may_enter_as_another_leaves(after_s, broken):
    instance = replace(case("three-abreast"), rules=qf.Rules(waiting=True))
    plan = plan_of(haul("C1", pickup_s=10), haul("C2", pickup_s=10), haul("C3", after_s=after_s, pickup_s=10))
    assert rules_broken(instance, plan) == broken


@pytest.mark.parametrize(
    ("index", "change", "rule"),
    [
        (0, {"end_s": 10}, "duration"),
        (0, {"job": "C9"}, "job"),
        (1, {"end_s": 25}, "duration"),
        (1, {"path": ("2", "33")}, "path"),
        (1, {"path": ("2", "3", "32", "3", "32", "33")}, "path"),
        (1, {"path": None}, "path"),
        (1, {"path": ("2", "3", "32")}, "place"),
        (2, {"job": "C2"}, "load"),
        (2, {"action": "pickup"}, "load"),
        (3, {"path": UP[1:]}, "path"),
        (3, {"start_s": 32, "end_s": 58}, "continuity"),
        (3, {"action": "wait"}, "waiting"),
        (4, {"end_s": 57}, "duration"),
        (4, {"job": "C1"}, "job"),
    ],
)
def test_a_changed_step_is_caught(index, change, rule):
    assert qf.check(THERE_AND_BACK, plan_of(STEPS)) == []
    steps = [*STEPS[:index], replace(STEPS[index], **change), *STEPS[index + 1 :]]
    assert rule in rules_broken(THERE_AND_BACK, plan_of(steps))


def test_faults_of_the_whole_plan_are_caught():
    halves = [Step("drive", 0, 3, path=DOWN[:2]), Step("drive", 3, 26, path=DOWN[1:])]
    assert rules_broken(THERE_AND_BACK, plan_of([STEPS[0], *halves, *STEPS[2:]])) == {"order"}
    assert rules_broken(THERE_AND_BACK, plan_of([*STEPS, Step("drive", 98, 124, path=UP)])) == {"order"}
    assert rules_broken(THERE_AND_BACK, plan_of(STEPS[:3])) == {"job"}
    assert rules_broken(THERE_AND_BACK, plan_of(haul("C1"), haul("C2"))) == {"fleet"}
    assert rules_broken(replace(THERE_AND_BACK, fleet=qf.Fleet(2)), plan_of(STEPS)) == {"balance"}


def test_stated_figures_are_verified():
    energy_kwh = (2 * 52 + 0.7 * 26) / 3600
    assert rules_broken(THERE_AND_BACK, plan_of(STEPS, energy_kwh=energy_kwh, makespan_s=98)) == set()
    assert rules_broken(THERE_AND_BACK, plan_of(STEPS, energy_kwh=energy_kwh * 1.001)) == {"figure"}
    assert rules_broken(THERE_AND_BACK, plan_of(STEPS, makespan_s=93)) == {"figure"}


def test_waiting_costs_idle_power():
    instance = qf.Instance("xiamen", qf.Fleet(1, idle_kw=0.5), jobs("QC1 Y1"), qf.Rules(waiting=True))
    assert qf.check(instance, plan_of(haul("C1", after_s=8, pickup_s=10), energy_kwh=(52 + 4) / 3600)) == []


def test_with_starts_an_agv_drives_to_a_timed_first_pickup():
    instance = qf.Instance("xiamen", qf.Fleet(1, starts=["1"]), jobs("QC1 Y1"))
    assert rules_broken(instance, plan_of(haul("C1"))) == {"place", "duration"}
    steps = [Step("drive", 0, 3, path=("1", "2")), *haul("C1", after_s=3, pickup_s=10)[1:]]
    assert rules_broken(instance, plan_of(steps)) == set()


@pytest.mark.parametrize(
    ("rule", "fields", "holds", "breaks"),
    [
        ("release", "release_s", (None, 57), (None, 58)),
        ("due", "due_s", (31, 98), (30, 98)),
        ("sequence", "sequence", (1, 2), (2, 1)),
        ("sequence", "sequence", (2, 2), (2, 1)),
    ],
)
def test_a_rule_on_jobs_at_its_edge(rule, fields, holds, breaks):
    for values, broken in (holds, set()), (breaks, {rule}):
        ruled = [
            replace(job, **{fields: value}) for job, value in zip(THERE_AND_BACK.jobs, values, strict=True)
        ]
        assert rules_broken(replace(THERE_AND_BACK, jobs=ruled), plan_of(STEPS)) == broken


@pytest.mark.parametrize(("apart_s", "is_kept"), [(67, True), (68, False)])
def test_a_cycle_and_a_headway_at_their_edges(apart_s, is_kept):
    # The AGV comes to Y1, at node 33, after 26 s and again after 93 s.
    station = replace(THERE_AND_BACK, layout=xiamen_with("stations", "Y1", capacity=1, cycle_s=apart_s))
    junction = replace(THERE_AND_BACK, layout=xiamen_with("nodes", "33", headway_s=apart_s))
    assert rules_broken(station, plan_of(STEPS)) == (set() if is_kept else {"station"})
    assert rules_broken(junction, plan_of(STEPS)) == (set() if is_kept else {"junction"})


def test_the_untimed_first_pickup_holds_no_station():
    instance = replace(THERE_AND_BACK, layout=xiamen_with("stations", "QC1", capacity=1, cycle_s=500))
    assert qf.check(instance, plan_of(STEPS)) == []


def test_lanes_of_a_zone_share_one_limit():
    layout = replace(builtin_layout("xiamen"), zones=[qf.Zone("Z", [("3", "32"), ("32", "3")])])
    instance = qf.Instance(layout, qf.Fleet(2), jobs("QC1 Y1", "Y2 QC2"))
    back = [
        Step("pickup", 0, 0, "C2"),
        Step("drive", 0, 26, path=("31", "32", "3", "4")),
        Step("dropoff", 26, 36, "C2"),
    ]
    assert rules_broken(instance, plan_of(haul("C1"), back)) == {"zone"}
