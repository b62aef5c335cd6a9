"""Adding users' constraints to the model, so that none can undo another or the model itself."""

import math
from collections.abc import Sequence

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.plans.constraint import Constraint, defines
from quayflow.plans.plan import Plan
from quayflow.plans.user_rules.adding import add_rule
from quayflow.plans.user_rules.judging import UserRules
from quayflow.rounding import number


def add_rules(model: pyo.ConcreteModel, instance: Instance, rules: Sequence[Constraint]) -> None:
    """Add each rule's rows. Its term of the objective is `model.extra_cost[its number]`."""
    model.extra_cost = pyo.Expression(range(len(rules)), initialize=0.0)
    model.objective.expr = model.objective.expr + sum(model.extra_cost.values())
    ours = dict(model.component_map())
    for index, rule in enumerate(rules):
        earlier = dict(model.component_map())
        model.extra_cost[index] = add_rule(model, instance, rule, ours)
        for name, component in earlier.items():
            # Two objects of one class use the same names, and Pyomo drops the first one's rows.
            if model.component(name) is not component:
                model.add_component(unique_component_name(model, name), component)


def require_model_sides(rules: Sequence[Constraint]) -> None:
    """A model that is handed over must not leave a rule out in silence."""
    for rule in rules:
        for for_plan, for_model in ("violation", "add_to"), ("cost", "cost_in"):
            if defines(rule, for_plan) and not defines(rule, for_model):
                raise InputError(f"the model needs {rule.name}.{for_model}(), to say what {for_plan}() says")


def require_costs_for_a_proof(rules: UserRules) -> None:
    """The model minimises `cost_in`, and a plan must get the same cost from that or from `cost`."""
    for rule in rules:
        if defines(rule, "cost") and not defines(rule, "cost_in"):
            raise InputError(
                f"exact needs {rule.name}.cost_in(), to put the cost into the model; flow does not"
            )
    for rule, reason in rules.unread:
        if defines(rule, "cost_in") and not defines(rule, "cost"):
            raise InputError(f"exact needs {rule.name}.cost() to give a plan its cost, since {reason}")


def require_costs_agree(
    model: pyo.ConcreteModel, instance: Instance, rules: Sequence[Constraint], plan: Plan
) -> None:
    """The model holds its best values for this plan."""
    for rule, cost in zip(rules, model.extra_cost.values(), strict=True):
        in_model, in_plan = pyo.value(cost), rule.cost(plan, instance)
        if defines(rule, "cost") and not math.isclose(in_model, in_plan, rel_tol=1e-5, abs_tol=1e-5):
            raise InputError(
                f"the two sides of the constraint {rule.name} disagree: for one plan, cost_in() gives "
                f"{number(in_model, in_plan)} and cost() gives {number(in_plan, in_model)}"
            )
