"""The table of solvers, and which constraints each can take."""

from importlib import import_module
from typing import Any

from quayflow import clock
from quayflow._lazy import import_pyomo_quickly
from quayflow.errors import InputError, located, suggestion
from quayflow.instances.record import from_data
from quayflow.plans.constraint import defines
from quayflow.plans.run import Solver
from quayflow.plans.user_rules import UserRules

# Each module has a `SOLVER`, and is loaded only when it is asked for.
SOLVERS = {
    "flow": "quayflow.heuristics.flow.solver",
    "exact": "quayflow.models.exact.solver",
    "gwo": "quayflow.heuristics.two_stage.gwo",
    "pso": "quayflow.heuristics.two_stage.pso",
    "slpso": "quayflow.heuristics.two_stage.slpso",
    "sfla": "quayflow.heuristics.two_stage.sfla",
}


def prepare(solver: str, options: dict[str, Any]) -> tuple[Solver, Any]:
    """The solver of that name, and its validated options."""
    if solver not in SOLVERS:
        hint = suggestion(str(solver), SOLVERS) or f"; the solvers are {', '.join(SOLVERS)}"
        raise InputError(f"unknown solver {solver!r}{hint}")
    with clock.loading():
        if solver == "exact":
            import_pyomo_quickly()
        chosen: Solver = import_module(SOLVERS[solver]).SOLVER
    with located(f"the options of {solver}"):
        return chosen, from_data(chosen.options, options)


def require_readable(solver: str, rules: UserRules) -> None:
    if solver != "exact" and rules.unread:
        rule, reason = rules.unread[0]
        pairs = ("add_to", "violation"), ("cost_in", "cost")
        needed = [f"{own}()" for pyomo, own in pairs if defines(rule, pyomo) and not defines(rule, own)]
        raise InputError(
            f"{solver} does not honour the constraint {rule.name}, which only the Pyomo model can judge "
            f"({reason}); give it {' and '.join(needed)}{', or use exact' * rules.suit_exact}"
        )
