"""Users' names in plots: never read as mathematics, and in a font that has their characters."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams

_LONGEST_NAME = 24
# Tried first, since other fonts with Chinese characters may give them Japanese or Korean forms.
_CHINESE_FAMILIES = (
    "Noto Sans CJK SC",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans GB",
    "SimHei",
    "WenQuanYi Micro Hei",
)


def shortened(name: str) -> str:
    """The name on one line. A long one loses its middle, since names often differ only at the end."""
    line = "".join(letter if letter.isprintable() else " " for letter in name)
    half = _LONGEST_NAME // 2
    return line if len(line) <= _LONGEST_NAME else f"{line[: half - 1]}…{line[-half:]}"


def as_written(*names: str) -> dict[str, Any]:
    """The properties of a Matplotlib text that shows any of these names."""
    families = list(rcParams["font.family"])
    missing = {ord(letter) for name in names for letter in name if not letter.isascii()}
    if missing:
        missing -= _characters(font_manager.findfont(font_manager.FontProperties()))
    return {"parse_math": False, "usetex": False, "fontfamily": families + _families_with(frozenset(missing))}


@cache
def _families_with(characters: frozenset[int]) -> list[str]:
    families, missing, fonts = [], set(characters), _installed_fonts()
    while missing and (font := next(fonts, None)):
        if found := missing & _characters(font.fname):
            families.append(font.name)
            missing -= found
    return families


def _installed_fonts() -> Iterator[font_manager.FontEntry]:
    manager = font_manager.fontManager
    yield from _in_order_of_choice(manager.ttflist)
    # Matplotlib lists the fonts once, and never notices one that was installed later.
    listed = len(manager.ttflist)
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}):
        with suppress(OSError, RuntimeError):
            manager.addfont(path)
    yield from _in_order_of_choice(manager.ttflist[listed:])


def _in_order_of_choice(fonts: list[font_manager.FontEntry]) -> list[font_manager.FontEntry]:
    # The Last Resort font has every character, as a box.
    real = [font for font in fonts if not font.name.replace(" ", "").lstrip(".").startswith("LastResort")]
    return sorted(real, key=lambda font: (font.name not in _CHINESE_FAMILIES, "Sans" not in font.name))


def _characters(path: str) -> set[int]:
    try:
        return set(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # Removed since it was listed, or damaged.
        return set()
