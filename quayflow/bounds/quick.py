"""The bound that every plan carries."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from quayflow.bounds.charging import Charging, least_charging
from quayflow.bounds.earliest import Earliest
from quayflow.bounds.energy import TRANSPORT, driving_kwh, energy_bound
from quayflow.bounds.infeasible.batteries import Range, flat_on_the_way
from quayflow.bounds.infeasible.deadlines import time_forbids
from quayflow.bounds.infeasible.lanes import lanes_forbid
from quayflow.bounds.infeasible.reason import Reason
from quayflow.bounds.infeasible.room import room_forbids
from quayflow.bounds.infeasible.standpoints import dead_ends, stuck_agvs
from quayflow.bounds.lateness import lateness_bound
from quayflow.bounds.makespan import makespan_bound
from quayflow.bounds.outset import Outset
from quayflow.instances.instance import Instance
from quayflow.plans.constraint import Constraint
from quayflow.plans.past import Past
from quayflow.plans.run import Outcome
from quayflow.plans.user_rules.judging import user_rules


def quick_bound(
    instance: Instance, constraints: Sequence[Constraint] = (), past: Past | None = None
) -> Outcome:
    """A lower bound on the objective, or a proof that there is no plan. It never has routes.

    With a past, which must have no conflicts, it is for the plans that keep that.
    """
    outset = Outset(instance, past)
    outcome = _without_constraints(outset) if instance.jobs else _with_no_jobs(outset)
    if outcome.lower_bound is None:
        return outcome
    bound = float(outcome.lower_bound + user_rules(instance, constraints).least_cost)
    return replace(outcome, lower_bound=bound) if bound > -math.inf else Outcome(notes=outcome.notes)


def _with_no_jobs(outset: Outset) -> Outcome:
    return Outcome(lower_bound=outset.instance.prices.energy_kwh * outset.spent_kws / 3600, proof=TRANSPORT)


def _without_constraints(outset: Outset) -> Outcome:
    instance = outset.instance
    reasons = chain(lanes_forbid(instance), stuck_agvs(outset), room_forbids(outset), dead_ends(outset))
    if refusal := _refusal(reasons):
        return refusal
    charging, notes = Charging(), tuple[str, ...]()
    if not instance.operating_rules:
        return Outcome(lower_bound=driving_kwh(outset), proof=TRANSPORT)
    earliest = Earliest(instance, outset)
    if instance.fleet.battery_kwh:
        reach = Range(instance)
        if refusal := _refusal(chain(reach.jobs_too_long(), flat_on_the_way(earliest))):
            return refusal
        charging, notes = least_charging(outset), reach.notes
        if refusal := _refusal(reach.nowhere_to_charge(charging)):
            return refusal
    if refusal := _refusal(time_forbids(earliest, charging)):
        return refusal
    bound, proof = _priced(earliest, charging)
    return Outcome(lower_bound=bound, proof=proof, notes=notes)


def _refusal(reasons: Iterator[Reason]) -> Outcome | None:
    reason = next(reasons, None)
    return None if reason is None else Outcome(infeasible=True, proof=reason.proof, notes=reason.notes)


def _priced(earliest: Earliest, charging: Charging) -> tuple[float, str]:
    """Each figure's own bound, at its price."""
    prices, parts = earliest.instance.prices, []
    if prices.energy_kwh:
        parts.append((prices.energy_kwh, *energy_bound(earliest, charging)))
    if prices.makespan_s:
        parts.append((prices.makespan_s, *makespan_bound(earliest, charging)))
    if prices.lateness_s:
        parts.append((prices.lateness_s, lateness_bound(earliest), "earliest ends"))
    return sum(price * bound for price, bound, _ in parts), ", ".join(proof for *_, proof in parts)
