"""On `xiamen`, one AGV takes C1 from QC1 (node 2) to Y1 (node 33), and work starts at 23:50.

It picks up from 0 to 10 s, drives 2→3 until 13 s, 3→32 until 33 s and 32→33 until 36 s.
"""

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise

import pytest

import quayflow as qf
from quayflow.instances.time_zero import seconds_at
from quayflow.plans.past import Past
from quayflow.plans.past.conflicts import conflicts
from tests.support import case, jobs, written_plan

INSTANCE = qf.Instance(
    "xiamen", qf.Fleet(2), jobs("QC1 Y1"), qf.Rules(waiting=True), time_zero="2026-03-14 23:50"
)
PLAN = written_plan("pickup C1 10, drive 2-3-32-33 36, dropoff C1 41")
NEVER = 1e9


def known(until=None, instance=INSTANCE, plan=PLAN, **events):
    return qf.with_events(instance, keep=None if until is None else plan, until=until, **events)


def closed_lanes(instance):
    return {lane.name: lane.closed for lane in instance.layout.lanes if lane.closed}


@pytest.mark.parametrize(
    ("when", "time_s"),
    [
        *[(each, 900) for each in (900, "900", "900 s", "00:05", "0:05:00", "12:05 AM", "00:05:00 +1d")],
        *[(each, 900) for each in ("2026-03-15 00:05", datetime(2026, 3, 15, 0, 5), time(0, 5))],
        (timedelta(minutes=15), 900),
        ("23:50:01.5", 1.5),
        ("23:40", -600),
        ("23:40 +1d", 85_800),
    ],
)
def test_times(when, time_s):
    assert seconds_at(INSTANCE.time_zero, when) == time_s


def test_time_zones():
    assert seconds_at("2026-03-14 23:50+08:00", datetime(2026, 3, 14, 16, 5, tzinfo=UTC)) == 900
    assert seconds_at("2026-03-14 23:50+08:00", "2026-03-15 00:05") == 900


@pytest.mark.parametrize(
    ("zero", "when", "message"),
    [
        (None, "06:00", "--time-zero"),
        ("06:00", "2026-03-15 06:05", "has a date"),
        ("2026-03-14 06:00", "2026-03-15 06:05Z", "has a time zone"),
        *[("06:00", each, "should be seconds") for each in ("25:00", "soon", True, (1, 2), "2026-03-15")],
        ("06:00", "nan", "at most"),
    ],
)
def test_bad_times(zero, when, message):
    with pytest.raises(qf.InputError, match=message):
        seconds_at(zero, when)


@pytest.mark.parametrize(
    ("written", "period"),
    [
        *[
            (each, (300, 900))
            for each in (
                *("300-900", "300..900", "23:55-00:05", "from 23:55 to 00:05 +1d", "23:55 – 900"),
                *("23:55+10min", "300 for 600 s", "2026-03-14 23:55-2026-03-15 00:05", "+200s-00:05"),
                *((300, "00:05"), (time(23, 55), timedelta(minutes=10))),
            )
        ],
        *[(each, (100, 1000)) for each in ("15min", "+0,25 h", "now+15m", timedelta(minutes=15))],
        *[(each, (100, 900)) for each in ("-00:05", "now-900", "until 00:05", (None, 900))],
        ("00:05 +1d+1h30min", (900, 6300)),
        ("23:55-", (300, NEVER)),
        (None, (100, NEVER)),
    ],
)
def test_periods(written, period):
    assert known(100, stop={"qc 02": written}).station("QC2").closed == (period,)


def test_closures_add_up_and_begin_at_time_0_at_the_earliest():
    first = known(stop=["QC2=23:40-23:55", "QC2=23:30-23:40"])
    assert known(instance=first, stop={"QC2": ["0-300", "600-700"]}).station("QC2").closed == (
        (0, 300),
        (600, 700),
    )


@pytest.mark.parametrize(
    ("names", "lanes"),
    [
        (["3-32", "32 - 3", "3,32", "3 32", "3<->32", "3↔32"], {"3→32", "32→3"}),
        (["3>32", "3->32", "3 → 32", "3 to 32", "03:32", ("3", "32")], {"3→32"}),
        (["3-2", "qc1>3"], {"2→3"}),
    ],
)
def test_ways_to_name_a_lane(names, lanes):
    for name in names:
        assert closed_lanes(known(close_lane={name: (1, 2)})) == dict.fromkeys(lanes, ((1, 2),)), name


