"""The Pyomo model of the whole problem, its relaxations, and the `exact` solver."""

from typing import TYPE_CHECKING

from quayflow._lazy import lazy_exports

if TYPE_CHECKING:
    from quayflow.models.backends.model_file import write_model as write_model
    from quayflow.models.build import build_model as build_model
    from quayflow.models.relaxations.time_indexed.build import build_time_indexed as build_time_indexed

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "build": ["build_model"],
        "backends.model_file": ["write_model"],
        "relaxations.time_indexed.build": ["build_time_indexed"],
    },
)
