"""The checker on speeds, crane work, batteries and the like. Each case changes one thing in `swap`."""

from dataclasses import replace

import pytest

import quayflow as qf
from tests.support import case, written_plan

SWAP = case("swap")
PLAN = (
    "pickup C1 10, drive a-b 30, dropoff C1 35, drive b-a 55, charge S 115, "
    "pickup C2 125, drive a-b 145, dropoff C2 150, drive b-a 170, "
    "pickup C3 180, drive a-b 200, dropoff C3 205"
)


def changed(part, index=None, **fields):
    if index is None:
        return replace(SWAP, **{part: replace(getattr(SWAP, part), **fields)})
    owner = SWAP if part == "jobs" else SWAP.layout
    items = [replace(each, **fields) if n == index else each for n, each in enumerate(getattr(owner, part))]
    return replace(SWAP, jobs=items) if part == "jobs" else changed("layout", **{part: items})


def test_the_worked_case_is_valid():
    assert qf.check(SWAP, replace(written_plan(PLAN), makespan_s=205, energy_kwh=148 / 3600)) == []


@pytest.mark.parametrize(
    ("instance", "found"),
    [
        (changed("fleet", until_s=[150]), []),
        (changed("fleet", until_s=[149]), [("until", 150)]),
        (changed("fleet", loaded_speed_mps=5.1), [("duration", 10), ("duration", 125), ("duration", 180)]),
        (changed("fleet", start_kwh=[53 / 3600]), [("battery", 35)]),
        (changed("fleet", reserve_kwh=10 / 3600), []),
        (changed("fleet", reserve_kwh=11 / 3600), [("battery", 180)]),
        (changed("fleet", battery_kwh=None), [("charge", 55)]),
        (changed("lanes", 1, only="empty"), []),
        (changed("lanes", 1, only="loaded"), [("only", 35), ("only", 150)]),
        (changed("lanes", 0, closed=[(30, 125)]), []),
        (changed("lanes", 0, closed=[(30, 126)]), [("closed", 125)]),
        (changed("stations", 2, closed=[(114, 120)]), [("closed", 55)]),
        (changed("stations", 2, swap_s=61), [("duration", 55)]),
        # 50.4 kW·s are left at the charger, and the rest of the work takes 94.
        (changed("stations", 2, swap_s=None, charge_kw=0.73), []),
        (changed("stations", 2, swap_s=None, charge_kw=0.72), [("battery", 180)]),
        (changed("jobs", 0, crane_s=1), [("crane", 0)]),
        (changed("jobs", 1, crane_s=115), []),
        (changed("jobs", 2, extra_kwh=11 / 3600), [("battery", 180)]),
        (changed("jobs", 2, dropoff_handling_s=6), [("duration", 200)]),
        (changed("rules", finish_by_s=205), []),
        (changed("rules", finish_by_s=204), [("finish", 205)]),
    ],
)
def test_a_change_of_the_instance(instance, found):
    assert [(each.rule, each.time_s) for each in qf.check(instance, written_plan(PLAN))] == found


@pytest.mark.parametrize(
    ("old", "new", "rules"),
    [
        ("drive b-a 55", "drive b-a slow 55", {"mode"}),
        ("charge S 115", "wait 115", {"battery"}),
        ("charge S 115", "charge Q 115", {"charge", "battery"}),
        ("charge S 115, pickup C2 125", "pickup C2 65, charge S 125", {"charge"}),
        ("drive b-a 55, charge S 115", "charge S 95, drive b-a 115", {"place", "path", "battery"}),
        ("dropoff C3 205", "dropoff C3 205, wait 206", {"order"}),
    ],
)
def test_a_change_of_the_plan(old, new, rules):
    assert {each.rule for each in qf.check(SWAP, written_plan(PLAN.replace(old, new)))} == rules


def test_a_job_that_is_kept_to_another_agv():
    instance = changed("fleet", size=2, starts=["a", "a"])
    jobs = [replace(SWAP.jobs[0], vehicles=["AGV2"]), *SWAP.jobs[1:]]
    instance = replace(instance, jobs=jobs, rules=replace(SWAP.rules, balance="none"))
    assert list(map(str, qf.check(instance, written_plan(PLAN)))) == [
        "AGV1, job C1, at 0 s: only AGV2 may take it"
    ]


def test_figures_in_messages_are_rounded():
    found = qf.check(changed("fleet", speed_mps=7), written_plan(PLAN))
    assert found[0].message == "the drive takes 14.3 s, not 20 s"
