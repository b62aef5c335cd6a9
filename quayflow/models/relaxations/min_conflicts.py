"""Min-conflicts search among job orders of equal energy, for one with no clash on quickest paths."""

import random
from collections import defaultdict
from functools import cache

from quayflow.instances.network import network_of
from quayflow.models.relaxations.moves import Sequences
from quayflow.models.relaxations.station_graph import StationGraph
from quayflow.plans.run import Run
from quayflow.plans.violation import TOLERANCE_S

_Hold = tuple[float, float, int]  # Start, end and AGV.
_LONGEST_SWAP = 3
# How often a change that adds a clash is kept all the same, to get out of a corner.
_UPHILL_CHANCE = 0.01


def resolve_conflicts(
    stations: StationGraph, sequences: Sequences, run: Run, rng: random.Random, tries: int
) -> Sequences:
    """The order with the fewest clashes that swapping stretches of routes finds, at no more empty driving."""
    traffic = _Reservations(stations)
    holds = [traffic.holds(vehicle, jobs) for vehicle, jobs in enumerate(sequences)]
    clashing = traffic.clashing(holds)
    best, fewest = sequences, len(clashing)
    for attempt in range(tries if len(sequences) > 1 else 0):
        if not clashing or (attempt % 256 == 0 and run.should_stop):
            break
        one = rng.choice(rng.choice(clashing)) if rng.random() < 0.7 else rng.randrange(len(sequences))
        other = rng.randrange(len(sequences))
        swapped = (
            _or_opt(stations, sequences, one, rng)
            if one == other
            else _cross_exchange(stations, sequences, one, other, rng)
        )
        if swapped is None:
            continue
        changed, changed_holds = sequences.copy(), holds.copy()
        for vehicle, jobs in swapped.items():
            changed[vehicle], changed_holds[vehicle] = jobs, traffic.holds(vehicle, jobs)
        found = traffic.clashing(changed_holds)
        if len(found) <= len(clashing) or rng.random() < _UPHILL_CHANCE ** (len(found) - len(clashing)):
            sequences, holds, clashing = changed, changed_holds, found
            if len(found) < fewest:
                best, fewest = sequences, len(found)
    return best


def _cross_exchange(
    stations: StationGraph, sequences: Sequences, one: int, other: int, rng: random.Random
) -> dict[int, list[int]] | None:
    """Two routes with a random stretch of each exchanged, if that keeps the balance and costs nothing."""
    a, b, most = sequences[one], sequences[other], stations.instance.most_jobs_per_vehicle
    i, j = int(rng.random() * (len(a) + 1)), int(rng.random() * (len(b) + 1))
    if (draw := rng.random()) < 0.3:
        j = min(i, len(b)) if draw < 0.2 else j
        i_end, j_end = len(a), len(b)
    else:
        length = 1 + int(rng.random() * (_LONGEST_SWAP if draw < 0.7 else len(a)))
        other_length = length if rng.random() < 0.7 else int(rng.random() * _LONGEST_SWAP)
        i_end, j_end = min(len(a), i + length), min(len(b), j + other_length)
    shift = (j_end - j) - (i_end - i)
    if len(a) + shift > most or len(b) - shift > most or (i == i_end and j == j_end):
        return None
    from_a, from_b = a[i:i_end], b[j:j_end]
    added_s = (
        _joints_s(stations, one, a, i, i_end, from_b)
        + _joints_s(stations, other, b, j, j_end, from_a)
        - _joints_s(stations, one, a, i, i_end, from_a)
        - _joints_s(stations, other, b, j, j_end, from_b)
    )
    return {one: a[:i] + from_b + a[i_end:], other: b[:j] + from_a + b[j_end:]} if added_s < 1e-9 else None


def _or_opt(
    stations: StationGraph, sequences: Sequences, vehicle: int, rng: random.Random
) -> dict[int, list[int]] | None:
    """A route with two neighbouring stretches exchanged, if that costs nothing."""
    jobs = sequences[vehicle]
    if len(jobs) < 2:
        return None
    i, j, k = sorted(rng.sample(range(len(jobs) + 1), 3))
    first, second = jobs[i:j], jobs[j:k]

    def joints_s(ahead: list[int], behind: list[int]) -> float:
        between_s = stations.drive_s[stations.kind_of[ahead[-1]][1]][stations.kind_of[behind[0]][0]]
        return between_s + _joints_s(stations, vehicle, jobs, i, k, ahead + behind)

    added_s = joints_s(second, first) - joints_s(first, second)
    return {vehicle: jobs[:i] + second + first + jobs[k:]} if added_s < 1e-9 else None


def _joints_s(
    stations: StationGraph, vehicle: int, jobs: list[int], begin: int, end: int, stretch: list[int]
) -> float:
    """The empty moves into and out of `stretch`, if it stood in the place of `jobs[begin:end]`."""
    kind_of, drive_s = stations.kind_of, stations.drive_s
    source = kind_of[jobs[begin - 1]][1] if begin else stations.start_of[vehicle]
    onward = kind_of[jobs[end]][0] if end < len(jobs) else -1
    if not stretch:
        return drive_s[source][onward]
    return drive_s[source][kind_of[stretch[0]][0]] + drive_s[kind_of[stretch[-1]][1]][onward]


class _Reservations:
    def __init__(self, stations: StationGraph) -> None:
        self.instance, self.network = stations.instance, network_of(stations.instance)
        self.sites = list(
            zip(self.network.pickup_site.tolist(), self.network.dropoff_site.tolist(), strict=True)
        )
        self.drives = cache(self.network.empty.claims), cache(self.network.loaded.claims)

    def holds(self, vehicle: int, jobs: list[int]) -> list[tuple[int, _Hold]]:
        instance, claim_of = self.instance, self.network.resources.of_handling
        site = int(self.network.start_site[vehicle]) if instance.fleet.starts else None
        clock_s, is_timed, held = 0.0, instance.first_pickup_is_timed, []
        for job in jobs:
            handlings = instance.handlings[instance.jobs[job].id]
            for handling, stop, drive in zip(handlings, self.sites[job], self.drives, strict=True):
                drive_s, claims = drive(stop if site is None else site, stop)
                held += [(resource, (clock_s + a, clock_s + b, vehicle)) for resource, a, b in claims]
                clock_s += drive_s
                if is_timed:
                    if claim := claim_of(handling):
                        held.append((claim.resource, (clock_s + claim.from_s, clock_s + claim.to_s, vehicle)))
                    clock_s += handling.duration_s
                site, is_timed = stop, True
        return held

    def clashing(self, holds: list[list[tuple[int, _Hold]]]) -> list[list[int]]:
        """The AGVs in each clash."""
        by_resource: dict[int, list[_Hold]] = defaultdict(list)
        for held in holds:
            for resource, hold in held:
                by_resource[resource].append(hold)
        clashes = []
        for resource, queue in by_resource.items():
            capacity, inside = self.network.resources.all[resource].capacity, list[_Hold]()
            for hold in sorted(queue):
                inside = [other for other in inside if other[1] > hold[0] + TOLERANCE_S]
                inside.append(hold)
                if len(inside) > capacity:
                    clashes.append([vehicle for _, _, vehicle in inside])
        return clashes
