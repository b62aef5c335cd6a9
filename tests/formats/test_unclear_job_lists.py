"""What a job list leaves open, or says in a column that we might pass over."""

import re

import pytest

import quayflow as qf
from tests.formats.test_samples import SAMPLES
from tests.support import jobs

THREE = tuple(jobs("QC1 Y1", "Y2 QC2", "QC1 Y1"))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("QC1,Y1\nY2,QC2\nQC1,Y1", {"pickup": "#1", "dropoff": "#2"}),
        ("von,nach\nQC1,Y1\nY2,QC2\nQC1,Y1", {"pickup": "#1", "dropoff": "#2"}),
        ("Berth 2\nQC1,Y1\nY2,QC2,reefer,No\nQC1,Y1", {"pickup": "#1", "dropoff": "#2"}),
        ("DI,1,1\nLO,2,2\nDI,1,1", {"type": "#1", "crane": "#2", "block": "#3"}),
        ("QC1   Y1\nY2    QC2\nQC1   Y1", {"pickup": "#1", "dropoff": "#2"}),
    ],
)
def test_columns_by_number_with_or_without_a_header(jobs_of, text, columns):
    assert jobs_of(text, columns=columns) == THREE


def test_a_slip_in_the_first_row_does_not_make_it_a_header(jobs_of):
    with pytest.raises(qf.InputError, match="row 1: #2 'Y99' is not a station"):
        jobs_of("QC1,Y99\nY2,QC2", columns={"pickup": "#1", "dropoff": "#2"})


@pytest.mark.parametrize(
    ("zero", "clocks", "hours"),
    [
        ("08:00", "07:30 08:30", [0, 0.5]),
        ("08:00", "06:00 07:00", [0, 0]),
        ("22:00", "21:30 23:00 06:00", [0, 1, 8]),
        ("00:15", "23:45 01:15", [0, 1]),
        ("00:00", "01:00 23:00", [1, 23]),
        ("08:00", "12:00 18:00 00:00 06:00 07:30", [4, 10, 16, 22, 23.5]),
        ("08:00", "31:00", [23]),
    ],
)
def test_clock_times_round_time_0(jobs_of, zero, clocks, hours):
    text = "from,to,ready\n" + "".join(f"QC1,Y1,{clock}\n" for clock in clocks.split())
    assert [job.release_s / 3600 for job in jobs_of(text, time_zero=zero)] == hours


@pytest.mark.parametrize(
    ("text", "message", "options", "job"),
    [
        ("BAY_SEQ\n7", "--column 'sequence=BAY_SEQ'", {"columns": {"sequence": "BAY_SEQ"}}, {"sequence": 7}),
        ("Box ready\n60", "--column release= to", {"columns": {"release": ""}}, {}),
        ("Vessel deadline\n60", "could be the due", {"columns": {"due": "Vessel deadline"}}, {"due_s": 60}),
        (
            "Ready [min],Due\n1,3",
            "--unit due=min",
            {"units": {"due": "min"}},
            {"release_s": 60, "due_s": 180},
        ),
        (
            "Ready,Due\n8.30,9.15",
            "--unit due=hh.mm",
            {"units": dict.fromkeys(["release", "due"], "hh.mm")},
            {"release_s": 0, "due_s": 2700},
        ),
        ("Ready [min]\n1:30", "--unit release=mm:ss", {"units": {"release": "mm:ss"}}, {"release_s": 90}),
        ("Ready\n0.25", "time of day", {"units": {"release": "h"}}, {"release_s": 900}),
        ("Crane time\n1:30", "minutes or hours", {"units": {"crane-time": "mm:ss"}}, {"crane_s": 90}),
        ("Due (ticks)\n5", "--unit due=UNIT", {"units": {"due": "s"}}, {"due_s": 5}),
        ("Seq\nfirst", r"--column sequence= leaves", {"columns": {"sequence": ""}}, {}),
    ],
)
def test_the_flag_that_is_named_settles_it(jobs_of, text, message, options, job):
    text = "from,to," + text.replace("\n", "\nQC1,Y1,")
    with pytest.raises(qf.InputError, match=re.escape(message)):
        jobs_of(text)
    assert jobs_of(text, **options) == (qf.Job("C1", "QC1", "Y1", **job),)


