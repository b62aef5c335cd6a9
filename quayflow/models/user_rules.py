"""Adding users' constraints to the model, so that none can undo another or the model itself."""

import logging
import math
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.plans.constraint import Constraint, defines
from quayflow.plans.plan import Plan


def is_in_model(rule: Constraint) -> bool:
    return defines(rule, "add_to") or defines(rule, "cost_in")


def add_rules(model: pyo.ConcreteModel, instance: Instance, rules: Sequence[Constraint]) -> None:
    """Add each rule's rows. Its term of the objective is `model.extra_cost[its number]`."""
    model.extra_cost = pyo.Expression(range(len(rules)), initialize=0.0)
    objective = model.objective.expr = model.objective.expr + sum(model.extra_cost.values())
    ours = set(model.component_map())
    for number, rule in enumerate(rules):
        earlier = dict(model.component_map())
        with quiet_pyomo(), _blaming(rule):
            rule.add_to(model, instance)
            model.extra_cost[number] = rule.cost_in(model, instance)
        for name, component in earlier.items():
            if model.component(name) is component:
                continue
            if name in ours:
                raise InputError(f"the constraint {rule.name} replaces model.{name}; choose another name")
            # Two objects of one class use the same names, and Pyomo drops the first one's rows.
            model.add_component(unique_component_name(model, name), component)
        active = list(model.component_data_objects(pyo.Objective, active=True))
        if len(active) != 1 or active[0].expr is not objective or not active[0].is_minimizing():
            raise InputError(
                f"the constraint {rule.name} changes the objective; return a term from cost_in()"
            )


def require_model_sides(rules: Sequence[Constraint]) -> None:
    """A model that is handed over must not leave a rule out in silence."""
    for rule in rules:
        for for_plan, for_model in ("violation", "add_to"), ("cost", "cost_in"):
            if defines(rule, for_plan) and not defines(rule, for_model):
                raise InputError(f"the model needs {rule.name}.{for_model}(), to say what {for_plan}() says")


def require_both_costs(rules: Sequence[Constraint]) -> None:
    """The model minimises `cost_in` and the plan reports `cost`, so a proof needs both."""
    for rule in rules:
        if defines(rule, "cost") != defines(rule, "cost_in"):
            missing = "cost_in" if defines(rule, "cost") else "cost"
            raise InputError(
                f"exact needs {rule.name}.{missing}() too: a cost is said for the model and for a plan"
            )


def require_costs_agree(
    model: pyo.ConcreteModel, instance: Instance, rules: Sequence[Constraint], plan: Plan
) -> None:
    """The model holds its best values for this plan."""
    for number, rule in enumerate(rules):
        in_model, in_plan = pyo.value(model.extra_cost[number]), rule.cost(plan, instance)
        if not math.isclose(in_model, in_plan, rel_tol=1e-5, abs_tol=1e-5):
            raise InputError(
                f"the two sides of the constraint {rule.name} disagree: for one plan, cost_in() gives "
                f"{in_model:z.9g} and cost() gives {in_plan:.9g}"
            )


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Pyomo logs to stdout what we then say better."""
    log = logging.getLogger("pyomo")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


@contextmanager
def _blaming(rule: Constraint) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        methods = [frame for frame in frames if frame.name in ("add_to", "cost_in")]
        place = f" ({methods[0].filename}, line {methods[0].lineno})" if methods else ""
        raise InputError(f"the constraint {rule.name}{place}: {type(error).__name__}: {error}") from error
