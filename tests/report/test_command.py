import json

import pytest

from tests.report import plans
from tests.support import CASES

INSTANCE = CASES / "three-abreast.json"


@pytest.fixture
def plan_file(tmp_path):
    plans.abreast()[1].write(tmp_path / "plan.json")
    return tmp_path / "plan.json"


def test_a_valid_plan_gives_status_0_and_always_the_same_page(cli, plan_file, tmp_path):
    pages = tmp_path / "first.html", tmp_path / "second.html"
    assert [cli("report", INSTANCE, plan_file, "-o", page)[0] for page in pages] == [0, 0]
    assert "0.05 kWh" in pages[0].read_text(encoding="utf-8")
    assert pages[0].read_bytes() == pages[1].read_bytes()


def test_a_broken_plan_gives_status_1_and_a_page(cli, plan_file, tmp_path):
    plans.overfilled()[1].write(plan_file)
    page = tmp_path / "report.html"
    status, out, _ = cli("report", INSTANCE, plan_file, "-o", page, "--json")
    assert (status, json.loads(out)) == (1, {"report": str(page), "valid": False, "violation_count": 1})
    assert "Not valid" in page.read_text(encoding="utf-8")


def test_extend_adds_the_users_rules(cli, plan_file, tmp_path):
    rules = tmp_path / "rules.py"
    rules.write_text(
        "import quayflow as qf\n"
        "class SameVehicle(qf.Constraint):\n"
        "    def violation(self, plan, instance):\n"
        "        return float(plan.vehicle_of('C1') != plan.vehicle_of('C2'))\n"
    )
    status, out, _ = cli("report", INSTANCE, plan_file, "-o", tmp_path / "report.html", "--extend", rules)
    assert status == 1
    assert "Violations: 1" in out


def test_bad_input_leaves_the_old_page(cli, plan_file, tmp_path):
    page = tmp_path / "report.html"
    page.write_text("old")
    plan_file.write_text("{")
    status, _, err = cli("report", INSTANCE, plan_file, "-o", page)
    assert (status, page.read_text()) == (2, "old")
    assert "plan.json" in err


def test_the_plan_is_not_overwritten_by_its_report(cli, plan_file):
    before = plan_file.read_bytes()
    assert cli("report", INSTANCE, plan_file, "-o", plan_file)[0] == 2
    assert plan_file.read_bytes() == before


def test_solve_writes_a_report(cli, tmp_path):
    page = tmp_path / "report.html"
    assert cli("solve", INSTANCE, "--solver", "gwo", "--iterations", 2, "--report", page)[0] == 0
    assert "planned by gwo" in page.read_text(encoding="utf-8")
