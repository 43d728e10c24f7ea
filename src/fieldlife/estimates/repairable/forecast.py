"""The failures to expect while each unit in service runs for one more period."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from fieldlife.arrays import Floats
from fieldlife.estimates.repairable.history import History
from fieldlife.estimates.repairable.scatter import Scatter
from fieldlife.estimates.repairable.trend import PowerLaw, log_moments

RECENT_SHARE = 0.2
_MISFIT_SCORE = 2.576
_MISFIT_RATIO = 1.2
_MOST_FAILURES = 1e12


@dataclass(frozen=True)
class Forecast:
    """`lower` and `upper` bound the number that will occur, not just its mean.

    As a check, the `recent_` values compare the model with the last fifth of each unit's record.
    """

    period: float
    units: int
    model: Literal["constant", "power_law"]
    expected: float
    lower: int
    upper: int
    recent_failures: int
    recent_expected: float
    fits_recent: bool


def forecast(
    history: History, period: float, law: PowerLaw | None, scatter: Scatter, confidence: float
) -> Forecast | None:
    """Σ(Ω(T + period) − Ω(T)) over the units in service, by the power law or else at a constant flow."""
    data, total, exposure = history.data, len(history.time), float(history.span.sum())
    retired = getattr(data, "retired", None)
    ages = data.end if retired is None else data.end[~retired]
    if not len(ages) or exposure == 0:
        return None
    recent_from = data.end - RECENT_SHARE * history.span
    if law is None:
        per_failure = period * len(ages) / exposure
        # Half a failure more, as in Jeffreys' prior, keeps the bounds open when there were none.
        expected, mean, precision = total * per_failure, (total + 0.5) * per_failure, total + 0.5
        recent_expected = RECENT_SHARE * total
    else:
        expected, precision = _by_power_law(law, ages, period, int(np.count_nonzero(history.time)))
        mean = expected
        recent_expected = float(np.sum(law.cumulative(data.end) - law.cumulative(recent_from)))
    if not 0 < mean < _MOST_FAILURES:
        return None
    recent = int(np.count_nonzero(history.time > recent_from[history.unit]))
    variance = scatter.widening * (mean + mean**2 / precision)
    lower, upper = (_count_quantile(mean, variance, (1 + side * confidence) / 2) for side in (-1, 1))
    fits = data.ends_at_last_event or _agree(recent, recent_expected, scatter.bursts)
    model: Literal["constant", "power_law"] = "power_law" if law else "constant"
    return Forecast(period, len(ages), model, expected, lower, upper, recent, recent_expected, fits)


def _by_power_law(law: PowerLaw, ages: Floats, period: float, failures: int) -> tuple[float, float]:
    """The expected number, and 1 over the variance of its logarithm."""
    with np.errstate(all="ignore"):
        later, now = (log_moments(age / law.scale, law.shape) for age in (ages + period, ages))
        expected, slope, _ = (later - now).sum(axis=1)
        lead = slope / expected - 1 / law.shape - law.mean_log_age
        return float(expected), float(1 / (1 / failures + lead**2 / law.information))


def _count_quantile(mean: float, variance: float, probability: float) -> int:
    """The quantile of the negative binomial law with these moments."""
    success = min(mean / variance, 1 - 1e-12)
    size = mean * success / (1 - success)
    beyond = math.ceil(min(mean + math.sqrt(variance / (1 - probability)) + 1, 1e18))
    return bisect_left(
        range(beyond), probability, key=lambda count: special.betainc(size, count + 1, success)
    )


def _agree(observed: int, expected: float, dispersion: float) -> bool:
    """False only for a difference that is both beyond chance and large enough to matter."""
    score = 2 * abs(math.sqrt(observed + 3 / 8) - math.sqrt(expected + 3 / 8)) / math.sqrt(dispersion)
    return score < _MISFIT_SCORE or max(observed, expected) < _MISFIT_RATIO * min(observed, expected)
