"""Numbers with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cache

from quayflow.errors import InputError
from quayflow.formats.tables.units import MINUTES_FIRST


def _written_with(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d{{1,3}})?", re.ASCII)


_WRITTEN_WITH = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}
_ZERO = re.compile(r"0+([.,]0*)?([eE][+-]?0+)?")
_DURATION = re.compile(r"(\d{1,6}):([0-5]\d(?:[.,]\d+)?)(?::([0-5]\d(?:[.,]\d+)?))?")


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
        elif "." in text and delimiter is None and not text.endswith("0"):
            mark = "point"  # Workbooks give their numbers so.
        elif "." in text and usual() is None and delimiter != ";":
            mark = "point"  # Decimal commas come with semicolons.
        elif settled := usual():
            mark = settled
        else:
            raise InputError("could have decimals or thousands; say --decimal point or --decimal comma")
        return float(text.translate(_TO_PYTHON[mark]))

    return read


def is_number(text: str) -> bool:
    """With or without a unit."""
    return bool(_marks(_plain(without_unit(text)[0])))


def is_zero(text: str) -> bool:
    return _ZERO.fullmatch(without_unit(text)[0]) is not None


def duration_s(text: str, unit: str, role: str) -> float:
    """A time with colons. `unit` is the column's, such as mm:ss."""
    if not (found := _DURATION.fullmatch(text)):
        raise InputError("is not a length of time")
    first, second, third = int(found[1]), float(found[2].replace(",", ".")), found[3]
    if third == "00" and first and MINUTES_FIRST.match(unit):
        raise InputError(
            f"has hours, under a heading of {unit}; write it as text, such as {first}:{found[2]}"
        )
    if third:
        return 3600 * first + 60 * second + float(third.replace(",", "."))
    if MINUTES_FIRST.match(unit) or unit.startswith("h"):
        return (60 * first + second) * (60 if unit.startswith("h") else 1)
    raise InputError(f"could be minutes or hours; say --unit {role}=mm:ss or --unit {role}=hh:mm")


def without_unit(text: str) -> tuple[str, str | None]:
    """`12.5 km` as its number and its unit."""
    found = None if text[-1:].isdigit() else re.fullmatch(r"(.{0,40}\d)\s*(\D{1,10})", text)
    return (found[1], found[2].casefold()) if found else (text, None)


def _plain(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")


def _marks(text: str) -> list[str]:
    return [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
