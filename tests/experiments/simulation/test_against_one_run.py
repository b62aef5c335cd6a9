"""Under random mixes of every rule, the simulation agrees with a plain run, event by event."""

import numpy as np
import pytest

import quayflow as qf
from quayflow.experiments.simulation.delays import Delays
from quayflow.experiments.simulation.events import Moment
from quayflow.experiments.simulation.journeys import Journeys
from quayflow.plans.replay import Replay
from tests.experiments.simulation.one_run import Run
from tests.experiments.simulation.solid_plans import wandering
from tests.rule_cases import FIELDS, RULES, random_field_mix, with_fleet, with_rules

NOISE, RUNS = 0.6, 3


def planned(seed):
    """A small, crowded instance that has a plan, and that plan."""
    rules = [rule for rule in RULES if rule != "due"] + ["stations", "headway", "zones"]
    fields = [field for field in FIELDS if field not in ("finish_by", "until")]
    instance = random_field_mix(seed, 9, 4, rules, fields, nodes=5, chords=4)
    if seed % 4:
        instance = with_fleet(with_rules(instance, waiting=True), idle_kw=0.2)
    plan = qf.solve(instance, iterations=20, threads=1)
    return (instance, plan) if plan.vehicles else planned(seed + 1001)


def compare(instance, plan, seed):
    found = qf.simulate(instance, plan, NOISE, RUNS, seed)
    factors = np.random.default_rng(seed).uniform(1 - NOISE, 1 + NOISE, (RUNS, len(instance.jobs), 2, 2))
    runs = [Run(instance, plan, each).play() for each in factors]
    assert all(runs), "no wait at a node keeps the order"
    ends_s = {job.id: np.array([run.end_s(job.id) for run in runs]) for job in instance.jobs}
    lateness_s = sum(
        np.maximum(0, ends_s[j.id] - j.target_s) for j in instance.jobs if j.target_s is not None
    )
    as_planned, replay = Run(instance, plan, np.ones_like(factors[0])).play(), Replay(instance, plan)
    energy_kwh = [
        replay.energy_kwh + instance.fleet.idle_kw * (run.waited_s - as_planned.waited_s) / 3600
        for run in runs
    ]
    close = np.testing.assert_allclose
    close(found.samples["makespan_s"], [run.makespan_s for run in runs])
    close(found.samples["energy_kwh"], energy_kwh)
    close(found.samples["lateness_s"], lateness_s)
    for move in found.moves:
        close(move.planned_end_s + move.mean_delay_s, ends_s[move.id].mean())
        close(move.planned_end_s + move.worst_delay_s, ends_s[move.id].max())
    calm = qf.simulate(instance, plan, 0, 2)
    for name in "makespan_s", "energy_kwh", "lateness_s":
        assert getattr(calm, name) == pytest.approx([getattr(replay, name)] * 3)
    assert not any(calm.missed.values())
    assert {move.worst_delay_s for move in calm.moves} == {0}


@pytest.mark.parametrize("seed", [23, 161, 233, *range(3, 15)])
def test_under_a_mix_of_rules(seed):
    compare(*planned(seed), seed)


@pytest.mark.parametrize(("buffers", "clearance_s"), [(1, 1), (1, 3), (1, 0), (2, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_with_solid_agvs(seed, buffers, clearance_s):
    compare(*wandering(seed, until_s=25, buffers=buffers, clearance_s=clearance_s), seed)


@pytest.mark.parametrize(
    ("seed", "agvs", "until_s", "buffers", "clearance_s"),
    [(44, 4, 25, 2, 1), (112, 4, 25, 3, 0), (20, 7, 20, 3, 4), (64, 7, 20, 3, 4)],
    ids=["one leaves just then", "two come at once", "one is back as it clears", "one is back after others"],
)
def test_at_a_buffer(seed, agvs, until_s, buffers, clearance_s):
    compare(*wandering(seed, 3, agvs, until_s, buffers, clearance_s), seed)


@pytest.mark.parametrize("seed", range(6))
def test_no_run_overfills_a_buffer_or_anything_else(seed):
    instance, plan = wandering(seed, agvs=8, buffers=3, clearance_s=seed % 3)
    journeys = Journeys(instance, plan)
    delays = Delays(journeys.events, journeys.durations.draw_overruns(np.random.default_rng(seed), 1, 50))
    for index, visits in journeys.visits.items():
        begins_s = np.array([delays.time_of(Moment(each.begin)) for each in visits])
        ends_s = np.array([delays.time_of(each.end) if each.end else np.full(50, np.inf) for each in visits])
        vehicles = np.array([each.vehicle for each in visits])
        for now_s in begins_s + 1e-5:
            is_inside = (begins_s < now_s) & (now_s < ends_s)
            inside = sum(is_inside[vehicles == vehicle].any(axis=0) for vehicle in set(vehicles))
            assert inside.max() <= journeys.resources.all[index].capacity
