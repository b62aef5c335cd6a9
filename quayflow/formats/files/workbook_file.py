"""A workbook for people: real times, filters, frozen headers, widths that fit, and pages that print."""

import io
import math
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from functools import cache
from numbers import Real
from typing import Any

from quayflow.errors import InputError
from quayflow.saving import PathLike, replacing
from quayflow.tabular import Listing, TimeOfDay, as_shown

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS, _PAGE_BREAKS = 1_048_576, 16_384, 32_767, 1023
_WIDEST, _ROWS_MEASURED = 50, 2000
# In characters: the room beside a cell's text, and beside a heading for its filter's button.
_MARGIN, _BUTTON = 2, 4
_HEADING = {"bold": True, "bg_color": "#dde6ee", "bottom": 1}
_A4 = 9


def write_workbook(path: PathLike, sheets: Mapping[str, Sequence[Listing]]) -> None:
    """The listings of one sheet stand below each other. One that is alone gets the filters."""
    from xlsxwriter import Workbook

    for listings in sheets.values():
        _require_room(path, listings)
    packed = io.BytesIO()
    with Workbook(packed, {"constant_memory": True}) as workbook:
        # A number at the right would run into the next column's text, far from its own heading.
        style = cache(lambda **properties: workbook.add_format({"align": "left"} | properties))
        for name, listings in sheets.items():
            _fill(workbook.add_worksheet(name), listings, style)
    with replacing(path) as draft:
        draft.write_bytes(packed.getvalue())


def _require_room(path: PathLike, listings: Sequence[Listing]) -> None:
    rows = [row for each in listings for row in (each.header, *each.rows)]
    for count, most, what in (
        (len(rows) + len(listings) - 1, _SHEET_ROWS, "rows"),
        (max(map(len, rows)), _SHEET_COLUMNS, "columns"),
    ):
        if count > most:
            raise InputError(f"{path}: {count:,} {what} do not fit a sheet of {most:,}; write .csv")
    if any(isinstance(cell, str) and len(cell) > _CELL_CHARACTERS for row in rows for cell in row):
        raise InputError(f"{path}: a text does not fit a cell of {_CELL_CHARACTERS:,} characters; write .csv")


def _fill(sheet: Any, listings: Sequence[Listing], style: Any) -> None:
    is_alone, top = len(listings) == 1, 0
    widths: dict[int, int] = defaultdict(int)
    for listing in listings:
        columns = [[row[column] for row in listing.rows] for column in range(len(listing.header))]
        dates = [cell for cells in columns for cell in cells if isinstance(cell, datetime)]
        is_one_shift = is_alone and dates and max(dates) - min(dates) < timedelta(days=1)
        dated = "hh:mm:ss" if is_one_shift else "yyyy-mm-dd hh:mm:ss"
        for column, (name, cells) in enumerate(zip(listing.header, columns, strict=True)):
            _write_text(sheet, top, column, name, style(**_HEADING))
            texts = (dated if isinstance(c, datetime) else as_shown(c) for c in cells[:_ROWS_MEASURED])
            width = max(map(_width, texts), default=0) + _MARGIN
            widths[column] = max(widths[column], width, _width(name) + (_BUTTON if is_alone else _MARGIN))
        formats = {column: listing.formats.get(name) for column, name in enumerate(listing.header)}
        for row, values in enumerate(listing.rows, top + 1):
            for column, cell in enumerate(values):
                if isinstance(cell, bool):
                    sheet.write_boolean(row, column, cell)
                elif isinstance(cell, Real) and math.isfinite(cell):
                    code = formats.get(column) or "General"
                    sheet.write_number(row, column, float(cell), style(num_format=code))
                elif isinstance(cell, datetime):
                    sheet.write_datetime(row, column, cell, style(num_format=dated))
                elif isinstance(cell, timedelta):
                    code = "hh:mm:ss" if isinstance(cell, TimeOfDay) else "[h]:mm:ss"
                    sheet.write_number(row, column, cell / timedelta(days=1), style(num_format=code))
                elif cell is not None:
                    _write_text(sheet, row, column, str(cell), None)
        top += len(listing.rows) + 2
    for column, width in widths.items():
        sheet.set_column(column, column, min(width, _WIDEST))
    sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&L&A&R&P / &N")
    if is_alone:
        _as_one_table(sheet, listings[0])


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own rich text, and would write it out as XML.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *([style] if style else []))
    else:
        sheet.write_string(row, column, text, style)


def _as_one_table(sheet: Any, listing: Listing) -> None:
    rows = listing.rows
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.autofilter(0, 0, len(rows), len(listing.header) - 1)
    if listing.grouped:
        firsts = [row + 1 for row in range(1, len(rows)) if rows[row][0] != rows[row - 1][0]]
        sheet.set_h_pagebreaks(firsts[:_PAGE_BREAKS])


def _width(text: str) -> int:
    """Capitals are wider than the digit that a spreadsheet measures by, and Chinese twice as wide."""
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return len(text) + wide + sum(map(str.isupper, text)) // 3
