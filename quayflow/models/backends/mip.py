"""What we ask of a MIP solver, and what it answers."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from quayflow.plans.run import PROVED_WITHIN, Run

# Solvers call a plan optimal within their own gap, which must be well inside ours.
RELATIVE_GAP = PROVED_WITHIN / 10


class Request(NamedTuple):
    """`start` gives values for some or all variables. Any solution as good as `target` ends the search.

    The solver sees the objective times `scale`; `target` and the answer are in the model's own unit.
    `strict` asks for the tightest tolerances.
    """

    start: Sequence[tuple[Any, float]] = ()
    target: float = -math.inf
    scale: float = 1.0
    strict: bool = False
    on_bound: Callable[[float], None] | None = None


class Answer(NamedTuple):
    """If there is a `value`, the model's variables hold that solution. `bound` is infinite if none exists."""

    value: float | None = None
    bound: float = -math.inf

    @property
    def is_infeasible(self) -> bool:
        return self.bound == math.inf

    @property
    def is_optimal(self) -> bool:
        return self.value is not None and self.value - self.bound <= PROVED_WITHIN * abs(self.value) + 1e-12


MipSolver = Callable[[Any, Run, Request], Answer]
