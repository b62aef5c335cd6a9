"""A distance matrix, with the places' names above and beside it, as a list of lanes."""

import re
from typing import NamedTuple

from quayflow.errors import InputError
from quayflow.formats.options import Reading, brief, some
from quayflow.formats.sheets.sheet import UNCALCULATED, Sheet, column_letters
from quayflow.formats.tables.numbers import is_number, is_zero
from quayflow.formats.tables.roles import KINDS, candidates
from quayflow.formats.tables.rows import PADDING, TOTAL, units_in
from quayflow.formats.tables.table import NO_VALUE, uncalculated
from quayflow.formats.tables.units import METRES, UNITS, heading
from quayflow.instances import limits

_MOST_TITLE_ROWS = 20
_SAMPLE_ROWS = 6
_NO_LANE = {"", "x", "inf", "infinity", "∞", "m", "-1", "/", "\\", *NO_VALUE}
_TO_FIRST = re.compile(r"(to|dest\w*|终点)\s*[\\/|].*(from|orig|source|起点).*", re.IGNORECASE)
_FROM_AND_TO = re.compile(r"|.*[\\/|].*")
_TIMES = re.compile(r"\btimes?\b|duration|时间", re.IGNORECASE)
_LENGTHS = re.compile("dist|length|距", re.IGNORECASE)


class Matrix(NamedTuple):
    """`heads` gives the column of each name above the distances, and `rows` the row of each beside them."""

    sheet: Sheet
    header_row: int
    corner: str
    heads: dict[str, int]
    rows: dict[str, int]
    width: int

    @property
    def is_square(self) -> bool:
        """Or nearly: a slip in a name does not make it another kind of table."""
        return 2 * len(self.rows.keys() & self.heads.keys()) > max(len(self.rows), len(self.heads), 2)


def matrix_in(sheet: Sheet) -> Matrix | None:
    """Both sides name the same places, or else the corner is empty or says something like from/to."""
    for index, row in enumerate(sheet.rows[:-1][:_MOST_TITLE_ROWS]):
        sample = [each for each in sheet.rows[index + 1 : index + _SAMPLE_ROWS] if not units_in(each)]
        left = next((n for each in sample for n, cell in enumerate(each) if cell.strip(PADDING)), 0)
        cells = _filled(row[left:])
        # A header may leave out its corner, as R and text that is lined up with spaces do.
        beside = {"".join(_filled(each[left : left + 1])).casefold() for each in sample}
        headers = [["", *cells], cells] if cells and cells[0].casefold() in beside else [cells]
        for corner, *names in filter(None, headers):
            heads = {
                name: column
                for column, name in enumerate(names, left + 1)
                if not TOTAL.fullmatch(name) and _holds_entries(column, sample)
            }
            if not _may_head_a_matrix(corner, names, heads):
                continue
            may_be_oblong = names != cells and bool(_FROM_AND_TO.fullmatch(corner))
            may_be_oblong = may_be_oblong and not any(candidates(kind, names, {}) for kind in KINDS)
            if may_be_oblong or beside & {name.casefold() for name in heads}:
                found = _with_rows(Matrix(sheet, index, corner, heads, {}, left + 1 + len(names)), left)
                if found and (may_be_oblong or found.is_square):
                    return found
    return None


def _holds_entries(column: int, rows: list[list[str]]) -> bool:
    cells = [row[column] for row in rows if column < len(row) and row[column].strip(PADDING)]
    return not cells or any(map(_is_entry, cells))


def _may_head_a_matrix(corner: str, names: list[str], heads: dict[str, int]) -> bool:
    if not all(names) or len(set(names)) < len(names) or 2 * len(heads) <= len(names):
        return False
    # In a symmetric matrix with no names, the first row and column agree too.
    return not is_number(corner) or any(names == list(map(str, range(k, len(names) + k))) for k in (0, 1))


def _with_rows(matrix: Matrix, left: int) -> Matrix | None:
    """None if a name is missing or comes twice. Units, totals and notes are passed over."""
    spelt = {name.casefold(): name for name in matrix.heads}
    heads = dict(matrix.heads)
    for index in range(matrix.header_row + 1, len(matrix.sheet.rows)):
        name, *cells = _filled(matrix.sheet.rows[index][left:]) or [""]
        if TOTAL.fullmatch(name) or units_in([name, *cells]) or not (cells or name.casefold() in spelt):
            continue
        if not name or matrix.rows.setdefault(name, index) != index:
            return None
        if name not in heads and (other := spelt.get(name.casefold())) in heads and other not in matrix.rows:
            heads[name] = heads.pop(other)
    in_order = dict(sorted(heads.items(), key=lambda head: head[1]))
    return matrix._replace(heads=in_order) if matrix.rows else None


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
    if matrix.is_square and (alone := matrix.rows.keys() - matrix.heads.keys()):
        lacking = sorted(matrix.heads.keys() - matrix.rows.keys())
        raise InputError(
            f"the matrix has no column for {some(sorted(alone))}"
            + (f", and no row for {some(lacking)}" * bool(lacking))
        )
    sheet, entries = matrix.sheet, _entries(matrix)
    titles = [*(" ".join(row) for row in sheet.rows[: matrix.header_row]), matrix.corner]
    said = " ".join([*titles, sheet.name or ""])
    if _TIMES.search(said) and not _LENGTHS.search(said) and not reading.unit_of("length"):
        raise InputError(
            "the matrix seems to hold times; give distances, or say that these are with --unit length=m"
        )
    given = {pair: entry for pair, entry in entries.items() if entry[0].casefold() not in _NO_LANE}
    order = {name: number for number, name in enumerate(matrix.heads)}
    apart = [pair for pair, (text, _) in given.items() if not is_zero(text)]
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
    unit = next((each for each in units_in(sheet.rows[matrix.header_row + 1]) if each in METRES), unit)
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
    columns = [(head, column, column_letters(column)) for head, column in matrix.heads.items()]
    for name, index in matrix.rows.items():
        cells, number = _filled(sheet.rows[index]), sheet.places[index]
        if (surplus := len(cells) - matrix.width) > 0:
            places = len(matrix.heads)
            raise InputError(
                f"row {number}: {brief(name)!r} has {places + surplus} distances for {places} places"
            )
        cells += [""] * -surplus
        for head, column, letter in columns:
            if head != name:
                entries[(head, name) if is_turned else (name, head)] = cells[column], f"cell {letter}{number}"
    if cells := [place for text, place in entries.values() if text == UNCALCULATED]:
        raise uncalculated(cells)
    return entries
