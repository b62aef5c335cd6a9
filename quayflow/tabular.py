"""Tables that go to a spreadsheet, to a DataFrame, or to a notebook as a few rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from html import escape
from typing import Any

from quayflow.errors import InputError
from quayflow.rounding import number

_MOST_SHOWN = 12
_DAY = timedelta(days=1)


class TimeOfDay(timedelta):
    """The time since the midnight before the work. It grows past a day, so that a night shift sorts."""


@dataclass(frozen=True, repr=False)
class Listing:
    """A cell is text, a number, a `datetime`, a `timedelta` or None.

    `formats` has a spreadsheet's number format for some headings. In print, a new page begins wherever
    the first column of a `grouped` listing changes.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    formats: Mapping[str, str] = field(default_factory=dict)
    grouped: bool = False

    def to_frame(self) -> Any:
        """A pandas DataFrame."""
        try:
            from pandas import DataFrame
        except ImportError:
            raise InputError("a DataFrame needs pandas: pip install pandas") from None
        return DataFrame(list(self.rows), columns=list(self.header))

    def _short(self) -> tuple[str, list[Sequence[str]]]:
        rows = [[as_shown(cell) for cell in row] for row in self.rows[:_MOST_SHOWN]]
        rest = f" (the first {len(rows)} of {len(self.rows):,} rows)" if len(rows) < len(self.rows) else ""
        return self.title + rest, [self.header, *rows]

    def __repr__(self) -> str:
        title, rows = self._short()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join([title, *("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)])

    def _repr_html_(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{_inert(cell)}</{tag}>" for cell in cells) + "</tr>"

        title, (header, *rows) = self._short()
        return (
            f'<table class="tex2jax_ignore mathjax_ignore"><caption>{_inert(title)}</caption>'
            f"<thead>{line(header, 'th')}</thead><tbody>{''.join(line(row, 'td') for row in rows)}</tbody>"
            "</table>"
        )


class Tabular:
    """A result that is a table at heart."""

    def _listing(self) -> Listing:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """The table as a pandas DataFrame, with every digit."""
        return self._listing().to_frame()

    def _repr_html_(self) -> str:
        return self._listing()._repr_html_()


def as_shown(cell: object) -> str:
    if isinstance(cell, timedelta):
        whole_s = round((cell % _DAY if isinstance(cell, TimeOfDay) else cell).total_seconds())
        return f"{whole_s // 3600:02}:{whole_s // 60 % 60:02}:{whole_s % 60:02}"
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    return "" if cell is None else number(cell) if isinstance(cell, float) else str(cell)


def _inert(text: str) -> str:
    # A notebook would set what lies between two dollar signs as a formula.
    return escape(text).replace("$", "<span>$</span>")
