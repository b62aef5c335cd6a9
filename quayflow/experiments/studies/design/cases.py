"""The instances that a study's entries stand for."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from quayflow.errors import InputError
from quayflow.experiments.benchmark_set import benchmark, names_meant_by
from quayflow.experiments.studies.design.study_file import InstanceEntry
from quayflow.formats.layouts.reading import read_layout
from quayflow.formats.reading import read
from quayflow.generator.jobs import generate
from quayflow.instances.builtin import is_builtin
from quayflow.instances.fleet import Fleet
from quayflow.instances.instance import Instance

_FLAGS_ARE_OPTIONS = "in a study, flags are keys of the instance, or keywords of quayflow.read in its options"


@dataclass(frozen=True)
class Case:
    """An instance under its name in the study. Cases that differ only in fleet size share a `family`."""

    name: str
    family: str
    instance: Instance
    entry: InstanceEntry

    def is_among(self, names: tuple[str, ...]) -> bool:
        return not names or self.name in names or self.family in names


def cases_of(entry: InstanceEntry, folder: Path) -> Iterator[Case]:
    """Paths in the entry are relative to `folder`."""
    with _flags_explained():
        bases = _bases(entry, folder)
    for base in bases:
        family = base.name
        if entry.name:
            family = entry.name if len(bases) == 1 else f"{entry.name}-{base.name}"
        rules = replace(
            base.rules,
            balance=entry.balance or base.rules.balance,
            objective=entry.objective or base.rules.objective,
            prices=entry.prices or base.rules.prices,
        )
        for size in entry.agvs or (base.fleet.size,):
            instance = replace(base, fleet=_resized(base.fleet, size), rules=rules)
            yield Case(f"{family}-{size}agvs" if len(entry.agvs) > 1 else family, family, instance, entry)


def _resized(fleet: Fleet, size: int) -> Fleet:
    """A larger fleet takes the same starts, ends of work and battery levels, in turn."""

    def in_turn(items: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
        return items and tuple(islice(cycle(items), size))

    starts, until_s, start_kwh = map(in_turn, (fleet.starts, fleet.until_s, fleet.start_kwh))
    return replace(fleet, size=size, starts=starts, until_s=until_s, start_kwh=start_kwh)


@contextmanager
def _flags_explained() -> Iterator[None]:
    """The readers advise flags, such as --encoding, that the study command does not have."""
    logger = logging.getLogger("quayflow")

    def explained(message: str) -> str:
        return f"{message}; {_FLAGS_ARE_OPTIONS}" if " --" in message or "(--" in message else message

    def explain(notice: logging.LogRecord) -> bool:
        notice.msg, notice.args = explained(notice.getMessage()), ()
        return True

    logger.addFilter(explain)
    try:
        yield
    except InputError as error:
        raise InputError(explained(str(error))) from None
    finally:
        logger.removeFilter(explain)


def _bases(entry: InstanceEntry, folder: Path) -> list[Instance]:
    if entry.benchmark:
        return [benchmark(name) for name in names_meant_by(entry.benchmark) or [entry.benchmark]]
    layout = entry.layout
    if layout and not is_builtin(layout) and Path(layout).suffix:
        layout = str(folder / layout)
    options = dict(entry.options)
    if isinstance(options.get("stations"), str):
        options["stations"] = folder / options["stations"]
    if entry.file:
        # A job list needs a fleet size to be read at all, but an instance with starts would refuse one.
        agvs = entry.agvs[0] if entry.agvs and not entry.file.lower().endswith(".json") else None
        return [read(folder / entry.file, layout=layout, agvs=agvs, **options)]
    assert entry.jobs
    terminal = read_layout(layout or "xiamen", **options)
    size = f"{entry.jobs}x{entry.agvs[0]}" if len(entry.agvs) == 1 else f"{entry.jobs}jobs"
    # Due times are drawn for the smallest fleet of a sweep, so that every size can keep them.
    keywords: dict[str, Any] = entry.for_generator | {
        "balance": entry.balance or "even",
        "objective": entry.objective or "energy",
    }
    return [
        replace(
            generate(entry.jobs, min(entry.agvs), seed=seed, layout=terminal, **keywords),
            name=f"{Path(layout or 'xiamen').stem}-{size}-s{seed}",
        )
        for seed in entry.seeds or (0,)
    ]
