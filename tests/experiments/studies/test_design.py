from collections import Counter
from dataclasses import replace

import pytest

import quayflow as qf
from quayflow.experiments import benchmark
from quayflow.experiments.studies.design.study_file import PAPER
from quayflow.experiments.studies.design.trials import design_from
from tests.support import ROOT, case

STUDY = """
runs = 2
iterations = 7
[[instances]]
jobs = 6
agvs = 2
[[solvers]]
solver = "gwo"
"""


@pytest.fixture
def design(tmp_path):
    def make(text, quick=False, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return design_from(tmp_path / "study.toml", quick)

    return make


def keys(design):
    return {trial.task.key for trial in design.trials}


def test_the_papers_study_has_its_sizes_runs_and_iterations():
    paper = design_from(PAPER)
    assert {each.instance.rules.balance for each in paper.cases} == {"none"}
    assert (paper.cases[0].name, paper.cases[-1].name) == ("5x2", "5000x30")
    runs = Counter((trial.case.name, trial.label) for trial in paper.trials)
    assert {runs[c.name, label] for c in paper.cases for label in ("GWO", "PSO", "SL-PSO", "SFLA")} == {30}
    iterations = {t.case.name: t.task.setting.iterations for t in paper.trials if t.label == "GWO"}
    assert [iterations[name] for name in ("30x4", "100x9", "800x16", "1000x20")] == [300, 400, 500, 600]


def test_limits_come_as_a_pair_from_the_solver_the_instance_or_the_study(design):
    text = (
        STUDY
        + '[[solvers]]\nsolver = "pso"\ntime_limit = 3\n[[instances]]\njobs = 9\nagvs = 2\niterations = 9'
    )
    limits = [(t.task.setting.iterations, t.task.setting.time_limit) for t in design(text).trials[::2]]
    assert limits == [(7, None), (None, 3), (9, None), (None, 3)]


def test_quick_caps_the_effort_and_keeps_the_smallest_instance(design):
    text = STUDY + "[[instances]]\njobs = 9\nagvs = 2\n[quick]\nruns = 1\njobs = 2\niterations = 3"
    (trial,) = design(text, quick=True).trials
    assert (len(trial.case.instance.jobs), trial.task.setting.iterations) == (6, 3)


def test_sizes_and_seeds_give_the_generators_instances(design):
    cases = design(STUDY.replace("agvs = 2", "agvs = 2\nseeds = [1, 2]")).cases
    assert [each.name for each in cases] == ["xiamen-6x2-s1", "xiamen-6x2-s2"]
    assert cases[1].instance.jobs == qf.generate(6, 2, seed=2).jobs


def test_a_sweep_keeps_the_jobs_and_takes_the_starts_in_turn(design, tmp_path):
    base = case("three-abreast")
    qf.Instance(base.layout, qf.Fleet(2, starts=["1", "9"]), base.jobs, name="a").write(tmp_path / "a.json")
    cases = design(STUDY.replace("jobs = 6\nagvs = 2", 'file = "a.json"\nagvs = [1, 3]')).cases
    assert [(each.name, each.family) for each in cases] == [("a-1agvs", "a"), ("a-3agvs", "a")]
    assert [each.instance.fleet.starts for each in cases] == [("1",), ("1", "9", "1")]


def test_rules_give_the_generators_instances(design):
    keys = "agvs = [3, 2]\nrules = ['all', 'targets']\nslack = 1\nobjective = 'cost'"
    larger, smaller = (each.instance for each in design(STUDY.replace("agvs = 2", keys)).cases)
    generated = qf.generate(6, 2, rules="all,targets", slack=1, objective="cost")
    assert replace(smaller, name=generated.name) == generated
    assert (larger.jobs, larger.fleet.size) == (generated.jobs, 3)


def test_prices_give_any_instance_a_cost(design):
    entry = "benchmark = 'xiamen-5x2'\nobjective = 'cost'\nprices = { makespan_s = 2 }"
    assert design(STUDY.replace("jobs = 6", entry)).cases[0].instance.prices == qf.Prices(makespan_s=2)


def test_a_job_list_and_a_benchmark_name_are_instances(design):
    listed = f"file = '{ROOT / 'examples' / 'jobs.csv'}'\nlayout = 'xiamen'\nagvs = 3"
    cases = design(
        STUDY.replace("jobs = 6\nagvs = 2", listed + "\n[[instances]]\nbenchmark = 'xiamen-5x2'")
    ).cases
    assert (len(cases[0].instance.jobs), cases[0].instance.fleet.size) == (12, 3)
    assert cases[1].instance == benchmark("xiamen-5x2")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("iterations = 7", "iterations = 8"),
        ("iterations = 7", "iterations = 7\ntime_limit = 5"),
        ("runs = 2", "runs = 2\nseed = 2"),
        ("runs = 2", "runs = 2\ndelays = {}"),
        ("agvs = 2", "agvs = 2\nbalance = 'none'"),
        ("agvs = 2", "agvs = 2\nimports = 1"),
        ('"gwo"', '"pso"'),
        ('"gwo"', '"gwo"\noptions = { population = 9 }'),
    ],
)
def test_whatever_changes_a_result_changes_its_key(design, old, new):
    assert not keys(design(STUDY)) & keys(design(STUDY.replace(old, new)))


