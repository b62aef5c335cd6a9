"""Short ways to solve in the tests of the model."""

import math

import pytest

import quayflow as qf
from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.backends.mip import Request
from quayflow.plans.run import Run

both_ways = pytest.mark.parametrize("shortcuts", [True, False], ids=["shortcuts", "plain"])


def exact(instance, *constraints, **options):
    return qf.solve(instance, "exact", threads=1, constraints=constraints, **options)


def proved(instance, *constraints, **options):
    """The optimum that `exact` proves, which is infinite if it proves that there is no plan."""
    plan = exact(instance, *constraints, tie_break_s=0, **options)
    assert plan.status in ("optimal", "infeasible"), plan.notes
    return plan.value if plan.status == "optimal" else math.inf


def optimum_of(model):
    answer = solve_with_highs(model, Run(), Request(scale=3600))
    assert answer.is_optimal or answer.is_infeasible
    return math.inf if answer.is_infeasible else answer.value


def kwh(kilowatt_seconds):
    return pytest.approx(kilowatt_seconds / 3600)
