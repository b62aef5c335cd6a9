"""What the search has learnt about labels: a lower bound on the cost that is still to come."""

from typing import NamedTuple

import numpy as np

from quayflow.compiled import inlined, lean
from quayflow.instances.network import Floats, Ints
from quayflow.models.labels.label import ASLEEP, Labels, copy_into, state_of
from quayflow.models.labels.problem import Longs, Problem

_MOST_BYTES = 500_000_000
# The newest labels of a state are the most alike, and looking at more costs more than it prunes.
_MOST_COMPARED = 48
# The columns of `Memory.facts`. _NEXT links the entries of a bucket.
_STATE, _ASLEEP, _NEXT = range(3)


class Memory(NamedTuple):
    """A hash table by state. Entry 0 stands for none. Once it is full, it takes no more labels."""

    facts: Longs
    times_s: Floats
    to_come: Floats
    newest: Ints
    used: Longs


def empty_memory(labels: Labels, wanted: int) -> Memory:
    width = labels.times_s.shape[1]
    size = min(wanted, _MOST_BYTES // (8 * (width + 5)))
    facts, newest = np.empty((size, 3), np.int64), np.zeros(1 << size.bit_length() - 1, np.int32)
    return Memory(facts, np.empty((size, width)), np.empty(size), newest, np.ones(1, np.int64))


@lean
def by_dominance(problem: Problem, memory: Memory, labels: Labels, level: int, enough: float) -> float:
    """A label costs no less from here on than one in its state that has all its moves and is nowhere later.

    With no deadlines the other may be later too: at worst it follows this one's plans, put off by so much.
    """
    per_s = problem.per_end_s * len(problem.start_place) + problem.per_makespan_s
    per_s += problem.per_late_s * (len(problem.turn) - level)
    state, asleep, bucket = _describe(problem, memory, labels, level)
    entry, best = int(memory.newest[bucket]), -np.inf
    for _ in range(_MOST_COMPARED):
        if not entry or best >= enough:
            break
        facts = memory.facts[entry]
        if facts[_STATE] == state and facts[_ASLEEP] & ~asleep == 0 and memory.to_come[entry] >= enough:
            later_s = _later_s(memory.times_s[entry], labels.times_s[level])
            if later_s == 0 or not problem.has_deadlines:
                best = max(best, memory.to_come[entry] - per_s * later_s)
        entry = facts[_NEXT]
    return best


@lean
def remember(problem: Problem, memory: Memory, labels: Labels, level: int, bound: float) -> None:
    """It takes the place of an entry that it makes useless, such as its own from the last round."""
    state, asleep, bucket = _describe(problem, memory, labels, level)
    entry, times_s, to_come = int(memory.newest[bucket]), labels.times_s[level], bound - labels.spent[level]
    for _ in range(_MOST_COMPARED):
        if not entry:
            break
        facts = memory.facts[entry]
        is_covered = facts[_STATE] == state and asleep & ~facts[_ASLEEP] == 0
        if is_covered and memory.to_come[entry] <= to_come and _later_s(times_s, memory.times_s[entry]) == 0:
            facts[_ASLEEP], memory.to_come[entry] = asleep, to_come
            copy_into(memory.times_s[entry], times_s)
            return
        entry = facts[_NEXT]
    entry = memory.used[0]
    if entry < len(memory.facts):
        facts = memory.facts[entry]
        facts[_STATE], facts[_ASLEEP], facts[_NEXT] = state, asleep, memory.newest[bucket]
        memory.to_come[entry], memory.newest[bucket], memory.used[0] = to_come, entry, entry + 1
        copy_into(memory.times_s[entry], times_s)


@inlined
def _describe(problem: Problem, memory: Memory, labels: Labels, level: int) -> tuple[int, int, int]:
    """One number for the label's state, one for the moves that sleep, and its bucket."""
    state, states = (
        labels.progress[level],
        len(problem.empty_s) * len(problem.until_s) * (problem.most_jobs + 1),
    )
    asleep = 0
    for slot in range(labels.fleet.shape[1]):
        state = state * states + state_of(problem, labels.fleet[level], slot)
        asleep = asleep << labels.next_at.shape[1] | labels.fleet[level, slot, ASLEEP]
    mixed = (state ^ state >> 31) * 0x3C79AC492BA7B653
    return state, asleep, (mixed ^ mixed >> 32) & (len(memory.newest) - 1)


@inlined
def _later_s(times_s: Floats, other_s: Floats) -> float:
    later_s = 0.0
    for at in range(len(times_s)):
        later_s = max(later_s, times_s[at] - other_s[at])
    return later_s
