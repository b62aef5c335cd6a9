"""Lists as terminal operating systems and databases export them."""

from datetime import date, time

import openpyxl
import pytest

import quayflow as qf


@pytest.mark.parametrize(
    "text",
    [
        "任務編號,起點,終點\nA,QC1,Y1\nB,Y2,QC2",
        "櫃號,裝卸類型,橋吊,箱區\nA,進口,1號,1\nB,裝船,2号,No. 2",
        "Container,Discharge/Load,Crane No.,YARD_BLK\nA,D,1,1\nB,L,2,2",
        "箱号,装/卸,岸桥编号,箱区\nA,卸,1,1\nB,装,2,2",
        "箱号,作业方向,QC号,箱区\nA,进,1,1\nB,出,2,2",
        "Job #,Origin Stn,Destination Stn\nA,QC1,Y1\nB,Y2,QC2",
        "Unit Nbr,Fetch,Put\nA,QC1,Y1\nB,Y2,QC2",
        "Container,Type,I/E,STS,Block\nA,40HC,I,1,Y1\nB,20GP,E,2,Y2",
        "Container,Type,Category,STS,Block\nA,40HC,Import,1,Y1\nB,20GP,Export,2,Y2",
        "Container,Origin,Destination,Move,Crane,Block\nA,Busan,Xiamen,Discharge,1,Y1\nB,Xiamen,Kobe,Load,2,Y2",
    ],
)
def test_each_of_these_is_one_import_and_one_export(jobs_of, text):
    assert jobs_of(text) == (qf.Job("A", "QC1", "Y1"), qf.Job("B", "Y2", "QC2"))


def test_an_unknown_move_type_is_not_settled_by_another_column(jobs_of):
    with pytest.raises(qf.InputError, match="row 3: Move type 'SHIFT'"):
        jobs_of("Move type,Category,Crane,Block\nDSCH,Import,1,1\nSHIFT,Export,1,1")


def test_one_wrong_station_does_not_switch_to_the_move_type(jobs_of):
    with pytest.raises(qf.InputError, match="row 2: To 'Y99'"):
        jobs_of("From,To,Type,Crane,Block\nQC1,Y99,DI,1,1")


@pytest.mark.parametrize(
    ("heads", "first", "second"),
    [
        ("Release", "202403042300", "20240305010000"),
        ("Release", "1709593200", "1709600400.0"),
        ("Release date,Release time", "2024-03-04,23:00", "2024-03-05,01:00"),
        ("Release time,Release date", "11:00 PM,13/03/2024", "1:00 AM,14/03/2024"),
        ("Date,Release", "20240304,23:00", "20240305,01:00"),
        ("Ready (mm:ss)", "00:00", "120:00"),
        ("Ready (hh:mm:ss)", "08:00", "10:00"),
        ("Not before", "0", "7200"),
        ("最早到达时间", "0", "7200"),
        ("Release [s]", "0000", "7200"),
    ],
)
def test_these_releases_are_two_hours_apart(jobs_of, heads, first, second):
    jobs = jobs_of(f"From,To,{heads}\nQC1,Y1,{first}\nQC1,Y1,{second}")
    assert [job.release_s for job in jobs] == [0, 7200]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("From,To,Qty\nQC1,Y1,5", "each row is one container, whatever 'Qty' says"),
        ("From,To,Ready,Due\nQC1,Y1,2024-03-04 08:00,2024-03-05", "each means 00:00"),
        ("From,To,Ready date,Ready time\nQC1,Y1,2024-03-04,8:00", "'Ready date + Ready time'; ignored none"),
        ("From,To\nQC1,Y1", "1 job; used"),
    ],
)
def test_what_could_mislead_is_said(jobs_of, caplog, text, notice):
    assert len(jobs_of(text)) == 1
    assert notice in caplog.text


def test_a_clock_time_without_its_colon_is_not_taken_for_seconds(jobs_of):
    with pytest.raises(qf.InputError, match="0800 could be seconds or a clock time; write it as 08:00"):
        jobs_of("From,To,Ready,Due\nQC1,Y1,0800,1030")


def test_degrees_are_not_offered_as_metres(saved):
    with pytest.raises(qf.InputError, match="project them to columns x and y in metres"):
        qf.read_layout(saved("name,lat,lon\nA,24.45,118.0\nB,24.46,118.1"))


def test_a_chinese_workbook_with_date_and_time_cells(tmp_path):
    book = openpyxl.Workbook()
    for rows in (
        [
            ["起点", "终点", "Ready date", "Ready time"],
            ["岸桥1", "箱区1", date(2024, 3, 4), time(23)],
            ["箱区1", "岸桥1", date(2024, 3, 5), time(1)],
        ],
        [["起点", "终点", "长度(米)", "是否双向"], ["a", "b", 100, "是"]],
        [["站点名称", "所在节点"], ["岸桥1", "a"], ["箱区1", "b"]],
    ):
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "call.xlsx")
    instance = qf.read(tmp_path / "call.xlsx", agvs=1)
    assert [station.node for station in instance.layout.stations] == ["a", "b"]
    assert [job.release_s for job in instance.jobs] == [0, 7200]


def test_a_window_may_run_past_the_midnight_of_its_date(jobs_of, caplog):
    header = "From Block,To Crane,Date,Window start,Window end\n"
    [job] = jobs_of(header + "Y1,QC1,2024-03-04,23:50,00:20")
    assert (job.release_s, job.due_s) == (0, 1800)
    assert "on the next day: row 2" in caplog.text
    with pytest.raises(qf.InputError, match="due 3600 s before it can start"):
        jobs_of(header + "Y1,QC1,2024-03-04,09:00,08:00")
