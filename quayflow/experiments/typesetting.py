"""One table as CSV, Markdown and LaTeX."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from quayflow.experiments.stats import Estimate
from quayflow.formats.files.table_file import write_table
from quayflow.saving import save_text

_LATEX = {each: "\\" + each for each in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "→": r"$\to$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "−": "$-$",
    "–": "--",
    "†": r"$\dagger$",
}
# Labels name parameters, and pdfLaTeX has Greek letters only in formulas.
_LATEX |= {
    letter: "$\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda") + "$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
# A float cannot run over a page, so a longer table comes in parts.
_ROWS_ON_A_PAGE = 32

# Styles besides Python's formats.
SIGNIFICANT, PERCENT, P_VALUE, AS_GIVEN = "significant", "percent", "p-value", "as given"
_DIGITS = 5


class Column(NamedTuple):
    """`style` is a format for numbers, such as ".2%", and is empty for text. CSV keeps every digit.

    `heading` is the group and the label in print, where they differ from those that programs read in CSV.
    """

    label: str
    style: str = ""
    group: str = ""
    heading: tuple[str, str] | None = None

    @property
    def full_label(self) -> str:
        return f"{self.group}: {self.label}" if self.group else self.label

    @property
    def in_print(self) -> "Column":
        return Column(self.heading[1], self.style, self.heading[0]) if self.heading else self


@dataclass(frozen=True)
class Table:
    """A cell is text, a number, an `Estimate` or None. The fields after `note` are for print alone.

    Rows that begin alike form a block, which shows its first `shared` cells once. `bold` holds places as
    (row, column). `short` is printed in this table's place.
    """

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    shared: int = 0
    bold: Collection[tuple[int, int]] = ()
    short: "Table | None" = None


def write_all_forms(table: Table, folder: Path) -> list[Path]:
    paths = [folder / f"{table.name}.{suffix}" for suffix in ("csv", "md", "tex")]
    write_table(paths[0], *_flat(table))
    save_text(paths[1], markdown(table))
    save_text(paths[2], latex(table))
    return paths


def markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))

    table = table.short or table
    header = [escaped(column.in_print.full_label) for column in table.columns]
    rows = [cells for _, cells in _texts(table, range(len(table.rows)), escaped, "**{}**", "")]
    rule = ["---:" if column.style else "---" for column in table.columns]
    grid = "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))
    return "\n\n".join(filter(None, [f"## {escaped(table.title)}", grid, escaped(table.note)])) + "\n"


def latex(table: Table) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(letter, letter) for letter in " ".join(text.split()))

    table = table.short or table
    columns = [column.in_print for column in table.columns]
    header = " & ".join(escaped(column.label) for column in columns) + r" \\"
    alignment = "".join("r" if column.style else "l" for column in table.columns)
    caption = escaped(f"{table.title.rstrip('.')}. {table.note}")
    lines = [r"% Needs \usepackage{booktabs,graphicx}."]
    for page in _pages(table):
        rows: list[str] = []
        for opens_block, cells in _texts(table, page, escaped, r"\textbf{{{}}}", r"\phantom{{{}}}"):
            rows += [r"\addlinespace"] * (opens_block and bool(rows)) + [" & ".join(cells) + r" \\"]
        titles = [rf"\caption{{{caption}}}", rf"\label{{tab:{table.name}}}"]
        if page.start:
            titles = [r"\addtocounter{table}{-1}", r"\caption[]{Continued.}"]
        lines += [
            *(r"\begin{table}", r"\centering", r"\setlength{\belowcaptionskip}{6pt}", *titles, r"\small"),
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            *(r"\toprule", *_spanning_heads(columns, escaped), header, r"\midrule"),
            *rows,
            *(r"\bottomrule", r"\end{tabular}}", r"\end{table}"),
        ]
    return "\n".join(lines) + "\n"


def _spanning_heads(columns: Sequence[Column], escaped: Callable[[str], str]) -> list[str]:
    heads, rules, first = [], [], 1
    for group, members in groupby(column.group for column in columns):
        width = len(list(members))
        heads.append(rf"\multicolumn{{{width}}}{{c}}{{{escaped(group)}}}")
        if group:
            rules.append(rf"\cmidrule(lr){{{first}-{first + width - 1}}}")
        first += width
    return [" & ".join(heads) + r" \\", "".join(rules)] if rules else []


def _pages(table: Table) -> list[range]:
    """As few as will do, and no block is split unless it is longer than a page."""
    pages, first, count = [], 0, len(table.rows)
    while count - first > _ROWS_ON_A_PAGE:
        ends = range(first + _ROWS_ON_A_PAGE, first, -1)
        end = next((row for row in ends if _opens_block(table, row)), ends[0])
        pages.append(range(first, end))
        first = end
    return [*pages, range(first, count)]


def _opens_block(table: Table, row: int) -> bool:
    return not table.shared or row == 0 or table.rows[row][0] != table.rows[row - 1][0]


def _texts(
    table: Table, rows: range, escaped: Callable[[str], str], bold: str, unseen: str
) -> Iterator[tuple[bool, list[str]]]:
    """Each row's cells, and whether space should set it off from the row before."""
    has_blocks = not all(_opens_block(table, row) for row in rows)
    with_margins = {n for row in table.rows for n, cell in enumerate(row) if getattr(cell, "margin", None)}
    for row in rows:
        pairs = zip(table.rows[row], table.columns, strict=True)
        cells = [escaped(shown(cell, column.style)) for cell, column in pairs]
        cells = [bold.format(cell) if (row, n) in table.bold else cell for n, cell in enumerate(cells)]
        for place in with_margins:
            if isinstance(cell := table.rows[row][place], Estimate) and not cell.margin:
                # Room for the missing margin keeps the means in line.
                zero = rounded(0, table.columns[place].style, cell.mean)
                cells[place] += unseen.format("~" + escaped(f"± {zero}"))
        if not (opens := row == rows.start or _opens_block(table, row)):
            cells[: table.shared] = [""] * table.shared
        yield opens and has_blocks, cells


