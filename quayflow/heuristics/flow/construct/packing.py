"""Where a battery lasts for only a few jobs, each swap is dear: pack the jobs into batteries, as into bins.

A *cycle* is what an AGV does on one battery. Each job counts with the mean empty drive, so the packing
is exact where the order of the jobs does not matter, and a start for the local search elsewhere.
"""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import by_reference, lean, lean_kernel
from quayflow.heuristics.flow.improve.annealing import TINY, threshold
from quayflow.heuristics.flow.improve.proposals import below
from quayflow.heuristics.flow.params import Effort, Packing
from quayflow.heuristics.flow.problem import Problem
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.records import Ints, Record, Records, record_type, records
from quayflow.heuristics.flow.state.solution import Snapshot
from quayflow.instances.network import Floats

# Energies are in full batteries. Items are sorted by energy, so that neighbours can change places.
_ITEM = record_type(floats="energy work_s", ints="trip cycle")
# Cycle v is AGV v's first. Any other begins with a swap of `swap_s`, unless it is empty.
_CYCLE = record_type(floats="room work_s swap_s", ints="items vehicle")
_TALLY = record_type(floats="overload best_s goal_s scale_s")
_FITS = 1e-11
_NEIGHBOURS = 12


class _Bins(NamedTuple):
    items: Records
    cycles: Records
    end_s: Floats
    tally: Records
    best_cycle: Ints
    best_vehicle: Ints


def suits_packing(problem: Problem) -> bool:
    data, rules = problem.data, problem.rules
    if not (len(data.chargers) and rules["per_makespan_s"] and (data.chargers["power_kw"] == 0).any()):
        return False
    is_free = problem.most_jobs == problem.jobs and len(data.may_take) == 1 and not len(data.groups)
    return bool(
        is_free and 0 < rules["full_kws"] < Packing.most_jobs_per_charge * data.trips["least_kws"].mean()
    )


