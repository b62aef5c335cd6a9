"""Running the dispatcher again and again: with other weights, and from part-way through its best run."""

import numpy as np

from quayflow.heuristics.flow.dispatch import Weights
from quayflow.heuristics.flow.methods import Methods
from quayflow.heuristics.flow.workshop import Draft

_FIRST_WEIGHTS = Weights(
    empty=2.0,
    prices=0.3,
    waiting=0.1,
    delay=3.0,
    critical_delay=100.0,
    critical_lead_s=100.0,
    work_left=0.1,
    due=0.03,
    evenness=0.5,
    time_price=0.3,
    jitter_s=0.3,
)


class Redispatcher:
    def __init__(self, methods: Methods) -> None:
        self.methods, self.rng = methods, methods.rng
        self._weights = _FIRST_WEIGHTS

    def first_draft(self) -> Draft:
        draft = self.methods.dispatch(self._weights)
        assert draft is not None
        self._best, self._weights_merit = draft, _merit(draft)
        return draft

    def improve(self, work: int) -> Draft:
        """The dispatcher's best draft after so much more work."""
        until = self.methods.shop.work + work
        while self.methods.shop.work < until and not self.methods.should_stop():
            is_changed = self.rng.random(len(self._weights)) < 0.4
            factors = np.exp(self.rng.normal(0, self.rng.uniform(0.2, 1.8), len(is_changed)) * is_changed)
            weights, turns = (
                Weights(*np.clip(factors * self._weights, 1e-3, 1e3).tolist()),
                self._turns_to_keep(),
            )
            draft = self.methods.dispatch(weights, self._best, turns)
            if draft is None:
                break
            if draft.score <= self._best.score:
                self._best = draft
            if not turns and _merit(draft) <= self._weights_merit:
                self._weights, self._weights_merit = weights, _merit(draft)
        return self._best

    def _turns_to_keep(self) -> int:
        """None, to judge the weights; or a lucky beginning; or all up to a little before the first fault."""
        visits, draw = self._best.visits, self.rng.random()
        if draw < 0.4:
            return 0
        if self._best.fault and draw < 0.8:
            first_fault = visits["turn"][0::2][visits["fault"].reshape(-1, 2).any(axis=1)].min()
            return max(0, int(first_fault - self.rng.exponential(2 * len(self.methods.shop.schedule.length))))
        return int(self.rng.random() ** 2 * len(visits) / 2)


def _merit(draft: Draft) -> tuple[float, float]:
    """Luck decides a few seconds of makespan, so weights are judged by their energy too."""
    return draft.fault, draft.makespan_s * draft.energy**0.2 if draft.makespan_s else draft.energy
