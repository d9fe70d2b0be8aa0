"""The safety assessment, with its FHA and FMES, as a method of the workflow."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, TypeVar

from statecut.errors import LimitError, StatecutError, UndefinedError
from statecut.formats.json_schema import VALUE, Schema, either, listed, named, record, rows
from statecut.language.scope import Scope
from statecut.language.source import Model
from statecut.methods.interface import EngineeringMethod, Job, named_values
from statecut.methods.safety import fmes
from statecut.methods.safety.assessment import SAFETY_KEYS, Assessment
from statecut.methods.safety.fha import FHA_KEYS
from statecut.methods.safety.results import HazardSafety, Integrity, SafetyResult
from statecut.model.system import System
from statecut.result import Compliance, Numbers, Result, Undecided, undecided

T = TypeVar("T")
_WORDS = ("safety", "objective", "single")
_HEADLINE_KEYS = ("present_per_hour", "arising_per_hour", "average_probability", "frequency_per_hour")


class SafetyMethod(EngineeringMethod):
    called_by: ClassVar = {"safety": _WORDS, "fha": _WORDS}
    limit_sections = ("safety", "fha")
    simulated_sections = ("fmes",)
    needs_hazards = True

    @staticmethod
    def schema() -> dict[str, Schema]:
        lists = dict.fromkeys(("phases", "exposure", "objectives", "budgets"), named(listed()))
        keys = [key for own in SAFETY_KEYS.values() for key in own]
        safety = record(keys, **lists, sil=either(VALUE, named(VALUE)))
        return {"fha": rows(FHA_KEYS), "fmes": rows(fmes.FMES_KEYS), "safety": safety}

    @cached_property
    def _fmes(self) -> fmes.Fmes:
        return fmes.Fmes(self.model)

    def extended(self, model: Model) -> Model:
        return self._fmes.with_basic_events(model) if "fmes" in model.root else model

    def declare(self, scope: Scope) -> None:
        self._fmes.declare_rates(scope)

    def solve(self, job: Job, result: Result) -> Result:
        if "fmes" in job.root:
            result = replace(result, fmes=self._fmes.summary(job.system.scope))
        if "safety" not in job.root and "fha" not in job.root:
            return result

        if "safety" in job.root and "event_trees" in job.root and not job.system.written_hazards:
            job.engine.warn("'safety' judges hazards, and the model has none. Limit an end state under 'requirements'.")

        def assess(system: System) -> tuple[dict[str, HazardSafety | Integrity], SafetyResult]:
            assessment = Assessment(job.root, system, job.engine)
            found = assessment.assess(bool(job.request.measures), job.request.brief)
            result.details.verdict_trees.update(assessment.trees)
            return found

        (verdicts, summary), failures = _assess_apart(job.system, assess)
        hazards = {name: replace(hazard, safety=verdicts.get(name)) for name, hazard in result.hazards.items()}
        return replace(result, hazards=hazards, safety=summary, undecided=failures)

    def limits(self, result: Result) -> Iterator[Compliance]:
        for name, hazard in result.hazards.items():
            found = hazard.safety
            if found and found.verdict:
                key = _judged_key(found)
                limit = f"at most {found.objective:.12g}"
                verdict = found.measure_verdict if isinstance(found, Integrity) else None
                value = getattr(found, key)
                yield Compliance("objective", name, key, value, limit, found.margin, verdict or found.verdict)
            if isinstance(found, Integrity):
                yield from _architectural_limit(name, found)
        for finding in result.safety.findings if result.safety else ():
            if finding.kind == "single_failure":
                faults = ", ".join(finding.faults) or "empty"
                limit = "more than one failure"
                yield Compliance("single failure", finding.subject, "a cut set", faults, limit, None, "fails")

    def unjudged(self, result: Result) -> Iterator[str]:
        if self._fmes.open:
            yield f"{len(self._fmes.open):,} of {len(self._fmes.modes):,} failure modes have no basic event yet."
        rows = [row for row in result.safety.fha if row.objective is not None] if result.safety else []
        missing = sum(row.verdict is None for row in rows)
        if missing:
            yield f"{missing:,} of {len(rows):,} failure conditions with an objective are not verified."
        for name, hazard in result.hazards.items():
            found = hazard.safety
            if isinstance(found, Integrity) and _is_half_judged(found, result.details.system):
                yield f"The architectural limit of {name} is not established."

    def headline_values(self, result: Result) -> Mapping[str, Numbers]:
        values: dict[str, Numbers] = {}
        for name, hazard in result.hazards.items():
            values |= named_values(f"{name}.safety", hazard.safety, _HEADLINE_KEYS)
        return values


def _architectural_limit(name: str, found: Integrity) -> Iterator[Compliance]:
    """With gaps in its data, an architecture can fail but cannot pass."""
    if found.required_sil is None or found.architectural_sil is None:
        return
    is_met = found.architectural_sil >= found.required_sil
    if is_met and found.architecture_gaps:
        return
    allowed = f"SIL {found.architectural_sil}" if found.architectural_sil else "no SIL"
    limit = f"at least SIL {found.required_sil}"
    yield Compliance("architecture", name, "the highest level", allowed, limit, None, "meets" if is_met else "fails")


def _is_half_judged(found: Integrity, system: System) -> bool:
    """Whether a SIL is required of a safety function whose architecture could not be judged."""
    is_a_function = any(element.is_written for element in system.elements.values())
    return is_a_function and found.required_sil is not None and bool(found.architecture_gaps)


def _judged_key(found: HazardSafety | Integrity) -> str:
    if isinstance(found, HazardSafety):
        return f"{found.basis}_per_hour"
    return "average_probability" if found.mode == "low_demand" else "frequency_per_hour"


def _assess_apart(system: System, assess: Callable[[System], T]) -> tuple[T, tuple[Undecided, ...]]:
    """Assesses all the hazards, or else those that can be. It is an error if none can."""
    try:
        return assess(system), ()
    except (LimitError, UndefinedError):
        errors = _errors_by_hazard(system, assess) if len(system.hazards) > 1 else {}
        solvable = {name: hazard for name, hazard in system.hazards.items() if name not in errors}
        if not errors or not solvable:
            raise
    failures = tuple(undecided("objective", name, error, system.scope.warnings) for name, error in errors.items())
    return assess(replace(system, hazards=solvable)), failures


def _errors_by_hazard(system: System, assess: Callable[[System], object]) -> dict[str, StatecutError]:
    errors: dict[str, StatecutError] = {}
    for name, hazard in system.hazards.items():
        try:
            assess(replace(system, hazards={name: hazard}))
        except (LimitError, UndefinedError) as error:
            errors[name] = error
    return errors


METHOD = SafetyMethod
