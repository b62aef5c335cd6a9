"""What both kinds of simulated annealing share."""

from collections.abc import Iterator

import numpy as np

from quayflow.compiled import lean
from quayflow.heuristics.flow.params import Cooling, Effort
from quayflow.heuristics.flow.schedule.workspace import Workspace

TINY = 1e-7


@lean
def threshold(temperature: float) -> float:
    """The most that the next move may cost."""
    return TINY - temperature * np.log(1 - np.random.random())


def stages(
    space: Workspace, temperature: float, excess_price: float, work: int
) -> Iterator[tuple[float, float, int]]:
    """The temperature, the price of a job too many and the work of each stage, until the search must stop.

    Full routes could only trade equal numbers of jobs, so a route may take too many while it is warm.
    """
    count = max(Cooling.least_stages, work // Effort.burst)
    for share in np.geomspace(1, Cooling.last_share, count).tolist():
        if space.should_stop():
            return
        yield temperature * share, excess_price / share**Cooling.hardening, work // count + 1
