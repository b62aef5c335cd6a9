"""Social-learning PSO (Cheng and Jin, 2015), with the paper's α = 0.5 and β = 0.01."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import lean_kernel
from quayflow.heuristics.two_stage.draws import ONE, ZERO, Streams, clipped, uniform_pair
from quayflow.heuristics.two_stage.keys import Keys
from quayflow.heuristics.two_stage.loop import two_stage_solver
from quayflow.heuristics.two_stage.swarm import Optimiser, Swarm

ALPHA, BETA = 0.5, 0.01
BASE_SIZE = 100  # The method's M, against which it measures the number of dimensions.


class _Class(NamedTuple):
    """The swarm before the step, best first, with its mean and the mean's pull ε."""

    ranked: Keys
    mean: Keys
    epsilon: np.float32


class SocialLearners(Optimiser):
    """Δx ← r1·Δx + r2·(a better particle − x) + r3·ε·(the mean − x), with a new teacher for each key."""

    def __init__(self, swarm: Swarm) -> None:
        super().__init__(swarm)
        self.corrections = np.zeros_like(swarm.keys)
        self.epsilon = np.float32(BETA * swarm.dimensions / BASE_SIZE)
        exponent = ALPHA * math.log(math.ceil(swarm.dimensions / BASE_SIZE))
        # By rank, best first. The worst particle always learns, and the best has nobody to learn from.
        self.chance_to_learn = (np.arange(1, swarm.size + 1) / swarm.size) ** exponent
        self.chance_to_learn[0] = 0

    def step(self, progress: float) -> None:
        swarm = self.swarm
        ranking = swarm.values.argsort(kind="stable")
        ranks = np.flatnonzero(swarm.rng.random(swarm.size) < self.chance_to_learn)
        learners, streams = ranking[ranks], swarm.streams(len(ranks))
        before = _Class(swarm.keys[ranking], swarm.keys.mean(axis=0), self.epsilon)
        keys, corrections = swarm.keys[learners], self.corrections[learners]
        swarm.share_out(
            len(ranks), lambda rows: _learn(keys[rows], corrections[rows], ranks[rows], streams[rows], before)
        )
        swarm.keys[learners], self.corrections[learners] = keys, corrections
        swarm.values[learners] = swarm.evaluate(keys)


@lean_kernel
def _learn(keys: Keys, corrections: Keys, ranks: NDArray[np.intp], streams: Streams, before: _Class) -> None:
    for row in range(keys.shape[0]):
        stream, better = streams[row], ranks[row]
        for key in range(keys.shape[1]):
            x = keys[row, key]
            r1, r2 = uniform_pair(stream, 2 * key)
            r3, choice = uniform_pair(stream, 2 * key + 1)
            teacher = before.ranked[np.uint32(choice * better), key]
            change = r1 * corrections[row, key] + r2 * (teacher - x)
            change += r3 * before.epsilon * (before.mean[key] - x)
            corrections[row, key] = change
            keys[row, key] = clipped(x + change, ZERO, ONE)


SOLVER = two_stage_solver(SocialLearners)
