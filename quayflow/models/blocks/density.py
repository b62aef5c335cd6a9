"""No lane, zone, junction or station ever holds more than its capacity, or anything while it is closed."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, permutations
from math import comb
from typing import Any, NamedTuple

import pyomo.environ as pyo

from quayflow.instances.layout import Period
from quayflow.instances.resources import Claim, Ends
from quayflow.models.blocks.flow import uses_in
from quayflow.models.domains import Domains
from quayflow.plans.violation import TOLERANCE_S

# A row for each group that could overfill a resource is the stronger form, but groups soon get too many.
MOST_GROUPS = 2000


class Visit(NamedTuple):
    """If `happens` is 1, a resource is held over `[start_s, end_s)`, which ends by `latest_s`.

    `occupies` is 1 if it also takes some time, and so counts against the capacity. None if it never does.
    """

    happens: Any
    start_s: Any
    end_s: Any
    latest_s: float
    occupies: Any


def add_density(model: pyo.ConcreteModel, domains: Domains) -> None:
    """A block for each resource, empty until `limit` fills it."""
    model.density = pyo.Block()
    model.density.resource = pyo.Block(range(len(domains.network.resources.all)))


def limit(model: pyo.ConcreteModel, domains: Domains, resource: int, jobs: Collection[str]) -> None:
    """Keep these jobs within the resource's capacity and open hours, in place of any rows that it had."""
    block, (_, _, capacity, closed) = (
        model.density.resource[resource],
        domains.network.resources.all[resource],
    )
    for component in list(block.component_objects(descend_into=False)):
        block.del_component(component)
    visits = [visit for job in model.jobs if job in jobs for visit in _visits(model, domains, resource, job)]
    if closed:
        _add_closures(block, visits, closed)
    visits = [visit for visit in visits if visit.occupies is not None]
    if len(visits) <= capacity:
        return
    block.pairs = pyo.Set(dimen=2, initialize=list(permutations(range(len(visits)), 2)))
    block.before = pyo.Var(block.pairs, domain=pyo.Binary)

    @block.Constraint(block.pairs)
    def clears(block: pyo.Block, p: int, q: int) -> object:
        """end[p] ≤ start[q] if before[p, q]. No start is below 0, so the latest end is a large enough M."""
        return visits[p].end_s <= visits[q].start_s + visits[p].latest_s * (1 - block.before[p, q])

    if capacity == 1 or comb(len(visits), capacity + 1) <= MOST_GROUPS:
        _limit_by_groups(block, visits, capacity)
    else:
        _limit_by_chains(block, visits, capacity)


def _limit_by_groups(block: pyo.Block, visits: list[Visit], capacity: int) -> None:
    """Intervals that overlap in pairs share an instant. So of any capacity + 1 visits, two must be apart."""
    block.two_apart = pyo.ConstraintList()
    for group in combinations(range(len(visits)), capacity + 1):
        apart = sum(block.before[pair] for pair in permutations(group, 2))
        block.two_apart.add(sum(visits[p].occupies for p in group) - apart <= capacity)
    block.one_order = pyo.ConstraintList()
    for p, q in block.pairs:
        if p < q or not isinstance(visits[p].occupies, int):
            block.one_order.add(block.before[p, q] + block.before[q, p] <= visits[p].occupies)


def _limit_by_chains(block: pyo.Block, visits: list[Visit], capacity: int) -> None:
    """Each visit takes a fresh place or one that an earlier visit hands on. There are `capacity` places."""
    numbers = range(len(visits))

    @block.Constraint(numbers)
    def hands_on(block: pyo.Block, p: int) -> object:
        return sum(block.before[p, q] for q in numbers if q != p) <= visits[p].occupies

    @block.Constraint(numbers)
    def takes_over(block: pyo.Block, q: int) -> object:
        return sum(block.before[p, q] for p in numbers if p != q) <= visits[q].occupies

    fresh = sum(visit.occupies for visit in visits) - sum(block.before.values())
    block.places = pyo.Constraint(expr=fresh <= capacity)


