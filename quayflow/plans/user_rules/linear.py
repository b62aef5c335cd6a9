"""Rows as dictionaries of terms, and how they become a matrix in which each helper has a value."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from quayflow.plans.user_rules.rows import BINARY, Quantity, Rows

# What is left of a coefficient after two of this share cancel is rounding.
_CANCELS_WITHIN = 1e-12


class Column(NamedTuple):
    """As in `Rows`. A helper has a number of its own in `other`."""

    quantity: Quantity
    job: int = -1
    is_dropoff: bool = False
    other: int = -1
    is_to_charger: bool = False
    is_integer: bool = False

    @property
    def is_of_empty_leg(self) -> bool:
        return Quantity.DRIVE_S <= self.quantity <= Quantity.ENTER_S and not self.is_dropoff


Terms = dict[Column, float]


@dataclass
class Row:
    """`lower ≤ Σ coefficient · column ≤ upper`, from the constraint with the number `rule`."""

    name: str
    rule: int
    terms: Terms
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def helpers(self) -> list[Column]:
        return [column for column in self.terms if column.quantity == Quantity.HELPER]


@dataclass
class System:
    """Rows and a cost. Once it is settled, `pushed` has the helpers in the order in which they get values."""

    rows: list[Row] = field(default_factory=list)
    cost: Terms = field(default_factory=dict)
    cost_constant: float = 0.0
    pushed: list[Column] = field(default_factory=list)

    @property
    def columns(self) -> list[Column]:
        return list(dict.fromkeys(chain(*(row.terms for row in self.rows), self.cost)))

    @property
    def helpers(self) -> list[Column]:
        return [column for column in self.columns if column.quantity == Quantity.HELPER]


def joined(systems: Iterable[System]) -> System:
    whole = System()
    for system in systems:
        whole.rows += system.rows
        whole.pushed += system.pushed
        whole.cost_constant += system.cost_constant
        add_terms(whole.cost, system.cost)
    return whole


def add_terms(terms: Terms, more: Terms, factor: float = 1.0) -> None:
    for column, coefficient in more.items():
        terms[column] = terms.get(column, 0.0) + factor * coefficient
        if abs(terms[column]) <= _CANCELS_WITHIN * abs(factor * coefficient):
            del terms[column]


def least_cost(system: System) -> float:
    """What the cost never falls below, by the bounds of single variables. A plan has no negative figure."""
    ranges = {
        column: [
            -math.inf if column.quantity == Quantity.HELPER else 0,
            1 if column.quantity in BINARY else math.inf,
        ]
        for column in system.cost
    }
    for row in system.rows:
        for column, coefficient in row.terms.items() if len(row.terms) == 1 else ():
            if column in ranges:
                lower, upper = sorted([row.lower / coefficient, row.upper / coefficient])
                ranges[column] = [max(ranges[column][0], lower), min(ranges[column][1], upper)]
    return system.cost_constant + sum(each * ranges[column][each < 0] for column, each in system.cost.items())


def settled(system: System) -> System | None:
    """The same system with helpers that are best at their least, or None if it takes a solver to set them.

    If each row is eased by raising at most one helper, and the cost by raising none, then the least values
    that keep the rows which push them are the best for the other rows and for the cost as well. A helper
    that is best at its greatest changes its sign.
    """
    if not system.helpers:
        return system
    system = _without_definitions(system)
    rows = [side for row in system.rows for side in (_sides(row) if row.helpers else [row])]
    for sign_if_free in 1.0, -1.0:
        sign = {each: math.copysign(1, system.cost.get(each, sign_if_free)) for each in system.helpers}
        signed = [replace(row, terms=_signed(row.terms, sign)) for row in rows]
        if (order := _push_order(signed, sign)) is not None:
            return System(signed, _signed(system.cost, sign), system.cost_constant, order)
    return None


def _without_definitions(system: System) -> System:
    """An equation gives a continuous helper its value, so that value can stand in its place."""
    cost = Row("", -1, dict(system.cost), -system.cost_constant)
    rows = dict(enumerate([*(replace(row, terms=dict(row.terms)) for row in system.rows), cost]))
    naming: dict[Column, set[int]] = defaultdict(set)
    for number, row in rows.items():
        for helper in row.helpers:
            naming[helper].add(number)
    for number, row in list(rows.items()):
        if row.lower != row.upper or not (free := [each for each in row.helpers if not each.is_integer]):
            continue
        helper = min(free, key=lambda each: len(naming[each]))
        del rows[number]
        for other in naming.pop(helper):
            if other in rows and helper in (target := rows[other]).terms:
                factor = -target.terms[helper] / row.terms[helper]
                add_terms(target.terms, row.terms, factor)
                target.lower += factor * row.lower
                target.upper += factor * row.lower
                for each in row.helpers:
                    naming[each].add(other)
    return System([row for row in rows.values() if row is not cost], cost.terms, -cost.lower)


def _sides(row: Row) -> Iterator[Row]:
    if row.lower > -math.inf:
        yield replace(row, upper=math.inf)
    if row.upper < math.inf:
        yield Row(row.name, row.rule, {column: -each for column, each in row.terms.items()}, -row.upper)


def _signed(terms: Terms, sign: Terms) -> Terms:
    return {column: each * sign.get(column, 1.0) for column, each in terms.items()}


def _push_order(rows: Sequence[Row], helpers: Iterable[Column]) -> list[Column] | None:
    needs: dict[Column, list[Column]] = {}
    for row in rows:
        pushed = [helper for helper in row.helpers if row.terms[helper] > 0]
        if len(pushed) > 1:
            return None
        for helper in pushed:
            needs.setdefault(helper, []).extend(each for each in row.helpers if each != helper)
    if any(helper not in needs for helper in helpers):
        return None
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError:
        return None


def as_matrix(system: System) -> Rows:
    """Helpers that are not in `system.pushed` get no floor, and no row pushes them."""
    floor, rows = dict.fromkeys(system.pushed, -math.inf), []
    for row in system.rows:
        column, coefficient = next(iter(row.terms.items()), (None, 0.0))
        if len(row.terms) == 1 and column in floor and coefficient > 0 and not column.is_integer:
            floor[column] = max(floor[column], row.lower / coefficient)
        else:
            rows.append(row)
    columns = [*(column for column in System(rows, system.cost).columns if column not in floor), *floor]
    number = {column: place for place, column in enumerate(columns)}
    matrix = csr_array(
        (
            np.array([each for row in rows for each in row.terms.values()], np.float64),
            np.array([number[column] for row in rows for column in row.terms], np.int32),
            np.cumsum([0, *(len(row.terms) for row in rows)], dtype=np.int32),
        ),
        shape=(len(rows), len(columns)),
    )
    matrix.sort_indices()
    pushes = matrix.T.tocsr()
    pushes.data[: pushes.indptr[len(columns) - len(floor)]] = 0
    pushes.data[pushes.data < 0] = 0
    pushes.eliminate_zeros()
    fields = np.array(columns, np.int32).reshape(-1, len(Column._fields)).T.copy()
    quantity, job, is_dropoff, other, is_to_charger, is_integer = fields
    return Rows(
        quantity,
        job,
        is_dropoff.astype(bool),
        np.where(quantity == Quantity.HELPER, np.int32(-1), other),
        matrix,
        lower=np.array([row.lower for row in rows], np.float64),
        upper=np.array([row.upper for row in rows], np.float64),
        names=tuple(row.name for row in rows),
        cost=np.array([system.cost.get(column, 0.0) for column in columns], np.float64),
        cost_constant=float(system.cost_constant),
        floor=np.array([floor.get(column, -math.inf) for column in columns], np.float64),
        pushes=pushes,
        is_integer=is_integer.astype(bool),
        is_to_charger=is_to_charger.astype(bool),
        rule=np.array([row.rule for row in rows], np.int32),
    )
