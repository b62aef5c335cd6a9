"""Tables and figures, from made-up runs whose statistics are worked out by hand."""

import csv
import shutil
import subprocess

import pytest

from quayflow.experiments.runs.measuring import Result
from quayflow.experiments.stats import Estimate
from quayflow.experiments.studies.design.trials import design_from
from quayflow.experiments.studies.results import figures
from quayflow.experiments.studies.results.findings import Findings
from quayflow.experiments.studies.results.tables import tables_of
from quayflow.experiments.studies.workers.task import Finished
from quayflow.experiments.typesetting import P_VALUE, PERCENT, Column, Table, latex, rounded, write_all_forms

STUDY = """
runs = 6
instances = [{ jobs = 4, agvs = [1, 2], name = "call" }]
solvers = [{ solver = "gwo", label = "_a$" }, { solver = "pso" }, { solver = "sfla" }]
tables = [
  { name = "energy", measures = "energy_kwh", compare = true },
  { name = "gaps", measures = "gap" },
  { name = "tests", kind = "rank-tests" },
  { name = "ranks", kind = "mean-ranks" },
  { name = "search", kind = "convergence", solvers = "pso", instances = "call-1agvs" },
]
figures = [{ name = "fleet", kind = "fleet" }, { name = "search", kind = "convergence" }, { name = "gaps" }]
"""
# With the seeds 0 to 5 added, the means are 20, 40 and 10.
FIRST_VALUES = {"_a$": 17.5, "pso": 37.5, "sfla": 7.5}


