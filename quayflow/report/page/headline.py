"""The figures at the top of the page. They come from the plan's steps, not from what the plan says."""

from collections.abc import Sequence
from typing import NamedTuple

from quayflow.bounds.quick import quick_bound
from quayflow.errors import InputError
from quayflow.instances.instance import UNITS
from quayflow.plans.constraint import Constraint, defines
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.run import Outcome, gap, meets
from quayflow.plans.violation import Violation

_NO_FIGURE = "–"


class Card(NamedTuple):
    key: str
    title: str
    figure: str
    remark: str


def headline(
    replay: Replay, plan: Plan, violations: Sequence[Violation], constraints: Sequence[Constraint] = ()
) -> list[Card]:
    loaded_s, empty_s = (sum(each[kind] for each in replay.seconds.values()) for kind in ("loaded", "empty"))
    empty = f"{empty_s / (loaded_s + empty_s):.0%} of the driving is empty" if loaded_s + empty_s else ""
    minutes, seconds = divmod(round(replay.makespan_s), 60)
    clock = f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min {seconds} s"
    return [
        Card("energy", "Energy", f"{replay.energy_kwh:,.6g} kWh", empty),
        Card("gap", "Gap to the bound", *_gap(replay, plan, not violations, constraints)),
        Card("makespan", "Makespan", f"{round(replay.makespan_s, 1):,.9g} s", clock if minutes < 1e6 else ""),
        Card("validity", "Check", *_validity(plan, violations)),
    ]


def _validity(plan: Plan, violations: Sequence[Violation]) -> tuple[str, str]:
    if not violations:
        return "✓ Valid", "Every step was checked against the rules."
    count = f"{len(violations):,} violation{'s' * (len(violations) > 1)}"
    return "✕ Not valid" if plan.vehicles else "✕ No plan", count


def _gap(replay: Replay, plan: Plan, is_valid: bool, constraints: Sequence[Constraint]) -> tuple[str, str]:
    instance, unit = replay.instance, UNITS[replay.instance.rules.objective]
    try:
        ours = quick_bound(instance, constraints)
    except InputError:  # Too large to solve, but not to draw.
        ours = Outcome()
    if not is_valid:
        proved = "This instance has no valid plan." if ours.infeasible else "Only a valid plan has a gap."
        return _NO_FIGURE, proved
    costs = [each.cost(plan, instance) for each in constraints if defines(each, "cost")]
    value = sum(costs, replay.energy_kwh if instance.rules.objective == "energy" else replay.makespan_s)
    bound, stated = ours.lower_bound, plan.lower_bound
    if bound is None:
        remark = "No bound could be recomputed."
    elif meets(value, bound):
        remark = f"Optimal, by the {ours.proof}."
    else:
        remark = f"To the {ours.proof}, {bound:,.6g} {unit}."
    if stated is not None and not meets(stated, bound) and (bound is None or not meets(value, bound)):
        if doubt := _doubt(replay, plan, value, has_costs=bool(costs)):
            remark += f" The plan's own bound is ignored: {doubt}."
        else:
            # A solver's proof cannot be repeated here, so its bound is shown as a claim.
            claim = f"To {stated:,.6g} {unit}, as the plan states (not rechecked)."
            if (checked := gap(value, bound)) is not None:
                claim += f" {_percent(checked)} to the {ours.proof}."
            return _percent(gap(value, stated)), claim
    if costs:
        remark += f" The constraints' costs, {sum(costs):,.6g} {unit}, are counted."
    return _percent(gap(value, bound)), remark


def _doubt(replay: Replay, plan: Plan, value: float, has_costs: bool) -> str | None:
    if plan.objective != replay.instance.rules.objective or (plan.extra_cost is not None) != has_costs:
        return "it is for another objective"
    if plan.instance != replay.instance.name:
        return "the plan does not name this instance"
    if not meets(plan.lower_bound or 0.0, value):
        return "it lies above the plan's value"
    return None


def _percent(share: float | None) -> str:
    return _NO_FIGURE if share is None else f"{share:.3%}"
