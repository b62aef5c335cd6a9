"""The instances that a study's entries stand for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path

from quayflow.experiments.benchmark_set import benchmark, names_meant_by
from quayflow.experiments.studies.study_file import InstanceEntry
from quayflow.instances.builtin import is_builtin
from quayflow.instances.files.layouts import read_layout
from quayflow.instances.files.reading import read
from quayflow.instances.generator import generate
from quayflow.instances.instance import Instance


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
    bases = _bases(entry, folder)
    for base in bases:
        family = base.name
        if entry.name:
            family = entry.name if len(bases) == 1 else f"{entry.name}-{base.name}"
        rules = replace(
            base.rules,
            balance=entry.balance or base.rules.balance,
            objective=entry.objective or base.rules.objective,
        )
        for size in entry.agvs or (base.fleet.size,):
            # A larger fleet starts from the same places, taken in turn.
            starts = base.fleet.starts and tuple(islice(cycle(base.fleet.starts), size))
            instance = replace(base, fleet=replace(base.fleet, size=size, starts=starts), rules=rules)
            yield Case(f"{family}-{size}agvs" if len(entry.agvs) > 1 else family, family, instance, entry)


def _bases(entry: InstanceEntry, folder: Path) -> list[Instance]:
    if entry.benchmark:
        return [benchmark(name) for name in names_meant_by(entry.benchmark) or [entry.benchmark]]
    layout = entry.layout
    if layout and not is_builtin(layout) and Path(layout).suffix:
        layout = str(folder / layout)
    if entry.file:
        # A job list needs a fleet size to be read at all, but an instance with starts would refuse one.
        agvs = entry.agvs[0] if entry.agvs and not entry.file.lower().endswith(".json") else None
        return [read(folder / entry.file, layout=layout, agvs=agvs)]
    assert entry.jobs
    terminal = read_layout(layout or "xiamen")
    size = f"{entry.jobs}x{entry.agvs[0]}" if len(entry.agvs) == 1 else f"{entry.jobs}jobs"
    imports = 0.5 if entry.imports is None else entry.imports
    return [
        replace(
            generate(entry.jobs, entry.agvs[0], seed=seed, layout=terminal, imports=imports),
            name=f"{Path(layout or 'xiamen').stem}-{size}-s{seed}",
        )
        for seed in entry.seeds or (0,)
    ]
