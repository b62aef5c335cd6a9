"""The largest inputs that we take. They lie well above what terminals have."""

from quayflow.errors import InputError

FILE_BYTES = 200_000_000
JOBS = 1_000_000
LANES = 1_000_000
NODES = 100_000
AGVS = 10_000


def require_at_most(limit: int, count: int, what: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} are more than the limit of {limit:,}")
