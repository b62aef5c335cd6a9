"""One table as CSV, Markdown and LaTeX."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from quayflow.experiments.stats import Estimate
from quayflow.formats.table_file import write_table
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
}
# Labels name parameters, and pdfLaTeX has Greek letters only in formulas.
_LATEX |= {
    letter: "$\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda") + "$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
# A float cannot run over a page, so a longer table comes in parts.
_ROWS_ON_A_PAGE = 32


class Column(NamedTuple):
    """`style` is a format for numbers, such as ".2%", and is empty for text. CSV keeps every digit."""

    label: str
    style: str = ""
    group: str = ""

    @property
    def full_label(self) -> str:
        return f"{self.group}: {self.label}" if self.group else self.label


@dataclass(frozen=True)
class Table:
    """A cell is text, a number, an `Estimate` or None."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    note: str = ""


def write_all_forms(table: Table, folder: Path) -> list[Path]:
    paths = [folder / f"{table.name}.{suffix}" for suffix in ("csv", "md", "tex")]
    write_table(paths[0], *_flat(table))
    save_text(paths[1], markdown(table))
    save_text(paths[2], latex(table))
    return paths


def markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))

    header, rows = [escaped(column.full_label) for column in table.columns], _texts(table, escaped)
    rule = ["---:" if column.style else "---" for column in table.columns]
    grid = "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))
    return "\n\n".join(filter(None, [f"## {escaped(table.title)}", grid, escaped(table.note)])) + "\n"


def latex(table: Table) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(letter, letter) for letter in " ".join(text.split()))

    labels = [escaped(column.label) for column in table.columns]
    header, *rows = [" & ".join(cells) + r" \\" for cells in (labels, *_texts(table, escaped))]
    alignment = "".join("r" if column.style else "l" for column in table.columns)
    caption = escaped(f"{table.title.rstrip('.')}. {table.note}")
    lines = [r"% Needs \usepackage{booktabs,graphicx}."]
    for first in range(0, len(rows) or 1, _ROWS_ON_A_PAGE):
        titles = [rf"\caption{{{caption}}}", rf"\label{{tab:{table.name}}}"]
        if first:
            titles = [r"\addtocounter{table}{-1}", r"\caption[]{Continued.}"]
        lines += [
            *(r"\begin{table}", r"\centering", *titles),
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            *(r"\toprule", *_spanning_heads(table.columns, escaped), header, r"\midrule"),
            *rows[first : first + _ROWS_ON_A_PAGE],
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


def _texts(table: Table, escaped: Callable[[str], str]) -> Iterator[list[str]]:
    for row in table.rows:
        yield [escaped(_shown(cell, column.style)) for cell, column in zip(row, table.columns, strict=True)]


def _shown(cell: Any, style: str) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if not isinstance(cell, Estimate):
        return format(cell, style)
    return format(cell.mean, style) + (f" ± {cell.margin:{style}}" if cell.margin else "")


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
