"""How long a user's rule can make the fleet wait, read from its rows. The horizon must have room for that."""

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_variables
from pyomo.repn import generate_standard_repn

from quayflow.instances.instance import Instance
from quayflow.models.domains import RuleWait
from quayflow.models.user_rules import add_rules
from quayflow.plans.constraint import Constraint


def forced_wait(model: pyo.ConcreteModel, instance: Instance, rule: Constraint) -> RuleWait:
    """Add the rule to a model that is then thrown away.

    A row that bounds one moment, or the time between two, holds open a pause no longer than its constant.
    For any other row that involves time, the largest constant is only a guess.
    """
    timing = model.timing
    moments = ComponentSet([*timing.pickup_s.values(), *timing.dropoff_s.values(), timing.finish_s])
    timed = ComponentSet(timing.component_data_objects(pyo.Var))
    if instance.fleet.idle_kw:
        timed.update(model.energy.share_kws.values())
    if instance.fleet.battery_kwh:
        timed.update(each for each in model.battery.component_data_objects(pyo.Var) if each.is_continuous())
    ours = ComponentSet(model.component_data_objects(pyo.Constraint))
    model.del_component(model.extra_cost)
    add_rules(model, instance, [rule])

    certain_s = max((each.value if each.fixed else each.lb or 0.0 for each in moments), default=0.0)
    guesses_s = [each.value if each.fixed else each.lb for each in timed - moments if each.fixed or each.lb]
    if any(each in timed for each in identify_variables(model.extra_cost[0].expr)):
        guesses_s.append(0.0)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        if row in ours or not any(each in timed for each in identify_variables(row.body)):
            continue
        terms = generate_standard_repn(row.body, quadratic=False)
        weights = [w for each, w in zip(terms.linear_vars, terms.linear_coefs, strict=True) if each in timed]
        constant = max(
            (abs(side - terms.constant) for side in (row.lb, row.ub) if side is not None), default=0
        )
        seconds = constant / min(map(abs, weights), default=1.0)
        is_gap = len(weights) == 1 or (len(weights) == 2 and sum(weights) == 0)
        if is_gap and terms.is_linear() and all(each in moments for each in terms.linear_vars):
            certain_s += seconds
        else:
            others = [
                abs(w)
                for each, w in zip(terms.linear_vars, terms.linear_coefs, strict=True)
                if each not in timed
            ]
            guesses_s.append(max([seconds, *others]))
    return RuleWait(certain_s + max(guesses_s, default=0.0), not guesses_s)
