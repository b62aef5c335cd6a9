import datetime
import zipfile

import openpyxl
import pytest

import quayflow as qf
from tests.support import ROOT, jobs

MOVES = [["Berth 2"], [], ["Container", "From", "To", "Length"], ["C1", "A", "B", 20], ["C2", "B", 7, 40]]
PLACES = [["Name", "X [mm]", "Y [mm]"], ["A", 0, 0], ["B", 3000, 4000], [7, 3000, 0]]
ROADS = [["From", "To", "Length", "Two-way"], ["A", "B", 1.234, True], ["B", 7, 20, False]]


@pytest.fixture
def workbook(tmp_path):
    def save(edit=None, **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_jobs_and_locations_in_one_workbook_need_no_layout(workbook, caplog):
    instance = qf.read(workbook(Jobs=PLACES, Notes=[["hello"]], Locations=MOVES), agvs=1)
    assert list(instance.jobs) == jobs("A B", "B 7")
    assert instance.layout.node_by_id["B"] == qf.Node("B", 3, 4)
    assert "ignored the sheets: 'Notes'" in caplog.text


def test_lanes_are_told_from_jobs_that_have_a_length(workbook):
    instance = qf.read(workbook(a=ROADS, b=MOVES, c=PLACES), agvs=1)
    lengths = {lane.name: lane.length_m for lane in instance.layout.lanes}
    assert (len(instance.jobs), lengths) == (2, {"A→B": 1.234, "B→A": 1.234, "B→7": 20})


def test_two_sheets_of_jobs_need_a_choice(workbook):
    path = workbook(Monday=MOVES, Tuesday=MOVES[:-1], Places=PLACES)
    with pytest.raises(qf.InputError, match=r"'Monday', 'Tuesday' could each hold the jobs.*--sheet"):
        qf.read(path, agvs=1)
    assert list(qf.read(path, agvs=1, sheet="tuesday").jobs) == jobs("A B")
    assert list(qf.read(path, layout=path, agvs=1, sheet="Tuesday").jobs) == jobs("A B")


def test_a_sheet_that_is_not_there_is_an_error(workbook):
    with pytest.raises(qf.InputError, match="no sheet 'Mondy'; did you mean 'Monday'"):
        qf.read(workbook(Monday=MOVES, Places=PLACES), agvs=1, sheet="Mondy")


def test_errors_give_the_sheet_and_the_row(workbook):
    with pytest.raises(qf.InputError, match="sheet 'Moves': row 6: To 'Q' is not a station"):
        qf.read(workbook(Moves=[*MOVES, ["C3", "A", "Q"]], Places=PLACES), agvs=1)


def test_typed_and_merged_cells(workbook):
    rows = [
        ["Crane", "Type", "Block", "Release", "Due"],
        [1, "DI", 2, datetime.time(8), datetime.timedelta(hours=25)],
        [None, "LO", 3, datetime.time(8, 0, 30)],
    ]
    path = workbook(lambda sheet: sheet.merge_cells("A2:A3"), Moves=rows)
    assert qf.read(path, layout="small", agvs=1).jobs == (
        qf.Job("C1", "QC1", "Y2", 0, 17 * 3600),
        qf.Job("C2", "Y3", "QC1", 30),
    )


def test_a_number_that_is_merged_across(workbook):
    rows = [["Title"], ["From", "To", "Pickup handling", "Dropoff handling"], ["QC1", "Y1", 30]]
    path = workbook(lambda sheet: [sheet.merge_cells(cells) for cells in ("A1:D1", "C3:D3")], Moves=rows)
    [job] = qf.read(path, layout="small", agvs=1).jobs
    assert (job.pickup_handling_s, job.dropoff_handling_s) == (30, 30)


def test_a_stray_cell_in_the_far_corner_is_refused_without_a_crash(workbook):
    path = workbook(lambda sheet: sheet.cell(1_048_576, 16_384, "x"), Moves=MOVES)
    with pytest.raises(qf.InputError, match=r"stray cell|limit"):
        qf.read(path, layout="small", agvs=1)


def test_xls():
    clean, old = (
        qf.read(ROOT / "tests/joblists" / n, layout="xiamen", agvs=3) for n in ("clean.csv", "old.xls")
    )
    assert old.jobs == clean.jobs


def test_ods(tmp_path):
    rows = "".join(
        "<table:table-row>"
        + "".join(
            f'<table:table-cell office:value-type="string"><text:p>{c}</text:p></table:table-cell>'
            for c in row
        )
        + "</table:table-row>"
        for row in [["from", "to"], ["QC1", "Y2"]]
    )
    with zipfile.ZipFile(tmp_path / "moves.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content><table:table table:name="A">{rows}</table:table>'
            "</office:document-content>",
        )
    assert list(qf.read(tmp_path / "moves.ods", layout="small", agvs=1).jobs) == jobs("QC1 Y2")


def test_an_error_cell_is_named(workbook, caplog):
    path = workbook(Moves=[["from", "to", "due"], ["QC1", "Y1", "#N/A"], ["QC1", "Y1", 500]])
    assert [job.due_s for job in qf.read(path, layout="small", agvs=1).jobs] == [None, 500]
    assert "count as empty: C2" in caplog.text
