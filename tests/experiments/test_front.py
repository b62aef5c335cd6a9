import csv
import json
import math
import signal
from dataclasses import replace
from itertools import pairwise

import pytest

import quayflow as qf
from quayflow.experiments.fronts.evidence import Evidence
from quayflow.report import plot_front
from tests.models.brute_force import best_checked_plan
from tests.rule_cases import with_fleet, with_rules
from tests.support import case, jobs, random_instance

# At full speed the three legs take 20 + 40 + 40 s and 40 + 28 + 80 kW·s. Driven slowly, the first takes 5 s
# more for 10 kW·s less, the empty one 10 s more for 4 less, and the last 10 s more for 20 less.
WORKED = [(100, 148), (105, 138), (110, 128), (115, 118), (125, 114)]


def two_speeds():
    layout = qf.Layout(
        [qf.Node(name) for name in "abc"],
        [qf.Lane("a", "b", 100), qf.Lane("b", "c", 200), qf.Lane("c", "a", 200)],
        [qf.Station(name.upper(), name) for name in "abc"],
    )
    fleet = qf.Fleet(1, starts=["a"], modes=[qf.Mode("slow", 4, loaded_kw=1.2, empty_kw=0.48)])
    return qf.Instance(layout, fleet, jobs("A B", "C A"))


def figures(front):
    return [(round(point.makespan_s, 4), round(3600 * point.energy_kwh, 4)) for point in front.points]


def front_by_brute_force(instance):
    points, deadline_s = [], None
    while plan := best_checked_plan(with_rules(instance, finish_by_s=deadline_s)):
        point = round(plan.makespan_s, 4), round(3600 * plan.energy_kwh, 4)
        points = [point, *(each for each in points if each[1] < point[1])]
        deadline_s = plan.makespan_s - 1e-3
    return points


@pytest.fixture(scope="module")
def worked():
    return qf.front(two_speeds(), "exact")


def test_exact_finds_and_proves_the_worked_front(worked):
    assert figures(worked) == WORKED
    assert {point.status for point in worked.points} == {"optimal"}
    assert [point.plan.status for point in worked.points] == ["feasible"] * 4 + ["optimal"]


@pytest.mark.parametrize("seed", range(3))
def test_exact_agrees_with_brute_force(seed):
    instance = with_fleet(random_instance(seed, 3, 2, "none", nodes=4, chords=2), empty_kw=0.7 * (seed > 0))
    front = qf.front(instance, "exact", points=20)
    assert figures(front) == front_by_brute_force(instance)
    assert {point.status for point in front.points} == {"optimal"}


@pytest.mark.parametrize("solver", ["flow", "exact"])
def test_makespan_breaks_the_tie_at_the_least_energy(solver):
    # Empty drives are free, so all plans tie in energy. Each AGV drives one job for 26 s, and drops it in 5.
    fleet, moves = qf.Fleet(4, empty_kw=0), [f"QC{k} Y{k}" for k in range(1, 5)]
    instance = qf.Instance("xiamen", fleet, jobs(*moves), qf.Rules("none"))
    assert figures(qf.front(instance, solver, iterations=50)) == [(31, 4 * 52)]


@pytest.mark.parametrize("objective", ["energy", "makespan"])
def test_each_plan_suits_the_instance_and_the_curve_never_goes_the_wrong_way(objective):
    instance = qf.generate(12, 3, seed=1, balance="none", objective=objective)
    points = qf.front(instance, points=4, iterations=5, threads=1).points
    assert 2 <= len(points) <= 4
    assert all(a.makespan_s < b.makespan_s and a.energy_kwh > b.energy_kwh for a, b in pairwise(points))
    best = min(point.plan.value for point in points)
    for point in points:
        assert qf.check(instance, point.plan) == []
        assert (point.plan.energy_kwh, point.plan.makespan_s) == (point.energy_kwh, point.makespan_s)
        assert point.plan.objective == objective and point.plan.lower_bound <= best


