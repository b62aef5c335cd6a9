import csv

import openpyxl
import pytest

import quayflow as qf
from quayflow.formats.files.table_file import write_table

RISKY = ["=1+1", "+A", "-A", "@SUM(A1)", "\t=1", "{=1}", "<r>&</r>"]


def test_csv_keeps_text_from_being_a_formula(tmp_path):
    write_table(tmp_path / "t.csv", ["=a"], [[*RISKY[:5], -1.5, None, "箱"]])
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["'=a"], [*(f"'{text}" for text in RISKY[:5]), "-1.5", "", "箱"]]


def test_xlsx_has_text_cells_and_number_cells(tmp_path):
    write_table(tmp_path / "t.xlsx", ["a"], [[*RISKY, -1.5]])
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in cells] == [*((text, "s") for text in RISKY), (-1.5, "n")]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "t.xlsx").write_text("old")
    with pytest.raises(qf.InputError, match="does not fit a cell"):
        write_table(path, ["a"], [["x" * 40_000]])
    assert path.read_text() == "old"
