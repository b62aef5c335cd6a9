"""Speeds, crane work, batteries and costs in the model: by hand, and against trying every plan.

The cases are on `small`, which `tests/rule_cases.py` draws. QC1 → Y1 takes 26 s, and so does the way back.
"""

import math
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import quayflow as qf
from quayflow.models import build_model
from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.exact.incumbent import Incumbent
from quayflow.models.exact.model_stages import FULL, WITHOUT_LANES, solve_full
from quayflow.plans.routes import routes_of
from quayflow.plans.run import Run
from tests.models.brute_force import best_checked_plan
from tests.models.solving import both_ways, exact, kwh, optimum_of, proved
from tests.rule_cases import (
    CHAIN,
    ONE,
    SMALL,
    TWO_ABREAST,
    random_field_mix,
    small,
    with_fleet,
    with_job,
    with_layout,
    with_rules,
    with_station,
)

TWICE = small(1, "QC1 Y1", "QC1 Y1")
SLOW = {"id": "slow", "speed_mps": 2.5, "loaded_kw": 0.9}


def with_lane(instance, ends, **fields):
    lanes = [replace(lane, **fields) if lane.ends == ends else lane for lane in instance.layout.lanes]
    return with_layout(instance, lanes=lanes)


def with_charger(instance, battery_kws, node="13", **fields):
    charger = qf.Station("S", node, "charger", **fields)
    return with_fleet(
        with_layout(instance, stations=[*SMALL.stations, charger]), battery_kwh=battery_kws / 3600
    )


def quickest(instance):
    return with_rules(instance, objective="makespan")


