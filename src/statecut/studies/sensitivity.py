"""Elasticities: the relative change of each result for a relative change of each parameter."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Unpack

from statecut.errors import ModelError, StatecutError, listing, nearest
from statecut.language.namespace import base_name
from statecut.language.source import Model
from statecut.language.terms import COMPARISONS, Structural, Terms
from statecut.model.system import System
from statecut.studies.slopes import Break, Elasticity, Reading, Side, read_slope, refined
from statecut.studies.study import Findings, Options, Point, Study, result_of
from statecut.workflow.run import as_list

_STEPS = (1e-3, 1e-4, 1e-6)  # in the logarithm; the finer serve on a steep curve, or next to a bound or a break
_ROUGH = 1e-7  # the relative error of a result, such as one between bounds, that would swamp those steps
_TOGETHER = 40  # parameters that share one system
_TALLY_OPERATORS = ("variable", "input", "constant", "add", "neg")


@dataclass(frozen=True)
class Sensitivity(Findings):
    """`elasticities` go by result, then by parameter, the largest first. None means that there is none.

    `breaks` has those that are None because the result jumps or has a kink at the parameter's value.
    """

    parameters: Mapping[str, float]
    values: Mapping[str, float | None]
    elasticities: Mapping[str, Mapping[str, Elasticity | None]]
    breaks: Mapping[str, Mapping[str, Break]] = field(default_factory=dict)


def sensitivity(model: Model, vary: str | Sequence[str] = (), **options: Unpack[Options]) -> Sensitivity:
    """By default for every numeric parameter that is not a formula of others. `vary` may name "mission_time" too."""
    with Study(model, options, [{}], judge=False) as study:
        values = _chosen(study.base.details.system, as_list(vary))
        (centre,) = study.evaluate([{}], "Solving")
        results = {name: value for name, value in centre.values.items() if value and math.isfinite(value)}
        probe = _Probe(study, values, results)
        probe.differentiate()
        probe.step_counts()
    elasticities: dict[str, dict[str, Elasticity | None]] = {}
    breaks: dict[str, dict[str, Break]] = {}
    for result in results:
        elasticities[result] = probe.elasticities(result)
        if broken := probe.breaks(result):
            breaks[result] = broken
    study.warnings += probe.warnings()
    zero = [name for name, value in values.items() if not value]
    if zero:
        study.warnings.append(f"a parameter that is 0 has no relative change: {listing(zero)}.")
    flat = [name for name in centre.values if name not in results]
    if flat:
        study.warnings.append(f"a result that is 0 or infinite has no elasticity: {listing(flat)}.")
    ranking = Sensitivity(
        **study.findings(), parameters=values, values=centre.values, elasticities=elasticities, breaks=breaks
    )
    return replace(ranking, time_varies=False)  # the results are those of the centre


def _rank(elasticity: Elasticity | None) -> float:
    """Sorts the largest first, and those that are missing last."""
    return -round(abs(elasticity.value), 9) if elasticity else 1


class _Probe:
    """Moves each parameter a little, and keeps what each result does."""

    def __init__(self, study: Study, values: Mapping[str, float], results: Mapping[str, float]) -> None:
        self.study = study
        self.values = values
        self.results = results
        errors = {result: study.methods[result_of(result)].error for result in results}
        self.rough = {result: error for result, error in errors.items() if error > _ROUGH}
        # These two go by result and parameter.
        self.readings: dict[tuple[str, str], Reading | None] = {}
        self.whole_steps: dict[tuple[str, str], Elasticity] = {}
        self.closest: dict[str, list[Point]] = {}  # for each parameter, the points of its finest step so far

    def found(self, result: str, name: str) -> Elasticity | Break | None:
        if (result, name) in self.whole_steps:
            return self.whole_steps[result, name]
        reading = self.readings.get((result, name))
        return reading.found if reading else None

    def elasticities(self, result: str) -> dict[str, Elasticity | None]:
        """By parameter, the largest first."""
        elasticities = {}
        for name in self.values:
            found = self.found(result, name)
            elasticities[name] = found if isinstance(found, Elasticity) else None
        ranked = sorted(elasticities, key=lambda name: _rank(elasticities[name]))
        return {name: elasticities[name] for name in ranked}

    def breaks(self, result: str) -> dict[str, Break]:
        found = {name: self.found(result, name) for name in self.values}
        return {name: each for name, each in found.items() if isinstance(each, Break)}

    def _open_results(self, name: str) -> list[str]:
        """The results that have no elasticity for this parameter yet."""
        return [result for result in self.results if not isinstance(self.found(result, name), Elasticity)]

    def _open_names(self) -> list[str]:
        """The parameters that can be moved, and for which some result has no elasticity yet."""
        return [name for name, value in self.values.items() if value and self._open_results(name)]

    def differentiate(self) -> None:
        if self.rough:
            # This step balances the error of the values against that of the differences.
            self._take_step(0.3 * max(self.rough.values()) ** (1 / 3), self.rough)
        for step in _STEPS:
            self._take_step(step, self.results)

    def _take_step(self, step: float, results: Collection[str]) -> None:
        self.closest |= _around(self.study, self.values, self._open_names(), step)
        for name in self._open_names():
            for result in set(self._open_results(name)).intersection(results):
                fine = self._read(result, self.closest[name], step)
                self.readings[result, name] = refined(self.readings.get((result, name)), fine)

    def _read(self, result: str, around: Sequence[Point], step: float) -> Reading | None:
        centre = self.results[result]

        def side(near: Point, far: Point, signed_step: float) -> Side | None:
            near_value = near.values.get(result)
            far_value = far.values.get(result)
            if near_value is None or far_value is None:
                return None
            return Side(near_value / centre - 1, far_value / centre - 1, signed_step)

        far_below, near_below, near_above, far_above = around
        below = side(near_below, far_below, -step)
        above = side(near_above, far_above, step)
        if not (below and above) and step > _STEPS[-1]:
            return None
        noise = self.study.methods[result_of(result)].error
        return read_slope(below, above, centre, noise)

    def step_counts(self) -> None:
        """A count has no slope, but its next value is a real choice. That of any other whole number is not."""
        names = [name for name in self._open_names() if self.values[name].is_integer()]
        for name, around in _around(self.study, self.values, names, None).items():
            takes_no_fraction = all(point.error for point in self.closest[name])
            is_count = takes_no_fraction or _is_set_against_state(self.study, name)
            for result in self._open_results(name):
                ratios = _ratios(around, result, self.results[result])
                step = _whole_step(ratios, self.values[name])
                if step and (is_count or self._is_staircase(result, name, ratios)):
                    self.whole_steps[result, name] = step

    def _is_staircase(self, result: str, name: str, whole_ratios: Sequence[float | None]) -> bool:
        """As for a number that is rounded: flat on both sides, level with one, and different at each neighbour."""
        far_below, below, above, far_above = _ratios(self.closest[name], result, self.results[result])
        is_flat = _are_alike(far_below, below) and _are_alike(above, far_above)
        is_level = _are_alike(below, 1.0) or _are_alike(above, 1.0)
        return is_flat and is_level and not any(_are_alike(ratio, 1.0) for ratio in whole_ratios)

    def warnings(self) -> list[str]:
        lines = []
        for result in self.rough:
            errors_of = [each.error for each in self.elasticities(result).values() if each and each.error]
            if errors_of:
                lines.append(f"the elasticities of {result} may be off by {max(errors_of):.2g}. Lower --tolerance.")
        for name in self._open_names():
            found = {result: self.found(result, name) for result in self._open_results(name)}
            lacks = f"'{name}' lacks an elasticity"
            for kind, verb in (("jump", "jumps"), ("kink", "has a kink")):
                broken = [result for result, each in found.items() if isinstance(each, Break) and each.kind == kind]
                if broken:
                    lines.append(f"{lacks}: a result {verb} at {self.values[name]:g}: {listing(broken)}.")
            if None in found.values():
                errors = [point.error for point in self.closest[name] if point.error]
                reason = errors[0] if errors else "a result has no value beside it."
                lines.append(f"{lacks}: {reason}")
        return lines


def _ratios(points: Sequence[Point], result: str, centre: float) -> list[float | None]:
    """The result at each point, relative to its value at the centre."""
    values = (point.values.get(result) for point in points)
    return [None if value is None else value / centre for value in values]


def _are_alike(one: float | None, other: float | None) -> bool:
    return one is not None and other is not None and math.isclose(one, other, rel_tol=1e-12)


def _is_set_against_state(study: Study, name: str) -> bool:
    """Whether the model compares the parameter with a tally of its state, as in `busy < crews`."""
    try:
        terms = study.question.session({}, [name]).system.terms
    except (Structural, StatecutError):
        return False
    comparisons = (term for term, operator in enumerate(terms.operator) if operator in (*COMPARISONS, "min", "max"))
    return any(_joins_input_and_tally(terms, term) for term in comparisons)


def _joins_input_and_tally(terms: Terms, root: int) -> bool:
    below = terms.below(terms.arguments[root], stop=lambda term: terms.boolean[term])
    operators = {terms.operator[term] for term in below if not terms.boolean[term]}
    return "input" in operators and operators.issubset(_TALLY_OPERATORS) and bool(terms.support([root]))


def _is_derived(system: System, name: str) -> bool:
    """Whether the parameter is a formula of others."""
    return not system.scope.behind(name).isdisjoint(system.parameters)


def _chosen(system: System, wanted: Sequence[str]) -> dict[str, float]:
    """The parameters to vary, with their values."""
    numeric = {name: float(value) for name, value in system.parameters.items() if not isinstance(value, bool)}
    if "mission_time" in wanted and system.mission_time is not None:
        numeric.setdefault("mission_time", system.mission_time)
    for name in wanted:
        if not any(_is_named(parameter, [name]) for parameter in numeric):
            raise ModelError(f"there is no numeric parameter '{name}'", remedy=nearest(name, numeric))
    if not numeric:
        raise ModelError("the model has no numeric parameter", remedy="Name its rates under 'parameters'.")
    if wanted:
        return {name: value for name, value in numeric.items() if _is_named(name, wanted)}
    return {name: value for name, value in numeric.items() if not _is_derived(system, name)}


def _is_named(parameter: str, names: Sequence[str]) -> bool:
    """Whether a parameter is among the names, by itself or by its family."""
    return parameter in names or base_name(parameter) in names


def _around(
    study: Study, values: Mapping[str, float], names: Sequence[str], step: float | None
) -> dict[str, list[Point]]:
    """Each parameter at -2, -1, 1 and 2 steps, or without a step at one less and one more."""
    groups = _groups(study.base.details.system, names) if step else [[name] for name in names]
    moves = (-2, -1, 1, 2) if step else (-1, 1)
    moved_names = []
    points = []
    for group in groups:
        centre = {name: values[name] for name in group}
        for name in group:
            for move in moves:
                moved = values[name] * math.exp(move * step) if step else values[name] + move
                moved_names.append(name)
                points.append(centre | {name: moved})
    around: dict[str, list[Point]] = {}
    for name, point in zip(moved_names, study.evaluate(points, "Varying the parameters")):
        around.setdefault(name, []).append(point)
    return around


def _groups(system: System, names: Sequence[str]) -> list[list[str]]:
    """The parameters in groups whose points all set the whole group, so that they can share one system."""
    basic = [name for name in names if name in system.parameters and not _is_derived(system, name)]
    together = [basic[first : first + _TOGETHER] for first in range(0, len(basic), _TOGETHER)]
    alone = [[name] for name in names if name not in basic]  # held fixed, it would hide those that it is made of
    return together + alone


def _whole_step(ratios: Sequence[float | None], value: float) -> Elasticity | None:
    """The secant on logarithmic scales to the next whole number, or else to the one before."""
    ratio_below, ratio_above = ratios
    for ratio, neighbour in ((ratio_above, value + 1), (ratio_below, value - 1)):
        if ratio and 0 < ratio < math.inf and neighbour / value > 0:
            return Elasticity(math.log(ratio) / math.log(neighbour / value), None, "step")
    return None
