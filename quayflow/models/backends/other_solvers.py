"""Runs a Pyomo model on any other installed solver."""

import math
import subprocess
from functools import partial
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.opt import TerminationCondition

from quayflow.errors import InputError, suggestion
from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.backends.mip import RELATIVE_GAP, Answer, MipSolver, Request
from quayflow.models.user_rules import quiet_pyomo
from quayflow.plans.run import Run


class _Dialect(NamedTuple):
    """A solver's names for its time limit and relative gap, and any other options that it needs."""

    time_limit: str
    gap: str
    others: tuple[tuple[str, Any], ...] = ()


_DIALECTS = {
    "cbc": _Dialect("sec", "ratioGap", (("timeMode", "elapsed"), ("increment", 1e-9))),
    "cplex": _Dialect("timelimit", "mip_tolerances_mipgap"),
    "glpk": _Dialect("tmlim", "mipgap"),
    "gurobi": _Dialect("TimeLimit", "MIPGap"),
    "scip": _Dialect("limits/time", "limits/gap"),
}
# A bound that is read from a solver's log may have only six digits.
_LOG_PRECISION = 1e-5


def mip_solver_named(name: str | None) -> MipSolver:
    if name is None or name.lower() == "highs":
        return solve_with_highs
    name = name.lower()
    if name not in pyo.SolverFactory:
        raise InputError(f"unknown MIP solver {name!r}{suggestion(name, ['highs', *_DIALECTS])}")
    with quiet_pyomo():
        if not pyo.SolverFactory(name).available(exception_flag=False):
            raise InputError(f"the MIP solver {name!r} is not installed, or Pyomo cannot find it")
    return partial(_solve, name)


def _solve(name: str, model: Any, run: Run, request: Request) -> Answer:
    if run.should_stop:
        return Answer()
    solver, limit_s = pyo.SolverFactory(name), max(1, math.floor(min(run.remaining_s, 1e9)))
    dialect = next((each for family, each in _DIALECTS.items() if family in name), None)
    if dialect:
        options = {dialect.time_limit: limit_s, dialect.gap: RELATIVE_GAP, **dict(dialect.others)}
        settings: dict[str, Any] = {"options": options}
    else:
        settings = {"timelimit": limit_s}
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    unscaled = objective.expr
    objective.expr = request.scale * unscaled
    try:
        with quiet_pyomo():
            results = solver.solve(model, load_solutions=False, **settings)
            return _answer(model, results, unscaled, request.scale, gap_is_set=dialect is not None)
    except (ApplicationError, subprocess.TimeoutExpired, RuntimeError, ValueError) as error:
        if run.should_stop:
            return Answer()
        raise InputError(f"the MIP solver {name!r} failed: {error}") from None
    finally:
        objective.expr = unscaled


def _answer(model: Any, results: Any, objective: Any, scale: float, gap_is_set: bool) -> Answer:
    ending = results.solver.termination_condition
    if ending == TerminationCondition.infeasible:
        return Answer(bound=math.inf)
    stated = results.problem.lower_bound
    is_known = isinstance(stated, int | float) and abs(stated) < 1e20
    bound = (stated - _LOG_PRECISION * abs(stated)) / scale if is_known else -math.inf
    if not results.solution or ending == TerminationCondition.intermediateNonInteger:
        return Answer(bound=bound)
    model.solutions.load_from(results)
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_integer() and variable.value is not None:
            variable.set_value(round(variable.value), skip_validation=True)
    value = pyo.value(objective)
    return Answer(
        value, value if ending == TerminationCondition.optimal and gap_is_set else min(bound, value)
    )
