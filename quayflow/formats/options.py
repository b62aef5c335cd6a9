"""What a user can say about a file, and what we have to tell them once it is read."""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import field
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from quayflow.errors import InputError, located, suggestion
from quayflow.instances.record import Count, NonNegative, Positive, from_data, record

MOST_NAMED = 8


@record()
class ReadOptions:
    """Each settles something that a file leaves open."""

    columns: dict[str, str] = field(default_factory=dict)
    sheet: str | tuple[str, ...] = ()
    move_types: dict[str, Literal["import", "export"]] = field(default_factory=dict)
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    time_zero: str | None = None
    stations: Path | None = None
    handling_s: NonNegative | None = None
    vehicle_type: str | None = None
    level: str | None = None
    speed_mps: Positive | None = None
    units: dict[str, str] = field(default_factory=dict)
    lanes: Literal["one-way", "two-way"] | None = None
    skip_hidden: bool = False
    quay_cycle_s: NonNegative | None = None
    yard_cycle_s: NonNegative | None = None
    default_agvs: Count | None = None
    solid: bool = False


# The options that only some files have a use for, and their flags.
_FLAGS = {
    "move_types": "--move-type",
    "decimal": "--decimal",
    "dates": "--dates",
    "vehicle_type": "--vehicle-type",
    "level": "--level",
    "lanes": "--lanes",
}


class Reading:
    """One call's options and notices. The notices wait for `finish`, so that a failure is one message."""

    def __init__(self, **options: Any) -> None:
        self.options = from_data(ReadOptions, {name: v for name, v in options.items() if v is not None})
        sheet = self.options.sheet
        self.sheets_asked = (sheet,) if isinstance(sheet, str) else sheet
        self.sheets_seen: list[str] = []
        self.roles_seen: set[str] = set()
        # What to add to an error that a job's station is unknown, by its name, or that it is out of reach.
        self.name_advice: dict[str, str] = {}
        self.reach_advice: list[str] = []
        self.other_names: dict[str, str] = {}
        # Time zero as an instance keeps it, once the input has settled it.
        self.settled_time_zero: str | None = None
        # For a clock time that is read before the job list.
        self.foreseen_time_zero: Callable[[], str | None] = lambda: None
        # Flags without which the input cannot be read, and why.
        self.needs: dict[str, str] = {}
        self._units_used: set[str] = set()
        self._options_used: set[str] = set()
        self._notices: list[tuple[int, str]] = []
        self._prefix = ""

    def use(self, option: str) -> Any:
        self._options_used.add(option)
        return getattr(self.options, option)

    def unit_of(self, role: str) -> str | None:
        """The unit that the user gives for a role. Either axis stands for both."""
        roles = {"x": "xy", "y": "yx"}.get(role, [role])
        self._units_used.update(roles)
        return next(
            (self.options.units[each].casefold() for each in roles if each in self.options.units), None
        )

    @contextmanager
    def of(self, place: object) -> Iterator[None]:
        """Errors and notices from inside the block begin with `place`."""
        outer, self._prefix = self._prefix, f"{self._prefix}{place}: "
        try:
            with located(place):
                try:
                    yield
                except MemoryError:
                    raise InputError("there is not enough memory to read it") from None
        finally:
            self._prefix = outer

    def warn(self, message: str, level: int = logging.WARNING, first: bool = False) -> None:
        self._notices.insert(0 if first else len(self._notices), (level, self._prefix + message))

    def lacks_time_zero(self, why: str) -> None:
        self.needs.setdefault("--time-zero TIME", f"when the work starts, such as 06:00, since {why}")

    def warn_of(self, what: str, names: Collection[object]) -> None:
        if names:
            self.warn(f"{what}: {some(names)}")

    def finish(self) -> None:
        """Refuse a sheet or a column that was asked for and never met, and then say what was noticed."""
        seen = {name.casefold() for name in self.sheets_seen}
        for name in self.sheets_asked:
            if name.casefold() not in seen:
                raise InputError(f"--sheet: there is no sheet {name!r}{suggestion(name, self.sheets_seen)}")
        for role in self.options.columns.keys() - self.roles_seen:
            self.warn(f"--column {role}=… has no effect on this input")
        for role in self.options.units.keys() - self._units_used:
            self.warn(f"--unit {role}=… has no effect on this input")
        for option, flag in _FLAGS.items():
            if getattr(self.options, option) and option not in self._options_used:
                self.warn(f"{flag} has no effect on this input")
        for level, message in self._notices:
            logging.getLogger("quayflow").log(level, "%s", message)


def some(names: Collection[object], most: int = MOST_NAMED) -> str:
    """The first few names, for a message of one line."""
    shown = ", ".join(brief(str(name)) for name in islice(names, most))
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def brief(text: str) -> str:
    """A user's text, cut short and without the characters that a terminal would act on."""
    short = text if len(text) <= 80 else text[:79] + "…"
    return short if short.isprintable() else repr(short)[1:-1]
