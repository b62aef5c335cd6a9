"""Particle swarm optimisation (Kennedy and Eberhart, 1995), with the paper's c1 = c2 = w = 1."""

import numpy as np

from quayflow.compiled import lean_kernel
from quayflow.heuristics.two_stage.draws import ONE, ZERO, Streams, clipped, uniform_pair
from quayflow.heuristics.two_stage.keys import Keys
from quayflow.heuristics.two_stage.loop import two_stage_solver
from quayflow.heuristics.two_stage.swarm import Optimiser, Swarm

INERTIA = OWN_PULL = SWARM_PULL = ONE
# With w = 1 speeds grow without end, so the method needs a limit. The paper gives none.
MOST_SPEED = np.float32(0.2)


class Particles(Optimiser):
    """v ← w·v + c1·r1·(its own best − x) + c2·r2·(the swarm's best − x), and then x ← x + v."""

    def __init__(self, swarm: Swarm) -> None:
        super().__init__(swarm)
        self.velocities = np.zeros_like(swarm.keys)
        self.own_best, self.own_best_values = swarm.keys.copy(), swarm.values.copy()

    def step(self, progress: float) -> None:
        swarm = self.swarm
        streams, best = swarm.streams(swarm.size), swarm.best.keys
        swarm.share_out(
            swarm.size,
            lambda rows: _fly(
                swarm.keys[rows], self.velocities[rows], self.own_best[rows], streams[rows], best
            ),
        )
        swarm.values = swarm.evaluate(swarm.keys, to_beat=self.own_best_values)
        improved = swarm.values < self.own_best_values
        self.own_best[improved] = swarm.keys[improved]
        self.own_best_values[improved] = swarm.values[improved]


@lean_kernel
def _fly(particles: Keys, velocities: Keys, own_best: Keys, streams: Streams, best: Keys) -> None:
    for row in range(particles.shape[0]):
        stream = streams[row]
        for key in range(particles.shape[1]):
            x = particles[row, key]
            r1, r2 = uniform_pair(stream, key)
            pull = OWN_PULL * r1 * (own_best[row, key] - x) + SWARM_PULL * r2 * (best[key] - x)
            velocity = clipped(INERTIA * velocities[row, key] + pull, -MOST_SPEED, MOST_SPEED)
            moved = clipped(x + velocity, ZERO, ONE)
            # A particle stops at a wall. With w = 1 it would otherwise press against it for good.
            velocities[row, key] = velocity if ZERO < moved < ONE else ZERO
            particles[row, key] = moved


SOLVER = two_stage_solver(Particles)
