"""Why no plan exists, in words."""

from collections.abc import Iterable
from typing import NamedTuple

from quayflow.errors import MOST_LISTED
from quayflow.instances.instance import Instance


class Reason(NamedTuple):
    proof: str
    notes: tuple[str, ...]


def first_few(proof: str, notes: list[str]) -> Reason:
    more = [f"The same goes for {len(notes) - MOST_LISTED} more."] if len(notes) > MOST_LISTED else []
    return Reason(proof, (*notes[:MOST_LISTED], *more))


def listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - MOST_LISTED} more" if len(distinct) > MOST_LISTED else ""
    return ", ".join(distinct[:MOST_LISTED]) + more


def job_names(instance: Instance, jobs: Iterable[int]) -> str:
    return listed(instance.jobs[job].id for job in jobs)
