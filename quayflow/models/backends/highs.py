"""Runs a Pyomo model on HiGHS.

Pyomo compiles the model to a matrix, and highspy takes it from there. Pyomo's own HiGHS interface would
redirect the process's output, leave its translation out of the time limit, and lose its solution on Ctrl-C.
"""

import math
from typing import Any

import highspy
import numpy as np
from pyomo.common.errors import InfeasibleConstraintException, PyomoException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from quayflow.errors import InputError
from quayflow.models.backends.mip import RELATIVE_GAP, Answer, Request, cut_short
from quayflow.plans.run import Run

_Status = highspy.HighsModelStatus
_MOST_START_NODES = 500


def solve_with_highs(model: Any, run: Run, request: Request) -> Answer:
    if run.should_stop:
        return Answer()
    try:
        form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    except InfeasibleConstraintException:
        return Answer(bound=math.inf)
    except (ValueError, PyomoException) as error:
        raise InputError(f"HiGHS takes only linear models: {' '.join(str(error).split())}") from None
    if not form.columns:
        return Answer(float(form.c_offset[0]), float(form.c_offset[0]))
    is_integer = np.array([variable.is_integer() for variable in form.columns])
    matrix = _matrix(form, is_integer, request.scale)
    start = _completed_start(form, matrix, run, request)
    highs = _loaded(matrix, run, request)
    if start is not None:
        highs.setSolution(start)
    if on_bound := request.on_bound:
        highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out.mip_dual_bound / request.scale))
    status = _run(highs, run)
    if status == _Status.kUnboundedOrInfeasible:
        highs.changeColsCost(len(is_integer), np.arange(len(is_integer)), np.zeros(len(is_integer)))
        status = _run(highs, run)
        if status not in (_Status.kOptimal, _Status.kInfeasible):
            return Answer()
        status = _Status.kUnbounded if status == _Status.kOptimal else status
    if status == _Status.kUnbounded:
        raise InputError("the objective can fall without end: a constraint's cost_in() needs a bound")
    answer = (
        Answer(bound=math.inf)
        if status == _Status.kInfeasible
        else _answer(highs, form, is_integer, request.scale)
    )
    is_finished = status in (_Status.kOptimal, _Status.kInfeasible) and not run.should_stop
    return answer if is_finished else cut_short(*answer)


def set_options(highs: highspy.Highs, options: dict[str, Any]) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}")


def _options(run: Run, request: Request) -> dict[str, Any]:
    return {
        "output_flag": False,
        "threads": run.threads,
        "random_seed": run.seed % 2**31,
        "mip_rel_gap": RELATIVE_GAP,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": 1e-9 if request.strict else 1e-6,
        "objective_target": request.target * request.scale,
    }


def _matrix(form: Any, is_integer: np.ndarray, scale: float) -> highspy.HighsLp:
    lp, matrix = highspy.HighsLp(), form.A.tocsc()
    lp.num_row_, lp.num_col_ = len(form.rows), len(form.columns)
    lp.col_cost_ = scale * form.c.toarray()[0]
    lp.offset_ = scale * float(form.c_offset[0])
    bounds = [variable.bounds for variable in form.columns]
    lp.col_lower_ = np.array([-math.inf if lower is None else lower for lower, _ in bounds], float)
    lp.col_upper_ = np.array([math.inf if upper is None else upper for _, upper in bounds], float)
    sense, side = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, float)
    lp.row_lower_ = np.where(sense <= 0, side, -math.inf)
    lp.row_upper_ = np.where(sense >= 0, side, math.inf)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data.astype(float)
    if is_integer.any():
        lp.integrality_ = [highspy.HighsVarType(int(each)) for each in is_integer]
    return lp


def _loaded(matrix: highspy.HighsLp, run: Run, request: Request) -> highspy.Highs:
    """A new object each time, so that no option and no clock is left over from an earlier solve."""
    highs = highspy.Highs()
    set_options(highs, _options(run, request))
    if highs.passModel(matrix) == highspy.HighsStatus.kError:
        raise InputError("HiGHS refuses the model: it has a number that is too large, or is not a number")

    # Python runs its SIGINT handler only between its own instructions, which these callbacks give it.
    def poll(event: Any) -> None:
        if run.should_stop:
            event.interrupt()

    for callback in highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt:
        callback.subscribe(poll)
    return highs


def _completed_start(
    form: Any, matrix: highspy.HighsLp, run: Run, request: Request
) -> highspy.HighsSolution | None:
    """A whole solution with the start's values.

    HiGHS could complete a start itself, but would report the bound of that smaller problem as the model's.
    """
    column = {id(variable): number for number, variable in enumerate(form.columns)}
    known = {column[id(variable)]: value for variable, value in request.start if id(variable) in column}
    if not known or any(not _allows(form.columns[number], value) for number, value in known.items()):
        return None
    highs, values = _loaded(matrix, run, request), np.array(list(known.values()), float)
    highs.changeColsBounds(len(known), np.array(list(known), np.int32), values, values)
    set_options(highs, {"mip_max_nodes": _MOST_START_NODES})
    _run(highs, run)
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    solution = highspy.HighsSolution()
    solution.col_value = highs.getSolution().col_value
    return solution


def _allows(variable: Any, value: float) -> bool:
    lower, upper = variable.bounds
    return (lower is None or lower <= value) and (upper is None or value <= upper)


def _run(highs: highspy.Highs, run: Run) -> Any:
    set_options(highs, {"time_limit": run.remaining_s})
    # HiGHS keeps one pool of threads, and refuses to run while that has another size than the one asked for.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    return highs.getModelStatus()


def _answer(highs: highspy.Highs, form: Any, is_integer: np.ndarray, scale: float) -> Answer:
    info, status = highs.getInfo(), highs.getModelStatus()
    if is_integer.any():
        ended_well = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kObjectiveTarget)
        is_known = info.valid and status in ended_well and math.isfinite(info.mip_dual_bound)
        bound = info.mip_dual_bound if is_known and info.mip_node_count >= 0 else -math.inf
    else:
        bound = info.objective_function_value if status == _Status.kOptimal else -math.inf
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(bound=bound / scale)
    values = np.array(highs.getSolution().col_value)
    values[is_integer] = values[is_integer].round()
    for variable, value in zip(form.columns, values.tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    return Answer(info.objective_function_value / scale, bound / scale)
