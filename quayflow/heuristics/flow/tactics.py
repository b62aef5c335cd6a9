"""Which methods suit an instance, and with what settings. Settings are drawn anew for each round."""

import math
from collections.abc import Callable

import numpy as np

from quayflow.heuristics.flow.anneal import Heat
from quayflow.heuristics.flow.cycles import routes_from_flow
from quayflow.heuristics.flow.lookahead import Taste
from quayflow.heuristics.flow.methods import Methods
from quayflow.heuristics.flow.records import Ints
from quayflow.heuristics.flow.redispatch import Redispatcher
from quayflow.heuristics.flow.workshop import Draft

Builder = Callable[[int], Draft | None]

_FIRST_WORK_PER_JOB = 200


class Tactics:
    """Each builder makes a new draft with about so much work, and `polish` improves one."""

    def __init__(self, methods: Methods, good_enough: float) -> None:
        self.methods, self.shop, self.survey, self.rng = methods, methods.shop, methods.survey, methods.rng
        self.good_enough = good_enough
        self.jobs, self.vehicles = len(self.survey.instance.jobs), self.survey.instance.fleet.size
        self._dispatcher = Redispatcher(methods)
        self._order: tuple[float, list[Ints]] | None = None
        self._work_per_beam_node = 25.0

    @property
    def builders(self) -> list[Builder]:
        survey = self.survey
        if len(survey.problem.groups):
            return [self._dispatcher.improve]  # An order that ignores the queues is of no use.
        if survey.is_against_the_clock:
            return [self._dispatcher.improve, self._ordered]
        return [self._looked_ahead, self._ordered] if survey.suits_lookahead else [self._ordered]

    @property
    def needs_polish(self) -> bool:
        return self.survey.can_clash or self.survey.is_against_the_clock

    def first_draft(self) -> Draft:
        """A whole schedule at once, whatever time is left."""
        if self.survey.is_against_the_clock:
            return self._dispatcher.first_draft()
        # A small look-ahead takes hardly longer than placing any order, and is far better.
        work = _FIRST_WORK_PER_JOB * self.jobs
        draft = self._looked_ahead(work, sure_work=3 * work) if self.survey.suits_lookahead else None
        return draft or self.shop.place(self._from_flow(self.survey.most_jobs))

    def adopt(self, draft: Draft) -> None:
        """Let the search for a shorter order go on from this draft."""
        self._keep_order(self.shop.sequences_in(draft.visits))

    def polish(self, draft: Draft, work: int) -> Draft:
        survey, job_energy = self.survey, self.survey.job_energy
        # Few jobs leave few plans, far apart; and a broken rule may need a long way round.
        is_rugged = (self.jobs < 40 or draft.fault > 0) and self.rng.random() < 0.5
        temperature = (
            job_energy * self._between(0.03, 1) if is_rugged else survey.unit * self._between(0.08, 0.3)
        )
        per_second = (
            survey.unit * self._between(0.3, 10) if survey.instance.rules.objective == "makespan" else 0.0
        )
        time_price = per_second / self.vehicles * self._between(0.01, 1)
        if survey.is_against_the_clock and not per_second and self.rng.random() < 0.3:
            time_price = job_energy / survey.job_s * self._between(0.01, 1 if draft.fault else 0.1)
        heat = Heat(
            temperature,
            excess_price=(temperature + per_second * survey.job_s) * self._between(0.3, 5),
            fault_price=job_energy * self._between(1, 10) + 2 * per_second * survey.job_s,
            makespan_price=per_second,
            time_price=time_price,
            timely=0.7 if survey.is_against_the_clock else 0.0,
            good_enough=self.good_enough,
        )
        return self.methods.anneal_in_time(draft, heat, work, self._tail_begins_s(draft, work))

    def _tail_begins_s(self, draft: Draft, work: int) -> float:
        """A change shifts all later times, so long routes are cheap to change only near their ends.

        That is also where the look-ahead loses most, as it runs out of choices.
        """
        size = int(max(3 * self.vehicles, math.sqrt(work) / 20) * self._between(1, 2))
        if size >= self.jobs or draft.fault or not self.survey.suits_lookahead:
            return 0.0
        return float(np.partition(draft.visits["start_s"][0::2], -size)[-size])

    def _looked_ahead(self, work: int, sure_work: int = 0) -> Draft | None:
        survey = self.survey
        nodes = max(1.0, work / self.jobs / self._work_per_beam_node)
        depth = min(12, 2 + int(math.log(nodes, 2.5)), math.ceil(self.jobs / self.vehicles))
        width = min(1024, max(1, round(nodes / (depth - 1))))
        taste = Taste(
            depth,
            width,
            job_bonus=survey.unit * self._between(0.05, 0.2),
            lane_bonus=survey.unit * self._between(0.03, 0.12),
            move_bonus=survey.unit * self._between(0.03, 0.12),
            load_bonus=survey.unit * self._between(0.05, 1),
            discount=self._between(0.65, 0.9),
            clash_price=10 * survey.job_energy,
        )
        before = self.shop.work
        draft = self.methods.look_ahead(taste, sure_work)
        self._work_per_beam_node = (self.shop.work - before) / self.jobs / (1 + (depth - 1) * width)
        return draft

    def _ordered(self, work: int) -> Draft | None:
        survey, fleet = self.survey, self.survey.instance.fleet
        goes_on = self._order is not None and self.rng.random() < 0.5
        sequences = self._order[1] if self._order and goes_on else self._from_flow(survey.route_room)
        loaded, least = fleet.loaded_kw * survey.network.loaded_s.sum(), fleet.empty_kw * survey.moves.total_s
        temperature = survey.unit * self._between(0.07, 0.4 + 40 / self.jobs)
        good_enough = max(least + 1e-6, self.good_enough - loaded)
        heat = Heat(
            temperature,
            excess_price=survey.unit * self._between(0.04, 0.2),
            good_enough=good_enough,
            fault_price=survey.job_energy,
        )
        shorter = self.methods.anneal_order(sequences, heat, work)
        if shorter is None:
            return None
        self._keep_order(shorter)
        return self.shop.place(shorter)

    def _keep_order(self, sequences: list[Ints]) -> None:
        energy = self.methods.empty_energy(sequences)
        if self._order is None or energy <= self._order[0]:
            self._order = energy, sequences

    def _from_flow(self, most_jobs: int) -> list[Ints]:
        return routes_from_flow(self.survey.moves, most_jobs, self.survey.far_s, self.rng)

    def _between(self, low: float, high: float) -> float:
        """A draw whose logarithm is uniform."""
        return low * (high / low) ** self.rng.random()
