"""Arrays of records, which let compiled code say `visits[stop].start_s`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# NumPy's types do not know a record's fields.
Records = Any
Record = Any
Ints = NDArray[np.integer[Any]]

NONE = -1
# Well inside the checker's tolerances, and well above rounding.
SLACK_S = 2e-7
SLACK_KWS = 2e-6


def record_type(*, floats: str = "", ints: str = "", flags: str = "") -> np.dtype[Any]:
    """Each argument lists field names, with spaces between them."""
    kinds = {"f8": floats, "i8": ints, "?": flags}
    return np.dtype([(name, kind) for kind, names in kinds.items() for name in names.split()], align=True)


def records(dtype: np.dtype[Any], count: int, **columns: Any) -> Records:
    table = np.zeros(count, dtype)
    for name, values in columns.items():
        table[name] = values
    return table


def copied(table: Records) -> Records:
    """NumPy copies records field by field, which takes over ten times as long."""
    return table.view(np.uint8).copy().view(table.dtype)


def overwrite(table: Records, source: Records) -> None:
    table.view(np.uint8)[:] = source.view(np.uint8)