def test_nodes_with_hyphens_and_zones():
    nodes = [qf.Node(name) for name in ("a-1", "b-1", "a", "1-b-1")]
    lanes = [qf.Lane("a-1", "b-1", 5), qf.Lane("b-1", "a-1", 5), qf.Lane("a", "1-b-1", 5)]
    layout = qf.Layout(nodes, lanes, [], [qf.Zone("Bridge", [("a-1", "b-1"), ("b-1", "a-1")])])
    instance = qf.Instance(layout, qf.Fleet(1), [])
    for name in "b-1-a-1", "bridge":
        assert closed_lanes(known(None, instance, close_lane=f"{name}=1-2")).keys() == {"a-1→b-1", "b-1→a-1"}
    assert closed_lanes(known(None, instance, close_lane="a-1->b-1=1-2")).keys() == {"a-1→b-1"}
    with pytest.raises(qf.InputError, match="could be any of the lanes"):
        known(None, instance, close_lane="a-1-b-1=1-2")


def test_a_stop_from_now_waits_for_the_handling_and_its_cycle(caplog):
    assert known(4, stop="QC1=1min").station("QC1").closed == ((10, 70),)
    assert "closed QC1 from 23:50:10, when it is clear, to 23:51:10" in caplog.text
    stations = [replace(each, cycle_s=30.2) for each in INSTANCE.layout.stations]
    slow = replace(INSTANCE, layout=replace(INSTANCE.layout, stations=stations))
    assert known(20, slow, stop="QC1=-100").station("QC1").closed == ((31, 100),)
    assert known(20, slow, stop="QC1=-25").station("QC1").closed is None
    assert "QC1 does not close: it is not clear before 23:50:31" in caplog.text
    # The drop-off would begin just now, so it has not begun.
    assert known(36, stop="Y1=1min").station("Y1").closed == ((36, 96),)


def test_a_station_stops_for_good_only_once_it_has_no_move_left():
    assert known(4, stop="QC1").station("QC1").closed == ((10, NEVER),)
    with pytest.raises(qf.InputError, match="--stop Y1: it would never open again, but has 1 move left"):
        known(4, stop="Y1")


def test_a_lane_closes_for_good_only_if_the_moves_left_have_another_way():
    # Lane 2→3 is the only way out of QC1, and 3→32 is one cross lane of several.
    assert closed_lanes(known(0, close_lane="3>32")) == {"3→32": ((0, NEVER),)}
    assert closed_lanes(known(20, close_lane="2>3")) == {"2→3": ((20, NEVER),)}
    with pytest.raises(qf.InputError, match="1 of the moves left, such as C1, would have no other way"):
        known(0, close_lane="2>3")


def test_a_plan_that_waits_for_a_closure_for_good_says_so():
    plan = qf.solve(known(close_lane="2>3=5-"), iterations=1, threads=1)
    assert plan.notes == ("This plan is of no use: it waits for the lane 2→3, which is closed for good.",)


def test_a_stop_from_now_waits_for_crane_work_that_has_begun():
    instance = replace(INSTANCE, jobs=[replace(INSTANCE.jobs[0], crane_s=30)])
    plan = written_plan("wait 50, pickup C1 60, drive 2-3-32-33 86, dropoff C1 91")
    starts_s = [known(now, instance, plan, stop="QC1=1min").station("QC1").closed[0][0] for now in (20, 21)]
    assert starts_s == [20, 60]


def test_a_period_with_its_own_start_is_left_as_it_is_with_a_hint(caplog):
    assert known(4, stop="QC1=4-60").station("QC1").closed == ((4, 60),)
    assert "QC1 is not clear before 23:50:10; write now" in caplog.text


