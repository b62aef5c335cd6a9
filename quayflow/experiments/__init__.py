"""Gap tables, the benchmark set, and studies."""

from typing import TYPE_CHECKING

from quayflow._lazy import lazy_exports

if TYPE_CHECKING:
    from quayflow.experiments.benchmark_set import benchmark as benchmark
    from quayflow.experiments.benchmark_set import benchmark_names as benchmark_names
    from quayflow.experiments.benchmark_set import best_known as best_known
    from quayflow.experiments.gaps.contest import GapsInterrupted as GapsInterrupted
    from quayflow.experiments.gaps.contest import measure_gaps as measure_gaps
    from quayflow.experiments.gaps.table import GapTable as GapTable
    from quayflow.experiments.studies.running import run_study as run_study

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "benchmark_set": ["benchmark", "benchmark_names", "best_known"],
        "gaps.table": ["GapTable"],
        "gaps.contest": ["GapsInterrupted", "measure_gaps"],
        "studies.running": ["run_study"],
    },
)
