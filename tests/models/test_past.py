"""`exact` and the quick bounds with a kept past: by hand, and against trying every plan."""

import pyomo.environ as pyo
import pytest

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.models.domains import Cutoff, Domains
from tests.bounds.test_further_fields import battery, with_charger
from tests.bounds.test_operating_bounds import shuttle
from tests.bounds.test_past import BOUNDS, FOUR, IN_PAIRS, TWO, imports, least_energy
from tests.models.brute_force import best_checked_plan
from tests.models.solving import both_ways, exact, kwh, proved
from tests.replanning_cases import CHANGES_OF_JOBS, EVENTS, random_replanning
from tests.rule_cases import with_rules, with_station
from tests.support import written_plan


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_and_the_proof_agree_with_trying_every_plan(seed):
    case = random_replanning(seed, 2 if seed % 4 else 3, events=EVENTS + CHANGES_OF_JOBS)
    past = case.past
    best, quick = (
        best_checked_plan(case.instance, past=past, fewest_moved=True),
        quick_bound(case.instance, past=past),
    )
    plan = case.solve("exact", shortcuts=seed % 3 == 0, tie_break_s=30)
    if best is None:
        assert plan.status == "infeasible"
    else:
        assert quick.lower_bound <= best.value + 1e-9
        assert (plan.status, plan.value) == ("optimal", pytest.approx(best.value))
        assert past.moved(plan) == past.moved(best)


@pytest.mark.parametrize("name", [name for name in BOUNDS if name != "nothing is left"])
def test_the_model_alone_gives_the_optimum_worked_out_by_hand(name):
    instance, plan, until_s, optimum = BOUNDS[name]
    unit = 3600 if instance.rules.objective == "energy" else 1
    assert unit * proved(instance, keep=plan, until=until_s, shortcuts=False) == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("planned_s", "until_s", "makespan_s"), [(20, 37, 42 + 55), (20, 50, 50 + 55), (3, 37, 42 + 55)]
)
def test_a_charge_under_way_can_end_sooner_or_later(planned_s, until_s, makespan_s):
    # The two jobs take 94 kW·s, so 14 must be charged, from 35 s on.
    instance = with_charger(battery(TWO, 80), charge_kw=2)
    kept = written_plan(f"{imports('C1')}, charge S {35 + planned_s}")
    assert proved(instance, keep=kept, until=until_s, shortcuts=False) == pytest.approx(makespan_s)


def test_a_plan_that_pulls_the_plug_within_the_tolerance_does_not_cut_off_the_optimum():
    # As above, the optimum charges for 7 s. A plan with 10 µs less is valid too.
    instance = with_charger(battery(TWO, 80), charge_kw=2)
    assert Domains(instance, Cutoff(makespan_s=42 + 55 - 1e-5)).horizon_s >= 42 + 55


def test_the_crane_may_have_worked_ahead():
    kept = written_plan("wait 100, pickup C1 110, drive q-y 130, dropoff C1 135")
    instance = shuttle([{"crane_s": 50}], agvs=1, capacity=1)
    assert proved(instance, keep=kept, until=60, shortcuts=False) == pytest.approx(60 + 35)


@both_ways
@pytest.mark.parametrize("second", [("C3", "C4"), ("C4", "C3")])
def test_among_optima_it_moves_no_job(second, shortcuts):
    kept = written_plan(imports("C1", second[0]), imports("C2", second[1]))
    instance = with_station(FOUR, "Q", closed=[(50, 70)])
    plan = exact(instance, keep=kept, until=40, shortcuts=shortcuts, tie_break_s=30)
    assert (plan.status, plan.makespan_s) == ("optimal", pytest.approx(70 + 35))
    assert [plan.vehicle_of(job) for job in second] == ["AGV1", "AGV2"]


def test_it_gives_up_nothing_to_stay_near():
    # The kept plan is still valid. But if AGV1 takes C2, that saves the 0.0004 kW·s of AGV2's wait.
    instance = shuttle([{}, {"pickup": "Y", "dropoff": "Q", "release_s": 35}], agvs=2, starts=["q", "y"])
    instance = least_energy(with_rules(instance, balance="none"), idle_kw=0.0004 / 35)
    kept = written_plan(imports("C1"), "wait 35, pickup C2 40, drive y-q 60, dropoff C2 70")
    plan = exact(instance, keep=kept, until=5)
    assert (plan.status, plan.vehicle_of("C2"), plan.energy_kwh) == ("optimal", "AGV1", kwh(80))
    with pytest.raises(qf.InputError, match="takes no --change-price"):
        exact(instance, keep=kept, until=5, change_price=1)


class Together(qf.Constraint):
    def add_to(self, model, instance):
        serves = model.assignment.serves
        model.together = pyo.Constraint(model.vehicles, rule=lambda _, k: serves["C3", k] == serves["C4", k])


@both_ways
def test_a_users_rule_holds_beside_the_past(shortcuts):
    instance, kept = with_rules(FOUR, balance="none"), {"keep": IN_PAIRS, "shortcuts": shortcuts}
    assert proved(instance, Together(), until=20, **kept) == pytest.approx(35 + 2 * 55)
    # By then both have set off for a job.
    assert (
        exact(instance, Together(), until=40, **kept).notes[-1] == "No plan keeps to the constraint Together."
    )


def test_a_model_with_no_plan_names_the_past():
    # They set off together and may not wait, but Y now takes one at a time.
    instance = with_station(with_rules(FOUR, waiting=False), "Y", capacity=1)
    plan = exact(instance, keep=IN_PAIRS, until=5)
    assert (plan.status, plan.proof) == ("infeasible", "full model")
    assert plan.notes == ("No plan keeps to what was begun before 5 s, the limit of station Y.",)
