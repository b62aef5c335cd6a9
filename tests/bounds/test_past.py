"""Bounds for the plans that keep a past, and the proofs that there is none, worked by hand.

`tests/models/test_past.py` compares them with trying every plan.
"""

from dataclasses import replace

import pytest

from quayflow.bounds.quick import quick_bound
from quayflow.plans.past import Past
from quayflow.plans.past.conflicts import conflicts
from tests.bounds.test_further_fields import battery, with_charger
from tests.bounds.test_operating_bounds import CYCLE, shuttle
from tests.models.test_fields import with_lane
from tests.rule_cases import ONE, with_fleet, with_job, with_rules, with_station
from tests.support import written_plan


def imports(*jobs, wait_s=0):
    """One AGV's imports from Q. Each takes 35 s and 40 kW·s, and the way back 20 s and 14 kW·s."""
    steps, s = [], 0
    for job in jobs:
        steps += [f"wait {s + wait_s}"] * bool(s and wait_s) + [f"drive y-q {s + wait_s + 20}"] * bool(s)
        s += wait_s + 20 if s else 0
        steps += [f"pickup {job} {s + 10}", f"drive q-y {s + 30}", f"dropoff {job} {(s := s + 35)}"]
    return ", ".join(steps)


def least_energy(instance, **fleet):
    return with_fleet(with_rules(instance, objective="energy"), **fleet)


FOUR, TWO = shuttle([{}] * 4, agvs=2, starts=["q", "q"]), shuttle([{}] * 2, agvs=1, starts=["q"])
IN_PAIRS, IN_TURN = written_plan(imports("C1", "C3"), imports("C2", "C4")), written_plan(imports("C1", "C2"))
WITH_A_REST = written_plan(imports("C1", "C2", wait_s=65))
# On `small`, which tests/rule_cases.py draws.
DIRECT = written_plan("pickup C1 0, drive 2-3-12-13 26, dropoff C1 31")
ROUND = written_plan("pickup C1 0, drive 2-3-4-5-10-11-12-13 38, dropoff C1 43")
AIMED = with_rules(
    with_job(with_job(TWO, "C1", target_s=30), "C2", target_s=90), objective="cost", prices={"lateness_s": 1}
)

# The makespan in s, the energy in kW·s, or the cost.
BOUNDS = {
    "only carried jobs are left": (FOUR, IN_PAIRS, 70, 90),
    "and their energy": (least_energy(FOUR), IN_PAIRS, 70, 2 * (40 + 14 + 40)),
    "nothing is left": (least_energy(FOUR), IN_PAIRS, 500, 2 * (40 + 14 + 40)),
    "a handling under way takes longer": (with_job(FOUR, "C3", pickup_handling_s=50), IN_PAIRS, 60, 55 + 75),
    "the crane stops": (with_station(FOUR, "Q", closed=[(50, 200)]), IN_PAIRS, 40, 200 + 35),
    "between two of its cycles": (
        shuttle([{}] * 3, closed=[(180, 300)], **CYCLE),
        written_plan(imports("C1")),
        20,
        300 + 35,
    ),
    "an AGV drops out": (
        with_fleet(with_rules(FOUR, balance="none"), until_s=[None, 20]),
        IN_PAIRS,
        20,
        35 + 2 * 55,
    ),
    "an AGV has rested": (TWO, WITH_A_REST, 80, 80 + 55),
    "and pays for that": (least_energy(TWO, idle_kw=0.1), WITH_A_REST, 80, 40 + 4.5 + 14 + 40),
    "and is late": (AIMED, WITH_A_REST, 80, 5 + 45),
    "and must still charge": (with_charger(battery(TWO, 90), swap_s=60), WITH_A_REST, 80, 80 + 60 + 55),
    "a detour has begun": (ONE, ROUND, 4, 2 * 38),
    "or can still be left out": (ONE, ROUND, 2, 2 * 26),
}

