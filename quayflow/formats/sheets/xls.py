"""The looks of an XLS workbook."""

import io
import struct
from collections.abc import Iterator

import xlrd

from quayflow.formats.sheets.looks import Cell, Looks, changes_the_text
from quayflow.formats.sheets.sheet import UNCALCULATED

_FORMULA, _SHEET = 0x0006, 0x0085
_BEGIN, _END = 0x0809, 0x000A
# A formula's result as the empty text, which libraries that cannot calculate write for each.
_EMPTY_RESULT = b"\x03\0\0\0\0\0\xff\xff"


def looks_of(data: bytes) -> dict[str, Looks]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    )
    codes = [
        getattr(book.format_map.get(style.format_key), "format_str", None) or "" for style in book.xf_list
    ]
    starts = [
        struct.unpack_from("<i", body)[0] for kind, body in _records(book.mem, book.base) if kind == _SHEET
    ]
    found = {}
    for sheet in book.sheets():
        looks = found[sheet.name] = Looks()
        looks.hidden_rows = {row for row, about in sheet.rowinfo_map.items() if about.hidden}
        looks.hidden_columns = {column for column, about in sheet.colinfo_map.items() if about.hidden}
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    looks.values[row, column] = xlrd.error_text_from_code.get(cell.value, "#N/A")
                elif cell.value != "" and changes_the_text(codes[cell.xf_index]):
                    looks.formats[row, column] = codes[cell.xf_index]
                if cell.value != "" and book.font_list[book.xf_list[cell.xf_index].font_index].struck_out:
                    looks.struck_rows.add(row)
    # Chart sheets have a start too, but xlrd leaves them out.
    results = [_formula_results(book.mem, book.base + start) for start in starts]
    if len(results) == len(found) and all(set(each.values()) <= {_EMPTY_RESULT} for each in results):
        for looks, formulas in zip(found.values(), results, strict=True):
            looks.values.update(dict.fromkeys(formulas, UNCALCULATED))
    return found


def _formula_results(stream: bytes, start: int) -> dict[Cell, bytes]:
    """xlrd does not say which cells are formulas."""
    bodies = (body for kind, body in _records(stream, start) if kind == _FORMULA)
    return {struct.unpack_from("<HH", body): body[6:14] for body in bodies}


def _records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins here, with any charts inside it."""
    depth = 0
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, place)
        yield kind, stream[place + 4 : place + 4 + size]
        place, depth = place + 4 + size, depth + (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
