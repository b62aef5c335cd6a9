import pytest

import quayflow as qf


@pytest.mark.parametrize(
    "command",
    [
        "gap jobs.csv --layout layout.json --agvs 1 -o jobs.csv",
        "gap jobs.csv --layout layout.json --agvs 1 -o layout.json",
        "solve jobs.csv --layout layout.json --agvs 1 -o jobs.csv",
        "solve jobs.csv --layout layout.json --agvs 1 -o layout.json",
        "generate --jobs 2 --agvs 1 --layout layout.json -o layout.json",
        "report jobs.csv plan.json --layout layout.json --agvs 1 -o layout.json",
    ],
)
def test_no_command_writes_over_what_it_reads(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jobs.csv").write_text("id,pickup,dropoff\nC1,QC1,Y1\n")
    (tmp_path / "plan.json").write_text('{"vehicles": []}')
    qf.generate(jobs=3, agvs=1).write("layout.json")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, err = cli(*command.split())
    assert status == 2
    assert "it is an input of this command" in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("flag", ["--start", "-o"])
def test_a_report_does_not_replace_the_plan(cli, tmp_path, flag):
    instance, plan = qf.generate(jobs=3, agvs=1), tmp_path / "plan.json"
    instance.write(tmp_path / "instance.json")
    qf.solve(instance, iterations=1).write(plan)
    before = plan.read_bytes()
    status, _, err = cli("solve", tmp_path / "instance.json", flag, plan, "--report", plan)
    assert (status, plan.read_bytes()) == (2, before)
    assert "the report would replace the plan" in err
