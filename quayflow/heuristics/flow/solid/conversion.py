"""From a snapshot's steps to the routes that solvers return."""

from quayflow.heuristics.flow.solid.workspace import Snapshot
from quayflow.heuristics.flow.state.problem_data import distinct_drives
from quayflow.heuristics.flow.state.records import NONE
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of
from quayflow.plans.routes import Leg, Stop, halt

# A shorter wait comes from rounding times to ticks.
_SHORTEST_WAIT_S = 1e-8
_FIELDS = ["start_s", "end_s", "node", "lane", "profile", "stop", "charger"]


def to_routes(instance: Instance, snapshot: Snapshot) -> list[list[Stop]]:
    """Waits are measured from the true time, so that the rounding to ticks does not add up."""
    names, routes = network_of(instance).node_ids, []
    lane_s = [each for drives in distinct_drives(instance) for each in drives.lane_s.tolist()]
    profiles = list(instance.fleet.profiles.values())
    for agv, count in enumerate(snapshot.agvs["count"].tolist()):
        jobs, route = iter(snapshot.route[agv].tolist()), list[Stop]()
        job, path, leg, clock_s = next(jobs), [names[snapshot.steps["node"][agv, 0]]], Leg(), 0.0
        for start_s, end_s, node, lane, profile, stop, charger in snapshot.steps[agv, 1:count][
            _FIELDS
        ].tolist():
            if lane == stop == charger == NONE:
                continue
            wait_s = start_s - clock_s if start_s - clock_s > _SHORTEST_WAIT_S else 0.0
            mode, is_loaded = profiles[profile].mode, profiles[profile].loaded
            if lane != NONE:
                if len(path) > 1 and (wait_s or mode != leg.mode):
                    route.append(halt(leg._replace(path=tuple(path))))
                    path = path[-1:]
                if len(path) == 1:
                    leg = Leg((), wait_s, 0.0, mode)
                path.append(names[node])
                clock_s += wait_s + lane_s[lane]
                continue
            leg = leg._replace(path=tuple(path) if len(path) > 1 else (), wait_after_s=wait_s)
            if stop == NONE:
                swap_s = instance.chargers[charger].swap_s
                duration_s = end_s - start_s if swap_s is None else swap_s
                route.append(Stop("charge", job, leg, instance.chargers[charger].id, duration_s))
            else:
                route.append(Stop("dropoff" if is_loaded else "pickup", job, leg))
                duration_s = instance.handlings[instance.jobs[job].id][is_loaded].duration_s
            job = next(jobs) if is_loaded else job
            path, leg, clock_s = path[-1:], Leg(), clock_s + wait_s + duration_s
        routes.append(route + [halt(leg._replace(path=tuple(path)))] * (len(path) > 1))
    return routes
