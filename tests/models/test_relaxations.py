"""The relaxations are exact but for clashes, and their solutions split into routes of the same energy."""

import random
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.models.build import assemble_untimed
from quayflow.models.relaxations.layered import add_first_layer_lanes, build_layered, split_layers
from quayflow.models.relaxations.min_conflicts import resolve_conflicts
from quayflow.models.relaxations.moves import quickest_routes
from quayflow.models.relaxations.station_graph import StationGraph
from quayflow.models.relaxations.tours import build_tours, cut_subtours, split_tours
from quayflow.plans.routes import timed_plan
from quayflow.plans.run import Run
from tests.models.brute_force import best_checked_value, least_energy_kwh
from tests.models.solving import exact, kwh, optimum_of
from tests.rule_cases import (
    THREE_ABREAST,
    random_field_mix,
    small,
    with_fleet,
    with_random_fields,
    with_rules,
)
from tests.support import random_instance


def unlimited(seed, balance):
    """An instance with no lane limits, with starts for odd seeds, and its optimum."""
    if seed % 2 == 0:
        instance = random_instance(seed, 6, 2, balance, nodes=9, stations=8, limited=0)
        return instance, least_energy_kwh(instance)
    instance = with_fleet(random_instance(seed, 4, 2, balance, chords=1, limited=0), starts=["n0", "n3"])
    return instance, best_checked_value(instance)


def driven(instance, sequences):
    return timed_plan(instance, quickest_routes(instance, sequences))


@pytest.mark.parametrize("seed", range(6))
def test_the_layered_relaxation_is_exact_without_lane_limits(seed):
    instance, optimum = unlimited(seed, "even")
    stations = StationGraph(instance)
    model = build_layered(stations)
    assert stations.energy_kwh(optimum_of(model)) == pytest.approx(optimum)
    plan = driven(instance, split_layers(model, stations))
    assert (qf.check(instance, plan), plan.energy_kwh) == ([], pytest.approx(optimum))
    assert optimum_of(assemble_untimed(instance)) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(6))
def test_the_tour_relaxation_is_exact_without_lane_limits_and_balance(seed):
    instance, optimum = unlimited(seed, "none")
    stations = StationGraph(instance)
    model = build_tours(stations)
    empty_s = optimum_of(model)
    while cut_subtours(model, stations):
        empty_s = optimum_of(model)
    assert stations.energy_kwh(empty_s) == pytest.approx(optimum)
    plan = driven(instance, split_tours(model, stations))
    assert (qf.check(instance, plan), plan.energy_kwh) == ([], pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(16))
def test_the_relaxations_hold_under_every_field(seed):
    instance = with_rules(random_field_mix(seed, rules=["starts", "stations", "headway"]), objective="energy")
    stations = StationGraph(instance)
    model = build_layered(stations)
    if not instance.first_pickup_is_timed and not instance.fleet.modes:
        add_first_layer_lanes(model, stations)
    bounds_s = stations.transport_s, optimum_of(build_tours(stations)), optimum_of(model)
    assert stations.energy_kwh(max(bounds_s)) <= best_checked_value(instance) + 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_the_layered_relaxation_is_exact_with_speeds_modes_and_extra_energy(seed):
    plain = random_instance(seed, 3, 2, nodes=4, chords=3, limited=0)
    fields = ["modes" if seed % 2 else "loaded_speed", "only", "extra"]
    instance = with_random_fields(plain, random.Random(seed), fields)
    stations = StationGraph(instance)
    assert stations.energy_kwh(optimum_of(build_layered(stations))) == pytest.approx(
        best_checked_value(instance)
    )


def test_a_subtour_is_cut():
    # Each pair is a loop with no empty drive. One AGV must also get from QC1 to QC2, which takes 6 s.
    stations = StationGraph(small(1, "QC1 Y1", "Y1 QC1", "QC2 Y2", "Y2 QC2"))
    model = build_tours(stations)
    assert optimum_of(model) == 0
    while cut_subtours(model, stations):
        empty_s = optimum_of(model)
    assert empty_s == pytest.approx(6)


def test_the_first_layer_pays_for_a_detour_that_cannot_be_avoided():
    stations = StationGraph(THREE_ABREAST)
    model = build_layered(stations)
    add_first_layer_lanes(model, stations)
    assert stations.energy_kwh(optimum_of(model)) == kwh(2 * (26 + 26 + 38))


def test_min_conflicts_removes_a_clash_at_no_cost():
    # All three AGVs begin on lane 3→12. Any of them can as well begin with its second job.
    instance = small(3, *["QC1 Y1", "Y1 QC1"] * 3)
    tangled = [[0, 1], [2, 3], [4, 5]]
    assert [violation.rule for violation in qf.check(instance, driven(instance, tangled))] == ["lane"]
    plan = driven(
        instance, resolve_conflicts(StationGraph(instance), tangled, Run(), random.Random(0), 20_000)
    )
    assert (qf.check(instance, plan), plan.energy_kwh) == ([], kwh(2 * 6 * 26))


def test_with_no_limited_lane_the_last_resort_has_no_paths_or_times(monkeypatch):
    monkeypatch.setattr("quayflow.models.exact.shortcuts.MOST_RELAXATION_VARIABLES", 0)
    instance = small(2, "QC1 Y1", "Y1 QC1", "QC1 Y1", "QC3 Y3")
    lanes = [replace(lane, capacity=None) for lane in instance.layout.lanes]
    instance = replace(instance, layout=replace(instance.layout, lanes=lanes))
    plan = exact(instance)
    assert (plan.proof, plan.energy_kwh) == ("sequencing model", pytest.approx(least_energy_kwh(instance)))
