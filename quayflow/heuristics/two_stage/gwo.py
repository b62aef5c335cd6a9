"""The grey wolf optimiser (Mirjalili, Mirjalili and Lewis, 2014), which the paper uses."""

import numpy as np

from quayflow.compiled import inlined, lean_kernel
from quayflow.heuristics.two_stage.draws import ONE, TWO, ZERO, Streams, clipped, uniform_pair
from quayflow.heuristics.two_stage.keys import Keys
from quayflow.heuristics.two_stage.loop import two_stage_solver
from quayflow.heuristics.two_stage.swarm import LEADERS, Optimiser


class GreyWolves(Optimiser):
    """Each wolf moves to the mean of three points, one near each leader, whether that is better or not."""

    def step(self, progress: float) -> None:
        swarm, a = self.swarm, np.float32(2 * (1 - progress))
        # One or two tasks have fewer than three schedules.
        alpha, beta, delta = ([leader.keys for leader in swarm.leaders] * LEADERS)[:LEADERS]
        streams = swarm.streams(swarm.size)
        swarm.share_out(
            swarm.size, lambda rows: _hunt(swarm.keys[rows], streams[rows], alpha, beta, delta, a)
        )
        swarm.values = swarm.evaluate(swarm.keys, to_beat=-np.inf)


@lean_kernel
def _hunt(wolves: Keys, streams: Streams, alpha: Keys, beta: Keys, delta: Keys, a: np.float32) -> None:
    for wolf in range(wolves.shape[0]):
        stream = streams[wolf]
        for key in range(wolves.shape[1]):
            x = wolves[wolf, key]
            total = (
                _near(alpha[key], x, a, uniform_pair(stream, 3 * key))
                + _near(beta[key], x, a, uniform_pair(stream, 3 * key + 1))
                + _near(delta[key], x, a, uniform_pair(stream, 3 * key + 2))
            )
            wolves[wolf, key] = clipped(total / np.float32(LEADERS), ZERO, ONE)


@inlined
def _near(leader: np.float32, x: np.float32, a: np.float32, r: tuple[np.float32, np.float32]) -> np.float32:
    """L − A·|C·L − X|, with A = 2·a·r1 − a and C = 2·r2."""
    r1, r2 = r
    return leader - (TWO * a * r1 - a) * abs(TWO * r2 * leader - x)


SOLVER = two_stage_solver(GreyWolves)
