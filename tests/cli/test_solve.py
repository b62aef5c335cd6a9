import json
import signal
import subprocess
import sys

import pytest

import quayflow as qf
from quayflow.cli import app
from tests.support import CASES, ROOT

JOBS = ROOT / "tests/joblists/clean.csv", "--layout", "xiamen", "--agvs", 3


def test_a_job_list_is_proved_and_its_plan_checks(cli, tmp_path):
    status, out, _ = cli("solve", *JOBS, "--solver", "exact", "-o", tmp_path / "plan.json")
    assert status == 0
    assert "optimal" in out
    assert "0.28989 kWh" in out
    assert qf.read_plan(tmp_path / "plan.json").energy_kwh == pytest.approx(0.289888889, abs=1e-9)
    assert cli("check", JOBS[0], tmp_path / "plan.json", *JOBS[1:])[0] == 0


def test_people_get_round_figures_and_are_told_what_the_gap_is_of(cli):
    out = cli("solve", CASES / "three-abreast.json", "--objective", "makespan", "--solver", "exact")[1]
    lines = {" ".join(line.split()) for line in out.splitlines()}
    assert {"energy 0.05 kWh", "makespan 43 s", "lower bound 43 s", "gap 0.000% in makespan"} <= lines


def test_json_is_printed_alone(cli):
    plan = json.loads(cli("solve", CASES / "three-abreast.json", "--iterations", 5, "--json")[1])
    assert (plan["format"], plan["solver"], plan["makespan_s"]) == ("quayflow-plan", "flow", 43)
    assert plan["gap"] == pytest.approx(90 / 78 - 1)


def test_check_lists_violations_and_exits_with_1(cli, tmp_path):
    qf.route(qf.read(CASES / "no-way-round.json"), [["C1"], ["C2"]]).write(tmp_path / "plan.json")
    status, out, _ = cli("check", CASES / "no-way-round.json", tmp_path / "plan.json")
    assert status == 1
    assert "AGV2, job C2, at 0 s: lane a→b holds 1" in out
    report = json.loads(cli("check", CASES / "no-way-round.json", tmp_path / "plan.json", "--json")[1])
    assert (report["valid"], report["violations"][0]["lane"]) == (False, ["a", "b"])


def test_no_plan_exits_with_1_and_spares_an_old_file(cli, tmp_path):
    arguments = "solve", CASES / "no-way-round.json", "--solver", "exact", "-o", tmp_path / "plan.json"
    assert cli(*arguments)[0] == 1
    written = json.loads((tmp_path / "plan.json").read_text())
    assert [written[key] for key in ("status", "vehicles", "energy_kwh", "gap")] == [
        "infeasible",
        [],
        None,
        None,
    ]
    (tmp_path / "plan.json").write_text("precious")
    assert cli(*arguments)[0] == 1
    assert (tmp_path / "plan.json").read_text() == "precious"


def test_bad_input_exits_with_2_and_one_line(cli, tmp_path):
    status, out, err = cli("solve", tmp_path / "absent.json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "absent.json" in err
    assert "does not exist" in cli("solve", *JOBS, "-o", tmp_path / "absent" / "plan.json")[2]


def test_an_output_may_not_be_the_input(cli, tmp_path):
    (tmp_path / "jobs.csv").write_bytes(JOBS[0].read_bytes())
    status, _, err = cli("solve", tmp_path / "jobs.csv", *JOBS[1:], "-o", tmp_path / "jobs.csv")
    assert (status, (tmp_path / "jobs.csv").read_bytes()) == (2, JOBS[0].read_bytes())
    assert "it is an input" in err


def test_a_fault_in_a_users_constraint_names_its_line(cli, tmp_path):
    rules = tmp_path / "rules.py"
    rules.write_text(
        "import quayflow\nclass Odd(quayflow.Constraint):\n def violation(s, p, i):\n  return 1 / 0\n"
    )
    status, _, err = cli("solve", *JOBS, "--solver", "gwo", "--extend", rules)
    assert status == 2
    assert "rules.py, line 4: ZeroDivisionError" in err


def test_ctrl_c_writes_the_best_plan_and_exits_with_130(tmp_path):
    instance = qf.generate(400, 60, imports=1)
    instance.write(tmp_path / "crowded.json")
    qf.solve(instance, iterations=20)  # The child then finds the code compiled.
    announce = "from quayflow import cli; from quayflow.plans.run import Run\n"
    announce += "Run.report = lambda *_: print(flush=True)\ncli.main()"
    command = [
        sys.executable,
        "-c",
        announce,
        "solve",
        "crowded.json",
        "--time-limit",
        "120",
        "-o",
        "plan.json",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        child.communicate()
    assert child.returncode == 130
    assert qf.check(instance, qf.read_plan(tmp_path / "plan.json")) == []


@pytest.mark.parametrize("command", [each.callback.__name__ for each in app.registered_commands])
def test_help_has_an_example(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0
    assert f"Example: quayflow {command}" in out
