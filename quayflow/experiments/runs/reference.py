"""What gaps are measured against: a proven optimum, or only a bound."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from quayflow.bounds.quick import quick_bound
from quayflow.experiments.benchmark_set import on_record
from quayflow.experiments.runs.measuring import Result
from quayflow.instances.instance import Instance
from quayflow.plans.constraint import Constraint
from quayflow.plans.run import gap, meets


@dataclass(frozen=True)
class Reference:
    """A gap to an `optimum` is the true one. A gap to a `bound` may overstate it."""

    kind: Literal["optimum", "bound", "infeasible", "none"]
    value: float | None = None
    proof: str | None = None

    def gap_of(self, value: float | None) -> float | None:
        return gap(value, self.value)


def reference_from(
    instance: Instance, results: Iterable[Result], constraints: Sequence[Constraint] = ()
) -> Reference:
    """The best that these runs, and the benchmark set's record, prove between them."""
    results = list(results)
    values = [each.value for each in results if each.value is not None]
    bounds = [(each.lower_bound, each.proof) for each in results if each.lower_bound is not None]
    if not values and (proofs := [each.proof for each in results if each.status == "infeasible"]):
        return Reference("infeasible", proof=proofs[0])
    if not constraints and (known := on_record(instance)):
        values.append(known.energy_kwh)
        bounds.append((known.lower_bound, f"{known.proof}, on record"))

    def stands(bound: float) -> bool:
        """One run's valid plan can refute another's bound."""
        return not values or meets(bound, min(values))

    if not (bounds := [each for each in bounds if stands(each[0])]):
        quick = quick_bound(instance, constraints)
        if quick.infeasible and not values:
            return Reference("infeasible", proof=quick.proof)
        if quick.lower_bound is None or not stands(quick.lower_bound):
            return Reference("none")
        bounds.append((quick.lower_bound, quick.proof))
    if values and (closing := [proof for bound, proof in bounds if meets(min(values), bound)]):
        return Reference("optimum", min(values), closing[0])
    return Reference("bound", *max(bounds, key=lambda each: each[0]))
