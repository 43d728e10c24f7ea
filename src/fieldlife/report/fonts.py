"""Text measured in DejaVu Sans, which matplotlib ships.

The PDF is set in it. A browser's own sans-serif font is no wider, so what fits here fits there.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

FAMILY = "DejaVu Sans"
_MISSING_WIDTH = 1.1  # ems: a browser shows ideographs and emoji that DejaVu lacks
_WORD = re.compile(r"[^ ]+")
_SEAM = re.compile(r"(?<=[-_/\\])(?![-_/\\])|(?<=[a-zа-я])(?=[A-ZА-Я])")  # after a joining sign; in CamelCase


def font_file(bold: bool = False) -> Path:
    package = find_spec("matplotlib")
    assert package and package.origin
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return Path(package.origin).parent / "mpl-data" / "fonts" / "ttf" / name


@cache
def advances(bold: bool = False) -> Mapping[str, float]:
    """The width in ems of every character that the font has."""
    from fontTools.ttLib import TTFont

    with TTFont(font_file(bold), lazy=True) as font:
        em, metrics = font["head"].unitsPerEm, font["hmtx"].metrics
        return {chr(code): metrics[glyph][0] / em for code, glyph in font.getBestCmap().items()}


@lru_cache(maxsize=1 << 14)
def _ems(text: str, bold: bool) -> float:
    known = advances(bold)
    return sum(known.get(character, _MISSING_WIDTH) for character in text)


def text_width(text: str, size: float, bold: bool = False) -> float:
    return size * _ems(text, bold)


def wrap(text: str, width: float, size: float, most_lines: int | None = None) -> list[str]:
    """Break text into lines no wider than `width`: at spaces, else at seams in a word, else anywhere.

    Past `most_lines` the middle is left out, since like names tend to differ at the end.

    >>> wrap("feed pump of the second stage", 70, 7)
    ['feed pump of the', 'second stage']
    """
    if text_width(text, size) <= width:
        return [text]
    lines: list[str] = []
    for word in _WORD.findall(text):
        for position, piece in enumerate(pieces(word, width, size)):
            joined = f"{lines[-1]}{'' if position else ' '}{piece}" if lines else None
            if joined and text_width(joined, size) <= width:
                lines[-1] = joined
            else:
                lines.append(piece)
    if most_lines and len(lines) > most_lines:
        ending = text[-int(width / size * 4) :]
        while ending and text_width(f"…{ending}", size) > width:
            ending = ending[1:]
        return [*lines[: most_lines - 1], f"…{ending}"]
    return lines or [""]


def pieces(word: str, width: float, size: float, bold: bool = False) -> Iterator[str]:
    """A word whole if it fits, or else in the largest natural pieces that do."""
    if text_width(word, size, bold) <= width:
        yield word
        return
    for piece in filter(None, _SEAM.split(word)):
        start, used = 0, 0.0
        for position, character in enumerate(piece):
            advance = text_width(character, size, bold)
            if used + advance > width and position > start and not unicodedata.combining(character):
                yield piece[start:position]
                start, used = position, 0.0
            used += advance
        yield piece[start:]
