"""A file's sheets, and which of them holds the jobs, the lanes and the stations."""

import re

from quayflow.errors import InputError, suggestion
from quayflow.formats.files.source import Source
from quayflow.formats.options import Reading, some
from quayflow.formats.sheets.delimited import delimited_sheet
from quayflow.formats.sheets.sheet import Sheet
from quayflow.formats.tables.roles import JOBS, KINDS, LANES, Kind, candidates, heading
from quayflow.formats.tables.table import Table

# How many rows that are not blank may stand above a header, and how many columns it may have.
_MOST_TITLE_ROWS = 100
_MOST_COLUMNS = 16_384


class Book:
    """Sheets are told apart by their columns, never by their names or their order."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.reading = reading
        if source.kind == "workbook":
            from quayflow.formats.sheets.workbook import workbook_sheets

            sheets = workbook_sheets(source.data, reading)
        elif source.kind == "delimited":
            sheets = [delimited_sheet(source, reading)]
        else:
            raise InputError("should be a table: CSV, TSV, XLSX, XLS or ODS")
        reading.sheets_seen += [sheet.name for sheet in sheets if sheet.name]
        self._unread = [sheet for sheet in sheets if sheet.rows]

    def take(self, kind: Kind) -> Table | None:
        """The one unread sheet of this kind."""
        fitting = [(s, row) for s in self._unread if (row := self._header_row(s, kind)) is not None]
        if kind is not JOBS:
            fitting = [each for each in fitting if not self._is_surely_jobs(each[0])]
        fitting = [each for each in fitting if self._is_asked_for(each[0])] or fitting
        if kind is JOBS and len(fitting) > 1:
            fitting = [each for each in fitting if self._is_surely_jobs(each[0])] or fitting
        if len(fitting) > 1:
            names = some([repr(sheet.name) for sheet, _ in fitting])
            raise InputError(
                f"the sheets {names} could each hold the {kind.name}; choose one with --sheet NAME"
            )
        if not fitting:
            return None
        sheet, row = fitting[0]
        self._unread = [other for other in self._unread if other is not sheet]
        return Table(sheet, row, kind, self.reading)

    def require(self, kind: Kind) -> Table:
        table = self.take(kind)
        if table is None:
            raise self.lacks(kind)
        return table

    def close(self) -> None:
        for sheet in filter(self._is_asked_for, self._unread):
            if all(self._header_row(sheet, kind) is None for kind in KINDS):
                raise InputError(f"--sheet: found no table that we know; {_described(sheet)}")
        self.reading.warn_of("ignored the sheets", [repr(sheet.name) for sheet in self._unread])

    def lacks(self, *kinds: Kind) -> InputError:
        """The error for a file with no table of these kinds."""
        cells = [cell.strip() for sheet in self._unread for cell in _likely_header(sheet)]
        for role, name in self.reading.options.columns.items():
            is_missing = name and heading(name).key not in {heading(cell).key for cell in cells}
            if is_missing and any(role in kind.roles for kind in kinds):
                hint = suggestion(name, cells) or f"; the columns are {some(cells, 20)}"
                return InputError(f"--column {role}={name}: there is no such column{hint}")
        if JOBS not in kinds and {heading(cell).key for cell in cells} & {"lat", "latitude", "纬度"}:
            return InputError("it gives latitudes and longitudes; project them to columns x and y in metres")
        needs = "; ".join(
            f"{kind.name} need the columns " + ", or ".join(" + ".join(shape) for shape in kind.shapes[:2])
            for kind in kinds
        )
        seen = "; ".join(map(_described, self._unread[:5])) or "it has no rows"
        return InputError(f"found no header: {needs}, but {seen}. Name a column with --column ROLE=NAME")

    def _is_asked_for(self, sheet: Sheet) -> bool:
        return any(name.casefold() == (sheet.name or "").casefold() for name in self.reading.sheets_asked)

    def _header_row(self, sheet: Sheet, kind: Kind) -> int | None:
        chosen = self.reading.options.columns
        widest = len(_likely_header(sheet))
        fitting = []
        for index, row in enumerate(sheet.rows[:_MOST_TITLE_ROWS]):
            found = candidates(kind, row[:_MOST_COLUMNS], chosen)
            if any(all(role in found for role in shape) for shape in kind.shapes):
                # A title such as "From, 1 May, To, 2 May" fits too, but the header below it fits better.
                fitting.append((-len(found), index))
                if sum(bool(cell.strip()) for cell in row) >= widest:
                    break
        return min(fitting)[1] if fitting else None

    def _is_surely_jobs(self, sheet: Sheet) -> bool:
        """Jobs and lanes may both have from, to and length, but lanes name no job, container or time."""
        row = self._header_row(sheet, JOBS)
        if row is None:
            return False
        names_jobs = re.compile(
            "|".join([*JOBS.roles["id"][1:3], *JOBS.roles["release"], *JOBS.roles["due"]])
        )
        return self._header_row(sheet, LANES) is None or any(
            names_jobs.fullmatch(heading(cell).key) for cell in sheet.rows[row]
        )


def _described(sheet: Sheet) -> str:
    return f"{f'sheet {sheet.name!r}' if sheet.name else 'it'} has {some(_likely_header(sheet), 20)}"


def _likely_header(sheet: Sheet) -> list[str]:
    filled = ([cell for cell in row[:_MOST_COLUMNS] if cell.strip()] for row in sheet.rows[:_MOST_TITLE_ROWS])
    return max(filled, key=len, default=[])
