"""Which rules the generator is asked for."""

import random
from collections.abc import Iterable, Sequence
from typing import Annotated, TypeVar

from pydantic import Field

from quayflow.errors import InputError, suggestion
from quayflow.instances.record import NonNegative, Positive, record

T = TypeVar("T")

RULES = ("starts", "waiting", "cycles", "releases", "dues", "queues", "junctions", "zones")
FURTHER_RULES = (
    *("speeds", "modes", "handlings", "cranes", "weights", "closures", "only"),
    *("vehicles", "until", "targets", "finish", "swaps", "chargers"),
)
SETS = {"all": RULES, "full": (*RULES, *FURTHER_RULES[:-1])}
# Without these, such an instance would seldom have a plan.
_IMPLIED = {"cranes": ("cycles", "waiting"), "closures": ("waiting",), "solid": ("starts", "waiting")}


@record()
class Operations:
    """The rules that are asked for. A cycle time switches `cycles` on."""

    rules: tuple[str, ...]
    quay_cycle_s: NonNegative | None
    yard_cycle_s: NonNegative | None
    slack: Annotated[NonNegative, Field(le=100)] | None
    charges: Annotated[NonNegative, Field(le=1000)] | None
    charge_s: Positive | None

    def __post_init__(self) -> None:
        if self.slack is not None and not self.wants("releases", "dues", "finish"):
            raise InputError("slack widens time windows, so it needs the rule releases or dues, or finish")
        if (self.charges, self.charge_s) != (None, None) and not self.wants("swaps", "chargers"):
            raise InputError("charges and charge_s need the rule swaps or chargers")

    def wants(self, *rules: str) -> bool:
        return any(rule in self.rules for rule in rules)

    @property
    def cycles_s(self) -> dict[str, float]:
        given = {"quay": self.quay_cycle_s, "yard": self.yard_cycle_s}
        return {kind: cycle_s for kind, cycle_s in given.items() if cycle_s is not None}


def rule_names(rules: str | Iterable[str]) -> tuple[str, ...]:
    """The rules from a list, or from text such as "waiting,dues" or "all,swaps"."""
    listed = rules if isinstance(rules, Iterable) and not isinstance(rules, str) else [rules]
    names = [name.strip() for each in listed for name in str(each).split(",") if name.strip()]
    known = (*RULES, *FURTHER_RULES, "solid", *SETS)
    for name in names:
        if name not in known:
            raise InputError(
                f"unknown rule {name!r}{suggestion(name, known)} (the rules are {', '.join(known)})"
            )
    return tuple(rule for name in names for rule in (*SETS.get(name, [name]), *_IMPLIED.get(name, ())))


def pick(choices: Sequence[T], rng: random.Random) -> T:
    # Python promises the same stream from `random()` in every version, and from nothing else.
    return choices[int(rng.random() * len(choices))]


def between(low: float, high: float, rng: random.Random) -> float:
    return low + (high - low) * rng.random()


def shuffled(items: Iterable[T], rng: random.Random) -> list[T]:
    return sorted(items, key=lambda _: rng.random())


def spread(items: Sequence[T], count: int) -> list[T]:
    """The middle item of each of `count` equal parts."""
    return [items[(2 * part + 1) * len(items) // (2 * count)] for part in range(count)]
