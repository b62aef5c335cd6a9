"""A plan as a table, with one row for each step."""

from collections.abc import Iterator

from quayflow.plans.plan import Plan
from quayflow.tabular import Listing

_HEADER = (
    "vehicle",
    "step",
    "action",
    "job",
    "loaded",
    "start_s",
    "end_s",
    "duration_s",
    "from",
    "to",
    "path",
)


def step_table(plan: Plan) -> Listing:
    """The last two columns are there only if the plan has a mode or a charge."""
    is_wide = any(step.mode or step.station for vehicle in plan.vehicles for step in vehicle.steps)
    header = (*_HEADER, "mode", "station") if is_wide else _HEADER
    return Listing("Steps", header, [row[: len(header)] for row in _rows(plan)])


def _rows(plan: Plan) -> Iterator[tuple[object, ...]]:
    """Each step belongs to the job that the AGV carries, or else to the one that it goes to fetch."""
    for vehicle in plan.vehicles:
        upcoming, carried = list(reversed(vehicle.jobs)), None
        node = next((step.path[0] for step in vehicle.steps if step.path), None)
        for number, step in enumerate(vehicle.steps, 1):
            if step.action == "pickup" and step.job:
                carried = upcoming.pop()
            job = step.job or carried or (upcoming[-1] if upcoming else None)
            times = (step.start_s, step.end_s, round(step.end_s - step.start_s, 9))
            origin, node = (step.path[0], step.path[-1]) if step.path else (node, node)
            path = " > ".join(step.path) if step.path else None
            yield (
                vehicle.id,
                number,
                step.action,
                job,
                "yes" if carried else "no",
                *times,
                origin,
                node,
                path,
                step.mode,
                step.station,
            )
            if step.action == "dropoff":
                carried = None
