"""Figures as people read them. Files and `--json` keep every digit."""

import math

_DIGITS = 5
_MOST_DECIMALS = 9
_PLAIN_BELOW = 1e15


def number(value: float, unlike: float | None = None, decimals: int | None = None) -> str:
    """Five digits, or so many decimals, with no trailing zeros.

    A message that sets two figures against each other passes the other as `unlike`, and gets the digits that
    tell them apart.
    """
    if not abs(value) < _PLAIN_BELOW:
        return f"{value:.{_DIGITS}g}"
    if decimals is None:
        decimals = max(0, _DIGITS - 1 - math.floor(math.log10(abs(value) or 1)))
    if unlike is not None and unlike != value:
        while decimals < _MOST_DECIMALS and round(value, decimals) == round(unlike, decimals):
            decimals += 1
    text = f"{value:z.{min(decimals, _MOST_DECIMALS)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def seconds(time_s: float, unlike: float | None = None) -> str:
    """To a tenth, or to a thousandth below one second."""
    return f"{number(time_s, unlike, 1 if abs(time_s) >= 1 else 3)} s"


def kwh(energy_kwh: float, unlike: float | None = None) -> str:
    return f"{number(energy_kwh, unlike)} kWh"


def in_unit_of(objective: str, value: float, unlike: float | None = None) -> str:
    """A value or a bound of the objective `energy`, `makespan` or `cost`."""
    if objective == "cost":
        return number(value, unlike)
    return (kwh if objective == "energy" else seconds)(value, unlike)


def percent(share: float | None) -> str:
    """A gap. One that is too wide for a proof never reads as zero."""
    if share is None:
        return "–"
    return "<0.001%" if 1e-6 < share < 1e-5 else f"{share:z.3%}"
