"""The times that vary, and by how much each one overruns in a batch of runs."""

import numpy as np
from numpy.typing import NDArray

from quayflow.experiments.simulation.events import Moment
from quayflow.instances.instance import Instance

# Of one handling: the crane's work before it; itself; its hold of the station; itself and the work after it.
LEAD, HANDLING, HOLD, WORK = _PARTS = range(4)


class Durations:
    """Each job has its own random numbers, so a seed gives the same delays to every plan of an instance."""

    def __init__(self, instance: Instance) -> None:
        self._first = {job.id: 2 * number for number, job in enumerate(instance.jobs)}
        times_s = []
        for job in instance.jobs:
            for each in instance.handlings[job.id]:
                has_cycle = job.crane_s is None or each.station.kind != "quay"
                cycle_s = each.station.cycle_s if has_cycle else None
                times_s.append((each.duration_s, cycle_s or 0.0, each.lead_s, each.tail_s))
        self._times_s = np.array(times_s).reshape(-1, 4).T[:, :, None]
        self._planned_s = self._scaled(1.0, 1.0)

    def __len__(self) -> int:
        return len(self._planned_s)

    def after(self, event: int, job: str, action: str, part: int) -> Moment:
        """The end of a part that begins with the event."""
        number = (self._first[job] + (action == "dropoff")) * len(_PARTS) + part
        return Moment(event, float(self._planned_s[number, 0]), number)

    def draw_overruns(self, rng: np.random.Generator, noise: float, runs: int) -> NDArray[np.float64]:
        """A row for each duration. Numbers are drawn run by run, so the batches' size changes nothing."""
        factors = rng.uniform(1 - noise, 1 + noise, (runs, self._times_s.shape[1], 2))
        return self._scaled(*np.ascontiguousarray(factors.T)) - self._planned_s

    def _scaled(
        self, of_handling: NDArray[np.float64] | float, of_crane: NDArray[np.float64] | float
    ) -> NDArray[np.float64]:
        handling_s = self._times_s[0] * of_handling
        cycle_s, lead_s, tail_s = self._times_s[1:] * of_crane  # A handling has at most one of these.
        parts = lead_s, handling_s, np.maximum(handling_s, cycle_s) + tail_s, handling_s + tail_s
        return np.stack(parts, axis=1).reshape(-1, handling_s.shape[1])
