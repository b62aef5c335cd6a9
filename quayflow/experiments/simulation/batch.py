"""The figures of a batch of runs, each as an array with a value for every run."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from quayflow.experiments.simulation.delays import Delays, PerRun
from quayflow.experiments.simulation.durations import WORK
from quayflow.experiments.simulation.events import SAME_TIME_S, Moment
from quayflow.experiments.simulation.journeys import Journeys, Timing
from quayflow.plans.plan import Plan, Vehicle
from quayflow.plans.replay import Replay
from quayflow.plans.violation import TOLERANCE_KWH


class Batch:
    """`ends_s` has each drop-off's end, in the jobs' order, and `last_work_s` each station's last work's."""

    def __init__(
        self, replay: Replay, plan: Plan, journeys: Journeys, overruns_s: NDArray[np.float64]
    ) -> None:
        self.replay, self.instance, self.journeys = replay, replay.instance, journeys
        self.delays = Delays(journeys.events, overruns_s)
        runs = overruns_s.shape[1]
        self.misses: dict[str, NDArray[np.bool_]] = defaultdict(lambda: np.zeros(runs, bool))
        self.last_work_s: dict[str, PerRun] = {}
        self.ends_s = np.zeros((len(self.instance.jobs), runs))
        self.makespan_s, self.lateness_s = np.zeros(runs), np.zeros(runs)
        self.energy_kwh = np.full(runs, replay.energy_kwh)
        self.is_slowed = sum(self.delays.slowed_s.values(), np.zeros(runs)) > SAME_TIME_S
        self._read_jobs()
        places = plan.places_in_fleet(self.instance)
        for place, vehicle, timings in zip(places, plan.vehicles, journeys.timings, strict=True):
            self._read_energy(vehicle, timings)
            self._read_end_of_shift(place, vehicle, timings)

    def _read_jobs(self) -> None:
        time_of, journeys = self.delays.time_of, self.journeys
        for end_s, job in zip(self.ends_s, self.instance.jobs, strict=True):
            for action, station in ("pickup", job.pickup), ("dropoff", job.dropoff):
                start, end = journeys.handlings[job.id, action]
                is_timed = end.varies is not None
                done_s = time_of(journeys.durations.after(start, job.id, action, WORK) if is_timed else end)
                self.last_work_s[station] = np.maximum(self.last_work_s.get(station, 0.0), done_s)
            end_s[:] = time_of(end)
            self.makespan_s = np.maximum(self.makespan_s, done_s)
            if job.target_s is not None:
                self.lateness_s += np.maximum(0.0, end_s - job.target_s)
            self._hold_to("due_s", end_s, job.due_s)
        self._hold_to("finish_by_s", self.makespan_s, self.instance.rules.finish_by_s)

    def _read_energy(self, vehicle: Vehicle, timings: list[Timing | None]) -> None:
        """The paths stay, so only the waits draw more than planned, or less."""
        fleet, levels = self.instance.fleet, self.replay.levels.get(vehicle.id)
        busy_s = waited_s = counted_s = short_kwh = np.zeros(1)  # Each is on top of the plan's.
        for number, (step, timing) in enumerate(zip(vehicle.steps, timings, strict=True)):
            if timing is None:
                continue
            if step.action == "charge" and levels:
                waited_s = self.delays.of(Moment(timing.start)) - busy_s
                short_kwh, counted_s = short_kwh + fleet.idle_kw * (waited_s - counted_s) / 3600, waited_s
                level_kwh = self._hold_to_reserve(levels[number][1] - short_kwh)
                power_kw = self.instance.station(step.station or "").charge_kw
                offered_kwh = power_kw * (step.end_s - step.start_s) / 3600 if power_kw else np.inf
                short_kwh = levels[number + 1][1] - np.minimum(
                    level_kwh + offered_kwh, fleet.battery_kwh or 0
                )
            elif timing.end.varies is not None:
                busy_s = busy_s + self.delays.overrun_of(timing.end)
        if last := next(filter(None, reversed(timings)), None):
            waited_s = self.delays.of(last.end) - busy_s
            self.energy_kwh += fleet.idle_kw * waited_s / 3600
        if levels:
            self._hold_to_reserve(levels[-1][1] - short_kwh - fleet.idle_kw * (waited_s - counted_s) / 3600)

    def _read_end_of_shift(self, place: int, vehicle: Vehicle, timings: list[Timing | None]) -> None:
        """An AGV sets off for its last job with its first step, other than a wait, since the one before."""
        until_s = ends_s[place] if (ends_s := self.instance.fleet.until_s) else None
        drops = [number for number, step in enumerate(vehicle.steps) if step.action == "dropoff"]
        if drops and until_s is not None:
            first = next(filter(None, timings[drops[-2] + 1 if len(drops) > 1 else 0 :]))
            self._hold_to("until_s", self.delays.time_of(Moment(first.start)), until_s)

    def _hold_to(self, limit: str, time_s: PerRun, latest_s: float | None) -> None:
        if latest_s is not None:
            self.misses[limit] |= time_s > latest_s + SAME_TIME_S

    def _hold_to_reserve(self, level_kwh: PerRun) -> PerRun:
        self.misses["reserve_kwh"] |= level_kwh < (self.instance.fleet.reserve_kwh or 0.0) - TOLERANCE_KWH
        return level_kwh
