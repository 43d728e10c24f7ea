"""Reliability reports from field failure records.

The names here and in `fieldlife.blocks` are the public interface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fieldlife.version import VERSION

if TYPE_CHECKING:
    from fieldlife.errors import FieldlifeError as FieldlifeError
    from fieldlife.errors import FitError as FitError
    from fieldlife.errors import InputError as InputError
    from fieldlife.errors import LimitError as LimitError
    from fieldlife.estimates.survival import estimate_survival as estimate_survival
    from fieldlife.laws.catalogue import make_law as make_law
    from fieldlife.laws.exchange import from_reliability as from_reliability
    from fieldlife.laws.exchange import from_scipy as from_scipy
    from fieldlife.laws.exchange import to_reliability as to_reliability
    from fieldlife.laws.exchange import to_scipy as to_scipy
    from fieldlife.laws.fitting import fit as fit
    from fieldlife.laws.goodness import goodness_of_fit as goodness_of_fit
    from fieldlife.laws.rank_regression import rank_regression as rank_regression
    from fieldlife.pipeline.one_component import analyse as analyse
    from fieldlife.pipeline.running import run as run
    from fieldlife.records.lives import LifeData as LifeData
    from fieldlife.systems.api import evaluate_system as evaluate_system

__version__ = VERSION

# Loaded on first use, so that the command starts at once.
_HOMES = {
    "FieldlifeError": "errors",
    "FitError": "errors",
    "InputError": "errors",
    "LimitError": "errors",
    "estimate_survival": "estimates.survival",
    "make_law": "laws.catalogue",
    "from_reliability": "laws.exchange",
    "from_scipy": "laws.exchange",
    "to_reliability": "laws.exchange",
    "to_scipy": "laws.exchange",
    "fit": "laws.fitting",
    "goodness_of_fit": "laws.goodness",
    "rank_regression": "laws.rank_regression",
    "analyse": "pipeline.one_component",
    "run": "pipeline.running",
    "LifeData": "records.lives",
    "evaluate_system": "systems.api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fieldlife' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"fieldlife.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