@pytest.fixture(scope="module")
def findings(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(STUDY)
    design, saved = design_from(path), {}
    for trial in design.trials:
        seed, agvs = trial.task.setting.seed, trial.case.instance.fleet.size
        value = FIRST_VALUES[trial.label] + seed
        result = Result("feasible", seed, value, value, 600 / agvs, 7.5 if agvs == 1 else 5, "a proof")
        history = [(0, 100.0), (30, value), (100, value)]
        saved[trial.task.key] = Finished(trial.task.key, result, history=history)
    return Findings(design, saved)


def rows_of(findings, name):
    (table,) = [table for table in tables_of(findings) if table.name == name]
    return [dict(zip((column.label for column in table.columns), row, strict=True)) for row in table.rows]


def test_savings_and_rank_are_those_of_the_first_solver(findings):
    row = rows_of(findings, "energy")[0]
    # The variance of 0 to 5 is 3.5, and t tables give 2.571 for five degrees of freedom.
    assert row["_a$"] == pytest.approx((20, 2.571 * (3.5 / 6) ** 0.5), rel=1e-3)
    assert (row["saving on pso"], row["saving on sfla"], row["rank of _a$"]) == (0.5, -1, 2)


def test_each_gap_stands_beside_the_kind_of_its_reference(findings):
    rows = rows_of(findings, "gaps")
    assert [(row["reference"], row["reference kind"]) for row in rows] == [(7.5, "optimum"), (5, "bound")]
    assert [row["sfla"].mean for row in rows] == pytest.approx([1 / 3, 1])


def test_rank_tests_are_corrected_over_the_whole_table(findings):
    rows = rows_of(findings, "tests")
    # Six runs wholly below six others is 2 of 924 splits, and there are six tests.
    assert [row["corrected p"] for row in rows] == pytest.approx([6 * 2 / 924] * 6)
    assert [row["lower"] for row in rows[:3]] == ["_a$", "sfla", "sfla"]
    assert [row["mean rank"] for row in rows_of(findings, "ranks")] == [2, 3, 1]


def test_the_summary_is_short_in_print_and_whole_in_csv(findings, tmp_path):
    as_csv, _, tex = (path.read_text() for path in write_all_forms(tables_of(findings)[0], tmp_path))
    assert as_csv.startswith("instance,solver,runs,valid,unit,best,mean,mean ci95,worst,std,reference,")
    assert r"Instance & Reference & Solver & Best & Mean & Gap & CPU (s) \\" in tex
    assert r"call-2agvs & $\dagger$5.0000 & \_a\$ & 17.500 & 20.000 $\pm$ 1.963 & 300.00\% & -- \\" in tex


def test_friedmans_p_is_in_the_caption(findings):
    assert "gives p = 0.167." in latex(next(each for each in tables_of(findings) if each.name == "ranks"))


def test_rounding_hides_no_gap_and_moves_no_p_value_to_the_threshold():
    assert [rounded(gap, PERCENT) for gap in (0, 2e-5, 0.0123)] == ["0.00%", "<0.01%", "1.23%"]
    assert [rounded(p, P_VALUE) for p in (1e-9, 0.0498, 0.069)] == ["<0.001", "0.0498", "0.069"]


def test_convergence_is_read_off_the_steps(findings):
    (row,) = rows_of(findings, "search")
    assert (row["at 25%"], row["at 50%"], row["iteration with 95% of the gain"]) == (100, 40, 30)


def test_the_fleet_figure_plots_energy_and_makespan_against_the_fleet(findings):
    figure = figures.draw(findings, findings.design.figures[0])
    energy, makespan = (ax.get_lines()[0].get_xydata().tolist() for ax in figure.axes)
    assert (energy, makespan) == ([[1, 20], [2, 20]], [[1, 600], [2, 300]])


def test_the_cost_objective_names_its_tables_and_figures(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace('name = "call"', 'name = "call", objective = "cost"'))
    design = design_from(tmp_path / "study.toml")
    run = Finished("", Result("feasible", 0, 2.0, lower_bound=1.0), history=[(0, 3.0), (9, 2.0)])
    priced = Findings(design, {trial.task.key: run for trial in design.trials})
    assert r"\multicolumn{2}{c}{Cost}" in latex(tables_of(priced)[0])
    assert figures.draw(priced, design.figures[1]).axes[0].get_ylabel() == "best cost"


def test_the_gap_figure_marks_bounds_and_shows_labels_as_they_are(findings):
    figure = figures.draw(findings, findings.design.figures[2])
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == ["call-1agvs", "call-2agvs †"]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["_a$", "pso", "sfla"]


def test_text_stays_text_in_every_form(tmp_path):
    columns = [Column("name"), Column("a_b", ".1%", group="gap")]
    table = Table("t", "100% & more", columns, [["=A|<b>\\input{x}", Estimate(0.25, 0.015)], ["b", None]])
    as_csv, markdown, latex = (path.read_text() for path in write_all_forms(table, tmp_path))
    assert list(csv.reader(as_csv.splitlines())) == [
        ["name", "gap: a_b", "gap: a_b ci95"],
        ["'=A|<b>\\input{x}", "0.25", "0.015"],
        ["b", "", ""],
    ]
    assert r"| =A\|\<b\>\\input{x} | 25.0% ± 1.5% |" in markdown
    assert r"\textbackslash{}input\{x\} & 25.0\% $\pm$ 1.5\% \\" in latex
    assert r"\caption{100\% \& more.}" in latex
    assert r"\cmidrule(lr){2-2}" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_a_long_wide_table_with_odd_labels_compiles_and_fits_its_pages(tmp_path):
    columns = [Column("[*]a_b"), *(Column(f"λ ≤ {n} ~^é", ".1%", "α|β & #") for n in range(12))]
    rows = [[f"[{n}] $x$ <\\>", *[Estimate(0.25, 0.015)] * 12] for n in range(200)]
    *_, tex = write_all_forms(Table("a_table", "100% {long}", columns, rows), tmp_path)
    assert tex.read_text().count(r"\$x\$") == 200
    packages = tex.read_text().splitlines()[0].removeprefix("% Needs ").rstrip(".")
    page = rf"\documentclass{{article}}{packages}\begin{{document}}\input{{a_table}}\end{{document}}"
    (tmp_path / "page.tex").write_text(page)
    command = ["pdflatex", "-interaction=nonstopmode", "-draftmode", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Float too large" not in done.stdout
    assert "Overfull" not in done.stdout
