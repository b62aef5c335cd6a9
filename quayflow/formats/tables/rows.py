"""Which of the rows below a header hold data."""

import re
from collections.abc import Collection, Sequence

from quayflow.formats.tables.units import UNITS

PADDING = " \t\r\n\xa0\u3000\u200b\ufeff\0"

TOTAL = re.compile(r"\s*((grand |sub)?totals?|sum|合计|总计|小计)[:：\s]*", re.IGNORECASE)
_NOTE = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|```|total\b|count\b|\(?\d+ rows?\b|notes?:|units?:", re.IGNORECASE)


def units_in(row: list[str]) -> list[str]:
    """The cells of a row that holds nothing but units, and none for any other row."""
    cells = [cell.strip(PADDING + "[]()").casefold() for cell in row]
    return cells if cells and not cells[0] and set(cells) <= {"", "-", *UNITS} else []


def other_rows(
    rows: list[list[str]], needed: Sequence[list[str]], titles: tuple[str, ...], known: Collection[int]
) -> list[int]:
    """Headers that come again, totals and notes.

    `needed` has the cells of the columns that each row must fill, and `titles` their headings. The `known`
    columns could play some role.
    """
    aside = []
    for index, values in enumerate(zip(*needed, strict=True)):
        if values == titles:
            aside.append(index)
        elif not all(values) or index == len(rows) - 1:
            filled = {i: cell.strip() for i, cell in enumerate(rows[index]) if cell.strip()}
            first = next(iter(filled.values()), "")
            is_note = not all(values) and len(filled) <= 2 and _NOTE.match(first)
            if is_note or TOTAL.fullmatch(first) or filled.keys().isdisjoint(known):
                aside.append(index)
    return aside
