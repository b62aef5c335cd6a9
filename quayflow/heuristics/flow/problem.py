"""An instance as the arrays that the compiled search reads."""

from typing import NamedTuple

import numpy as np

from quayflow.heuristics.flow.paths import CLAIM, LANE
from quayflow.heuristics.flow.records import NONE, Ints, Records, record_type, records
from quayflow.heuristics.flow.timetable import RESOURCE
from quayflow.instances.instance import Instance
from quayflow.instances.network import Floats, Network, network_of
from quayflow.instances.queues import work_queues

# Job j's pickup is stop 2j, and its drop-off is stop 2j + 1.
_STOP = record_type(floats="handling_s hold_s earliest_s due_s", ints="site station group")
# The stops of one number in a crane's queue are `members[first:end]`.
_GROUP = record_type(ints="first end before after")
_RULES = record_type(
    floats="loaded_kw empty_kw idle_kw longest_detour_s",
    ints="most_jobs anywhere",
    flags="waiting first_pickup_is_timed minimises_makespan",
)


class Problem(NamedTuple):
    """`travel_s` has one more site, `anywhere`, at no distance from any other: routes begin and end there."""

    stops: Records
    travel_s: Floats
    start_site: Ints
    groups: Records
    members: Ints
    rules: Records


def problem_of(instance: Instance, most_jobs: int) -> Problem:
    network, fleet = network_of(instance), instance.fleet
    anywhere = len(network.site_node)
    reachable = np.isfinite(network.empty.travel_s)
    longest_s = network.empty.travel_s[reachable].max(initial=0)
    # A finite price keeps differences of costs meaningful, and is above any sum of real moves.
    travel_s = np.pad(
        np.where(reachable, network.empty.travel_s, (longest_s + 1) * (len(instance.jobs) + 1)), (0, 1)
    )
    rules = records(
        _RULES,
        1,
        loaded_kw=fleet.loaded_kw,
        empty_kw=fleet.empty_kw,
        idle_kw=fleet.idle_kw,
        longest_detour_s=network.empty.lane_s.sum(),
        most_jobs=most_jobs,
        anywhere=anywhere,
        waiting=instance.rules.waiting,
        first_pickup_is_timed=instance.first_pickup_is_timed,
        minimises_makespan=instance.rules.objective == "makespan",
    )
    start_site = (
        network.start_site.astype(np.int64) if fleet.starts else np.full(fleet.size, anywhere, np.int64)
    )
    stops = _stops(instance, network)
    return Problem(stops, travel_s, start_site, *_queues(instance, stops), rules)


def _stops(instance: Instance, network: Network) -> Records:
    stations = instance.layout.stations
    number = {station.id: index for index, station in enumerate(stations)}
    claims = [network.resources.of_station.get(station.id) for station in stations]
    by_station = records(
        _STOP,
        len(stations),
        handling_s=[station.handling_s for station in stations],
        hold_s=[station.hold_s for station in stations],
        station=[NONE if claim is None else claim for claim in claims],
        due_s=np.inf,
        group=NONE,
    )
    stops = by_station[[number[station] for job in instance.jobs for station in (job.pickup, job.dropoff)]]
    stops["site"][0::2], stops["site"][1::2] = network.pickup_site, network.dropoff_site
    stops["earliest_s"][0::2] = [job.release_s or 0.0 for job in instance.jobs]
    stops["due_s"][1::2] = [np.inf if job.due_s is None else job.due_s for job in instance.jobs]
    return stops


def _queues(instance: Instance, stops: Records) -> tuple[Records, Ints]:
    groups: list[tuple[int, int, int, int]] = []
    members: list[int] = []
    for queue in work_queues(instance).values():
        for place, handlings in enumerate(queue):
            index, first = len(groups), len(members)
            members += [2 * job + (action == "dropoff") for job, action in handlings]
            stops["group"][members[first:]] = index
            before, after = index - 1 if place else NONE, index + 1 if place + 1 < len(queue) else NONE
            groups.append((first, len(members), before, after))
    return np.array(groups, _GROUP), np.array(members, np.int64)


def lanes_and_claims(network: Network) -> tuple[Records, Records]:
    of_lane = network.empty.lane_claims
    by_lane = [of_lane.get(lane.ends, ()) for lane in network.lanes] if of_lane else [()] * len(network.lanes)
    ends = np.cumsum([0, *map(len, by_lane)])
    lanes = records(
        LANE,
        len(by_lane),
        duration_s=network.empty.lane_s,
        head=network.lane_head,
        first_claim=ends[:-1],
        end_claim=ends[1:],
    )
    return lanes, np.array([(c.from_s, c.to_s, c.resource) for claims in by_lane for c in claims], CLAIM)


def resources_of(network: Network, claims: Records, stops: Records) -> Records:
    longest_s = np.full(len(network.resources.all), 1e-3)
    np.maximum.at(longest_s, claims["resource"], claims["to_s"] - claims["from_s"])
    limited = stops[stops["station"] != NONE]
    np.maximum.at(longest_s, limited["station"], limited["hold_s"])
    capacity = [resource.capacity for resource in network.resources.all]
    return records(RESOURCE, len(capacity), capacity=capacity, buckets_per_s=1 / (longest_s * (1 + 1e-6)))
