"""Everything that is reported about one system."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fieldlife.messages import Message
from fieldlife.settings import Options
from fieldlife.systems.availability import NO_REPAIRS, steady_availability
from fieldlife.systems.breakdown import Breakdown, sets_of
from fieldlife.systems.course import Course, curve_of, follow
from fieldlife.systems.cross_check import cross_check, standard_error
from fieldlife.systems.curves import conditional_reliability, hazard_at
from fieldlife.systems.importance import single_points
from fieldlife.systems.lives import chances
from fieldlife.systems.model import Lifetime, Model
from fieldlife.systems.results import SystemPoint, SystemResult, Uncertainty
from fieldlife.systems.simulation import SimulatedLife
from fieldlife.systems.solution import Solution, solve_system
from fieldlife.systems.uncertainty import Drawn, draw_lives

_NO_HAZARD = Message("P(t) has no slope that can be measured at this time.")
_NO_MEAN_BOUND = Message("Infinite, or too far out to be found.")
_FEW_TRIALS = 100
_MOST_NAMED = 5


def system_life(model: Model, name: str, options: Options) -> Lifetime:
    """P(t) and F(t) of a system, and nothing else."""
    return solve_system(model, name, options).life


def analyse_system(model: Model, name: str, options: Options) -> SystemResult:
    """The system `name` at `options.times`, at the mission, and over its whole life.

    >>> from fieldlife.systems.blocks import Copies, Parallel
    >>> from fieldlife.systems.model import Constant, Element
    >>> model = Model({"pump": Element(Constant(0.9, 0.1))}, {"pair": Parallel([Copies(2, "pump")])})
    >>> analyse_system(model, "pair", Options()).at[0].reliability
    0.99
    """
    solution = solve_system(model, name, options)
    course, drawn = follow(solution), draw_lives(solution, options)
    no_time: list[float | None] = [None] if solution.timeless else []
    asked = list(options.times) or no_time
    mission = no_time if options.mission is None else [options.mission]
    points = _points(solution, list(dict.fromkeys(asked + mission)), course, drawn, options)
    availability = steady_availability(solution)
    up, down = (None, None) if isinstance(availability, str) else availability
    result = SystemResult(
        solution.method,
        tuple(points[time] for time in asked),
        course.mttf,
        course.gamma_life,
        up,
        down,
        trials=solution.life.trials if isinstance(solution.life, SimulatedLife) else None,
        mttf_se=course.mttf_se,
        extrapolated_from=min(_last_ages(solution).values(), default=None),
        why_null=course.why_null | ({"availability": availability} if isinstance(availability, str) else {}),
        name=name,
        model=model,
        life=solution.life,
        mission=points[mission[0]] if mission else None,
        repairable=availability is not NO_REPAIRS,
        curve=curve_of(solution, course, [time for time in points if time is not None]),
    )
    result = _with_breakdown(result, solution, options)
    if isinstance(drawn, Drawn):
        result = _with_uncertainty(result, solution, drawn)
    if options.simulate and solution.combined:
        has_mean = course.mttf is not None and math.isfinite(course.mttf)
        result = replace(result, cross_check=cross_check(solution, result.at, has_mean, options))
    return replace(result, warnings=tuple(_warnings(result, solution, list(points.values()), drawn, options)))


def _points(
    solution: Solution, times: list[float | None], course: Course, drawn: Drawn | str, options: Options
) -> dict[float | None, SystemPoint]:
    if not times:
        return {}
    life, moments = solution.life, np.array([time or 0.0 for time in times])
    works, fails = chances(life, moments)
    hazards = np.full(len(times), np.nan) if "hazard" in course.why_null else hazard_at(life, moments)
    onward = np.full(len(times), np.nan)
    if options.mission is not None and not course.obstacle:
        onward = conditional_reliability(life, options.mission, moments)
    why_null = {"hazard": course.why_null.get("hazard", _NO_HAZARD)}
    if isinstance(drawn, str):
        why_null |= {"lower": drawn, "upper": drawn}
    if solution.timeless:
        why_null["time"] = course.why_null["mttf"]
    last_age = min(_last_ages(solution).values(), default=math.inf)
    points = [
        SystemPoint(
            time,
            p,
            f,
            hazard=None if math.isnan(hazard) else hazard,
            next_mission=None if math.isnan(further) else further,
            se=standard_error(p, life.trials) if isinstance(life, SimulatedLife) else None,
            extrapolated=(time or 0.0) > last_age,
            why_null=why_null,
        )
        for time, (p, f, hazard, further) in zip(
            times, np.transpose([works, fails, hazards, onward]).tolist(), strict=True
        )
    ]
    if isinstance(drawn, Drawn):
        points = list(map(_bounded, points, drawn.bounds(moments).transpose(2, 0, 1).tolist()))
    return dict(zip(times, points, strict=True))


def _bounded(point: SystemPoint, ends: list[list[float]]) -> SystemPoint:
    """Bounds are widened to hold the estimate, which few failures can leave outside the draws."""
    (lower, upper), (least, most) = ends
    return replace(
        point,
        lower=min(lower, point.reliability),
        upper=max(upper, point.reliability),
        unreliability_lower=min(least, point.unreliability),
        unreliability_upper=max(most, point.unreliability),
    )


def _with_breakdown(result: SystemResult, solution: Solution, options: Options) -> SystemResult:
    life, first = solution.combined, None
    if life and result.at:
        first = Breakdown(life, result.at[0].time or 0.0)
    result = replace(result, sets=sets_of(solution, first) if options.cut_sets else None)
    if life is None or life.structure.elements == (solution.name,):
        return result
    result = replace(result, single_points=single_points(life.structure))
    if first is None:
        return result
    measures = at_mission = first.importance(options.cut_sets)
    if result.mission is None:
        at_mission = {}
    elif result.mission is not result.at[0] and not solution.timeless:
        at_mission = Breakdown(life, result.mission.time or 0.0).importance(thorough=False)
    return replace(
        result,
        importance=measures,
        mission_importance=at_mission,
        element_chances=first.element_chances(),
        reduction=first.reduction(solution),
        states=first.states(),
        orthogonal_form=first.orthogonal_form(),
    )


def _with_uncertainty(result: SystemResult, solution: Solution, drawn: Drawn) -> SystemResult:
    lower = upper = None
    if result.mttf is not None and math.isfinite(result.mttf) and (ends := drawn.mean_bounds(solution.life)):
        lower, upper = min(ends[0], result.mttf), max(ends[1], result.mttf)
    point = result.mission or next(iter(result.at), None)
    time = point.time if point else result.gamma_life["90"]
    if not time or math.isinf(time):
        time = None
    reason = result.why_null.get("mttf", _NO_MEAN_BOUND)
    uncertainty = Uncertainty(
        len(drawn.lives),
        lower,
        upper,
        time,
        drawn.influences(time) if time else (),
        {"mttf_lower": reason, "mttf_upper": reason},
    )
    curve = result.curve and replace(result.curve, unreliability_bounds=drawn.curve_bounds(result.curve.time))
    return replace(result, uncertainty=uncertainty, curve=curve)


def _last_ages(solution: Solution) -> dict[str, float]:
    sources = (element.evidence for element in solution.model.elements.values())
    return {source.component: source.last_age for source in sources if source}


def _warnings(
    result: SystemResult,
    solution: Solution,
    points: Sequence[SystemPoint],
    drawn: Drawn | str,
    options: Options,
) -> Iterator[str]:
    if result.trials:
        yield from _simulation_warnings(result, solution.obstacle, result.trials, points)
    if result.cross_check and not all(point.agrees for point in result.cross_check.at):
        yield Message(
            "The simulation of {system} differs from its computed reliability by more than chance explains.",
            system=result.name,
        )
    last_ages = _last_ages(solution)
    if isinstance(drawn, str) and last_ages and options.resamples:
        yield Message("{system} has no bounds. {reason}", system=result.name, reason=drawn)
    latest = max((point.time or 0.0 for point in points), default=0.0)
    if beyond := _outlived(last_ages, latest):
        yield Message(
            "The reliability of {system} at {time} is extrapolated: the records of {components} end earlier.",
            system=result.name,
            time=latest,
            components=beyond,
        )
    elif result.mttf is not None and (beyond := _outlived(last_ages, result.mttf)) and result.mttf < math.inf:
        yield Message(
            "The MTTF of {system} is extrapolated: the records of {components} end earlier.",
            system=result.name,
            components=beyond,
        )


def _simulation_warnings(
    result: SystemResult, obstacle: str | None, trials: int, points: Sequence[SystemPoint]
) -> Iterator[str]:
    yield Message(
        "{system} was simulated, as {reason}. Trials: {trials}; its figures carry a standard error.",
        system=result.name,
        reason=obstacle,
        trials=trials,
    )
    failures = min((round(point.unreliability * trials) for point in points if point.time), default=trials)
    if failures < _FEW_TRIALS:
        yield Message(
            "Too few trials of {system} failed to measure its failure probability well (failed: {count}). "
            "Ask for more with the simulate option.",
            system=result.name,
            count=failures,
        )


def _outlived(last_ages: dict[str, float], time: float) -> list[str]:
    names = sorted((name for name, age in last_ages.items() if age < time), key=last_ages.__getitem__)
    return names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "…"]
