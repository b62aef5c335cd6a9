"""OR-Tools routing or PyVRP on a table of empty drives. It prints each AGV's job numbers as JSON.

`flow.py` runs this in a process of its own, since OR-Tools and highspy each bring a copy of HiGHS. Place 0
is a depot at no distance from any job. Building the model is not charged to the time limit.
"""

import json
import sys

import numpy as np


def ortools(distances: np.ndarray, agvs: int, most_jobs: int, limit_s: float, seed: int) -> list[list[int]]:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    places = pywrapcp.RoutingIndexManager(len(distances), agvs, 0)
    model = pywrapcp.RoutingModel(places)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(distances.tolist()))
    one_each = model.RegisterUnaryTransitVector([0] + [1] * (len(distances) - 1))
    model.AddDimension(one_each, 0, most_jobs, True, "jobs")
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.FromMilliseconds(int(1000 * limit_s))
    solution = model.SolveWithParameters(settings)
    routes = []
    for vehicle in range(agvs if solution else 0):
        routes.append([])
        index = model.Start(vehicle)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            routes[-1].append(places.IndexToNode(index) - 1)
    return routes


def pyvrp(distances: np.ndarray, agvs: int, most_jobs: int, limit_s: float, seed: int) -> list[list[int]]:
    import pyvrp as vrp

    data = vrp.ProblemData(
        locations=[vrp.Location(0, 0) for _ in distances],
        clients=[vrp.Client(place, delivery=[1]) for place in range(1, len(distances))],
        depots=[vrp.Depot(0)],
        vehicle_types=[vrp.VehicleType(agvs, capacity=[most_jobs])],
        distance_matrices=[distances],
        duration_matrices=[np.zeros_like(distances)],
    )
    best = vrp.solve(data, vrp.stop.MaxRuntime(limit_s), seed=seed, collect_stats=False).best
    return [[stop.idx for stop in route.schedule() if stop.is_client()] for route in best.routes()]


if __name__ == "__main__":
    peer, table, agvs, most_jobs, limit_s, seed = sys.argv[1:]
    solve = {"ortools": ortools, "pyvrp": pyvrp}[peer]
    print(json.dumps(solve(np.load(table), int(agvs), int(most_jobs), float(limit_s), int(seed))))
