"""One step of `exact`."""

from collections.abc import Callable
from typing import NamedTuple

from quayflow.models.exact.incumbent import Incumbent


class Stage(NamedTuple):
    """`improve` offers plans to the incumbent and raises its bound, within a time slice of its own choice.

    It runs if the gap is still open and the stage `applies`. A bound must hold for every field that the
    instance sets, so a stage that does not know one says so there.
    """

    improve: Callable[[Incumbent], None]
    applies: Callable[[Incumbent], bool] = lambda incumbent: True
