"""Joining two jobs into one task where an AGV can go from one to the other without driving empty."""

from collections import defaultdict, deque
from collections.abc import Sequence

from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of

Task = tuple[int, ...]


def tasks_of(instance: Instance, pairing: bool) -> list[Task]:
    if not pairing:
        return [(job,) for job in range(len(instance.jobs))]
    network = network_of(instance)
    return paired_tasks(network.pickup_site.tolist(), network.dropoff_site.tolist())


def paired_tasks(pickups: Sequence[int], dropoffs: Sequence[int]) -> list[Task]:
    """Join each job with the first later one that starts where it ends, or ends where it starts.

    A pair is in driving order, and jobs left single come first. It takes linear time.
    """
    starting_at: dict[int, deque[int]] = defaultdict(deque)
    ending_at: dict[int, deque[int]] = defaultdict(deque)
    for job, (pickup, dropoff) in enumerate(zip(pickups, dropoffs, strict=True)):
        starting_at[pickup].append(job)
        ending_at[dropoff].append(job)
    nobody = len(pickups)
    is_taken = [False] * len(pickups)

    def first_free(queue: deque[int]) -> int:
        while queue and is_taken[queue[0]]:
            queue.popleft()
        return queue[0] if queue else nobody

    singles: list[Task] = []
    pairs: list[Task] = []
    for job in range(len(pickups)):
        if is_taken[job]:
            continue
        is_taken[job] = True
        after, before = first_free(starting_at[dropoffs[job]]), first_free(ending_at[pickups[job]])
        partner = min(after, before)
        if partner == nobody:
            singles.append((job,))
        else:
            is_taken[partner] = True
            pairs.append((job, partner) if partner == after else (partner, job))
    return singles + pairs
