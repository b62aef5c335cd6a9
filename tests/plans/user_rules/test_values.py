"""A plan gives each documented name the value that it has in the real model."""

import random

import pyomo.environ as pyo
import pytest

import quayflow as qf
from quayflow.models.build import assemble
from quayflow.models.domains import Domains
from quayflow.models.solution import routes_in
from quayflow.plans.routes import timed_plan
from tests.models.solving import optimum_of
from tests.rule_cases import random_field_mix

NAMES = (
    *("assignment.serves", "sequencing.follows", "sequencing.opens", "flow.uses", "flow.drive_s"),
    *("timing.pickup_s", "timing.dropoff_s", "timing.pickup_end_s", "timing.dropoff_end_s"),
    *("timing.wait_before_s", "timing.wait_after_s", "timing.enter_s"),
    *("job_energy_kwh", "vehicle_energy_kwh", "energy_kwh", "makespan_s", "lateness_s"),
)


def documented(model):
    for name in NAMES:
        family = model.find_component(name)
        for index in family.index_set():
            yield (name, index), family[index] * (3600 if name.endswith("kwh") else 1)


class Equals(qf.Constraint):
    def __init__(self, values):
        self.values = values

    def add_to(self, model, instance):
        for key, expression in documented(model):
            value = self.values[key]
            model.add_component(str(key), pyo.Constraint(expr=(value - 1e-3, expression, value + 1e-3)))


@pytest.mark.parametrize("seed", range(16))
def test_every_name_has_the_models_value(seed):
    instance, rng = random_field_mix(seed, rules=("starts", "waiting", "release")), random.Random(seed)
    model = assemble(domains := Domains(instance), for_users=True)
    # Any solution will do, and the odder the better: with detours, waits and needless charges.
    odd = [each for (name, _), each in documented(model) if "wait" in name or name == "flow.uses"]
    odd += list(model.battery.charges.values()) if instance.chargers else []
    model.objective.expr = sum(rng.uniform(-1, 1) * each for each in odd)
    assert optimum_of(model) < float("inf")
    for each in model.component_data_objects(pyo.Var):
        each.set_value(each.value or 0, skip_validation=True)  # No row has a barred lane.
    values = {key: pyo.value(each) for key, each in documented(model)}
    plan = timed_plan(instance, routes_in(model, domains))
    assert [
        str(each) for each in qf.check(instance, plan, [Equals(values)]) if each.rule == "constraint"
    ] == []
