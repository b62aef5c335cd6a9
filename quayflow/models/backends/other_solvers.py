"""Runs a Pyomo model on any other installed solver."""

import math
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.opt import SolverStatus, TerminationCondition

from quayflow import clock
from quayflow.errors import InputError, suggestion
from quayflow.models.backends.highs import solve_with_highs
from quayflow.models.backends.mip import RELATIVE_GAP, Answer, MipSolver, Request, cut_short
from quayflow.plans.run import Run
from quayflow.plans.user_rules.adding import quiet_pyomo


class _Dialect(NamedTuple):
    """A solver's names for its time limit and relative gap, and any other options that it needs."""

    time_limit: str
    gap: str | None
    others: tuple[tuple[str, Any], ...] = ()


_DIALECTS = {
    "cbc": _Dialect("sec", "ratioGap", (("timeMode", "elapsed"), ("increment", 1e-9))),
    "cplex": _Dialect("timelimit", "mip_tolerances_mipgap"),
    "gurobi": _Dialect("TimeLimit", "MIPGap"),
    # These have a gap of 0 by default, and do not call a solution optimal that is only within another.
    "glpk": _Dialect("tmlim", None),
    "scip": _Dialect("limits/time", None),
}
_VERDICTS = TerminationCondition.optimal, TerminationCondition.infeasible
# Solvers keep their own clocks, and some give up a step that they do not expect to finish.
_NEARLY_ALL = 0.9


def mip_solver_named(name: str | None) -> MipSolver:
    if name is None or name.lower() == "highs":
        return solve_with_highs
    name = name.lower()
    if name not in pyo.SolverFactory:
        raise InputError(f"unknown MIP solver {name!r}{suggestion(name, ['highs', *_DIALECTS])}")
    # To Pyomo, a plain name is the solver's program. Its Python package has an interface of another name.
    with quiet_pyomo(), clock.loading():
        for interface in name, f"{name}_direct":
            if interface in pyo.SolverFactory and pyo.SolverFactory(interface).available(
                exception_flag=False
            ):
                return partial(_solve, name, interface)
    raise InputError(f"the MIP solver {name!r} is not installed, or Pyomo cannot find it")


def _solve(name: str, interface: str, model: Any, run: Run, request: Request) -> Answer:
    if run.should_stop:
        return Answer()
    solver, limit_s = pyo.SolverFactory(interface), max(1, math.floor(min(run.remaining_s, 1e6)))
    settings, gap_is_set = _settings(solver, interface, limit_s)
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    unscaled, began = objective.expr, perf_counter()
    objective.expr = request.scale * unscaled
    try:
        with quiet_pyomo():
            results = solver.solve(model, load_solutions=False, **settings)
    except Exception as error:  # Each solver's package has errors of its own.
        if run.should_stop:
            return Answer()
        raise _failure(name, error) from None
    finally:
        objective.expr = unscaled
    was_stopped = run.should_stop or perf_counter() - began >= _NEARLY_ALL * limit_s
    ending, status = results.solver.termination_condition, results.solver.status
    if not was_stopped and ending in (TerminationCondition.error, TerminationCondition.licensingProblems):
        raise _failure(name, results.solver.message or ending)
    value, bound = _load(model, results, unscaled), _stated_bound(results) / request.scale
    if was_stopped or ending not in _VERDICTS or status == SolverStatus.aborted:
        # A verdict that comes with the end of the clock says that the bound beside it is not true either.
        return Answer(value) if ending in _VERDICTS else cut_short(value, bound)
    if ending == TerminationCondition.infeasible:
        return Answer(bound=math.inf)
    if value is None:
        return Answer()
    # A solver that was not told our gap has its own idea of "optimal", so its stated bound decides.
    return Answer(value, value if gap_is_set else bound)


def _settings(solver: Any, interface: str, limit_s: int) -> tuple[dict[str, Any], bool]:
    """The keywords of `solve`, and whether the solver then keeps to our gap."""
    if dialect := next((each for family, each in _DIALECTS.items() if family in interface), None):
        gap = {dialect.gap: RELATIVE_GAP} if dialect.gap else {}
        return {"options": {dialect.time_limit: limit_s, **gap, **dict(dialect.others)}}, True
    # Pyomo's newer interfaces have one name for the gap, whatever the solver.
    for option in "rel_gap", "mip_gap":
        if hasattr(getattr(solver, "config", None), option):
            setattr(solver.config, option, RELATIVE_GAP)
    return {"timelimit": limit_s}, False


def _failure(name: str, cause: object) -> InputError:
    said = " ".join(str(cause).split())
    if any(word in said.lower() for word in ("licens", "size limit")):
        return InputError(
            f"the licence of the MIP solver {name!r} does not cover this model; the default solver, HiGHS, "
            f"needs none. It said: {said}"
        )
    return InputError(f"the MIP solver {name!r} failed: {said}")


def _stated_bound(results: Any) -> float:
    stated = results.problem.lower_bound
    return stated if isinstance(stated, int | float) and abs(stated) < 1e20 else -math.inf


def _load(model: Any, results: Any, objective: Any) -> float | None:
    """Put the solution, if there is one, into the model's variables, and give its value."""
    ending = results.solver.termination_condition
    if not results.solution or ending in (ending.intermediateNonInteger, ending.infeasible):
        return None
    if not results.solution[0].variable and ending != ending.optimal:
        return None
    results.solver.status = SolverStatus.ok
    with quiet_pyomo():
        model.solutions.load_from(results)
    for variable in model.component_data_objects(pyo.Var):
        if variable.is_integer() and variable.value is not None:
            variable.set_value(round(variable.value), skip_validation=True)
    return pyo.value(objective, exception=False)
