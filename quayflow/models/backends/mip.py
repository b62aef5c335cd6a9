"""What we ask of a MIP solver, and what it answers."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from quayflow.plans.run import PROVED_WITHIN, Run

# Solvers call a plan optimal within their own gap, which must be well inside ours.
RELATIVE_GAP = PROVED_WITHIN / 10
# The bound of a search that was cut short is lowered by this share, so that it cannot close a gap.
_MARGIN = 100 * PROVED_WITHIN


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


def cut_short(value: float | None, bound: float) -> Answer:
    """The answer of a search that a limit or an interrupt ended. It may narrow a gap, but proves nothing.

    If it claims to have finished all the same, its bound is not believed at all.
    """
    claim = Answer(value, bound)
    if claim.is_infeasible or claim.is_optimal:
        return Answer(value)
    return Answer(value, bound - _MARGIN * abs(bound))


MipSolver = Callable[[Any, Run, Request], Answer]
