"""Independent searches on all cores, of which the best wins."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import Protocol, TypeVar

from quayflow.plans.plan import Sample, Trace
from quayflow.plans.run import Run

# With `iterations`, the plan must not depend on the machine's cores.
_REPEATABLE_CHAINS = 2
_POLL_S = 0.05


class Search(Protocol):
    """`value` is the best valid plan's objective. One that `is_finished` has met the bound."""

    is_finished: bool
    iteration_work: int

    @property
    def value(self) -> float | None: ...
    @property
    def score(self) -> tuple[float, ...]: ...
    @property
    def work(self) -> int: ...
    def search(self) -> None: ...


S = TypeVar("S", bound=Search)


def race(new_chain: Callable[[int, Callable[[], bool]], S], run: Run, asks_python: bool) -> tuple[S, Trace]:
    """`new_chain` gets its number, and a way to ask whether it is outdone. Python judges only one chain."""
    chains: list[S] = []
    abandoned = threading.Event()

    def is_outdone(number: int) -> bool:
        # Only an earlier chain may stop a repeatable one, since the earlier wins a tie.
        rivals = chains[:number] if run.iterations else chains
        return abandoned.is_set() or any(chain.is_finished for chain in rivals)

    for number in range(1 if asks_python else _REPEATABLE_CHAINS if run.iterations else run.threads):
        chains.append(new_chain(number, partial(is_outdone, number)))
    history: list[Sample] = []
    with ThreadPoolExecutor(run.threads) as pool:
        try:
            pending = {pool.submit(chain.search) for chain in chains}
            while pending:
                done, pending = wait(pending, _POLL_S if history else _POLL_S / 10, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                _note_progress(chains, run, history)
        finally:
            abandoned.set()
    finished = [chain for chain in chains if chain.is_finished]
    return finished[0] if finished else min(chains, key=lambda chain: chain.score), Trace(tuple(history))


def _note_progress(chains: Sequence[Search], run: Run, history: list[Sample]) -> None:
    value = min((value for chain in chains if (value := chain.value) is not None), default=None)
    if value is not None:
        works = [chain.work for chain in chains]
        # A plateau needs only its two ends.
        if len(history) > 1 and history[-2].value == value:
            history.pop()
        history.append(Sample(max(works) // chains[0].iteration_work, sum(works), run.elapsed_s, value))
    run.report(value)
