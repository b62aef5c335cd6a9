"""What the loop needs of the two stages."""

import math
from typing import NamedTuple, Protocol

from quayflow.heuristics.two_stage.keys import Keys, Schedule
from quayflow.heuristics.two_stage.swarm import Fitness
from quayflow.plans.plan import Plan
from quayflow.plans.routes import Routes


class Result(NamedTuple):
    """What stage 2 made of a schedule: routes and their value, or the reason why there are none."""

    schedule: Schedule | None = None
    routes: Routes | None = None
    value: float = math.inf
    failure: str = ""
    before_stage2: Plan | None = None


class Method(Fitness, Protocol):
    closing_share: float
    """The share of a time limit that `finish` needs."""

    def is_penalised(self, value: float) -> bool:
        """Whether a fitness belongs to a schedule that breaks a rule."""

    def stage2(self, keys: Keys) -> Result: ...

    def finish(self, best: Result) -> Result:
        """What is done for the winner alone."""
