"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from quayflow.errors import InputError
from quayflow.formats.files.source import Source
from quayflow.formats.options import Reading
from quayflow.formats.sheets.sheet import Sheet
from quayflow.instances import limits

_DELIMITERS = "\t;,|，"
_SAMPLE_BYTES = 262_144
_SAMPLE_ROWS = 300


def delimited_sheet(source: Source, reading: Reading) -> Sheet:
    delimiter = _delimiter(source.data[:_SAMPLE_BYTES].decode(source.encoding, "ignore"))
    limits.require_at_most(limits.CELLS, source.text.count(delimiter), "cells")
    if max(map(source.data.count, b"\r\n")) > limits.ROWS:
        # Count before keeping anything, so that a refusal takes no memory.
        filled = (line for line in _lines(source) if line.strip(f'{delimiter}" \t\r\n'))
        if next(islice(filled, limits.ROWS, None), None):
            raise InputError(f"it has more rows than the limit of {limits.JOBS:,}")
    try:
        return _parsed(source, delimiter, reading, strict=True)
    except InputError:
        return _parsed(source, delimiter, reading, strict=False)


def _lines(source: Source) -> Iterator[str]:
    with io.TextIOWrapper(io.BytesIO(source.data), source.encoding, newline="") as lines:
        yield next(lines, "").lstrip("\ufeff")
        yield from lines


def _parsed(source: Source, delimiter: str, reading: Reading, strict: bool) -> Sheet:
    """Without `strict`, stray quotes are forgiven, as long as they swallow no line."""
    reader = csv.reader(_lines(source), delimiter=delimiter, skipinitialspace=True, strict=strict)
    rows, numbers, suspects = [], [], []
    number = line = 0
    try:
        for number, row in enumerate(reader, 1):
            text = "".join(row)
            if reader.line_num > line + 1:
                if not strict:
                    raise InputError(f"row {number}: a quote is opened and not closed")
                if re.split(r"[\r\n]", text, maxsplit=1)[-1].count(delimiter) >= len(row) - 1:
                    suspects.append(number)
            line = reader.line_num
            if text.strip(" \t\r\n\xa0\u3000\x1a"):
                rows.append(row)
                numbers.append(number)
    except csv.Error as error:
        raise InputError(
            f"row {number + 1}: a quote is not closed, or a cell is too long ({error})"
        ) from None
    reading.warn_of("a quoted cell seems to hold further rows, which are not read; see row", suspects)
    return Sheet(rows, numbers, delimiter=delimiter)


def _delimiter(sample: str) -> str:
    """The one that splits the most rows, and then the most evenly. `csv.Sniffer` trips on titles."""
    if stated := re.match(r'\ufeff?"?sep=([^"\r\n])', sample):
        return stated[1]
    lines = list(islice(filter(str.strip, sample.splitlines()), _SAMPLE_ROWS))

    def fit(delimiter: str) -> tuple[int, int]:
        widths: Counter[int] = Counter()
        for line in lines:
            with suppress(csv.Error):
                widths[len(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))] += 1
        del widths[1]
        return widths.total(), max(widths.values(), default=0)

    best = max(_DELIMITERS, key=fit)
    # Columns that are lined up with spaces may stand under a title with a comma.
    return " " if fit(best)[0] <= 1 and fit(" ")[1] > 1 else best
