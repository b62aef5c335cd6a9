"""The shuffled frog-leaping algorithm (Eusuff and Lansey, 2003). The paper gives none of its settings."""

import numpy as np
from numpy.typing import NDArray

from quayflow.heuristics.two_stage.keys import Keys
from quayflow.heuristics.two_stage.loop import two_stage_solver
from quayflow.heuristics.two_stage.swarm import Optimiser, Swarm

# A memeplex has as many turns as frogs, so that an iteration moves as many members as the others do.
FROGS_PER_MEMEPLEX = TURNS = 5
FROGS_PER_SUBMEMEPLEX = 4

Rows = NDArray[np.intp]


class Frogs(Optimiser):
    """One shuffle: deal the frogs into memeplexes by rank, and let each improve its poor frogs in turns.

    The memeplexes take each turn side by side, so that their frogs are scored together.
    """

    def __init__(self, swarm: Swarm) -> None:
        super().__init__(swarm)
        memeplexes = -(-swarm.size // FROGS_PER_MEMEPLEX)
        self.memeplex_of_rank = np.arange(swarm.size) % memeplexes
        sizes = np.bincount(self.memeplex_of_rank)
        self.first_place = (sizes.cumsum() - sizes)[:, None]
        # Triangular: the j-th best of n frogs has the weight n + 1 − j.
        self.weights = np.maximum(sizes[:, None] - np.arange(sizes.max()), 0)
        self.chosen = min(FROGS_PER_SUBMEMEPLEX, sizes.min())

    def step(self, progress: float) -> None:
        swarm = self.swarm
        memeplex = np.empty(swarm.size, np.intp)
        memeplex[swarm.values.argsort(kind="stable")] = self.memeplex_of_rank
        for _ in range(TURNS):
            ranked = np.lexsort((swarm.values, memeplex))
            # The largest of weight ÷ an exponential draw are a weighted sample without replacement.
            draws = self.weights / swarm.rng.standard_exponential(self.weights.shape)
            places = self.first_place + draws.argsort(kind="stable")[:, -self.chosen :]
            best, worst = ranked[places.min(axis=1)], ranked[places.max(axis=1)]
            stuck = self._leap(worst, swarm.keys[best])
            if len(stuck):
                stuck = self._leap(stuck, swarm.best.keys)
            if len(stuck):
                swarm.keys[stuck] = newborn = swarm.random_keys(len(stuck))
                swarm.values[stuck] = swarm.evaluate(newborn)

    def _leap(self, frogs: Rows, goals: Keys) -> Rows:
        """Move each frog a random part of the way to its goal if that is better. Return the others."""
        swarm = self.swarm
        keys, values = swarm.keys[frogs], swarm.values[frogs]
        keys += swarm.rng.random((len(frogs), 1), np.float32) * (goals - keys)
        landed = swarm.evaluate(keys, to_beat=values)
        is_better = landed < values
        swarm.keys[frogs[is_better]], swarm.values[frogs[is_better]] = keys[is_better], landed[is_better]
        return frogs[~is_better]


SOLVER = two_stage_solver(Frogs)
