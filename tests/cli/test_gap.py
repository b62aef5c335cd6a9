import csv
import json

import pytest

import quayflow as qf
from quayflow.experiments import benchmark, benchmark_names
from tests.support import CASES, ROOT

THREE = CASES / "three-abreast.json"
QUICK = ("--runs", 1, "--iterations", 5, "--threads", 1)


def test_the_demo_table_has_the_known_optimum_and_fits_100_columns(cli):
    options = ("--layout", "xiamen", "--agvs", 3, "--solvers", "exact,gwo,flow", "--runs", 1)
    status, out, _ = cli("gap", ROOT / "examples" / "jobs.csv", *options)
    assert status == 0
    assert "proven optimum, 0.28989 kWh" in out
    assert [line.split()[0] for line in out.splitlines()[3:]] == ["exact", "gwo", "flow"]
    assert max(map(len, out.splitlines())) <= 100


def test_csv_and_json_say_the_kind_of_each_reference(cli, tmp_path):
    options = ("--solvers", "gwo", "--reference-time", 0, *QUICK)
    status, out, _ = cli("gap", "xiamen-5x2", THREE, *options, "--json", "-o", tmp_path / "gaps.csv")
    with (tmp_path / "gaps.csv").open() as file:
        tables = list(csv.DictReader(file)), json.loads(out)["rows"]
    assert status == 0
    for rows in tables:
        assert [row["reference_kind"] for row in rows] == ["optimum", "bound"]
        assert float(rows[1]["mean_gap"]) == pytest.approx(12 / 78)


def test_a_heuristic_from_a_file_may_print(cli, tmp_path):
    script = tmp_path / "mine.py"
    script.write_text("print('loading')\ndef lazy(instance):\n    print('thinking')\n    return [['C1']]\n")
    status, out, _ = cli("gap", THREE, "--solvers", f"{script}:lazy", "--reference-time", 0, "--json")
    (row,) = json.loads(out)["rows"]
    assert (status, row["solver"], row["best_gap"]) == (1, "mine.py:lazy", None)
    assert {result["status"] for result in row["results"]} == {"broken"}


def test_the_example_heuristic_gives_valid_plans(cli):
    solver = f"{ROOT / 'examples' / 'nearest_job.py'}:nearest_job"
    status, out, _ = cli("gap", "xiamen-30x4", "--solvers", solver, "--runs", 2)
    assert status == 0
    assert "2/2" in out


def test_extend_applies_to_a_users_heuristic(cli, tmp_path):
    script = tmp_path / "mine.py"
    script.write_text(
        "import quayflow as qf\n"
        "class NotFirst(qf.Constraint):\n"
        "    def violation(self, plan, instance):\n"
        "        return float(plan.vehicle_of('C1') == 'AGV1')\n"
        "def each(instance):\n"
        "    return [[job.id] for job in instance.jobs]\n"
    )
    status, out, _ = cli(
        "gap", THREE, "--solvers", f"{script}:each", "--extend", script, "--reference-time", 0
    )
    assert status == 1
    assert "NotFirst" in out


def test_ctrl_c_writes_what_is_finished(cli, tmp_path):
    script = tmp_path / "mine.py"
    script.write_text("def stop(instance):\n    raise KeyboardInterrupt\n")
    status, _, _ = cli("gap", THREE, "--solvers", f"gwo,{script}:stop", *QUICK, "-o", tmp_path / "gaps.json")
    assert status == 130
    assert [row["solver"] for row in json.loads((tmp_path / "gaps.json").read_text())["rows"]] == ["gwo"]


def test_agvs_overrides_a_benchmark_instance(cli):
    _, out, _ = cli("gap", "xiamen-5x2", "--agvs", 5, "--solvers", "gwo", *QUICK, "--json")
    (row,) = json.loads(out)["rows"]
    assert row["agvs"] == 5
    assert "on record" not in row["proof"]


def test_the_set_is_listed_and_written(cli, tmp_path):
    status, out, _ = cli("gap", "--list-set", "--write-set", tmp_path / "set")
    assert status == 0
    assert [line.split()[0] for line in out.splitlines()[1:]] == list(benchmark_names())
    assert qf.read(tmp_path / "set" / "xiamen-100x9.json") == benchmark("xiamen-100x9")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name an INPUT"),
        (["xiamen-31x4"], "did you mean 'xiamen-30x4'"),
        ([THREE, "-o", "gaps.pdf"], ".csv, .xlsx, .json"),
        ([THREE, "--solvers", "absent.py:run"], "absent.py"),
        ([THREE, "--solvers", f"{ROOT / 'examples' / 'nearest_job.py'}:nearest"], "'nearest_job'"),
    ],
)
def test_bad_usage_gives_one_message(cli, arguments, message):
    status, out, err = cli("gap", *arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_the_hard_set_is_written_with_plans_that_pass_the_checker(cli, tmp_path):
    status, out, _ = cli("gap", "--write-set", tmp_path, "--hard")
    assert (status, "8 instances" in out) == (0, True)
    assert cli("check", tmp_path / "queues-40x4.json", tmp_path / "queues-40x4.plan.json")[0] == 0
    assert cli("gap", "hard-set", "--hard")[0] == 2
