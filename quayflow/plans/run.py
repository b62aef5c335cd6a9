"""What `solve()` hands to a solver, and what it gets back."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from quayflow import clock
from quayflow.instances.instance import Instance
from quayflow.plans.constraint import Constraint
from quayflow.plans.past import Past
from quayflow.plans.plan import Trace
from quayflow.plans.routes import Routes

# A plan is optimal when it is within this share of a valid bound.
PROVED_WITHIN = 1e-6


def meets(value: float, bound: float | None) -> bool:
    return bound is not None and value - bound <= PROVED_WITHIN * abs(bound) + 1e-12


def gap(value: float | None, bound: float | None) -> float | None:
    """`(value − bound) / bound`, where that has a meaning."""
    if value is None or bound is None:
        return None
    if value - bound <= 1e-12 * max(1.0, abs(bound)):
        return 0.0
    return (value - bound) / bound if bound > 0 else None


class Progress(NamedTuple):
    """The best value and bound so far, in the objective's unit."""

    elapsed_s: float
    value: float | None
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        return gap(self.value, self.lower_bound)


@dataclass(frozen=True)
class Run:
    """One solve's settings and clock. A solver polls `should_stop` often, and then returns its best.

    `lower_bound` holds for the objective with the constraints' costs. `start` is valid under all rules.
    With a `past`, only plans that keep it count, for the bounds too. Each job that goes to another AGV than
    in the kept plan then counts as `change_price` in the search, though not in the plan's figures.
    """

    time_limit_s: float | None = None
    iterations: int | None = None
    seed: int = 0
    threads: int = 1
    constraints: tuple[Constraint, ...] = ()
    start: Routes | None = None
    lower_bound: float | None = None
    on_progress: Callable[[Progress], None] | None = None
    interrupted: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=clock.now)
    past: Past | None = None
    change_price: float = 0.0

    @property
    def elapsed_s(self) -> float:
        return clock.now() - self.began

    @property
    def remaining_s(self) -> float:
        return math.inf if self.time_limit_s is None else max(0.0, self.time_limit_s - self.elapsed_s)

    @property
    def should_stop(self) -> bool:
        return self.interrupted.is_set() or self.remaining_s == 0

    def report(self, value: float | None, lower_bound: float | None = None) -> None:
        if self.on_progress:
            bound = self.lower_bound if lower_bound is None else lower_bound
            self.on_progress(Progress(self.elapsed_s, value, bound))


@dataclass(frozen=True)
class Outcome:
    """A solver's best routes, if any, and what it has proved.

    `proof` names the source of `lower_bound`, or of `infeasible`. `solve()` decides the status.
    """

    routes: Routes | None = None
    lower_bound: float | None = None
    infeasible: bool = False
    proof: str | None = None
    notes: tuple[str, ...] = ()
    trace: Trace = field(default_factory=Trace)


@dataclass(frozen=True)
class Solver:
    """`search` gets at least one job, and the record `options` filled from the user's keywords."""

    search: Callable[[Instance, Run, Any], Outcome]
    options: type
