"""Loading code only when it is used, so that `import quayflow`, `--help` and a short solve stay quick."""

import sys
import threading
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

_WANTED_BY_PYOMO = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def lazy_exports(
    package: str, names_by_module: dict[str, list[str]]
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """The `__all__`, `__getattr__` and `__dir__` of a package."""
    module_of = {name: module for module, names in names_by_module.items() for name in names}

    def load(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{module_of[name]}"), name)

    return sorted(module_of), load, lambda: sorted(module_of)


def import_pyomo_quickly() -> None:
    """Call this before Pyomo is imported, to spare it a third of the time that `exact` takes to load.

    Pyomo imports parts of SciPy only so that they are there later, but SciPy loads them on first use anyway.
    So empty modules stand in for them meanwhile, unless another thread could see those.
    """
    if "pyomo" in sys.modules or threading.active_count() > 1:
        return
    import_module("scipy.sparse")
    stand_ins = {name: ModuleType(name) for name in _WANTED_BY_PYOMO if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        import_module("pyomo.common.dependencies")
    finally:
        for name in stand_ins:
            del sys.modules[name]
