"""Entering a plan's steps into a solution, with the paths and times that they have."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.routing.paths import NO_DRIVE
from quayflow.heuristics.flow.rules.charging import FIRST_NAMED
from quayflow.heuristics.flow.state.records import NONE, Record, Records
from quayflow.heuristics.flow.state.solution import Solution
from quayflow.plans.past import Past
from quayflow.plans.plan import Step
from quayflow.plans.routes import Path

_Rows = dict[int, dict[str, Any]]
_STOP_FIELDS = ["site", "station", "lead_s", "hold_s", "tail_s", "target_s", "extra_kws"]


def whole_trips(steps: Sequence[Step]) -> Iterator[Sequence[Step]]:
    """The steps up to each drop-off."""
    first = 0
    for index, step in enumerate(steps):
        if step.action == "dropoff":
            yield steps[first : index + 1]
            first = index + 1


class Timetable:
    """It collects the rows, since NumPy is slow to set them one by one. `path_number` keeps a path."""

    def __init__(self, problem: Problem, solution: Solution, path_number: Callable[[int, Path], int]) -> None:
        instance, data = problem.instance, problem.data
        self.problem, self.solution, self.path_number = problem, solution, path_number
        self._profiles = {key: number for number, key in enumerate(instance.fleet.profiles)}
        self._chargers = {charger.id: number for number, charger in enumerate(instance.chargers)}
        self._stops, self._ways = data.stops[_STOP_FIELDS].tolist(), data.profiles.tolist()
        self._indices = data.trips[["first_stop", "pickup", "dropoff"]].tolist()
        self._trips: _Rows = {}
        self._visits: _Rows = {}

    def add(self, vehicle: int, steps: Sequence[Step]) -> None:
        """Append the whole trips of these steps to the AGV's route."""
        solution, origin = self.solution, self.problem.data.origins[vehicle]
        earlier = {name: self._last(vehicle)[name].item() for name in ("site", "end_s", "level_kws")}
        for trip in whole_trips(steps):
            number, position = self.problem.instance.job_numbers[trip[-1].job or ""], solution.length[vehicle]
            earlier = self._trips[number] = self._trip(number, trip, earlier)
            earlier.update(vehicle=vehicle, position=position)
            if position == origin["kept"]:
                earlier["energy"] += origin["owed_kws"]
                earlier["set_off_s"] = min(earlier["set_off_s"], origin["set_off_s"])
            solution.route[vehicle, position] = number
            solution.length[vehicle] += 1

    def add_past(self, past: Past) -> None:
        """The routes begin with the past's trips, and the last of each ends at the AGV's standpoint."""
        solution, data, reserve_kwh = self.solution, self.problem.data, past.instance.fleet.reserve_kwh or 0.0
        for vehicle, own in enumerate(past.standpoints):
            if own.carried is not None:
                self._trip(own.carried, own.trip_so_far, {"site": 0, "end_s": 0.0, "level_kws": 0.0})
            self.add(vehicle, own.steps)
        self.write()
        solution.trips["is_past"], solution.visits["is_past"] = (
            solution.trips["is_placed"],
            solution.visits["is_placed"],
        )
        solution.trips["turn"][solution.trips["is_past"]] = -1
        for vehicle, own in enumerate(past.standpoints):
            numbers, last = np.array(own.done, int), self._last(vehicle)
            solution.trips["previous"][numbers] = np.append(NONE, numbers)[:-1]
            states, tails_s = solution.trips[numbers], data.stops["tail_s"][data.trips["dropoff"][numbers]]
            last["total_energy"] = 3600 * own.energy_kwh + data.rules["idle_kw"][0] * own.stood_s
            last["total_energy"] -= data.origins["owed_kws"][vehicle]
            last["total_late_s"] = states["late_s"].sum()
            last["total_makespan_s"] = (states["end_s"] + tails_s).max(initial=0)
            last["site"], last["end_s"] = data.origins["site"][vehicle], own.free_s
            last["level_kws"] = 3600 * (own.level_kwh - reserve_kwh) - data.rules["idle_kw"][0] * own.stood_s

    def write(self) -> None:
        for table, rows in (self.solution.trips, self._trips), (self.solution.visits, self._visits):
            _fill(table, rows)
            rows.clear()

    def _last(self, vehicle: int) -> Record:
        solution, length = self.solution, self.solution.length[vehicle]
        return solution.trips[solution.route[vehicle, length - 1] if length else self.problem.jobs + vehicle]

    def _trip(self, number: int, steps: Sequence[Step], earlier: dict[str, Any]) -> dict[str, Any]:
        """The trip's row, after the `earlier` one. Each stop among the steps gets a visit's row."""
        data, rules = self.problem.data, self.problem.rules
        site, ready_s, level_kws = earlier["site"], earlier["end_s"], earlier["level_kws"]
        state = {
            "from_site": site,
            "ready_s": ready_s,
            "ready_kws": level_kws,
            "turn_s": ready_s,
            "charger": 0,
        }
        state["set_off_s"] = next((step.start_s for step in steps if step.action != "wait"), np.inf)
        (first, pickup, dropoff), idle_kw = self._indices[number], float(rules["idle_kw"])
        is_loaded = not any(step.action == "pickup" for step in steps)
        if first < pickup and not is_loaded:
            self.solution.visits["charger"][first] = NONE
        energy = waste = drawn = late_s = 0.0
        drive: Step | None = None
        for step in steps:
            profile = self._profiles[is_loaded, drive.mode if drive else None]
            if step.action in ("drive", "wait"):
                drive = step if step.action == "drive" else drive
                power_kw = self._ways[self._profiles[is_loaded, step.mode]][0] if drive is step else idle_kw
                drawn += power_kw * (step.end_s - step.start_s)
                continue
            index, charger = (dropoff if is_loaded else pickup), self._chargers.get(step.station or "", NONE)
            to_site, station, lead_s, hold_s, _, target_s, extra_kws = self._stops[index]
            if step.action == "charge":
                index, state["charger"] = first, FIRST_NAMED + charger
                plug_kw, _, to_site, station = data.chargers[charger].tolist()
                lead_s, hold_s, extra_kws = 0.0, step.end_s - step.start_s, 0.0
            power_kw, drives = self._ways[profile]
            depart_s, drive_s = (drive.start_s, drive.end_s - drive.start_s) if drive else (ready_s, 0.0)
            self._visits[index] = {
                "ready_s": ready_s,
                "depart_s": depart_s,
                "start_s": step.start_s,
                "end_s": step.end_s,
                "held_from_s": step.start_s - lead_s,
                "held_to_s": step.start_s + hold_s,
                "path": self.path_number(drives, drive.path or ()) if drive else NO_DRIVE,
                "profile": profile,
                "station": station if site != rules["anywhere"] or rules["first_pickup_is_timed"] else NONE,
                "charger": charger,
                "is_placed": True,
            }
            waste += power_kw * max(0.0, drive_s - data.travel_s[drives, site, to_site])
            waste += idle_kw * (depart_s - ready_s)
            energy, level_kws = energy + drawn + extra_kws, level_kws - drawn - extra_kws
            if step.action == "charge":
                level_kws = min(rules["full_kws"], level_kws + (plug_kw * hold_s if plug_kw else np.inf))
            elif step.action == "pickup":
                state["turn_s"], is_loaded = step.start_s, True
            else:
                late_s = max(0.0, step.end_s - target_s)
            site, ready_s, drawn, drive = to_site, step.end_s, 0.0, None
        ends = {"site": site, "end_s": ready_s, "level_kws": level_kws, "is_placed": True}
        return state | ends | {"energy": energy, "waste": waste, "late_s": late_s}


def _fill(table: Records, rows: _Rows) -> None:
    for name in next(iter(rows.values()), ()):
        table[name][list(rows)] = [row[name] for row in rows.values()]
