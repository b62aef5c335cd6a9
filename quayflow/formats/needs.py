"""The flags that an input needs, in one message, so that nobody finds them by failing once for each."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from quayflow.errors import InputError
from quayflow.formats.files.source import Source
from quayflow.formats.job_lists.windows import time_windows
from quayflow.formats.options import Reading
from quayflow.formats.tables.book import Book
from quayflow.formats.tables.periods import closures
from quayflow.formats.tables.roles import JOBS, STATION_FIGURES
from quayflow.formats.tables.table import NO_VALUE
from quayflow.instances.instance import Instance

Fields = Mapping[str, Any]

AGVS = {"--agvs N": "the number of AGVs"}
_RELEASES, _QUEUES, _CRANE_WORK, _CYCLES = "release times", "crane sequences", "crane work", "cycles"


def name_needs(instance: Instance, stated_rules: Fields, reading: Reading) -> None:
    """For an input that could be read: the first notice has the rules that it will hardly do without."""
    jobs, stations = instance.jobs, instance.layout.station_by_id
    quays = {name for name, station in stations.items() if station.kind == "quay"}
    used = {end for job in jobs for end in (job.pickup, job.dropoff)}
    causes = {
        _RELEASES: any(job.release_s for job in jobs),
        _QUEUES: any(job.sequence is not None and quays & {job.pickup, job.dropoff} for job in jobs),
        _CRANE_WORK: any(job.crane_s and job.pickup in quays for job in jobs),
        _CYCLES: any(stations[name].capacity and stations[name].cycle_s for name in used),
    }
    has_targets = any(job.target_s is not None for job in jobs)
    rules = {**stated_rules, "waiting": instance.rules.waiting, "prices": instance.rules.prices}
    if needs := _of_rules([cause for cause in causes if causes[cause]], has_targets, rules):
        reading.warn(_listed("it probably needs", needs), first=True)


def lacks_size(fleet: Fields, reading: Reading) -> bool:
    return not (fleet.keys() & {"size", "starts"} or reading.options.default_agvs)


def earliest_release(source: Source, reading: Reading) -> str | None:
    """The time zero that a job list will give, for the tables that are read before it."""
    return _look_ahead(source, reading)[0].settled_time_zero


def _look_ahead(source: Source, reading: Reading) -> tuple[Reading, dict[str, int], InputError | None]:
    """A reading of the times alone, how many different values each role has, and what stopped it.

    It needs no layout.
    """
    ahead, counts = Reading(**asdict(reading.options)), {}
    try:
        book = Book(source, ahead)
        jobs = book.require(JOBS)
        for role in "release", "sequence", "crane-time", "target":
            counts[role] = len({text.casefold() for text in jobs.texts(role)} - {"", *NO_VALUE})
        with jobs.reading_rows():
            time_windows(jobs)
            jobs.raise_problems()
            for table in book.take_all(STATION_FIGURES, without=()):
                closures(table)
    except InputError as error:
        return ahead, counts, error
    return ahead, counts, None


def all_needs(source: Source, fleet: Fields, rules: Fields, reading: Reading) -> str | None:
    """For a job list that stopped for want of a flag. None if it needs no other."""
    ahead, counts, error = _look_ahead(source, reading)
    if error and counts.get("release") and not ahead.needs and list(reading.needs) == ["--time-zero TIME"]:
        return str(error)  # The releases would give time zero, if they could be read.
    # If all releases are the same, they are time 0.
    signs = (_RELEASES, "release", 2), (_QUEUES, "sequence", 1), (_CRANE_WORK, "crane-time", 1)
    causes = [cause for cause, role, least in signs if counts.get(role, 0) >= least]
    if reading.options.quay_cycle_s or reading.options.yard_cycle_s:
        causes.append(_CYCLES)
    needs = (AGVS if lacks_size(fleet, reading) else {}) | ahead.needs | reading.needs
    needs |= _of_rules(causes, bool(counts.get("target")), rules)
    return _listed("this job list needs", needs) if len(needs) > len(reading.needs) else None


def _of_rules(causes: list[str], has_targets: bool, rules: Fields) -> dict[str, str]:
    needs, listed = {}, " and ".join(filter(None, (", ".join(causes[:-1]), *causes[-1:])))
    if listed and not rules.get("waiting"):
        needs["--waiting"] = f"with {listed} there may be no plan unless AGVs can wait (rules.waiting)"
    if listed and not has_targets and "objective" not in rules and rules.get("finish_by_s") is None:
        needs["--objective makespan"] = (
            "to finish soonest; the default, energy, may keep the cranes waiting to save a drive"
        )
    if has_targets and not (rules.get("objective") == "cost" and _prices_lateness(rules.get("prices"))):
        needs["--objective cost --price lateness_s=…"] = "targets change no plan unless lateness has a price"
    return needs


def _prices_lateness(prices: Any) -> bool:
    return bool(prices.get("lateness_s") if isinstance(prices, dict) else getattr(prices, "lateness_s", 0))


def _listed(opening: str, needs: Mapping[str, str]) -> str:
    return "\n  ".join([f"{opening}:", *(f"{flag}: {why}" for flag, why in needs.items())])
