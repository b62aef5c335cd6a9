"""An instance as the arrays that the compiled search reads. Energies are in kW·s.

A route is a sequence of *trips*, and a trip is a run of *stops* from an empty AGV to an empty AGV: perhaps a
charge, then a pickup and a drop-off. Trip j does job j.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.heuristics.flow.state.records import NONE, Ints, Records, record_type, records
from quayflow.instances.instance import Instance
from quayflow.instances.network import Drives, Floats, Network, network_of
from quayflow.instances.queues import work_queues

# The times are those of `Handling`. The stop waits for `lags[first_lag:end_lag]`, and in a queue's `group`.
STOP = record_type(
    floats="handling_s lead_s hold_s tail_s earliest_s due_s target_s extra_kws",
    ints="site station group first_lag end_lag openings",
    flags="is_loaded",
)
# Its stops run from `first_stop` to `dropoff`. Trips of one `kind` take the same times at the same stations.
# A kept plan gave it to the AGV `home`.
_TRIP = record_type(
    floats="least_kws least_s", ints="first_stop pickup dropoff from_site to_site kind eligibility home"
)
# The stops of one number in a crane's queue are `members[first:end]`.
_GROUP = record_type(ints="first end before after")
LAG = record_type(floats="lag_s", ints="after", flags="is_from_end")
# Profile 2m is mode m when empty, and 2m + 1 when loaded.
_PROFILE = record_type(floats="power_kw", ints="drives")
# A swap has no `power_kw`, and always takes `longest_s`.
_CHARGER = record_type(floats="power_kw longest_s", ints="site station")
# Where the past of a kept plan leaves an AGV; see `origins.py` and `standpoints.py`. If it is moving it has a
# `profile`, and is `bound_for` a site. It may be at a `charger` or on its way there, to be `charged_s`. The
# rest of that drive, and that charge, take `holds[first_guard:end_guard]`.
_ORIGIN = record_type(
    floats="owed_kws set_off_s charged_s",
    ints="kept site carried profile bound_for charger first_guard end_guard",
    flags="owes may_charge is_plugged",
)
HOLD = record_type(floats="start_s end_s", ints="resource")
# A plan's *value* is the sum of its figures at these prices: in kW·s if energy has a price, or else in s.
_RULES = record_type(
    floats="empty_kw idle_kw longest_detour_s far_s full_kws "
    "per_kws per_makespan_s per_late_s per_user_cost per_change",
    ints="most_jobs anywhere",
    flags="waiting first_pickup_is_timed",
)


class ProblemData(NamedTuple):
    """`travel_s[drives, from, to]` has one more site, `anywhere`, at no distance from any other.

    `empty_s` is the fleet's own empty drive, and `rules.empty_kw` about its least power in any mode.
    `may_take[trip.eligibility, AGV]` is true for all in row 0. Battery levels count from the reserve up.
    `openings_s[stop.openings, AGV]` is a stop's earliest start with that AGV, and 0 in row 0.
    Sites with no way between them are `rules.far_s` apart. The first `holds` are those of a kept past.
    """

    trips: Records
    stops: Records
    groups: Records
    members: Ints
    lags: Records
    may_take: NDArray[np.bool_]
    openings_s: Floats
    until_s: Floats
    profiles: Records
    travel_s: Floats
    empty_s: Floats
    chargers: Records
    to_charger_kws: Floats
    rules: Records
    origins: Records
    holds: Records


def distinct_drives(instance: Instance) -> list[Drives]:
    return list(dict.fromkeys(map(network_of(instance).drives, instance.fleet.profiles.values())))


def problem_data(instance: Instance, most_jobs: int) -> ProblemData:
    network, fleet = network_of(instance), instance.fleet
    all_drives, profiles = distinct_drives(instance), list(fleet.profiles.values())
    travel_s = np.zeros((len(all_drives), len(network.site_node) + 1, len(network.site_node) + 1))
    travel_s[:, :-1, :-1] = [drives.travel_s for drives in all_drives]
    # A finite price keeps differences of costs meaningful, and is above any sum of real moves.
    far_s = (travel_s[np.isfinite(travel_s)].max() + 1) * (len(instance.jobs) + 1)
    travel_s[np.isinf(travel_s)] = far_s
    empty_s = travel_s[0]
    empty_kw = min(each.power_kw * fleet.speed_mps / each.speed_mps for each in profiles[0::2])
    trips, stops = _trips_and_stops(instance, network)
    rules = records(
        _RULES,
        1,
        empty_kw=empty_kw,
        idle_kw=fleet.idle_kw * instance.rules.waiting,
        longest_detour_s=max(drives.lane_s[np.isfinite(drives.lane_s)].sum() for drives in all_drives),
        far_s=far_s,
        full_kws=3600 * ((fleet.battery_kwh or np.inf) - (fleet.reserve_kwh or 0.0)),
        most_jobs=most_jobs,
        anywhere=len(network.site_node),
        waiting=instance.rules.waiting,
        first_pickup_is_timed=instance.first_pickup_is_timed,
        **_prices(instance),
    )
    return ProblemData(
        trips,
        stops,
        *_queues(instance, trips, stops),
        records(LAG, 0),
        _eligibility(instance, trips),
        np.zeros((1, fleet.size)),
        np.array([np.inf if each is None else each for each in fleet.until_s or [None] * fleet.size], float),
        np.array([(each.power_kw, all_drives.index(network.drives(each))) for each in profiles], _PROFILE),
        travel_s,
        empty_s,
        _chargers(instance, network, stops, rules["full_kws"][0]),
        (empty_kw * empty_s[:, network.charger_site]).min(axis=1, initial=np.inf),
        rules,
        records(
            _ORIGIN,
            fleet.size,
            set_off_s=np.inf,
            site=rules["anywhere"],
            carried=NONE,
            profile=NONE,
            charger=NONE,
            may_charge=True,
        ),
        records(HOLD, 0),
    )


def _prices(instance: Instance) -> dict[str, float]:
    prices = instance.prices
    scale = 3600 / prices.energy_kwh if prices.energy_kwh else 1 / (prices.makespan_s + prices.lateness_s)
    return {
        "per_kws": float(prices.energy_kwh > 0),
        "per_makespan_s": scale * prices.makespan_s,
        "per_late_s": scale * prices.lateness_s,
        "per_user_cost": scale,
    }


def _trips_and_stops(instance: Instance, network: Network) -> tuple[Records, Records]:
    handlings = [each for both in instance.handlings.values() for each in both]
    # Most jobs share the very same handlings.
    _, examples, number = np.unique(list(map(id, handlings)), return_index=True, return_inverse=True)
    station_of = network.resources.of_station
    names = {station.id: index for index, station in enumerate(instance.layout.stations)}
    distinct, shapes = np.zeros(len(examples), STOP), np.zeros((len(examples), 4))
    for index, each in enumerate(handlings[example] for example in examples.tolist()):
        times = each.duration_s, each.lead_s, each.hold_s, each.tail_s, max(each.release_s, 0.0), each.due_s
        place = 0, station_of.get(each.station.id, NONE), NONE, 0, 0, 0, False
        distinct[index] = *times, each.target_s, 3600 * each.extra_kwh, *place
        shapes[index] = names[each.station.id], each.duration_s, each.lead_s, each.hold_s
    shape = np.unique(shapes, axis=0, return_inverse=True)[1].ravel()[number]

    jobs, stops_each = len(instance.jobs), 3 if instance.chargers else 2
    first_stop, sites = stops_each * np.arange(jobs), (network.pickup_site, network.dropoff_site)
    trips = records(
        _TRIP,
        jobs,
        least_kws=network.least_kws(True)[sites] + network.extra_kws,
        least_s=network.pickup_handling_s + network.least_s(True)[sites] + network.dropoff_handling_s,
        first_stop=first_stop,
        pickup=first_stop + stops_each - 2,
        dropoff=first_stop + stops_each - 1,
        from_site=sites[0],
        to_site=sites[1],
        kind=np.unique(shape[0::2] * len(examples) + shape[1::2], return_inverse=True)[1],
        home=NONE,
    )
    stops = records(STOP, stops_each * jobs, station=NONE, group=NONE, due_s=np.inf, target_s=np.inf)
    for side, name in enumerate(("pickup", "dropoff")):
        stops[trips[name]] = distinct[number[side::2]]
        stops["site"][trips[name]] = sites[side]
    stops["is_loaded"][trips["dropoff"]] = True
    return trips, stops


def _queues(instance: Instance, trips: Records, stops: Records) -> tuple[Records, Ints]:
    groups: list[tuple[int, int, int, int]] = []
    members: list[int] = []
    stop_of = {action: trips[action].tolist() for action in ("pickup", "dropoff")}
    for queue in work_queues(instance).values():
        for place, turns in enumerate(queue):
            index, first = len(groups), len(members)
            members += [stop_of[action][job] for job, action in turns]
            before, after = index - 1 if place else NONE, index + 1 if place + 1 < len(queue) else NONE
            groups.append((first, len(members), before, after))
    table = np.array(groups, _GROUP)
    stops["group"][members] = np.repeat(np.arange(len(table)), table["end"] - table["first"])
    return table, np.array(members, np.int64)


def _eligibility(instance: Instance, trips: Records) -> NDArray[np.bool_]:
    number = {frozenset(instance.vehicle_ids): 0}
    trips["eligibility"] = [
        number.setdefault(frozenset(job.vehicles), len(number)) if job.vehicles else 0
        for job in instance.jobs
    ]
    return np.array([[name in names for name in instance.vehicle_ids] for names in number])


def _chargers(instance: Instance, network: Network, stops: Records, full_kws: float) -> Records:
    # A charge may stand in for a wait, so it may last until the last release.
    wait_s = float((stops["earliest_s"] + stops["lead_s"]).max(initial=0))
    return records(
        _CHARGER,
        len(instance.chargers),
        power_kw=[each.charge_kw or 0.0 for each in instance.chargers],
        longest_s=[
            max(full_kws / each.charge_kw, wait_s) if each.charge_kw else each.swap_s
            for each in instance.chargers
        ],
        site=network.charger_site,
        station=[network.resources.of_station.get(each.id, NONE) for each in instance.chargers],
    )
