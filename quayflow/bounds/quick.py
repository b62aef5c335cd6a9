"""The bound that every plan carries."""

from collections.abc import Sequence

from quayflow.bounds.empty_moves import empty_moves
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.constraint import Constraint, defines
from quayflow.plans.run import Outcome


def quick_bound(instance: Instance, constraints: Sequence[Constraint] = ()) -> Outcome:
    """A lower bound on the objective, or a proof that there is no plan. It never has routes."""
    bound, proof = 0.0, "transport bound"
    if instance.jobs:
        moves = empty_moves(instance)
        if moves is None:
            note = "The fleet cannot reach every pickup: no lanes lead on from some drop-offs or starts."
            return Outcome(infeasible=True, proof=proof, notes=(note,))
        if instance.rules.objective == "energy":
            fleet = instance.fleet
            bound = (
                fleet.loaded_kw * network_of(instance).loaded_s.sum() + fleet.empty_kw * moves.total_s
            ) / 3600
    for constraint in constraints:
        if defines(constraint, "cost") or defines(constraint, "cost_in"):
            if constraint.least_cost is None:
                return Outcome()
            bound += constraint.least_cost
    return Outcome(lower_bound=float(bound), proof=proof)
