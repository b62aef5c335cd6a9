"""A researcher's own rule."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from quayflow.instances.fleet import Profile
from quayflow.instances.instance import Instance
from quayflow.instances.resources import Ends
from quayflow.plans.plan import Plan, Step
from quayflow.plans.replay import Replay

# A constraint holds when its violation is at most this, which forgives rounding in a user's sums.
HOLDS_WITHIN = 1e-6


class Constraint:
    """Subclass this to add a rule, a term of the objective, or both.

    Say it once, in Pyomo (`add_to`, `cost_in`), and every solver and the checker honour it. What rows cannot
    say is said for a finished plan (`violation`, `cost`). If a class has both, these have the last word.
    """

    least_cost: float | None = None
    """A value that the rule's cost never falls below, where the bounds of its variables do not show one."""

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
        for vehicle in plan.vehicles:
            is_loaded = False
            for step in vehicle.steps:
                for ends, enter_s, leave_s in lanes_driven(instance, step, is_loaded):
                    if ends == lane:
                        yield enter_s, leave_s
                is_loaded = step.action == "pickup" or (is_loaded and step.action != "dropoff")


def lanes_driven(instance: Instance, step: Step, is_loaded: bool) -> Iterator[tuple[Ends, float, float]]:
    """Each lane of a drive, with the times at which the AGV enters and leaves it."""
    if step.path:
        lanes, profile = instance.layout.lane_by_ends, profile_of(instance, step, is_loaded)
        clock_s = step.start_s
        for ends in pairwise(step.path):
            drive_s = profile.drive_s(lanes[ends]) if ends in lanes else 0.0
            yield ends, clock_s, clock_s + drive_s
            clock_s += drive_s


def profile_of(instance: Instance, step: Step, is_loaded: bool) -> Profile:
    """How a step is driven. A mode that the fleet lacks is the checker's to report."""
    profiles = instance.fleet.profiles
    return profiles.get((is_loaded, step.mode)) or profiles[is_loaded, None]


def defines(constraint: Constraint, method: str) -> bool:
    """Whether the constraint gives its own version of one of the four methods."""
    return getattr(type(constraint), method) is not getattr(Constraint, method)


def has_rows(constraint: Constraint) -> bool:
    """Whether it says anything in Pyomo."""
    return defines(constraint, "add_to") or defines(constraint, "cost_in")


def has_cost(constraint: Constraint) -> bool:
    return defines(constraint, "cost") or defines(constraint, "cost_in")


def needs_rows(constraint: Constraint) -> bool:
    """Whether it says something in Pyomo alone, so that a plan cannot be judged without reading that."""
    return _lacks(constraint, "add_to", "violation") or _lacks(constraint, "cost_in", "cost")


def needs_python(constraint: Constraint) -> bool:
    """Whether it says something for a finished plan alone."""
    return _lacks(constraint, "violation", "add_to") or _lacks(constraint, "cost", "cost_in")


def _lacks(constraint: Constraint, given: str, missing: str) -> bool:
    return defines(constraint, given) and not defines(constraint, missing)
