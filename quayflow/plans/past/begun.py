"""The steps of one AGV that have begun before some time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from quayflow.instances.instance import Instance
from quayflow.plans.durations import fixed_duration_s, node_times_s
from quayflow.plans.plan import Step
from quayflow.plans.violation import TOLERANCE_S

_WHAT = attrgetter("action", "job", "path", "mode", "station")
_VERBS = {"pickup": "picks up", "dropoff": "drops off", "charge": "charges at", "drive": "drives"}


class Deed(NamedTuple):
    """A lane, a handling or a charge, as far as it lies before the time."""

    what: str
    start_s: float
    end_s: float


def begun_steps(instance: Instance, steps: Sequence[Step], until_s: float) -> list[Step]:
    """The last one ends where its lane does, or as the instance now times its handling. It is no wait."""
    begun = [step for step in steps if step.start_s < until_s - TOLERANCE_S]
    while begun and begun[-1].action == "wait":
        begun.pop()
    if not begun or begun[-1].end_s < until_s - TOLERANCE_S:
        return begun
    *earlier, last = begun
    if last.action == "drive" and last.path and (times_s := node_times_s(instance, begun, len(earlier))):
        nodes = 1 + sum(time_s < until_s - TOLERANCE_S for time_s in times_s[:-1])
        last = replace(last, path=last.path[:nodes], end_s=times_s[nodes - 1])
    elif (duration_s := fixed_duration_s(instance, last)) is not None:
        last = replace(last, end_s=max(last.start_s + duration_s, min(until_s, last.end_s)))
    elif last.action == "charge":  # The plug is pulled if its station closes.
        closed = [
            period for each in instance.chargers if each.id == last.station for period in each.closed or ()
        ]
        last = replace(last, end_s=min([last.end_s, *(max(a, until_s) for a, b in closed if b > until_s)]))
    return [*earlier, last]


def deeds(instance: Instance, steps: Sequence[Step], until_s: float) -> Iterator[Deed]:
    """Two AGVs with the same deeds do the same, however their drives and waits are cut into steps."""
    begun = begun_steps(instance, steps, until_s)
    for index, step in enumerate(begun):
        if step.action == "drive" and (times_s := node_times_s(instance, begun, index)):
            mode = f" in mode {step.mode}" if step.mode else ""
            for (a, b), (from_s, to_s) in zip(pairwise(step.path or ()), pairwise(times_s), strict=True):
                yield Deed(f"drives {a}→{b}{mode}", from_s, min(to_s, until_s))
        elif step.action != "wait":
            subject = step.job or step.station or "→".join(step.path or ())
            yield Deed(f"{_VERBS[step.action]} {subject}", step.start_s, min(step.end_s, until_s))


def same_trips(old: Sequence[Step], new: Sequence[Step]) -> int:
    """How many steps, up to a drop-off, are plainly the same. That spares going through their lanes."""
    count = 0
    for index, (a, b) in enumerate(zip(old, new, strict=False), 1):
        if _WHAT(a) != _WHAT(b) or abs(a.start_s - b.start_s) + abs(a.end_s - b.end_s) > TOLERANCE_S:
            break
        count = index if a.action == "dropoff" else count
    return count
