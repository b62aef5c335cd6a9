"""What a workbook's user sees and its stored values do not say. Each format has a reader that finds it."""

import datetime
import re
from dataclasses import dataclass, field
from functools import lru_cache

Cell = tuple[int, int]

_DAY_S = 86_400
# A time of day past 24:00 is stored as a date in the first days of either of the two calendars.
_FIRST_DAY = {1899: datetime.datetime(1899, 12, 31), 1900: datetime.datetime(1899, 12, 31)}
_FIRST_DAY[1904] = datetime.datetime(1904, 1, 1)
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|(\[[^\]]*\]|[_*].|[Gg]eneral|.)', re.S)


@dataclass
class Looks:
    """Rows and columns count from 0. `values` replace the stored ones, and `formats` are Excel's codes."""

    values: dict[Cell, object] = field(default_factory=dict)
    formats: dict[Cell, str] = field(default_factory=dict)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck_rows: set[int] = field(default_factory=set)


def as_text(value: object, code: str = "") -> str:
    """A value with the zeros and the words that its format adds, and the digits that it hides."""
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return _number(value, code) if code else _plain(value)
    if isinstance(value, datetime.date) and value.year in _FIRST_DAY:
        value = datetime.datetime.fromisoformat(value.isoformat()) - _FIRST_DAY[value.year]
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    return _clock(value.total_seconds(), code) if isinstance(value, datetime.timedelta) else str(value)


@lru_cache(maxsize=1024)
def changes_the_text(code: str) -> bool:
    """Whether a format can make `as_text` differ. Most do not, and need not be kept."""
    return (_number(1, code), _number(1.5, code)) != ("1", "1.5") or _clock(0, code) != _clock(0, "")


def _plain(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else str(value)


@lru_cache(maxsize=1024)
def _parts(code: str) -> tuple[tuple[str, bool], ...]:
    """The pieces of the format for positive numbers, and whether each is shown as it stands."""
    parts = []
    for quoted, escaped, token in _TOKEN.findall(code):
        if token == ";":
            break
        if token.lower() == "general":
            parts.append(("#", False))
        elif len(token) < 2 or re.fullmatch(r"\[[hms]+\]", token, re.IGNORECASE):
            parts.append((quoted + escaped + token, not token or token in " :-()" or not token.isascii()))
    return tuple(parts)


def _number(value: float, code: str) -> str:
    parts = _parts(code)
    signs = "".join(text for text, is_literal in parts if not is_literal)
    if not re.fullmatch(r"[#0?,.]*[#0?][#0?,.]*%?", signs):
        return _plain(value)
    places = [index for index, (text, is_literal) in enumerate(parts) if not is_literal and text != "%"]
    before, after = ("".join(t for t, _ in side) for side in (parts[: places[0]], parts[places[-1] + 1 :]))
    # Each comma after the last digit divides by a thousand.
    scale = (100 if signs.endswith("%") else 1) / 1000 ** (len(signs) - len(signs.rstrip(",")))
    digits = _plain(value if scale == 1 else float(f"{value * scale:.15g}"))
    if signs in ("0.00", "00.00") and re.fullmatch(r"\d\d?\.\d", digits):
        digits += "0"  # 8.30 may be a clock time.
    elif digits.isdigit() and not set(signs) & set(",."):
        pending, shown = list(digits.zfill(signs.count("0"))), ""
        for text, is_literal in reversed(parts[places[0] : places[-1] + 1]):
            shown = (text if is_literal else pending.pop() if pending else "") + shown
        digits = "".join(pending) + shown
    return (before + digits + after).strip()


def _clock(time_s: float, code: str) -> str:
    signs = "".join(text for text, is_literal in _parts(code) if not is_literal).lower()
    minutes, seconds = divmod(round(abs(time_s), 3), 60)
    start = f"{'-' * (time_s < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}"
    if "h" in signs and "s" not in signs and not seconds:
        return start
    # Decimals tell a true count of minutes from hours and minutes that were typed as minutes and seconds.
    return f"{start}:{seconds:06.3f}" if seconds % 1 or "[m" in signs else f"{start}:{seconds:02.0f}"


def elapsed(time_s: float) -> datetime.timedelta | datetime.datetime:
    """A time cell's value. One that holds years is a date, of which only the time is shown."""
    span = datetime.timedelta(seconds=round(time_s, 3))
    return datetime.datetime(1899, 12, 30) + span if time_s > 3650 * _DAY_S else span
