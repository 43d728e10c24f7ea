"""Reads a drawing back: its texts and paths, in the coordinates of the whole picture."""

import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
from matplotlib.ft2font import FT2Font

from fieldlife.report.fonts import font_file

_FONT = FT2Font(str(font_file()))
_FONT.set_size(700, 72)  # a hundred times the size, so that hinting does not matter
_SHARE_LEFT_OF_ANCHOR = {"start": 0, "middle": 0.5, "end": 1}


def _walk(element, x=0.0, y=0.0, upright=False):
    if transform := element.get("transform"):
        across, down = map(float, re.match(r"translate\((\S+) (\S+)\)", transform).groups())
        x, y, upright = x + across, y + down, "rotate" in transform
    yield element.tag.rpartition("}")[2], element, x, y, upright
    for child in element:
        yield from _walk(child, x, y, upright)


def texts(drawing):
    """(text, left, top, right, bottom), measured by FreeType and not by the code under test."""
    found = []
    for tag, element, x, y, upright in _walk(ElementTree.fromstring(drawing.svg)):
        if tag == "text" and element.text:
            known = "".join(c if _FONT.get_char_index(ord(c)) else "W" for c in element.text)
            width = sum(_FONT.load_char(ord(character)).linearHoriAdvance for character in known) / 6553600
            left = (
                float(element.get("x")) - width * _SHARE_LEFT_OF_ANCHOR[element.get("text-anchor", "middle")]
            )
            top, bottom = float(element.get("y")) - 5.4, float(element.get("y")) + 1.6
            edges = (top, -left - width, bottom, -left) if upright else (left, top, left + width, bottom)
            found.append((element.text, *(np.array(edges) + np.array([x, y, x, y])).tolist()))
    return found


def words(drawing):
    return [text for text, *_ in texts(drawing)]


def centre(drawing, wanted):
    [(left, top, right, bottom)] = [edges for text, *edges in texts(drawing) if text == wanted]
    return (left + right) / 2, (top + bottom) / 2


def lines(drawing, colour):
    """The vertices of each unbroken line of a colour."""
    return [
        np.array(run.split(), dtype=float).reshape(-1, 2) + np.array([x, y])
        for tag, element, x, y, _ in _walk(ElementTree.fromstring(drawing.svg))
        if tag == "path" and element.get("stroke") == colour
        for run in element.get("d").split("M")[1:]
        if not run.endswith("z")
    ]


def assert_legible(drawing):
    """No text leaves the picture or touches another, and the picture fits a page at full size."""
    assert drawing.width <= 482.1
    assert drawing.height <= 700
    assert not re.search(r'="[^"]*(nan|inf)', drawing.svg)
    boxes = texts(drawing)
    for text, left, top, right, bottom in boxes:
        assert min(left, top, drawing.width - right, drawing.height - bottom) > -0.3, f"{text!r} is clipped"
    for (a, *first), (b, *second) in combinations(boxes, 2):
        apart = max(first[0] - second[2], second[0] - first[2], first[1] - second[3], second[1] - first[3])
        assert apart > -0.1, f"{a!r} overlaps {b!r}"
