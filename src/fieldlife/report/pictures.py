"""Draws each figure of a report once, for both formats."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from fieldlife.report.diagrams.sheets import Sheet
from fieldlife.report.document import Chart
from fieldlife.report.drawing.charts import draw_chart, draw_ranking
from fieldlife.report.drawing.svg import HALF_WIDTH, PAGE_WIDTH, Drawing
from fieldlife.report.prepare import Figure, Prepared
from fieldlife.report.translations import Speller

MapFunction: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

_BATCH = 50  # a chart takes less time to draw than a task takes to reach a worker


@dataclass(frozen=True)
class Picture:
    """A chart as wide as the page has a `narrow` twin for phones."""

    drawing: Drawing
    narrow: Drawing | None = None


def draw_pictures(report: Prepared, map_function: MapFunction = map) -> Mapping[int, Picture]:
    """The pictures by figure number."""
    figures = report.figures
    batches = [figures[start : start + _BATCH] for start in range(0, len(figures), _BATCH)]
    drawn = map_function(partial(_draw_batch, report.spell), batches)
    return {number: picture for batch in drawn for number, picture in batch.items()}


def _draw_batch(spell: Speller, figures: Sequence[Figure]) -> dict[int, Picture]:
    return {figure.number: _draw(figure, spell) for figure in figures}


def _draw(figure: Figure, spell: Speller) -> Picture:
    subject = figure.subject
    if isinstance(subject, Sheet):
        return Picture(subject.drawing)
    widths = [HALF_WIDTH] if figure.place == "half" else [PAGE_WIDTH, HALF_WIDTH]
    if isinstance(subject, Chart):
        return Picture(*(draw_chart(subject, width, spell) for width in widths))
    return Picture(*(draw_ranking(subject, width, spell) for width in widths))
