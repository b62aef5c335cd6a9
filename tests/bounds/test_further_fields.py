"""The bounds with speeds, crane work, batteries and costs, and the verdicts that name a place."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import quayflow as qf
from quayflow.bounds.packing import fewest_bins
from quayflow.bounds.quick import quick_bound
from quayflow.instances.fleet import Mode
from quayflow.instances.instance import Prices
from tests.bounds.test_operating_bounds import CYCLE, EXPORT, shuttle
from tests.models.brute_force import best_checked_value, least_energy_kwh
from tests.rule_cases import random_field_mix, with_fleet, with_layout, with_rules
from tests.support import random_instance


def with_charger(instance, node="y", **fields):
    charger = qf.Station("S", node, "charger", **fields)
    return with_layout(instance, stations=[*instance.layout.stations, charger])


def with_spur(instance, *lanes):
    """A further node z, with lanes of 10 s."""
    nodes, lanes = [*instance.layout.nodes, qf.Node("z")], [qf.Lane(*ends, 50) for ends in lanes]
    return with_layout(instance, nodes=nodes, lanes=[*instance.layout.lanes, *lanes])


def battery(instance, kws, **fields):
    return with_fleet(instance, battery_kwh=kws / 3600, **fields)


ONE, THREE = shuttle([{}], agvs=1), shuttle([{}] * 3, agvs=1)
FAST, SLOW = Mode("fast", 10, loaded_kw=6, empty_kw=2), Mode("slow", 2.5, loaded_kw=0.5, empty_kw=0.2)
CHARGING = "fleet's work and charging"


@pytest.mark.parametrize(
    ("instance", "bound_s", "proof"),
    [
        (with_fleet(ONE, loaded_speed_mps=2.5), 10 + 40 + 5, "longest job"),
        (with_fleet(ONE, modes=[SLOW, FAST]), 10 + 10 + 5, "longest job"),
        (shuttle([{"pickup_handling_s": 1, "dropoff_handling_s": 2}]), 23, "longest job"),
        (shuttle([{"crane_s": 50}]), 50 + 35, "longest job"),
        (shuttle([{"crane_s": 50} | EXPORT]), 35 + 50, "longest job"),
        (shuttle([{"crane_s": 50}, {"crane_s": 70}], capacity=1), 60 + 80 + 25, "busiest station's work"),
        (shuttle([{}], closed=[(5, 100)]), 100 + 35, "longest job"),
        (shuttle([{"vehicles": ["AGV1"]}] * 2 + [{"dropoff_handling_s": 0}] * 2), 70, "allowed AGVs' work"),
        # AGV2 has time for one job of 35 s, with at most 20 s before it. The six take 6 × 35 + 4 × 20.
        (
            with_fleet(with_rules(shuttle([{}] * 6, agvs=2), balance="none"), until_s=[None, 0]),
            290 - 55,
            "fleet's total work",
        ),
        # Each job takes 40 kW·s, and each way back 14.
        (with_charger(battery(THREE, 104.4), swap_s=60), 145 + 60, CHARGING),
        (with_charger(battery(THREE, 75), swap_s=60), 145 + 120, CHARGING),
        (with_charger(battery(THREE, 100), charge_kw=2), 145 + 48 / 2, CHARGING),
        (with_charger(with_spur(battery(THREE, 104.4), "yz", "zy"), "z", swap_s=60), 145 + 80, CHARGING),
    ],
)
def test_makespan_bounds_worked_by_hand(instance, bound_s, proof):
    outcome = quick_bound(instance)
    assert (outcome.lower_bound, outcome.proof) == (pytest.approx(bound_s, abs=1e-3), proof)


def on_the_spot(times_s, agvs, kwh=0, **charger):
    layout = qf.Layout([qf.Node("a")], [], [qf.Station("A", "a"), qf.Station("S", "a", "charger", **charger)])
    jobs = [qf.Job(f"C{k}", "A", "A", dropoff_handling_s=t, extra_kwh=kwh) for k, t in enumerate(times_s)]
    return qf.Instance(layout, qf.Fleet(agvs, battery_kwh=10), jobs, qf.Rules("none", True, "makespan"))


def test_work_on_a_grid_is_rounded_up():
    assert quick_bound(on_the_spot([4, 4, 2, 2, 2], 2, swap_s=60)).lower_bound == 8
    assert quick_bound(on_the_spot([4, 4, 2, 2, 2.0001], 2, swap_s=60)).lower_bound == pytest.approx(7.00005)


def test_swaps_queue_at_a_charger_with_one_place():
    outcome = quick_bound(on_the_spot([1] * 6, 3, kwh=6, swap_s=60, capacity=1))
    assert (outcome.lower_bound, outcome.proof) == (3 * 60 + 1, "chargers' work")


def test_fewest_bins_is_never_too_high_and_nearly_always_right():
    right = 0
    for seed in range(60):
        rng = random.Random(seed)
        shares = [round(rng.uniform(0.15, 0.7), rng.choice([1, 2, 5])) for _ in range(8)]
        best = {0: (1, 0.0)}  # For each set of items: the bins, and the fill of the last.
        for packed, item in product(range(255), range(8)):
            if not packed >> item & 1:
                bins, fill = best[packed]
                after = (
                    (bins, fill + shares[item])
                    if fill + shares[item] <= 1 + 1e-9
                    else (bins + 1, shares[item])
                )
                best[packed | 1 << item] = min(after, best.get(packed | 1 << item, after))
        assert fewest_bins(np.array(shares)) <= best[255][0]
        right += fewest_bins(np.array(shares)) == best[255][0] > math.ceil(sum(shares))
    assert right >= 15


def for_energy(instance, **fleet):
    return with_fleet(with_rules(instance, objective="energy"), **fleet)


@pytest.mark.parametrize(
    ("instance", "bound_kws"),
    [
        (for_energy(THREE, modes=[FAST, SLOW]), 3 * 20 + 2 * 8),
        (for_energy(shuttle([{"extra_kwh": 1}])), 3600 + 40),
        (for_energy(with_charger(with_spur(battery(THREE, 104.4), "yz", "zy"), "z", swap_s=60)), 148 + 14),
        # Each AGV takes one job. They wait 0, 90 and 180 s for the crane.
        (for_energy(shuttle([{}] * 3, **CYCLE), idle_kw=0.1), 120 + 27),
        # A charging AGV draws nothing.
        (for_energy(with_charger(battery(shuttle([{}] * 3, **CYCLE), 500), charge_kw=1), idle_kw=0.1), 120),
    ],
)
def test_energy_bounds_worked_by_hand(instance, bound_kws):
    assert quick_bound(instance).lower_bound == pytest.approx(bound_kws / 3600)


def test_cost_is_each_figure_at_its_price():
    instance = shuttle([{"target_s": 100}] * 3, **CYCLE)  # They end at 35, 125 and 215 s.
    instance = with_rules(instance, objective="cost", prices=Prices(3600, 2, 10))
    assert quick_bound(instance).lower_bound == pytest.approx(120 + 2 * 215 + 10 * (25 + 115))


def test_a_job_on_the_way_can_be_the_only_way_to_a_pickup():
    instance = shuttle([EXPORT, {}], agvs=1, starts=["y"])
    instance = with_layout(instance, lanes=[replace(lane, only="loaded") for lane in instance.layout.lanes])
    assert quick_bound(instance).lower_bound == 70


def test_no_more_agvs_begin_at_a_station_than_its_lanes_hold():
    instance = for_energy(shuttle([{}, {}, {}, EXPORT], agvs=3, waiting=False))
    instance = with_rules(instance, balance="none")
    narrow = with_layout(instance, lanes=[replace(lane, capacity=1) for lane in instance.layout.lanes])
    assert quick_bound(instance).lower_bound == pytest.approx(160 / 3600)
    assert quick_bound(narrow).lower_bound == pytest.approx(174 / 3600) == least_energy_kwh(narrow)


def test_the_limits_on_starting_never_cut_off_the_optimum():
    for seed in range(40):
        instance = random_instance(seed, 4, 3, "none", nodes=4, stations=3, limited=1)
        assert quick_bound(instance).lower_bound <= least_energy_kwh(instance) + 1e-12, seed


def roads(lanes, moves, agvs=1, **fleet):
    """Each letter is a node and a station."""
    places = sorted(set(lanes) - {" "})
    layout = qf.Layout(
        [qf.Node(p) for p in places],
        [qf.Lane(*ends, 100) for ends in lanes.split()],
        [qf.Station(p, p) for p in places],
    )
    jobs = [qf.Job(f"C{k}", *move) for k, move in enumerate(moves.split(), 1)]
    return qf.Instance(layout, qf.Fleet(agvs, **fleet), jobs)


ISLANDS = roads("ab ba cd dc", "ab ba ab cd", agvs=2)


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (roads("qa aq qb", "qb qa qb"), "No lane leads on to a pickup from b, where C1, C3 end."),
        (roads("qa ab ba", "qa qb ab"), "2 jobs begin at q: C1, C2. Lanes lead there from only 1 of"),
        (roads("ab ba ac", "ab ba", 2, starts=["a", "c"]), "No lane leads to a pickup from c."),
        (ISLANDS, "2 networks that no AGV can drive between: 3 around a, 1 around c."),
        (ISLANDS, "--balance none"),
        (shuttle([{"vehicles": ["AGV2"]}] * 2 + [{}]), "Only AGV2 can take C1, C2, but no AGV may take more"),
        (with_rules(ONE, finish_by_s=34), "must finish by 34 s, but the longest job takes until 35 s"),
        (with_fleet(THREE, until_s=[30]), "together they stop too early"),
        (battery(ONE, 36), "Job C1 takes at least 0.011111 kWh, but a full battery holds 0.01"),
        (battery(ONE, 50, starts=["y"]), "no AGV can get to Q with more than 0.01"),
        (battery(THREE, 100), "needs at least 1 charge, but the layout has no charger"),
        (
            with_charger(with_spur(battery(THREE, 100), "zy"), "z", swap_s=9),
            "S is out of reach: no AGV can get there",
        ),
        (
            with_charger(with_spur(battery(THREE, 100), "yz"), "z", swap_s=9),
            "no AGV can get from there to a job",
        ),
    ],
)
def test_the_verdict_names_the_cause(instance, words):
    outcome = quick_bound(instance)
    assert outcome.infeasible and words in " ".join(outcome.notes)


def test_islands_have_a_plan_once_the_balance_is_lifted():
    assert qf.solve(with_rules(ISLANDS, balance="none")).energy_kwh == pytest.approx(0.044444444)


def test_a_charger_out_of_reach_is_named_even_if_no_charge_is_needed():
    outcome = quick_bound(with_charger(with_spur(battery(THREE, 500), "zy"), "z", swap_s=9))
    assert not outcome.infeasible and "S is out of reach" in outcome.notes[0]


def test_no_mix_of_fields_has_a_plan_below_its_bound():
    met = refused = 0
    for seed in range(40):
        instance = random_field_mix(seed, job_count=2 + (seed % 4 == 0 and seed < 16))
        outcome, best = quick_bound(instance), best_checked_value(instance)
        bound = math.inf if outcome.infeasible else outcome.lower_bound
        assert bound <= best + 1e-7, (seed, outcome)
        met, refused = met + (bound >= best - 1e-7), refused + outcome.infeasible
    assert met > refused > 0
