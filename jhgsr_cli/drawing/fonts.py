"""Fonts for names in scripts that matplotlib's own does not cover."""

import unicodedata
import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.textpath import text_to_path

_DEFAULT = "DejaVu Sans"  # which matplotlib ships


def _lacking(characters: frozenset[str], path: str) -> frozenset[str]:
    font = font_manager.get_font(path)
    return frozenset(c for c in characters if not font.get_char_index(ord(c)))


@cache
def _search(characters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Return the font families that cover these characters, and the characters that none has.

    The system's font files are listed anew, since matplotlib's cache misses a font that was just
    installed.
    """
    families, lacking = [_DEFAULT], _lacking(characters, font_manager.findfont(_DEFAULT))
    paths = font_manager.findSystemFonts() if lacking else []
    for path in sorted(paths, key=lambda path: ("Regular" not in path, path)):
        with suppress(OSError, RuntimeError):  # a damaged or bitmap font
            if lacking and (rest := _lacking(lacking, path)) != lacking:
                font_manager.fontManager.addfont(path)
                families, lacking = [*families, font_manager.get_font(path).family_name], rest
    return families, lacking


def families_for(names: Iterable[str]) -> list[str]:
    """Return the font families for these names. Each character is drawn in the first family that
    has it."""
    return _search(frozenset("".join(names)))[0]


def text_width(text: str, families: list[str], points: float) -> float:
    font = font_manager.FontProperties(family=families, size=points)
    with warnings.catch_warnings(action="ignore"):  # `missing_font` names the glyphs that lack
        return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def missing_font(names: Iterable[str]) -> str | None:
    """Return a warning if no installed font has some character of these names."""
    if not (lacking := sorted(_search(frozenset("".join(names)))[1] - {"\n"})):  # a line break
        return None
    script = unicodedata.name(lacking[0], "Symbols").split()[0].title()
    if script in ("Cjk", "Hiragana", "Katakana", "Hangul"):
        script = "CJK"
    elif not lacking[0].isalpha() and not unicodedata.combining(lacking[0]):
        script = "Symbols"
    return (
        f"no installed font has {' '.join(lacking[:5])}, so graphs.png shows boxes for them; "
        f"install one such as Noto Sans {script}"
    )
