"""Studies in real worker processes."""

import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

import quayflow as qf
from quayflow.experiments import run_study
from tests.support import CASES

STUDY = f"""
runs = 3
iterations = 5
instances = [{{ file = '{CASES / "three-abreast.json"}' }}, {{ jobs = 20, agvs = 3, name = "twenty" }}]
solvers = [{{ solver = "gwo" }}]
tables = [{{ name = "stages", measures = ["key_length", "stage1_overflows", "overflows"] }}]
figures = [{{ name = "before", kind = "stage1-occupancy", instances = "three-abreast" }}]
"""
# The run with seed 2 waits at a gate, so that a test can act at a known moment.
GATED = """
import os, pathlib, time

def gated(instance, seed, folder):
    with open(pathlib.Path(folder, "calls"), "a") as calls:
        print(seed, os.getpid(), file=calls)
    while seed == 2 and not pathlib.Path(folder, "gate").exists():
        time.sleep(0.02)
    ids = [job.id for job in instance.jobs]
    return [ids[seed:] + ids[:seed]]
"""


def rows_in(folder):
    with (folder / "runs.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def untimed(rows):
    return [{name: row[name] for name in row if name not in ("cpu_s", "wall_s")} for row in rows]


def wait_until(is_so):
    for _ in range(6000):
        if is_so():
            return
        time.sleep(0.02)
    pytest.fail("it never came to pass")


def scripted_study(folder, function, source, runs, options="{}"):
    (folder / "mine.py").write_text(source)
    (folder / "study.toml").write_text(
        f"runs = {runs}\ninstances = [{{ jobs = 6, agvs = 1 }}]\n"
        f"solvers = [{{ solver = 'mine.py:{function}', options = {options} }}]\n"
        "tables = [{ name = 'values' }]\nfigures = []\n"
    )
    return folder / "study.toml"


def gated_study(folder, runs):
    return scripted_study(folder, "gated", GATED, runs, f"{{ folder = '{folder}' }}")


def calls_in(folder):
    """The seed and the process of each run that has begun."""
    text = (folder / "calls").read_text() if (folder / "calls").exists() else ""
    return [tuple(map(int, line.split())) for line in text.split("\n")[:-1]]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    (folder / "study.toml").write_text(STUDY)
    return run_study(folder / "study.toml", folder / "out", workers=1)


def test_a_study_writes_its_runs_tables_figures_and_record(finished):
    rows, record = rows_in(finished.folder), json.loads((finished.folder / "record.json").read_text())
    assert [(row["instance"], row["seed"]) for row in rows] == [
        (name, seed) for name in ("three-abreast", "twenty") for seed in "012"
    ]
    # Three AGVs want a lane that holds two, and the third goes round: 78 s become 90 s.
    assert (rows[0]["key_length"], rows[0]["stage1_overflows"], rows[0]["overflows"]) == ("3", "1", "0")
    assert (rows[0]["reference_kind"], float(rows[0]["gap"])) == ("bound", pytest.approx(12 / 78))
    assert (record["seeds"], record["machines"][0]["versions"]["quayflow"]) == ([0, 1, 2], qf.__version__)
    assert {f"tables/stages.{suffix}" for suffix in ("csv", "md", "tex")} < set(record["files"])
    assert (finished.folder / "figures" / "before.png").read_bytes().startswith(b"\x89PNG")
    assert (finished.folder / "figures" / "before.pdf").read_bytes().startswith(b"%PDF")


def test_a_row_is_what_solve_gives_for_its_seed(finished):
    plan = qf.solve(qf.generate(20, 3), "gwo", seed=2, iterations=5)
    assert finished.runs[-1]["energy_kwh"] == plan.energy_kwh


def test_a_changed_study_redoes_what_changed_and_drops_old_results(finished, tmp_path, cli):
    folder = shutil.copytree(finished.folder, tmp_path / "out")
    # One run is of the same task, but was made by other solver code.
    first, *others = map(json.loads, (folder / "journal.jsonl").read_text().splitlines())
    first["code"], first["result"]["value"] = "earlier", 99.0
    (folder / "journal.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in (first, *others)))
    changed = STUDY.replace("jobs = 20", "jobs = 21").replace('"stages"', '"renamed"')
    (tmp_path / "study.toml").write_text(changed)
    (folder / "tables" / "notes.md").write_text("a user's own")
    status, out, errors = cli("study", tmp_path / "study.toml", "-o", folder, "--workers", 2, "--json")
    assert (status, json.loads(out)["runs"], json.loads(out)["reused"]) == (0, 6, 2)
    assert "has changed since 1 runs were saved" in errors
    assert untimed(rows_in(folder)[:3]) == untimed(rows_in(finished.folder)[:3])
    assert [row["jobs"] for row in rows_in(folder)] == ["3"] * 3 + ["21"] * 3
    assert {path.stem for path in (folder / "tables").iterdir()} == {"summary", "renamed", "notes"}


def stopped_at_the_gate(folder, arguments, how):
    """The exit status of Python with these arguments, after the signal has come in its third run."""
    if sys.platform == "win32":
        pytest.skip("sends POSIX signals")
    with subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            wait_until(lambda: len(calls_in(folder)) == 3)
            worker = psutil.Process(calls_in(folder)[-1][1])
            process.send_signal(getattr(signal, how))
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert [row["seed"] for row in rows_in(folder / "out")] == ["0", "1"]
    return process.returncode


def test_ctrl_c_keeps_the_runs_that_are_done(tmp_path):
    command = ["-m", "quayflow", "study", gated_study(tmp_path, runs=4), "-o", "out", "--workers", "1"]
    assert stopped_at_the_gate(tmp_path, command, "SIGINT") == 130
    assert run_study(gated_study(tmp_path, runs=2), tmp_path / "out").reused == 2


def test_a_script_needs_no_main_guard_and_after_a_kill_only_the_missing_runs_are_done(tmp_path):
    study, out = gated_study(tmp_path, runs=4), tmp_path / "out"
    script = "from quayflow.experiments import run_study\nrun_study('study.toml', 'out', workers=1)"
    (tmp_path / "script.py").write_text(script)
    assert stopped_at_the_gate(tmp_path, ["script.py"], "SIGKILL") == -9

    journal = out / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-30])
    (tmp_path / "gate").touch()
    assert run_study(study, out, workers=1).reused == 1
    assert [seed for seed, _ in calls_in(tmp_path)] == [0, 1, 2, 1, 2, 3]
    assert [row["seed"] for row in rows_in(out)] == ["0", "1", "2", "3"]
    assert run_study(study, out).reused == 4


