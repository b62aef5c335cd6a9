"""Tables for spreadsheets. Text stays text there, whatever it starts with, and numbers stay numbers."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from numbers import Real
from pathlib import Path

from quayflow.errors import InputError
from quayflow.saving import PathLike, replacing, require_writable, save_text

Rows = Iterable[Sequence[object]]

SUFFIXES = (".csv", ".xlsx")
_FORMULA_STARTS = ("=", "+", "-", "@")
_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767


def require_table_path(path: PathLike) -> None:
    """Refuse a path that `write_table` would refuse, before the work that fills the table."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a table's name should end in .csv or .xlsx")
    require_writable(path)


def write_table(path: PathLike, header: Sequence[str], rows: Rows) -> None:
    """Save as .csv or .xlsx, by the name. `None` gives an empty cell."""
    require_table_path(path)
    if Path(path).suffix.lower() == ".xlsx":
        _write_workbook(path, [header, *rows])
    else:
        text = csv_text(header, rows)
        # Excel reads a CSV file in the local code page unless a byte-order mark says otherwise.
        save_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")


def csv_text(header: Sequence[str], rows: Rows) -> str:
    """CSV has no cell types, so text that a spreadsheet would run as a formula gets an apostrophe first."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS) else cell


def _write_workbook(path: PathLike, rows: Sequence[Sequence[object]]) -> None:
    from xlsxwriter import Workbook

    if len(rows) > _SHEET_ROWS:
        raise InputError(f"{path}: {len(rows):,} rows do not fit a sheet of {_SHEET_ROWS:,}; write .csv")
    if any(isinstance(cell, str) and len(cell) > _CELL_CHARACTERS for row in rows for cell in row):
        raise InputError(f"{path}: a text does not fit a cell of {_CELL_CHARACTERS:,} characters; write .csv")
    packed = io.BytesIO()
    with Workbook(packed, {"constant_memory": True}) as workbook:
        sheet, bold = workbook.add_worksheet(), workbook.add_format({"bold": True})
        sheet.freeze_panes(1, 0)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                if isinstance(cell, bool):
                    sheet.write_boolean(number, column, cell)
                elif isinstance(cell, Real) and math.isfinite(cell):
                    sheet.write_number(number, column, float(cell))
                elif cell is not None:
                    sheet.write_string(number, column, str(cell), None if number else bold)
    with replacing(path) as draft:
        draft.write_bytes(packed.getvalue())
