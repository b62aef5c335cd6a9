"""A researcher's own rule."""

from typing import Any

from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan

# A constraint holds when its violation is at most this, which forgives rounding in a user's sums.
HOLDS_WITHIN = 1e-6


class Constraint:
    """Subclass this to add a rule, a term of the objective, or both.

    Each is said twice: for the Pyomo model (`add_to`, `cost_in`), and for a finished plan
    (`violation`, `cost`), which is what the heuristics and the checker see.
    """

    least_cost: float | None = None
    """A value that `cost` never falls below. Without it, only the Pyomo model can bound the new objective."""

    @property
    def name(self) -> str:
        """What messages call this constraint."""
        return type(self).__name__

    def add_to(self, model: Any, instance: Instance) -> None:
        """Add the rule's variables and rows to the Pyomo model."""

    def violation(self, plan: Plan, instance: Instance) -> float:
        """0 when the rule holds, and the larger the more it is broken."""
        return 0.0

    def cost_in(self, model: Any, instance: Instance) -> Any:
        """A Pyomo expression to add to the objective, in the objective's unit."""
        return 0.0

    def cost(self, plan: Plan, instance: Instance) -> float:
        """The value of that expression for a plan."""
        return 0.0


def defines(constraint: Constraint, method: str) -> bool:
    """Whether the constraint gives its own version of one of the four methods."""
    return getattr(type(constraint), method) is not getattr(Constraint, method)