def test_failures_are_recorded_and_the_others_go_on(tmp_path, cli):
    source = (
        "import os\n"
        "def moody(instance, seed):\n"
        "    if seed == 0: os._exit(9)\n"
        "    if seed == 1: raise ValueError('not today')\n"
        "    return [instance.jobs[seed == 2 :]]\n"
    )
    study = scripted_study(tmp_path, "moody", source, runs=4)
    status, _, _ = cli("study", study, "-o", tmp_path / "out", "--workers", 1)
    rows = rows_in(tmp_path / "out")
    assert (status, [row["status"] for row in rows]) == (1, ["failed", "failed", "broken", "feasible"])
    assert "died" in rows[0]["message"]
    assert "mine.py, line 4: ValueError: not today" in rows[1]["message"]
    assert [bool(row["gap"]) for row in rows] == [False, False, False, True]
    assert "3 of the 4 runs" in (tmp_path / "out" / "tables" / "values.md").read_text()


def test_a_folder_with_someone_elses_results_is_left_alone(tmp_path):
    (tmp_path / "runs.csv").write_text("precious")
    with pytest.raises(qf.InputError, match="choose another folder"):
        run_study(gated_study(tmp_path, runs=1), tmp_path)
    assert (tmp_path / "runs.csv").read_text() == "precious"


def test_a_cluster_that_loses_a_worker_gives_the_same_rows(tmp_path):
    distributed = pytest.importorskip("distributed")
    study = gated_study(tmp_path, runs=6)
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "protocol": "tcp"}
    with distributed.LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}, **loopback
    ) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path / "dask"]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        killed = []

        def kill_halfway(done, total):
            if done == 0:
                (tmp_path / "mine.py").unlink()  # The workers must manage without our disk.
            if done == 2:
                wait_until(lambda: 2 in dict(calls_in(tmp_path)))
                killed.append(dict(calls_in(tmp_path))[2])
                assert killed[0] in [worker.pid for worker in workers]
                os.kill(killed[0], signal.SIGKILL)
                (tmp_path / "gate").touch()

        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2)
            run_study(study, tmp_path / "far", scheduler=cluster.scheduler_address, progress=kill_halfway)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert {pid for seed, pid in calls_in(tmp_path) if seed == 2} == {worker.pid for worker in workers}
    assert len((tmp_path / "far" / "journal.jsonl").read_text().splitlines()) == 6
    run_study(gated_study(tmp_path, runs=6), tmp_path / "near", workers=1)
    assert untimed(rows_in(tmp_path / "far")) == untimed(rows_in(tmp_path / "near"))
    assert {row["status"] for row in rows_in(tmp_path / "far")} == {"feasible"}


def test_a_scheduler_that_is_not_there_is_bad_input(tmp_path, cli, monkeypatch):

    pytest.importorskip("distributed")
    monkeypatch.setattr("quayflow.experiments.studies.workers.cluster.CONNECT_WITHIN_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        status, _, err = cli(
            "study", gated_study(tmp_path, 1), "-o", tmp_path / "out", "--scheduler", address
        )
    assert status == 2
    assert f"cannot reach a Dask scheduler at {address}" in err
