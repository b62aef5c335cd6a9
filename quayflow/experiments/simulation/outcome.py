"""A simulation as users get it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quayflow.errors import InputError
from quayflow.tabular import Listing, Tabular


class Spread(NamedTuple):
    """A figure in the plan, its mean over the runs, and the value that 95% of the runs do not exceed."""

    planned: float
    mean: float
    p95: float

    @classmethod
    def of(cls, planned: float, samples: NDArray[np.float64]) -> "Spread":
        # Averaging the differences keeps runs that all equal the plan from gaining a rounding error.
        return cls(planned, planned + float(np.mean(samples - planned)), float(np.percentile(samples, 95)))


class CraneDelay(NamedTuple):
    """When the crane's last work ends in the plan, and how much later it ends in the runs."""

    id: str
    moves: int
    planned_end_s: float
    mean_delay_s: float
    p95_delay_s: float


class MoveDelay(NamedTuple):
    """When the drop-off ends in the plan, and how much later it ends in the runs.

    `late_share` is the share of runs in which it ends after its due time or its target, if it has either.
    """

    id: str
    vehicle: str
    planned_end_s: float
    mean_delay_s: float
    worst_delay_s: float
    late_share: float | None


@dataclass(frozen=True)
class Simulation(Tabular):
    """`cranes` and `moves` begin with those that suffer most. `samples` has each figure in every run.

    `missed` has the share of runs that miss a limit, for each kind of limit that the instance sets.
    `slowed_share` is the share of runs in which an AGV had to take longer over a lane to keep its turn.
    """

    instance: str
    noise: float
    runs: int
    seed: int
    makespan_s: Spread
    energy_kwh: Spread
    lateness_s: Spread
    cost: Spread | None
    missed: dict[str, float]
    slowed_share: float
    cranes: tuple[CraneDelay, ...] = field(repr=False)
    moves: tuple[MoveDelay, ...] = field(repr=False)
    samples: dict[str, NDArray[np.float64]] = field(repr=False, compare=False)

    def to_frame(self, part: str = "figures") -> Any:
        """The `figures`, `cranes`, `moves` or `samples` as a pandas DataFrame."""
        listings = {
            "figures": self._listing(),
            "cranes": Listing("Cranes", CraneDelay._fields, self.cranes),
            "moves": Listing("Moves", MoveDelay._fields, self.moves),
            "samples": Listing("Runs", list(self.samples), list(zip(*self.samples.values(), strict=True))),
        }
        if part not in listings:
            raise InputError(f"a simulation has the parts {', '.join(listings)}, not {part!r}")
        return listings[part].to_frame()

    def _listing(self) -> Listing:
        rows = [(name, *getattr(self, name)) for name in self.samples]
        return Listing(f"Delays of {self.instance}: {self.runs} runs", ("figure", *Spread._fields), rows)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        data = {name: getattr(self, name) for name in ("instance", "noise", "runs", "seed")}
        data |= {name: getattr(self, name)._asdict() for name in self.samples}
        data |= {"missed": self.missed, "slowed_share": self.slowed_share}
        return data | {name: [each._asdict() for each in getattr(self, name)] for name in ("cranes", "moves")}
