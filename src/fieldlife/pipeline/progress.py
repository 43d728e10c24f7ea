"""How a run tells its caller what it is doing. The library itself prints nothing."""

from collections.abc import Callable

# Called with the name of the stage, the steps done and the steps in all.
Progress = Callable[[str, int, int], None]


def no_progress(stage: str, done: int, total: int) -> None:
    """Tell nobody."""
