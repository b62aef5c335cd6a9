"""`flow` from the past of a kept plan. The cases by hand are on `small`: see `rule_cases.py`."""

from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.plans.past import Past
from tests.bounds.test_further_fields import battery, with_charger
from tests.bounds.test_operating_bounds import shuttle
from tests.models.test_rows import on
from tests.replanning_cases import random_replanning
from tests.rule_cases import ONE, small, with_fleet, with_job, with_layout, with_rules, with_station
from tests.support import case, jobs, written_plan

WAITING = with_fleet(with_rules(ONE, waiting=True), idle_kw=1)
ONE_PLAN = written_plan("pickup C1 10, drive 2-3-12-13 36, dropoff C1 41")


def again(instance, plan, until_s, **options):
    return qf.solve(instance, keep=plan, until=until_s, **{"iterations": 10, "threads": 1, **options})


def closed(instance, ends, *period):
    lanes = [replace(each, closed=[period]) if each.ends == ends else each for each in instance.layout.lanes]
    return with_layout(instance, lanes=lanes)


def test_a_moving_agv_turns_off_since_it_cannot_stop():
    # To wait at node 3 for 2 s would be cheaper than the 12 s by the next cross lane.
    plan = again(closed(WAITING, ("3", "12"), 12, 15), ONE_PLAN, 11)
    expected = written_plan("pickup C1 10, drive 2-3-4-5-10-11-12-13 48, dropoff C1 53")
    assert plan.vehicles == expected.vehicles


def test_one_that_has_not_left_may_wait():
    plan = again(closed(WAITING, ("3", "12"), 12, 15), ONE_PLAN, 10)
    assert (3600 * plan.energy_kwh, plan.makespan_s) == pytest.approx((2 * 26 + 2, 43))


def test_it_does_not_turn_back_over_its_own_path():
    # From node 12, a round by 3, 5 and 10 would outlast the closure.
    plan = again(closed(WAITING, ("12", "13"), 30, 40), ONE_PLAN, 20)
    assert plan.status == "infeasible"
    assert "neither stop nor pass a node twice" in " ".join(plan.notes)


def test_an_empty_agv_turns_to_an_urgent_job_on_its_way():
    instance = with_fleet(with_rules(small(1, "QC3 Y3", "QC2 Y2"), waiting=True), starts=["2"])
    old = written_plan("drive 2-3-4-5-6 12, pickup C1 22, drive 6-7-8-9 48, dropoff C1 53")
    plan = again(with_job(instance, "C2", due_s=47), old, 1)
    assert plan.vehicles[0].steps[0] == qf.Step("drive", 0, 6, path=("2", "3", "4"))
    assert plan.makespan_s == 47 + 32 + 10 + 26 + 5


def test_an_agv_that_had_finished_waits_until_the_time_and_pays_for_it():
    plan = again(replace(WAITING, jobs=jobs("QC1 Y1", "Y1 QC2")), ONE_PLAN, 100)
    assert (3600 * plan.energy_kwh, plan.makespan_s) == pytest.approx(
        (2 * 26 + 59 + 2 * 32, 100 + 5 + 32 + 10)
    )


def test_without_waiting_only_an_agv_that_is_still_at_work_goes_on():
    instance = with_rules(small(2, "QC1 Y1", "QC1 Y3", "Y1 QC2"), balance="none")
    old = written_plan(
        "pickup C1 0, drive 2-3-12-13 26, dropoff C1 31",
        "pickup C2 0, drive 2-3-4-5-6-7-8-9 38, dropoff C2 43",
    )
    assert again(instance, old, 30).vehicle_of("C3") == "AGV1"
    assert again(instance, old, 32).vehicle_of("C3") == "AGV2"
    assert again(instance, old, 44).vehicles == ()


def test_a_handling_under_way_takes_its_new_time():
    plan = again(with_job(WAITING, "C1", pickup_handling_s=25), ONE_PLAN, 4)
    assert plan.vehicles == written_plan("pickup C1 25, drive 2-3-12-13 51, dropoff C1 56").vehicles


def test_the_cycle_of_a_past_handling_still_holds_its_crane():
    instance = with_station(
        with_rules(small(2, "QC1 Y1", "QC1 Y1"), waiting=True), "QC1", capacity=1, cycle_s=60
    )
    assert again(with_rules(instance, objective="makespan"), ONE_PLAN, 20).pickup_of("C2").start_s == 60


def test_a_waiting_agv_that_drops_out_ends_with_its_last_job():
    instance = with_fleet(with_rules(small(2, "QC1 Y1", "Y1 QC2"), waiting=True, balance="none"), idle_kw=1)
    first = "pickup C1 10, drive 2-3-12-13 36, dropoff C1 41"
    old = written_plan(f"{first}, wait 60, pickup C2 65, drive 13-14-1-2-3-4 97, dropoff C2 107")
    plan = again(with_fleet(instance, until_s=[45, None]), old, 50)
    assert (
        plan.vehicles
        == written_plan(first, "wait 50, pickup C2 55, drive 13-14-1-2-3-4 87, dropoff C2 97").vehicles
    )


@pytest.mark.parametrize("until_s", [10, 40, 60, 120, 160])
def test_the_battery_goes_on_from_its_level(until_s):
    # A battery lasts for two jobs only if the AGV need not come back, so a fourth job needs a second swap.
    instance = case("swap")
    more = replace(instance, jobs=[*instance.jobs, replace(instance.jobs[0], id="C4")])
    old = qf.solve(instance, iterations=3, threads=1)
    assert again(more, old, until_s).makespan_s == pytest.approx(4 * 35 + 3 * 20 + 2 * 60)


