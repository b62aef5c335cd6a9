"""Crowded plans for solid AGVs, made by a random walk on a grid of whole seconds."""

import random
from itertools import product

import quayflow as qf


def grid(side, rng, buffers):
    """Two-way roads of 1 to 4 s, some of them single tracks, with a station at every node."""
    places = list(product(range(side), repeat=2))
    nodes = [qf.Node(f"{x}.{y}", 10 * x, 10 * y, capacity=rng.choice([1, 1, buffers])) for x, y in places]
    roads = [
        (f"{x}.{y}", f"{u}.{v}") for x, y in places for u, v in [(x + 1, y), (x, y + 1)] if (u, v) in places
    ]
    lanes = [qf.Lane(*ends, rng.randint(1, 4)) for a, b in roads for ends in [(a, b), (b, a)]]
    zones = [qf.Zone(f"{a} {b}", [(a, b), (b, a)]) for a, b in roads if rng.random() < 0.5]
    return qf.Layout(nodes, lanes, [qf.Station(n.id, n.id, "quay", rng.randint(1, 3)) for n in nodes], zones)


def wandering(seed, side=3, agvs=4, until_s=40, buffers=1, clearance_s=1):
    """An instance and its plan. Each second, each AGV handles a container, waits, or takes a free lane."""
    rng = random.Random(seed)
    layout = grid(side, rng, buffers)
    starts = [node.id for node in rng.sample(layout.nodes, agvs)]
    # By node and AGV, when it has cleared the node.
    holds = {node.id: {} for node in layout.nodes}
    for agv, node in enumerate(starts):
        holds[node][agv] = 1e9
    at, steps, carried, jobs, road_free_s = list(starts), [[] for _ in starts], {}, [], {}
    for now, agv in product(range(until_s + 4), range(agvs)):
        if steps[agv] and steps[agv][-1].end_s > now:
            continue
        if now >= until_s and agv not in carried:
            continue
        lane = rng.choice([lane for lane in layout.lanes if lane.from_node == at[agv]])
        end_s, road = now + lane.length_m, next((z for z in layout.zones if lane.ends in z.lanes), None)
        others = [other for other, free_s in holds[lane.to_node].items() if other != agv and free_s > end_s]
        if now >= until_s or rng.random() < 0.3:
            job, origin = carried.pop(agv, None) or (f"C{now}.{agv}", None)
            done_s = now + layout.station_by_id[at[agv]].handling_s
            steps[agv].append(qf.Step("dropoff" if origin else "pickup", now, done_s, job))
            if origin:
                jobs.append(qf.Job(job, origin, at[agv]))
            else:
                carried[agv] = job, at[agv]
        elif len(others) < layout.node_by_id[lane.to_node].capacity and road_free_s.get(road, 0) <= now:
            holds[at[agv]][agv], holds[lane.to_node][agv], at[agv] = now + clearance_s, 1e9, lane.to_node
            road_free_s |= {road: end_s} if road else {}
            steps[agv].append(qf.Step("drive", now, end_s, path=lane.ends))
        else:
            steps[agv].append(qf.Step("wait", now, now + 1))
    fleet = qf.Fleet(agvs, 1, idle_kw=0.2, starts=starts, clearance_s=clearance_s)
    instance = qf.Instance(layout, fleet, jobs, qf.Rules("none", waiting=True, solid=True))
    return instance, qf.Plan([qf.Vehicle(f"AGV{agv + 1}", own) for agv, own in enumerate(steps)])
