"""The largest inputs that we take. They lie well above what terminals have."""

from quayflow.errors import InputError

FILE_BYTES = 200_000_000
JOBS = 1_000_000
LANES = 1_000_000
NODES = 100_000
STATIONS = 1_000_000
AGVS = 10_000

# What a file within those limits can need. They are cheap to count before anything is built.
ROWS = JOBS + 1_000
CELLS = 50_000_000
ELEMENTS = 10_000_000
XML_DEPTH = 100
WORKBOOK_MEMORY_BYTES = 3_000_000_000


def require_at_most(limit: int, count: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")
