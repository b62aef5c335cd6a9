"""Users' rules as solvers and the checker use them: a matrix for what is linear, and a plan's verdict."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from quayflow import clock
from quayflow.instances.instance import Instance
from quayflow.plans.constraint import (
    HOLDS_WITHIN,
    Constraint,
    defines,
    has_cost,
    has_rows,
    needs_python,
    needs_rows,
)
from quayflow.plans.plan import Plan
from quayflow.plans.user_rules.linear import Column, Row, System, as_matrix, joined, least_cost, settled
from quayflow.plans.user_rules.rows import Rows
from quayflow.plans.user_rules.values import Values
from quayflow.rounding import number as rounded

if TYPE_CHECKING:
    from quayflow.plans.user_rules.reading import Reader, Statement

_MOST_ROWS_NAMED = 5
# Where AGVs may wait, a rule may keep them waiting far beyond the work.
_ROOM_FOR_WAITS_S = 100_000.0


class Breach(NamedTuple):
    """A broken rule. `rows` names the broken rows, if it was judged by them."""

    rule: Constraint
    amount: float
    rows: tuple[str, ...] = ()

    @property
    def place(self) -> str:
        return f"the constraint {self.rule.name}{self._in_rows}"

    def __str__(self) -> str:
        return f"the constraint {self.rule.name} is broken, by {rounded(self.amount)}{self._in_rows}"

    @property
    def _in_rows(self) -> str:
        named = [row.removeprefix(f"{self.rule.name}.") for row in self.rows[:_MOST_ROWS_NAMED]]
        rest = f" and {len(self.rows) - len(named)} more" if len(self.rows) > len(named) else ""
        return f", in {', '.join(named)}{rest}" if named else ""


class _Part(NamedTuple):
    """A statement, with its rows in the form in which each helper has a value, if there is one."""

    statement: "Statement"
    system: System | None


def user_rules(instance: Instance, constraints: Iterable[Constraint]) -> "UserRules":
    """The constraints for this instance. They are read at most once, so hand the result on in their place.

    Nothing else is cached, since a user may change a rule's figures between two calls.
    """
    if isinstance(constraints, UserRules) and constraints.instance is instance:
        return constraints
    rules = UserRules(constraints)
    rules.instance = instance
    return rules


class UserRules(tuple[Constraint, ...]):
    """A tuple of constraints that reads their rows when these are first needed."""

    instance: Instance

    @cached_property
    def rows(self) -> Rows:
        """All that is linear. Of an opaque rule that is only the rows without variables of its own."""
        return as_matrix(
            joined(
                part.system
                if part.system and not self._is_opaque(part)
                else System([row for row in part.statement.system.rows if self._is_plain(row)])
                for part in self._parts
            )
        )

    @property
    def opaque(self) -> tuple[Constraint, ...]:
        """The constraints of which `rows` does not tell all, so that a search must ask `judge`."""
        return tuple(self[number] for number in self._opaque)

    @cached_property
    def unread(self) -> tuple[tuple[Constraint, str], ...]:
        """The constraints that only the real model can judge, each with the reason."""
        reasons = self._reader.unread if any(map(needs_rows, self)) else {}
        return tuple((self[number], why) for number, why in reasons.items() if needs_rows(self[number]))

    @property
    def suit_exact(self) -> bool:
        """Whether a message may send the user to `exact`, as it is by default."""
        if self.instance.rules.solid or (any(map(has_rows, self)) and not self._reader.is_linear):
            return False
        if any(defines(rule, "cost") and not defines(rule, "cost_in") for rule in self):
            return False
        return all(defines(rule, "cost") or not has_cost(rule) for rule, _ in self.unread)

    @property
    def holds_until_s(self) -> float:
        """`rows` is exact for plans that end by this time: for all, unless a rule reads `horizon_s`."""
        return self._horizon_s if self._parts and self._reader.horizon_was_read else math.inf

    @cached_property
    def least_cost(self) -> float:
        """What the costs never fall below: as each rule promises, or as its variables' bounds show."""
        total = 0.0
        for number, rule in enumerate(self):
            if has_cost(rule):
                total += self._least_cost_in(number) if rule.least_cost is None else rule.least_cost
        return total

    def _least_cost_in(self, number: int) -> float:
        for statement, _ in [] if defines(self[number], "cost") else self._parts:
            if statement.rules == [number] and all(formula.sides for formula in statement.formulas):
                return least_cost(statement.system)
        return -math.inf

    def judge(self, plan: Plan, opaque_only: bool = False) -> tuple[float, float]:
        """How far the plan breaks the rules in all, which is 0 if it keeps them, and what they cost."""
        breaches, cost = self.verdict(plan, opaque_only)
        return sum((math.inf if math.isnan(each.amount) else each.amount for each in breaches), 0.0), cost

    def breaches(self, plan: Plan) -> list[Breach]:
        return self.verdict(plan)[0]

    def broken(self, plan: Plan) -> list[str]:
        """The names of the broken rows, or of the rule where its `violation` judges."""
        return [name for each in self.breaches(plan) for name in each.rows or [each.rule.name]]

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)

    def verdict(self, plan: Plan, opaque_only: bool = False) -> tuple[list[Breach], float]:
        """The broken rules, and the cost of all."""
        breaches, cost = {}, 0.0
        numbers = self._opaque if opaque_only else range(len(self))
        if any(needs_rows(self[number]) for number in numbers):
            values = Values(self.instance, plan)
            if values.makespan_s > self.holds_until_s:
                roomier = user_rules(self.instance, tuple(self))
                roomier._horizon_s = 2 * values.makespan_s
                return roomier.verdict(plan, opaque_only)
            for rows, columns in self._tested(values, opaque_only):
                cost += float(rows.cost @ columns) + rows.cost_constant
                excess = rows.excess(columns)
                broken = np.flatnonzero(excess)
                for number in set(rows.rule[broken].tolist()):
                    own = broken[rows.rule[broken] == number]
                    names = tuple(dict.fromkeys(rows.names[row] for row in own))
                    breaches[number] = Breach(self[number], float(excess[own].sum()), names)
        for number in numbers:
            cost += self[number].cost(plan, self.instance)
            # Written so that NaN counts as broken.
            if not (amount := self[number].violation(plan, self.instance)) <= HOLDS_WITHIN:
                breaches[number] = Breach(self[number], amount)
        return [breaches[number] for number in sorted(breaches)], cost

    def _tested(self, values: Values, opaque_only: bool) -> Iterator[tuple[Rows, Any]]:
        """The rows that no `violation` or `cost` speaks for, with the values of their columns."""
        for is_opaque, rows in self._judged_at_once.items():
            if rows and (is_opaque or not opaque_only):
                yield rows, rows.with_helpers(values.of(rows))
        for statement in self._judged_singly:
            with clock.loading():
                from quayflow.plans.user_rules.own_variables import with_own_variables

            system = self._reader.given(statement, values)
            rows = as_matrix(self._unspoken(statement, (solved := settled(system)) or system))
            name = self[statement.rules[0]].name
            columns = values.of(rows)
            yield rows, rows.with_helpers(columns) if solved else with_own_variables(rows, columns, name)

    @cached_property
    def _judged_at_once(self) -> dict[bool, Rows]:
        systems: dict[bool, list[System]] = {False: [], True: []}
        for part in self._parts:
            if part.system and self._needs_rows(part):
                systems[self._is_opaque(part)].append(self._unspoken(part.statement, part.system))
        return {is_opaque: as_matrix(joined(each)) for is_opaque, each in systems.items()}

    @cached_property
    def _judged_singly(self) -> list["Statement"]:
        return [part.statement for part in self._parts if not part.system and self._needs_rows(part)]

    def _unspoken(self, statement: "Statement", system: System) -> System:
        """Without the cost, if `cost` gives that."""
        with_cost_in = [self[number] for number in statement.rules if defines(self[number], "cost_in")]
        if all(defines(rule, "cost") for rule in with_cost_in):
            return replace(system, cost={}, cost_constant=0.0)
        return system

    def _needs_rows(self, part: _Part) -> bool:
        return any(needs_rows(self[number]) for number in part.statement.rules)

    def _is_opaque(self, part: _Part) -> bool:
        if part.system is None or any(needs_python(self[number]) for number in part.statement.rules):
            return True
        return any(each.is_integer or self._is_cut_by_charges(each) for each in part.system.columns)

    def _is_plain(self, row: Row) -> bool:
        return not row.helpers and not any(map(self._is_cut_by_charges, row.terms))

    def _is_cut_by_charges(self, column: Column) -> bool:
        return bool(self.instance.chargers) and column.is_of_empty_leg

    @cached_property
    def _opaque(self) -> list[int]:
        clear = {
            number for part in self._parts if not self._is_opaque(part) for number in part.statement.rules
        }
        return [n for n, rule in enumerate(self) if n not in clear and (has_rows(rule) or needs_python(rule))]

    @cached_property
    def _parts(self) -> list[_Part]:
        statements = self._reader.statements if any(map(has_rows, self)) else []
        return [_Part(each, None if each.formulas else settled(each.system)) for each in statements]

    @cached_property
    def _reader(self) -> "Reader":
        with clock.loading():
            from quayflow.plans.user_rules.reading import Reader

        return Reader(self.instance, [each for each in enumerate(self) if has_rows(each[1])], self._horizon_s)

    @cached_property
    def _horizon_s(self) -> float:
        """Time for one AGV to do all the jobs by the longest paths. For a longer plan we read again."""
        instance, profiles = self.instance, self.instance.fleet.profiles.values()
        slowest = min(profiles, key=lambda profile: profile.speed_mps)
        leg_s = sum(map(slowest.drive_s, instance.layout.lanes))
        handlings = [each for both in instance.handlings.values() for each in both]
        horizon_s = sum(leg_s + each.lead_s + each.hold_s for each in handlings)
        if instance.rules.waiting or instance.chargers:
            horizon_s += max((each.release_s for each in handlings), default=0.0) + _ROOM_FOR_WAITS_S
            horizon_s += sum(rule.longest_wait_s or 0.0 for rule in self)
        return float(math.ceil(horizon_s))
