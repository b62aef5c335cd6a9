"""Each AGV's jobs in order, as a relaxation gives them, and the routes on quickest paths."""

from itertools import pairwise

from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.routes import Leg, Stop, trip

Sequences = list[list[int]]


def quickest_routes(instance: Instance, sequences: Sequences) -> list[list[Stop]]:
    """The sequences on quickest paths, with no waits."""
    network = network_of(instance)
    pickup, dropoff, path = network.pickup_site.tolist(), network.dropoff_site.tolist(), network.empty.path
    routes = []
    for vehicle, jobs in enumerate(sequences):
        route = []
        for before, job in pairwise([-1, *jobs]):
            start = int(network.start_site[vehicle]) if instance.fleet.starts else pickup[job]
            empty = path(dropoff[before] if before >= 0 else start, pickup[job])
            route += trip(job, Leg(empty), Leg(network.loaded.path(pickup[job], dropoff[job])))
        routes.append(route)
    return routes
