"""A file's sheets, and which of them holds the jobs, the lanes and the stations."""

import re
from collections.abc import Collection
from itertools import product

from quayflow.errors import InputError, suggestion
from quayflow.formats.files.other_formats import refuse_text
from quayflow.formats.files.source import Source
from quayflow.formats.options import Reading, some
from quayflow.formats.sheets.delimited import delimited_sheet
from quayflow.formats.sheets.sheet import UNCALCULATED, Sheet, column_letters
from quayflow.formats.tables.matrix import as_lanes, matrix_in
from quayflow.formats.tables.numbers import is_number
from quayflow.formats.tables.roles import JOBS, KINDS, LANES, Kind, candidates
from quayflow.formats.tables.table import Table, uncalculated
from quayflow.formats.tables.units import heading

# How many rows that are not blank may stand above a header, and how many columns it may have.
_MOST_TITLE_ROWS = 100
_MOST_COLUMNS = 16_384
_DEGREES = "lat|latitude|纬度", "lon|lng|long|longitude|经度"


class Book:
    """Sheets are told apart by their columns, never by their names or their order."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.reading, self._source = reading, source
        if source.kind == "workbook":
            from quayflow.formats.sheets.workbook import workbook_sheets

            sheets = workbook_sheets(source.data, reading)
        elif source.kind == "delimited":
            try:
                sheets = [delimited_sheet(source, reading)]
            except InputError:
                refuse_text(source.text, source.suffix)
                raise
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
        # A hidden list of jobs is an old one, but a layout is often put out of sight.
        shown = [each for each in fitting if not each[0].is_hidden or self._is_asked_for(each[0])]
        fitting = shown if shown or kind is JOBS else fitting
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
        self._mark_as_read(sheet)
        return Table(sheet, row, kind, self.reading)

    def take_all(self, kind: Kind, without: Collection[str]) -> list[Table]:
        """Every visible sheet of this kind that is unread, holds no jobs, and has none of these roles."""
        tables = []
        for sheet in self._unread:
            row = self._header_row(sheet, kind)
            if row is not None and not sheet.is_hidden and self._header_row(sheet, JOBS) is None:
                table = Table(sheet, row, kind, self.reading)
                if table.candidates.keys().isdisjoint(without):
                    tables.append(table)
                    self._mark_as_read(sheet)
        return tables

    def take_matrix(self, square: bool) -> Table | None:
        """The lanes of the one unread distance matrix of this shape."""
        found = [m for sheet in self._unread if (m := matrix_in(sheet)) and m.is_square == square]
        found = [matrix for matrix in found if self._is_asked_for(matrix.sheet)] or found
        if len(found) > 1:
            names = some([repr(matrix.sheet.name) for matrix in found])
            raise InputError(
                f"the sheets {names} could each hold the distances; choose one with --sheet NAME"
            )
        if not found:
            return None
        self._mark_as_read(found[0].sheet)
        return Table(as_lanes(found[0], self.reading), 1, LANES, self.reading)

    def _mark_as_read(self, sheet: Sheet) -> None:
        self._unread = [other for other in self._unread if other is not sheet]
        if sheet.is_hidden and not self._is_asked_for(sheet):
            self.reading.warn(f"read the hidden sheet {sheet.name!r}")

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
        if self._source.kind == "delimited":
            refuse_text(self._source.text, self._source.suffix)
        shown = [sheet for sheet in self._unread if not sheet.is_hidden or self._is_asked_for(sheet)]
        cells = [cell.strip() for sheet in shown for cell in _likely_header(sheet)]
        if UNCALCULATED in cells:
            return uncalculated([cell for sheet in shown for cell in _uncalculated_cells(sheet)])
        for role, name in self.reading.options.columns.items():
            is_missing = name and heading(name).key not in {heading(cell).key for cell in cells}
            if is_missing and any(role in kind.roles for kind in kinds):
                hint = suggestion(name, cells) or f"; the columns are {some(cells, 20)}"
                return InputError(f"--column {role}={name}: there is no such column{hint}")
        names = {heading(cell).key: cell for cell in cells}
        latitude, longitude = (next(filter(re.compile(each).fullmatch, names), "") for each in _DEGREES)
        if JOBS not in kinds and latitude:
            return InputError(
                "it gives latitudes and longitudes; project them to columns x and y in metres, or let "
                f"--column 'x={names.get(longitude, 'NAME')}' --column 'y={names[latitude]}' do so"
            )
        if (
            JOBS not in kinds
            and len(cells) > 1
            and all(map(is_number, cells))
            and len(shown[0].rows) >= len(cells)
        ):
            advice = "A distance matrix needs the places' names in its first row and its first column. "
        elif JOBS in kinds and any(map(matrix_in, shown)):
            advice = "If it is a layout, give it with --layout. "
        else:
            advice = "".join(
                f"--sheet {s.name!r} reads that hidden sheet. " for s in self._unread if s not in shown
            )
        seen = "; ".join(map(_described, shown[:5])) or "it has no rows"
        if missing := self._nearest_gap(kinds, shown):
            flags = " ".join(f"--column {role}=NAME" for role in missing)
            return InputError(
                f"found no column for the {' and the '.join(missing)}: {seen}. {advice}"
                f"Say {flags}; any column can be named with --column ROLE=NAME"
            )
        needs = "; ".join(
            f"{kind.name} need the columns " + ", or ".join(" + ".join(shape) for shape in kind.shapes[:2])
            for kind in kinds
        )
        numbered = " ".join(f"--column {role}=#{n}" for n, role in enumerate(kinds[0].shapes[0], 1))
        return InputError(
            f"found no header: {needs}, but {seen}. {advice}Name a column with --column ROLE=NAME, "
            f"or number them, as in {numbered}"
        )

    def _nearest_gap(self, kinds: tuple[Kind, ...], sheets: list[Sheet]) -> list[str]:
        """The roles that the most complete header lacks. A column of names alone says too little."""
        gaps = []
        for kind, sheet in product(kinds, sheets):
            found = candidates(kind, _likely_header(sheet), self.reading.options.columns).keys()
            for shape in kind.shapes:
                if (present := found & set(shape)) - {"station", "type"}:
                    gaps.append((-len(present), [role for role in shape if role not in found]))
        return min(gaps, key=lambda gap: (gap[0], len(gap[1])))[1] if gaps else []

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


def _uncalculated_cells(sheet: Sheet) -> list[str]:
    return [
        f"{column_letters(column)}{place}"
        for place, row in zip(sheet.places, sheet.rows, strict=True)
        for column, text in enumerate(row)
        if text == UNCALCULATED
    ]


def _likely_header(sheet: Sheet) -> list[str]:
    filled = ([cell for cell in row[:_MOST_COLUMNS] if cell.strip()] for row in sheet.rows[:_MOST_TITLE_ROWS])
    return max(filled, key=len, default=[])
