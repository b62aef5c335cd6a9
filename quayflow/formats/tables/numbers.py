"""Numbers with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache

from quayflow.errors import InputError


def _written_with(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d{{1,3}})?", re.ASCII)


_WRITTEN_WITH = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}


def number_reader(texts: Iterable[str], delimiter: str | None, stated: str | None) -> Callable[[str], float]:
    """A reader for numbers like `texts`. They settle what 1,500 means, or else it is an error."""

    @cache
    def usual() -> str | None:
        shown = {marks[0] for text in texts if len(marks := _marks(_plain(text))) == 1}
        return stated or (shown.pop() if len(shown) == 1 else None)

    def read(text: str) -> float:
        if text.isascii() and text.isdigit():
            return float(text)
        text = _plain(text)
        marks = _marks(text)
        if not marks:
            raise InputError("is not a number")
        if len(marks) == 1 or not ("." in text or "," in text):
            mark = marks[0]
        elif "." in text and (delimiter is None or (usual() is None and delimiter != ";")):
            mark = "point"  # Workbooks give their numbers so, and decimal commas come with semicolons.
        elif settled := usual():
            mark = settled
        else:
            raise InputError("could have decimals or thousands; say --decimal point or --decimal comma")
        return float(text.translate(_TO_PYTHON[mark]))

    return read


def without_unit(text: str) -> tuple[str, str | None]:
    """`12.5 km` as its number and its unit."""
    found = None if text[-1:].isdigit() else re.fullmatch(r"(.{0,40}\d)\s*(\D{1,10})", text)
    return (found[1], found[2].casefold()) if found else (text, None)


def _plain(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def _marks(text: str) -> list[str]:
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
