"""The relaxation by vehicle: job orders between stations, under users' rows on who serves what.

As in the layered relaxation, it counts the jobs of each kind that come first in a route, second, and so on.
A job that a row names is a kind of its own, and an AGV that a row names has its own counts. It has no lanes
and no clock, so a row's times and lanes are left free, which can only lower the bound.
"""

import math
from collections import Counter, defaultdict
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.constraint import HOLDS_WITHIN
from quayflow.plans.user_rules.rows import Quantity, Rows

CHOICES = Quantity.SERVES, Quantity.FOLLOWS, Quantity.OPENS
# Where an AGV with no start is before its first pickup.
_ANYWHERE = -1


class _Kind(NamedTuple):
    """What jobs share that can stand in for each other. `job` is -1 unless a row names it."""

    pickup: int
    dropoff: int
    kws: float
    pickup_s: float
    rest_s: float
    vehicles: tuple[str, ...] | None
    job: int


class ByVehicle:
    """`teams` lists AGVs that nothing tells apart, and `kinds` jobs. Either is indexed by its number."""

    def __init__(self, instance: Instance, rows: Rows) -> None:
        self.instance, self.rows, self.network = instance, rows, network_of(instance)
        network, of_vehicles = self.network, (Quantity.SERVES, Quantity.VEHICLE_ENERGY_KWH)
        named_jobs = {
            *rows.job[np.isin(rows.quantity, CHOICES)],
            *rows.other[rows.quantity == Quantity.FOLLOWS],
        }
        named_vehicles = set(rows.other[np.isin(rows.quantity, of_vehicles)])
        ends = network.pickup_site, network.dropoff_site
        kws = network.least_kws(True)[ends] + network.extra_kws
        rest_s = network.least_s(True)[ends] + network.dropoff_handling_s
        self.jobs_of: dict[_Kind, list[int]] = defaultdict(list)
        for n, figures in enumerate(
            zip(*(a.tolist() for a in (*ends, kws, network.pickup_handling_s, rest_s)), strict=True)
        ):
            self.jobs_of[
                _Kind._make([*figures, instance.jobs[n].vehicles, n if n in named_jobs else -1])
            ].append(n)
        self.kinds = list(self.jobs_of)
        teams = defaultdict(list)
        for k, name in enumerate(instance.vehicle_ids):
            allowed = tuple(name in (kind.vehicles or [name]) for kind in self.kinds)
            teams[k if k in named_vehicles else allowed].append(k)
        self.teams = list(teams.values())
        self.start_of = network.start_site.tolist() or [_ANYWHERE] * instance.fleet.size
        self.pickups = sorted({kind.pickup for kind in self.kinds})
        self.dropoffs = sorted({kind.dropoff for kind in self.kinds})

    def size(self, layers: int) -> int:
        return len(self.teams) * layers * (len(self.kinds) + len(self.pickups) * len(self.dropoffs))

    def build(self, layers: int, with_cost: bool) -> pyo.ConcreteModel:
        """With fewer layers than a route can have jobs, the last stands for all later positions too."""
        model = pyo.ConcreteModel("by vehicle")
        model.layers = pyo.Set(initialize=range(layers))
        model.rows = pyo.ConstraintList()
        self._add_counts(model)
        self._add_figures(model)
        rows = self.rows
        model.own = pyo.Var(pyo.Any, dense=False)
        columns = [self._column(model, number) for number in range(len(rows.quantity))]
        for row, (lower, upper) in enumerate(zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)):
            entries = slice(*rows.matrix.indptr[row : row + 2])
            terms = zip(rows.matrix.data[entries].tolist(), rows.matrix.indices[entries], strict=True)
            _require(model, lower, sum(weight * columns[column] for weight, column in terms), upper)
        prices = self.instance.prices
        value = prices.energy_kwh * sum(model.team_kws.values()) / 3600 + prices.makespan_s * model.makespan_s
        if with_cost:
            value += sum(w * each for w, each in zip(rows.cost.tolist(), columns, strict=True) if w)
        model.objective = pyo.Objective(expr=value + rows.cost_constant * with_cost)
        return model

    def _add_counts(self, model: pyo.ConcreteModel) -> None:
        instance, between_s = self.instance, self.network.least_s(False)
        last, most = len(model.layers) - 1, instance.most_jobs_per_vehicle
        loaded, empty = [], []
        for (team, members), layer in product(enumerate(self.teams), model.layers):
            name = instance.vehicle_ids[members[0]]
            loaded += [
                (team, layer, n) for n, kind in enumerate(self.kinds) if name in (kind.vehicles or [name])
            ]
            sources = self.dropoffs if layer else sorted({self.start_of[k] for k in members})
            moves = product(sources, self.pickups)
            empty += [(team, layer, s, p) for s, p in moves if s == _ANYWHERE or between_s[s, p] < math.inf]
        model.loaded = pyo.Var(loaded, domain=pyo.NonNegativeIntegers)
        model.empty = pyo.Var(empty, domain=pyo.NonNegativeIntegers)
        of_kind, of_team, fetched, surplus = (defaultdict[Any, Any](int) for _ in range(4))
        for team, members in enumerate(self.teams):
            surplus.update({(team, 0, s): n for s, n in Counter(self.start_of[k] for k in members).items()})
        for (team, layer, number), count in model.loaded.items():
            kind = self.kinds[number]
            count.setub(len(self.jobs_of[kind]))
            of_kind[number] += count
            of_team[team] += count
            fetched[team, layer, kind.pickup] -= count
            if layer + 1 < most:
                surplus[team, min(layer + 1, last), kind.dropoff] += count
        for (team, layer, source, pickup), count in model.empty.items():
            fetched[team, layer, pickup] += count
            surplus[team, layer, source] -= count
        for number, jobs in enumerate(self.jobs_of.values()):
            _require(model, len(jobs), of_kind[number], len(jobs))
        for team, members in enumerate(self.teams):
            _require(model, 0, of_team[team], most * len(members))
        for balance in fetched.values():
            _require(model, 0, balance, 0)
        for left in surplus.values():
            _require(model, 0, left, math.inf)

    def _add_figures(self, model: pyo.ConcreteModel) -> None:
        """Each team's energy and the makespan are at least those of the cheapest and the quickest drives."""
        kws, work_s = defaultdict[int, Any](int), defaultdict[int, Any](int)
        for (team, layer, number), count in model.loaded.items():
            kind, is_timed = self.kinds[number], layer > 0 or self.instance.first_pickup_is_timed
            kws[team] += kind.kws * count
            work_s[team] += (kind.pickup_s * is_timed + kind.rest_s) * count
        empty_kws, empty_s = self.network.least_kws(False), self.network.least_s(False)
        for (team, _, source, pickup), count in model.empty.items():
            if source != _ANYWHERE:
                kws[team] += float(empty_kws[source, pickup]) * count
                work_s[team] += float(empty_s[source, pickup]) * count
        # Without this, the objective has only whole variables, and the solver can round its bound up.
        may_need_more = np.isin(self.rows.quantity, (Quantity.ENERGY_KWH, Quantity.VEHICLE_ENERGY_KWH)).any()
        model.more_kws = pyo.Var(range(len(self.teams)), bounds=(0, None if may_need_more else 0))
        model.team_kws = pyo.Expression(range(len(self.teams)), rule=lambda m, t: kws[t] + m.more_kws[t])
        model.makespan_s = pyo.Var(domain=pyo.NonNegativeReals)
        if self.instance.prices.makespan_s or Quantity.MAKESPAN_S in self.rows.quantity:
            for team, members in enumerate(self.teams):
                model.rows.add(work_s[team] <= len(members) * model.makespan_s)

    def _column(self, model: pyo.ConcreteModel, number: int) -> Any:
        """What a column of the users' rows stands for here."""
        quantity, job, other = (
            int(each[number]) for each in (self.rows.quantity, self.rows.job, self.rows.other)
        )
        teams = range(len(self.teams))
        match quantity:
            case Quantity.SERVES:
                return sum(self._takes(model, self.teams.index([other]), i, job) for i in model.layers)
            case Quantity.OPENS:
                return sum(self._takes(model, team, 0, job) for team in teams)
            case Quantity.VEHICLE_ENERGY_KWH:
                return model.team_kws[self.teams.index([other])] / 3600
            case Quantity.ENERGY_KWH:
                return sum(model.team_kws.values()) / 3600
            case Quantity.MAKESPAN_S:
                return model.makespan_s
        variable = model.own[number]
        variable.setlb(float(self.rows.floor[number]) if quantity == Quantity.HELPER else 0)
        if quantity in (Quantity.FOLLOWS, Quantity.USES):
            variable.domain = pyo.Binary
        if quantity == Quantity.FOLLOWS and len(model.layers) == self.instance.most_jobs_per_vehicle:
            for team, layer in product(teams, model.layers):
                first, then = self._takes(model, team, layer, job), self._takes(model, team, layer + 1, other)
                model.rows.add(variable + first - then <= 1)
                if len(self.teams[team]) == 1:
                    model.rows.add(variable >= first + then - 1)
        return variable

    def _takes(self, model: pyo.ConcreteModel, team: int, layer: int, job: int) -> Any:
        index = team, layer, self._kind_of_named[job]
        return model.loaded[index] if index in model.loaded.index_set() else 0

    @cached_property
    def _kind_of_named(self) -> dict[int, int]:
        return {kind.job: number for number, kind in enumerate(self.kinds)}

    def sequences_in(self, model: pyo.ConcreteModel) -> list[list[int]]:
        """Routes that make the moves of a solution, in which each position had a layer."""
        unplaced = [list(jobs) for jobs in self.jobs_of.values()]
        waiting, free = defaultdict(list), defaultdict(list)
        for (team, layer, number), count in model.loaded.items():
            for _ in range(round(count.value)):
                waiting[team, layer, self.kinds[number].pickup].append(number)
        for team, members in enumerate(self.teams):
            for k in members:
                free[team, 0, self.start_of[k]].append(k)
        sequences: list[list[int]] = [[] for _ in self.start_of]
        for (team, layer, source, pickup), count in model.empty.items():
            for _ in range(round(count.value)):
                k, number = free[team, layer, source].pop(), waiting[team, layer, pickup].pop()
                sequences[k].append(unplaced[number].pop())
                free[team, layer + 1, self.kinds[number].dropoff].append(k)
        return sequences


def _require(model: pyo.ConcreteModel, lower: float, body: Any, upper: float) -> None:
    if not pyo.is_constant(body):
        model.rows.add(body == lower if lower == upper else (lower, body, upper))
    elif not lower - HOLDS_WITHIN <= body <= upper + HOLDS_WITHIN:
        model.rows.add(pyo.Constraint.Infeasible)