# The least energy in kW·s, or the least makespan in s.
CASES = {
    "a loaded AGV is slower": (with_fleet(TWICE, loaded_speed_mps=2.5), 2 * 2 * 52 + 0.7 * 26),
    "the slow mode is cheaper": (with_fleet(ONE, modes=[SLOW]), 0.9 * 52),
    "but too slow to finish": (with_rules(with_fleet(ONE, modes=[SLOW]), finish_by_s=56), 2 * 26),
    "a lane is only for empty AGVs": (with_lane(ONE, ("3", "12"), only="empty"), 2 * 38),
    "a lane is closed": (with_lane(ONE, ("3", "12"), closed=[(22, 30)]), 2 * 38),
    "and closes just behind the AGV": (with_lane(ONE, ("3", "12"), closed=[(23, 30)]), 2 * 26),
    "a station is closed": (with_station(ONE, "Y1", closed=[(30, 39)]), 2 * 50),
    "the AGV waits a day for it": (
        quickest(with_rules(with_station(ONE, "Y1", closed=[(0, 86_400)]), waiting=True)),
        86_400 + 5,
    ),
    "a job has its own handling": (quickest(with_job(ONE, "C1", dropoff_handling_s=11)), 26 + 11),
    "the crane works before a pickup": (
        quickest(with_rules(with_job(ONE, "C1", crane_s=70), waiting=True)),
        70 + 10 + 26 + 5,
    ),
    "and after a drop-off": (quickest(with_job(small(1, "Y1 QC2"), "C1", crane_s=70)), 32 + 10 + 70),
    "a box takes more energy": (with_job(ONE, "C1", extra_kwh=0.01), 2 * 26 + 36),
    "both jobs are for one AGV": (
        with_job(
            with_job(quickest(with_rules(TWO_ABREAST, balance="none")), "C1", vehicles=["AGV2"]),
            "C2",
            vehicles=["AGV2"],
        ),
        31 + 26 + 10 + 31,
    ),
    "work ends before the second job": (with_fleet(TWICE, until_s=[30]), math.inf),
    "or just as it sets off": (with_fleet(TWICE, until_s=[31]), 2 * 52 + 0.7 * 26),
    # The work takes 52 + 18.2 + 52, and the charger stands at Y1.
    "a swap": (quickest(with_charger(TWICE, 100, swap_s=60)), 98 + 60),
    "a part of a charge": (quickest(with_charger(TWICE, 100, charge_kw=2)), 98 + 22.2 / 2),
    "a reserve": (
        quickest(with_fleet(with_charger(TWICE, 100, charge_kw=2), reserve_kwh=10 / 3600)),
        98 + 32.2 / 2,
    ),
    # From Y1 it takes 26 + 3 s to node 3, and 20 + 3 + 26 s from there to QC1.
    "a charger off the way": (with_charger(TWICE, 100, node="3", swap_s=60), 2 * 52 + 0.7 * (29 + 49)),
    "no battery is full enough": (with_charger(TWICE, 60, swap_s=60), math.inf),
    # Both reach the charger empty at time 0, and the second leaves it after two swaps.
    "a queue at the charger": (
        with_fleet(
            with_rules(
                quickest(with_charger(TWO_ABREAST, 100, node="2", swap_s=60, capacity=1)), waiting=True
            ),
            starts=["2", "2"],
            start_kwh=[0, 0],
        ),
        2 * 60 + 10 + 31,
    ),
    "only the second AGV has the charge": (
        with_fleet(ONE, size=2, battery_kwh=1, start_kwh=[0.01, 1]),
        2 * 26,
    ),
    # C2 ends at 78 s if it comes second, and at 42 s if 58 s of empty driving let it come first.
    "lateness has a price": (
        with_rules(
            with_job(CHAIN, "C2", target_s=40), objective="cost", prices={"energy_kwh": 3600, "lateness_s": 2}
        ),
        116 + 0.7 * 58 + 2 * 2,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_model_gives_the_optimum_worked_out_by_hand(name):
    instance, optimum = CASES[name]
    optimum /= 3600 if instance.rules.objective == "energy" else 1
    found = proved(instance), proved(instance, shortcuts=False), optimum_of(build_model(instance))
    assert found == pytest.approx([optimum] * 3)


@pytest.mark.parametrize("seed", [1, 3, 4, 5, 6, 8, 9, 10, 11, 12, 15, 16])
def test_exact_agrees_with_trying_every_plan(seed):
    instance = random_field_mix(seed, job_count=3 if seed % 4 == 1 else 2)
    best = best_checked_plan(instance)
    found = proved(instance), proved(instance, shortcuts=False), optimum_of(build_model(instance))
    assert found == pytest.approx([best.value if best else math.inf] * 3)
    # The tightest cutoff must leave room for the best plan, with lanes and without.
    for stage in (WITHOUT_LANES, FULL) if best else ():
        incumbent = Incumbent(instance, Run(60), solve_with_highs)
        incumbent.offer(routes_of(instance, best))
        stage.improve(incumbent)
        assert incumbent.bound > -math.inf and not incumbent.notes
    assert best is None or incumbent.is_proved


def test_without_the_battery_block_no_charge_is_needed():
    model = build_model(CASES["a swap"][0])
    model.battery.deactivate()
    assert optimum_of(model) == pytest.approx(98)


@both_ways
def test_a_charge_stands_in_for_a_wait(shortcuts):
    plan = exact(with_job(with_charger(TWICE, 1000, charge_kw=2), "C2", release_s=5000), shortcuts=shortcuts)
    assert (plan.status, plan.energy_kwh) == ("optimal", kwh(2 * 52 + 0.7 * 26))
    assert plan.pickup_of("C2").start_s >= 5000 - 1e-6


def test_lateness_is_exact_where_a_row_presses_it_up():
    model = build_model(with_job(ONE, "C1", target_s=40))
    model.very_late = pyo.Constraint(expr=model.lateness_s >= 4)
    # The three paths end at 31, 43 and 55 s.
    assert (optimum_of(model), pyo.value(model.lateness_s)) == (kwh(2 * 50), pytest.approx(15))


def test_a_model_with_no_plan_names_the_battery():
    # The first job and the way to the charger take 52 + 20.3.
    incumbent = Incumbent(with_charger(TWICE, 72, node="3", swap_s=60), Run(60), solve_with_highs)
    solve_full(incumbent)
    assert incumbent.outcome().notes == ("No plan keeps to fleet.battery_kwh.",)
