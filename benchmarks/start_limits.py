"""A bound for layouts whose lanes cannot let many AGVs leave one station at time 0.

It is the transport problem, with no more routes beginning at a node than the lanes from there hold. It needs
an instance with no operating rules, in which no job's two stations share a node.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import quayflow as qf
from quayflow.instances.network import network_of


def least_empty_s(instance: qf.Instance) -> float:
    network, agvs = network_of(instance), instance.fleet.size
    dropoffs, supply = np.unique(network.dropoff_site, return_counts=True)
    pickups, demand = np.unique(network.pickup_site, return_counts=True)
    lane_room = [lane.capacity or agvs for lane in network.lanes]
    exit_room = [
        sum(lane_room[network.first_lane[node] : network.first_lane[node + 1]])
        for node in network.site_node[pickups]
    ]
    leaving = sparse.kron(sparse.eye(len(dropoffs)), np.ones((1, len(pickups))))
    arriving = sparse.kron(np.ones((1, len(dropoffs))), sparse.eye(len(pickups)))
    # A pickup that no empty move reaches begins a route.
    return linprog(
        network.empty.travel_s[np.ix_(dropoffs, pickups)].ravel(),
        A_ub=sparse.vstack([leaving, arriving, -arriving, -np.ones((1, leaving.shape[1]))]),
        b_ub=np.concatenate([supply, demand, exit_room - demand, [agvs - len(instance.jobs)]]),
    ).fun
