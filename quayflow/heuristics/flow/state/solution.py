"""A plan under construction: each AGV's trips in order, and each placed trip's paths and times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.compiled import inlined
from quayflow.heuristics.flow.state.problem_data import STOP, ProblemData
from quayflow.heuristics.flow.state.records import Ints, Record, Records, copied, record_type, records
from quayflow.instances.instance import Instance
from quayflow.instances.network import network_of

# One for each stop: the leg that leads to it from `ready_s` on, and the handling or the charge at `charger`.
VISIT = record_type(
    floats="ready_s depart_s start_s end_s held_from_s held_to_s",
    ints="path profile station charger",
    flags="is_placed is_past",
)
# One for each trip. It begins at `from_site`, `ready_s` and `ready_kws`, and ends at `site`, `end_s` and
# `level_kws`. `waste` is the energy of giving way. A `fault` is 0, or else 1 plus a share for how far a rule
# is missed, and `troubles` says which. Each `total_` adds up the route as far as this trip.
# The last fields are choices that the search varies, where 0 leaves the choice to the placement.
TRIP_STATE = record_type(
    floats="end_s level_kws ready_s ready_kws set_off_s energy waste late_s fault "
    "total_energy total_waste total_late_s total_fault total_makespan_s turn_s fill",
    ints="vehicle position site from_site previous troubles turn total_moved empty_mode loaded_mode charger",
    flags="is_placed is_changed is_past",
)
# The bits of `troubles`.
LATE, EARLY, STUCK, FLAT, BARRED = 1, 2, 4, 8, 16


class Solution(NamedTuple):
    """AGV v does the trips `route[v, :length[v]]`. `trips` and `visits` say it all, and serve as a snapshot.

    Behind the real trips, `trips` has one for each AGV, which ends where and as that AGV starts.
    `charge` is room for the stop of the charge that is being placed. An AGV `is_guarded` while the rest of
    the drive that a kept plan has it on is booked.
    """

    trips: Records
    visits: Records
    route: Ints
    length: Ints
    charge: Records
    is_guarded: NDArray[np.bool_]


def new_solution(instance: Instance, data: ProblemData, route_room: int) -> Solution:
    fleet, jobs = instance.fleet, len(data.trips)
    trips = records(TRIP_STATE, jobs + fleet.size)
    trips["site"][:jobs] = data.trips["to_site"]
    trips["site"][jobs:] = network_of(instance).start_site if fleet.starts else data.rules["anywhere"][0]
    levels_kwh = np.array([fleet.first_level_kwh(vehicle) for vehicle in range(fleet.size)])
    trips["level_kws"][jobs:] = 3600 * (levels_kwh - (fleet.reserve_kwh or 0.0))
    route, length = np.zeros((fleet.size, route_room), np.int64), np.zeros(fleet.size, np.int64)
    visits, charge = records(VISIT, len(data.stops)), records(STOP, 1, group=-1)
    return Solution(trips, visits, route, length, charge, np.zeros(fleet.size, np.bool_))


@inlined
def before(solution: Solution, vehicle: int, position: int) -> Record:
    """The state of the AGV after so many trips."""
    if position == 0:
        return solution.trips[len(solution.trips) - len(solution.length) + vehicle]
    return solution.trips[solution.route[vehicle, position - 1]]


@inlined
def at_end(solution: Solution, vehicle: int) -> Record:
    return before(solution, vehicle, solution.length[vehicle])


class Snapshot(NamedTuple):
    """A placed solution that no search changes. A smaller `score` is better."""

    fault: float
    value: float
    energy: float
    trips: Records
    visits: Records

    @property
    def score(self) -> tuple[float, float, float]:
        return round(self.fault, 6), round(self.value, 6), round(self.energy, 6)


def snapshot_of(figures: Record, trips: Records, visits: Records) -> Snapshot:
    fault, value, energy = (float(figures[name]) for name in ("fault", "value", "energy"))
    return Snapshot(fault, value, energy, copied(trips), copied(visits))
