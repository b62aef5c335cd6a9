"""From a flow of AGVs to their routes."""

from collections import defaultdict
from collections.abc import Sequence

from quayflow.models.relaxations.time_indexed.activities import NO_KIND, Activity, ActivityGraph, Phase
from quayflow.models.relaxations.time_indexed.network import Columns, TimeSpaceNetwork
from quayflow.plans.routes import Leg, Stop


def split_flow(network: TimeSpaceNetwork, columns: Columns, counts: Sequence[int]) -> list[list[Activity]]:
    """Each AGV in turn follows the flow that is left, for as long as it leads on."""
    onward: dict[int, list[tuple[Activity, int]]] = defaultdict(list)
    for count, arc, tail, head in zip(counts, columns.arc, *network.nodes(columns), strict=True):
        onward[tail] += [(network.activities[arc], head)] * count
    walks = []
    for start in network.graph.start_of:
        walk, node = [], network.start_node(start)
        while onward[node]:
            activity, node = onward[node].pop()
            walk.append(activity)
        walks.append(walk)
    return walks


def routes_along(graph: ActivityGraph, walks: list[list[Activity]]) -> list[list[Stop]]:
    """A free column leaves its leg with no path, which the checker rejects."""
    unplaced = [list(reversed(jobs)) for jobs in graph.jobs_of_kind]
    routes = []
    for walk in walks:
        route, leg, job = list[Stop](), Leg(), -1
        for each in walk:
            if each.kind != NO_KIND:
                job = unplaced[each.kind].pop()
                route.append(Stop("pickup", job, leg))
                leg = Leg()
            if each.leg:
                leg = each.leg._replace(wait_before_s=leg.wait_before_s + each.leg.wait_before_s)
            elif each.head == each.tail and each.tail.phase in (Phase.EMPTY, Phase.LOADED):
                leg = leg._replace(wait_before_s=leg.wait_before_s + each.duration_s)
            elif each.head == each.tail and not each.tail.is_roaming:
                leg = leg._replace(wait_after_s=leg.wait_after_s + each.duration_s)
            if each.has_dropoff:
                route.append(Stop("dropoff", job, leg))
                leg = Leg()
        routes.append(route)
    return routes
