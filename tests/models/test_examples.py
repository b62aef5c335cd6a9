"""The example constraints, whose optima are worked out in their docstrings, and loading such files."""

import json

import pytest

import quayflow as qf
from quayflow.formats.extension import load_constraints
from tests.models.solving import both_ways, exact, kwh
from tests.rule_cases import CHAIN, ONE, THERE_AND_BACK, with_fleet, with_rules
from tests.support import ROOT

EXAMPLES = {
    "battery": (THERE_AND_BACK, 204, 208.2),
    "closed_lane": (ONE, 52, 76),
    "reefers": (THERE_AND_BACK, 204, 208.2),
    "precedence": (CHAIN, 116, 156.6),
}


def example(name):
    return ROOT / "examples" / f"{name}.py"


@both_ways
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_changes_the_optimum(name, shortcuts):
    instance, without_kws, ruled_kws = EXAMPLES[name]
    rules = load_constraints(example(name))
    free, ruled = exact(instance), exact(instance, *rules, shortcuts=shortcuts)
    assert (free.energy_kwh, ruled.energy_kwh) == (kwh(without_kws), kwh(ruled_kws))
    assert (ruled.status, ruled.notes) == ("optimal", ())
    assert [violation.rule for violation in qf.check(instance, free, rules)] == ["constraint"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_short_and_runs_from_the_command_line(cli, tmp_path, name):
    assert len(example(name).read_text(encoding="utf-8").splitlines()) < 40
    instance, _, ruled_kws = EXAMPLES[name]
    instance.write(tmp_path / "instance.json")
    status, out, _ = cli(
        "solve", tmp_path / "instance.json", "--solver", "exact", "--extend", example(name), "--json"
    )
    assert (status, json.loads(out)["energy_kwh"]) == (0, kwh(ruled_kws))


@pytest.mark.parametrize("name", ["battery", "precedence"])
def test_gwo_honours_an_example(name):
    instance, _, ruled_kws = EXAMPLES[name]
    plan = qf.solve(instance, "gwo", iterations=5, pairing=False, constraints=load_constraints(example(name)))
    assert plan.energy_kwh == kwh(ruled_kws)


@both_ways
def test_an_agv_that_may_wait_waits_for_the_lane_to_open(shortcuts):
    # It is loaded by 10 s and would enter the lane at 13 s, so it waits 17 s. A detour would cost 24 kW·s.
    instance = with_fleet(with_rules(ONE, waiting=True), idle_kw=1)
    plan = exact(instance, *load_constraints(example("closed_lane")), shortcuts=shortcuts)
    assert (plan.status, plan.energy_kwh) == ("optimal", kwh(52 + 17))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def violation(self, plan, instance): return 1 / 0", "rule.py, line 3: ZeroDivisionError"),
        ("def violation(self, plan, instance): pass", "Mine should give a number for a plan, not None"),
        ("def violation(self, plan, instance): return plan.vehicle_of('C9')", "no pickup of job 'C9'"),
        ("def add_to(self, model, instance): model.nothing", "rule.py, line 3): AttributeError"),
        ("def __init__(self, needed): pass", "list the objects as `constraints = [...]`"),
        ("def oops(", "SyntaxError"),
    ],
)
def test_a_fault_in_a_users_file_is_one_message(cli, tmp_path, body, message):
    rule = tmp_path / "rule.py"
    rule.write_text(f"import quayflow as qf\nclass Mine(qf.Constraint):\n    {body}\n")
    CHAIN.write(tmp_path / "chain.json")
    status, out, err = cli("solve", tmp_path / "chain.json", "--solver", "exact", "--extend", rule)
    assert (status, out) == (2, "")
    assert message in err
