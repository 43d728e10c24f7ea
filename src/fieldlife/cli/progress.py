"""Progress on standard error: bars on a terminal, plain log lines elsewhere."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from fieldlife.pipeline.progress import Progress, no_progress

_LINES_PER_STAGE = 4
_STEPS_WORTH_COUNTING = 20


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Progress]:
    if quiet:
        yield no_progress
    elif sys.stderr.isatty():
        with _bars() as progress:
            yield progress
    else:
        yield _log


def _log(stage: str, done: int, total: int) -> None:
    milestone = total >= _STEPS_WORTH_COUNTING and done % (total // _LINES_PER_STAGE) == 0
    if done == 0 or milestone:
        count = f": {done} of {total}" if done else ""
        sys.stderr.write(f"{datetime.now():%Y-%m-%d %H:%M:%S} {stage}{count}\n")


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        tasks: dict[str, bars.TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = display.add_task(stage, total=total)
            display.update(tasks[stage], completed=done, total=total)

        yield show
