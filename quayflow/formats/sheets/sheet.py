"""The cells of one sheet, as text."""

from collections.abc import Sequence
from typing import NamedTuple


class Sheet(NamedTuple):
    """The rows that are not blank, and where each is: its number, counted from 1, or a phrase.

    Only a workbook's sheets have a name, and only delimited text has a delimiter.
    """

    rows: list[list[str]]
    places: Sequence[int | str]
    name: str | None = None
    delimiter: str | None = None
