"""Times and the job list's own columns, as cells that a spreadsheet can sort."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from quayflow.instances.instance import Instance
from quayflow.instances.time_zero import as_datetime
from quayflow.tabular import TimeOfDay

TimeCell = datetime | timedelta | None

# Spreadsheets and pandas both know the dates of these years.
_YEARS = range(1901, 2200)
_LONGEST_S = 10**9
# A remark that is too long for a cell must not cost the planner the workbook.
_LONGEST_TEXT = 32_000


def _time_of_day(text: str) -> TimeOfDay:
    hours, minutes, seconds = map(int, text.split(":"))
    return TimeOfDay(hours=hours, minutes=minutes, seconds=seconds)


# Only what a cell shows just as it was written: not 007, 1.50, 1e5, 1:30 or a number too long for its column.
_TYPED: dict[str, Callable[[str], object]] = {
    r"0|-?[1-9]\d{0,10}": int,
    r"(?=.{1,11}$)(0|-?[1-9]\d*|-?(0|[1-9]\d*)\.\d*[1-9])": float,
    r"([01]?\d|2[0-3]):[0-5]\d:[0-5]\d": _time_of_day,
    r"2[01]\d\d-\d\d-\d\d": str,
    # Among times, a workbook's midnight was read as a date alone.
    r"2[01]\d\d-\d\d-\d\d( \d\d:\d\d:\d\d)?": datetime.fromisoformat,
}


def duration_cell(time_s: float) -> timedelta | None:
    return timedelta(seconds=round(time_s)) if abs(time_s) <= _LONGEST_S else None


def time_cells(instance: Instance) -> Callable[[float | None], TimeCell]:
    """From seconds to a date, a time of day or, with no time zero, the time since the start."""
    zero = as_datetime(instance.time_zero).replace(tzinfo=None) if instance.time_zero else None

    def cell(time_s: float | None) -> TimeCell:
        if time_s is None or abs(time_s) > _LONGEST_S:
            return None
        if zero is None:
            return duration_cell(time_s)
        midnight = zero.replace(hour=0, minute=0, second=0, microsecond=0)
        since = TimeOfDay(seconds=round((zero - midnight).total_seconds() + time_s))
        return midnight + since if zero.year in _YEARS else since

    return cell


def own_columns(instance: Instance) -> dict[str, list[object]]:
    """Each heading of the job list, with a cell for each job."""
    rows = [job.columns or {} for job in instance.jobs]
    ids = [job.id for job in instance.jobs]
    columns = {name: [row.get(name, "") for row in rows] for name in {n: None for row in rows for n in row}}
    return {name: list(ids) if texts == ids else _typed(texts) for name, texts in columns.items()}


def _typed(texts: Sequence[str]) -> list[object]:
    """One cell of other text keeps the whole column as text."""
    for pattern, parse in _TYPED.items():
        if all(re.fullmatch(pattern, text, re.ASCII) for text in set(texts) - {""}):
            with suppress(ValueError):
                return [parse(text) if text else None for text in texts]
    return [(text or None) if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…" for text in texts]
