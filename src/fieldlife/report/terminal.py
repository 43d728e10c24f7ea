"""The report's text and tables for the terminal. Everything is `Text`, so nothing is read as markup."""

from collections.abc import Iterator

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from fieldlife.report.document import Bullets, Document, Facts, Paragraph
from fieldlife.report.prepare import Grid, Heading, Item, prepare
from fieldlife.report.text import harmless

__all__ = ["harmless", "terminal_report"]

_TONES = {"plain": "", "note": "dim", "good": "green", "warning": "yellow", "bad": "bold red"}


def terminal_report(document: Document, language: str = "en") -> RenderableType:
    """The document without its pictures and detail sections, to give to `Console.print`."""
    report = prepare(document, language, brief=True)
    parts: list[RenderableType] = [Text(line, "bold") for line in (report.title, report.subtitle) if line]
    for item in report.items:
        parts += [Text(), *_shown(item)]
    return Group(*parts)


def _shown(item: Item) -> Iterator[RenderableType]:
    if isinstance(item, Bullets | Facts | Grid) and item.title:
        yield Text(item.title, "bold")
    match item:
        case Heading():
            yield Text(item.title, "bold underline" if item.level == 1 else "bold cyan")
        case Paragraph():
            yield Text(item.text, _TONES[item.tone])
        case Bullets():
            yield _pairs([("-", line) for line in item.items], 1)
        case Facts():
            yield _pairs([(label, str(value)) for label, value in item.rows], 2)
        case Grid():
            yield _table(item)
            if item.note:
                yield Text(item.note, "dim")


def _pairs(rows: list[tuple[str, str]], gap: int) -> Table:
    table = Table.grid(padding=(0, gap))
    table.add_column(overflow="fold")
    table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    return table


def _table(grid: Grid) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in grid.columns:
        table.add_column(Text(column.heading), justify="right" if column.numeric else "left", overflow="fold")
    for position, row in enumerate(grid.rows):
        table.add_row(*map(Text, row), style="bold" if position in grid.highlight else None)
    return table
