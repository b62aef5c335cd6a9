"""Random keys: one number for each task, whose order says who does what and when."""

from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import lean_kernel
from quayflow.heuristics.two_stage.pairing import Task
from quayflow.heuristics.two_stage.ranking import TASK_MASK, Packed, ranked
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, Ints, network_of

# Single precision lets a key and its task share 64 bits, which sort three times as fast as `argsort` runs.
Keys = NDArray[np.float32]
Schedule = list[list[int]]


class _Tables(NamedTuple):
    """A task fills `width` places of the sorted list, and some places begin a new AGV's run."""

    first_site: NDArray[np.uint32]
    last_site: NDArray[np.uint32]
    width: NDArray[np.uint32]
    begins_run: NDArray[np.bool_]
    empty_kwh: Floats


class Decoder:
    """Turns keys into schedules, and into their energy on shortest paths with lane density ignored."""

    def __init__(self, instance: Instance, tasks: list[Task]) -> None:
        network, fleet = network_of(instance), instance.fleet
        self.tasks = tasks
        self._cuts_jobs = instance.rules.balance == "even"
        widths = [len(task) if self._cuts_jobs else 1 for task in tasks]
        share, spare = divmod(sum(widths), fleet.size)
        if self._cuts_jobs:
            lengths = [share] * (fleet.size - spare) + [share + 1] * spare
        else:
            lengths = [share] * (fleet.size - 1) + [share + spare]
        self._cuts = [0, *accumulate(lengths)]
        begins_run = np.zeros(sum(widths) + 1, np.bool_)
        begins_run[self._cuts] = True

        is_drivable = np.isfinite(network.empty.travel_s)
        empty_kwh = np.where(is_drivable, network.empty.travel_s, 0.0) * (fleet.empty_kw / 3600)
        self._loaded_kwh = float(network.loaded_s.sum()) * fleet.loaded_kw / 3600
        # Far above any schedule's energy, yet small enough for that energy to show beside it.
        self.penalty = 1e6 * (1 + self._loaded_kwh + len(tasks) * float(empty_kwh.max()))
        self._tables = _Tables(
            network.pickup_site[[task[0] for task in tasks]].astype(np.uint32),
            network.dropoff_site[[task[-1] for task in tasks]].astype(np.uint32),
            np.array(widths, np.uint32),
            begins_run,
            np.where(is_drivable, empty_kwh, self.penalty),
        )

    def energies(self, keys: Keys) -> Floats:
        """Each row's energy in kWh, plus `penalty` for each empty leg that no lanes allow."""
        energies = np.empty(len(keys))
        _add_up(ranked(keys), self._tables, self._loaded_kwh, energies)
        return energies

    def downstream_keys(self) -> Keys | None:
        """Where some sites cannot reach others: keys that put first the tasks with the most sites ahead.

        Few random orders can be driven on such a layout, so one member starts from this one.
        """
        tables = self._tables
        reach = (tables.empty_kwh < self.penalty).mean(axis=1)
        if reach.min() == 1:
            return None
        return ((reach[tables.first_site] + reach[tables.last_site]) / 2).astype(np.float32)

    def order(self, keys: Keys) -> Ints:
        """The tasks by falling key. Of two with the same key, the earlier one comes first."""
        return (ranked(keys[np.newaxis])[0] & TASK_MASK).astype(np.int32)

    def orders(self, keys: Keys) -> tuple[Ints, Ints]:
        """For each row, the jobs of one AGV after another, and how many each has."""
        schedules = [self.schedule(row) for row in keys]
        return (
            np.array([list(chain(*schedule)) for schedule in schedules], np.int32),
            np.array([list(map(len, schedule)) for schedule in schedules], np.int32),
        )

    def schedule(self, keys: Keys) -> Schedule:
        """Each AGV's jobs, in order."""
        tasks = [self.tasks[task] for task in self.order(keys).tolist()]
        if self._cuts_jobs:
            tasks = [(job,) for task in tasks for job in task]
        return [[job for task in tasks[begin:end] for job in task] for begin, end in pairwise(self._cuts)]


@lean_kernel
def _add_up(packed: Packed, tables: _Tables, loaded_kwh: float, energies: Floats) -> None:
    for row in range(packed.shape[0]):
        # Unsigned indices spare Numba a test for negative ones.
        total_kwh, place, site = 0.0, np.uint64(0), np.uint32(0)
        for rank in range(packed.shape[1]):
            task = np.uint32(packed[row, rank] & TASK_MASK)
            if not tables.begins_run[place]:
                total_kwh += tables.empty_kwh[site, tables.first_site[task]]
            place += tables.width[task]
            site = tables.last_site[task]
        energies[row] = loaded_kwh + total_kwh
