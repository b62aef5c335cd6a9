"""Chargers for a generated instance, and batteries that are small enough to need them."""

import math
import random
from dataclasses import replace
from itertools import count

from quayflow.generator.request import Operations, between, spread
from quayflow.generator.trial_run import trial_run
from quayflow.instances.instance import Instance
from quayflow.instances.layout import Layout, Station
from quayflow.instances.reach import unreachable

CHARGES = 2.5
SWAP_S = 300.0
FULL_CHARGE_S = 400.0
STATIONS = 2
AGVS_PER_BAY = 15
RESERVE_SHARE = 0.1
LOWEST_START_SHARE = 0.6
_GROWTH = 1.05
# Nothing is drawn in an instance without jobs.
_SMALLEST_KWH = 0.001


def with_batteries(instance: Instance, operations: Operations, rng: random.Random) -> Instance:
    """The size comes from a trial run's work, and grows until no AGV of a trial run runs flat."""
    fleet, charges = instance.fleet, CHARGES if operations.charges is None else operations.charges
    shares = [between(LOWEST_START_SHARE, 1, rng) for _ in range(fleet.size)]
    mean_kwh = trial_run(instance).work_kwh / max(1, min(fleet.size, len(instance.jobs)))
    size_kwh = max(mean_kwh / max(charges, 0.5) / (1 - RESERVE_SHARE), _SMALLEST_KWH)
    places = _places(instance)
    while True:
        full_kwh = _rounded(size_kwh)
        fleet = replace(
            fleet,
            battery_kwh=full_kwh,
            start_kwh=tuple(_rounded(share * full_kwh) for share in shares),
            reserve_kwh=_rounded(RESERVE_SHARE * full_kwh),
        )
        charged = replace(
            instance, fleet=fleet, layout=_with_chargers(instance, places, operations, full_kwh)
        )
        if not trial_run(charged).runs_flat:
            return charged
        size_kwh *= _GROWTH


def _places(instance: Instance) -> list[str]:
    """Nodes that an empty AGV can reach from the work and leave again; without a station, if possible."""
    layout = instance.layout
    hub = instance.station(instance.jobs[0].dropoff).node if instance.jobs else layout.stations[0].node
    ways = [way for node in layout.node_by_id for way in ((hub, node), (node, hub))]
    cut_off = {node for way in unreachable(layout, ways, loaded=False) for node in way} - {hub}
    taken = {station.node for station in layout.stations}
    near = [node for node in layout.node_by_id if node not in cut_off]
    return spread([node for node in near if node not in taken] or near, STATIONS)


def _with_chargers(instance: Instance, places: list[str], operations: Operations, full_kwh: float) -> Layout:
    layout = instance.layout
    if any(station.kind == "charger" for station in layout.stations):
        return layout
    # AGVs that may not wait cannot queue.
    bays = math.ceil(instance.fleet.size / AGVS_PER_BAY) if instance.rules.waiting else None
    kinds: list[tuple[float | None, float | None]] = []
    if operations.wants("swaps"):
        kinds.append((operations.charge_s or SWAP_S, None))
    if operations.wants("chargers"):
        kinds.append((None, _rounded(3600 * full_kwh / (operations.charge_s or FULL_CHARGE_S))))
    names = (name for number in count(1) if (name := f"S{number}") not in layout.station_by_id)
    chargers = [
        Station(next(names), node, "charger", capacity=bays, swap_s=swap_s, charge_kw=charge_kw)
        for swap_s, charge_kw in kinds
        for node in places
    ]
    return replace(layout, stations=(*layout.stations, *chargers))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
