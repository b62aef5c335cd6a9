"""The cranes' work queues."""

from collections import defaultdict
from typing import Literal, NamedTuple

from quayflow.instances.instance import Instance


class Turn(NamedTuple):
    job: int
    action: Literal["pickup", "dropoff"]


def work_queues(instance: Instance) -> dict[str, list[list[Turn]]]:
    """For each quay station, its numbered handlings: one group for each number, the lowest first."""
    groups: dict[str, dict[int, list[Turn]]] = defaultdict(lambda: defaultdict(list))
    for index, job in enumerate(instance.jobs):
        if job.sequence is not None:
            for station, handling in (
                (job.pickup, Turn(index, "pickup")),
                (job.dropoff, Turn(index, "dropoff")),
            ):
                if instance.station(station).kind == "quay":
                    groups[station][job.sequence].append(handling)
    return {station: [queue[number] for number in sorted(queue)] for station, queue in groups.items()}
