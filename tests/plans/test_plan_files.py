import json

import jsonschema
import openpyxl
import pytest

import quayflow as qf
from quayflow.formats.schemas import instance_schema, plan_schema
from tests.support import CASES, ROOT, case

STEPS = [
    qf.Step("pickup", 0, 0, "=A"),
    qf.Step("drive", 0, 26, path=["2", "3", "33"]),
    qf.Step("dropoff", 26, 31, "=A"),
    qf.Step("wait", 31, 32.5),
    qf.Step("pickup", 32.5, 37.5, "B"),
]
PLAN = qf.Plan([qf.Vehicle("AGV1", STEPS), qf.Vehicle("AGV2")], status="feasible")


def test_csv_has_one_row_for_each_step(tmp_path):
    PLAN.write(tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().splitlines() == [
        "vehicle,step,action,job,loaded,start_s,end_s,duration_s,from,to,path",
        "AGV1,1,pickup,'=A,yes,0.0,0.0,0.0,2,2,",
        "AGV1,2,drive,'=A,yes,0.0,26.0,26.0,2,33,2 > 3 > 33",
        "AGV1,3,dropoff,'=A,yes,26.0,31.0,5.0,33,33,",
        "AGV1,4,wait,B,no,31.0,32.5,1.5,33,33,",
        "AGV1,5,pickup,B,yes,32.5,37.5,5.0,33,33,",
    ]
    with pytest.raises(qf.InputError, match=r"read from its \.json file"):
        qf.read_plan(tmp_path / "plan.csv")


def test_xlsx_has_the_same_rows(tmp_path):
    PLAN.write(tmp_path / "plan.XLSX")
    with (tmp_path / "plan.XLSX").open("rb") as file:
        rows = list(openpyxl.load_workbook(file).active.values)
    assert (len(rows), rows[2]) == (6, ("AGV1", 2, "drive", "=A", "yes", 0, 26, 26, "2", "33", "2 > 3 > 33"))


@pytest.mark.parametrize(("name", "schema"), [("instance", instance_schema), ("plan", plan_schema)])
def test_the_published_schemas_are_current(name, schema):
    published = json.loads((ROOT / "schemas" / f"{name}.schema.json").read_text())
    assert published == schema(), "run: python -m quayflow.formats.schemas schemas"


def test_our_files_fit_the_schemas(tmp_path):
    case("three-abreast").write(tmp_path / "instance.json")
    for path in [tmp_path / "instance.json", *CASES.glob("*.json")]:
        jsonschema.validate(json.loads(path.read_text()), instance_schema())
    PLAN.write(tmp_path / "plan.json")
    jsonschema.validate(json.loads((tmp_path / "plan.json").read_text()), plan_schema())


@pytest.mark.parametrize("fleet", [{"size": 0}, {"size": 1, "speed_mps": 0}, {"size": 1, "sped": 1}, {}])
def test_the_schema_refuses_what_we_refuse(fleet):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"layout": "small", "fleet": fleet, "jobs": []}, instance_schema())
