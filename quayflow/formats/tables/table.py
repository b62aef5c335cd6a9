"""A sheet's rows under their header, read column by column, with every problem placed by its row."""

import logging
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from quayflow.errors import MOST_LISTED, InputError, listing, suggestion
from quayflow.formats.options import Reading, brief, some
from quayflow.formats.sheets.sheet import Sheet
from quayflow.formats.tables.numbers import number_reader, without_unit
from quayflow.formats.tables.roles import UNITS, Kind, candidates, heading
from quayflow.instances.record import LARGEST

T = TypeVar("T")

_PADDING = " \t\r\n\xa0\u3000\u200b\ufeff\0"
_NO_VALUE = {"-", "--", "–", "—", "n/a", "na", "null", "none", "nan", "nat", "\\n", "无"}
_TOTAL = re.compile(r"\s*((grand |sub)?totals?|sum|合计|总计|小计)[:：\s]*", re.IGNORECASE)
_NOTE = re.compile(r"#|```|total\b|count\b|\(?\d+ rows?\b", re.IGNORECASE)


class UnknownName(InputError):
    """A name that is not known. Its hint is slow to find, so that waits until the problem is shown."""

    def __init__(self, what: str, name: str, known: Mapping[str, object]) -> None:
        super().__init__(f"is not a {what} of the layout")
        self.hint = lambda: suggestion(name, known)


