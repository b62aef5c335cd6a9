"""The looks of an ODS workbook. It stores each cell's text as shown, from which we tell its format."""

import re
from itertools import product
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from quayflow.formats.sheets.looks import Looks, changes_the_text, elapsed
from quayflow.formats.sheets.sheet import ERROR, UNCALCULATED

_SPACE = "{{urn:oasis:names:tc:opendocument:xmlns:{}:1.0}}".format
_OFFICE, _STYLE, _TABLE, _TEXT = map(_SPACE, ("office", "style", "table", "text"))
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:0?(-?\d+)M)?(?:([\d.]+)S)?")
# Files end each sheet with a million repeats of an empty row.
_MOST_HIDDEN = 100_000


def looks_of(archive: ZipFile) -> dict[str, Looks]:
    found, struck = {}, set()
    looks, row, column = Looks(), 0, 0
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_STYLE}style":
                if any(each.get(f"{_STYLE}text-line-through-style", "none") != "none" for each in element):
                    struck.add(element.get(f"{_STYLE}name", ""))
            elif element.tag == f"{_TABLE}table-column":
                columns = _span(element, "columns-repeated", column)
                looks.hidden_columns.update(columns[:_MOST_HIDDEN] if _is_hidden(element) else ())
                column = columns.stop
            elif element.tag == f"{_TABLE}table-row":
                rows = _span(element, "rows-repeated", row)
                looks.hidden_rows.update(rows[:_MOST_HIDDEN] if _is_hidden(element) else ())
                _read_row(looks, element, rows, struck)
                row = rows.stop
                element.clear()
            elif element.tag == f"{_TABLE}table":
                found[element.get(f"{_TABLE}name", "")] = looks
                looks, row, column = Looks(), 0, 0
    return found


def _span(element: Element, what: str, first: int) -> range:
    return range(first, first + int(element.get(f"{_TABLE}number-{what}", 1)))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _read_row(looks: Looks, element: Element, rows: range, struck: set[str]) -> None:
    columns = range(0)
    for cell in element:
        columns = _span(cell, "columns-repeated", columns.stop)
        if not cell.attrib:
            continue
        down, across = _span(cell, "rows-spanned", rows.start), _span(cell, "columns-spanned", columns.start)
        if len(down) > 1 or len(across) > 1:
            looks.merged.append(((down.start, across.start), (down.stop - 1, across.stop - 1)))
        text = "".join(part for line in cell.iterfind(f"{_TEXT}p") for part in line.itertext())
        if text and cell.get(f"{_TABLE}style-name") in struck:
            looks.struck_rows.update(rows)
        value, code = _value_and_format(cell, text)
        if value is not None:
            looks.values.update(dict.fromkeys(product(rows, columns), value))
        if changes_the_text(code):
            looks.formats.update(dict.fromkeys(product(rows, columns), code))


def _value_and_format(cell: Element, text: str) -> tuple[object, str]:
    """The value only where Calamine's would be wrong."""
    kind = cell.get(f"{_OFFICE}value-type")
    if f"{_TABLE}formula" in cell.attrib:
        if ERROR.fullmatch(text):
            return text, ""
        # A program that calculates also writes the result's text.
        if not len(cell) and {value for key, value in cell.attrib.items() if key.endswith("value")} <= {"0"}:
            return UNCALCULATED, ""
    if kind == "time" and (found := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        time_s = ((24 * days + hours) * 60 + minutes) * 60 + seconds
        return elapsed(-time_s if found[1] else time_s), _time_format(text, time_s)
    if kind in ("float", "percentage") and (found := re.fullmatch(r"(\D*?)-?(\d(?:.*\d)?)(\D*)", text)):
        before, digits, after = found.groups()
        middle = re.sub(r"\d", "0", digits) if re.fullmatch(r"0\d+|\d+(:\d+)+", digits) else "#"
        middle = "0.00" if re.fullmatch(r"\d\d?[.,]\d\d", digits) else middle
        return None, "#%" if kind == "percentage" else f'"{before}"{middle}"{after}"'
    return None, ""


def _time_format(text: str, time_s: float) -> str:
    shown, minutes = [int(part) for part in re.findall(r"\d+", text)], round(time_s) // 60
    if len(shown) != 2:
        return ""
    if (shown[0] % 12, shown[1]) == (minutes // 60 % 12, minutes % 60):
        return "h:mm"
    return "[mm]:ss" if shown[0] == minutes else ""