@pytest.mark.parametrize(
    ("moves", "ends_s"), [(["QC1 Y1"], 20), (["QC1 Y1", "Y1 QC2"], 58), (["QC1 Y3"], 38)]
)
def test_a_charge_under_way_lasts_as_long_as_is_now_needed(moves, ends_s):
    # The plug gives 2 kW. The battery begins with 12 kW·s or with none, and the jobs take 52, 116 or 76.
    plug = qf.Station("plug", "2", "charger", charge_kw=2)
    instance = with_rules(small(1, *moves), waiting=True, objective="makespan")
    instance = with_layout(instance, stations=[*instance.layout.stations, plug])
    start_kwh = [12 / 3600 * (ends_s == 20)]
    instance = with_fleet(instance, starts=["2"], battery_kwh=1, start_kwh=start_kwh)
    old = written_plan("charge plug 30, pickup C1 40, drive 2-3-12-13 66, dropoff C1 71")
    first = again(instance, old, 5).vehicles[0].steps[0]
    assert (first.action, first.start_s, first.end_s) == ("charge", 0, pytest.approx(ends_s))


# Each AGV stands at the other's pickup. To trade jobs saves 6 s and 46 s of empty driving.
CROSSED = with_fleet(with_rules(small(2, "QC2 Y2", "QC1 Y1"), waiting=True), starts=["2", "4"])
CROSSED_PLAN = written_plan(
    "wait 9, drive 2-3-4 15, pickup C1 25, drive 4-5-10-11 51, dropoff C1 56",
    "wait 9, drive 4-5-10-11-12-13-14-1-2 67, pickup C2 77, drive 2-3-12-13 103, dropoff C2 108",
)


@pytest.mark.parametrize(("price_kws", "agv"), [(None, "AGV2"), (22, "AGV2"), (23, "AGV1")])
def test_a_job_changes_its_agv_only_if_that_gains_its_price(price_kws, agv):
    plan = again(CROSSED, CROSSED_PLAN, 5, change_price=price_kws and price_kws / 3600)
    assert plan.vehicle_of("C1") == agv  # The two changes gain 0.7 × (6 + 58) = 44.8 kW·s.


def test_users_rules_hold_for_the_whole_plan():
    assert again(CROSSED, CROSSED_PLAN, 5, constraints=[on("C1", "AGV1")]).vehicle_of("C1") == "AGV1"
    plan = again(CROSSED, CROSSED_PLAN, 20, constraints=[on("C1", "AGV2")])
    assert plan.vehicles == ()


@pytest.fixture(scope="module")
def call():
    instance = qf.generate(160, 12, seed=3, rules="waiting,cycles,starts,queues", objective="makespan")
    return instance, qf.solve(instance, iterations=30)


def test_with_no_news_a_proved_plan_stays_as_it_is(call):
    instance, old = call
    plan = again(instance, old, 500, iterations=30)
    assert old.status == "optimal"
    assert not qf.changes(instance, old, plan).moves


def test_one_late_move_changes_few_agvs(call):
    instance, old = call
    late = min((job for job in instance.job_by_id if old.pickup_of(job).start_s > 600), key=old.vehicle_of)
    instance = with_job(instance, late, release_s=old.pickup_of(late).start_s + 300)
    past, afresh = Past(instance, old, 500), qf.solve(instance, iterations=30)
    plan = again(instance, old, 500, iterations=30)
    assert plan.makespan_s <= 1.01 * afresh.makespan_s
    assert past.moved(plan) < past.moved(afresh) / 5


@pytest.mark.parametrize("seed", range(40))
def test_random_cases_keep_the_past_and_never_lose_to_a_plan_that_still_holds(seed):
    instance, old, until_s, _ = replanning = random_replanning(seed, 6, 3)
    plan = replanning.solve(iterations=5)
    if not qf.check(instance, qf.Plan(old.vehicles)):
        assert plan.vehicles
    if plan.vehicles:
        assert qf.check(instance, plan, keep=old, until=until_s) == []


def test_a_larger_fleet_under_even_balance_gets_a_note():
    instance = with_rules(small(1, "QC1 Y1", "Y1 QC1"), waiting=True, balance="even")
    plan = again(with_fleet(instance, size=2), qf.solve(instance, iterations=1), 5)
    assert [len(vehicle.jobs) for vehicle in plan.vehicles] == [1, 1]
    assert "--balance none" in plan.notes[-1]


def test_a_past_that_cannot_be_kept_gets_advice():
    slower = again(with_station(ONE, "QC1", handling_s=20), ONE_PLAN, 30)
    assert "give the moves that are left their own pickup_handling_s" in slower.notes[-1]
    other = again(with_job(ONE, "C1", id="X"), ONE_PLAN, 30)
    assert "the plan of another" in other.notes[1]


def test_it_waits_at_the_plug_if_a_full_battery_would_not_last():
    # The job takes 40 of its 45 kW·s, and Y opens at 100 s. Only at the plug does waiting draw nothing.
    instance = with_charger(battery(shuttle([{}], agvs=1, starts=["q"]), 45, idle_kw=1), "q", charge_kw=0.5)
    plan = qf.solve(with_station(instance, "Y", closed=[(0, 100)]), iterations=5, threads=1)
    assert plan.makespan_s == pytest.approx(105)
