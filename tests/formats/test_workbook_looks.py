"""A cell is read as its user sees it. LibreOffice saved the same sheets in the three formats."""

import zipfile
from functools import cache

import pytest

import quayflow as qf
from quayflow.formats.sheets import workbook
from quayflow.formats.sheets.looks import as_text
from tests.formats.test_samples import SAMPLES

BOOKS = SAMPLES / "workbooks"
# Each book is opened once, since that takes a process.
opened = cache(lambda data, sheets_of=workbook.workbook_sheets: sheets_of(data, None))


@pytest.fixture(params=["xlsx", "xls", "ods"])
def sheet(request, monkeypatch):
    monkeypatch.setattr(workbook, "workbook_sheets", lambda data, reading: opened(data))
    path = BOOKS / f"looks.{request.param}"
    return lambda name, **options: qf.read(path, layout="small", agvs=1, sheet=name, **options).jobs


def windows(jobs):
    return [(job.release_s, job.due_s) for job in jobs]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("colon", [(0, None), (5400, None)]),  # 800 and 930, shown as 08:00 and 09:30
        ("typed", [(0, None), (90, None)]),  # 1:30 under mm:ss, stored as an hour and a half
        ("minutes", [(30, 7200), (90, 7230)]),  # in the formats mm:ss and [mm]:ss
        ("midnight", [(0, 1800), (0, 900)]),  # from 23:45 to 24:15 and to 24:00
        ("dated", [(0, None), (7200, None)]),  # dates of which only the time shows
        ("merged", [(None, 500), (None, 500), (None, 700)]),
    ],
)
def test_times(sheet, name, expected):
    assert windows(sheet(name, units={"due": "mm:ss"} if name == "minutes" else {})) == expected


def test_digits_that_look_like_a_clock_time(sheet):
    with pytest.raises(qf.InputError, match=r"0800 could be seconds or a clock time.*--unit release=hhmm"):
        sheet("digits")
    assert windows(sheet("digits", units={"release": "hhmm"})) == [(0, None), (5400, None)]
    assert windows(sheet("digits", units={"release": "s"})) == [(800, None), (930, None)]


def test_zeros_prefixes_and_units_that_a_format_adds(sheet):
    assert sheet("units") == (qf.Job("007", "QC1", "Y1", 75, 1500), qf.Job("008", "QC2", "Y2", 120, 2000))


def test_an_error_is_named_where_it_matters_and_a_formula_may_give_nothing(sheet, caplog):
    assert [job.due_s for job in sheet("errors")] == [None, 500, None]
    assert [message.rpartition("': ")[2] for message in caplog.messages if "#DIV" in message] == [
        "cells with the error #DIV/0! count as empty: D2"
    ]


def test_what_is_hidden_or_struck_out_is_named(sheet, caplog):
    assert len(sheet("hidden")) == 3
    for notice in (
        "hidden rows count too",
        "out: row 3 (B",
        "struck-out rows",
        "out: row 4 (C",
        "out: 'Due [s]'",
    ):
        assert notice in caplog.text
    assert [job.id for job in sheet("hidden", skip_hidden=True)] == ["A"]


def test_a_hidden_sheet_is_read_only_by_its_name(sheet):
    with pytest.raises(qf.InputError, match="could each hold the jobs") as error:
        sheet(())
    assert "and 2 more" in str(error.value)  # Ten of the eleven.
    assert len(sheet("old")) == 1


def test_books_that_libraries_wrote(caplog):
    def read(name):
        return qf.read(BOOKS / name, layout="small", agvs=1).jobs

    assert windows(read("mmss_typed.xlsx")) == [(0, None), (90, None)]
    assert windows(read("past_midnight.xlsx")) == [(0, 1800)]
    assert windows(read("merged.ods")) == [(None, 500)] * 2
    assert len(read("hidden_row.xlsx")) == 3
    assert "row 3 (cancelled" in caplog.text
    with pytest.raises(qf.InputError, match="0800 could be seconds or a clock time"):
        read("hhmm_0000.xlsx")


def test_a_formula_with_no_result_in_ods(tmp_path):
    with zipfile.ZipFile(BOOKS / "merged.ods") as old, zipfile.ZipFile(tmp_path / "new.ods", "w") as new:
        for name in old.namelist():
            filled = b'office:value-type="string" ><text:p>Y2</text:p>'
            new.writestr(name, old.read(name).replace(filled, b'table:formula="of:=[.C2]">'))
    with pytest.raises(qf.InputError, match="in C3 were never calculated"):
        qf.read(tmp_path / "new.ods", layout="small", agvs=1)


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (8.3, "0.00", "8.30"),
        (1.26, "0.0", "1.26"),
        (1234.5, "#,##0.00_);[Red](#,##0.00)", "1234.5"),
        (1500, '0.0," km"', "1.5 km"),
        (0.125, "0%", "12.5%"),
        (12, 'General" min"', "12 min"),
        (3, r"\Y00", "Y03"),
        (12345, "00-000", "12-345"),
        (5, "0.00E+00", "5"),
        (5, "@", "5"),
        (5, '_(* #,##0_);_(* \\(#,##0\\);_(* "-"_);_(@_)', "5"),
    ],
)
def test_number_formats(value, code, text):
    assert as_text(value, code) == text
