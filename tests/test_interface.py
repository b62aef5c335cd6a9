"""A program that was written for version 0.1 keeps working."""

import json

from tests import interface
from tests.support import ROOT

RELEASED = json.loads((ROOT / "tests/stored/version-1/interface.json").read_text())
NAMES = {name: parameters for name, parameters in RELEASED.items() if "." in name}


def breaks(old, new):
    """What would stop a call that suited the old parameters."""
    by_place = [each for each in old if not each.startswith("*")]
    now = [each.lstrip("*") for each in new]

    def is_kept(parameter, among):
        return any(each == parameter or each.startswith(f"{parameter}=") for each in among)

    moved = [each for place, each in enumerate(by_place) if not is_kept(each, new[place : place + 1])]
    lost = [each for each in old if each not in by_place and not is_kept(each.lstrip("*"), now)]
    required = [each for each in new if "=" not in each and not each.startswith("**") and each not in old]
    return moved + lost + required


def test_what_counts_as_a_break():
    old = ["a", "b=1", "*c=2"]
    assert breaks(old, ["a=0", "b=1", "d=3", "c=2", "**rest"]) == []
    assert breaks(old, ["a", "d=3", "b=1", "*c=2"]) == ["b=1"]
    assert breaks(old, ["a", "b=1", "*c=5", "*d"]) == ["*c=2", "*d"]


def test_every_name_is_there_and_takes_its_old_arguments():
    now = interface.python_names()
    assert NAMES.keys() - now.keys() == set()
    assert {name: faults for name, old in NAMES.items() if (faults := breaks(old, now[name]))} == {}


def test_every_command_takes_its_old_flags():
    now = interface.flags()
    old = {(command, flag) for command in RELEASED.keys() - NAMES.keys() for flag in RELEASED[command]}
    assert ("solve", "--objective makespan") in old
    assert old - {(command, flag) for command in now for flag in now[command]} == set()
