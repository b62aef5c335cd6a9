"""Plans for solid AGVs, worked by hand. On the track a – b – c, with the siding s at b, a lane takes 10 s."""

from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.models import build_model
from quayflow.plans.routes import routes_of, timed_plan
from tests.support import case, jobs, written_plan

GIVE_WAY = case("give-way")
IN_THE_SIDING = "pickup C1 0, drive a-b-s 20, drive s-b-c 40, dropoff C1 40"
STRAIGHT_ON = "pickup C2 0, wait 1, drive c-b-a 21, dropoff C2 21"
ONE_JOB = replace(GIVE_WAY, jobs=GIVE_WAY.jobs[:1])
LATER = "pickup C1 0, wait 1, drive a-b-c 21, dropoff C1 21"


def broken(instance, *routes):
    return [(each.rule, each.vehicle, each.time_s) for each in qf.check(instance, written_plan(*routes))]


def with_fleet(instance, **fields):
    return replace(instance, fleet=replace(instance.fleet, **fields))


def with_room(instance, **room):
    nodes = [replace(node, capacity=room.get(node.id)) for node in instance.layout.nodes]
    return replace(instance, layout=replace(instance.layout, nodes=nodes, zones=()))


def test_the_worked_case_is_valid_and_survives_as_routes():
    plan = written_plan(IN_THE_SIDING, STRAIGHT_ON)
    assert qf.check(GIVE_WAY, plan) == []
    again = timed_plan(GIVE_WAY, routes_of(GIVE_WAY, plan))
    assert again.vehicles == plan.vehicles
    assert (again.makespan_s, again.energy_kwh) == (40, pytest.approx(2 * 60 / 3600))


def test_a_leg_may_pass_a_node_again_only_if_solid():
    routes = "pickup C1 0, drive a-b-s-b-c 40, dropoff C1 40", STRAIGHT_ON
    assert broken(GIVE_WAY, *routes) == []
    assert broken(replace(GIVE_WAY, rules=qf.Rules(waiting=True)), *routes) == [("path", "AGV1", 0)]


@pytest.mark.parametrize(("clearance_s", "found"), [(1, []), (1.001, [11]), (None, [11])])
def test_a_node_is_held_for_the_clearance(clearance_s, found):
    instance = with_fleet(GIVE_WAY, clearance_s=clearance_s)
    assert broken(instance, IN_THE_SIDING, STRAIGHT_ON) == [("node", "AGV2", time_s) for time_s in found]


def test_with_no_clearance_nobody_drives_through_a_standing_agv():
    instance = with_fleet(ONE_JOB, starts=("a", "b"), clearance_s=0)
    assert broken(instance, LATER) == [("node", "AGV1", 11)]
    assert broken(instance, LATER, "wait 11, drive b-s 21") == []


def test_an_unused_agv_holds_its_start_and_a_finished_one_its_end():
    assert broken(ONE_JOB, LATER) == broken(ONE_JOB, LATER, "") == [("node", "AGV1", 21)]
    assert broken(with_room(ONE_JOB, c=2), LATER) == []
    assert broken(ONE_JOB, LATER, "drive c-b-s 20, wait 900, drive s-b-c 920") == [("node", "AGV2", 920)]


def test_getting_out_of_the_way_costs_energy_but_no_makespan_and_is_no_setting_off():
    instance = with_fleet(ONE_JOB, idle_kw=0.1, until_s=(0, 0))
    plan = written_plan(f"{LATER}, drive c-b 31", "drive c-b-s 20, wait 25")
    energy_kwh = (2 * 20 + 0.7 * 30 + 0.1 * 6) / 3600
    assert qf.check(instance, replace(plan, makespan_s=21, energy_kwh=energy_kwh)) == []
    again = timed_plan(instance, routes_of(instance, plan))
    assert (again.vehicles, again.energy_kwh) == (plan.vehicles, pytest.approx(energy_kwh))


def test_an_agv_is_not_in_its_own_way():
    instance = with_fleet(ONE_JOB, size=1, starts=("a",), clearance_s=100)
    assert broken(instance, IN_THE_SIDING) == []


@pytest.mark.parametrize(("enters_s", "is_valid"), [(0, True), (1, False), (9, False), (10, True)])
def test_agvs_leave_a_lane_in_the_order_in_which_they_entered(enters_s, is_valid):
    instance = with_fleet(with_room(ONE_JOB, a=2, b=2), starts=("a", "a"), loaded_speed_mps=0.5)
    found = broken(
        instance, "pickup C1 0, drive a-b-c 40, dropoff C1 40", f"wait {enters_s}, drive a-b {enters_s + 10}"
    )
    assert found == ([] if is_valid else [("overtaking", "AGV2", enters_s)])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rules": qf.Rules(solid=True)}, "rules.solid needs rules.waiting"),
        ({"fleet": qf.Fleet(2)}, "rules.solid needs fleet.starts"),
        ({"fleet": qf.Fleet(2, starts=("a", "a"))}, "2 solid AGVs start at node 'a', which holds 1"),
    ],
)
def test_what_solid_needs(change, message):
    with pytest.raises(qf.InputError, match=message):
        replace(GIVE_WAY, **change)


def test_the_bound_allows_for_a_change_of_mode_at_any_node():
    """Slow takes 100 + 100 kW·s and fast 200 + 20, but slow on the limited lane and then fast, 100 + 20."""
    layout = qf.Layout(
        [qf.Node(name) for name in "abc"],
        [qf.Lane("a", "b", 100, max_speed_mps=1), qf.Lane("b", "c", 100)],
        [qf.Station("A", "a"), qf.Station("C", "c")],
    )
    fleet = qf.Fleet(1, speed_mps=10, starts=("a",), modes=[qf.Mode("slow", 1, loaded_kw=1)])
    instance = qf.Instance(layout, fleet, jobs("A C"), qf.Rules(waiting=True, solid=True))
    plan = written_plan("pickup C1 0, drive a-b slow 100, drive b-c 110, dropoff C1 110")
    assert qf.check(instance, replace(plan, energy_kwh=120 / 3600)) == []
    assert quick_bound(instance).lower_bound == pytest.approx(120 / 3600)


@pytest.mark.parametrize("method", [qf.Evaluator, lambda instance: qf.solve(instance, "gwo"), build_model])
def test_methods_that_let_agvs_overlap_refuse(method):

    with pytest.raises(qf.InputError, match=r"does not honour rules\.solid; the solvers flow and exact do"):
        method(GIVE_WAY)
