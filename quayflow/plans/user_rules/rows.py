"""Users' linear rows as a sparse matrix, over quantities that every plan gives a value."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from quayflow.plans.constraint import HOLDS_WITHIN

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]


class Quantity(IntEnum):
    """What a column stands for. A *stop* is a job's pickup or drop-off, and a *leg* is the way to a stop."""

    SERVES = 0  # 1 if the AGV `other` takes the job
    FOLLOWS = 1  # 1 if the job `other` comes directly after the job
    OPENS = 2  # 1 if the job is an AGV's first
    START_S = 3  # when the stop's handling starts
    END_S = 4  # when it ends, without the crane's own work; an untimed first pickup ends at 0
    DRIVE_S = 5  # the leg's driving time
    WAIT_BEFORE_S = 6  # the wait before the leg's drive, or its whole wait if it has no drive
    WAIT_AFTER_S = 7  # the wait after it
    USES = 8  # 1 if the leg drives the lane `other`
    ENTER_S = 9  # when it enters that lane; if it does not, when it departs
    JOB_ENERGY_KWH = 10  # the job's two legs with their waits, and its `extra_kwh`
    VEHICLE_ENERGY_KWH = 11  # all that the AGV `other` draws
    ENERGY_KWH = 12
    MAKESPAN_S = 13
    LATENESS_S = 14
    HELPER = 15  # a variable of the user's own


BINARY = Quantity.SERVES, Quantity.FOLLOWS, Quantity.OPENS, Quantity.USES


@dataclass(frozen=True, eq=False)
class Rows:
    """`lower ≤ matrix @ x ≤ upper`, and the objective gains `cost @ x + cost_constant`.

    Only the quantities that some row or cost names have a column, and each has one. `job` indexes
    `instance.jobs`, and `other` the fleet, the jobs or `Network.lanes`; either is -1 where it has no meaning.
    `is_dropoff` marks the drop-off and the loaded leg. A side that is open is infinite. A variable that a
    user fixes or bounds becomes a row. A row may have no entry, and then no plan can keep it.

    A helper is best as low as it can be: the largest of its `floor` and what each row that pushes it needs.
    `pushes[column, row]` is the helper's coefficient in such a row. It is positive, the row has only a lower
    side, and it pushes no other helper. Helpers are the last columns, and each is pushed only by columns
    before it. `is_integer` helpers are rounded up.

    A charge cuts an empty leg in two: the leg that `is_to_charger`, and the one that ends at the pickup.
    `UserRules.rows` has no integer helper and, where AGVs can charge, no column for either half.
    """

    quantity: Ints
    job: Ints
    is_dropoff: NDArray[np.bool_]
    other: Ints
    matrix: csr_array
    lower: Floats
    upper: Floats
    names: tuple[str, ...]
    cost: Floats
    cost_constant: float
    floor: Floats
    pushes: csr_array
    is_integer: NDArray[np.bool_]
    is_to_charger: NDArray[np.bool_]
    rule: Ints  # for each row, the number of the constraint that it comes from

    def __bool__(self) -> bool:
        """Whether there is any row or cost."""
        return bool(self.names or self.cost.any() or self.cost_constant)

    def with_helpers(self, values: Floats) -> Floats:
        """The columns' values, with each helper at its least."""
        values = np.where(self.quantity == Quantity.HELPER, 0.0, values)
        for columns, pushes in self._helper_levels:
            needed = (self.lower - self.matrix @ values)[pushes.indices]
            is_integer = np.repeat(self.is_integer[columns], np.diff(pushes.indptr))
            needed = np.where(
                is_integer, np.ceil((needed - HOLDS_WITHIN) / pushes.data), needed / pushes.data
            )
            least = self.floor[columns]
            np.maximum.at(least, np.repeat(np.arange(len(columns)), np.diff(pushes.indptr)), needed)
            values[columns] = least
        return values

    def excess(self, values: Floats) -> Floats:
        """How far each row is broken, in its own unit: 0 where it holds."""
        sums = self.matrix @ values
        excess = np.maximum(self.lower - sums, sums - self.upper)
        return np.where(excess <= HOLDS_WITHIN, 0.0, excess)

    @cached_property
    def columns_by_quantity(self) -> dict[Quantity, NDArray[np.intp]]:
        return {Quantity(each): np.flatnonzero(self.quantity == each) for each in np.unique(self.quantity)}

    @cached_property
    def _helper_levels(self) -> list[tuple[NDArray[np.intp], csr_array]]:
        """The helpers in groups, each of which needs only the groups before it."""
        level = np.full(len(self.quantity), -1)
        for column in np.flatnonzero(self.quantity == Quantity.HELPER).tolist():
            rows = _entries(self.pushes, column)
            level[column] = 1 + max((level[_entries(self.matrix, row)].max() for row in rows), default=-1)
        groups = [np.flatnonzero(level == each) for each in range(level.max(initial=-1) + 1)]
        return [(columns, self.pushes[columns]) for columns in groups]


def _entries(matrix: csr_array, row: int) -> Ints:
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
