"""The cells of one sheet, as text."""

import re
from collections.abc import Sequence
from typing import NamedTuple

# The text of a formula that has no result in the file.
UNCALCULATED = "=…"
ERROR = re.compile(r"#(N/A|[A-Z][A-Z/0_]+[!?])|Err:\d+")


class Sheet(NamedTuple):
    """The rows that are not blank, and where each is: its number, counted from 1, or a phrase.

    Only a workbook's sheets have a name or hide anything, and only delimited text has a delimiter.
    """

    rows: list[list[str]]
    places: Sequence[int | str]
    name: str | None = None
    is_hidden: bool = False
    hidden_rows: Sequence[int] = ()
    struck_rows: Sequence[int] = ()
    hidden_columns: Sequence[int] = ()
    delimiter: str | None = None


def column_letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
