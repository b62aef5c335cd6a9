"""A shift at a glance: the plan's figures, then each crane's and each AGV's."""

from collections.abc import Iterator, Sequence

from quayflow.errors import MOST_LISTED
from quayflow.instances.instance import Instance
from quayflow.plans.listings.cells import duration_cell, time_cells
from quayflow.plans.listings.changes import Changes
from quayflow.plans.listings.shift import lateness_s
from quayflow.plans.plan import Plan
from quayflow.plans.replay import Replay
from quayflow.plans.summary import Summary, batteries_in, summarise
from quayflow.plans.violation import Violation
from quayflow.rounding import in_unit_of, number, percent
from quayflow.tabular import Listing

_SHARES = "Loaded", "Empty", "Handling", "Waiting", "Charging"
_FORMATS = dict.fromkeys(_SHARES, "0%") | {
    "Moves/h": "0.0",
    "Idle (min)": "0.0",
    "At work (min)": "0.0",
    "Energy (kWh)": "0.000",
    "Lowest (kWh)": "0.0",
}


def overview(instance: Instance, plan: Plan, violations: Sequence[Violation]) -> list[Listing]:
    replay, summary = Replay(instance, plan), summarise(instance, plan)
    cranes = [(c.id, c.moves, c.moves_per_hour, c.idle_s / 60, c.span_s / 60) for c in summary.cranes]
    return [
        Listing("Plan", ("Plan", instance.name), list(_figures(replay, plan, violations))),
        Listing("Cranes", ("Crane", "Moves", "Moves/h", "Idle (min)", "At work (min)"), cranes, _FORMATS),
        _vehicles(replay, plan, summary),
    ]


def changes_overview(found: Changes) -> Listing:
    names = {"makespan_s": "Makespan", "energy_kwh": "Energy (kWh)", "lateness_s": "Lateness", "cost": "Cost"}
    rows: list[Sequence[object]] = [
        (
            names[name],
            *(duration_cell(each) if name.endswith("_s") else float(number(each)) for each in figure),
        )
        for name, figure in found.figures.items()
    ]
    counts = found.counts | {"as before": found.unchanged}
    rows += [(f"Moves: {kind}", None, count) for kind, count in counts.items() if count]
    rows += [("AGVs affected", None, len(found.agvs)), ("Cranes affected", None, len(found.cranes))]
    return Listing("Changes", ("Changes", "Before", "Now"), rows)


def _figures(replay: Replay, plan: Plan, violations: Sequence[Violation]) -> Iterator[tuple[str, object]]:
    """They come from the steps, whatever the plan states."""
    instance, at = replay.instance, time_cells(replay.instance)
    yield "Status", f"not valid; violations: {len(violations)}" if violations else plan.status or "valid"
    yield from (("Violation", str(each)) for each in violations[:MOST_LISTED])
    yield "Moves", len(instance.jobs)
    yield "AGVs at work", sum(bool(vehicle.jobs) for vehicle in plan.vehicles)
    if instance.time_zero:
        yield "Starts", at(0)
        yield "Ends", at(replay.makespan_s)
    yield "Makespan", duration_cell(replay.makespan_s)
    yield "Energy (kWh)", float(number(replay.energy_kwh))
    if any(job.target_s is not None for job in instance.jobs):
        dropoffs = (done[0][1] for (action, _), done in replay.handlings.items() if action == "dropoff")
        yield "Late moves", sum(lateness_s(instance, step) > 0 for step in dropoffs)
        yield "Lateness", duration_cell(replay.lateness_s)
    if prices := instance.rules.prices:
        yield "Cost", float(number(prices.total(replay.energy_kwh, replay.makespan_s, replay.lateness_s)))
    if plan.lower_bound is not None and not violations:
        bound = plan.lower_bound
        yield (
            "Lower bound",
            duration_cell(bound) if plan.objective == "makespan" else in_unit_of(plan.objective, bound),
        )
        yield "Gap", f"{percent(plan.gap)} in {plan.objective}"
    yield from (("Note", note) for note in plan.notes)


def _vehicles(replay: Replay, plan: Plan, summary: Summary) -> Listing:
    at, batteries = time_cells(replay.instance), batteries_in(replay, plan)
    header = "AGV", "Moves", "Energy (kWh)", "Done", *(_SHARES if batteries else _SHARES[:-1])
    rows = [
        (
            *(agv.id, agv.jobs, agv.energy_kwh, at(agv.end_s) if agv.jobs else None),
            *(agv.loaded, agv.empty, agv.handling, agv.waiting),
            *((agv.charging, *batteries[agv.id]) if batteries else ()),
        )
        for agv in summary.vehicles
    ]
    return Listing("AGVs", (*header, *(("Charges", "Lowest (kWh)") if batteries else ())), rows, _FORMATS)
