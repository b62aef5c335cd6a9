"""What planning again has changed, in a few lines."""

from collections.abc import Callable

from quayflow.cli.printing import print_table
from quayflow.formats.options import some
from quayflow.instances.instance import Instance
from quayflow.plans.listings.changes import KINDS, Changes, MoveChange
from quayflow.rounding import kwh, number, seconds

_MOST_LISTED = 8
_SHOWN: dict[str, Callable[[float], str]] = {
    "makespan_s": seconds,
    "energy_kwh": kwh,
    "lateness_s": seconds,
    "cost": number,
}


def print_changes(instance: Instance, found: Changes) -> None:
    if not (found.moves or found.agvs):
        print("\nNothing changes.")
        return
    print()
    rows = [
        (name.partition("_")[0], *map(_SHOWN[name], figure), _signed(figure.after - figure.before, name))
        for name, figure in found.figures.items()
    ]
    if instance.time_zero:
        rows.insert(1, ("done at", *map(instance.clock, found.figures["makespan_s"]), ""))
    print_table(rows, ("", "before", "now", "change"))
    print()
    kinds = [_kind(kind, [move for move in found.moves if move.change == kind]) for kind in KINDS]
    counts = ", ".join([*filter(None, kinds), f"{found.unchanged} as before"])
    affected = [
        (what, some(names)) for what, names in (("AGVs", found.agvs), ("cranes", found.cranes)) if names
    ]
    print_table([("moves", counts), *affected])
    if found.moves:
        _print_moves(instance, found.moves)


def _signed(change: float, name: str) -> str:
    text = _SHOWN[name](abs(round(change, 9)))
    return "" if text == _SHOWN[name](0.0) else f"{'-' if change < 0 else '+'}{text}"


def _kind(kind: str, moves: list[MoveChange]) -> str | None:
    most_s = max((abs(move.later_s or 0.0) for move in moves), default=0.0)
    by = f" (by up to {seconds(most_s)})" if most_s and kind in ("later", "earlier") else ""
    words = {"another AGV": "to another AGV", "another way": "by another way"}.get(kind, kind)
    return f"{len(moves)} {words}{by}" if moves else None


def _print_moves(instance: Instance, moves: tuple[MoveChange, ...]) -> None:
    """Those that need a word to a driver or a crane come before those that only shift."""
    ranked = sorted(moves, key=lambda m: (0, 0.0) if m.agv != m.agv_before else (1, -abs(m.later_s or 0.0)))
    listed = set(ranked[:_MOST_LISTED])
    rows = [
        (
            *(move.job, move.change),
            " → ".join(dict.fromkeys(filter(None, (move.agv_before, move.agv)))),
            *(
                "-" if time_s is None else instance.clock(time_s)
                for time_s in (move.done_before_s, move.done_s)
            ),
            _signed(move.later_s or 0.0, "makespan_s"),
        )
        for move in moves
        if move in listed
    ]
    print()
    print_table(rows, ("move", "change", "AGV", "done before", "done now", "by"))
    if rest := len(moves) - len(rows):
        print(f"and {rest} more; --json and the workbook list all")
