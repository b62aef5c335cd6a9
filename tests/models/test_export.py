"""LP and MPS files, read back by solvers that know nothing of Pyomo."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import highspy
import pytest

from quayflow.models import build_model, write_model
from tests.models.solving import kwh
from tests.models.test_fields import CASES as FIELD_CASES
from tests.rule_cases import CHAIN, RULE_CASES, THREE_ABREAST, small
from tests.support import CASES, ROOT

both_formats = pytest.mark.parametrize("suffix", [".lp", ".mps"])
AWKWARD_IDS = {
    "Chinese": ["集装箱一", "集装箱二", "集装箱三"],
    "colliding": ["a b", "a_b", "a-b"],
    "long": ["x" * 500 + ending for ending in "123"],
    "syntax": ["1e5 <= \\ *\nEND", "st: [x]^2", "'$#2,AGV1)"],
}


def optimum_in(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getInfo().objective_function_value


def renamed(ids):
    jobs = [replace(job, id=name) for job, name in zip(THREE_ABREAST.jobs, ids, strict=True)]
    return replace(THREE_ABREAST, jobs=jobs, name=ids[0])


@both_formats
def test_the_exported_model_has_the_known_optimum(cli, tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    status, out, _ = cli("export", CASES / "three-abreast.json", "-o", path, "--json")
    assert (status, json.loads(out)["file"]) == (0, str(path))
    assert optimum_in(path) == pytest.approx(0.05)
    assert "assignment.serves(C1,AGV2)" in path.read_text()


@both_formats
@pytest.mark.parametrize("kind", AWKWARD_IDS)
def test_any_id_is_safe(tmp_path, suffix, kind):
    path = tmp_path / f"model{suffix}"
    write_model(build_model(renamed(AWKWARD_IDS[kind])), path)
    assert max(map(len, path.read_text(encoding="ascii").split())) <= 100
    assert optimum_in(path) == pytest.approx(0.05)


@pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
@both_formats
def test_cbc_reads_the_file(tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    write_model(build_model(renamed(AWKWARD_IDS["long"])), path)
    log = subprocess.run(["cbc", path, "solve"], capture_output=True, text=True, check=True).stdout
    assert float(re.search(r"Objective value:\s+(\S+)", log)[1]) == pytest.approx(0.05)
    assert "invalid" not in log.lower()


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
@both_formats
def test_glpk_reads_the_file(tmp_path, suffix):
    path, solution = tmp_path / f"model{suffix}", tmp_path / "solution.txt"
    write_model(build_model(renamed(AWKWARD_IDS["long"])), path)
    form = "--lp" if suffix == ".lp" else "--freemps"
    subprocess.run(["glpsol", form, path, "-o", solution], capture_output=True, check=True)
    assert float(re.search(r"Objective: .* = (\S+)", solution.read_text())[1]) == pytest.approx(0.05)


def test_a_model_that_maximises_still_says_so_in_mps(tmp_path):
    model = build_model(small(1, "QC1 Y1"))
    model.objective.sense = "maximize"
    write_model(model, tmp_path / "model.mps")
    assert optimum_in(tmp_path / "model.mps") == kwh(2 * 50)


@both_formats
def test_batteries_export(tmp_path, suffix):
    write_model(build_model(FIELD_CASES["a part of a charge"][0]), tmp_path / f"model{suffix}")
    assert optimum_in(tmp_path / f"model{suffix}") == pytest.approx(98 + 22.2 / 2)


@both_formats
@pytest.mark.parametrize(("instance", "value"), [(small(2), 0), (RULE_CASES["objective"].ruled, 95)])
def test_no_jobs_and_the_makespan_objective_export(tmp_path, suffix, instance, value):
    write_model(build_model(instance), tmp_path / f"model{suffix}")
    assert optimum_in(tmp_path / f"model{suffix}") == pytest.approx(value)


def test_a_users_rule_is_exported(cli, tmp_path):
    CHAIN.write(tmp_path / "chain.json")
    rule = ROOT / "examples" / "precedence.py"
    assert cli("export", tmp_path / "chain.json", "--extend", rule, "-o", tmp_path / "model.lp")[0] == 0
    assert optimum_in(tmp_path / "model.lp") == kwh(156.6)


def test_a_rule_that_the_model_cannot_show_is_refused(cli, tmp_path):
    rule = tmp_path / "rule.py"
    rule.write_text(
        "import quayflow as qf\nclass Mine(qf.Constraint):\n    def violation(self, *_): return 0\n"
    )
    status, _, err = cli(
        "export", CASES / "three-abreast.json", "--extend", rule, "-o", tmp_path / "model.lp"
    )
    assert status == 2
    assert "Mine.add_to()" in err


def test_an_unknown_ending_is_refused_and_the_file_is_kept(cli, tmp_path):
    path = tmp_path / "model.txt"
    path.write_text("mine")
    status, _, err = cli("export", CASES / "three-abreast.json", "-o", path)
    assert (status, path.read_text()) == (2, "mine")
    assert "should end in .lp or .mps" in err