def test_a_label_or_more_runs_keep_the_keys(design):
    assert keys(design(STUDY)) < keys(design(STUDY.replace("runs = 2", "runs = 3") + "label = 'Wolves'"))


def test_an_edited_script_changes_the_keys(design, tmp_path):
    text, found = STUDY.replace('"gwo"', '"mine.py:run"'), []
    for answer in "[]", "[[]]":
        (tmp_path / "mine.py").write_text(f"def run(instance): return {answer}")
        found.append(keys(design(text)))
    assert not found[0] & found[1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_from_any_editor_reads_the_same(design, encoding, line_end):
    text = STUDY + "label = '灰狼'\n"
    assert design(text.replace("\n", line_end), encoding=encoding).study == design(text).study


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("runs = ", "not valid TOML"),
        ("", "the file is empty"),
        ("runs = 2", "'instances' is missing"),
        ("runs =\N{NO-BREAK SPACE}2", r"line 1.*runs =\\xa02"),
        ('extend = "C:\\Users\\rules.py"', "single quotes"),
        (STUDY.replace("runs", "rnus"), "did you mean 'runs'"),
        (STUDY.replace("agvs", "agv"), r"instances\[0\].*did you mean 'agvs'"),
        (STUDY.replace("jobs = 6", "file = 'absent.json'"), r"instances\[0\].*absent.json"),
        (STUDY.replace("jobs = 6", "jobs = 6\nbenchmark = 'xiamen-5x2'"), "exactly one of"),
        (STUDY.replace("jobs = 6", "jobs = 6\nrules = 'quues'"), r"instances\[0\].*did you mean 'queues'"),
        (STUDY.replace("jobs = 6", "benchmark = 'xiamen-5x2'\nrules = 'all'"), "rules is for generated"),
        (STUDY.replace("gwo", "gow"), r"solvers\[0\].*did you mean 'gwo'"),
        (STUDY + "options = { populaton = 9 }", "did you mean 'population'"),
        (STUDY + "[[solvers]]\nsolver = 'gwo'", "duplicate solver label"),
        (STUDY + "[[tables]]\nname = 't'\nsolvers = ['GWO']", "did you mean 'gwo'"),
        (STUDY + "[[tables]]\nname = '../t'", r"tables\[0\].name"),
        (STUDY + "[[tables]]\nname = 't'\nmeasures = 'delayed_makespan_s'", r"needs a \[delays\]"),
        (STUDY + "[delays]\nnoise = 20", "delays.*between 0 and 1"),
        (STUDY + "[[figures]]\nname = 'f'\nkind = 'fleet'", "a list of agvs"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(design, text, message):
    with pytest.raises(qf.InputError, match=rf"(?s)study.toml: .*{message}"):
        design(text)


def test_an_instances_options_settle_what_its_file_leaves_open(design, tmp_path, caplog):
    (tmp_path / "moves.csv").write_bytes("id,Odkud,to\nŘ1,QC1,Y1\n".encode("cp1250"))
    text = STUDY.replace("jobs = 6", 'file = "moves.csv"\nlayout = "small"\noptions = { OPTIONS }')
    with pytest.raises(qf.InputError, match=r"--column ROLE=NAME; in a study, .* in its options"):
        design(text.replace("OPTIONS", ""))
    design(text.replace("OPTIONS", 'columns.pickup = "Odkud"'))
    assert "--encoding names another; in a study" in caplog.text
    [read] = design(text.replace("OPTIONS", 'columns.pickup = "Odkud", encoding = "cp1250"')).cases
    assert read.instance.jobs == (qf.Job("Ř1", "QC1", "Y1"),)
    with pytest.raises(qf.InputError, match="did you mean 'encoding'"):
        design(text.replace("OPTIONS", 'encodng = "cp1250"'))
    with pytest.raises(qf.InputError, match="options cannot hold agvs"):
        design(text.replace("OPTIONS", "agvs = 3"))
