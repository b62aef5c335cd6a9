import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import quayflow as qf
from quayflow.formats.files.table_file import write_table
from tests.support import random_instance

BASE = {"layout": "small", "fleet": {"size": 2}, "jobs": [{"id": "箱", "pickup": "QC1", "dropoff": "Y1"}]}
TEXT = json.dumps(BASE, ensure_ascii=False)
NAMES = st.text(min_size=1)
SECONDS = st.none() | st.floats(0, 1e9)


@given(seed=st.integers(), rows=st.lists(st.tuples(NAMES, SECONDS, SECONDS), unique_by=lambda row: row[0]))
def test_an_instance_survives_writing_and_reading(tmp_path, seed, rows):
    jobs = [qf.Job(name, "S0", "S1", release_s, due_s, 3) for name, release_s, due_s in rows]
    instance = replace(random_instance(seed), jobs=jobs, rules=qf.Rules("none", True, "makespan"))
    instance.write(tmp_path / "i.json")
    assert qf.read(tmp_path / "i.json") == instance


@given(name=NAMES, start_s=st.floats(0, 1e9), path=st.lists(NAMES))
def test_a_plan_survives_writing_and_reading(tmp_path, name, start_s, path):
    steps = [qf.Step("pickup", 0, start_s, name), qf.Step("drive", start_s, 2e9, path=path)]
    plan = qf.Plan([qf.Vehicle(name, steps)], name, status="feasible", energy_kwh=start_s, notes=[name])
    plan.write(tmp_path / "p.json")
    assert qf.read_plan(tmp_path / "p.json") == plan


@given(st.dictionaries(st.from_regex(r'[a-z箱][a-z,;" é]{0,5}[0-9]', fullmatch=True), st.floats(0, 1e9)))
def test_a_job_list_survives_writing_and_reading(tmp_path, releases):
    rows = [(name, "QC1", "Y1", release_s) for name, release_s in releases.items()]
    write_table(tmp_path / "j.csv", ["id", "pickup", "dropoff", "release_s"], rows)
    assert qf.read(tmp_path / "j.csv", layout="small", agvs=1).jobs == tuple(qf.Job(*row) for row in rows)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "gbk"])
def test_encodings(saved, encoding):
    assert qf.read(saved(TEXT.encode(encoding), "i.json")).jobs[0].id == "箱"


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ('2, "size": 3', "the key 'size' twice, with 2 and 3"),
        ("9" * 5000, "too many digits"),
        ("9" * 400, "limit|size"),
        ('2, "speed_mps": 1e999', "speed_mps: should be a finite number"),
        ('2, "speed_mps": ' + "9" * 400, "speed_mps"),
        ('2, "starts": ["\\ud800", "1"]', r"starts\[0\]"),
        ("[" * 100_000, "nested too deeply"),
        ("2,", "line 1, column"),
    ],
    ids=lambda text: text[:20],
)
def test_hostile_json(saved, size, message):
    with pytest.raises(qf.InputError, match=message):
        qf.read(saved(TEXT.replace('"size": 2', f'"size": {size}'), "i.json"))


def test_keywords_override_an_instance(saved):
    instance = qf.read(saved(TEXT), layout="xiamen", starts="QC2, 1, 5", speed_mps=3, waiting=True)
    assert instance.fleet == qf.Fleet(3, 3, starts=["4", "1", "5"])
    assert (instance.rules, len(instance.layout.stations)) == (qf.Rules(waiting=True), 16)


def test_agvs_cannot_contradict_the_starts(saved):
    path = saved(json.dumps(BASE | {"fleet": {"size": 2, "starts": ["1", "2"]}}))
    assert qf.read(path, agvs=2).fleet.starts == ("1", "2")
    with pytest.raises(qf.InputError, match=r"places 2 AGVs, but --agvs asks for 3.*--starts"):
        qf.read(path, agvs=3)


def test_fields_without_effect_are_named(saved, caplog):
    stations = [{"id": "QC1", "node": "a", "cycle_s": 9}, {"id": "Y1", "node": "a", "capacity": 1}]
    content = {
        "layout": {"nodes": [{"id": "a"}], "lanes": [], "stations": stations},
        "fleet": {"size": 1, "idle_kw": 1},
        "jobs": [BASE["jobs"][0] | {"sequence": 1, "release_s": 5}],
    }
    qf.read(saved(json.dumps(content)), dates="day-first")
    for notice in (
        "a capacity: QC1",
        "cycle_s: Y1",
        "idle_kw has no",
        "kind quay: 箱",
        "release times",
        "--dates",
    ):
        assert notice in caplog.text
    caplog.clear()
    qf.read(saved(TEXT))
    assert not caplog.messages


def test_a_plan_from_another_program(saved, caplog):
    step = {"action": "pickup", "job": 1, "start_s": 0, "end_s": 0, "lane": 4}
    content = {
        "format": "theirs",
        "version": "2.1",
        "status": "OK",
        "cost": 1,
        "vehicles": [{"steps": [step]}, {}],
    }
    plan = qf.read_plan(saved(json.dumps(content)))
    assert plan == qf.Plan([qf.Vehicle("AGV1", [qf.Step("pickup", 0, 0, "1")]), qf.Vehicle("AGV2")])
    assert "ignored the keys: cost, status, steps[].lane" in caplog.text
    with pytest.raises(qf.InputError, match="energy_kwh"):
        qf.read_plan(saved(json.dumps(content | {"energy_kwh": "low"})))
