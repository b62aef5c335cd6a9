import ast
import subprocess
import sys

import pytest

import quayflow as qf
from tests.support import ROOT

LAYERS = [
    "instances",
    "plans",
    "formats",
    "generator",
    "bounds",
    "heuristics",
    "models",
    "solving",
    "report",
    "experiments",
    "cli",
]


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("quayflow."))


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_imports_point_one_way(layer):
    files = [*ROOT.glob(f"quayflow/{layer}/**/*.py"), *ROOT.glob(f"quayflow/{layer}.py")]
    above = LAYERS[LAYERS.index(layer) + 1 :]
    assert files
    assert [(path.name, part) for path in files for part in imported_parts(path) if part in above] == []


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import quayflow.cli", "numpy pydantic pyomo numba matplotlib distributed"),
        (
            "import quayflow as qf; qf.solve, qf.check, qf.read, qf.generate(5, 2)",
            "pyomo numba matplotlib distributed",
        ),
    ],
)
def test_heavy_libraries_load_only_when_used(statement, unwanted):
    code = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert set(loaded) & set(unwanted.split()) == set()


@pytest.mark.parametrize(
    "package", ["quayflow", "quayflow.models", "quayflow.experiments", "quayflow.report"]
)
def test_every_exported_name_exists_and_is_in_the_manual(package):
    module = __import__(package, fromlist=["__all__"])
    manual = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    assert all(getattr(module, name) for name in module.__all__)
    assert [name for name in module.__all__ if f"`{name}" not in manual] == []


def test_exact_does_not_load_scipys_statistics_and_pyomo_still_finds_them():
    code = """
import sys
from quayflow.solving import prepare
prepare("exact", {})
from pyomo.common.dependencies import scipy
print("scipy.stats" in sys.modules, scipy.stats.norm.cdf(0))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False 0.5\n"


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(qf, "slove")