@pytest.mark.parametrize(
    "text",
    [
        "from,to,ReadyMin\nQC1,Y1,2",
        "All times in minutes\nfrom,to,ready\nQC1,Y1,2",
        "from,to,ready\nQC1,Y1,2\nUnit: min",
        "from,to,ready,unit,id\nQC1,Y1,2,min,C1",
        "from,to,ready mm:ss\nQC1,Y1,2:00",
        "from,to,Ready (mm:ss)\nQC1,Y1,0:02:00",
        "from,to,ready,Release no\nQC1,Y1,120,4711",
    ],
)
def test_a_unit_counts_wherever_it_is_stated(jobs_of, text):
    assert jobs_of(text)[0].release_s == 120


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("from,to\n", "it has no jobs"),
        ("from,to,ETA\nQC1,Y1,08:00", "--column 'release=ETA'"),
        ("from,to,AGV\nQC1,Y1,V7", "--column 'vehicles=AGV'"),
        ("from,to,Priority\nQC1,Y1,1", "does not follow the column 'Priority'"),
        ("from,to,Status\nQC1,Y1,Cancelled", "row 2 (Cancelled)"),
        ("from,to,ready,due\nQC1,Y1,0,90", "assumed the paper's 5 m/s"),
    ],
)
def test_what_the_plan_leaves_aside_is_said(jobs_of, caplog, text, notice):
    jobs_of(text)
    assert notice in caplog.text


def test_only_the_figures_that_are_not_given_are_called_assumed(jobs_of, caplog):
    jobs_of("from,to\nQC1,Y1", speed_mps=6, loaded_kw=15)
    assert caplog.messages[-1] == "assumed the paper's 0.7 kW empty; set yours with --empty-kw"
    caplog.clear()
    jobs_of("from,to\nQC1,Y1", speed_mps=6, loaded_kw=15, empty_kw=10)
    assert "assumed" not in caplog.text


def test_a_command_with_two_inputs_says_it_once(cli, saved):
    paths = [saved("from,to\nQC1,Y1", name) for name in ("a.csv", "b.csv")]
    _, _, err = cli("gap", *paths, "--layout", "small", "--agvs", 1, "--solvers", "flow", "--runs", 1)
    assert err.count("assumed the paper's") == 1


def test_a_column_that_is_named_and_not_used_is_said(jobs_of, caplog):
    jobs_of("from,to,Art\nQC1,Y1,DI", columns={"type": "Art"}, units={"due": "min"})
    assert "--column type=… has no effect" in caplog.text
    assert "--unit due=… has no effect" in caplog.text


def test_a_window_that_runs_past_the_days_end(jobs_of):
    [job] = jobs_of("from,to,ready,due\nQC1,Y1,23:50,00:20", time_zero="00:00")
    assert job.due_s - job.release_s == 1800


def test_sequences_with_a_prefix(jobs_of):
    found = jobs_of("from,to,Crane seq\nQC1,Y1,QC1-010\nY1,QC1,qc1-2\nQC2,Y1,QC2_0001")
    assert [job.sequence for job in found] == [10, 2, 1]
    with pytest.raises(qf.InputError, match="row 3: the order of 'B14-1' and 'B10-2' at QC1 is unclear"):
        jobs_of("from,to,Seq\nQC1,Y1,B10-2\nQC1,Y1,B14-1")


def test_the_role_that_is_missing_is_named(jobs_of):
    found = qf.read(SAMPLES / "crane-heading" / "jobs.csv", layout="small", agvs=1).jobs
    assert [(job.pickup, job.dropoff) for job in found] == [("QC2", "Y1"), ("Y3", "QC1")]
    with pytest.raises(qf.InputError, match=r"no column for the crane: .*--column crane=NAME"):
        jobs_of("No.,Type,Kran,Block\n1,import,2,1")
