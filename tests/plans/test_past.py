"""The past of a plan, on `small`, where a ring lane takes 3 s and a cross lane 20 s."""

from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.plans.past import Past
from tests.rule_cases import small, with_fleet, with_job, with_rules, with_station
from tests.support import jobs, written_plan

SHIFT = with_fleet(with_rules(small(2, "QC1 Y1", "QC2 Y2"), waiting=True), starts=["1", "4"], idle_kw=1)
FIRST = "drive 1-2 3, wait 5, pickup C1 15, drive 2-3-12-13 41, dropoff C1 46"
SECOND = "wait 20, pickup C2 30, drive 4-5-10-11 56, dropoff C2 61"
PLAN = written_plan(FIRST, SECOND)


@pytest.mark.parametrize(
    ("until_s", "node", "free_s", "energy_kws", "carried", "is_moving", "owes_a_job"),
    [
        (0, "1", 0, 0, None, False, False),
        (1, "2", 3, 0.7 * 3, None, True, True),
        (3, "2", 3, 0.7 * 3, None, True, True),
        (4, "2", 4, 0.7 * 3, None, False, True),
        (6, "2", 15, 0.7 * 3 + 2, 0, False, True),
        (18, "3", 18, 0.7 * 3 + 2 + 2 * 3, 0, True, True),
        (19, "12", 38, 0.7 * 3 + 2 + 2 * 23, 0, True, True),
        (42, "13", 46, 0.7 * 3 + 2 + 2 * 26, None, False, False),
        (99, "13", 99, 0.7 * 3 + 2 + 2 * 26, None, False, False),
    ],
)
def test_a_lane_or_a_handling_that_has_begun_is_finished(
    until_s, node, free_s, energy_kws, carried, is_moving, owes_a_job
):
    own = Past(SHIFT, PLAN, until_s).standpoints[0]
    assert (own.node, own.free_s, 3600 * own.energy_kwh) == (node, free_s, pytest.approx(energy_kws))
    assert (own.carried, own.is_moving, own.owes_a_job) == (carried, is_moving, owes_a_job)


@pytest.mark.parametrize(
    ("first", "second", "culprits"),
    [
        (FIRST, SECOND, []),
        ("drive 1-2 3, wait 4, wait 5, pickup C1 15, drive 2-3-4-5-10-11-12-13 53", "wait 17", []),
        (FIRST, "", []),
        (FIRST, "wait 16.9, pickup C2 26.9", ["AGV2"]),
        ("wait 2, drive 1-2 5, pickup C1 15, drive 2-3 18", SECOND, ["AGV1"]),
        ("drive 1-2 3, wait 5, pickup C1 15, wait 17, drive 2-3 20", SECOND, ["AGV1"]),
        ("drive 1-2 3, wait 5, pickup C2 15, drive 2-3 18", SECOND, ["AGV1"]),
        (SECOND, FIRST, ["AGV1", "AGV2"]),
    ],
)
def test_only_what_begins_before_the_time_must_be_the_same(first, second, culprits):
    breaches = Past(SHIFT, PLAN, 17).breaches(written_plan(first, second))
    assert [each.vehicle for each in breaches] == culprits


def test_without_starts_an_agv_has_been_waiting_at_its_first_pickup():
    past = Past(with_fleet(SHIFT, starts=None), written_plan("", SECOND), 10)
    assert [own.node for own in past.standpoints] == [None, "4"]
    assert "begins at node 4" in past.breaches(written_plan("", "wait 20, pickup C1 30"))[0].message


QUEUED = with_job(replace(SHIFT, jobs=jobs("QC1 Y1", "QC2 Y2", "QC1 Y3")), "C1", sequence=2)


@pytest.mark.parametrize(
    ("instance", "until_s", "words"),
    [
        (replace(SHIFT, jobs=SHIFT.jobs[1:]), 6, "A job that has begun must stay"),
        (with_job(SHIFT, "C1", pickup_handling_s=12), 16, "the pickup takes 12 s, not 10 s"),
        (with_job(SHIFT, "C1", pickup_handling_s=2), 8, "the pickup takes 2 s, not 3 s"),
        (with_job(SHIFT, "C1", release_s=9), 6, "before its release at 9 s"),
        (with_job(SHIFT, "C1", vehicles=["AGV2"]), 6, "only AGV2 may take it"),
        (
            with_station(SHIFT, "QC1", closed=[(8, 99)]),
            8,
            "holds it for job C1 until 15 s. It can close from 15 s",
        ),
        (with_job(QUEUED, "C3", sequence=1), 6, "QC1 has begun job C1, but not yet C3"),
        (with_fleet(SHIFT, until_s=[None, 10]), 21, "cannot drop out before it has last set off"),
        (with_fleet(SHIFT, size=1, starts=["1"]), 21, "Keep the AGV in the fleet"),
        (with_fleet(SHIFT, speed_mps=6), 2, "the drive takes 2.5 s, not 3 s"),
    ],
)
def test_a_past_that_breaks_the_instance_is_refused_with_its_cause(instance, until_s, words):
    plan = qf.solve(instance, keep=PLAN, until=until_s)
    assert (plan.status, plan.vehicles) == ("infeasible", ())
    assert "cannot be kept" in plan.notes[0]
    assert words in " ".join(plan.notes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"keep": PLAN}, "until"),
        ({"until": 5}, "keep"),
        ({"keep": PLAN, "until": -1}, "until"),
        ({"keep": PLAN, "until": 5, "change_price": -1}, "change_price"),
        ({"keep": PLAN, "until": 5, "start": PLAN}, "starts from the kept one"),
        ({"keep": PLAN, "until": 5, "solver": "gwo"}, "flow and exact do"),
        ({"keep": qf.Plan(()), "until": 5}, "has no AGVs"),
    ],
)
def test_an_unclear_request_is_an_error(options, words):
    with pytest.raises(qf.InputError, match=words):
        qf.solve(SHIFT, **options)