@pytest.mark.parametrize(
    ("now_s", "lane", "from_s"),
    [(14, "3-32", 33), (12, "3-32", 12), (34, "3-32", 34), (12, "32-33", 36), (10, "32-33", 10)],
)
def test_a_lane_waits_for_an_agv_that_is_on_it_or_has_no_way_round(now_s, lane, from_s):
    assert set(closed_lanes(known(now_s, close_lane=f"{lane}=1min")).values()) == {((from_s, from_s + 60),)}


def test_a_solid_agv_can_stop_before_a_lane():
    fleet, rules = qf.Fleet(1, starts=["2"]), qf.Rules(waiting=True, solid=True)
    solid = replace(INSTANCE, fleet=fleet, rules=rules)
    assert closed_lanes(known(12, solid, close_lane="32-33=1min")) == {"32→33": ((12, 72),)}


def test_an_agv_that_drops_out_may_not_set_off_even_just_then():
    instance = known(20, drop_agv=["2", "agv1=00:05"])
    sets_off = written_plan("", "wait 20, pickup C1 30, drive 2-3-32-33 56, dropoff C1 61")
    assert [each.rule for each in qf.check(instance, sets_off)] == ["until"]
    assert instance.fleet.until_s == (899.999, 19.999)
    assert known(None, instance, drop_agv={2: 50}).fleet.until_s == (899.999, 19.999)


def test_a_move_is_ready_later():
    assert [known(20, ready={"c1": when}).jobs[0].release_s for when in ("00:05", "+2min")] == [900, 140]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--stop QD1=1-2", "--stop QD1=1-2: there is no station 'QD1'; did you mean 'QC1'?"),
        ("--stop QC1=900", "should be a period"),
        ("--stop QC1=9-3", "should end after it begins"),
        ("--stop QC1=15min", "counts from now, so give --keep"),
        ("--stop QC1=06:00-07:00", "--time-zero"),
        ("--close-lane 3>2=1-2", "there is no lane 3→2; node 3 has 2→3, 3→4, 3→32, 32→3"),
        ("--close-lane 3-322=1-2", "there is no node '322'; did you mean"),
        ("--close-lane 3=1-2", "should name two nodes"),
        ("--drop-agv AGV4=5", "the fleet has AGV1 to AGV3"),
        ("--ready C1", "needs a time"),
        ("--ready C1=10min", "from now +10min"),
        ("--until 5", "--until needs --keep"),
    ],
)
def test_bad_events(cli, tmp_path, flags, message):
    case("three-abreast").write(tmp_path / "in.json")
    status, _, errors = cli("convert", tmp_path / "in.json", *flags.split(), "-o", tmp_path / "out.json")
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors


def test_convert_stores_the_instance_as_it_is_now_known(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    INSTANCE.write("in.json")
    PLAN.write("plan.json")
    flags = ["--keep", "plan.json", "--until", "23:50:04", "--stop", "QC1=1min", "--close-lane", "3-32=20-30"]
    assert "closed QC1 from 23:50:10" in cli("convert", "in.json", *flags, "-o", "now.json")[2]
    assert qf.read("now.json") == known(4, stop="QC1=10-70", close_lane="3-32=20-30")
    assert "lane 3→32 is closed" in cli("check", "in.json", "plan.json", *flags[-2:])[1]
    assert cli("convert", "in.json", *flags, "-o", "plan.json")[0] == 2


@pytest.mark.parametrize("rules", ["none", "all", "all,solid"])
def test_events_from_now_never_clash_with_the_past(rules):
    instance = qf.generate(10, 3, layout="bays-3", rules=() if rules == "none" else rules, balance="none")
    plan, layout = qf.solve(instance, iterations=2, threads=1), instance.layout
    driven = {ends for each in plan.vehicles for step in each.steps for ends in pairwise(step.path or ())}
    clashes = 0
    for tenth in range(1, 10, 2):
        now_s = plan.makespan_s * tenth / 10
        events = {"stop": dict.fromkeys(layout.station_by_id, "1min"), "drop_agv": instance.vehicle_ids}
        events["close_lane"] = dict.fromkeys(driven, "1min")
        assert conflicts(Past(known(now_s, instance, plan, **events), plan, now_s)) == []
        at_once = dict.fromkeys(driven, (now_s, now_s + 60))
        clashes += bool(conflicts(Past(known(None, instance, close_lane=at_once), plan, now_s)))
    assert clashes
