"""The options that say how to read `INPUT` and `--layout`, shared by every command that takes them."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Option

from quayflow.errors import InputError

if TYPE_CHECKING:
    from quayflow.instances.instance import Instance
    from quayflow.instances.layout import Layout

Input = Annotated[
    Path, typer.Argument(metavar="INPUT", help="An instance, or a job list.", show_default=False)
]


@dataclass(frozen=True)
class LayoutReader:
    """Each field is a keyword of `read_layout`."""

    layout: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="xiamen, small, ring-N, or tables, GraphML, LIF, openTCS or JSON."),
    ] = None
    stations: Annotated[Path | None, Option(metavar="FILE", help="A table of the layout's stations.")] = None
    handling_s: Annotated[
        float | None,
        Option(
            "--handling-s", "--handling", metavar="SECONDS", help="The handling time where a layout has none."
        ),
    ] = None
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="ROLE=NAME", help="Which column plays a role, such as pickup."),
    ] = None
    sheet: Annotated[list[str] | None, Option(metavar="NAME", help="A workbook's sheet to use.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Of text files, such as gbk or cp1252.")] = (
        None
    )
    decimal: Annotated[Literal["point", "comma"] | None, Option(help="The decimal mark in tables.")] = None
    vehicle_type: Annotated[str | None, Option(metavar="ID", help="LIF: the vehicle type to plan for.")] = (
        None
    )
    level: Annotated[str | None, Option(metavar="ID", help="LIF: one of the file's layouts.")] = None

    @property
    def files(self) -> list[str | Path]:
        """What these options name, which no output may replace."""
        return [each for each in (self.layout, self.stations) if each]

    def read_layout(self) -> "Layout":
        from quayflow.formats.layouts.reading import read_layout

        keywords = self._keywords()
        return read_layout(keywords.pop("layout", "xiamen"), **keywords)

    def _keywords(self) -> dict[str, Any]:
        keywords = {name: value for name, value in asdict(self).items() if value not in (None, [])}
        for name, usage in (
            ("columns", "--column ROLE=NAME"),
            ("move_types", "--move-type TEXT=import|export"),
        ):
            if name in keywords:
                keywords[name] = dict(_pair(text, usage) for text in keywords[name])
        return keywords


@dataclass(frozen=True)
class Reader(LayoutReader):
    """Each field is a keyword of `read`."""

    agvs: Annotated[
        int | None, Option(help="The fleet size. It overrides an instance's, as those below do.")
    ] = None
    speed_mps: Annotated[float | None, Option("--speed", metavar="M/S", help="[default: 5]")] = None
    loaded_kw: Annotated[float | None, Option(metavar="KW", help="Power when loaded.  [default: 2]")] = None
    empty_kw: Annotated[float | None, Option(metavar="KW", help="Power when empty.  [default: 0.7]")] = None
    idle_kw: Annotated[float | None, Option(metavar="KW", help="Power when waiting.  [default: 0]")] = None
    starts: Annotated[
        str | None, Option(metavar="A,B", help="A node or station for each AGV to start at.")
    ] = None
    balance: Annotated[Literal["even", "none"] | None, Option(help="How AGVs share the jobs.")] = None
    waiting: Annotated[bool | None, Option(help="Whether AGVs may wait at the ends of a leg.")] = None
    objective: Annotated[Literal["energy", "makespan"] | None, Option(help="What is minimised.")] = None
    move_types: Annotated[
        list[str] | None, Option("--move-type", metavar="TEXT=import|export", help="What a move type means.")
    ] = None
    dates: Annotated[Literal["day-first", "month-first"] | None, Option(help="How to read 01/02/2025.")] = (
        None
    )
    time_zero: Annotated[
        str | None, Option(metavar="TIME", help="When the work starts.  [default: the earliest release]")
    ] = None

    def read(self, path: Path) -> "Instance":
        from quayflow.formats.reading import read

        return read(path, **self._keywords())


def _pair(text: str, usage: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} does not fit {usage}")
    return key.strip().lower(), value.strip()


def with_reader(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of the command's `reader`, a `Reader` or a `LayoutReader`, as an option."""
    own = dict(inspect.signature(command).parameters)
    reader_class = own.pop("reader").annotation
    shared = inspect.signature(reader_class).parameters
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own.values(), *shared.values())]

    @wraps(command)
    def run(**arguments: Any) -> None:
        reader = reader_class(**{name: arguments.pop(name) for name in shared})
        command(reader=reader, **arguments)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
