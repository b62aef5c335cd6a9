"""No lane, zone, junction or station ever holds more than its capacity."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations, permutations
from math import comb
from typing import Any, NamedTuple

import pyomo.environ as pyo

from quayflow.instances.resources import Claim
from quayflow.models.domains import LEGS, Domains, Ends
from quayflow.plans.violation import TOLERANCE_S

# A row for each group that could overfill a resource is the stronger form, but groups soon get too many.
MOST_GROUPS = 2000


class Visit(NamedTuple):
    """If `happens` is 1, a resource is held over `[start_s, end_s)`, which ends by `latest_s`."""

    happens: Any
    start_s: Any
    end_s: Any
    latest_s: float


def add_density(model: pyo.ConcreteModel, domains: Domains) -> None:
    """A block for each resource, empty until `limit` fills it."""
    model.density = pyo.Block()
    model.density.resource = pyo.Block(range(len(domains.network.resources.all)))


def limit(model: pyo.ConcreteModel, domains: Domains, resource: int, jobs: Collection[str]) -> None:
    """Keep these jobs within the resource's capacity, in place of any rows that it had."""
    block, capacity = model.density.resource[resource], domains.network.resources.all[resource].capacity
    for component in list(block.component_objects(descend_into=False)):
        block.del_component(component)
    visits = [visit for job in model.jobs if job in jobs for visit in _visits(model, domains, resource, job)]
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
        block.two_apart.add(sum(visits[p].happens for p in group) - apart <= capacity)
    block.one_order = pyo.ConstraintList()
    for p, q in block.pairs:
        if p < q or not isinstance(visits[p].happens, int):
            block.one_order.add(block.before[p, q] + block.before[q, p] <= visits[p].happens)


def _limit_by_chains(block: pyo.Block, visits: list[Visit], capacity: int) -> None:
    """Each visit takes a fresh place or one that an earlier visit hands on. There are `capacity` places."""
    numbers = range(len(visits))

    @block.Constraint(numbers)
    def hands_on(block: pyo.Block, p: int) -> object:
        return sum(block.before[p, q] for q in numbers if q != p) <= visits[p].happens

    @block.Constraint(numbers)
    def takes_over(block: pyo.Block, q: int) -> object:
        return sum(block.before[p, q] for p in numbers if p != q) <= visits[q].happens

    fresh = sum(visit.happens for visit in visits) - sum(block.before.values())
    block.places = pyo.Constraint(expr=fresh <= capacity)


def _visits(model: pyo.ConcreteModel, domains: Domains, resource: int, job: str) -> Iterator[Visit]:
    instance, timing, resources = domains.instance, model.timing, domains.network.resources
    is_timed = 1 if instance.first_pickup_is_timed else 1 - model.sequencing.opens[job]
    for handling, happens, start_s in (
        (instance.handlings[job].pickup, is_timed, timing.pickup_s[job]),
        (instance.handlings[job].dropoff, 1, timing.dropoff_s[job]),
    ):
        if (held := resources.of_handling(handling)) and _is_on(held, resource):
            yield Visit(happens, start_s, start_s + held.to_s, domains.horizon_s + held.to_s)
    for leg in LEGS:
        lane_s = domains.legs[job, leg].lane_s
        # A path enters a node once, so the lanes into one node make one visit.
        by_head: dict[str, dict[Ends, Claim]] = defaultdict(dict)
        for ends in lane_s:
            for claim in domains.network.empty.lane_claims.get(ends, ()):
                if _is_on(claim, resource):
                    by_head[ends[1]][ends] = claim
        for claims in by_head.values():
            uses = {ends: model.flow.uses[job, leg, ends] for ends in claims}
            enter_s = timing.depart_s[job, leg] + sum(model.flow.offset_s[job, leg, ends] for ends in claims)
            yield Visit(
                sum(uses.values()),
                enter_s + sum(claim.from_s * uses[ends] for ends, claim in claims.items()),
                enter_s + sum(claim.to_s * uses[ends] for ends, claim in claims.items()),
                domains.horizon_s + max(claim.to_s - lane_s[ends] for ends, claim in claims.items()),
            )


def _is_on(claim: Claim, resource: int) -> bool:
    return claim.resource == resource and claim.to_s - claim.from_s > TOLERANCE_S
