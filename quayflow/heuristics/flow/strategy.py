"""Which ways to build and to improve a solution suit an instance."""

import math
from functools import cached_property
from typing import Protocol

import numpy as np

from quayflow.heuristics.flow.construct.dispatcher.tuning import Dispatcher
from quayflow.heuristics.flow.construct.look_ahead import LookAhead, suits_look_ahead
from quayflow.heuristics.flow.construct.mending import Mender
from quayflow.heuristics.flow.construct.ordering import Orderer
from quayflow.heuristics.flow.construct.packing import Packer, suits_packing
from quayflow.heuristics.flow.improve.polish import draw_settings, mend_with_twins, polish
from quayflow.heuristics.flow.params import Effort, LocalSearch, Range
from quayflow.heuristics.flow.schedule.workspace import Workspace
from quayflow.heuristics.flow.state.solution import Snapshot


class Builder(Protocol):
    """Makes a new solution with about so much work. It should get the `share` of a round's work."""

    share: float

    def __call__(self, work: int) -> Snapshot | None: ...


class Strategy:
    def __init__(self, space: Workspace, good_enough: float) -> None:
        self.space, self.problem, self.good_enough = space, space.problem, good_enough
        self._looks_ahead = suits_look_ahead(self.problem) and not self.problem.past
        self.orderer = Orderer(space, good_enough, is_rival=self._looks_ahead)

    @cached_property
    def builders(self) -> list[Builder]:
        problem = self.problem
        if problem.past:
            return [Dispatcher(self.space), *[self._mender] * (not len(problem.data.groups))]
        if len(problem.data.groups):
            return [Dispatcher(self.space)]  # An order that ignores the queues is of no use.
        if self._looks_ahead:
            return [LookAhead(self.space), self.orderer]
        if problem.is_against_the_clock or len(problem.data.chargers):
            packers = [Packer(self.space)] if suits_packing(problem) else []
            return [Dispatcher(self.space), *packers, self.orderer]
        return [self.orderer]

    @cached_property
    def _mender(self) -> Mender:
        return Mender(self.space)

    @property
    def needs_polish(self) -> bool:
        """Whether the shortest order may not be the best plan."""
        problem = self.problem
        has_rules = problem.has_rows or problem.has_choices or problem.has_limited_vehicles
        return has_rules or problem.can_clash or problem.is_against_the_clock

    @property
    def is_slow_to_tell(self) -> bool:
        """Whether a builder may show its worth only late, as under rules."""
        return self.orderer.is_thorough or bool(self.problem.past)

    def first_solution(self) -> Snapshot:
        """A whole solution at once, whatever time is left."""
        if self.problem.past:
            return self._mender(0)
        builder, work = self.builders[0], Effort.first_beam_per_job * self.problem.jobs
        if isinstance(builder, Dispatcher):
            return builder.best
        # A small look-ahead takes hardly longer than placing any order, and is far better.
        if isinstance(builder, LookAhead) and (built := builder(work, sure_work=3 * work)):
            return built
        self.space.forget_choices()
        return self.space.place(self.orderer.from_flow(self.problem.most_jobs))

    def polish(self, start: Snapshot, work: int) -> Snapshot:
        space, until = self.space, self.space.work + work
        if self._looks_ahead and space.rng.random() > LocalSearch.lag_chance:
            space.data = self.problem.data_without_lags
        start = mend_with_twins(space, start, work)
        settings = draw_settings(space, start.fault > 0, self.good_enough)
        polished = polish(
            space, start, settings, max(1, until - space.work), self._tail_begins_s(start, work)
        )
        space.data = self.problem.data
        return polished

    def _tail_begins_s(self, start: Snapshot, work: int) -> float:
        """A change shifts all later times, so long routes are cheap to change only near their ends.

        That is also where the look-ahead loses most, as it runs out of choices.
        """
        problem = self.problem
        size = int(max(3 * problem.vehicles, math.sqrt(work) / 20) * Range(1, 2).draw(self.space.rng))
        if size >= problem.jobs or start.fault or problem.has_rows or not self._looks_ahead:
            return 0.0
        return float(np.partition(start.trips["turn_s"][: problem.jobs], -size)[-size])
