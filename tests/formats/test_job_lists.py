import pytest

import quayflow as qf
from tests.support import ROOT, jobs

LISTS = ROOT / "tests" / "joblists"
TWELVE = jobs(
    *["QC5 Y6", "QC4 Y2", "Y3 QC4", "QC1 Y5", "Y3 QC8", "QC4 Y7"],
    *["QC6 Y2", "QC5 Y8", "QC4 Y2", "Y8 QC4", "Y2 QC2", "Y6 QC4"],
)
TWO = tuple(jobs("QC1 Y2", "Y3 QC4"))


@pytest.mark.parametrize(
    "name", ["clean.csv", "by-type.csv", "chinese-gbk.csv", "numbered.tsv", "padded.csv"]
)
def test_five_ways_to_save_a_list_give_the_same_moves_and_optimum(name):
    instance = qf.read(LISTS / name, layout="xiamen", agvs=3)
    assert [(j.pickup, j.dropoff) for j in instance.jobs] == [(j.pickup, j.dropoff) for j in TWELVE]
    plan = qf.solve(instance, "exact", threads=1)
    assert (plan.status, plan.energy_kwh) == ("optimal", pytest.approx(0.289888889, abs=1e-9))


@pytest.mark.parametrize(
    "text",
    [
        "Job No.|FROM|To\nC1|QC1|Y2\nC2|Y3|QC4",
        "终点，起点，任务号\rY2，QC1，C1\rQC4，Y3，C2\r",
        'sep=;\nid;Pick-up;Drop off\n"C1" ;qc 01;y-2\nC2;Ｙ３;QC4\n',
        "Moves, berth 2\n\norigin\tdestination\nQC1\tY2\n" + "\t\n" * 1000 + "Y3\tQC4\n",
        "作业类型,岸桥,箱区\n进口,1,2\n出口,04,3.0\n",
        "Type,Move type,QC,Block\n40HC,Discharge,1,Y2\n20GP,LOAD,QC4,3\n",
        "No.,Container,Task ID,From,To\n1,X,C1,QC1,Y2\n2,Y,C2,Y3,QC4\n",
        "Order no,Container,From,To\nA,C1,QC1,Y2\nA,C2,Y3,QC4\n",
        "id,Start,End,Origin,Destination\nC1,8:00,9:00,QC1,Y2\nC2,8:00,9:00,Y3,QC4\n",
    ],
)
def test_shapes_of_job_list(jobs_of, text):
    assert jobs_of(text) == TWO


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(
            ("箱1", each)
            for each in ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk"]
        ),
        ("Kühlbox é", "cp1252"),
        ("Контейнер с замороженной рыбой", "cp1251"),
    ],
)
def test_encodings(jobs_of, name, encoding):
    assert jobs_of(f"id,pickup,dropoff\n{name},QC1,Y1\n".encode(encoding))[0].id == name


def test_a_guessed_code_page_is_named_and_can_be_overridden(jobs_of, caplog):
    content = "id,pickup,dropoff\nŁ1,QC1,Y1\n".encode("cp1250")
    jobs_of(content)
    assert "read as cp1252; --encoding" in caplog.text
    assert jobs_of(content, encoding="cp1250")[0].id == "Ł1"


def test_one_line_names_the_columns_used_and_ignored(caplog):
    qf.read(LISTS / "padded.csv", layout="xiamen", agvs=3)
    line = "id='Container', pickup='OriginLocation', dropoff='DestinationLocation'; ignored 'Length'"
    assert sum(line in message for message in caplog.messages) == 1


def test_rows_that_are_not_jobs_are_named(jobs_of, caplog):
    assert jobs_of("id,from,to,note\nC1,QC1,Y2,\nid,from,to,note\n,,,lunch\nC2,Y3,QC4,\nTotal,2,,\n") == TWO
    assert all(f"row {number} (" in caplog.text for number in (3, 4, 6))


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            "origin,source,to\nQC1,Y8,Y2\nY3,Y8,QC4\n",
            "'origin', 'source' could each be the pickup.*--column 'pickup=origin'",
            {"columns": {"pickup": "origin"}},
        ),
        ("from,from,to\nY8,QC1,Y2\nY8,Y3,QC4\n", "pickup=#1", {"columns": {"pickup": "#2"}}),
        ("von,nach\nQC1,Y2\nY3,QC4\n", "it has von, nach", {"columns": {"pickup": "Von", "dropoff": "nach"}}),
        (
            "type,crane,block\n0,1,2\n1,4,3\n",
            "row 2: type '0' .*--move-type '0=import'",
            {"move_types": {"0": "import", "1": "export"}},
        ),
        ("id,from,to\nA,QC1,Y2\nA,Y3,QC4\n", "row 3: duplicate id 'A', as in row 2", {"columns": {"id": ""}}),
    ],
)
def test_an_ambiguous_list_stops_until_it_is_settled(jobs_of, text, message, options):
    with pytest.raises(qf.InputError, match=message):
        jobs_of(text)
    assert jobs_of(text, **options) == TWO


