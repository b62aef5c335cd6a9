"""What an instance keeps of its job list for people: the time zero, and each job's own row."""

from dataclasses import replace

import pytest

import quayflow as qf


@pytest.fixture
def read(saved):
    return lambda text, **options: qf.read(saved(text), layout="small", agvs=1, **options)


@pytest.mark.parametrize(
    ("release", "options", "zero"),
    [
        ("6:05", {}, "06:05"),
        ("6:05:30 pm", {}, "18:05:30"),
        ("06:05", {"time_zero": "6:00"}, "06:00"),
        ("14/03/2025 06:05", {"time_zero": "01/03/2025 22:00"}, "2025-03-01 22:00"),
        ("2025-03-14T06:05+08:00", {}, "2025-03-14 06:05+08:00"),
        ("9999-12-31T23:00-08:00", {}, "9999-12-31 23:00-08:00"),
        ("1741932300", {}, "2025-03-14 06:05+00:00"),
        ("300", {"time_zero": "06:00"}, "06:00"),
        ("300", {}, None),
    ],
)
def test_time_zero_is_kept_through_a_file(read, tmp_path, release, options, zero):
    read(f"pickup,dropoff,release\nQC1,Y1,{release}\n", **options).write(tmp_path / "i.json")
    assert qf.read(tmp_path / "i.json").time_zero == zero


def test_flags_take_clock_times_from_the_instances_own_zero(read, tmp_path):
    read("pickup,dropoff,release\nQC1,Y1,22:00\n").write(tmp_path / "i.json")
    assert qf.read(tmp_path / "i.json", finish_by_s="00:30").rules.finish_by_s == 9000
    assert qf.read(tmp_path / "i.json", time_zero="23:00", finish_by_s="00:30").rules.finish_by_s == 5400


def test_the_clock():
    plain = qf.generate(1, 1)
    night = replace(plain, time_zero="2025-03-14 23:30")
    assert [night.clock(time_s) for time_s in (0, 59.6, 1800)] == ["23:30:00", "23:31:00", "00:00:00 +1d"]
    assert plain.clock(59.64) == "59.6 s"
    with pytest.raises(qf.InputError, match="time_zero: should be a clock time or a date"):
        replace(plain, time_zero="soon")


def test_each_job_keeps_its_row(read, tmp_path):
    instance = read("Box,pickup,dropoff,Note,Note,\nA,QC1,Y1,007,,x\n")
    instance.write(tmp_path / "i.json")
    (job,) = qf.read(tmp_path / "i.json").jobs
    assert list(job.columns.items()) == [("Box", "A"), ("Note", "007"), ("Note #5", ""), ("#6", "x")]
    assert {job} == {qf.Job(job.id, "QC1", "Y1")}
    assert read("id,pickup,dropoff\nA,QC1,Y1\n").jobs[0].columns is None
