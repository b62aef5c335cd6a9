"""A researcher's own heuristic: a function from an instance to job sequences or a plan."""

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import redirect_stdout
from typing import Any

from quayflow.errors import InputError, suggestion
from quayflow.formats.extension import run_file
from quayflow.instances.instance import Instance, Job
from quayflow.plans.constraint import Constraint
from quayflow.plans.plan import Plan
from quayflow.saving import PathLike
from quayflow.solving import route

Heuristic = Callable[..., Any]


def file_and_function(solver: str) -> tuple[str, str] | None:
    """The two parts of `FILE.py:function`, or None for a solver's name."""
    if solver.endswith(".py"):
        raise InputError(f"{solver}: name the function too, as {solver}:FUNCTION")
    path, _, function = solver.rpartition(":")
    return (path, function) if path else None


def load_heuristic(path: PathLike, function: str) -> Heuristic:
    """The function of that name in a Python file. This runs the file."""
    with redirect_stdout(sys.stderr):
        functions = {name: each for name, each in run_file(path).items() if callable(each)}
    if function not in functions:
        raise InputError(f"{path}: it defines no function {function!r}{suggestion(function, functions)}")
    return functions[function]


def call(
    heuristic: Heuristic,
    instance: Instance,
    offered: dict[str, Any],
    constraints: Sequence[Constraint],
    options: dict[str, Any],
) -> Any:
    """The heuristic's answer.

    It gets all of `options`, those of `offered` that it has a place for, and `constraints` if it names them.
    """
    parameters = inspect.signature(heuristic).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    keywords = {
        name: value
        for name, value in offered.items()
        if (takes_any or name in parameters)
        # A limit that was not given leaves the function's own default in force.
        and (
            value is not None or (name in parameters and parameters[name].default is inspect.Parameter.empty)
        )
    }
    if "constraints" in parameters and (
        constraints or parameters["constraints"].default is inspect.Parameter.empty
    ):
        keywords["constraints"] = constraints
    # What it prints must not end up in a JSON result.
    with redirect_stdout(sys.stderr):
        answer = heuristic(instance, **keywords | options)
        return list(answer) if inspect.isgenerator(answer) else answer


def plan_from(answer: object, instance: Instance, **routing: Any) -> Plan:
    """A plan as it is, or job sequences with paths and times from `route`. It is not checked."""
    if isinstance(answer, Plan):
        return answer
    if isinstance(answer, Mapping):
        by_vehicle = answer.keys() <= set(instance.vehicle_ids)
        answer = [answer.get(name, ()) for name in instance.vehicle_ids] if by_vehicle else answer.values()
    sequences = [_listed(sequence) for sequence in _listed(answer)]
    named = [[job.id if isinstance(job, Job) else str(job) for job in jobs] for jobs in sequences]
    return route(instance, named, **routing)


def _listed(items: object) -> list[Any]:
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(
            f"expected a plan, or a list of job ids for each AGV, but found {type(items).__name__} for a list"
        )
    return list(items)
