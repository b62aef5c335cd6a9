"""What a study's TOML file may say."""

import re
import tomllib
from dataclasses import field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from quayflow.errors import InputError
from quayflow.experiments.benchmark_set import DATA
from quayflow.experiments.gaps.contest import Seed
from quayflow.experiments.simulation.simulating import Noise
from quayflow.formats.files.source import load
from quayflow.formats.options import Reading, brief
from quayflow.instances.instance import Balance, Objective, Prices
from quayflow.instances.record import Count, Id, Number, Positive, Whole, from_data, record, require_unique
from quayflow.saving import PathLike

PAPER = DATA / "paper.toml"

_GENERATED = ("imports", "rules", "quay_cycle_s", "yard_cycle_s", "slack", "charges", "charge_s")
_ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Names = Annotated[tuple[Id, ...], _ONE_OR_MORE]
Measure = Literal[
    "value",
    "energy_kwh",
    "makespan_s",
    "gap",
    "cpu_s",
    "wall_s",
    "evaluations",
    "key_length",
    "stage1_energy_kwh",
    "stage1_overflows",
    "overflows",
    "lateness_s",
    "delayed_makespan_s",
    "delayed_makespan_p95_s",
    "delayed_energy_kwh",
    "delayed_energy_p95_kwh",
    "delayed_lateness_s",
    "delayed_lateness_p95_s",
]


@record()
class InstanceEntry:
    """A file, a benchmark instance, or a size to generate. Lists in `agvs` and `seeds` give several."""

    file: Id | None = None
    benchmark: Id | None = None
    jobs: Count | None = None
    agvs: Annotated[tuple[Count, ...], _ONE_OR_MORE] = ()
    seeds: Annotated[tuple[Whole, ...], _ONE_OR_MORE] = ()
    layout: Id | None = None
    options: dict[str, Any] = field(default_factory=dict)
    imports: Annotated[float, Field(ge=0, le=1)] | None = None
    balance: Balance | None = None
    objective: Objective | None = None
    name: Id | None = None
    iterations: Count | None = None
    time_limit: Positive | None = None
    prices: Prices | None = None
    rules: Names = ()
    quay_cycle_s: Number | None = None
    yard_cycle_s: Number | None = None
    slack: Number | None = None
    charges: Number | None = None
    charge_s: Number | None = None

    @property
    def for_generator(self) -> dict[str, Any]:
        """The keywords of `generate` that are set."""
        return {name: getattr(self, name) for name in _GENERATED if getattr(self, name) not in (None, ())}

    def __post_init__(self) -> None:
        if sum(source is not None for source in (self.file, self.benchmark, self.jobs)) != 1:
            raise InputError("needs exactly one of file, benchmark and jobs")
        if self.jobs and not self.agvs:
            raise InputError("jobs needs agvs")
        if not self.jobs and (misused := ["seeds"] if self.seeds else list(self.for_generator)):
            raise InputError(f"{misused[0]} is for generated instances, which jobs asks for")
        if self.benchmark and self.layout:
            raise InputError("a benchmark instance has its own layout")
        if self.benchmark and self.options:
            raise InputError("options say how to read a file or a layout, and a benchmark instance has none")
        if misplaced := self.options.keys() & {"layout", "agvs", "path", "source"}:
            raise InputError(
                f"options cannot hold {min(misplaced)}; the instance's own keys say what to read"
            )


@record()
class SolverEntry:
    """A solver's name or `FILE.py:function`. With `instances`, it runs on those alone."""

    solver: Id
    label: Id | None = None
    options: dict[str, Any] = field(default_factory=dict)
    runs: Count | None = None
    iterations: Count | None = None
    time_limit: Positive | None = None
    instances: Names = ()

    @property
    def name(self) -> str:
        return self.label or self.solver


@record()
class Output:
    """What tables and figures share. With no `solvers` or `instances`, all are shown."""

    name: Annotated[str, Field(pattern=r"^\w[\w.-]{0,99}$")]
    title: str | None = None
    solvers: Names = ()
    instances: Names = ()


@record()
class TableEntry(Output):
    kind: Literal["means", "rank-tests", "mean-ranks", "convergence"] = "means"
    measures: Annotated[tuple[Measure, ...], _ONE_OR_MORE, Field(min_length=1)] = ("value",)
    compare: bool = False

    def __post_init__(self) -> None:
        if self.kind != "means" and (self.compare or len(self.measures) > 1):
            raise InputError("only a table of means takes compare, or several measures")
        if self.kind == "convergence" and self.measures != ("value",):
            raise InputError("a convergence table follows the objective's value, and takes no measures")


@record()
class FigureEntry(Output):
    kind: Literal["gaps", "convergence", "fleet", "occupancy", "stage1-occupancy"] = "gaps"


@record()
class Quick:
    """The most that `--quick` allows."""

    runs: Count = 3
    jobs: Count = 1000
    iterations: Count = 50
    time_limit: Positive = 1.0


@record()
class Study:
    instances: tuple[InstanceEntry, ...]
    solvers: tuple[SolverEntry, ...]
    name: Id = "study"
    runs: Count = 5
    seed: Seed = 0
    iterations: Count | None = None
    time_limit: Positive | None = None
    extend: Names = ()
    tables: tuple[TableEntry, ...] | None = None
    figures: tuple[FigureEntry, ...] | None = None
    quick: Quick = Quick()
    delays: Noise | None = None

    def __post_init__(self) -> None:
        if not self.instances or not self.solvers:
            raise InputError("a study needs at least one [[instances]] and one [[solvers]]")
        require_unique("solver label", (entry.name for entry in self.solvers))
        # Some file systems ignore case.
        require_unique("table name", ["summary", *(entry.name.casefold() for entry in self.tables or ())])
        require_unique("figure name", (entry.name.casefold() for entry in self.figures or ()))
        measures = [name for entry in self.tables or () for name in entry.measures]
        if not self.delays and (simulated := [name for name in measures if name.startswith("delayed_")]):
            raise InputError(f"the measure {simulated[0]} needs a [delays] section, such as noise = 0.2")
        is_swept = any(len(entry.agvs) > 1 for entry in self.instances)
        if not is_swept and any(entry.kind == "fleet" for entry in self.figures or ()):
            raise InputError("a fleet figure needs an instance with a list of agvs, such as [6, 9, 12]")


def study_path(source: PathLike) -> Path:
    return PAPER if source == "paper" else Path(source)


def read_study(path: Path) -> Study:
    reading = Reading()
    with reading.of(path):
        source = load(path, reading)
        if source.kind == "workbook":
            raise InputError("it is a workbook or an archive, but a study is a TOML file")
        study = from_data(Study, {"name": path.stem} | _parsed(re.sub(r"\r+\n?", "\n", source.text)))
        reading.finish()
    return study


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        # Quoting the line shows what an editor hides, such as a no-break space.
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        quote = f": {brief(line)}" if line else ""
        hint = "; write a path with / or in 'single quotes'" if "\\" in line else ""
        raise InputError(f"not valid TOML: {error}{quote}{hint}") from None
