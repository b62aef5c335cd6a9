"""Cases whose runs are worked out by hand. The AGVs drive at 1 m/s, so a lane's length is its time."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import quayflow as qf
from quayflow.experiments.simulation import simulating
from tests.rule_cases import with_fleet, with_job, with_layout, with_rules, with_station
from tests.support import case, jobs, written_plan

RUNS = 400
PICKUP, DROPOFF = 0, 1


def factors(job, action, of_crane=False):
    """Those of ±20% that seed 0 gives to the job with this number, in an instance with two jobs."""
    return np.random.default_rng(0).uniform(0.8, 1.2, (RUNS, 2, 2, 2))[:, job - 1, action, int(of_crane)]


def terminal(lanes, stations, moves, starts, **rules):
    nodes = [qf.Node(name) for name in dict.fromkeys(end for lane in lanes for end in lane[:2])]
    layout = qf.Layout(nodes, [qf.Lane(*lane) for lane in lanes], stations)
    fleet = qf.Fleet(len(starts), 1, starts=list(starts))
    return qf.Instance(layout, fleet, jobs(*moves), qf.Rules(waiting=True, **rules))


def trip(job, start_s):
    return (
        f"wait {start_s}, pickup {job} {start_s + 10}, drive a-b {start_s + 30}, dropoff {job} {start_s + 30}"
    )


def road(capacity=None, **crane):
    """Two AGVs each take a container from a crane that handles in 10 s, along a lane of 20 s."""
    stations = [qf.Station("Q", "a", "quay", 10, **crane), qf.Station("Y", "b", "yard")]
    return terminal([("a", "b", 20, capacity)], stations, ["Q Y", "Q Y"], "aa")


def makespans(instance, plan):
    return qf.simulate(instance, plan, runs=RUNS).samples["makespan_s"]


def ready_s(job, start_s):
    return start_s + 10 * factors(job, PICKUP)


def test_one_handling_gives_the_known_spread():
    """A late end is uniform in 30 to 32 s, and an early one waits: the mean is 30.5 s, the 95% 31.8 s."""
    instance = replace(road(), jobs=jobs("Q Y"))
    found = qf.simulate(with_fleet(instance, idle_kw=3600), written_plan(trip("C1", 0)), runs=20_000)
    assert found.makespan_s == pytest.approx((30, 30.5, 31.8), abs=0.02)
    assert found.energy_kwh.mean - found.energy_kwh.planned == pytest.approx(0.5, abs=0.02)
    [crane], [move] = found.cranes, found.moves
    assert crane == pytest.approx(("Q", 1, 10, 0, 1.8), abs=0.03)
    assert move == pytest.approx(("C1", "AGV1", 30, 0.5, 2, None), abs=0.02)


def test_a_cycle_delays_the_next_agv_and_slack_absorbs_it():
    free_s = np.maximum(ready_s(1, 0), 11 * factors(1, PICKUP, of_crane=True))
    instance = with_station(road(), "Q", capacity=1, cycle_s=11)
    for start_s in 11, 12, 14:
        expected_s = 20 + np.maximum(start_s + 10, ready_s(2, np.maximum(start_s, free_s)))
        assert_allclose(makespans(instance, written_plan(trip("C1", 0), trip("C2", start_s))), expected_s)


def test_a_work_queue_is_kept_at_a_crane_with_no_capacity():
    free, plan = road(), written_plan(trip("C1", 0), trip("C2", 10))
    assert_allclose(makespans(free, plan), 20 + np.maximum(20, ready_s(2, 10)))
    queued = with_job(with_job(free, "C1", sequence=1), "C2", sequence=2)
    assert_allclose(makespans(queued, plan), 20 + np.maximum(20, ready_s(2, np.maximum(10, ready_s(1, 0)))))


def test_a_lane_keeps_its_capacity_and_a_junction_its_headway():
    plan, first_s = written_plan(trip("C1", 0), trip("C2", 20)), np.maximum(10, ready_s(1, 0))
    expected_s = 20 + np.maximum(first_s + 20, ready_s(2, 20))
    assert_allclose(makespans(road(capacity=1), plan), expected_s)
    junction = with_layout(road(), nodes=[qf.Node("a"), qf.Node("b", headway_s=20)])
    assert_allclose(makespans(junction, plan), expected_s)


def test_the_crane_fetches_the_next_container_only_when_it_is_free():
    instance = with_job(with_station(road(), "Q", capacity=1), "C2", crane_s=50)
    fetched_s = np.maximum(10, ready_s(1, 0)) + 50 * factors(2, PICKUP, of_crane=True)
    expected_s = 20 + np.maximum(70, ready_s(2, np.maximum(60, fetched_s)))
    assert_allclose(makespans(instance, written_plan(trip("C1", 0), trip("C2", 60))), expected_s)


def test_a_late_agv_waits_until_a_closure_is_over_and_misses_its_times():
    instance = with_layout(road(), lanes=[qf.Lane("a", "b", 20, closed=[(31, 100)])])
    instance = with_rules(with_job(instance, "C2", due_s=110, target_s=115), finish_by_s=200)
    found = qf.simulate(instance, written_plan(trip("C1", 0), trip("C2", 0)), runs=RUNS)
    ends_s = [np.where(ready_s(job, 0) > 11, 120, 20 + np.maximum(10, ready_s(job, 0))) for job in (1, 2)]
    assert_allclose(found.samples["makespan_s"], np.maximum(*ends_s))
    assert_allclose(found.samples["lateness_s"], 5 * (ends_s[1] == 120))
    late = np.mean(ends_s[1] == 120)
    assert found.missed == {"due_s": late, "finish_by_s": 0}
    assert {move.id: move.late_share for move in found.moves} == {"C1": None, "C2": late}


@pytest.mark.parametrize("charger", [{"swap_s": 60}, {"swap_s": None, "charge_kw": 100}])
def test_waits_drain_the_battery_and_a_charge_makes_up_for_those_before_it(charger):
    """The charge comes before the last two jobs, which leaves 104.4 − 94 kW·s for waits."""
    instance = with_station(case("swap"), "S", **charger)
    plan = written_plan(
        "pickup C1 10, drive a-b 30, dropoff C1 35, drive b-a 55, charge S 115, pickup C2 125, drive a-b 145,"
        "dropoff C2 150, drive b-a 170, pickup C3 180, drive a-b 200, dropoff C3 205"
    )
    found = qf.simulate(with_fleet(instance, idle_kw=5), plan, runs=RUNS)
    drawn = np.random.default_rng(0).uniform(0.8, 1.2, (RUNS, 3, 2, 2))[..., 0].reshape(RUNS, 6)
    late_s, waits_s = np.zeros(RUNS), []
    for overrun_s in ((drawn - 1) * [10, 5, 10, 5, 10, 5]).T[:-1]:
        waits_s.append(np.maximum(0, -(late_s + overrun_s)))
        late_s = np.maximum(0, late_s + overrun_s)
    assert_allclose(found.samples["energy_kwh"] * 3600, 148 + 5 * sum(waits_s))
    assert 0 < found.missed["reserve_kwh"] == np.mean(5 * sum(waits_s[2:]) > 10.4)


def test_an_agv_that_sets_off_after_its_work_ends_is_counted():
    instance = replace(road(), fleet=qf.Fleet(1, 1, starts=["a"], until_s=[31]))
    instance = with_layout(instance, lanes=[qf.Lane("a", "b", 20), qf.Lane("b", "a", 20)])
    plan = written_plan(f"{trip('C1', 0)}, drive b-a 50, {trip('C2', 50)}")
    assert qf.simulate(instance, plan, runs=RUNS).missed == {"until_s": np.mean(ready_s(1, 0) > 11)}


def test_a_solid_agv_waits_at_the_node_before_one_that_is_taken():
    """AGV2 would reach the crane 3 s after AGV1 has left. It waits at z for as long as AGV1 is late."""
    stations = [qf.Station("Q", "a", "quay", 10), qf.Station("Y", "b"), qf.Station("Z", "c")]
    lanes = [("z", "a", 5), ("a", "b", 20), ("a", "c", 20)]
    instance = terminal(lanes, stations, ["Q Y", "Q Z"], "az", solid=True)
    plan = written_plan(trip("C1", 0), "wait 8, drive z-a 13, pickup C2 23, drive a-c 43, dropoff C2 43")
    arrival_s = np.maximum(10, ready_s(1, 0)) + 3
    assert_allclose(makespans(instance, plan), 20 + np.maximum(23, ready_s(2, arrival_s)))
    assert qf.simulate(instance, plan, runs=RUNS).slowed_share == 0


def test_an_agv_slows_down_on_a_lane_where_no_wait_at_a_node_would_do():
    """AGV2 follows AGV1 through m, and has to be clear of n before it. If AGV1 waited at m, so would AGV2."""
    stations = [
        qf.Station("M", "m"),
        qf.Station("N", "n"),
        qf.Station("Q", "n", "quay", 50),
        qf.Station("Z", "z"),
    ]
    lanes = [("m", "n", 58), ("p", "m", 3), ("m", "q", 1), ("q", "n", 1), ("n", "z", 1)]
    instance = terminal(lanes, stations, ["M N", "Q Z"], "mp", solid=True)
    plan = written_plan(
        "pickup C1 0, drive m-n 58, dropoff C1 58",
        "drive p-m-q-n 5, pickup C2 55, drive n-z 56, dropoff C2 56",
    )
    found = qf.simulate(instance, plan, runs=RUNS)
    assert_allclose(found.samples["makespan_s"], np.maximum(58, 8 + 50 * factors(2, PICKUP)))
    assert found.slowed_share == np.mean(factors(2, PICKUP) > 1)


def test_the_size_of_a_batch_changes_nothing(monkeypatch):
    instance = with_job(with_station(road(), "Q", capacity=1), "C2", due_s=41)
    plan, seen = written_plan(trip("C1", 0), trip("C2", 10)), []
    whole = qf.simulate(instance, plan, runs=50)
    monkeypatch.setattr(simulating, "_NUMBERS_IN_A_BATCH", 1000)
    parts = qf.simulate(instance, plan, runs=50, progress=lambda done, total: seen.append(done))
    assert len(seen) > 2
    assert (parts.makespan_s, parts.missed, parts.cranes) == (whole.makespan_s, whole.missed, whole.cranes)
    assert parts.moves[0] == pytest.approx(whole.moves[0])


def test_no_jobs_take_no_time():
    found = qf.simulate(replace(road(), jobs=[]), qf.Plan([qf.Vehicle("AGV1")]), runs=3)
    assert (found.makespan_s, found.moves) == ((0, 0, 0), ())
