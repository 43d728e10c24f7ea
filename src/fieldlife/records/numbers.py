"""Numbers as people type them. The decimal mark is decided for a whole column."""

import re
from collections.abc import Sequence

import numpy as np

from fieldlife.arrays import Floats, Ints
from fieldlife.messages import Message
from fieldlife.records.cells import AmbiguousError, Cell, Parsed, by_shape, typed_numbers
from fieldlife.records.units import known_unit

_Group = tuple[str, Ints, list[str]]
_NUMBER = r"[+-]?(?={mark}?9)(?:9*|9{{1,3}}(?:[{other} ']999)+)(?:{mark}9*)?(?:[eE][+-]?9+)?"
_SHAPES = {
    ".": re.compile(_NUMBER.format(mark=r"\.", other=",")),
    ",": re.compile(_NUMBER.format(mark=",", other=".")),
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_CLOCK = re.compile(r"9+:99(?::99)?")
_WITH_UNIT = re.compile(r"(.*9) ?([^\W\d]+\.?)")
_HOW = {".": Message("decimal point"), ",": Message("decimal comma")}


def read_numbers(values: Sequence[Cell], decimal: str | None = None, *, plain_csv: bool = False) -> Parsed:
    """Read the distinct values of a column. `plain_csv`: commas part the cells, so a point is likely decimal.

    >>> read_numbers(["1 234,5", "1,250", "", 7]).values.tolist()
    [1234.5, 1.25, nan, 7.0]
    """
    numbers = typed_numbers(values)
    groups, unit = _without_unit(list(by_shape(values)))
    how: str | None = None
    if _are_clock_times(groups) and np.isnan(numbers).all():
        unit, how = "h", Message("hours and minutes")
        for shape, positions, texts in groups:
            if _CLOCK.fullmatch(shape):
                numbers[positions] = [_clock_hours(text) for text in texts]
    else:
        mark = decimal or _decimal_mark(groups, plain_csv)
        for shape, positions, texts in groups:
            if _SHAPES[mark].fullmatch(shape):
                numbers[positions] = _convert(texts, mark)
                how = _HOW[mark] if "." in shape or "," in shape else how
    numbers[np.isinf(numbers)] = np.nan
    filled = np.array([value != "" for value in values], dtype=bool)
    return Parsed(numbers, filled & np.isnan(numbers), how, unit)


def _without_unit(groups: list[_Group]) -> tuple[list[_Group], str | None]:
    """Take off a unit, as in "120 h", where every number carries the same one."""
    numeric = [group for group in groups if "9" in group[0]]
    matches = [match for shape, _, _ in numeric if (match := _WITH_UNIT.fullmatch(shape))]
    units = {known_unit(match[2]) for match in matches}
    if len(matches) < len(numeric) or len(units) != 1 or None in units:
        return groups, None
    bare = [
        (match[1], positions, [text[: match.end(1)] for text in texts])
        for match, (_, positions, texts) in zip(matches, numeric, strict=True)
    ]
    return bare, units.pop()


def _are_clock_times(groups: list[_Group]) -> bool:
    clock = sum(len(positions) for shape, positions, _ in groups if _CLOCK.fullmatch(shape))
    return 2 * clock > sum(len(positions) for _, positions, _ in groups)


def _clock_hours(text: str) -> float:
    hours, minutes, seconds, *_ = [*map(float, text.split(":")), 0.0]
    return hours + minutes / 60 + seconds / 3600 if max(minutes, seconds) < 60 else np.nan


def _convert(texts: list[str], mark: str) -> Floats:
    return np.array("\0".join(texts).translate(_TO_PLAIN[mark]).split("\0"), dtype=float)


def _decimal_mark(groups: list[_Group], plain_csv: bool) -> str:
    """The mark that most values prove; values in the other convention then become bad rows."""
    votes = {".": 0, ",": 0}
    undecided: list[_Group] = []
    for shape, positions, texts in groups:
        marks = [mark for mark, pattern in _SHAPES.items() if pattern.fullmatch(shape)]
        if len(marks) == 1:
            votes[marks[0]] += len(texts)
        elif marks and ("." in shape or "," in shape):
            # Nobody writes a thousands mark after a zero, or before an exponent.
            proof = sum(text.lstrip("+-")[0] == "0" or "e" in text.lower() for text in texts)
            votes["." if "." in shape else ","] += proof
            undecided.append((shape, positions, texts))
    if votes["."] != votes[","]:
        return max(votes, key=votes.__getitem__)
    if not undecided or (plain_csv and _points_are_decimal(groups, undecided)):
        return "."
    _, positions, texts = undecided[0]
    decimal_mark = "." if "." in texts[0] else ","
    small, large = (_convert(texts[:1], mark)[0] for mark in (decimal_mark, ".,".replace(decimal_mark, "")))
    raise AmbiguousError(
        int(positions[0]),
        f"can mean {small:g} or {large:g}, and no other value in the column tells which",
        "Give the decimal mark in the study: decimal: '.' or decimal: ','.",
    )


def _points_are_decimal(groups: list[_Group], undecided: list[_Group]) -> bool:
    """Not so in 870, 1.250, 2.400, where the only large numbers would be those with no point."""
    if any("," in shape for shape, _, _ in undecided):
        return False
    whole = [_convert(texts, ".").max() for shape, _, texts in groups if shape == "999"]
    return not whole or max(whole) < max(_convert(texts, ".").max() for _, _, texts in undecided)