def _add_closures(block: pyo.Block, visits: list[Visit], closed: Sequence[Period]) -> None:
    """A visit that happens ends before each closed period, or starts `after` it."""
    meetings = [
        (p, n) for p, visit in enumerate(visits) for n in range(len(closed)) if closed[n][0] < visit.latest_s
    ]
    block.after = pyo.Var(meetings, domain=pyo.Binary)

    @block.Constraint(meetings)
    def ends_before(block: pyo.Block, p: int, n: int) -> object:
        visit, from_s = visits[p], closed[n][0]
        return visit.end_s <= from_s + (visit.latest_s - from_s) * (1 - visit.happens + block.after[p, n])

    @block.Constraint(meetings)
    def starts_after(block: pyo.Block, p: int, n: int) -> object:
        return visits[p].start_s >= closed[n][1] * block.after[p, n]


def _visits(model: pyo.ConcreteModel, domains: Domains, resource: int, job: str) -> Iterator[Visit]:
    if domains.network.resources.all[resource].kind == "station":
        yield from _station_visits(model, domains, resource, job)
    else:
        for leg in domains.leg_names:
            yield from _lane_visits(model, domains, resource, job, leg)


def _station_visits(model: pyo.ConcreteModel, domains: Domains, resource: int, job: str) -> Iterator[Visit]:
    instance, timing, of_station = domains.instance, model.timing, domains.network.resources.of_station
    is_timed = 1 if instance.first_pickup_is_timed else timing.pickup_is_timed[job]
    for handling, happens, at_s in (
        (instance.handlings[job].pickup, is_timed, timing.pickup_s[job]),
        (instance.handlings[job].dropoff, 1, timing.dropoff_s[job]),
    ):
        if of_station.get(handling.station.id) == resource:
            start_s, end_s = at_s - handling.lead_s * happens, at_s + handling.hold_s
            lasts = handling.lead_s + handling.hold_s > TOLERANCE_S
            yield Visit(
                happens, start_s, end_s, domains.horizon_s + handling.hold_s, happens if lasts else None
            )
    for charger in instance.chargers:
        if of_station.get(charger.id) == resource:
            battery, start_s = model.battery, timing.charge_start_s[job]
            happens, end_s = battery.charges[job, charger.id], start_s + battery.stay_s[job, charger.id]
            occupies = happens if (charger.swap_s or 0.0) > TOLERANCE_S else None
            occupies = battery.plugs_in[job, charger.id] if charger.charge_kw else occupies
            yield Visit(happens, start_s, end_s, domains.horizon_s, occupies)


def _lane_visits(
    model: pyo.ConcreteModel, domains: Domains, resource: int, job: str, leg: str
) -> Iterator[Visit]:
    room, flow = domains.legs[job, leg], model.flow
    # A path enters a node once, so the lanes into one node make one visit.
    by_head: dict[str, list[tuple[Ends, int, Claim]]] = defaultdict(list)
    for mode, profile in enumerate(room.profiles):
        for ends, claims in domains.network.resources.of_lanes(profile).items():
            for claim in claims:
                if claim.resource == resource and ends in room.lane_s:
                    by_head[ends[1]].append((ends, mode, claim))
    for ways in by_head.values():
        lanes = dict.fromkeys(ends for ends, _, _ in ways)
        happens = sum(flow.uses[job, leg, *ends] for ends in lanes)
        enter_s = model.timing.depart_s[job, leg] + sum(flow.offset_s[job, leg, *ends] for ends in lanes)
        uses = [(claim, uses_in(flow, job, leg, ends, mode)) for ends, mode, claim in ways]
        yield Visit(
            happens,
            enter_s + sum(claim.from_s * used for claim, used in uses),
            enter_s + sum(claim.to_s * used for claim, used in uses),
            domains.horizon_s + max(claim.to_s - room.lane_s[ends][mode] for ends, mode, claim in ways),
            happens if any(claim.to_s - claim.from_s > TOLERANCE_S for claim, _ in uses) else None,
        )
