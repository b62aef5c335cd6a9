"""What the four optimisers share: the population, its scoring on several cores, and the best so far."""

from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from quayflow.heuristics.two_stage.draws import Streams
from quayflow.heuristics.two_stage.keys import Keys
from quayflow.instances.network import Floats

LEADERS = 3

# Handing over fewer keys than this costs a thread more time than it saves.
KEYS_PER_THREAD = 40_000


class Fitness(Protocol):
    """What is minimised over keys in [0, 1]."""

    def estimate(self, keys: Keys) -> Floats:
        """The quick part of each row's value. Threads call this at the same time."""

    def settle(self, keys: Keys, values: Floats, cutoff: Floats | float) -> None:
        """Add the slow part in place. A value that cannot fall below the cutoff may stay too low."""

    def identity(self, keys: Keys) -> Hashable:
        """The same for any two rows that mean the same solution."""


class Leader(NamedTuple):
    value: float
    keys: Keys
    identity: Hashable


class Swarm(AbstractContextManager["Swarm"]):
    """`keys` has a row for each member and `values` its score. `leaders` are the best distinct ones seen."""

    def __init__(
        self,
        fitness: Fitness,
        size: int,
        dimensions: int,
        seed: int,
        threads: int = 1,
        first: Keys | None = None,
    ) -> None:
        self.size, self.dimensions = size, dimensions
        self.rng = np.random.default_rng(seed)
        self.leaders: list[Leader] = []
        self.evaluations = 0
        self._fitness, self._threads = fitness, threads
        self._pool = ThreadPoolExecutor(threads)
        self.keys = self.random_keys(size)
        if first is not None:
            self.keys[0] = first
        self.values = self.evaluate(self.keys)

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    @property
    def best(self) -> Leader:
        return self.leaders[0]

    def random_keys(self, rows: int) -> Keys:
        return self.rng.random((rows, self.dimensions), np.float32)

    def streams(self, rows: int) -> Streams:
        """A fresh stream of random numbers for each row."""
        return self.rng.bit_generator.random_raw(rows)

    def share_out(self, rows: int, work: Callable[[slice], None]) -> None:
        """Do the work on slices of the rows, a slice for each thread."""
        parts = max(1, min(self._threads, rows, rows * self.dimensions // KEYS_PER_THREAD))
        own, *others = (slice(*ends) for ends in pairwise(rows * k // parts for k in range(parts + 1)))
        pending = [self._pool.submit(work, part) for part in others]
        work(own)
        for each in pending:
            each.result()

    def evaluate(self, keys: Keys, to_beat: Floats | float = np.inf) -> Floats:
        """Score the rows and update the leaders. A value that fails `to_beat` may be understated."""
        values = np.empty(len(keys))

        def estimate(rows: slice) -> None:
            values[rows] = self._fitness.estimate(keys[rows])

        self.share_out(len(keys), estimate)
        self._fitness.settle(keys, values, np.maximum(to_beat, self._value_to_lead))
        self.evaluations += len(keys)
        for row in values.argsort(kind="stable"):
            if len(self.leaders) == LEADERS and values[row] >= self._value_to_lead:
                break
            self._promote(keys[row], float(values[row]))
        return values

    @property
    def _value_to_lead(self) -> float:
        return self.leaders[-1].value if len(self.leaders) == LEADERS else np.inf

    def _promote(self, keys: Keys, value: float) -> None:
        identity = self._fitness.identity(keys)
        if all(identity != leader.identity for leader in self.leaders):
            ranked = sorted(
                [*self.leaders, Leader(value, keys.copy(), identity)], key=lambda each: each.value
            )
            self.leaders = ranked[:LEADERS]


class Optimiser:
    """One way to move a swarm."""

    def __init__(self, swarm: Swarm) -> None:
        self.swarm = swarm

    def step(self, progress: float) -> None:
        """One iteration. `progress` rises from 0 towards 1 over the search."""
        raise NotImplementedError
