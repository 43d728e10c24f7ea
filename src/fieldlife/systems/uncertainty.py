"""Bounds on a system's results, from draws of the laws that were fitted to records."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fieldlife.arrays import Floats
from fieldlife.messages import Message
from fieldlife.settings import Options
from fieldlife.systems.combined import chances_of_each
from fieldlife.systems.curves import lives_at
from fieldlife.systems.lives import NotIntegrable, chances
from fieldlife.systems.model import Evidence, Lifetime
from fieldlife.systems.plan import Plan, Realiser
from fieldlife.systems.results import Influence
from fieldlife.systems.simulation import SimulatedLife
from fieldlife.systems.solution import Solution

_NO_RECORDS = Message("No element takes its law from records.")
_NO_RESAMPLES = Message("Bounds need resamples above 0.")
_TOO_DEAR = Message("The system is too large to compute again for every draw.")

# Far finer than the scatter of the draws themselves.
_TOLERANCE = 1e-4
_INTEGRALS, _MOST_INTEGRALS = 400, 4000
_SIMULATED_DRAWS, _TRIALS_SHARE = 59, 20
_MOST_PARTS_DRAWN = 3_000_000
_MOST_CURVE_WORK = 1e9
_MEAN_POINTS = 161


@dataclass(frozen=True, eq=False)
class Drawn:
    """A system's life under each draw. Draw i of every component goes into life i."""

    lives: Sequence[Lifetime]
    confidence: float
    evidence: Mapping[str, Evidence]
    plan: Plan
    realiser: Realiser
    cost: int

    def bounds(self, time: Floats) -> Floats:
        """[P or F, lower or upper, time]."""
        return self._ends(chances_of_each(self.lives, time), axis=1).swapaxes(0, 1)

    def curve_bounds(self, time: Floats) -> tuple[Floats, Floats] | None:
        """The bounds on F along a curve; None if that would take too long."""
        if not (lives := self._affordable(len(time))):
            return None
        lower, upper = self._ends(chances_of_each(lives, time)[1], axis=0)
        return lower, upper

    def mean_bounds(self, fitted: Lifetime) -> tuple[float, float] | None:
        """The bounds on MTTF, by the trapezium rule on a scale that is dense where the fitted life ends."""
        if not (lives := self._affordable(_MEAN_POINTS)):
            return None
        initial = float(chances(fitted, 0.0)[0])
        early, middle, late = lives_at(fitted, initial * np.array([0.9, 0.5, 0.1]), rounds=6)
        if not 0 < early <= late < math.inf:
            return None
        spread = max(math.log(late / early), 1e-3)
        places, step = np.linspace(-1, 1, _MEAN_POINTS, retstep=True)
        reach = math.asinh(max(25 / spread, 5))
        time = middle * np.exp(spread * np.sinh(reach * places))
        works = chances_of_each(lives, time)[0]
        parts = works * time * spread * reach * np.cosh(reach * places) * step
        means = parts.sum(axis=1)
        means[(parts[:, -1] > 1e-3 * means) & (works[:, -1] > _TOLERANCE**5)] = np.finfo(float).max
        lower, upper = (float(end) if end < 1e200 else math.inf for end in self._ends(means, axis=0))
        return lower, upper

    def influences(self, time: float) -> tuple[Influence, ...]:
        """Each component in turn at the draws that bound its own P(time), the others as fitted."""
        ends = [
            {name: draw} for name, source in self.evidence.items() for draw in self._extremes(source, time)
        ]
        try:
            lives = [self.realiser.life(self.plan, draws) for draws in ends]
        except NotIntegrable:
            return ()
        works, fails = chances_of_each(lives, np.array([time])).reshape(2, -1, 2)
        swings = np.ptp(fails if fails.max() < 0.5 else works, axis=1)
        if not swings.any():
            return ()
        squares = (swings / swings.max()) ** 2
        found = [
            Influence(name, float(pair.min()), float(pair.max()), float(square / squares.sum()))
            for name, pair, square in zip(self.evidence, works, squares, strict=True)
        ]
        return tuple(sorted(found, key=lambda influence: -influence.share))

    def _extremes(self, source: Evidence, time: float) -> list[int]:
        works, fails = np.array([chances(life, time) for life in source.draws]).T
        order = np.lexsort((-works, fails))
        outside = max(round((len(order) + 1) * (1 - self.confidence) / 2) - 1, 0)
        return [int(order[outside]), int(order[-1 - outside])]

    def _affordable(self, points: int) -> Sequence[Lifetime]:
        count = int(_MOST_CURVE_WORK / (self.cost * points))
        return self.lives[:count] if count >= _fewest_draws(self.confidence) else ()

    def _ends(self, values: Floats, axis: int) -> Floats:
        tail = (1 - self.confidence) / 2
        return np.asarray(np.quantile(values, [tail, 1 - tail], axis=axis, method="weibull"))


def draw_lives(solution: Solution, options: Options) -> Drawn | str:
    """The system under as many draws as can be afforded, or the reason why it has no bounds."""
    sources = [element.evidence for element in solution.model.elements.values() if element.evidence]
    if not sources:
        return _NO_RECORDS
    if options.resamples == 0:
        return _NO_RESAMPLES
    fewest, scarcest = _fewest_draws(options.confidence), min(sources, key=lambda source: len(source.draws))
    if not scarcest.draws:
        return Message(
            "The law of {component} has no measure of its uncertainty.", component=scarcest.component
        )
    if len(scarcest.draws) < fewest:
        return Message("Bounds at this confidence need more resamples: at least {count}.", count=fewest)
    plan, count = _affordable_plan(solution, max(2 * fewest + 1, 39))
    if count < fewest:
        return _TOO_DEAR
    realiser, evidence = Realiser(_TOLERANCE), {source.component: source for source in reversed(sources)}
    try:
        lives = [
            realiser.life(plan, dict.fromkeys(evidence, draw))
            for draw in range(min(count, len(scarcest.draws)))
        ]
    except NotIntegrable as error:
        return Message("The system cannot be solved for every draw: {reason}.", reason=error.reason)
    cost = solution.combined.cost if solution.combined else 1
    return Drawn(lives, options.confidence, dict(sorted(evidence.items())), plan, realiser, max(cost, 1))


def _affordable_plan(solution: Solution, enough: int) -> tuple[Plan, int]:
    life, plan = solution.life, solution.plan
    if isinstance(life, SimulatedLife):
        return life.simulator.plan(life.trials // _TRIALS_SHARE, "bounds"), max(enough, _SIMULATED_DRAWS)
    integrals = sum(part.integrals for part in plan.reached() if part.components)
    count = max(_MOST_PARTS_DRAWN // len(plan.parts), enough)
    if integrals * enough > _MOST_INTEGRALS:
        return plan, 0
    return plan, min(count, max(_INTEGRALS // integrals - 1, enough)) if integrals else count


def _fewest_draws(confidence: float) -> int:
    """With fewer, even the most extreme draw would not reach the bound."""
    return math.ceil(2 / (1 - confidence) - 1e-9) - 1
