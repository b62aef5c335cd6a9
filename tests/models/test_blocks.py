"""The complete model, as a researcher gets it."""

from itertools import pairwise

import pyomo.environ as pyo
import pytest

import quayflow as qf
from quayflow.models import build_model
from quayflow.models.blocks import density
from quayflow.models.build import assemble
from quayflow.models.domains import Cutoff, Domains
from quayflow.models.exact.symmetry import break_symmetry, in_canonical_order
from quayflow.models.solution import start_from
from quayflow.plans.routes import routes_of
from tests.models.brute_force import simple_paths
from tests.models.solving import kwh, optimum_of, proved
from tests.rule_cases import CHAIN, RULE_CASES, THERE_AND_BACK, small
from tests.support import OPTIMA, case, random_instance


@pytest.mark.parametrize(
    "name", ["three-abreast", "weak-bound", "balance-even", "balance-none", "no-way-round"]
)
def test_the_complete_model_gives_the_known_optima(name):
    optimum = float(OPTIMA[name]["optimum_kwh"].replace("infeasible", "inf"))
    assert optimum_of(build_model(case(name))) == pytest.approx(optimum)


def test_the_stable_names_describe_the_plan():
    model = build_model(CHAIN)
    optimum_of(model)
    assert (list(model.jobs), list(model.vehicles)) == (["C1", "C2"], ["AGV1"])
    assert model.assignment.serves["C2", "AGV1"].value == model.sequencing.follows["C1", "C2"].value == 1
    # 26 s to Y1, where 5 s drop C1 off and 5 s pick C2 up; 32 s to QC2, by lane 1→2 from 23 s on; 10 s there.
    assert [model.timing.pickup_s[job].value for job in model.jobs] == pytest.approx([0, 31])
    assert [model.timing.dropoff_s[job].value for job in model.jobs] == pytest.approx([26, 68])
    assert pyo.value(model.timing.enter_s["C2", "loaded", "1", "2"]) == pytest.approx(36 + 23)
    assert pyo.value(model.makespan_s) == pytest.approx(78)
    assert pyo.value(model.energy_kwh) == pyo.value(model.vehicle_energy_kwh["AGV1"]) == kwh(116)


@pytest.mark.parametrize(
    ("block", "instance"),
    [
        ("sequencing", RULE_CASES["starts"].ruled),
        ("flow", RULE_CASES["starts"].ruled),
        ("timing", case("three-abreast")),
        ("density", case("three-abreast")),
    ],
)
def test_without_a_block_the_optimum_is_too_low(block, instance):
    model = build_model(instance)
    optimum = optimum_of(model)
    model.component(block).deactivate()
    assert optimum_of(model) < optimum - 1e-3


def test_without_the_assignment_block_a_job_is_served_twice():
    model = build_model(small(2, "QC1 QC1"))
    model.twice = pyo.Constraint(expr=sum(model.assignment.serves.values()) == 2)
    assert optimum_of(model) == float("inf")
    model.assignment.deactivate()
    assert optimum_of(model) == 0


def test_a_row_added_later_may_name_any_vehicle():
    model = build_model(THERE_AND_BACK)
    model.assignment.serves["C1", "AGV2"].fix(1)
    assert optimum_of(model) == kwh(204)
    assert model.assignment.serves["C2", "AGV2"].value == model.assignment.serves["C3", "AGV1"].value == 1


def test_a_loop_beside_the_path_cannot_stand_in_for_a_wait():
    # QC3 → Y3 has one path, of 26 s. The loop 3-12-3 does not touch it.
    model = build_model(small(1, "QC3 Y3"))
    model.late = pyo.Constraint(expr=model.timing.dropoff_s["C1"] >= 27)
    assert optimum_of(model) == float("inf")


@pytest.mark.parametrize("most_groups", [0, density.MOST_GROUPS], ids=["chains", "groups"])
@pytest.mark.parametrize(("agvs", "seconds"), [(2, 52), (3, 90), (5, 2 * 26 + 2 * 38 + 50)])
def test_both_forms_of_the_density_rows_agree(monkeypatch, most_groups, agvs, seconds):
    monkeypatch.setattr(density, "MOST_GROUPS", most_groups)
    assert optimum_of(build_model(small(agvs, *["QC1 Y1"] * agvs))) == kwh(2 * seconds)


def test_rows_are_added_job_by_job_in_larger_instances(monkeypatch):
    monkeypatch.setattr("quayflow.models.exact.row_generation.FEW_JOBS", 0)
    assert proved(small(5, *["QC1 Y1"] * 5), shortcuts=False) == kwh(2 * (2 * 26 + 2 * 38 + 50))


@pytest.mark.parametrize(("length_m", "seconds"), [(50, 10 + 20), (49.9, 10 + 40)])
def test_one_agv_may_enter_just_as_another_leaves(length_m, seconds):
    lanes = [qf.Lane("b", "c", 50, 1), qf.Lane("a", "b", length_m), qf.Lane("a", "c", 200)]
    layout = qf.Layout([qf.Node(name) for name in "abc"], lanes, [qf.Station(name, name) for name in "abc"])
    instance = qf.Instance(layout, qf.Fleet(2), [qf.Job("1", "b", "c"), qf.Job("2", "a", "c")])
    assert optimum_of(build_model(instance)) == kwh(2 * seconds)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("spare_s", [0, 15, float("inf")])
def test_the_scope_has_room_for_every_path_that_could_pay(seed, spare_s):
    instance = random_instance(seed, chords=9)
    domains, paths = Domains(instance, Cutoff(spare_kws=2 * spare_s)), simple_paths(instance)
    for job in instance.jobs:
        room = domains.legs[job.id, "loaded"]
        options = paths(instance.station(job.pickup).node, instance.station(job.dropoff).node)
        for seconds, path in options:
            if seconds <= options[0][0] + spare_s:
                assert seconds <= room.longest_s + 1e-9
                assert set(pairwise(path)) <= room.lane_s.keys()


def test_a_model_that_would_not_fit_in_memory_is_refused():
    with pytest.raises(qf.InputError, match="too large to build"):
        build_model(qf.generate(2000, 20))


@pytest.mark.parametrize("seed", range(4))
def test_a_heuristic_plan_is_a_solution_of_the_model_in_canonical_order(seed):
    # HiGHS drops a start that is not feasible without a word.
    instance = qf.generate(12, 3, seed=seed, layout="ring-2")
    plan = qf.solve(instance, "flow", iterations=1, threads=1)
    model = assemble(Domains(instance))
    break_symmetry(model, instance)
    routes = in_canonical_order(instance, routes_of(instance, plan))
    for variable, value in start_from(model, instance, routes):
        assert variable.lb <= value <= variable.ub
        variable.fix(value)
    assert optimum_of(model) == pytest.approx(plan.energy_kwh)
