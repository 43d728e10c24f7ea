"""Laws fitted to one component, each tested when first asked, and those that could not be fitted."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fieldlife.errors import FitError
from fieldlife.estimates.survival import Survival, estimate_survival
from fieldlife.laws.drawn import DrawnFit
from fieldlife.laws.fitting import Fit, fit
from fieldlife.laws.goodness import GoodnessOfFit, goodness_of_fit
from fieldlife.laws.law import DeadOnArrival, Law
from fieldlife.laws.mixtures import MIXTURES, MixtureFit, fit_mixture
from fieldlife.laws.scheme import resampler
from fieldlife.records.lives import LifeData
from fieldlife.settings import Options

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False)
class Subject:
    """The lives being analysed. `names` (component, then mode) also name their random streams."""

    names: tuple[str, ...]
    data: LifeData
    options: Options

    @cached_property
    def curve(self) -> Survival:
        return estimate_survival(self.data)

    def rng(self, *purpose: str) -> np.random.Generator:
        return self.options.rng(*purpose, *self.names)


@dataclass(frozen=True)
class Test:
    """`p_value` is NaN where the fit was not tested."""

    p_value: float = math.nan
    details: GoodnessOfFit | None = None


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fitted law. `free` counts its estimated parameters."""

    subject: Subject
    estimate: Fit | DrawnFit
    free: int = 0
    fixed: Mapping[str, float] = field(default_factory=dict)
    run_test: Callable[[], Test] = Test

    @property
    def law(self) -> Law:
        return self.estimate.law

    @property
    def alive(self) -> Law:
        """The law of the units that work at age zero."""
        return self.law.alive if isinstance(self.law, DeadOnArrival) else self.law

    @property
    def name(self) -> str:
        return self.law.name

    @property
    def criterion(self) -> float:
        aicc = self.estimate.aicc
        return aicc if aicc is not None and math.isfinite(aicc) else math.inf

    @cached_property
    def test(self) -> Test:
        return self.run_test()

    @property
    def rejected(self) -> bool:
        return self.test.p_value <= SIGNIFICANCE

    @cached_property
    def largest_gap(self) -> float:
        return largest_gap(self.subject.data, self.subject.curve, self.law)


def largest_gap(data: LifeData, curve: Survival, law: Law) -> float:
    """max |P̂(t) − P(t)| at the ages where P̂ is known; both are conditional on the earliest entry."""
    entry = data.entry.min()
    ages = np.concatenate([curve.end, np.nextafter(curve.start[curve.start > 0], 0), [curve.last_age]])
    expected = law.conditional_reliability(ages - entry, entry) if entry else law.reliability(ages)
    return float(np.abs(curve.reliability(ages) - expected).max())


def fit_candidate(subject: Subject, name: str, fixed: Mapping[str, float]) -> Candidate:
    """Raises FitError where the law has no fit."""
    if name in MIXTURES:
        return _mixture(subject, fit_mixture(subject.data, name))
    fitted = fit(subject.data, name, fixed=fixed or None)

    def run_test() -> Test:
        details = goodness_of_fit(fitted, subject.options.resamples, subject.rng("goodness", name))
        return Test(math.nan if details.p_value is None else details.p_value, details)

    return Candidate(subject, fitted, len(fitted.params) - len(fixed), fixed, run_test)


def fit_all(
    subject: Subject, laws: Mapping[str, Mapping[str, float]]
) -> tuple[dict[str, Candidate], dict[str, str]]:
    """The fits of these laws with these fixed parameters, and the reason for each that has none."""
    fitted, reasons = {}, {}
    for name, fixed in laws.items():
        try:
            fitted[name] = fit_candidate(subject, name, fixed)
        except FitError as error:
            reasons[name] = error.reason
    return fitted, reasons


def _mixture(subject: Subject, fitted: MixtureFit) -> Candidate:
    """One parametric bootstrap gives both the bounds and the p-value."""
    data, law = subject.data, fitted.law
    refits, gaps = [], []
    if subject.options.resamples:
        resample, rng = resampler(data, law), subject.rng("bootstrap", law.name)
        for _ in range(subject.options.resamples):
            other = resample(rng)
            refits.append(fitted.refit(other))
            gaps.append(_mean_square_gap(other, estimate_survival(other), refits[-1]))
    as_large = np.sum(np.array(gaps) >= _mean_square_gap(data, subject.curve, law))
    test = Test(float(as_large + 1) / (len(gaps) + 1) if gaps else math.nan)
    count = len(law.params) + (data.dead_on_arrival > 0)
    spare = data.units - count - 1
    aicc = 2 * count * data.units / spare - 2 * fitted.loglik if spare > 0 else math.inf
    bic = count * math.log(data.units) - 2 * fitted.loglik
    estimate = DrawnFit(law, refits, fitted.se, fitted.loglik, aicc, bic)
    return Candidate(subject, estimate, len(law.params), run_test=lambda: test)


def _mean_square_gap(data: LifeData, curve: Survival, law: Law) -> float:
    """Cramér–von Mises' distance, weighted by the units at risk so that a thin tail does not drown it."""
    entry = data.entry.min()
    expected = law.conditional_reliability(curve.end - entry, entry) if entry else law.reliability(curve.end)
    observed = curve.level + np.where(curve.start == curve.end, curve.drop / 2, 0.0)
    with np.errstate(all="ignore"):
        units = np.nan_to_num((curve.risk.surviving(curve.end) + 1) / np.maximum(expected, 1e-3))
    return float(curve.drop @ (np.minimum(units, data.units) * (observed - expected) ** 2))
