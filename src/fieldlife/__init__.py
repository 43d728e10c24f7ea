"""Reliability reports from field failure records.

The names here are the public interface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fieldlife.version import VERSION as __version__

if TYPE_CHECKING:
    from fieldlife.errors import FieldlifeError, FitError, InputError, LimitError
    from fieldlife.laws.catalogue import make_law
    from fieldlife.laws.fitting import fit
    from fieldlife.laws.goodness import goodness_of_fit
    from fieldlife.pipeline.running import run
    from fieldlife.records.lives import LifeData

# Loaded on first use, so that the command starts at once.
_HOMES = {
    "FieldlifeError": "errors",
    "FitError": "errors",
    "InputError": "errors",
    "LifeData": "records.lives",
    "LimitError": "errors",
    "fit": "laws.fitting",
    "goodness_of_fit": "laws.goodness",
    "make_law": "laws.catalogue",
    "run": "pipeline.running",
}
__all__ = [
    "FieldlifeError",
    "FitError",
    "InputError",
    "LifeData",
    "LimitError",
    "__version__",
    "fit",
    "goodness_of_fit",
    "make_law",
    "run",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldlife' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"fieldlife.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
