"""Good prices: L-BFGS on the smoothed Lagrangian, at falling temperatures, with new columns for each."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, minimize
from threadpoolctl import threadpool_limits

from quayflow import clock
from quayflow.instances.network import Floats
from quayflow.models.relaxations.time_indexed.network import TimeSpaceNetwork
from quayflow.models.relaxations.time_indexed.prices.pricing import Duals, Pricing
from quayflow.models.relaxations.time_indexed.prices.smoothing import SmoothedLagrangian
from quayflow.plans.run import Run

# Temperatures are shares of the cost of a job.
_FIRST_TEMPERATURE = 0.06
_COOLING = 0.6
_ROUNDS = 12
_STEPS_PER_ROUND = 40
# In temperatures: the most slack of a column that takes part in a round, and the most that a price moves.
_MOST_SLACK = 25.0
_TRUST_REGION = 3.0


def ascend(network: TimeSpaceNetwork, run: Run) -> Iterator[Pricing]:
    """The prices at the start and after each round, until the run ends. Their bounds need not rise."""
    pricing = Pricing(network, Duals(network.least_job_cost, np.zeros_like(network.capacity)))
    if pricing.bound < np.inf:
        pricing = pricing.levelled()
    yield pricing
    temperature = _FIRST_TEMPERATURE * network.cost_per_job
    most_slack = _MOST_SLACK
    for rounds_left in range(_ROUNDS, 0, -1):
        if run.should_stop or pricing.bound == np.inf:
            return
        lagrangian = SmoothedLagrangian(network, temperature, pricing.spans(most_slack * temperature))
        # The early rounds have the most columns, so they may take more than their share of the time.
        turn = part_of(run, min(1.0, 2 / rounds_left))
        # The vectors are short, and BLAS's threads would spend many times as long waiting for each other.
        with threadpool_limits(1, "blas"):
            duals, soft_value = _maximise(lagrangian, pricing, temperature, turn)
        found = Pricing(network, duals)
        # A soft minimum lies below the true one, unless routes that matter were left out.
        if found.bound < min(soft_value, pricing.bound) - temperature:
            most_slack *= 2
        else:
            pricing, temperature = found.levelled(), temperature * _COOLING
            yield pricing


def part_of(run: Run, share: float) -> Run:
    """A run with that share of the time that is left."""
    return replace(run, time_limit_s=share * run.remaining_s, began=clock.now())


def _maximise(
    lagrangian: SmoothedLagrangian, pricing: Pricing, temperature: float, run: Run
) -> tuple[Duals, float]:
    network, (job, hold) = pricing.network, pricing.duals
    # In these units the Lagrangian is about equally curved in every direction.
    unit = temperature * np.r_[network.demand**-0.5, np.full(hold.size, network.ticks_per_hold**-0.5)]
    reach = _TRUST_REGION * temperature
    centre = np.r_[job, hold.ravel()]
    floor = np.maximum(centre - reach, np.r_[np.full(job.size, -np.inf), np.zeros(hold.size)])

    def duals_at(point: Floats) -> Duals:
        prices = np.maximum(point * unit, floor)
        return Duals(prices[: job.size], prices[job.size :].reshape(hold.shape))

    def descent(point: Floats) -> tuple[float, Floats]:
        value, gradient = lagrangian.evaluate(duals_at(point))
        return -value / temperature, -np.r_[gradient.job, gradient.hold.ravel()] * unit / temperature

    def poll(_: Floats) -> None:
        if run.should_stop:
            raise StopIteration

    found = minimize(
        descent,
        centre / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(floor / unit, (centre + reach) / unit),
        callback=poll,
        options={"maxfun": _STEPS_PER_ROUND, "ftol": 0.0},
    )
    return duals_at(found.x), -temperature * found.fun
