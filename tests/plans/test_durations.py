"""Plans from other programs, whose times are rounded to a microsecond."""

from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.plans.durations import unrounded
from tests.rule_cases import ONE, with_fleet, with_rules, with_station
from tests.support import written_plan


def rounded(plan):
    def steps(vehicle):
        return tuple(replace(s, start_s=round(s.start_s, 6), end_s=round(s.end_s, 6)) for s in vehicle.steps)

    return qf.Plan(tuple(replace(vehicle, steps=steps(vehicle)) for vehicle in plan.vehicles))


def test_durations_become_exact_and_a_wait_ends_when_it_did():
    # 130 m at 3 m/s
    instance = with_fleet(with_rules(ONE, waiting=True), speed_mps=3)
    plan = written_plan("pickup C1 10, drive 2-3-12-13 53.333333, wait 60, dropoff C1 65")
    ends_s = [step.end_s for step in unrounded(instance, plan).vehicles[0].steps]
    assert ends_s == pytest.approx([10, 10 + 130 / 3, 60, 65], abs=1e-12)


def test_an_exact_plan_stays_and_so_does_a_wrong_duration():
    for end_s in 36, 37:
        plan = written_plan(f"pickup C1 10, drive 2-3-12-13 {end_s}, dropoff C1 {end_s + 5}")
        assert unrounded(ONE, plan) is plan


@pytest.mark.parametrize(
    ("rules", "layout"), [("waiting,cycles,queues", "xiamen"), ("cycles,solid", "bays-3")]
)
def test_a_rounded_plan_can_be_kept_and_started_from(rules, layout):
    instance = qf.generate(60, 5, seed=1, layout=layout, rules=rules, objective="makespan")
    instance = with_fleet(instance, speed_mps=6, loaded_speed_mps=2.1)
    old = qf.solve(instance, iterations=2, threads=1)
    kept, until_s = rounded(old), 0.7 * old.makespan_s
    assert qf.check(instance, kept) == []
    known = qf.with_events(instance, stop={"QC2": "2min"}, keep=kept, until=until_s)
    new = qf.solve(known, keep=kept, until=until_s, iterations=2, threads=1)
    assert new.vehicles
    assert qf.check(known, new, keep=kept, until=until_s) == []
    assert qf.solve(instance, start=kept, iterations=1, threads=1).makespan_s <= old.makespan_s + 1e-5


def test_a_plan_that_is_valid_only_by_its_rounding_is_refused():
    # Three steps are each 0.9 µs short, and so the job is just in time.
    instance = with_station(with_rules(ONE, waiting=True), "Y1", closed=[(41 - 2.7e-6, 50)])
    plan = written_plan("pickup C1 9.9999991, drive 2-3-12-13 35.9999982, dropoff C1 40.9999973")
    assert qf.check(instance, plan) == []
    for given in {"start": plan}, {"keep": plan, "until": 45}:
        with pytest.raises(qf.InputError, match="only by the rounding of its times"):
            qf.solve(instance, **given)
