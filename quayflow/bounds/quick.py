"""The bound that every plan carries."""

from collections.abc import Sequence
from dataclasses import replace

from quayflow.bounds.earliest import Earliest
from quayflow.bounds.empty_moves import empty_moves
from quayflow.bounds.impossible import why_impossible
from quayflow.bounds.makespan import makespan_bound
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.constraint import Constraint, defines
from quayflow.plans.run import Outcome

_TRANSPORT = "transport bound"


def quick_bound(instance: Instance, constraints: Sequence[Constraint] = ()) -> Outcome:
    """A lower bound on the objective, or a proof that there is no plan. It never has routes."""
    outcome = _without_constraints(instance) if instance.jobs else Outcome(lower_bound=0.0, proof=_TRANSPORT)
    if (bound := outcome.lower_bound) is None:
        return outcome
    for constraint in constraints:
        if defines(constraint, "cost") or defines(constraint, "cost_in"):
            if constraint.least_cost is None:
                return Outcome()
            bound += constraint.least_cost
    return replace(outcome, lower_bound=float(bound))


def _without_constraints(instance: Instance) -> Outcome:
    moves = empty_moves(instance)
    if moves is None:
        note = "The fleet cannot reach every pickup: no lanes lead on from some drop-offs or starts."
        return Outcome(infeasible=True, proof=_TRANSPORT, notes=(note,))
    if instance.operating_rules:
        earliest = Earliest(instance)
        if reason := why_impossible(earliest, moves.total_s):
            return Outcome(infeasible=True, proof=reason.proof, notes=reason.notes)
        if instance.rules.objective == "makespan":
            bound, proof = makespan_bound(earliest, moves.total_s)
            return Outcome(lower_bound=bound, proof=proof)
    fleet = instance.fleet
    energy_kws = fleet.loaded_kw * network_of(instance).loaded_s.sum() + fleet.empty_kw * moves.total_s
    return Outcome(lower_bound=energy_kws / 3600, proof=_TRANSPORT)
