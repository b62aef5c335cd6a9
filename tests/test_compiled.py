import os
import subprocess
import sys

from quayflow import clock

KERNELS = {
    "part.py": "from quayflow.compiled import lean\n@lean\ndef answer():\n    return 1\n",
    "main.py": "from quayflow.compiled import kernel\nfrom part import answer\n"
    "@kernel\ndef ask():\n    return answer()\nprint(ask())\n",
}


def run(folder, cache):
    environment = os.environ | {
        "NUMBA_CACHE_DIR": str(cache),
        "XDG_CACHE_HOME": str(cache),
        "HOME": str(cache),
    }
    return subprocess.run(
        [sys.executable, "main.py"], cwd=folder, env=environment, capture_output=True, text=True
    )


def write_kernels(folder):
    for name, source in KERNELS.items():
        (folder / name).write_text(source)


def test_a_change_in_a_neighbouring_file_renews_the_cache(tmp_path):
    write_kernels(tmp_path)
    assert run(tmp_path, tmp_path / "cache").stdout == "1\n"
    assert list((tmp_path / "cache").rglob("*.nbc"))
    (tmp_path / "part.py").write_text(KERNELS["part.py"].replace("1", "22"))
    assert run(tmp_path, tmp_path / "cache").stdout == "22\n"


def test_it_works_where_no_cache_can_be_written(tmp_path):
    write_kernels(tmp_path)
    # A file in a folder's place stops root too, as permissions would not.
    for blocker in "cache", "__pycache__":
        (tmp_path / blocker).touch()
    assert run(tmp_path, tmp_path / "cache").stdout == "1\n"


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
