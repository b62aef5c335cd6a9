"""A sheet's cells under their header: which column plays which role, and what the user is told of that."""

import logging
import unicodedata
from collections.abc import Callable, Collection

from quayflow.errors import InputError, suggestion
from quayflow.formats.options import Reading, brief, some
from quayflow.formats.sheets.sheet import Sheet
from quayflow.formats.tables.ignored import question
from quayflow.formats.tables.roles import Kind, candidates, is_position
from quayflow.formats.tables.rows import PADDING, other_rows, units_in
from quayflow.formats.tables.units import UNITS, heading


class Columns:
    """`notes` are the texts round the table: the sheet's name, its titles and the rows that hold no data."""

    def __init__(self, sheet: Sheet, header_row: int, kind: Kind, reading: Reading) -> None:
        self.sheet, self.kind, self.reading = sheet, kind, reading
        self.used: dict[str, int] = {}
        self._sought: set[str] = set()
        self._joined: set[int] = set()
        self._header_row = header_row
        self._start(header_row + 1, [text.strip(PADDING) for text in sheet.rows[header_row]])

    def _start(self, first_row: int, header: list[str]) -> None:
        sheet, self.header = self.sheet, header
        self.rows, self.places = sheet.rows[first_row:], sheet.places[first_row:]
        self.notes = [
            sheet.name or "",
            *(" ".join(row) for row in sheet.rows[: min(first_row, self._header_row)]),
        ]
        self.candidates = candidates(self.kind, header, self.reading.options.columns)
        self._cells: dict[int, list[str]] = {}
        self._header_place = sheet.places[first_row - 1] if first_row > 1 else None

    def take_header_as_data(self, is_value: Callable[[str, str], bool]) -> None:
        """Columns that are chosen by number may have no header. `is_value` takes a role and a cell's text."""
        chosen = self.reading.options.columns
        shape = next(
            (s for s in self.kind.shapes if all(is_position(chosen.get(role, "")) for role in s)), ()
        )
        columns = {role: self.candidates[role][0][0] for role in shape if self.has(role)}
        for index, row in enumerate(self.sheet.rows[: self._header_row + 1]):
            texts = {
                role: row[column].strip(PADDING) for role, column in columns.items() if column < len(row)
            }
            if len(texts) == len(shape) and any(is_value(role, text) for role, text in texts.items()):
                self._start(index, [f"#{number}" for number in range(1, max(map(len, self.sheet.rows)) + 1)])
                self.reading.warn(
                    f"it has no header, so the {self.kind.name} begin in {self.place(0)}", logging.INFO
                )
                return

    def has(self, *roles: str) -> bool:
        self._sought.update(roles)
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

    def title(self, role: str) -> str:
        return self.header[self.column(role)] if self.has(role) else ""

    def cells(self, column: int) -> list[str]:
        if column not in self._cells:
            texts = (row[column].strip(PADDING) if column < len(row) else "" for row in self.rows)
            self._cells[column] = [t if t.isascii() else unicodedata.normalize("NFC", t) for t in texts]
        return self._cells[column]

    def texts(self, role: str) -> list[str]:
        return self.cells(self.column(role)) if self.has(role) else [""] * len(self.rows)

    def join(self, role: str, other: int, column: int, texts: list[str]) -> None:
        """Let `column` play the role with the cells `texts`, which take in those of the `other`."""
        self.used[role], self._cells[column] = column, texts
        self._joined.add(other)

    def place(self, row: int) -> str:
        place = self.places[row]
        return f"row {place}" if isinstance(place, int) else place

    def _take_row_of_units(self) -> None:
        if units := units_in(self.rows[0]) if self.rows else []:
            self.reading.warn(f"read {self.place(0)} as the units of the {self.kind.name}' columns")
            for index, unit in enumerate(units[: len(self.header)]):
                if unit in UNITS and heading(self.header[index]).unit is None:
                    self.header[index] += f" [{unit}]"
            self._drop([0])

    def _require_named_columns(self) -> None:
        for role, name in self.reading.options.columns.items():
            if role in self.kind.roles and name and not self.has(role) and self._must_have(role):
                hint = suggestion(name, self.header) or f"; the columns are {some(self.header, 20)}"
                raise InputError(f"--column {role}={name}: there is no such column{hint}")

    def _must_have(self, role: str) -> bool:
        """Some roles belong to several kinds of table, and the flag may be meant for another."""
        return self.kind.name != "nodes" and not role.startswith("closed")

    def _set_aside_other_rows(self) -> None:
        """The user is told of each row that is not data, and of each that they may not know is there."""
        shape = next((shape for shape in self.kind.shapes if self.has(*shape)), ())
        needed = [self.candidates[role][0][0] for role in shape]
        known = {index for groups in self.candidates.values() for group in groups for index in group}
        cells = [self.cells(index) for index in needed]
        aside = other_rows(self.rows, cells, tuple(self.header[index] for index in needed), known)
        texts = [" ".join(self.rows[index]).strip() for index in aside]
        skipped = [f"{self.place(index)} ({text[:40]})" for index, text in zip(aside, texts, strict=True)]
        self.reading.warn_of(f"skipped rows that hold no {self.kind.name}", skipped)
        self.notes += [text for index, text in zip(aside, texts, strict=True) if not cells[-1][index]]
        self._drop(aside)
        for what, numbers in ("hidden", self.sheet.hidden_rows), ("struck-out", self.sheet.struck_rows):
            marked = set(numbers)
            rows = [index for index, place in enumerate(self.places) if place in marked] if marked else []
            names = [f"{self.place(row)} ({' '.join(self.rows[row]).strip()[:40]})" for row in rows]
            if rows and self.reading.use("skip_hidden"):
                self.reading.warn_of(f"left out {what} rows", names)
                self._drop(rows)
            else:
                self.reading.warn_of(f"{what} rows count too, unless --skip-hidden leaves them out", names)

    def _drop(self, rows: Collection[int]) -> None:
        if dropped := set(rows):
            self.rows = [row for index, row in enumerate(self.rows) if index not in dropped]
            self.places = [place for index, place in enumerate(self.places) if index not in dropped]
            self._cells.clear()

    def ignored(self) -> list[int]:
        taken = {*self.used.values(), *self._joined}
        return [i for i, name in enumerate(self.header) if i not in taken and (name or any(self.cells(i)))]

    def _name_columns(self) -> None:
        chosen, ignored = self.reading.options.columns, self.ignored()
        self.reading.roles_seen |= {
            role for role in self.kind.roles if role in self.used or chosen.get(role) == ""
        }
        open_roles = (self._sought & self.kind.roles.keys()) - self.used.keys() - chosen.keys()
        open_roles -= {"two-way"} if {"one-way"} & {*self.used, *chosen} else set()
        for index in ignored:
            question(self.kind.name, open_roles, self.header[index], self.cells(index), self.reading)
        hidden = [
            repr(self.header[index]) for index in self.used.values() if index in self.sheet.hidden_columns
        ]
        self.reading.warn_of("used hidden columns, which --column ROLE= leaves out", hidden)
        titles = {role: self.title(role) for role in self.kind.roles if role in self.used}
        used = [role if title == role else f"{role}={brief(title)!r}" for role, title in titles.items()]
        names = [repr(self.header[index]) if self.header[index] else f"#{index + 1}" for index in ignored]
        below = f" below row {self._header_place}" if self._header_place else ""
        what = self.kind.name.removesuffix("s") if len(self.rows) == 1 else self.kind.name
        self.reading.warn(
            f"{len(self.rows):,} {what}{below}; used the columns {', '.join(used)}; "
            f"ignored {some(names, 40) or 'none'}",
            logging.WARNING if ignored else logging.INFO,
        )
