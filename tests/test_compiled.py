import os
import re
import subprocess
import sys
from types import ModuleType

import pytest

from quayflow import clock
from quayflow.compiled import store
from quayflow.compiled.fingerprint import fingerprint
from tests.support import ROOT

KERNELS = {
    "part.py": "from quayflow.compiled import lean\n@lean\ndef answer():\n    return 1\n",
    "main.py": "from quayflow.compiled import kernel\nfrom part import answer\n"
    "@kernel\ndef ask():\n    return answer()\nprint(ask())\n",
}

# Every decorator, and a record that is passed by reference. Only the argument's type names the record.
WITH_A_RECORD = {
    "records.py": "from collections import namedtuple\nPair = namedtuple('Pair', 'first second')\n",
    "main.py": """
import sys
import numpy as np
from quayflow.compiled import by_reference, inlined, lean, lean_kernel
from records import Pair

@inlined
def twice(number):
    return 2 * number

@lean
def first_of(pair, index):
    return twice(pair.first[index])

@lean_kernel
def ask(pair):
    return first_of(by_reference(pair), 0) + first_of(by_reference(pair), np.int32(1))

total = ask(Pair(np.array([1, 2]), np.array([10, 20])))
print(total, len(first_of.overloads), "numba.np.linalg" in sys.modules)
""",
}


def run(folder, cache):
    environment = os.environ | {
        "NUMBA_CACHE_DIR": str(cache),
        "XDG_CACHE_HOME": str(cache),
        "HOME": str(cache),
    }
    return subprocess.run(
        [sys.executable, "-B", "main.py"], cwd=folder, env=environment, capture_output=True, text=True
    )


def write_kernels(folder, sources=KERNELS):
    for name, source in sources.items():
        (folder / name).write_text(source)


def test_a_change_in_a_neighbouring_file_renews_the_cache(tmp_path):
    write_kernels(tmp_path)
    assert run(tmp_path, tmp_path / "cache").stdout == "1\n"
    assert list((tmp_path / "cache").rglob("*.nbc"))
    (tmp_path / "part.py").write_text(KERNELS["part.py"].replace("1", "22"))
    assert run(tmp_path, tmp_path / "cache").stdout == "22\n"


def test_a_part_compiles_once_a_kept_kernel_needs_no_compiler_and_a_new_order_of_fields_renews_it(tmp_path):
    write_kernels(tmp_path, WITH_A_RECORD)
    first, second = run(tmp_path, tmp_path / "cache"), run(tmp_path, tmp_path / "cache")
    assert (first.stdout, first.stderr) == (
        "6 1 True\n",
        "Compiling for this machine. Later runs skip this.\n",
    )
    assert (second.stdout, second.stderr) == ("6 0 False\n", "")
    (tmp_path / "records.py").write_text(WITH_A_RECORD["records.py"].replace("first second", "second first"))
    assert run(tmp_path, tmp_path / "cache").stdout == "60 1 True\n"


def test_it_works_where_no_cache_can_be_written(tmp_path):
    write_kernels(tmp_path)
    # A file in a folder's place stops root too, as permissions would not.
    for blocker in "cache", "__pycache__":
        (tmp_path / blocker).touch()
    done = run(tmp_path, tmp_path / "cache")
    assert done.stdout == "1\n"
    assert "No cache can keep the result" in done.stderr
    assert "Later runs" not in done.stderr


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    return str(tmp_path / "main.py")


@pytest.mark.parametrize(
    "damage", [lambda kept: b"", lambda kept: kept[:-1], lambda kept: kept.replace(b"code", b"cold")]
)
def test_a_damaged_file_counts_as_missing_and_is_replaced(tmp_path, source, damage):
    store.save("ask", source, b"machine code")
    (kept,) = tmp_path.rglob("*.nbc")
    kept.write_bytes(damage(kept.read_bytes()))
    assert store.load("ask", source) is None
    store.save("ask", source, b"machine code")
    assert store.load("ask", source) == b"machine code"


def test_a_failed_write_is_a_warning_and_leaves_nothing_behind(tmp_path, source, caplog):
    blockers = [tmp_path / "__pycache__/ask.nbc", tmp_path / "cache/quayflow/ask.nbc"]
    for blocker in blockers:
        blocker.mkdir(parents=True)
    store.save("ask", source, b"machine code")
    assert "the next run compiles it again" in caplog.text
    assert [list(blocker.parent.iterdir()) for blocker in blockers] == [[blocker] for blocker in blockers]
    assert store.load("ask", source) is None


PARAMS = """
import enum, typing
import numpy as np
class Kind(enum.IntEnum):
    PICKUP = 3
class Limits(typing.NamedTuple):
    low: float
    high: float = 4.0
LIMITS, STEPS, ROW = Limits(5.0), np.array([6]), np.dtype([("start", "f8")])
RATE, FLOOR, UNUSED = 7.0, 8.0, 9.0
"""
SEARCH = """
from quayflow.compiled import kernel, lean
@lean
def part(scale=10):
    return params.RATE * scale + sum([FLOOR for _ in STEPS]) + part(11)
@kernel
def other():
    return UNUSED
@kernel
def ask():
    return part() + Kind.PICKUP + LIMITS.low + Limits(0.0).high + np.zeros(1, ROW)
"""


def fingerprint_after(old="", new=""):
    params, search = ModuleType("params"), ModuleType("search")
    exec(PARAMS.replace(old, new), vars(params))
    vars(search).update(vars(params), __name__="search", params=params)
    del search.RATE
    exec(SEARCH.replace(old, new), vars(search))
    return fingerprint(search.ask)


@pytest.mark.parametrize("old", ["3", "4.0", "5.0", "[6]", "7.0", "8.0", "10", "11"])
def test_the_fingerprint_follows_every_constant_that_is_built_in(old):
    assert fingerprint_after(old, re.sub(r"\d+", "2", old, count=1)) != fingerprint_after()


@pytest.mark.parametrize("edit", [("start", "end"), ("* scale", "/ scale"), ("@lean", "@kernel")])
def test_the_fingerprint_follows_records_code_and_options(edit):
    assert fingerprint_after(*edit) != fingerprint_after()


@pytest.mark.parametrize("edit", [("9.0", "2.0"), ("return UNUSED", "return 0"), ("@lean", "# Why.\n@lean")])
def test_an_edit_elsewhere_compiles_nothing_anew(edit):
    assert fingerprint_after(*edit) == fingerprint_after()


def test_one_file_leans_on_numbas_internals():
    sources = {path.name: path.read_text(encoding="utf-8") for path in ROOT.glob("quayflow/**/*.py")}
    leaning = [name for name, text in sources.items() if re.search(r"numba\.(core|extending)|llvmlite", text)]
    assert leaning == ["numba_internals.py"]


def test_the_clock_stands_still_while_compiling():
    clock.pauses.begin()
    try:
        clock.pauses.begin()
        paused_at = clock.now()
        clock.pauses.end()
        assert clock.now() == paused_at
    finally:
        clock.pauses.end()
    assert clock.now() >= paused_at
