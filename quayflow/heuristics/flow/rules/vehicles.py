"""Which AGV may take a trip, and until when."""

from quayflow.compiled import inlined, lean
from quayflow.heuristics.flow.state.problem_data import ProblemData
from quayflow.heuristics.flow.state.records import NONE, SLACK_S, Ints


@inlined
def may_take(data: ProblemData, vehicle: int, trip: int) -> bool:
    return data.may_take[data.trips[trip].eligibility, vehicle]


@inlined
def overtime_s(data: ProblemData, vehicle: int, set_off_s: float) -> float:
    """How long after the end of its work the AGV would set off."""
    return set_off_s - data.until_s[vehicle] if set_off_s > data.until_s[vehicle] + SLACK_S else 0.0


@inlined
def is_moved(data: ProblemData, vehicle: int, trip: int) -> bool:
    """Whether a kept plan gave the trip to another AGV."""
    return data.trips[trip].home != NONE and data.trips[trip].home != vehicle


@lean
def count_moved(data: ProblemData, vehicle: int, trips: Ints, first: int, end: int) -> int:
    count = 0
    for position in range(first, end):
        count += is_moved(data, vehicle, trips[position])
    return count


@lean
def count_barred(data: ProblemData, vehicle: int, trips: Ints, first: int, end: int) -> int:
    """How many of `trips[first:end]` the AGV may not take."""
    count = 0
    for position in range(first, end):
        count += not may_take(data, vehicle, trips[position])
    return count
