"""A program: a workbook on stdin, and on stdout its sheets as JSON, or the reason that it has none.

Its arguments are the most memory, cells and rows to take. It imports nothing of ours, so it starts at once.
"""

import datetime
import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum


def as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def filled_rows(sheet: CalamineSheet) -> tuple[list[list[str]], list[int]]:
    cells = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        # A cell that is merged down, such as one crane beside its moves, counts for each of its rows.
        for row in cells[top + 1 : bottom + 1]:
            if left < len(row) and any(cell != "" for cell in row):
                row[left] = cells[top][left]
    rows, numbers = [], []
    for number, row in enumerate(cells, 1):
        texts = [as_text(cell) for cell in row]
        if "".join(texts).strip():
            rows.append(texts)
            numbers.append(number)
    return rows, numbers


def sheets_in(data: bytes, most_cells: int, most_rows: int) -> list[object] | str:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets: list[object] = []
    cells = 0
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            cells += (sheet.total_height + 1) * (sheet.total_width + 1)
            if cells > most_cells:
                return f"its sheets span more than the limit of {most_cells:,} cells"
            rows, numbers = filled_rows(sheet)
            if len(rows) > most_rows:
                return f"a sheet has more rows than the limit of {most_rows:,}"
            sheets.append((rows, numbers, about.name))
    return sheets


def main(most_bytes: int, most_cells: int, most_rows: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limit, and ours may be lower.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    try:
        answer = sheets_in(sys.stdin.buffer.read(), most_cells, most_rows)
    except CalamineError as error:
        answer = str(error)
    sys.stdout.write(json.dumps(answer))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
