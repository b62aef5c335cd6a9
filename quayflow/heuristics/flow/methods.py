"""Runs each compiled method in short bursts, so that it can be stopped, and returns its draft."""

from collections.abc import Callable, Iterator
from copy import deepcopy

import numpy as np

from quayflow.heuristics.flow.anneal import TALLY, Bench, Heat, anneal_in_time, anneal_order
from quayflow.heuristics.flow.dispatch import Weights, dispatch
from quayflow.heuristics.flow.lookahead import Beam, Taste, look_ahead
from quayflow.heuristics.flow.moves import Neighbourhood
from quayflow.heuristics.flow.records import Ints, records
from quayflow.heuristics.flow.stock import STEP
from quayflow.heuristics.flow.workshop import Draft, Workshop

# About ten milliseconds.
_BURST = 250_000
_WORK_PER_MOVE = 6
_LEAST_STAGES = 8
_COOLING = 0.2
# As the temperature falls, the price of a job too many rises by this power of it.
_HARDENING = 4


class Methods:
    def __init__(self, shop: Workshop, rng: np.random.Generator, should_stop: Callable[[], bool]) -> None:
        self.shop, self.survey, self.rng, self.should_stop = shop, shop.survey, rng, should_stop

    def _seed(self) -> int:
        return int(self.rng.integers(2**31))

    def _to_the_end(self, burst: Callable[[], bool], sure_work: float) -> bool:
        """A stop takes effect only after `sure_work`."""
        sure_until = self.shop.work + sure_work
        while not burst():
            if self.shop.has_overflowed or (self.shop.work >= sure_until and self.should_stop()):
                return False
        return True

    def look_ahead(self, taste: Taste, sure_work: float = 0) -> Draft | None:
        shop, jobs, vehicles = self.shop, len(self.survey.instance.jobs), self.survey.instance.fleet.size

        def build() -> bool:
            shop.clear()
            stock = deepcopy(self.survey.stock)
            quota = jobs // vehicles + (self.rng.permutation(vehicles) < jobs % vehicles)
            nodes = records(STEP, (taste.depth + 1) * taste.width).reshape(-1, taste.width)
            beam = Beam(
                nodes, np.zeros(len(nodes), np.int64), records(STEP, jobs), np.zeros_like(quota), quota
            )
            return self._to_the_end(
                lambda: look_ahead(shop.problem, shop.roads, shop.schedule, stock, beam, taste, _BURST),
                sure_work,
            )

        return shop.with_enough_room(build)

    def dispatch(self, weights: Weights, earlier: Draft | None = None, turns: int = 0) -> Draft | None:
        """Keep the first `turns` jobs of an earlier dispatch. With no earlier one, it cannot be stopped."""
        shop, lines = self.shop, self.survey.lines

        def build() -> bool:
            fresh, ready_s = lines._replace(lines=lines.lines.copy()), np.zeros(len(lines.lines))
            if earlier is not None and turns:
                is_kept, visits = earlier.visits["turn"][0::2] < turns, earlier.visits.copy()
                visits["is_placed"] = np.repeat(is_kept, 2)
                shop.restore(visits)
                shop.charge(_WORK_PER_MOVE * len(is_kept))
                fresh.lines["next"] += np.add.reduceat(is_kept[lines.candidates["job"]], lines.lines["next"])
            else:
                shop.clear()
            return self._to_the_end(
                lambda: dispatch(
                    shop.problem, shop.roads, shop.schedule, fresh, weights, ready_s, _BURST, self._seed()
                ),
                sure_work=np.inf if earlier is None else 0,
            )

        return shop.with_enough_room(build)

    def anneal_order(self, sequences: list[Ints], heat: Heat, work: int) -> list[Ints] | None:
        """Sequences with little empty driving; None if some that were too long never became short enough.

        `heat.good_enough` is an energy of empty driving.
        """
        shop = self.shop
        shop.set_sequences(sequences)
        near, bench = self._neighbourhood(np.zeros_like(shop.schedule.length)), self._bench()
        tally = bench.tally[0]
        start_room = self.survey.start_room.copy()
        np.subtract.at(
            start_room,
            [self.survey.network.pickup_site[jobs[0]] if len(jobs) else -1 for jobs in sequences],
            1,
        )
        tally["energy"] = self.empty_energy(sequences) + heat.fault_price * np.maximum(0, -start_room).sum()
        tally["excess"] = np.maximum(0, shop.schedule.length - self.survey.most_jobs).sum()
        tally["best_energy"] = np.inf if tally["excess"] else tally["energy"]
        for stage, stage_work in self._stages(heat, work):
            moves = stage_work // _WORK_PER_MOVE
            anneal_order(shop.problem, shop.schedule, near, bench, start_room, stage, moves, self._seed())
            shop.charge(stage_work)
            if tally["best_energy"] <= heat.good_enough:
                break
        return shop.sequences_in(bench.best) if tally["best_energy"] < np.inf else None

    def anneal_in_time(self, draft: Draft, heat: Heat, work: int, since_s: float = 0.0) -> Draft:
        """A draft that is no worse, in which only jobs that begin from `since_s` on have changed."""
        shop = self.shop
        shop.restore(draft.visits)
        pickups = draft.visits[0::2]
        kept = pickups["vehicle"][pickups["start_s"] < min(since_s, pickups["start_s"].max())]
        near = self._neighbourhood(np.bincount(kept, minlength=len(shop.schedule.length)))
        bench = self._bench()
        for name in "fault", "makespan_s", "energy":
            bench.tally[name] = bench.tally[f"best_{name}"] = getattr(draft, name)
        for stage, stage_work in self._stages(heat, work):
            anneal_in_time(
                shop.problem, shop.roads, shop.schedule, near, bench, stage, stage_work, self._seed()
            )
            if shop.roads.table.pool["overflowed"][0]:
                shop.made_room()
                return draft  # Holds were lost, so the result may hide a clash.
            shop.made_room()
            if bench.tally["best_fault"][0] == 0 and bench.tally["best_energy"][0] <= heat.good_enough:
                break
        return shop.snapshot(bench.best)

    def empty_energy(self, sequences: list[Ints]) -> float:
        problem, network = self.shop.problem, self.survey.network
        seconds = 0.0
        for start, jobs in zip(problem.start_site, sequences, strict=True):
            origins = np.append(start, network.dropoff_site[jobs])[:-1]
            seconds += problem.travel_s[origins, network.pickup_site[jobs]].sum()
        return float(self.survey.instance.fleet.empty_kw * seconds)

    def _stages(self, heat: Heat, work: int) -> Iterator[tuple[Heat, int]]:
        stages = max(_LEAST_STAGES, work // _BURST)
        for factor in np.geomspace(1, _COOLING, stages).tolist():
            if self.should_stop():
                return
            cooled = heat._replace(
                temperature=heat.temperature * factor, excess_price=heat.excess_price / factor**_HARDENING
            )
            yield cooled, work // stages + 1

    def _neighbourhood(self, frozen: Ints) -> Neighbourhood:
        pickups, site = self.shop.schedule.visits[0::2], self.survey.network.pickup_site
        jobs = np.flatnonzero(pickups["position"] >= frozen[pickups["vehicle"]])
        jobs = jobs[np.argsort(site[jobs], kind="stable")]
        first_job = np.searchsorted(site[jobs], np.arange(len(self.shop.problem.travel_s) + 1))
        return Neighbourhood(jobs, first_job, self.survey.promising, frozen)

    def _bench(self) -> Bench:
        visits, route, length = self.shop.schedule
        spare, per_vehicle = np.zeros(2 * route.shape[1], np.int64), np.zeros((3, len(length) + 1), np.int64)
        return Bench(records(TALLY, 1), visits.copy(), visits.copy(), spare, *per_vehicle)