def shown(cell: Any, style: str) -> str:
    """A cell in print."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "–"
    if style in ("", AS_GIVEN):
        return str(cell)
    value, margin = cell if isinstance(cell, Estimate) else (cell, None)
    return rounded(value, style).replace("-", "−") + (f" ± {rounded(margin, style, value)}" if margin else "")


def rounded(value: float, style: str, like: float | None = None) -> str:
    """A number for people, with as many decimals as `like` gets. No gap and no p-value is rounded to 0."""
    if style == SIGNIFICANT:
        size = abs(value if like is None else like)
        style = f".{max(0, _DIGITS - 1 - math.floor(math.log10(size))) if size else 0}f"
    elif style == PERCENT:
        return "<0.01%" if like is None and 1e-9 < value < 0.00005 else f"{value:z.2%}"
    elif style == P_VALUE:
        # 0.0498 must not pass for 0.05, nor 0.0502.
        return "<0.001" if value < 0.001 else f"{value:.{4 if round(value, 3) == 0.05 else 3}f}"
    return format(value, style)


def _flat(table: Table) -> tuple[list[str], list[list[Any]]]:
    """A column of estimates becomes two: the mean, and the half-width of its interval."""
    header: list[str] = []
    rows: list[list[Any]] = [[] for _ in table.rows]
    for index, column in enumerate(table.columns):
        cells = [row[index] for row in table.rows]
        is_double = any(isinstance(cell, Estimate) for cell in cells)
        header += [column.full_label, f"{column.full_label} ci95"] if is_double else [column.full_label]
        for row, cell in zip(rows, cells, strict=True):
            row += (cell or (None, None)) if is_double else (cell,)
    return header, rows
