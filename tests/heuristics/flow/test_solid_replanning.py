"""Solid AGVs from the past of a kept plan. The cases by hand are on `small`: see `rule_cases.py`."""

import random
from dataclasses import replace

import pytest

import quayflow as qf
from tests.heuristics.flow.solid_cases import parked_instance
from tests.heuristics.flow.test_replanning import ONE_PLAN, again, closed
from tests.replanning_cases import EVENTS, replanning
from tests.rule_cases import ONE, small, with_fleet, with_job, with_rules
from tests.support import written_plan


def solid(instance, *starts):
    instance = with_fleet(instance, starts=starts, idle_kw=1, clearance_s=1)
    return with_rules(instance, waiting=True, solid=True)


def test_a_moving_agv_stops_at_the_next_node():
    plan = again(closed(solid(ONE, "2"), ("3", "12"), 12, 15), ONE_PLAN, 11)
    expected = written_plan("pickup C1 10, drive 2-3 13, wait 15, drive 3-12-13 38, dropoff C1 43")
    assert plan.vehicles == expected.vehicles


# The second AGV follows the first as closely as the clearance allows.
PAIR = solid(small(2, "QC1 Y1", "QC1 Y2"), "2", "1")
PAIR_PLAN = written_plan(
    "pickup C1 10, drive 2-3-12-13 36, dropoff C1 41",
    "wait 8, drive 1-2 11, pickup C2 21, drive 2-3-4-5-10-11 53, dropoff C2 58",
)


def test_it_names_an_agv_that_cannot_make_way_for_one_on_its_lane():
    held_up = closed(PAIR, ("2", "3"), 10, 15)
    assert "AGV1 is at node 2 at 10 s, and finds no way out" in " ".join(again(held_up, PAIR_PLAN, 9).notes)
    assert again(held_up, PAIR_PLAN, 8, iterations=100).pickup_of("C2").start_s == 16


def test_a_longer_handling_cannot_be_kept_once_the_next_agv_is_on_its_way():
    longer = with_job(PAIR, "C1", pickup_handling_s=15)
    assert again(longer, PAIR_PLAN, 8, iterations=100).pickup_of("C2").start_s == 16
    plan = again(longer, PAIR_PLAN, 9)
    assert plan.status == "infeasible"
    assert "node 2 holds 1" in " ".join(plan.notes)


def test_an_agv_whose_job_is_gone_stops_where_it_is():
    instance = replace(solid(small(2, "QC1 Y1", "QC3 Y3"), "2", "4"), jobs=ONE.jobs)
    old = written_plan(
        "pickup C1 10, drive 2-3-12-13 36, dropoff C1 41",
        "wait 36, drive 4-5-6 42, pickup C2 52, drive 6-7-8-9 78, dropoff C2 83",
    )
    assert again(instance, old, 37).vehicles[1] == written_plan("", "wait 36, drive 4-5 39").vehicles[1]


@pytest.mark.parametrize("seed", range(20))
def test_with_a_place_for_each_agv_there_is_a_plan_after_any_delay(seed):
    instance = parked_instance(seed)
    old, events = qf.solve(instance, iterations=1, threads=1), [e for e in EVENTS if e != "AGV drops out"]
    case = replanning(instance, old, random.Random(seed), events)
    assert qf.check(case.instance, case.solve(iterations=1), keep=old, until=case.until_s) == []
