"""A researcher's own rule."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from quayflow.instances.instance import Instance
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay

# A constraint holds when its violation is at most this, which forgives rounding in a user's sums.
HOLDS_WITHIN = 1e-6


class Constraint:
    """Subclass this to add a rule, a term of the objective, or both.

    Each is said twice: for the Pyomo model (`add_to`, `cost_in`), and for a finished plan
    (`violation`, `cost`), which is what the heuristics and the checker see.
    """

    least_cost: float | None = None
    """A value that `cost` never falls below. Without it, only the Pyomo model can bound the new objective."""

    longest_wait_s: float | None = None
    """How long, in all, the rule can keep the whole fleet standing. It matters only where AGVs may wait."""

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

    @staticmethod
    def vehicle_energy_kwh(plan: Plan, instance: Instance) -> dict[str, float]:
        """Each AGV's energy in a plan, like the model's expression of this name."""
        replay = Replay(instance, plan)
        return {vehicle.id: replay.energy_of(vehicle.id) for vehicle in plan.vehicles}

    @staticmethod
    def passages(plan: Plan, instance: Instance, lane: tuple[str, str]) -> Iterator[tuple[float, float]]:
        """When an AGV enters the lane and when it leaves, for each time that the plan drives it."""
        lanes = instance.layout.lane_by_ends
        for step in (step for vehicle in plan.vehicles for step in vehicle.steps):
            clock_s = step.start_s
            for ends in pairwise(step.path or ()):
                drive_s = instance.fleet.drive_s(lanes[ends]) if ends in lanes else 0.0
                if ends == lane:
                    yield clock_s, clock_s + drive_s
                clock_s += drive_s


def defines(constraint: Constraint, method: str) -> bool:
    """Whether the constraint gives its own version of one of the four methods."""
    return getattr(type(constraint), method) is not getattr(Constraint, method)
