"""Calling a rule's `add_to` and `cost_in`, on the real model or on its stand-in."""

import logging
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.numvalue import as_numeric

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.plans.constraint import Constraint

# A rule that prices lateness by itself may well have a variable of this name.
_MAY_BE_REPLACED = {"lateness_s"}


def add_rule(model: pyo.ConcreteModel, instance: Instance, rule: Constraint, ours: Mapping[str, Any]) -> Any:
    """Add the rule's rows and return its term of the objective. It may replace nothing in `ours`."""
    objective = model.objective.expr
    with quiet_pyomo(), _blaming(rule):
        rule.add_to(model, instance)
        cost = as_numeric(rule.cost_in(model, instance))
    for name, component in ours.items():
        if model.component(name) is not component and name not in _MAY_BE_REPLACED:
            raise InputError(f"the constraint {rule.name} replaces model.{name}; choose another name")
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1 or active[0].expr is not objective or not active[0].is_minimizing():
        raise InputError(f"the constraint {rule.name} changes the objective; return a term from cost_in()")
    return cost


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
