"""Reading what each rule adds to the stand-in."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyomo.core as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.repn import generate_standard_repn

from quayflow.errors import InputError
from quayflow.instances.instance import Instance
from quayflow.plans.constraint import Constraint, needs_rows
from quayflow.plans.user_rules.adding import add_rule
from quayflow.plans.user_rules.linear import Column, Row, System, Terms, add_terms, as_matrix, joined
from quayflow.plans.user_rules.rows import Quantity
from quayflow.plans.user_rules.stand_in import INTERNAL_NAMES, StandIn
from quayflow.plans.user_rules.values import Values

_READ_TYPES = {pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Var, pyo.Expression, pyo.Constraint}
_READ_TYPES |= {pyo.Objective, pyo.Block, pyo.Suffix, pyo.BooleanVar, pyo.BuildAction, pyo.BuildCheck}


class _UnreadableError(Exception):
    """The real model may well take the rule, but a plan cannot be tested against it."""


class Formula(NamedTuple):
    """A Pyomo row, or without `sides` a cost, that is linear once the plan's `variables` have values."""

    name: str
    rule: int
    body: Any
    sides: tuple[float | None, float | None] | None
    variables: list[VarData]


@dataclass
class Statement:
    """What a rule says, or what a few say that share variables of their own. `rules` are their numbers."""

    rules: list[int]
    system: System = field(default_factory=System)
    formulas: list[Formula] = field(default_factory=list)
    helpers: set[Column] = field(default_factory=set)


