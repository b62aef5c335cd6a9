"""The looks of an XLSX workbook."""

import io
import posixpath
import re
from collections import defaultdict
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from quayflow.formats.sheets.looks import Cell, Looks, changes_the_text
from quayflow.formats.sheets.sheet import UNCALCULATED

# The formats that have a number and no code in the file, as far as they matter to us.
_BUILT_IN = {"9": "0%", "10": "0.00%", "18": "h:mm AM/PM", "20": "h:mm", "32": "h:mm"}
_WORTH_A_LOOK = re.compile(rb"""[<:]f[ >/]|hidden=|ht=["']0["']|width=["']0["']| t=["']e["']""")
_ADDRESS = re.compile(r"([A-Z]+)(\d+)")


def looks_of(archive: ZipFile) -> dict[str, Looks]:
    workbook = fromstring(archive.read("xl/workbook.xml"))
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    # Libraries that cannot calculate write 0 for each formula, and ask the program that opens it to do so.
    is_stale = any(_is_set(each, "fullCalcOnLoad") for each in workbook.iterfind("{*}calcPr"))
    codes, struck = _styles(archive)
    found = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        content = archive.read(posixpath.normpath(parts[link]).lstrip("/"))
        if codes or struck or _WORTH_A_LOOK.search(content):
            found[sheet.get("name", "")] = _sheet_looks(content, codes, struck, is_stale)
    return found


def _is_set(element: Element, attribute: str) -> bool:
    return element.get(attribute) in ("1", "true")


def _styles(archive: ZipFile) -> tuple[dict[str, str], set[str]]:
    """By the number of each style: the formats that matter, and the styles that are struck out."""
    if "xl/styles.xml" not in archive.namelist():
        return {}, set()
    root = fromstring(archive.read("xl/styles.xml"))
    own = {each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
    struck_fonts = {
        str(number)
        for number, font in enumerate(root.iterfind("{*}fonts/*"))
        if any(each.get("val") not in ("0", "false") for each in font.iterfind("{*}strike"))
    }
    styles = {str(number): style for number, style in enumerate(root.iterfind("{*}cellXfs/*"))}
    known = _BUILT_IN | own
    codes = {number: known.get(style.get("numFmtId", ""), "") for number, style in styles.items()}
    return (
        {number: code for number, code in codes.items() if changes_the_text(code)},
        {number for number, style in styles.items() if style.get("fontId") in struck_fonts},
    )


def _sheet_looks(content: bytes, codes: dict[str, str], struck: set[str], is_stale: bool) -> Looks:
    looks, row = Looks(), -1
    results: dict[int, dict[Cell, str]] = defaultdict(dict)
    for _, element in iterparse(io.BytesIO(content)):
        if element.tag.endswith("}col") and (_is_set(element, "hidden") or element.get("width") == "0"):
            looks.hidden_columns.update(range(int(element.get("min", 1)) - 1, int(element.get("max", 0))))
        elif element.tag.endswith("}row"):
            row, column, space = int(element.get("r", row + 2)) - 1, -1, element.tag.removesuffix("row")
            if _is_set(element, "hidden") or element.get("ht") == "0":
                looks.hidden_rows.add(row)
            for cell in element:
                column, style, kind = _column(cell.get("r"), column), cell.get("s", "0"), cell.get("t")
                if style in codes:
                    looks.formats[row, column] = codes[style]
                if style in struck and len(cell):
                    looks.struck_rows.add(row)
                if kind == "e":
                    looks.values[row, column] = cell.findtext(f"{space}v") or "#N/A"
                elif cell.find(f"{space}f") is not None and kind != "inlineStr":
                    result = results[column][row, column] = cell.findtext(f"{space}v") or ""
                    if not result and kind != "str":
                        looks.values[row, column] = UNCALCULATED
            element.clear()
    for formulas in results.values():
        if is_stale and set(formulas.values()) <= {"", "0"}:
            looks.values.update(dict.fromkeys(formulas, UNCALCULATED))
    return looks


def _column(address: str | None, before: int) -> int:
    """A cell without an address follows the one before it."""
    if not (found := _ADDRESS.fullmatch(address or "")):
        return before + 1
    number = 0
    for letter in found[1]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
