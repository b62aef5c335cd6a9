"""Files that a release wrote must open, whole, in every later one. Never edit those in `stored/`."""

import json

import pytest

import quayflow as qf
from quayflow.experiments.studies.design.trials import design_from
from tests.support import ROOT

VERSION_1 = ROOT / "tests/stored/version-1"


@pytest.mark.parametrize(("name", "read"), [("instance.json", qf.read), ("plan.json", qf.read_plan)])
def test_no_field_is_lost(name, read, tmp_path):
    read(VERSION_1 / name).write(tmp_path / name)
    stored, rewritten = (json.loads((folder / name).read_bytes()) for folder in (VERSION_1, tmp_path))
    assert {key: rewritten[key] for key in stored} == stored


def test_the_plan_is_still_valid():
    assert qf.check(qf.read(VERSION_1 / "instance.json"), qf.read_plan(VERSION_1 / "plan.json")) == []


def test_the_study_still_asks_for_all_its_runs():
    # Twelve instances, each with 30 runs of five solvers, five of `flow` and one of `exact`.
    assert len(design_from(VERSION_1 / "study.toml").trials) == 12 * (5 * 30 + 5 + 1)
