"""What a front's solves have shown together. Every plan and every bound serves all the points."""

import math
from typing import NamedTuple

from quayflow.plans.plan import Plan
from quayflow.plans.run import meets
from quayflow.plans.violation import TOLERANCE_S

# Two makespans this close are one, to a proof. A solver's tolerances would blur a finer difference.
_RESOLUTION = 1e-4
_SAME_ENERGY = 1e-9


def just_before(makespan_s: float) -> float:
    return makespan_s - max(_RESOLUTION * makespan_s, 100 * TOLERANCE_S)


class Found(NamedTuple):
    """A valid plan, with its two figures."""

    makespan_s: float
    energy_kwh: float
    plan: Plan


class _Bound(NamedTuple):
    """No plan that ends by `end_s` takes less than `energy_kwh`. An open bound leaves out that moment."""

    end_s: float
    energy_kwh: float
    is_open: bool = False

    def covers(self, makespan_s: float) -> bool:
        return makespan_s <= self.end_s + (-TOLERANCE_S if self.is_open else TOLERANCE_S)

    def is_refuted_by(self, found: Found) -> bool:
        return self.covers(found.makespan_s) and not meets(self.energy_kwh, found.energy_kwh)


class Evidence:
    """`efficient` has the plans that no other beats, the quickest first. None may end after `latest_s`."""

    def __init__(self, latest_s: float) -> None:
        self.latest_s = latest_s
        self.efficient: list[Found] = []
        self._bounds: list[_Bound] = []

    def add(self, plan: Plan, deadline_s: float) -> None:
        """Take in the result of a solve in which all work had to end by the deadline."""
        if plan.status == "infeasible":
            self._bounds.append(_Bound(deadline_s, math.inf))
        elif plan.lower_bound is not None and plan.objective == "energy":
            self._bounds.append(_Bound(deadline_s, plan.lower_bound))
        elif plan.lower_bound is not None and plan.objective == "makespan":
            self._bounds.append(_Bound(plan.lower_bound, math.inf, is_open=True))
        if plan.makespan_s is not None and plan.energy_kwh is not None:
            self.efficient = _unbeaten([*self.efficient, Found(plan.makespan_s, plan.energy_kwh, plan)])
        self._bounds = [each for each in self._bounds if not any(map(each.is_refuted_by, self.efficient))]

    def best_by(self, deadline_s: float) -> Found | None:
        """The plan with the least energy among those that end in time."""
        in_time = [each for each in self.efficient if each.makespan_s <= deadline_s + TOLERANCE_S]
        return in_time[-1] if in_time else None

    def least_kwh(self, deadline_s: float) -> float:
        """No plan that ends by then takes less."""
        bounds = (each.energy_kwh for each in self._bounds if each.covers(deadline_s))
        return max(bounds, default=0.0)

    def least_s(self, energy_kwh: float) -> float:
        """No plan that takes at most this energy ends sooner."""
        too_soon = (each.end_s for each in self._bounds if not meets(each.energy_kwh, energy_kwh))
        return max([0.0, *too_soon])

    @property
    def ideal(self) -> tuple[float, float]:
        """No plan at all takes less energy, or less time."""
        too_soon = (each.end_s for each in self._bounds if each.energy_kwh == math.inf)
        return self.least_kwh(self.latest_s), max([0.0, *too_soon])

    def proves_energy(self, found: Found) -> bool:
        return meets(found.energy_kwh, self.least_kwh(found.makespan_s))

    def proves_makespan(self, found: Found) -> bool:
        return self.least_s(found.energy_kwh) >= just_before(found.makespan_s)

    def proves(self, found: Found) -> bool:
        """Whether no plan can beat this one."""
        return self.proves_energy(found) and self.proves_makespan(found)

    def most_telling(self, most: int) -> list[Found]:
        """Both ends stay. The unproved go first, and those that add least to their neighbours."""
        kept = list(self.efficient)

        def worth(place: int) -> tuple[bool, float]:
            before, found, after = kept[place - 1 : place + 2]
            area = (after.makespan_s - found.makespan_s) * (before.energy_kwh - found.energy_kwh)
            return self.proves(found), area

        while len(kept) > most:
            del kept[min(range(1, len(kept) - 1), key=worth)]
        return kept


def _unbeaten(plans: list[Found]) -> list[Found]:
    """Of two that are alike, the earlier in the list stays."""
    kept: list[Found] = []
    for found in plans:
        if not any(_is_as_good(other, found) for other in kept):
            kept = [*(other for other in kept if not _is_as_good(found, other)), found]
    return sorted(kept, key=lambda found: found.makespan_s)


def _is_as_good(one: Found, other: Found) -> bool:
    is_as_quick = one.makespan_s <= other.makespan_s + 2 * TOLERANCE_S
    return is_as_quick and one.energy_kwh <= other.energy_kwh * (1 + _SAME_ENERGY)