def test_errors_come_together_with_row_value_and_hint(jobs_of, caplog):
    with pytest.raises(qf.InputError) as error:
        jobs_of("id,from,to\n\nC1,QC11,Y2\nC2,Y3,\nC3,Y1,QC1,7\n")
    assert str(error.value).split("\n  ")[1:] == [
        "row 3: from 'QC11' is not a station of the layout; did you mean 'QC1'?",
        "row 4: to is empty",
        "row 5: it has 4 cells, but the header has 3",
    ]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('id,from,to,note\nC1,QC1,Y2,"open\nC2,Y3,QC4,\n', {}, "row 2: a quote is opened and not closed"),
        ("type,crane,block\nDI,Y1,QC1\n", {}, "crane 'Y1' is a yard station"),
        ("from,to,seq\nQC1,Y1,1.5\n", {}, "seq '1.5' should be a whole number"),
        ("from,to\nQC1,Y1\n", {"columns": {"pikup": "from"}}, "did you mean 'pickup'"),
        ("from,to\nQC1,Y1\n", {"columns": {"pickup": "form"}}, "no such column; did you mean 'from'"),
        ("from,to\nQC1,Y1\n", {"columns": {"due": "late"}}, "due=late: there is no such column"),
        ("from,to\nQC1,Y1\n", {"shet": "A"}, "did you mean 'sheet'"),
        ("", {}, "the file is empty"),
    ],
)
def test_bad_lists(jobs_of, text, options, message):
    with pytest.raises(qf.InputError, match=message):
        jobs_of(text, **options)


def test_a_header_alone_is_zero_jobs(jobs_of):
    assert jobs_of("id,pickup,dropoff\n") == ()


@pytest.mark.parametrize(
    ("release", "due", "options", "expected"),
    [
        (["0", "12,5"], ["1.500", ""], {}, [(0, 1500), (12.5, None)]),
        (["0", "1,500"], ["-", "2000"], {"decimal": "point"}, [(0, None), (1500, 2000)]),
        (["08:00", "8:01:30"], ["9:00", "1:00 PM"], {}, [(0, 3600), (90, 18000)]),
        (["23:50", "00:10"], ["", ""], {"time_zero": "23:00"}, [(3000, None), (4200, None)]),
        (["2025-01-31 23:59", "2025/2/1 0:01"], ["", "2025年2月2日"], {}, [(0, None), (120, 86460)]),
        (["13/02/2025 08:00", "01/03/2025 08:00"], ["", ""], {}, [(0, None), (16 * 86400, None)]),
        (["01/02/2025", "01/03/2025"], ["", ""], {"dates": "month-first"}, [(0, None), (86400, None)]),
        (["01/02/2025", "01/03/2025"], ["", ""], {"dates": "day-first"}, [(0, None), (28 * 86400, None)]),
        (["5 Mar 2025 8:00", "March 5, 2025 8:01"], ["", ""], {}, [(0, None), (60, None)]),
        (["2025-03-05T08:00+08:00", "2025-03-05T00:02Z"], ["", ""], {}, [(0, None), (120, None)]),
    ],
)
def test_times(jobs_of, release, due, options, expected):
    text = "from;to;release;due\n" + "".join(f"QC1;Y1;{r};{d}\n" for r, d in zip(release, due, strict=True))
    assert [(job.release_s, job.due_s) for job in jobs_of(text, **options)] == expected


def test_units_sequences_and_a_date_column(jobs_of):
    assert jobs_of("from,to,Ready [min],Seq\nQC1,Y1,1.5,7\n") == (qf.Job("C1", "QC1", "Y1", 90, None, 7),)
    dated = jobs_of("from,to,date,release\nQC1,Y1,2025-03-05,9:00\nQC1,Y1,2025-03-06,8:00\n")
    assert [job.release_s for job in dated] == [0, 23 * 3600]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["01/02/2025 8:00;"], "--dates day-first"),
        (["1,500;"], "--decimal"),
        (["1.500;"], "--decimal"),
        ([";09:00"], "--time-zero"),
        (["23:50;", "00:10;"], "past midnight"),
        (["60;", "08:00;"], "row 3: the release '08:00' is a clock time"),
        (["2025-02-30 08:00;"], "not a day of the calendar"),
        (["45730.33;"], "seconds or a spreadsheet's date"),
        (["100;40"], "due 60 s before"),
    ],
)
def test_unclear_times_stop(jobs_of, rows, message):
    with pytest.raises(qf.InputError, match=message):
        jobs_of("from;to;release;due\n" + "".join(f"QC1;Y1;{row}\n" for row in rows))


def test_a_stray_byte_in_utf8_is_placed(jobs_of):
    with pytest.raises(qf.InputError, match="line 3 is not UTF-8"):
        jobs_of("id,from,to\nKüß,QC1,Y1\n".encode() + b"K\xfc,QC1,Y1\n")


def test_a_column_with_no_times_in_it(jobs_of):
    assert jobs_of("from,to,release,due\nQC1,Y2,,\nY3,QC4,,n/a\n") == TWO
