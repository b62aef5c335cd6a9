"""A program: a workbook on stdin, and on stdout its sheets as JSON, or the reason that it has none.

Its arguments are the most memory, cells and rows to take. It imports little, so it starts at once.
"""

import io
import json
import sys
from contextlib import suppress
from zipfile import ZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from quayflow.formats.sheets import ods, xlsx
from quayflow.formats.sheets.looks import Looks, as_text
from quayflow.formats.sheets.sheet import Sheet


def looks_in(data: bytes) -> dict[str, Looks] | None:
    """None for XLSB, and for a file that only Calamine makes sense of."""
    with suppress(Exception):
        if not data.startswith(b"PK"):
            from quayflow.formats.sheets import xls

            return xls.looks_of(data)
        archive = ZipFile(io.BytesIO(data))
        return (ods if "content.xml" in archive.namelist() else xlsx).looks_of(archive)
    return None


def texts_of(sheet: CalamineSheet, looks: Looks) -> list[list[str]]:
    values: list[list[object]] = sheet.to_python(skip_empty_area=False)  # type: ignore[assignment]
    for (row, column), value in looks.values.items():
        values += [[] for _ in range(row + 1 - len(values))]
        values[row] += [""] * (column + 1 - len(values[row]))
        values[row][column] = value
    texts = [[as_text(value) for value in row] for row in values]
    for (row, column), code in looks.formats.items():
        if row < len(values) and column < len(values[row]):
            texts[row][column] = as_text(values[row][column], code)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or looks.merged:
        # A cell that is merged down, such as one crane beside its moves, counts for each of its rows.
        # A number counts for each of its columns too, but a text across them is a title.
        if top < len(texts) and left < len(texts[top]):
            shown = [texts[top][left]] * (1 if isinstance(values[top][left], str) else right + 1 - left)
            for cells in texts[top : bottom + 1]:
                is_used = cells is texts[top] or any(cells[:left] + cells[right + 1 :])
                covered = len(cells[left : right + 1])
                cells[left : right + 1] = (shown * is_used + [""] * covered)[:covered]
    return texts


def sheets_in(data: bytes, most_cells: int, most_rows: int) -> tuple[list[Sheet], bool] | str:
    """The sheets, and whether their looks are known."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets, cells, all_looks = [], 0, looks_in(data)
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            cells += (sheet.total_height + 1) * (sheet.total_width + 1)
            if cells > most_cells:
                return f"its sheets span more than the limit of {most_cells:,} cells"
            looks = (all_looks or {}).get(about.name) or Looks()
            filled = {n: row for n, row in enumerate(texts_of(sheet, looks), 1) if "".join(row).strip()}
            if len(filled) > most_rows:
                return f"a sheet has more rows than the limit of {most_rows:,}"
            is_hidden = about.visible != SheetVisibleEnum.Visible
            hidden, struck = (
                [n for n in filled if n - 1 in rows] for rows in (looks.hidden_rows, looks.struck_rows)
            )
            marks = is_hidden, hidden, struck, list(looks.hidden_columns)
            sheets.append(Sheet(list(filled.values()), list(filled), about.name, *marks))
    return sheets, all_looks is not None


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
