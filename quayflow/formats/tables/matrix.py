"""A distance matrix, with the places' names above and beside it, as a list of lanes."""

import re
from typing import NamedTuple

from quayflow.errors import InputError
from quayflow.formats.options import Reading, brief
from quayflow.formats.sheets.sheet import UNCALCULATED, Sheet, column_letters
from quayflow.formats.tables.numbers import is_number
from quayflow.formats.tables.roles import KINDS, candidates
from quayflow.formats.tables.rows import PADDING
from quayflow.formats.tables.table import NO_VALUE, uncalculated
from quayflow.formats.tables.units import UNITS, heading
from quayflow.instances import limits

_MOST_TITLE_ROWS = 20
_NO_LANE = {"", "x", "inf", "infinity", "∞", "m", "-1", "/", "\\", *NO_VALUE}
_ZERO = re.compile(r"0+([.,]0*)?(e[+-]?0+)?")
_TO_FIRST = re.compile(r"(to|dest\w*|终点)\s*[\\/|].*(from|orig|source|起点).*", re.IGNORECASE)
_FROM_AND_TO = re.compile(r"|.*[\\/|].*")
_TIMES = re.compile(r"\btimes?\b|duration|时间", re.IGNORECASE)
_LENGTHS = re.compile("dist|length|距", re.IGNORECASE)


class Matrix(NamedTuple):
    """`rows` are indices in the sheet. The names beside them are in the column `left`."""

    sheet: Sheet
    header_row: int
    left: int
    corner: str
    heads: list[str]
    rows: dict[str, int]

    @property
    def is_square(self) -> bool:
        return self.rows.keys() == set(self.heads)


def matrix_in(sheet: Sheet) -> Matrix | None:
    """Both sides name the same places, or else the corner is empty or says something like from/to."""
    for index, row in enumerate(sheet.rows[:-1][:_MOST_TITLE_ROWS]):
        below = sheet.rows[index + 1]
        left = next(column for column, cell in enumerate([*below, "."]) if cell.strip(PADDING))
        cells = _filled(row[left:])
        if not cells or not all(cells[1:]) or not all(map(_is_entry, below[left + 1 :])):
            continue
        # A header may leave out its corner, as R and text that is lined up with spaces do.
        for corner, heads in (cells[0], cells[1:]), ("", cells):
            # In a symmetric matrix with no names, the first row and column agree too.
            if is_number(corner) and heads not in (
                [str(n) for n in range(k, len(heads) + k)] for k in (0, 1)
            ):
                continue
            may_be_oblong = heads != cells and bool(_FROM_AND_TO.fullmatch(corner))
            may_be_oblong = may_be_oblong and not any(candidates(kind, heads, {}) for kind in KINDS)
            if heads and (may_be_oblong or "".join(_filled(below[left : left + 1])) in heads):
                found = _with_rows(Matrix(sheet, index, left, corner, heads, {}))
                if found and (may_be_oblong or (found.is_square and len(heads) > 1)):
                    return found
    return None


def _with_rows(matrix: Matrix) -> Matrix | None:
    """None if a name is missing or comes twice. A note below the matrix is passed over."""
    heads = set(matrix.heads)
    for index in range(matrix.header_row + 1, len(matrix.sheet.rows)):
        cells = _filled(matrix.sheet.rows[index][matrix.left :])
        is_row = cells and (cells[0] in heads or len(cells) > 1)
        if is_row and (not cells[0] or matrix.rows.setdefault(cells[0], index) != index):
            return None
    return matrix if matrix.rows and len(heads) == len(matrix.heads) else None


def _filled(cells: list[str]) -> list[str]:
    texts = [cell.strip(PADDING) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _is_entry(cell: str) -> bool:
    text = cell.strip(PADDING)
    return text.casefold() in _NO_LANE or text == UNCALCULATED or text.startswith("#") or is_number(text)


def as_lanes(matrix: Matrix, reading: Reading) -> Sheet:
    """A row for each pair with a distance. The text above the matrix stays above its header."""
    sheet, entries = matrix.sheet, _entries(matrix)
    titles = [*(" ".join(row) for row in sheet.rows[: matrix.header_row]), matrix.corner]
    said = " ".join([*titles, sheet.name or ""])
    if _TIMES.search(said) and not _LENGTHS.search(said) and not reading.unit_of("length"):
        raise InputError(
            "the matrix seems to hold times; give distances, or say that these are with --unit length=m"
        )
    given = {pair: entry for pair, entry in entries.items() if entry[0].casefold() not in _NO_LANE}
    order = {name: number for number, name in enumerate(matrix.heads)}
    apart = [pair for pair, (text, _) in given.items() if not _ZERO.fullmatch(text)]
    sides = {order[a] < order[b] for a, b in apart} if matrix.is_square else set()
    if is_triangle := len(sides) == 1:
        given = {(a, b): entry for (a, b), entry in given.items() if (order[a] < order[b]) in sides}
    back = {(b, a): entry for (a, b), entry in given.items() if is_triangle or (b, a) not in entries}
    if reading.use("lanes") == "one-way":
        back = {}
    way = (
        "from each column to each row"
        if _TO_FIRST.fullmatch(matrix.corner)
        else "from each row to each column"
    )
    also = ", and the same distance back; --lanes one-way leaves that out" if back else ""
    reading.warn(f"read a distance matrix of {len(matrix.rows):,} × {len(matrix.heads):,}, {way}{also}")
    unit = heading(matrix.corner).unit or matrix.corner.strip("[]()").casefold()
    header = ["from", "to", f"length [{unit}]" if unit in UNITS else "length"]
    lanes = given | back | {(name, name): ("0", "") for name in (*matrix.rows, *matrix.heads)}
    rows = [[" ".join(titles)], header, *([a, b, text] for (a, b), (text, _) in lanes.items())]
    return Sheet(
        rows, ["", "", *(place for _, place in lanes.values())], sheet.name, delimiter=sheet.delimiter
    )


def _entries(matrix: Matrix) -> dict[tuple[str, str], tuple[str, str]]:
    """The text and the place of each cell off the diagonal, by its origin and its destination."""
    limits.require_at_most(limits.LANES, (len(matrix.rows) - 1) * len(matrix.heads), "lanes")
    sheet, entries, is_turned = matrix.sheet, {}, _TO_FIRST.fullmatch(matrix.corner)
    letters = [column_letters(matrix.left + 1 + number) for number in range(len(matrix.heads))]
    for name, index in matrix.rows.items():
        cells, number = _filled(sheet.rows[index][matrix.left + 1 :]), sheet.places[index]
        if len(cells) > len(matrix.heads):
            raise InputError(
                f"row {number}: {brief(name)!r} has {len(cells)} distances for {len(matrix.heads)} places"
            )
        cells += [""] * (len(matrix.heads) - len(cells))
        for head, text, letter in zip(matrix.heads, cells, letters, strict=True):
            if head != name:
                entries[(head, name) if is_turned else (name, head)] = text, f"cell {letter}{number}"
    if cells := [place for text, place in entries.values() if text == UNCALCULATED]:
        raise uncalculated(cells)
    return entries