class Reader:
    """`statements` has the rules that could be read, and `unread` the reason for each of the others.

    `is_linear` is False if a rule, read or not, is seen to need more than a solver of linear models.
    """

    def __init__(self, instance: Instance, rules: Sequence[tuple[int, Constraint]], horizon_s: float) -> None:
        self._instance = instance
        # Holding on to each Pyomo object keeps its id from being used again.
        self._columns: dict[int, tuple[Column, VarData]] = {}
        self._seen: dict[int, tuple[Any, int]] = {}
        self._read_rows: set[int] = set()
        self._stand_in = StandIn(instance, horizon_s)
        self.statements: list[Statement] = []
        self.unread: dict[int, str] = {}
        self.horizon_was_read, self.is_linear = False, True
        for number, rule in rules:
            try:
                self._keep(self._read(number, rule))
                self.horizon_was_read |= self._stand_in.model.horizon_was_read
            except (InputError, _UnreadableError) as error:
                self.unread[number] = _excuse(rule, error)
                self.is_linear &= not isinstance(error, _UnreadableError)
                self._stand_in = StandIn(instance, horizon_s)
        self.is_linear &= not any(statement.formulas for statement in self.statements)

    def column(self, variable: VarData) -> Column:
        if (known := self._columns.get(id(variable))) is None:
            own = Column(Quantity.HELPER, other=len(self._columns), is_integer=variable.is_integer())
            known = self._columns[id(variable)] = self._stand_in.column(variable) or own, variable
        return known[0]

    def given(self, statement: Statement, values: Values) -> System:
        """The statement, with the plan's values put into its formulas."""
        systems = [statement.system]
        for formula in statement.formulas:
            columns = as_matrix(System(cost=dict.fromkeys(map(self.column, formula.variables), 1.0)))
            numbers = dict(zip(map(id, formula.variables), values.of(columns).tolist(), strict=True))
            try:
                linear = self._terms(replace_expressions(formula.body, numbers))
            except (ArithmeticError, ValueError):
                linear = None
            # A formula that has no value for the plan is broken.
            undefined = System([Row(formula.name, formula.rule, {}, lower=math.inf)])
            systems.append(_system(formula, *linear) if linear else undefined)
        return joined(systems)

    def _read(self, number: int, rule: Constraint) -> Statement:
        stand_in, statement = self._stand_in, Statement([number])
        cost = add_rule(stand_in.model, self._instance, rule, stand_in.components)
        said = [(each.name, each, sides) for each, sides in stand_in.take_limits()]
        said += [(row.name, row.body, (row.lb, row.ub)) for row in self._new_rows()]
        own: dict[Column, VarData] = {}
        systems = []
        for name, body, sides in [*said, ("cost_in()", cost, None)]:
            formula = Formula(f"{rule.name}.{name}", number, body, sides, [])
            if linear := self._terms(body, own):
                systems.append(_system(formula, *linear))
            else:
                statement.formulas.append(self._with_variables(formula, own))
        for each in own.values():
            if each.bounds != (None, None):
                bounds = Formula(f"{rule.name}.{each.name}", number, each, each.bounds, [])
                systems.append(_system(bounds, {self.column(each): 1.0}, 0.0))
        statement.system, statement.helpers = joined(systems), set(own)
        return statement

    def _new_rows(self) -> Iterator[Any]:
        for block in self._stand_in.model.block_data_objects(active=True):
            for kind in block.collect_ctypes(active=True, descend_into=False) - _READ_TYPES:
                raise _UnreadableError(f"it uses Pyomo's {kind.__name__}, which is not a row")
            for family in block.component_objects(pyo.Constraint, active=True, descend_into=False):
                # A rule may add to an earlier one's list.
                _, count = self._seen.get(id(family), (family, 0))
                if len(family) > count:
                    self._seen[id(family)] = family, len(family)
                    rows = [row for row in family.values() if row.active and id(row) not in self._read_rows]
                    self._read_rows.update(map(id, rows))
                    yield from rows

    def _terms(self, body: Any, own: dict[Column, VarData] | None = None) -> tuple[Terms, float] | None:
        """The linear terms and the constant, if that is all. The user's own variables are noted in `own`."""
        found = generate_standard_repn(body)
        terms = {
            self.column(each): float(coefficient)
            for each, coefficient in zip(found.linear_vars, found.linear_coefs, strict=True)
            if coefficient
        }
        if found.nonlinear_expr is not None or (budgets := self._budgets(found)) is None:
            return None
        if own is not None:
            own |= {
                self.column(v): v for v in found.linear_vars if self.column(v).quantity == Quantity.HELPER
            }
        # The model is given a budget's products as they stand.
        self.is_linear &= not budgets
        add_terms(terms, budgets)
        return terms, float(found.constant)

    def _budgets(self, found: Any) -> Terms | None:
        """Products that add up to AGVs' energies, Σ_j serves[j, k] · job_energy_kwh[j], are linear."""
        shares: dict[int, list[float]] = defaultdict(list)
        for pair, coefficient in zip(found.quadratic_vars, found.quadratic_coefs, strict=True):
            serves, energy = sorted(map(self.column, pair))
            if serves.quantity != Quantity.SERVES or energy != Column(Quantity.JOB_ENERGY_KWH, serves.job):
                return None
            shares[serves.other].append(float(coefficient))
        if any(each != each[:1] * len(self._instance.jobs) for each in shares.values()):
            return None
        return {Column(Quantity.VEHICLE_ENERGY_KWH, other=agv): each[0] for agv, each in shares.items()}

    def _with_variables(self, formula: Formula, own: dict[Column, VarData]) -> Formula:
        for each in identify_variables(formula.body, include_fixed=False):
            if self.column(each).quantity == Quantity.HELPER:
                own[self.column(each)] = each
            else:
                formula.variables.append(each)
        given = {id(each): pyo.Param(mutable=True, initialize=1) for each in formula.variables}
        for each in given.values():
            each.construct()
        if replace_expressions(formula.body, given).polynomial_degree() not in (0, 1):
            raise _UnreadableError(f"{formula.name} is not linear in the rule's own variables")
        return formula

    def _keep(self, statement: Statement) -> None:
        for other in [each for each in self.statements if not each.helpers.isdisjoint(statement.helpers)]:
            self.statements.remove(other)
            statement = Statement(
                other.rules + statement.rules,
                joined([other.system, statement.system]),
                other.formulas + statement.formulas,
                other.helpers | statement.helpers,
            )
        self.statements.append(statement)


def _system(formula: Formula, terms: Terms, constant: float) -> System:
    if not all(map(math.isfinite, [constant, *terms.values()])):
        raise InputError(f"{formula.name} has a number that is not finite")
    if formula.sides is None:
        return System(cost=terms, cost_constant=constant)
    lower, upper = formula.sides
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    return System([Row(formula.name, formula.rule, terms, lower - constant, upper - constant)])


def _excuse(rule: Constraint, error: Exception) -> str:
    """Why the rule is left unread. A fault in a rule that has nothing but its rows is raised."""
    cause = error.__cause__
    if isinstance(cause, AttributeError) and cause.name in INTERNAL_NAMES:
        return f"it uses the model's {cause.name}, to which a plan gives no value"
    if isinstance(error, InputError) and needs_rows(rule):
        raise error
    return str(error)