REFUSALS = {
    "even balance": (
        with_fleet(FOUR, until_s=[None, 20]),
        IN_PAIRS,
        20,
        "Even balance is now in the way: the AGVs that still work have too little room under the cap of 2 "
        "jobs each. They can take 1 of the 2 jobs left at 20 s, since the work of AGV2 ends early. Balance "
        "none (--balance none) lifts the cap.",
    ),
    "working hours": (
        with_rules(TWO, waiting=False),
        written_plan(imports("C1")),
        40,
        "The AGVs stop too early for the 1 job left at 40 s. AGVs may not wait, so AGV1 cannot set off",
    ),
    "jobs owed": (
        replace(FOUR, jobs=FOUR.jobs[:3]),
        IN_PAIRS,
        40,
        "AGV1, AGV2 set off before 40 s, and an AGV's work must end with a drop-off. That needs 2 more jobs, "
        "but they can take only C3.",
    ),
    "allowed AGVs": (
        with_job(with_job(FOUR, "C3", vehicles=["AGV1"]), "C4", vehicles=["AGV1"]),
        IN_PAIRS,
        20,
        "Only AGV1 can take C3, C4, but there is room for 1 of them under the cap of 2 jobs each.",
    ),
    "no way on": (
        with_lane(ONE, ("12", "13"), closed=[(20, 60)]),
        DIRECT,
        10,
        "AGV1 is under way at 10 s, and may neither stop nor pass a node twice. Every way on meets a closed "
        "lane: it would drive 12→13 from 23 s to 26 s, which is closed from 20 s to 60 s.",
    ),
    "time windows": (
        with_station(with_job(TWO, "C2", due_s=100), "Q", closed=[(50, 200)]),
        IN_TURN,
        40,
        "Job C2 is due at 100 s, but cannot end before 235 s: what is left of its window at 40 s is too "
        "short, and Q is closed until 200 s.",
    ),
    "battery's range": (
        battery(ONE, 70),
        ROUND,
        4,
        "At best that is of job C1, at 38 s, and its battery is 0.0016667 kWh short of that.",
    ),
}


def bound_after(instance, plan, until_s):
    past = Past(instance, plan, until_s)
    assert conflicts(past) == []
    return quick_bound(instance, past=past)


@pytest.mark.parametrize("name", BOUNDS)
def test_the_bound_is_the_optimum(name):
    instance, plan, until_s, optimum = BOUNDS[name]
    unit = 3600 if instance.rules.objective == "energy" else 1
    assert unit * bound_after(instance, plan, until_s).lower_bound == pytest.approx(optimum)


@pytest.mark.parametrize("proof", REFUSALS)
def test_it_says_why_no_plan_keeps_the_past(proof):
    *case, words = REFUSALS[proof]
    outcome = bound_after(*case)
    assert (outcome.infeasible, outcome.proof) == (True, proof)
    assert words in " ".join(outcome.notes)


def test_a_closed_lane_with_a_way_round_proves_nothing():
    assert not bound_after(with_lane(ONE, ("3", "12"), closed=[(2, 60)]), DIRECT, 2).infeasible


@pytest.mark.parametrize(("opens_s", "is_flat"), [(115, False), (116, True)])
def test_a_battery_may_not_last_until_the_crane_opens(opens_s, is_flat):
    # The work takes 94 of 100 kW·s. From 55 s on it stands at Q, past the charger, at 0.1 kW.
    instance = with_charger(battery(TWO, 100, idle_kw=0.1), swap_s=60)
    kept = written_plan(f"{imports('C1')}, drive y-q 55, wait 70")
    outcome = bound_after(with_station(instance, "Q", closed=[(60, opens_s)]), kept, 60)
    assert (outcome.infeasible, outcome.proof == "battery's range") == (is_flat, is_flat)


def test_an_agv_that_is_plugged_in_can_wait_there():
    instance = with_station(with_charger(battery(TWO, 100, idle_kw=1), charge_kw=2), "Q", closed=[(60, 900)])
    assert bound_after(instance, written_plan(f"{imports('C1')}, charge S 50"), 40).lower_bound == 900 + 35


def test_even_balance_can_be_in_the_way_with_no_past():
    (note,) = quick_bound(with_fleet(FOUR, until_s=[None, 20])).notes
    assert "They can take 3 of the 4 jobs, since the work of AGV2 ends early" in note
    assert not quick_bound(with_fleet(FOUR, until_s=[None, 35])).infeasible