class Packer:
    share = Effort.thorough_share

    def __init__(self, space: Workspace) -> None:
        problem, data = space.problem, space.data
        full_kws, chargers = problem.rules["full_kws"], data.chargers
        energy = (data.trips["least_kws"] + problem.rules["empty_kw"] * problem.empty_s) / full_kws
        order = np.argsort(-energy, kind="stable")
        self.space, self.rng, self.vehicles = space, space.rng, problem.vehicles
        self._swap_s = float(chargers["longest_s"][chargers["power_kw"] == 0].min())
        self._first_room = space.solution.trips["level_kws"][problem.jobs :] / full_kws
        work_s = data.trips["least_s"][order] + problem.empty_s
        self._items = records(
            _ITEM, problem.jobs, energy=np.minimum(energy[order], 1), work_s=work_s, trip=order
        )
        room = np.concatenate([self._first_room, np.ones(problem.jobs)])
        for item in self._items:  # First fit, the largest first
            item["cycle"] = np.argmax(room >= item["energy"] - _FITS)
            room[item["cycle"]] -= item["energy"]

    def __call__(self, work: int) -> Snapshot:
        space, until = self.space, self.space.work + work
        while self._save_a_swap(int(Packing.fitting_share * (until - space.work))):
            pass
        runs = max(1, round((until - space.work) / (Packing.run_per_job * space.problem.jobs)))
        tried = [self._balance((until - space.work) // left) for left in range(runs, 0, -1)]
        bins = min(tried, key=lambda bins: bins.tally["best_s"][0])
        order = np.lexsort((-bins.items["energy"], bins.best_cycle))
        trips, vehicle = bins.items["trip"][order], bins.best_vehicle[bins.best_cycle[order]]
        space.forget_choices()
        return space.place([trips[vehicle == each] for each in range(self.vehicles)])

    def _balance(self, work: int) -> _Bins:
        """Even out the AGVs' ends. A battery may be overdrawn, at a price that adapts."""
        job_s, rng = self.space.problem.job_s, self.rng
        bins = self._bins(self._items, self._cycles + self.vehicles * (rng.random() < Packing.spare_chance))
        bins.tally["goal_s"] = bins.end_s.mean()
        bins.tally["scale_s"] = job_s * Packing.scale.draw(rng)
        temperature, price = job_s * Packing.temperature.draw(rng), Packing.overload_price.draw(rng)
        for share in np.geomspace(1, Packing.last_share, Packing.stages).tolist():
            self._run(bins, temperature * share, temperature * price, 1.0, work // Packing.stages + 1)
            price *= Packing.hardening ** (1 if bins.tally["overload"][0] > _FITS else -1)
        return bins

    @property
    def _cycles(self) -> int:
        return max(self.vehicles, int(self._items["cycle"].max()) + 1)

    def _save_a_swap(self, work: int) -> bool:
        """Share the emptiest cycle's jobs out, and anneal until all fit."""
        items, cycles = self._items.copy(), self._cycles - 1
        if (
            cycles < self.vehicles
            or items["energy"].sum() > self._first_room.sum() + cycles - self.vehicles + _FITS
        ):
            return False
        emptiest = self.vehicles + np.bincount(items["cycle"], items["energy"])[self.vehicles :].argmin()
        is_homeless = items["cycle"] == emptiest
        items["cycle"][items["cycle"] == cycles] = emptiest
        items["cycle"][is_homeless] = self.rng.integers(cycles, size=is_homeless.sum())
        bins = self._bins(items, cycles)
        self._run(bins, Packing.fitting_temperature.draw(self.rng), 1.0, 0.0, work)
        if fits := bins.tally["overload"][0] < _FITS:
            self._items = bins.items
        return bool(fits)

    def _bins(self, items: Records, count: int) -> _Bins:
        is_swap = np.arange(count) >= self.vehicles
        cycles = records(
            _CYCLE,
            count,
            room=np.concatenate([self._first_room, np.ones(count - self.vehicles)]),
            work_s=np.bincount(items["cycle"], items["work_s"], count),
            swap_s=self._swap_s * is_swap,
            items=np.bincount(items["cycle"], minlength=count),
            vehicle=np.arange(count) % self.vehicles,
        )
        cycles["room"] -= np.bincount(items["cycle"], items["energy"], count)
        end_s = np.bincount(cycles["vehicle"], cycles["work_s"] + cycles["swap_s"] * (cycles["items"] > 0))
        tally = records(_TALLY, 1, overload=np.maximum(0, -cycles["room"]).sum(), best_s=end_s.max())
        return _Bins(
            items.copy(), cycles, end_s.astype(float), tally, items["cycle"].copy(), cycles["vehicle"].copy()
        )

    def _run(
        self, bins: _Bins, temperature: float, overload_price: float, time_price: float, work: int
    ) -> None:
        until = self.space.work + work
        while self.space.work < until and not self.space.should_stop():
            moves = min(Effort.burst, until - self.space.work)
            self.space.count_work(
                _anneal(bins, temperature, overload_price, time_price, moves, self.space.seed())
            )
            if not time_price and bins.tally["overload"][0] < _FITS:
                break


@lean_kernel
def _anneal(
    bins: _Bins, temperature: float, overload_price: float, time_price: float, moves: int, seed: int
) -> int:
    """With no price on time, it ends as soon as all fits. Returns the moves that it tried."""
    np.random.seed(seed)
    bins = by_reference(bins)
    items, cycles, tally = bins.items, bins.cycles, bins.tally[0]
    for done in range(moves):
        shape = np.random.random()
        if shape < 0.1 * time_price and len(cycles) > len(bins.end_s):
            is_moved = _move_cycles(bins, temperature)
        else:
            index = below(len(items))
            near = min(max(index + below(2 * _NEIGHBOURS + 1) - _NEIGHBOURS, 0), len(items) - 1)
            one, other = items[index], items[near if shape < 0.6 else below(len(items))]
            target = other.cycle if shape < 0.85 else below(len(cycles))
            is_moved = _move_items(
                bins, one, other, target, shape < 0.85, temperature, overload_price, time_price
            )
        if is_moved and tally.overload < _FITS:
            if not time_price:
                return done + 1
            _note_if_best(bins)
    return moves


@lean
def _move_items(
    bins: _Bins,
    one: Record,
    other: Record,
    target: int,
    swaps: bool,
    temperature: float,
    overload_price: float,
    time_price: float,
) -> bool:
    """Move one item to the target cycle, and if it `swaps`, the other one back."""
    if one.cycle == target:
        return False
    a, b, count = bins.cycles[one.cycle], bins.cycles[target], 0 if swaps else 1
    energy, work_s = one.energy - swaps * other.energy, one.work_s - swaps * other.work_s
    overload = _over(a.room + energy) + _over(b.room - energy) - _over(a.room) - _over(b.room)
    a_s, b_s = -work_s - a.swap_s * (a.items == count), work_s + b.swap_s * (b.items == 0)
    cost = overload_price * overload + (
        _extra_late_s(bins, a.vehicle, a_s, b.vehicle, b_s) if time_price else 0.0
    )
    if cost > 0 and (cost > 20 * temperature or cost > threshold(temperature)):
        return False
    a.room, a.work_s, a.items = a.room + energy, a.work_s - work_s, a.items - count
    b.room, b.work_s, b.items = b.room - energy, b.work_s + work_s, b.items + count
    bins.end_s[a.vehicle] += a_s
    bins.end_s[b.vehicle] += b_s
    bins.tally[0].overload += overload
    if swaps:
        other.cycle = one.cycle
    one.cycle = target
    return True


@lean
def _move_cycles(bins: _Bins, temperature: float) -> bool:
    """Give a cycle that begins with a swap to another AGV, perhaps for one of that AGV's."""
    vehicles = len(bins.end_s)
    a, b = bins.cycles[vehicles + below(len(bins.cycles) - vehicles)], bins.cycles[below(len(bins.cycles))]
    swaps = b.swap_s > 0 and np.random.random() < 0.8
    work_s = a.work_s + a.swap_s * (a.items > 0) - swaps * (b.work_s + b.swap_s * (b.items > 0))
    if _extra_late_s(bins, a.vehicle, -work_s, b.vehicle, work_s) > threshold(temperature):
        return False
    bins.end_s[a.vehicle] -= work_s
    bins.end_s[b.vehicle] += work_s
    a.vehicle, b.vehicle = b.vehicle, a.vehicle if swaps else b.vehicle
    return True


@lean
def _over(room: float) -> float:
    return -room if room < -_FITS else 0.0


@lean
def _extra_late_s(bins: _Bins, a: int, a_s: float, b: int, b_s: float) -> float:
    """What it costs that AGV a ends `a_s` later, and AGV b `b_s`."""
    tally, end_a_s, end_b_s = bins.tally[0], bins.end_s[a], bins.end_s[b]
    if a == b:
        return _late_s(tally, end_a_s + a_s + b_s) - _late_s(tally, end_a_s)
    before_s = _late_s(tally, end_a_s) + _late_s(tally, end_b_s)
    return _late_s(tally, end_a_s + a_s) + _late_s(tally, end_b_s + b_s) - before_s


@lean
def _late_s(tally: Record, end_s: float) -> float:
    """Each further second after the mean end costs more, since only the last end counts."""
    late_s = max(0.0, end_s - tally.goal_s)
    return late_s * (1 + late_s / tally.scale_s)


@lean
def _note_if_best(bins: _Bins) -> None:
    makespan_s = 0.0
    for end_s in bins.end_s:
        makespan_s = max(makespan_s, end_s)
    if makespan_s > bins.tally[0].best_s - TINY:
        return
    bins.tally[0].best_s = makespan_s
    for index in range(len(bins.items)):
        bins.best_cycle[index] = bins.items[index].cycle
    for index in range(len(bins.cycles)):
        bins.best_vehicle[index] = bins.cycles[index].vehicle
