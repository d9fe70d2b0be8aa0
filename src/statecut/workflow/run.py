"""The entry points: analyse a model, or only check it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar, overload

import numpy as np

from statecut.analysis.measures.hazards import FURTHER_MEASURES, MEASURES, TIMED, Request
from statecut.analysis.solving.engine import Settings, default_settings
from statecut.errors import LimitError, ModelError, nearest
from statecut.language.document import from_python
from statecut.language.source import Model
from statecut.markov.explore import Progress
from statecut.model.system import System
from statecut.result import Provenance, Result
from statecut.version import VERSION
from statecut.workflow.session import Session

Time = float | str
T = TypeVar("T")


@overload
def as_list(value: Iterable[T] | None) -> list[T]: ...
@overload
def as_list(value: Iterable[T] | T | None) -> list[T]: ...
def as_list(value: object) -> Sequence[object]:
    """A lone value stands for a list of one."""
    if value is None:
        return []
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    return list(value)


def configure(model: Model, variants: str | Sequence[str], parameters: Mapping[str, object] | None) -> Model:
    """The model with the variants applied, and then the parameters set."""
    if not isinstance(model, Model):
        raise ModelError("a model is needed here", remedy="Get one from statecut.load(path) or statecut.build(...).")
    return model.with_variants(as_list(variants)).with_parameters(parameters or {})


def read_times(times: Time | Iterable[Time] | None, system: System) -> list[float]:
    """The times asked for, in the model's unit. Without any, the mission time if there is one."""
    given = [system.scope.number(from_python(time, "the time asked for"), 1) for time in as_list(times)]
    if not given and system.mission_time is not None:
        return [system.mission_time]
    return given


def _require_at_least(name: str, value: int | None, least: int) -> None:
    if value is not None and value < least:
        raise ModelError(f"{name} cannot be {value}", remedy=f"Give a whole number of at least {least}.")


def read_settings(
    max_states: int | None, max_nodes: int | None = None, max_cut_sets: int = 1000, tolerance: float | None = None
) -> Settings:
    if tolerance is not None and not (isinstance(tolerance, int | float) and 0 < tolerance < 1):
        remedy = "Give a number above 0 and below 1, such as 1e-4. It is (high - low) / high."
        raise ModelError(f"the tolerance cannot be {tolerance!r}", remedy=remedy)
    _require_at_least("max_cut_sets", max_cut_sets, 0)
    _require_at_least("max_states", max_states, 1)
    _require_at_least("max_nodes", max_nodes, 3)
    defaults = default_settings()
    return Settings(
        max_states or defaults.max_states, max_nodes or defaults.max_nodes, max_cut_sets, tolerance=tolerance
    )


def provenance_of(
    model: Model, variants: str | Sequence[str], parameters: Mapping[str, object] | None, seed: int | None = None
) -> Provenance:
    overrides = {name: str(value) for name, value in (parameters or {}).items()}
    return Provenance(VERSION, dict(model.inputs), overrides, tuple(as_list(variants)), seed, model.title_block)


def analyze(
    model: Model,
    *,
    times: Time | Iterable[Time] | None = None,
    parameters: Mapping[str, object] | None = None,
    variants: str | Sequence[str] = (),
    hazards: str | Sequence[str] = (),
    measures: str | Sequence[str] | None = None,
    observed: Mapping[str, str] | None = None,
    max_cut_sets: int = 1000,
    max_states: int | None = None,
    max_nodes: int | None = None,
    split: bool = True,
    progress: Progress | None = None,
    tolerance: float | None = None,
) -> Result:
    """Computes everything that the model asks for.

    `times` default to the mission time, and may carry units, as in "90 min". `parameters` override the model's
    parameters, lists among them, and its "mission_time".
    Each of `hazards` is NAME or NAME=EXPRESSION. A measure named in `measures` that cannot be had is an error; by
    default it is None, with a warning. `split=False` solves one flat state graph. `observed` maps self-tests to
    "pass" or "fail". A limit whose value cannot be computed is `undecided`; if every limit is, that is an error.
    What is too large to solve exactly gets proved bounds, with (high - low) / high at most `tolerance`, or 0.001.
    """
    settings = replace(read_settings(max_states, max_nodes, max_cut_sets, tolerance), split=split, progress=progress)
    configured = configure(model, variants, parameters)
    session = Session(configured, as_list(hazards), settings, observed)
    has_recorded_times = configured.recording is not None
    request = read_request(measures, read_times(times, session.system), has_recorded_times)
    result = session.solve(request)
    if result.undecided and all(row.verdict == "undecided" for row in result.compliance):
        raise result.undecided[0].error
    return replace(result, provenance=provenance_of(model, variants, parameters))


def check(
    model: Model,
    *,
    parameters: Mapping[str, object] | None = None,
    variants: str | Sequence[str] = (),
    max_states: int | None = None,
    progress: Progress | None = None,
) -> tuple[str, ...]:
    """Explores the model without solving it. Raises its first error, or returns its warnings.

    Unless some are chosen, each variant is checked too.
    """

    def warnings_with(names: Sequence[str]) -> tuple[str, ...]:
        configured = configure(model, names, parameters)
        settings = replace(read_settings(max_states), progress=progress)
        session = Session(configured, (), settings)
        return session.solve(Request(times=None, measures=(), named=False)).warnings

    base = warnings_with(as_list(variants))
    if variants:
        return base
    found = list(base)
    for name in model.variants:
        try:
            warnings = warnings_with([name])
        except (ModelError, LimitError) as error:
            raise type(error)(f"in variant '{name}': {error.cause}", error.place, error.remedy) from None
        found += [f"in variant '{name}': {warning}" for warning in warnings if warning not in base]
    return tuple(found)


def read_request(measures: str | Sequence[str] | None, times: list[float], has_times: bool = False) -> Request:
    """Each of `measures` may list several, with commas. With `has_times`, the model brings times of its own."""
    written = [name for item in as_list(measures) for name in item.split(",")]
    names = [name.strip().replace("_", "-") for name in written]
    known = (*MEASURES, *FURTHER_MEASURES)
    for name in names:
        if name not in known:
            raise ModelError(f"there is no measure '{name}'", remedy=nearest(name, known))
        if name in TIMED and not (times or has_times):
            raise ModelError(
                f"the measure '{name}' needs a time", remedy="Give --time, or a 'mission_time' in the model."
            )
    return Request(
        times=np.array(times) if times else None,
        measures=MEASURES if measures is None else names,
        named=bool(names),
    )
