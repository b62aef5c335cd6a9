"""The options that say how to read `INPUT` and `--layout`, shared by every command that takes them."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Option

from quayflow.errors import InputError, located

if TYPE_CHECKING:
    from quayflow.instances.instance import Instance
    from quayflow.instances.layout import Layout
    from quayflow.plans.plan import Plan

_MODE_FIGURES = ("speed_mps", "loaded_speed_mps", "empty_kw", "loaded_kw")

Input = Annotated[
    Path, typer.Argument(metavar="INPUT", help="An instance, or a job list.", show_default=False)
]


@dataclass(frozen=True)
class LayoutReader:
    """Each field is a keyword of `read_layout`."""

    layout: Annotated[
        str | None,
        Option(
            metavar="NAME|FILE",
            help="xiamen, small, ring-N, bays, bays-N, or tables, a matrix, GraphML, LIF, openTCS or JSON.",
        ),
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
    units: Annotated[
        list[str] | None, Option("--unit", metavar="ROLE=UNIT", help="A column's unit, such as speed=km/h.")
    ] = None
    lanes: Annotated[
        Literal["one-way", "two-way"] | None,
        Option(help="What a row of lanes is where the file does not say."),
    ] = None
    skip_hidden: Annotated[
        bool | None, Option("--skip-hidden", help="Leave out a workbook's hidden and struck-out rows.")
    ] = None
    time_zero: Annotated[
        str | None, Option(metavar="TIME", help="When the work starts.  [default: the earliest release]")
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
            ("units", "--unit ROLE=UNIT"),
            ("prices", "--price FIGURE=PRICE"),
            ("move_types", "--move-type TEXT=import|export"),
        ):
            if name in keywords:
                keywords[name] = dict(_pair(text, usage) for text in keywords[name])
        if "modes" in keywords:
            keywords["modes"] = list(map(_mode, keywords["modes"]))
        return keywords


@dataclass(frozen=True)
class Reader(LayoutReader):
    """Each field is a keyword of `read`."""

    agvs: Annotated[
        int | None, Option(help="The fleet size. It overrides an instance's, as those below do.")
    ] = None
    speed_mps: Annotated[float | None, Option("--speed", metavar="M/S", help="[default: 5]")] = None
    loaded_speed_mps: Annotated[
        float | None, Option("--loaded-speed", metavar="M/S", help="[default: --speed]")
    ] = None
    loaded_kw: Annotated[float | None, Option(metavar="KW", help="Power when loaded.  [default: 2]")] = None
    empty_kw: Annotated[float | None, Option(metavar="KW", help="Power when empty.  [default: 0.7]")] = None
    idle_kw: Annotated[float | None, Option(metavar="KW", help="Power when waiting.  [default: 0]")] = None
    modes: Annotated[
        list[str] | None,
        Option(
            "--mode",
            metavar="NAME=FIGURES",
            help="A further way to drive: its speed, loaded speed, empty kW and loaded kW, "
            "as in slow=4.8,2.4,7.8,11.7.",
        ),
    ] = None
    battery_kwh: Annotated[float | None, Option(metavar="KWH", help="The size of each battery.")] = None
    start_kwh: Annotated[
        str | None,
        Option(metavar="A,B", help="The level at time 0, for all or for each AGV.  [default: full]"),
    ] = None
    reserve_kwh: Annotated[float | None, Option(metavar="KWH", help="The lowest level.  [default: 0]")] = None
    until_s: Annotated[
        str | None,
        Option(metavar="A,B", help="The last time to set off, for all or for each AGV; none for no limit."),
    ] = None
    starts: Annotated[
        str | None, Option(metavar="A,B", help="The node or station to start at, for all or for each AGV.")
    ] = None
    balance: Annotated[Literal["even", "none"] | None, Option(help="How AGVs share the jobs.")] = None
    waiting: Annotated[bool | None, Option(help="Whether AGVs may wait at the ends of a leg.")] = None
    objective: Annotated[Literal["energy", "makespan", "cost"] | None, Option(help="What is minimised.")] = (
        None
    )
    prices: Annotated[
        list[str] | None,
        Option("--price", metavar="FIGURE=PRICE", help="The price of energy_kwh, makespan_s or lateness_s."),
    ] = None
    finish_by_s: Annotated[str | None, Option(metavar="TIME", help="The longest makespan.")] = None
    solid: Annotated[
        bool | None, Option(help="Whether AGVs take up room. It needs --waiting and --starts.")
    ] = None
    clearance_s: Annotated[
        float | None,
        Option(metavar="SECONDS", help="How long a solid AGV holds a node that it has left.  [default: 3]"),
    ] = None
    quay_cycle_s: Annotated[
        float | None, Option(metavar="SECONDS", help="Each crane takes one container in so long.")
    ] = None
    yard_cycle_s: Annotated[
        float | None, Option(metavar="SECONDS", help="Each yard block takes one container in so long.")
    ] = None
    move_types: Annotated[
        list[str] | None, Option("--move-type", metavar="TEXT=import|export", help="What a move type means.")
    ] = None
    dates: Annotated[Literal["day-first", "month-first"] | None, Option(help="How to read 01/02/2025.")] = (
        None
    )
    stop: Annotated[
        list[str] | None,
        Option(metavar="STATION=PERIOD", help="It stops: QC2=23:50-00:05, or from --until QC2=15min."),
    ] = None
    close_lane: Annotated[
        list[str] | None,
        Option(metavar="A-B=PERIOD", help="The road between two nodes closes; 'A>B' is one direction."),
    ] = None
    drop_agv: Annotated[
        list[str] | None,
        Option(metavar="AGV[=TIME]", help="It sets off for no move from then on.  [default: from --until]"),
    ] = None
    ready: Annotated[
        list[str] | None,
        Option(metavar="JOB=TIME", help="A move's new release: C7=00:10, or from --until C7=+10min."),
    ] = None

    def read(self, path: Path, default_agvs: int | None = None) -> "Instance":
        from quayflow.formats.reading import read

        return read(path, default_agvs=default_agvs, **self._keywords())


@dataclass(frozen=True)
class KeepingReader(Reader):
    """For the commands that know of an earlier plan, and of the time that is now."""

    keep: Annotated[
        Path | None, Option(metavar="PLAN", help="The earlier plan, which holds until --until.")
    ] = None
    until: Annotated[
        str | None, Option(metavar="TIME", help="Now, for --keep: in seconds, or as a clock time.")
    ] = None

    @cached_property
    def kept(self) -> "Plan | None":
        from quayflow.formats.native.plan_file import read_plan

        if not self.keep:
            return None
        from quayflow.plans.past.kept import require_agvs

        plan = read_plan(self.keep)
        with located(self.keep):
            require_agvs(plan)
        return plan

    def _keywords(self) -> dict[str, Any]:
        return super()._keywords() | {"keep": self.kept}


def _pair(text: str, usage: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r} does not fit {usage}")
    return key.strip().lower(), value.strip()


def _mode(text: str) -> dict[str, str]:
    name, _, listed = text.partition("=")
    figures = [figure.strip() for figure in listed.split(",")]
    if not figures[0] or len(figures) > len(_MODE_FIGURES):
        raise InputError(f"{text!r} does not fit --mode NAME=SPEED,LOADED_SPEED,EMPTY_KW,LOADED_KW")
    return {"id": name.strip()} | {
        key: each for key, each in zip(_MODE_FIGURES, figures, strict=False) if each
    }
