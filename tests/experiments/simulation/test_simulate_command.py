import json
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import quayflow as qf
from quayflow.experiments import run_study
from quayflow.report import plot_delays
from tests.experiments.simulation.test_by_hand import road, trip
from tests.rule_cases import with_job, with_rules
from tests.support import written_plan

INSTANCE = with_rules(with_job(road(capacity=1), "C2", target_s=50, due_s=51), prices=qf.Prices(makespan_s=2))
PLAN = written_plan(trip("C1", 0), trip("C2", 20))


@pytest.fixture
def files(tmp_path):
    replace(INSTANCE, time_zero="2026-03-01T06:00:00").write(tmp_path / "instance.json")
    PLAN.write(tmp_path / "plan.json")
    return tmp_path / "instance.json", tmp_path / "plan.json"


def test_with_no_noise_the_json_has_the_plans_figures(cli, files):
    status, out, _ = cli("simulate", *files, "--noise", 0, "--runs", 7, "--json")
    found = json.loads(out)
    assert status == 0
    for name, value in {"makespan_s": 50, "energy_kwh": 80 / 3600, "lateness_s": 0, "cost": 100}.items():
        assert found[name] == {"planned": value, "mean": value, "p95": value}


def test_a_seed_gives_the_same_runs(cli, files):
    first, again, other = (cli("simulate", *files, "--seed", seed, "--json")[1] for seed in (1, 1, 2))
    assert first == again
    assert json.loads(first)["makespan_s"] != json.loads(other)["makespan_s"]


def test_people_get_clock_times_the_worst_hit_first_and_a_plot(cli, files, tmp_path):
    status, out, _ = cli("simulate", *files, "--plot", tmp_path / "delays.png")
    assert status == 0
    assert "06:00:50" in out
    assert "of the runs, a move ends after it is due." in out
    assert out.index("\nC2 ") < out.index("\nC1 ")
    assert (tmp_path / "delays.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--noise", 20], "0.2 means ±20%"),
        (["--noise", "nan"], "noise"),
        (["--runs", 0], "runs"),
        (["--seed", -1], "seed"),
        (["--plot", "delays.csv"], ".png, .pdf or .svg"),
    ],
)
def test_a_bad_option_is_named(cli, files, flags, message):
    status, out, errors = cli("simulate", *files, *flags)
    assert (status, out) == (2, "")
    assert message in errors


def test_a_broken_plan_is_refused_with_its_fault(cli, files):
    written_plan(trip("C1", 0), trip("C2", 0)).write(files[1])
    status, _, errors = cli("simulate", *files)
    assert status == 1
    assert "lane a→b holds 1" in errors


@pytest.mark.parametrize(("noise", "runs"), [(0.2, 300), (0, 5), (0.2, 1)])
@pytest.mark.parametrize("figure", ["makespan_s", "energy_kwh", "lateness_s", "cost"])
def test_the_plot_shows_every_run_and_marks_the_spread(figure, noise, runs):
    found = qf.simulate(INSTANCE, PLAN, noise, runs)
    ax = plot_delays(found, Figure().subplots(), figure)
    assert sum(bar.get_height() for bar in ax.patches) == runs
    assert tuple(line.get_xdata()[0] for line in ax.lines) == getattr(found, figure)


def test_the_plot_refuses_an_unknown_figure():
    with pytest.raises(qf.InputError, match="did you mean 'makespan_s'"):
        plot_delays(qf.simulate(INSTANCE, PLAN, runs=1), figure="makespan")


def test_a_study_records_the_figures_of_each_plan(files, tmp_path):
    (tmp_path / "mine.py").write_text(
        f"import quayflow\ndef run(instance): return quayflow.read_plan({str(files[1])!r})"
    )
    (tmp_path / "study.toml").write_text(
        "runs = 1\nfigures = []\ninstances = [{ file = 'instance.json' }]\n"
        "solvers = [{ solver = 'mine.py:run' }]\ndelays = { noise = 0.3, runs = 50, seed = 4 }"
    )
    [row] = run_study(tmp_path / "study.toml", tmp_path / "out", workers=1).runs
    found = qf.simulate(INSTANCE, PLAN, 0.3, 50, 4)
    assert (row["delayed_makespan_s"], row["delayed_makespan_p95_s"]) == found.makespan_s[1:]
    assert (row["delayed_lateness_s"], row["delayed_energy_p95_kwh"]) == (
        found.lateness_s.mean,
        found.energy_kwh.p95,
    )
    assert f"{found.makespan_s.p95:.1f}" in (tmp_path / "out/tables/delays.md").read_text(encoding="utf-8")
