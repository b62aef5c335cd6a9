"""Pricing: the cheapest routes when jobs earn and holds cost. It gives a bound at any prices."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from quayflow.compiled import kernel
from quayflow.instances.network import Floats, Ints
from quayflow.models.relaxations.time_indexed.network import Arcs, Columns, TimeSpaceNetwork

_ROUNDING = 1e-6


class Duals(NamedTuple):
    """What a job of each kind earns, and the price of holding `[resource, tick]`: never negative."""

    job: Floats
    hold: Floats

    def constant(self, network: TimeSpaceNetwork) -> float:
        """The part of the Lagrangian that does not depend on the routes."""
        return float(self.job @ network.demand - (self.hold * network.capacity).sum())

    def reduced_costs(
        self, network: TimeSpaceNetwork, of_arcs: Ints, out: Floats, scale: float = 1.0
    ) -> Floats:
        """Fill these arcs' rows of `out[arc, tick]`."""
        # The sums run on for a horizon each way, where holds cost nothing.
        paid_by = np.pad(self.hold, ((0, 0), (network.horizon + 1, network.horizon))).cumsum(axis=1)
        _reduce(network.arcs, of_arcs, network.cost, self.job, paid_by, scale, out)
        return out


class Pricing:
    """No solution costs less than `bound`, and none with a column costs less than that plus its *slack*.

    `to_go[position × states + state, tick]` is the least reduced cost from there to the end of a route.
    """

    def __init__(self, network: TimeSpaceNetwork, duals: Duals) -> None:
        self.network, self.duals, arcs = network, duals, network.arcs
        self.reduced = duals.reduced_costs(
            network, np.arange(len(network.cost), dtype=np.int32), np.empty_like(network.cost)
        )
        self.to_go = np.empty(node_table_shape(network))
        _backward(arcs, self.reduced, self.to_go)
        starts = np.flatnonzero(arcs.vehicles)
        self.bound = duals.constant(network) + float(arcs.vehicles[starts] @ self.to_go[starts, 0])

    def columns(self, most_cost: float, most: int) -> tuple[Columns, float]:
        """The columns that a solution of up to `most_cost` could have, or the `most` of least slack.

        With them comes a bound for the solutions that have any other.
        """
        found, slack = np.empty((3, 2 * most + 2), np.int32), np.empty(2 * most + 2)
        if self.bound == np.inf:
            return Columns(*found[:, :0]), np.inf
        arguments = self.network.arcs, self.reduced, self._so_far, self.to_go
        most_slack = most_cost - self.bound + _ROUNDING
        while (count := _list(*arguments, most_slack, found, slack)) > most:
            # `slack` holds a random sample, so this is about right at once.
            sample = np.sort(slack[: min(count, len(slack))])
            most_slack = sample[len(sample) * most // count] - _ROUNDING
        return Columns(*found[:, :count].copy()), self.bound + max(0.0, float(most_slack))

    def spans(self, most_slack: float) -> Ints:
        """`[position, arc]`: the first tick with so little slack, and the tick after the last."""
        spans = np.zeros((self.network.arcs.positions, len(self.reduced), 2), np.int32)
        _span(self.network.arcs, self.reduced, self._so_far, self.to_go, most_slack, spans)
        return spans

    def levelled(self) -> "Pricing":
        """With all jobs' prices moved by the one amount that gives the best bound."""
        network = self.network
        at_end = np.where(network.arcs.may_end, self._so_far.min(axis=1), np.inf)
        slack = at_end.reshape(-1, len(network.states)).min(axis=1)
        jobs = np.flatnonzero(np.isfinite(slack))
        if len(jobs) < 2:
            return self
        # The best amount makes routes of two lengths equally cheap.
        a, b = jobs[np.array(np.triu_indices(len(jobs), 1))]
        shifts = (slack[b] - slack[a]) / (b - a)
        least = (slack[jobs] - np.outer(shifts, jobs)).min(axis=1)
        shift = shifts[np.argmax(network.demand.sum() * shifts + network.instance.fleet.size * least)]
        return Pricing(network, self.duals._replace(job=self.duals.job + shift))

    @cached_property
    def _so_far(self) -> Floats:
        """The least reduced cost of reaching each node, less that of the best route from the same start."""
        so_far, starts = np.full_like(self.to_go, np.inf), np.flatnonzero(self.network.arcs.vehicles)
        so_far[starts, 0] = -self.to_go[starts, 0]
        _forward(self.network.arcs, self.reduced, so_far)
        return so_far


def node_table_shape(network: TimeSpaceNetwork) -> tuple[int, int]:
    """Rows run on past the horizon, so that no inner loop has to look out for it."""
    arcs = network.arcs
    return (arcs.positions + 1) * len(network.states), network.horizon + 1 + int(arcs.ticks.max())


@kernel
def _reduce(
    arcs: Arcs, of_arcs: Ints, cost: Floats, job: Floats, paid_by: Floats, scale: float, reduced: Floats
) -> None:
    horizon = cost.shape[1] - 1
    for arc in of_arcs:
        row, own = reduced[arc], cost[arc]
        earned = job[arcs.kind[arc]] if arcs.kind[arc] >= 0 else 0.0
        for tick in range(horizon + 1):
            row[tick] = scale * (own[tick] - earned)
        for hold in range(arcs.first_hold[arc], arcs.first_hold[arc + 1]):
            before = paid_by[arcs.hold_resource[hold], horizon + arcs.hold_from[hold] :]
            after = paid_by[arcs.hold_resource[hold], horizon + arcs.hold_to[hold] :]
            for tick in range(horizon):
                row[tick] += scale * (after[tick] - before[tick])


@kernel
def _backward(arcs: Arcs, reduced: Floats, to_go: Floats) -> None:
    states, horizon = len(arcs.vehicles), reduced.shape[1] - 1
    for node in range(len(to_go) - 1, -1, -1):
        state, here = node % states, to_go[node]
        here[:] = 0.0 if arcs.may_end[node] else np.inf
        if node < arcs.positions * states:
            for arc in range(arcs.first[state], arcs.first[state + 1]):
                cost, there = reduced[arc], to_go[node - state + arcs.head[arc], arcs.ticks[arc] :]
                if arcs.head[arc] == state:
                    for tick in range(horizon - 1, -1, -1):
                        here[tick] = min(here[tick], cost[tick] + there[tick])
                else:
                    for tick in range(horizon + 1):
                        here[tick] = min(here[tick], cost[tick] + there[tick])
        here[horizon:] = here[horizon]


@kernel
def _forward(arcs: Arcs, reduced: Floats, so_far: Floats) -> None:
    states, horizon = len(arcs.vehicles), reduced.shape[1] - 1
    for node in range(arcs.positions * states):
        state, here = node % states, so_far[node]
        for tick in range(horizon, len(here)):
            here[horizon] = min(here[horizon], here[tick])
        for arc in range(arcs.first[state + 1] - 1, arcs.first[state] - 1, -1):
            cost, there = reduced[arc], so_far[node - state + arcs.head[arc], arcs.ticks[arc] :]
            for tick in range(horizon + 1):
                there[tick] = min(there[tick], here[tick] + cost[tick])


@kernel
def _list(
    arcs: Arcs, reduced: Floats, so_far: Floats, to_go: Floats, most: float, found: Ints, slacks: Floats
) -> int:
    """Counts the columns. If they do not all fit in `found`, `slacks` is left with a random sample."""
    states, count, draw = len(arcs.vehicles), 0, 1
    for node in range(arcs.positions * states):
        state, here = node % states, so_far[node]
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            cost, there = reduced[arc], to_go[node - state + arcs.head[arc], arcs.ticks[arc] :]
            for tick in range(len(cost)):
                slack = here[tick] + cost[tick] + there[tick]
                if slack <= most and slack < np.inf:
                    draw = draw * 48271 % 2147483647
                    place = count if count < len(slacks) else draw % (count + 1)
                    if place < len(slacks):
                        found[0, place], found[1, place], found[2, place] = node // states, arc, tick
                        slacks[place] = slack
                    count += 1
    return count


@kernel
def _span(arcs: Arcs, reduced: Floats, so_far: Floats, to_go: Floats, most: float, spans: Ints) -> None:
    states = len(arcs.vehicles)
    for node in range(arcs.positions * states):
        state, here = node % states, so_far[node]
        for arc in range(arcs.first[state], arcs.first[state + 1]):
            cost, there = reduced[arc], to_go[node - state + arcs.head[arc], arcs.ticks[arc] :]
            begin, end = 0, len(cost)
            while begin < end and not here[begin] + cost[begin] + there[begin] < most:
                begin += 1
            while begin < end and not here[end - 1] + cost[end - 1] + there[end - 1] < most:
                end -= 1
            spans[node // states, arc, 0], spans[node // states, arc, 1] = begin, end
