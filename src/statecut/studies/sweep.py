"""Results over a grid of parameters and variants, or over a list of points."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

from statecut import limits
from statecut.errors import ModelError
from statecut.language.source import Model
from statecut.studies.question import VARIANT, Inputs, Setting
from statecut.studies.ranges import read_axis, read_values
from statecut.studies.study import Findings, Options, Point, Study
from statecut.workflow.run import as_list, configure


@dataclass(frozen=True)
class Sweep(Findings):
    """`axes` is empty unless the points are a full grid. `reused` counts those solved on a shared graph."""

    axes: Mapping[str, tuple[Setting, ...]]
    points: tuple[Point, ...]
    reused: int


def sweep(
    model: Model,
    vary: Mapping[str, object] | None = None,
    *,
    points: Sequence[Mapping[str, object]] = (),
    **options: Unpack[Options],
) -> Sweep:
    """Evaluates every combination of the values in `vary`, at each of `points` if there are any.

    A value of `vary` is a sequence, or text such as "1e-6..1e-3:7:log". The name "variant" varies the design, and
    "mission_time" the time. With `results` and no `targets`, the model's limits are not judged.
    """
    configured = configure(model, options.get("variants", ()), None)
    axes = {name: tuple(read_axis(name, values, configured)) for name, values in (vary or {}).items()}
    listed_names = list(points[0]) if points else []
    if not axes and not listed_names:
        raise ModelError("there is nothing to vary", remedy="Give --vary NAME=1,2,5, or --points TABLE.")
    names_differ = any(point.keys() != points[0].keys() for point in points)
    if names_differ or axes.keys() & listed_names:
        raise ModelError("the points name different parameters, or one that is varied too", remedy="Name each once.")
    count = math.prod(len(values) for values in axes.values()) * (len(points) or 1)
    limits.require("rows", count, f"{count:,} points are too many")
    grid = _grid(_read_points(points, listed_names, configured), axes)
    trials = _trials(grid)
    with Study(model, options, trials, judge=not options.get("results")) as study:
        found = study.evaluate(grid, "Sweeping")
    tried = len(set(map(id, trials)))
    if tried < count and any(name.endswith(".cut_sets") for name in as_list(options.get("results"))):
        study.warnings.append(f"the cut sets are those that lead at {tried:,} of the {count:,} points.")
    failed = sum(point.error is not None for point in found)
    if failed:
        study.warnings.append(f"{failed:,} of {count:,} points failed. Their rows say why.")
    return Sweep(**study.findings(), axes={} if listed_names else axes, points=tuple(found), reused=study.reused)


def _read_points(points: Sequence[Mapping[str, object]], names: Sequence[str], model: Model) -> list[Inputs]:
    """The listed points in the model's units. Without any, there is one point that sets nothing."""
    if not names:
        return [{}]
    columns = [read_values(name, [point[name] for point in points], model) for name in names]
    return [dict(zip(names, row)) for row in zip(*columns)]


def _grid(listed: Sequence[Inputs], axes: Mapping[str, Sequence[Setting]]) -> list[Inputs]:
    """Every combination of the values on the axes, at each of the listed points."""
    grid: list[Inputs] = []
    for listed_point in listed:
        for combination in itertools.product(*axes.values()):
            point = dict(listed_point)
            point.update(zip(axes, combination))
            grid.append(point)
    return grid


def _trials(grid: Sequence[Inputs]) -> list[Inputs]:
    """The points at which to try each design: its middle one, and in case that is invalid, some twenty others."""
    by_design: dict[Setting | None, list[Inputs]] = {}
    for point in grid:
        by_design.setdefault(point.get(VARIANT), []).append(point)
    trials = []
    for points in by_design.values():
        middle = points[len(points) // 2]
        stride = 1 + len(points) // 20
        trials += [middle, *points[::stride], points[-1]]
    return trials
