from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.cli.summary import print_summary
from quayflow.plans.routes import Leg, timed_plan, trip
from quayflow.plans.summary import summarise
from tests.support import ROOT, jobs


def two_imports(kind="quay", waiting=True, **crane):
    """AGV1 takes both over a 20 s lane. With waiting, its pickups start at 0 s and at 150 s."""
    layout = qf.Layout(
        [qf.Node("q"), qf.Node("y")],
        [qf.Lane("q", "y", 100), qf.Lane("y", "q", 100)],
        [
            qf.Station("[b]Q", "q", kind, 10, **crane),
            qf.Station("Y", "y", "yard", 5),
            qf.Station("Z", "q", kind),
        ],
    )
    instance = qf.Instance(
        layout, qf.Fleet(2, idle_kw=0.2), jobs("[b]Q Y", "[b]Q Y"), qf.Rules("none", waiting)
    )
    out, back = Leg(("q", "y")), Leg(("y", "q"), wait_after_s=95 * waiting)
    plan = timed_plan(instance, [[*trip(0, Leg(), out), *trip(1, back, out)]])
    assert qf.check(instance, plan) == []
    return instance, plan


def test_a_crane_is_busy_for_its_whole_cycle():
    cranes = summarise(*two_imports(capacity=1, cycle_s=90)).cranes
    assert cranes == (("[b]Q", 2, 30, 60, 150 + 90), ("Z", 0, None, 0, 0))


def test_without_a_capacity_only_the_handling_counts():
    assert summarise(*two_imports(cycle_s=90)).cranes[0] == ("[b]Q", 2, 45, 140, 160)


def test_the_cranes_own_work_counts_before_a_pickup():
    instance, plan = two_imports()
    instance = replace(instance, jobs=[instance.jobs[0], replace(instance.jobs[1], crane_s=100)])
    assert summarise(instance, plan).cranes[0] == ("[b]Q", 2, 45, 150 - 100 - 10, 160)


def test_an_untimed_pickup_is_a_move_that_holds_no_crane():
    crane = summarise(*two_imports(waiting=False, capacity=1, cycle_s=90)).cranes[0]
    assert (crane.moves, crane.idle_s, crane.span_s) == (2, 45, 45 + 90)


def test_with_no_quay_every_station_in_use_is_listed():
    assert [crane.id for crane in summarise(*two_imports("other")).cranes] == ["[b]Q", "Y"]


def test_each_agvs_shares():
    used, unused = summarise(*two_imports()).vehicles
    energy_kwh = (2 * 40 + 0.7 * 20 + 0.2 * 95) / 3600
    assert used[1:] == pytest.approx((2, energy_kwh, 185, 40 / 185, 20 / 185, 30 / 185, 95 / 185))
    assert unused == ("AGV2", 0, 0, 0, 0, 0, 0, 0)


def test_the_tables(capsys):
    print_summary(*two_imports(capacity=1, cycle_s=90))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"[b]Q 2 30.0 60 s of 240 s", "Z 0 - 0 s of 0 s", "AGV1 2 0.031 185 s 22% 11% 16% 51%"} <= set(
        lines
    )


def test_the_vessel_call_has_realistic_figures_and_a_plan():
    instance = qf.read(ROOT / "examples" / "vessel-call.json")
    plan = qf.solve(instance, seed=0)
    cranes = summarise(instance, plan).cranes
    assert qf.check(instance, plan) == []
    assert 5 <= instance.fleet.size / len(cranes) <= 7
    assert all(26 <= crane.moves_per_hour <= 52 for crane in cranes)
