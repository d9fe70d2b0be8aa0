"""Designs side by side: variants of one model, or several models."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypedDict, Unpack

from statecut.errors import ModelError
from statecut.language.parameters import declare_parameters
from statecut.language.scope import Scope
from statecut.language.source import Model
from statecut.markov.explore import Progress
from statecut.records import Record
from statecut.result import Reportable, Result
from statecut.workflow.run import Time, analyze, as_list

BASELINE = "baseline"


@dataclass(frozen=True)
class CutSetChange(Record):
    """Against the first design. Unless `complete`, only the listed cut sets were compared."""

    gained: tuple[tuple[str, ...], ...]
    lost: tuple[tuple[str, ...], ...]
    complete: bool


@dataclass(frozen=True)
class Design(Record):
    name: str
    cost: float | None
    unmet: tuple[str, ...]
    cut_sets: Mapping[str, CutSetChange]
    result: Result


@dataclass(frozen=True)
class Comparison(Reportable):
    designs: tuple[Design, ...]

    @property
    def unmet(self) -> tuple[str, ...]:
        return tuple(f"{design.name}: {line}" for design in self.designs for line in design.unmet)


class AnalysisOptions(TypedDict, total=False):
    """Those of `analyze`, apart from the variants."""

    times: Time | Iterable[Time] | None
    parameters: Mapping[str, object] | None
    hazards: str | Sequence[str]
    measures: str | Sequence[str] | None
    observed: Mapping[str, str] | None
    max_cut_sets: int
    max_states: int | None
    max_nodes: int | None
    split: bool
    tolerance: float | None
    progress: Progress | None


class _Case(NamedTuple):
    """A design that is yet to be analysed."""

    name: str
    model: Model
    variants: list[str]


def variant_names(design: str, model: Model) -> list[str]:
    """'a+b' applies both variants, and 'baseline' none."""
    if design in model.variants:
        return [design]
    if design == BASELINE:
        return []
    return [name.strip() for name in design.split("+")]


def cost_of(model: Model, variants: Sequence[str]) -> float | None:
    """The sum of the variants' costs, or None if one has none."""
    scope = Scope(model.time_unit)
    nodes = [model.variant(name).get("cost") for name in variants]
    declare_parameters(model, scope)
    costs = [scope.number(node, None, least=-math.inf) for node in nodes if node]
    return math.fsum(costs) if len(costs) == len(nodes) else None


def compare(
    models: Model | Sequence[Model], *, variants: str | Sequence[str] = (), **options: Unpack[AnalysisOptions]
) -> Comparison:
    """Compares one model with its variants (by default all), or several models. `options` are those of `analyze`."""
    given: list[Model] = as_list(models)
    wanted: list[str] = as_list(variants)
    is_one_model = len(given) == 1
    cases = _cases_of_one_model(given[0], wanted) if is_one_model else _cases_of_several_models(given, wanted)
    if len(cases) < 2:
        raise ModelError("there is only one design", remedy="Give several files, or add 'variants' to the model.")
    if len({case.model.time_unit for case in cases}) > 1:
        raise ModelError("the models have different time units", remedy="Give them one 'time_unit'.")
    results = [analyze(case.model, variants=case.variants, **options) for case in cases]
    designs = []
    for case, result in zip(cases, results):
        cost = cost_of(case.model, case.variants) if case.variants or is_one_model else None
        changes = _cut_set_changes(results[0], result)
        designs.append(Design(case.name, cost, result.unmet, changes, result))
    return Comparison(tuple(designs))


def _cases_of_one_model(model: Model, wanted: Sequence[str]) -> list[_Case]:
    designs = dict.fromkeys([BASELINE, *(wanted or model.variants)])
    return [_Case(design, model, variant_names(design, model)) for design in designs]


def _cases_of_several_models(models: Sequence[Model], wanted: Sequence[str]) -> list[_Case]:
    cases = []
    for model in models:
        file = model.root.place.file
        for design in wanted or [BASELINE]:
            name = f"{file}" if design == BASELINE else f"{file} + {design}"
            cases.append(_Case(name, model, variant_names(design, model)))
    return cases


def _cut_set_changes(first: Result, result: Result) -> dict[str, CutSetChange]:
    """For each hazard that has cut sets in both results."""
    if result is first:
        return {}
    changes = {}
    for name, after in result.hazards.items():
        before = first.hazards.get(name)
        if not before or before.cut_sets is None or after.cut_sets is None:
            continue
        old = dict.fromkeys(cut.faults for cut in before.cut_sets)
        new = dict.fromkeys(cut.faults for cut in after.cut_sets)
        # A set that is missing from a shortened list may only have dropped out of it.
        is_old_complete = len(old) == before.cut_set_count
        is_new_complete = len(new) == after.cut_set_count
        gained = tuple(faults for faults in new if faults not in old) if is_old_complete else ()
        lost = tuple(faults for faults in old if faults not in new) if is_new_complete else ()
        changes[name] = CutSetChange(gained, lost, complete=is_old_complete and is_new_complete)
    return changes
