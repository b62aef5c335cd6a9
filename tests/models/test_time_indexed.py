"""The time-indexed formulation is exact on a grid, and a relaxation whatever it leaves out."""

import math
import random
from dataclasses import fields, is_dataclass, replace

import pyomo.environ as pyo
import pytest

import quayflow as qf
from quayflow.models import build_time_indexed
from tests.models.brute_force import best_checked_value, least_energy_kwh
from tests.models.solving import kwh, optimum_of
from tests.rule_cases import (
    FIELDS,
    RULES,
    THREE_ABREAST,
    small,
    with_fleet,
    with_job,
    with_layout,
    with_random_fields,
    with_random_rules,
    with_rules,
)
from tests.support import random_instance

LEFT_OUT = ("sequence", "vehicles", "until", "swap", "plug")
COVERED = [name for name in RULES + FIELDS if name not in LEFT_OUT]


def crowded(seed, names=(), job_count=3, agvs=2):
    """Few places, chords that hold one AGV, and these rules and fields."""
    rng = random.Random(seed)
    instance = random_instance(seed, job_count, agvs, nodes=4, chords=4, stations=3, limited=1)
    lanes = [replace(lane, capacity=lane.capacity and 1) for lane in instance.layout.lanes]
    return with_random_fields(with_random_rules(with_layout(instance, lanes=lanes), rng, names), rng, names)


def mix(seed, names):
    """Each of the names in its turn, and three others."""
    return [names[seed % len(names)], *random.Random(seed).sample(names, 3)]


def on_grid(value, name=""):
    """The same, with lengths and speeds for which every time is a multiple of 10 s."""
    if is_dataclass(value):
        return replace(
            value, **{each.name: on_grid(getattr(value, each.name), each.name) for each in fields(value)}
        )
    if isinstance(value, tuple):
        return tuple(on_grid(each, name) for each in value)
    if not isinstance(value, float) or name == "lateness_s" or name == "makespan_s":
        return value
    if name.endswith("_mps"):
        return 5.0 if value >= 4.5 and value < 6 else 2.5
    unit = 50 if name.endswith("_m") else 10 if name.endswith("_s") or name == "closed" else None
    return (
        unit * math.ceil(value / unit)
        if unit and name != "closed"
        else 10 * round(value / 5)
        if unit
        else value
    )


@pytest.mark.parametrize("seed", range(len(COVERED)))
def test_on_a_grid_it_is_exact_under_every_rule_that_it_covers(seed):
    instance = on_grid(crowded(seed, mix(seed, COVERED)))
    formulation, optimum = build_time_indexed(instance), best_checked_value(instance)
    assert (formulation.left_out, formulation.others_bound) == ((), math.inf)
    assert optimum_of(formulation.model) == pytest.approx(optimum)
    if optimum < math.inf:
        plan = formulation.plan()
        assert (qf.check(instance, plan), plan.value) == ([], pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(len(RULES + FIELDS)))
def test_with_any_step_horizon_and_paths_it_is_a_relaxation(seed):
    rng, names = random.Random(seed), mix(seed, RULES + FIELDS)
    instance = crowded(seed, names, job_count=2 if {"swap", "plug", "modes"} & set(names) else 3)
    formulation = build_time_indexed(
        instance, step_s=rng.uniform(4, 12), horizon_s=rng.uniform(40, 150), paths=rng.choice([0, 1, 1, 9])
    )
    assert "times off the grid" in formulation.left_out
    assert optimum_of(formulation.model) <= best_checked_value(instance) * (1 + 1e-7)


def test_off_the_grid_a_fine_step_sees_the_clashes_that_matter():
    instances = [crowded(seed, job_count=5, agvs=3) for seed in range(8)]
    binding = [each for each in instances if least_energy_kwh(each) > 1.001 * least_energy_kwh(each, False)]
    assert binding
    for instance in binding:
        bound = optimum_of(build_time_indexed(instance, step_s=0.05).model)
        assert bound == pytest.approx(least_energy_kwh(instance))


@pytest.mark.parametrize(("paths", "third_s"), [(0, 26), (1, 38), (3, 38)])
def test_a_free_column_costs_as_much_as_the_quickest_path_not_listed(paths, third_s):
    formulation = build_time_indexed(THREE_ABREAST, paths=paths)
    assert optimum_of(formulation.model) == kwh(2 * (26 + 26 + third_s))
    assert formulation.left_out[:1] == (("paths not listed",) if paths < 3 else ())


def test_a_free_column_does_not_free_the_rest_of_the_route():
    # Only a drive that is longer than the quickest, 26 s, and than the next, 38 s, meets the release:
    # 26 s loaded, 5 s to drop off, and 26 s back leave 43 s more, at 0.7 kW, before 100 s.
    instance = with_job(small(1, "QC1 Y1", "QC1 Y1"), "C2", release_s=100)
    assert optimum_of(build_time_indexed(instance, paths=0).model) == kwh(2 * 52 + 0.7 * (26 + 43))


def test_it_names_the_fields_that_it_leaves_out():
    instance = with_fleet(with_job(THREE_ABREAST, "C1", sequence=1), until_s=[5, None, None])
    assert build_time_indexed(instance).left_out == ("jobs[].sequence", "fleet.until_s")
    assert build_time_indexed(THREE_ABREAST, horizon_s=20).left_out == ("times after the horizon",)


def test_a_row_of_ones_own_can_be_written_from_the_columns():
    formulation = build_time_indexed(THREE_ABREAST)
    model = formulation.model
    on_lane = [c for c, each in enumerate(formulation.columns) if ("lane 3→12", 3, 23) in each.holds]
    model.one_only = pyo.Constraint(expr=sum(model.count[c] for c in on_lane) <= 1)
    assert formulation.columns[on_lane[0]][:6] == (0, 0, 31, ("C1", "C2", "C3"), True, ("2", "3", "12", "13"))
    assert optimum_of(model) == kwh(2 * (26 + 38 + 38))


@pytest.mark.parametrize("most_columns", [3, 60])
def test_generated_columns_come_with_a_bound_for_the_rest(most_columns):
    instance = small(3, "QC1 Y1", "QC1 Y1", "QC1 Y1", "QC1 Y2", "QC2 Y1", "Y1 QC3")
    formulation, optimum = build_time_indexed(instance, most_columns=most_columns), least_energy_kwh(instance)
    found = optimum_of(formulation.model)
    assert len(formulation.columns) <= most_columns and formulation.others_bound < math.inf
    assert 0.99 * optimum <= min(found, formulation.others_bound) <= optimum + 1e-9 <= found + 2e-9
    assert most_columns < 60 or found == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("instance", "options", "cause"),
    [
        (THREE_ABREAST, {"step_s": 0}, "step_s"),
        (THREE_ABREAST, {"paths": -1}, "paths at least 0"),
        (THREE_ABREAST, {"step_s": 1e-7}, "too large"),
        (with_rules(THREE_ABREAST, objective="makespan"), {"most_columns": 1}, "for a makespan"),
        (small(1), {}, "at least one job"),
    ],
)
def test_what_cannot_be_built_is_refused_with_the_cause(instance, options, cause):
    with pytest.raises(qf.InputError, match=cause):
        build_time_indexed(instance, **options)


def test_there_is_no_plan_before_a_whole_solution():
    formulation = build_time_indexed(THREE_ABREAST)
    with pytest.raises(qf.InputError, match="solve it first"):
        formulation.plan()
    formulation.model.count.set_values(dict.fromkeys(formulation.model.columns, 0.5), skip_validation=True)
    with pytest.raises(qf.InputError, match="fractional"):
        formulation.plan()
