"""The Lagrangian with a soft minimum over the routes, which is smooth, so that quasi-Newton steps work.

AGVs spread over the routes in proportion to exp(−reduced cost / temperature). What that flow lacks in jobs
and has too much in holds is the gradient. It only guides the prices, so single precision will do.
"""

from typing import Any

import numpy as np

from quayflow.compiled import inlined, kernel
from quayflow.instances.network import Floats, Ints
from quayflow.models.relaxations.time_indexed.network import Arcs, TimeSpaceNetwork
from quayflow.models.relaxations.time_indexed.prices.pricing import Duals, node_table_shape

_single: Any = np.float32
# In place of infinity, which would give NaN in a difference.
_FAR = _single(1e30)


class SmoothedLagrangian:
    """Each arc is kept to its span of ticks at each position."""

    def __init__(self, network: TimeSpaceNetwork, temperature: float, spans: Ints) -> None:
        self._network, self._temperature, self._spans = network, temperature, spans
        self._in_use = np.flatnonzero((spans[..., 0] < spans[..., 1]).any(axis=0)).astype(np.int32)
        self._reduced, self._flow = np.zeros((2, *network.cost.shape), _single)
        self._to_go, self._mass = np.empty((2, *node_table_shape(network)), _single)

    def evaluate(self, duals: Duals) -> tuple[float, Duals]:
        """The value and the gradient."""
        network, arcs, horizon = self._network, self._network.arcs, self._network.horizon
        duals.reduced_costs(network, self._in_use, self._reduced, 1 / self._temperature)
        _soft_backward(arcs, self._reduced, self._spans, self._to_go, np.empty(horizon + 1, _single))
        starts = np.flatnonzero(arcs.vehicles)
        self._mass.fill(0)
        self._mass[starts, 0] = arcs.vehicles[starts]
        _spread(arcs, self._reduced, self._spans, self._to_go, self._mass, self._flow)
        served, change = np.zeros(len(network.demand)), np.zeros((len(network.capacity), 3 * horizon))
        _collect(arcs, self._in_use, self._flow, served, change)
        held = change.cumsum(axis=1)[:, horizon : 2 * horizon]
        routes = self._temperature * float(arcs.vehicles[starts] @ self._to_go[starts, 0].astype(float))
        return duals.constant(network) + routes, Duals(network.demand - served, held - network.capacity)


@inlined
def _decay(excess: float) -> float:
    """About exp(−excess), in plain arithmetic, which the compiler can do on many numbers at once."""
    x = min(excess, _single(20)) * _single(1 / 64)
    y = _single(1) - x * (_single(1) - x * (_single(1 / 2) - x * _single(1 / 6)))
    for _ in range(6):
        y *= y
    return y if excess < _single(20) else _single(0)


@kernel
def _soft_backward(arcs: Arcs, reduced: Floats, spans: Ints, to_go: Floats, weight: Floats) -> None:
    states, horizon = len(arcs.vehicles), reduced.shape[1] - 1
    for node in range(len(to_go) - 1, -1, -1):
        position, state, here = node // states, node % states, to_go[node]
        here[:] = 0 if arcs.may_end[node] else _FAR
        if position == arcs.positions:
            continue
        first, last = arcs.first[state], arcs.first[state + 1]
        stays = last > first and arcs.head[last - 1] == state
        for is_summing in range(2):
            if is_summing:
                for tick in range(horizon + 1):
                    weight[tick] = _decay(-here[tick]) if arcs.may_end[node] else _single(0)
            for arc in range(first, last - stays):
                begin, end = spans[position, arc, 0], spans[position, arc, 1]
                cost, least, total = reduced[arc, begin:end], here[begin:end], weight[begin:end]
                there = to_go[node - state + arcs.head[arc], begin + arcs.ticks[arc] :]
                if is_summing:
                    for tick in range(len(cost)):
                        total[tick] += _decay(cost[tick] + there[tick] - least[tick])
                else:
                    for tick in range(len(cost)):
                        least[tick] = min(least[tick], cost[tick] + there[tick])
        for tick in range(horizon, -1, -1):
            if weight[tick] > 1 and here[tick] < _FAR:
                here[tick] -= np.log(weight[tick])
            if stays and spans[position, last - 1, 0] <= tick < spans[position, last - 1, 1]:
                stay = reduced[last - 1, tick] + here[tick + 1]
                here[tick] = min(here[tick], stay) - np.log1p(_decay(abs(here[tick] - stay)))
        here[horizon:] = here[horizon]


@kernel
def _spread(arcs: Arcs, reduced: Floats, spans: Ints, to_go: Floats, mass: Floats, flow: Floats) -> None:
    states, horizon = len(arcs.vehicles), reduced.shape[1] - 1
    for node in range(arcs.positions * states):
        position, state = node // states, node % states
        for tick in range(horizon + 1, mass.shape[1]):
            mass[node, horizon] += mass[node, tick]
        for arc in range(arcs.first[state + 1] - 1, arcs.first[state] - 1, -1):
            begin, end = spans[position, arc, 0], spans[position, arc, 1]
            head, arrival = node - state + arcs.head[arc], begin + arcs.ticks[arc]
            cost, used = reduced[arc, begin:end], flow[arc, begin:end]
            here, leaving = to_go[node, begin:end], mass[node, begin:end]
            there, arriving = to_go[head, arrival:], mass[head, arrival:]
            for tick in range(len(cost)):
                moved = leaving[tick] * _decay(cost[tick] + there[tick] - here[tick])
                moved = moved if moved > _single(1e-12) else _single(0)
                used[tick] += moved
                arriving[tick] += moved


@kernel
def _collect(arcs: Arcs, in_use: Ints, flow: Floats, served: Floats, change: Floats) -> None:
    """Count the flow's jobs and where its holds begin and end, and leave it empty."""
    horizon = flow.shape[1] - 1
    for arc in in_use:
        used = flow[arc]
        for hold in range(arcs.first_hold[arc], arcs.first_hold[arc + 1]):
            entering = change[arcs.hold_resource[hold], horizon + arcs.hold_from[hold] :]
            leaving = change[arcs.hold_resource[hold], horizon + arcs.hold_to[hold] :]
            for tick in range(horizon):
                entering[tick] += used[tick]
            for tick in range(horizon):
                leaving[tick] -= used[tick]
        total = 0.0
        for tick in range(horizon + 1 if arcs.kind[arc] >= 0 else 0):
            total += used[tick]
        served[arcs.kind[arc]] += total
        used[:] = 0
