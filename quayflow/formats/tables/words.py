"""Cells that say yes or no."""

import re
from collections.abc import Collection

from quayflow.formats.tables.units import heading

_YES = {"1", "y", "yes", "t", "true", "x", "✓", "✔", "√", "ja", "wahr", "oui", "vrai", "是"}
_NO = {"0", "n", "no", "f", "false", "nein", "falsch", "non", "faux", "否"}


def word_of(text: str) -> str:
    return heading(re.sub(r"[.,]0$", "", text)).key


def yes_or_no(text: str, yes: Collection[str] = (), no: Collection[str] = ()) -> bool | None:
    """None if it says neither. `yes` and `no` are further words that the column gives those meanings."""
    word = word_of(text)
    if re.search(r"\d.*\d|-\d", re.sub(r"[.,]0$", "", text)):
        return None
    return True if word in _YES or word in yes else False if word in _NO or word in no else None
