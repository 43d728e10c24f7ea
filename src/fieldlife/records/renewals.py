"""The lives of one component: from each renewal at a position on a unit to the next."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldlife.arrays import Bools, Floats, Ints, Labels
from fieldlife.errors import InputError
from fieldlife.messages import Message
from fieldlife.records.cells import Coded
from fieldlife.records.derived import Derivation, Ending
from fieldlife.records.fleet import Fleet
from fieldlife.records.log import Downtimes, Log
from fieldlife.records.reading import Reading
from fieldlife.records.windows import Windows
from fieldlife.records.words import Word
from fieldlife.rounding import Share


@dataclass(frozen=True, eq=False)
class History:
    """A log whose rows are settled. `unit` is the position in the fleet of each row's unit."""

    log: Log
    downtimes: Downtimes
    fleet: Fleet
    windows: Windows
    unit: Ints
    unit_names: Labels


@dataclass(frozen=True, eq=False)
class Part:
    """One component of a log. `finish`, `end_row` and `in_service` have a value for every unit."""

    name: str
    positions: int
    carriers: Ints
    finish: Floats
    end_row: Ints
    in_service: Bools


def count_positions(reading: Reading, history: History, name: str, renewals: Ints, stated: int | None) -> int:
    """As stated, or else as many as the log names."""
    codes = history.log.position.codes[renewals]
    if not (codes >= 0).any():
        return stated or 1
    seen = pd.DataFrame({"unit": history.unit[renewals], "position": codes}).drop_duplicates()
    most, named = int(seen["unit"].value_counts().max()), int(seen["position"].nunique())
    key = (*reading.key, "parts", name, "positions")
    if stated and most > stated:
        raise InputError(
            f"it is {stated}, but the log names {most} positions on one unit", "Correct it.", key=key
        )
    if not stated and named == len(seen) > max(most, 10):
        remedy = f"Say how many a unit carries: parts: {{{name}: {{positions: N}}}}; or give columns: {{position: null}}."
        raise InputError(f"no two units share a position of {name}", remedy, file=reading.rows.file)
    if not stated:
        reading.warnings.append(
            Message(
                "{component}: a unit is taken to carry as many as the log names positions: {count}. If there are "
                "positions that never failed, state their number under parts in the study.",
                component=name,
                count=named,
            )
        )
    return stated or named


def derive_lives(reading: Reading, history: History, part: Part, renewals: Ints) -> tuple[Derivation, Ints]:
    """The lives, and the unit of each. `renewals` are rows of the log in order of unit and time."""
    log, windows, fleet = history.log, history.windows, history.fleet
    sockets = len(part.carriers) * part.positions
    socket = np.searchsorted(part.carriers, history.unit[renewals]) * part.positions
    socket += _positions(reading, history, part, renewals)
    # Each socket has a life for each of its renewals, and then one that is still running.
    order = np.argsort(np.concatenate([socket, np.arange(sockets)]), kind="stable")
    socket = np.concatenate([socket, np.arange(sockets)])[order]
    row = np.concatenate([renewals, np.full(sockets, -1)])[order]
    unit, last = part.carriers[socket // part.positions], row < 0
    previous = np.roll(row, 1)
    first = previous < 0
    moment = np.append(log.moment, np.nan)
    renewed = np.fmax(moment, np.append(history.downtimes.until, np.nan))
    end = np.where(last, part.finish[unit], moment[row])
    start = np.where(first, windows.origin[unit], np.minimum(renewed[previous], end))
    seen_new = (windows.begin == windows.origin) | (reading.settings.earlier_parts == "original")
    # A part fitted as the unit's record closes has no life to speak of, unless it is running today.
    running_today = (
        part.in_service & ~windows.closed_by_event & ~((part.end_row >= 0) & (part.end_row < len(log.word)))
    )
    kept = ~last | (end > start) | running_today[unit]
    failed = np.append(log.word, -1)[row] == Word.FAILURE
    ending = np.select(
        [failed, ~last, part.in_service[unit]],
        [Ending.FAILURE, Ending.REPLACEMENT, Ending.END_OF_OBSERVATION],
        Ending.REMOVAL,
    )
    labels = np.append(log.position.codes, -1)[np.where(last, previous, row)]
    derivation = Derivation(
        component=part.name,
        unit=history.unit_names[unit[kept]],
        position=Coded(labels[kept], log.position.names).labels() if log.position.names else None,
        start=start[kept],
        end=end[kept],
        dated=not log.metered,
        time=(end - start)[kept] / log.per_unit,
        entry=np.where(first, np.minimum(windows.begin[unit], end) - start, 0)[kept] / log.per_unit,
        ending=ending[kept],
        age_known=(~first | (seen_new & windows.new_at_origin)[unit])[kept],
        start_row=np.where(first, fleet.start_row[unit], previous)[kept],
        end_row=np.where(last, part.end_row[unit], row)[kept],
    )
    return derivation, unit[kept]


def _positions(reading: Reading, history: History, part: Part, renewals: Ints) -> Ints:
    """The position, from 0, that each row renews. Where the log does not say, it is the oldest part."""
    if part.positions == 1 or not len(renewals):
        return np.zeros(len(renewals), dtype=np.int64)
    unit, codes = history.unit[renewals], history.log.position.codes[renewals]
    if (codes >= 0).all():
        return pd.Series(codes).groupby(unit).rank(method="dense").to_numpy(dtype=np.int64) - 1
    earlier = np.arange(len(unit)) - np.searchsorted(unit, unit)
    doubt = float(np.minimum(earlier, part.positions - 1).mean()) / part.positions
    if doubt > 0:
        reading.warnings.append(
            Message(
                "{component}: the log does not say which of the {count} positions was renewed, so the oldest "
                "part is assumed. That may be wrong for about {share} of renewals, which makes wear-out look "
                "stronger; the mean failure rate is not affected.",
                component=part.name,
                count=part.positions,
                share=Share(doubt),
            )
        )
    return earlier % part.positions
