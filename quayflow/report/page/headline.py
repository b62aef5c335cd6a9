"""The figures at the top of the page. They come from the plan's steps, not from what the plan says."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from quayflow.bounds.quick import quick_bound
from quayflow.errors import InputError
from quayflow.plans.constraint import Constraint, has_cost
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.run import Outcome, gap, meets
from quayflow.plans.user_rules import user_rules
from quayflow.plans.violation import TOLERANCE_S, Violation
from quayflow.report.spans import drawable_s
from quayflow.rounding import in_unit_of, kwh, number, percent, seconds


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
    minutes, rest_s = divmod(round(drawable_s(replay.makespan_s)), 60)
    clock = f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min {rest_s} s"
    if replay.instance.time_zero:
        clock += f", until {replay.instance.clock(drawable_s(replay.makespan_s))}"
    gap_title = f"Gap in {replay.instance.rules.objective}"
    return [
        Card("energy", "Energy", kwh(replay.energy_kwh), empty),
        Card("gap", gap_title, *_gap(replay, plan, not violations, constraints)),
        Card("makespan", "Makespan", seconds(replay.makespan_s), clock if minutes < 1e6 else ""),
        *_lateness(replay),
        *_cost(replay),
        Card("validity", "Check", *_validity(plan, violations)),
    ]


def _lateness(replay: Replay) -> Iterator[Card]:
    if targets := {job.id: job.target_s for job in replay.instance.jobs if job.target_s is not None}:
        late = sum(
            any(step.end_s > target_s + TOLERANCE_S for _, step in replay.handlings.get(("dropoff", job), ()))
            for job, target_s in targets.items()
        )
        yield Card(
            "lateness", "Lateness", seconds(replay.lateness_s), f"{late} of {len(targets)} targets missed"
        )


def _cost(replay: Replay) -> Iterator[Card]:
    if prices := replay.instance.rules.prices:
        parts = {
            "energy": prices.energy_kwh * replay.energy_kwh,
            "makespan": prices.makespan_s * replay.makespan_s,
            "lateness": prices.lateness_s * replay.lateness_s,
        }
        remark = ", ".join(f"{number(part)} for {name}" for name, part in parts.items() if part)
        yield Card("cost", "Cost", number(sum(parts.values())), remark)


def _validity(plan: Plan, violations: Sequence[Violation]) -> tuple[str, str]:
    if not violations:
        return "✓ Valid", "Every step was checked against the rules."
    count = f"{len(violations):,} violation{'s' * (len(violations) > 1)}"
    return "✕ Not valid" if plan.vehicles else "✕ No plan", count


def _gap(replay: Replay, plan: Plan, is_valid: bool, constraints: Sequence[Constraint]) -> tuple[str, str]:
    instance, figure = replay.instance, partial(in_unit_of, replay.instance.rules.objective)
    try:
        ours = quick_bound(instance, constraints)
    except InputError:  # Too large to solve, but not to draw.
        ours = Outcome()
    if not is_valid:
        proved = "This instance has no valid plan." if ours.infeasible else "Only a valid plan has a gap."
        return percent(None), proved
    has_costs = any(map(has_cost, constraints))
    extra_cost = user_rules(instance, constraints).judge(plan)[1] if has_costs else 0.0
    value = instance.prices.total(replay.energy_kwh, replay.makespan_s, replay.lateness_s) + extra_cost
    bound, stated = ours.lower_bound, plan.lower_bound
    if bound is not None and not meets(bound, value):  # The plan refutes it, so some least_cost is wrong.
        bound = None
    if bound is None:
        remark = "No bound could be recomputed."
    elif meets(value, bound):
        remark = f"Optimal, by the {ours.proof}."
    else:
        remark = f"To the {ours.proof}, {figure(bound, value)}."
    if stated is not None and not meets(stated, bound) and (bound is None or not meets(value, bound)):
        if doubt := _doubt(replay, plan, value, has_costs):
            remark += f" The plan's own bound is ignored: {doubt}."
        else:
            # A solver's proof cannot be repeated here, so its bound is shown as a claim.
            claim = f"To {figure(stated)}, as the plan states (not rechecked)."
            if (checked := gap(value, bound)) is not None:
                claim += f" {percent(checked)} to the {ours.proof}."
            return percent(gap(value, stated)), claim
    if has_costs:
        remark += f" The constraints' costs, {figure(extra_cost)}, are counted."
    return percent(gap(value, bound)), remark


def _doubt(replay: Replay, plan: Plan, value: float, has_costs: bool) -> str | None:
    if plan.objective != replay.instance.rules.objective or (plan.extra_cost is not None) != has_costs:
        return "it is for another objective"
    if plan.instance != replay.instance.name:
        return "the plan does not name this instance"
    if not meets(plan.lower_bound or 0.0, value):
        return "it lies above the plan's value"
    return None
