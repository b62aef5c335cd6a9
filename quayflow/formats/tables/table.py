"""A table's values, read column by column, with every problem placed by its row."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from quayflow.errors import MOST_LISTED, InputError, listing, suggestion
from quayflow.formats.options import Reading, brief, some
from quayflow.formats.sheets.sheet import ERROR, UNCALCULATED, Sheet, column_letters
from quayflow.formats.tables.columns import Columns
from quayflow.formats.tables.numbers import duration_s, number_reader, without_unit
from quayflow.formats.tables.roles import Kind
from quayflow.formats.tables.units import SECONDS, heading, units_stated
from quayflow.instances.record import LARGEST

T = TypeVar("T")
Units = Mapping[str, float]

NO_VALUE = {"-", "--", "–", "—", "n/a", "na", "null", "none", "nan", "nat", "\\n", "无"}
_UNIT_COLUMN = re.compile(".*(units?|uom|单位)")
_COUNTED = re.compile("(agv|vehicle)s?|[台辆]")


class UnknownName(InputError):
    """A name that is not known. Its hint is slow to find, so that waits until the problem is shown."""

    def __init__(self, what: str, name: str, known: Mapping[str, object], advice: str | None = None) -> None:
        super().__init__(f"is not a {what} of the layout")
        self.hint = lambda: advice or suggestion(name, known)


class Table(Columns):
    """Read it inside `with table.reading_rows()`, which raises the problems and names the columns."""

    def __init__(self, sheet: Sheet, header_row: int, kind: Kind, reading: Reading) -> None:
        super().__init__(sheet, header_row, kind, reading)
        self._problems: list[tuple[int, str, InputError | None]] = []
        self._needless_roles: dict[str, None] = {}
        self._units: dict[str, str | None] = {}

    @contextmanager
    def reading_rows(self, is_value: Callable[[str, str], bool] = lambda role, text: False) -> Iterator[None]:
        """`is_value` tells a cell of data from a heading, in case the table has no header."""
        with self.reading.of(f"sheet {self.sheet.name!r}") if self.sheet.name else nullcontext():
            self.take_header_as_data(is_value)
            self._take_row_of_units()
            self._require_named_columns()
            self._set_aside_other_rows()
            width = len(self.header)
            for index, row in enumerate(self.rows):
                if len(row) > width and "".join(row[width:]).strip():
                    self.fault(index, f"it has {len(row)} cells, but the header has {width}")
            yield
            self.raise_problems()
            self._name_columns()

    def values(self, role: str, parse: Callable[[str], T], required: bool = False) -> list[Any]:
        """Each row's value, or None. `parse` sees each distinct text once, and raises `InputError`."""
        if not self.has(role) and not required:
            return [None] * len(self.rows)
        texts = self.texts(role)
        parsed: dict[str, T] = {}
        faults: dict[str, InputError] = {}
        for text in dict.fromkeys(texts):
            if text == UNCALCULATED:
                raise uncalculated(self._cells_with(role, text))
            if self.sheet.name and text[:1] in "#E" and ERROR.fullmatch(text):
                if required:
                    faults[text] = InputError("is an error of the spreadsheet")
                else:
                    self.reading.warn_of(
                        f"cells with the error {text} count as empty", self._cells_with(role, text)
                    )
            elif text and (required or text.casefold() not in NO_VALUE):
                try:
                    parsed[text] = parse(text)
                except InputError as error:
                    faults[text] = error.with_traceback(None)
            elif required:
                faults[text] = InputError("is empty")
        if faults:
            name = brief(self.title(role))
            self._problems += [
                (row, f"{name} {brief(text)!r}" if text else name, faults[text])
                for row, text in enumerate(texts)
                if text in faults
            ]
            if not any(role in shape for shape in self.kind.shapes) and not required:
                self._needless_roles[role] = None
        return list(map(parsed.get, texts))

    def _cells_with(self, role: str, text: str) -> list[str]:
        letters = column_letters(self.column(role))
        places = (place for place, each in zip(self.places, self.texts(role), strict=True) if each == text)
        return [f"{letters}{place}" if isinstance(place, int) else place for place in places]

    def unit(self, role: str, units: Units) -> str | None:
        """The one that the flag gives, or else the heading, a column of units, or a title."""
        if role not in self._units:
            self._units[role] = self._stated_unit(role, units) if self.has(role) else None
        return self._units[role]

    def _stated_unit(self, role: str, units: Units) -> str | None:
        if unit := self.reading.unit_of(role) or heading(self.title(role)).unit:
            return unit
        column = self.column(role)
        for other in [*range(column + 1, len(self.header)), *range(column)]:
            if _UNIT_COLUMN.fullmatch(heading(self.header[other]).key):
                named = [text.casefold() for text in self.cells(other)]
                if any(named) and set(named) <= {"", *units}:
                    pairs = zip(self.cells(column), named, strict=True)
                    self.join(
                        role, other, column, [f"{t} {u}".strip() if t[-1:].isdigit() else t for t, u in pairs]
                    )
                    return next(filter(None, named))
        stated = {units[unit]: unit for unit in units_stated(self.notes) if unit in units}
        if len(stated) > 1:
            raise InputError(
                f"the text beside the table names the units {some(stated.values())}; "
                f"say which {self.title(role)!r} has, as in --unit {role}={next(iter(stated.values()))}"
            )
        for unit in stated.values():
            self.reading.warn(f"read {self.title(role)!r} in {unit}, as the text beside the table says")
        return next(iter(stated.values()), None)

    def is_unitless(self, role: str, units: Units) -> bool:
        """Whether the column's numbers are in our units only for want of any other."""
        return not self.unit(role, units) and any(text[-1:].isdigit() for text in self.texts(role))

    def quantity_reader(
        self, role: str, units: Units, *peers: str, default: str | None = None
    ) -> Callable[[str], float]:
        """A reader into our unit, from the one in the cell, or else the column's."""
        usual = self.unit(role, units) or default
        read = self._number_reader(role, *peers)

        def parse(text: str) -> float:
            if units is SECONDS and ":" in text:
                return duration_s(text, usual or "", role)
            number, unit = without_unit(text)
            if unit not in units:
                number, unit = text, usual
            if unit and unit not in units:
                known = ", ".join(each for each in units if each.isascii() and len(each) < 5)
                raise InputError(
                    f"has the unknown unit {unit!r}; give one of {known} with --unit {role}=UNIT"
                )
            # The rounding keeps 18 km/h at exactly 5 m/s.
            return float(f"{read(number) * units[unit]:.15g}") if unit and units[unit] != 1 else read(number)

        return parse

    def _number_reader(self, *roles: str) -> Callable[[str], float]:
        texts = (without_unit(text)[0] for role in roles if self.has(role) for text in set(self.texts(role)))
        return number_reader(texts, self.sheet.delimiter, self.reading.use("decimal"))

    def bounded_reader(
        self, role: str, units: Units, least: float = 0, default: str | None = None
    ) -> Callable[[str], float]:
        """For quantities from `least` up. The sheet's other numbers help to tell the decimal mark."""
        read = self.quantity_reader(role, units, "x", "y", "length", "speed", default=default)

        def parse(text: str) -> float:
            value = read(text)
            if value < least or value > LARGEST:
                lowest = "above 0" if least > 0 else f"at least {least:,}"
                raise InputError(f"should be {lowest} and at most {LARGEST:,}")
            return value

        return parse

    def numbers(self, role: str, units: Units, least: float = 0, required: bool = False) -> list[Any]:
        return self.values(role, self.bounded_reader(role, units, least), required)

    def whole_reader(self, role: str, least: int) -> Callable[[str], int]:
        read = self._number_reader(role)

        def parse(text: str) -> int:
            number, word = without_unit(text)
            value = read(number if word and _COUNTED.fullmatch(word) else text)
            if value % 1 or not least <= value <= LARGEST:
                raise InputError(f"should be a whole number from {least:,} to {LARGEST:,}, or empty")
            return int(value)

        return parse

    def whole_numbers(self, role: str, least: int) -> list[Any]:
        return self.values(role, self.whole_reader(role, least))

    def require_distinct(self, role: str, names: list[Any], advice: str = "") -> None:
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            if name is not None and first.setdefault(name, row) != row:
                self.fault(row, f"duplicate {role} {brief(name)!r}, as in {self.place(first[name])}{advice}")

    def fault(self, row: int, message: str) -> None:
        self._problems.append((row, message, None))

    def raise_problems(self) -> None:
        if self._problems:
            shown = [
                f"{self.place(row)}: {subject} {cause or ''}".rstrip()
                + (cause.hint() if isinstance(cause, UnknownName) else "")
                for row, subject, cause in sorted(self._problems, key=lambda each: each[0])[:MOST_LISTED]
            ]
            ways_out = "".join(f" (--column {role}= leaves that column out)" for role in self._needless_roles)
            raise InputError(listing(shown, len(self._problems)) + ways_out)


def uncalculated(cells: list[str]) -> InputError:
    return InputError(
        f"the formulas in {some(cells)} were never calculated; "
        "open the file in a spreadsheet program, let it recalculate, and save it"
    )