class Table:
    """Read it inside `with table.reading_rows()`, which raises the problems and names the columns."""

    def __init__(self, sheet: Sheet, header_row: int, kind: Kind, reading: Reading) -> None:
        self.sheet, self.kind, self.reading = sheet, kind, reading
        self.header = [text.strip(_PADDING) for text in sheet.rows[header_row]]
        self.rows, self.places = sheet.rows[header_row + 1 :], sheet.places[header_row + 1 :]
        self._take_row_of_units()
        self.candidates = candidates(kind, self.header, reading.options.columns)
        self.used: dict[str, int] = {}
        self._joined: set[int] = set()
        self._cells: dict[int, list[str]] = {}
        self._header_place = sheet.places[header_row] if header_row else None
        self._problems: list[tuple[int, str, InputError | None]] = []

    @contextmanager
    def reading_rows(self) -> Iterator[None]:
        with self.reading.of(f"sheet {self.sheet.name!r}") if self.sheet.name else nullcontext():
            self._require_named_columns()
            self._set_aside_other_rows()
            yield
            self.raise_problems()
            self._name_columns()

    def has(self, *roles: str) -> bool:
        return all(role in self.candidates for role in roles)

    def column(self, role: str) -> int:
        """The column that plays the role. Two that could are an error."""
        if role not in self.used:
            surest = self.candidates[role][0]
            if len(surest) > 1:
                names = [self.header[index] for index in surest]
                example = names[0] if names.count(names[0]) == 1 else f"#{surest[0] + 1}"
                raise InputError(
                    f"the columns {some([repr(name) for name in names])} could each be the {role}; "
                    f"choose one, as in --column '{role}={brief(example)}'"
                )
            self.used[role] = surest[0]
        return self.used[role]

    def cells(self, column: int) -> list[str]:
        if column not in self._cells:
            texts = (row[column].strip(_PADDING) if column < len(row) else "" for row in self.rows)
            self._cells[column] = [t if t.isascii() else unicodedata.normalize("NFC", t) for t in texts]
        return self._cells[column]

    def join(self, role: str, first: int, second: int, texts: list[str]) -> None:
        """Let two columns play the role together, as the one column `texts`."""
        self.header[second] = f"{self.header[first]} + {self.header[second]}"
        self.used[role], self._cells[second] = second, texts
        self._joined.add(first)

    def texts(self, role: str) -> list[str]:
        return self.cells(self.column(role)) if self.has(role) else [""] * len(self.rows)

    def values(self, role: str, parse: Callable[[str], T], required: bool = False) -> list[Any]:
        """Each row's value, or None. `parse` sees each distinct text once, and raises `InputError`."""
        texts = self.texts(role)
        parsed: dict[str, T] = {}
        faults: dict[str, InputError] = {}
        for text in dict.fromkeys(texts):
            if text and (required or text.casefold() not in _NO_VALUE):
                try:
                    parsed[text] = parse(text)
                except InputError as error:
                    faults[text] = error.with_traceback(None)
            elif required:
                faults[text] = InputError("is empty")
        if faults:
            name = brief(self.header[self.column(role)])
            self._problems += [
                (row, f"{name} {brief(text)!r}" if text else name, faults[text])
                for row, text in enumerate(texts)
                if text in faults
            ]
        return list(map(parsed.get, texts))

    def quantity_reader(self, role: str, units: Mapping[str, float], *peers: str) -> Callable[[str], float]:
        """A reader into our unit, from the one in the cell, or else the one in the heading."""
        read = self._number_reader(role, *peers)
        usual = heading(self.header[self.column(role)]).unit if self.has(role) else None

        def parse(text: str) -> float:
            number, unit = without_unit(text)
            if unit not in units:
                number, unit = text, usual
            if unit and unit not in units:
                raise InputError(
                    f"has the unknown unit {unit!r}; use {', '.join(filter(str.isascii, units))}"
                )
            # The rounding keeps 18 km/h at exactly 5 m/s.
            return float(f"{read(number) * units[unit]:.15g}") if unit and units[unit] != 1 else read(number)

        return parse

    def _number_reader(self, *roles: str) -> Callable[[str], float]:
        texts = (without_unit(text)[0] for role in roles if self.has(role) for text in set(self.texts(role)))
        return number_reader(texts, self.sheet.delimiter, self.reading.use("decimal"))

    def numbers(
        self, role: str, units: Mapping[str, float], least: float = 0, required: bool = False
    ) -> list[Any]:
        """Quantities from `least` up, in our units. The sheet's other numbers help to tell the mark."""
        if not self.has(role):
            return [None] * len(self.rows)
        read = self.quantity_reader(role, units, "x", "y", "length", "speed")

        def parse(text: str) -> float:
            value = read(text)
            if value < least or value > LARGEST:
                lowest = "above 0" if least > 0 else f"at least {least:,}"
                raise InputError(f"should be {lowest} and at most {LARGEST:,}")
            return value

        return self.values(role, parse, required)

    def whole_numbers(self, role: str, least: int) -> list[Any]:
        read = self._number_reader(role)

        def parse(text: str) -> int:
            value = read(text)
            if value % 1 or not least <= value <= LARGEST:
                raise InputError(f"should be a whole number from {least:,} to {LARGEST:,}, or empty")
            return int(value)

        return self.values(role, parse)

    def require_distinct(self, role: str, names: list[Any], advice: str = "") -> None:
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            if name is not None and first.setdefault(name, row) != row:
                self.fault(row, f"duplicate {role} {brief(name)!r}, as in {self.place(first[name])}{advice}")

    def place(self, row: int) -> str:
        place = self.places[row]
        return f"row {place}" if isinstance(place, int) else place

    def fault(self, row: int, message: str) -> None:
        self._problems.append((row, message, None))

    def raise_problems(self) -> None:
        if self._problems:
            shown = [
                f"{self.place(row)}: {subject} {cause or ''}".rstrip()
                + (cause.hint() if isinstance(cause, UnknownName) else "")
                for row, subject, cause in sorted(self._problems, key=lambda each: each[0])[:MOST_LISTED]
            ]
            raise InputError(listing(shown, len(self._problems)))

    def _take_row_of_units(self) -> None:
        units = [cell.strip(_PADDING + "[]()") for cell in self.rows[0]] if self.rows else []
        if units and not units[0] and set(units) <= {"", "-", *UNITS}:
            self.reading.warn(f"read {self.place(0)} as the units of the {self.kind.name}' columns")
            for index, unit in enumerate(units[: len(self.header)]):
                if unit in UNITS and heading(self.header[index]).unit is None:
                    self.header[index] += f" [{unit}]"
            self.rows, self.places = self.rows[1:], self.places[1:]

    def _require_named_columns(self) -> None:
        for role, name in self.reading.options.columns.items():
            if role in self.kind.roles and (not name or self.has(role)):
                self.reading.roles_seen.add(role)
            elif role in self.kind.roles and self.kind.name != "nodes":
                hint = suggestion(name, self.header) or f"; the columns are {some(self.header, 20)}"
                raise InputError(f"--column {role}={name}: there is no such column{hint}")

    def _set_aside_other_rows(self) -> None:
        """Headers that come again, totals and notes are not data, and the user is told of each."""
        shape = next((shape for shape in self.kind.shapes if self.has(*shape)), ())
        needed = [self.cells(self.candidates[role][0][0]) for role in shape]
        titles = tuple(self.header[self.candidates[role][0][0]] for role in shape)
        known = {index for groups in self.candidates.values() for group in groups for index in group}
        aside = set()
        for index, values in enumerate(zip(*needed, strict=True)):
            if values == titles:
                aside.add(index)
            elif not all(values) or index == len(self.rows) - 1:
                filled = {i: cell.strip() for i, cell in enumerate(self.rows[index]) if cell.strip()}
                first = next(iter(filled.values()), "")
                is_note = not all(values) and len(filled) <= 2 and _NOTE.match(first)
                if is_note or _TOTAL.fullmatch(first) or not known & filled.keys():
                    aside.add(index)
        if aside:
            skipped = [f"{self.place(i)} ({' '.join(self.rows[i]).strip()[:40]})" for i in sorted(aside)]
            self.reading.warn_of(f"skipped rows that hold no {self.kind.name}", skipped)
            self.rows = [row for index, row in enumerate(self.rows) if index not in aside]
            self.places = [place for index, place in enumerate(self.places) if index not in aside]
            self._cells.clear()
        width = len(self.header)
        for index, row in enumerate(self.rows):
            if len(row) > width and "".join(row[width:]).strip():
                self.fault(index, f"it has {len(row)} cells, but the header has {width}")

    def _name_columns(self) -> None:
        used = [
            role if self.header[index] == role else f"{role}={brief(self.header[index])!r}"
            for role in self.kind.roles
            if (index := self.used.get(role)) is not None
        ]
        ignored = [
            repr(name) if name else f"#{index + 1}"
            for index, name in enumerate(self.header)
            if index not in (*self.used.values(), *self._joined) and (name or any(self.cells(index)))
        ]
        below = f" below row {self._header_place}" if self._header_place else ""
        what = self.kind.name.removesuffix("s") if len(self.rows) == 1 else self.kind.name
        self.reading.warn(
            f"{len(self.rows):,} {what}{below}; used the columns {', '.join(used)}; "
            f"ignored {some(ignored, 40) or 'none'}",
            logging.WARNING if ignored else logging.INFO,
        )
