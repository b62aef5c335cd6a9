"""Tables for spreadsheets. Text stays text there, whatever it starts with, and numbers stay numbers."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from quayflow.errors import InputError
from quayflow.formats.files.workbook_file import write_workbook
from quayflow.saving import PathLike, require_writable, save_text
from quayflow.tabular import Listing

Rows = Iterable[Sequence[object]]

SUFFIXES = (".csv", ".xlsx")
FIRST_SHEET = "Sheet1"
_FORMULA_STARTS = ("=", "+", "-", "@")


def require_table_path(path: PathLike) -> None:
    """Refuse a path that `write_table` would refuse, before the work that fills the table."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a table's name should end in .csv or .xlsx")
    require_writable(path)


def write_table(path: PathLike, header: Sequence[str], rows: Rows) -> None:
    """Save as .csv or .xlsx, by the name. `None` gives an empty cell."""
    require_table_path(path)
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, {FIRST_SHEET: [Listing(FIRST_SHEET, header, list(rows))]})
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