def test_few_points_keep_both_ends_and_the_instances_own_deadline():
    assert figures(qf.front(two_speeds(), points=2, iterations=5)) == [WORKED[0], WORKED[-1]]
    assert figures(qf.front(with_rules(two_speeds(), finish_by_s=112), iterations=5)) == WORKED[:3]


def result(makespan_s, energy_kwh, bound=None, objective="energy"):
    return qf.Plan([], objective=objective, makespan_s=makespan_s, energy_kwh=energy_kwh, lower_bound=bound)


def test_a_point_is_proved_only_when_no_quicker_plan_can_tie_with_it():
    evidence = Evidence(math.inf)
    evidence.add(result(100, 5, bound=5), math.inf)
    (frugal,) = evidence.efficient
    assert evidence.proves_energy(frugal) and not evidence.proves(frugal)
    evidence.add(result(80, 7, bound=5), 99.999)
    assert not evidence.proves(frugal)
    evidence.add(result(80, 7, bound=6), 99.999)
    assert [evidence.proves(each) for each in evidence.efficient] == [False, True]


def test_a_later_plan_refutes_a_false_bound():
    evidence = Evidence(math.inf)
    evidence.add(result(100, 5, bound=5), math.inf)
    evidence.add(result(90, 4), 95)
    assert (len(evidence.efficient), evidence.least_kwh(100)) == (1, 0)


def test_ctrl_c_keeps_what_was_found():
    def interrupt(message):
        if message.startswith("2 points"):
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(qf.FrontInterrupted) as stop:
        qf.front(two_speeds(), "exact", progress=interrupt)
    assert figures(stop.value.front) == [WORKED[0], WORKED[-1]]


def test_bad_arguments():
    class Toll(qf.Constraint):
        def cost(self, plan, instance):
            return 1

    with pytest.raises(qf.InputError, match="points: should be greater than or equal to 2"):
        qf.front(two_speeds(), points=1)
    with pytest.raises(qf.InputError, match="Toll adds a cost"):
        qf.front(two_speeds(), constraints=[Toll()])


def test_no_jobs_give_one_point():
    assert figures(qf.front(replace(two_speeds(), jobs=[]))) == [(0, 0)]


def test_the_plot_marks_what_is_proved(worked):
    from matplotlib.figure import Figure

    front = replace(worked, points=[worked.points[0], replace(worked.points[-1], status="feasible")])
    lines = plot_front(front, Figure().subplots()).lines
    marked = {line.get_label(): list(line.get_xdata()) for line in lines}
    assert (marked["proved"], marked["best found"]) == ([100], [125])


def test_the_command_writes_a_table_a_plot_and_the_plans(cli, tmp_path):
    two_speeds().write(tmp_path / "instance.json")
    arguments = "front", tmp_path / "instance.json", "--solver", "exact", "-o", tmp_path / "front.csv"
    status, out, _ = cli(*arguments)
    assert (status, out.splitlines()[1].split()) == (
        0,
        ["1", "100", "s", "0.041111", "kWh", "optimal", "proved", "proved"],
    )
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert [float(row["energy_kwh"]) for row in rows] == pytest.approx([kws / 3600 for _, kws in WORKED])
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert qf.read_plan(tmp_path / "front-plans/point-5.json").makespan_s == pytest.approx(125)

    assert len(json.loads(cli(*arguments, "--points", 2, "--json")[1])["points"]) == 2
    assert sorted(path.stem for path in (tmp_path / "front-plans").iterdir()) == ["point-1", "point-2"]


def test_the_command_says_when_there_is_no_plan_and_refuses_bad_outputs_first(cli, tmp_path):
    case("no-way-round").write(path := tmp_path / "instance.json")
    status, out, _ = cli("front", path, "--solver", "exact", "-o", tmp_path / "front.csv")
    assert (status, out.splitlines()[0]) == (1, "No plan was found.")
    assert list(tmp_path.iterdir()) == [path]
    for output in (
        ["-o", path],
        ["-o", tmp_path / "front.txt"],
        ["--plot", tmp_path / "a.bmp"],
        ["--plans", path],
    ):
        assert cli("front", path, *output)[0] == 2
