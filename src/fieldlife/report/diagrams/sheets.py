"""Which pictures a system's diagram is split into."""

from collections.abc import Iterable
from dataclasses import dataclass

from fieldlife.report.document import Diagram
from fieldlife.report.drawing.svg import Drawing
from fieldlife.report.translations import Speller


@dataclass(frozen=True)
class Sheet:
    title: str
    alt: str
    drawing: Drawing
    note: str | None = None


class Atlas:
    def __init__(self, diagrams: Iterable[Diagram], spell: Speller) -> None:
        self._spell = spell

    def sheets(self, diagram: Diagram) -> list[Sheet]:
        return []
