import hashlib
import json
import shlex
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.experiments import benchmark, benchmark_names, best_known
from quayflow.experiments.benchmark_set import names_meant_by, on_record, write_set


def test_the_names_give_the_sizes_from_5x2_to_5000x30():
    names = benchmark_names()
    assert (names[0], names[-1]) == ("xiamen-5x2", "xiamen-5000x30")
    for name in names:
        instance = benchmark(name)
        assert name == instance.name == f"xiamen-{len(instance.jobs)}x{instance.fleet.size}"
        assert all(job.pickup[0] != job.dropoff[0] for job in instance.jobs)


def test_the_jobs_never_change():
    """Published gaps mean nothing once they do."""
    moves = [f"{job.pickup} {job.dropoff}" for name in benchmark_names() for job in benchmark(name).jobs]
    assert hashlib.sha256(",".join(moves).encode()).hexdigest()[:16] == "f65e85ec594ee096"


@pytest.mark.parametrize("name", benchmark_names())
def test_the_record_lies_above_the_transport_bound(name):
    known = best_known(name)
    assert quick_bound(benchmark(name)).lower_bound - 1e-9 <= known.lower_bound <= known.energy_kwh


@pytest.mark.parametrize("name", benchmark_names()[:2])
def test_the_recorded_commands_give_the_recorded_figures(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    benchmark(name).write(f"{name}.json")
    known = best_known(name)
    for command, figure in (known.command, "energy_kwh"), (known.bound_command, "lower_bound"):
        _, out, _ = cli(*shlex.split(command)[1:], "--json")
        assert json.loads(out)[figure] == pytest.approx(getattr(known, figure))


def test_the_record_is_not_applied_to_a_changed_instance():
    instance = benchmark("xiamen-10x3")
    assert on_record(instance) == best_known("xiamen-10x3")
    assert on_record(replace(instance, rules=qf.Rules(balance="none"))) is None
    assert on_record(replace(instance, fleet=qf.Fleet(4))) is None


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(qf.InputError, match="did you mean 'xiamen-100x9'"):
        benchmark("xiamen100x9")


def test_the_hard_instances_never_change_and_have_a_name_of_their_own():
    names = benchmark_names(hard=True)
    assert (names_meant_by("hard-set"), names_meant_by("benchmark-set")) == (names, benchmark_names())
    facts = []
    for name, each in zip(names, map(benchmark, names), strict=True):
        assert each.name == name and name.endswith(f"-{len(each.jobs)}x{each.fleet.size}")
        facts += [each.fleet.starts, *((job.pickup, job.dropoff, job.sequence) for job in each.jobs)]
    assert hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16] == "7d9ec1bfd73f1b15"


def test_each_hard_instance_comes_with_a_valid_plan_of_the_recorded_energy(tmp_path):
    write_set(tmp_path, hard=True)
    for name in benchmark_names(hard=True):
        instance, plan = qf.read(tmp_path / f"{name}.json"), qf.read_plan(tmp_path / f"{name}.plan.json")
        known = on_record(instance)
        assert (qf.check(instance, plan), plan.energy_kwh) == ([], known.energy_kwh)
        assert 0.8 * known.energy_kwh < known.lower_bound <= known.energy_kwh
