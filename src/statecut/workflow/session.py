"""One analysis of one model: its system, and then each method whose sections it has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from statecut.analysis.measures.details import Details
from statecut.analysis.measures.hazards import HazardAnalysis, Request
from statecut.analysis.measures.results import series
from statecut.analysis.solving.engine import Engine, Settings
from statecut.catalogue import METHODS
from statecut.errors import ModelError, listing
from statecut.language.scope import Scope
from statecut.language.source import FORMAT, METHOD_SECTIONS, Model, Recording
from statecut.methods.interface import Job, Procedure
from statecut.methods.lookup import entries_for, method_class
from statecut.model.system import System
from statecut.notations.binding import bind
from statecut.result import InstanceSummary, MethodUsed, Provenance, Result
from statecut.version import VERSION
from statecut.workflow import checks
from statecut.workflow.core import needs_whole_graph, solve_system
from statecut.workflow.isolation import narrowed


class Session:
    """A request without measures only checks the model: every section is read, and nothing is solved."""

    def __init__(
        self,
        model: Model,
        hazards: Sequence[str],
        settings: Settings,
        observed: Mapping[str, str] | None = None,
        inputs: Sequence[str] = (),
    ) -> None:
        self.model = model
        self.root = model.root
        self.settings = settings
        self.observed = observed or {}
        self.methods = [MethodUsed(entry, method_class(entry)(model)) for entry in entries_for(model.root)]
        if self.observed and not any(used.entry.takes_observations for used in self.methods):
            section = next(entry.name for entry in METHODS if entry.takes_observations)
            cause = "test results were given, but the model has no tests"
            raise ModelError(cause, remedy=f"Add a '{section}' section.")
        for used in self.methods:
            model = used.method.extended(model)
        self.system = bind(model, hazards, self._declare, inputs)

    def _declare(self, scope: Scope) -> None:
        for used in self.methods:
            used.method.declare(scope)

    def procedure(self) -> Procedure | None:
        """The first procedure that a method gives, if any does."""
        procedures = (used.method.procedure(self.system) for used in self.methods)
        return next(filter(None, procedures), None)

    def solve(self, request: Request, judge: bool = True) -> Result:
        """Without `judge` the requirements are left out, as when this runs for one of them."""
        is_whole = needs_whole_graph(request)
        engine = self._engine(is_whole)
        request = self._within_recording(request)
        wanted = [used for used in self.methods if used.entry.is_in(self.root)]
        result = solve_system(self._empty_result(engine, request, wanted), request)
        if self.model.recording:
            result = _as_recorded(result, self.model.recording)
        job = Job(self.root, self.system, engine, request, self.observed)
        for used in wanted:
            result = used.method.solve(job, result)
        if request.failures and not request.successes and not wanted:
            raise request.failures[0]
        self._warn_of_model(engine)
        if not judge:
            return result
        if "requirements" in self.root:
            result = self._with_requirements(result, request)
        return replace(result, warnings=self._all_warnings(engine, is_whole))

    def _all_warnings(self, engine: Engine, is_whole: bool) -> tuple[str, ...]:
        remarks = checks.unused_parameters(self.model, self.system)
        if is_whole and not self.model.imported:
            remarks += checks.idle_events(engine)
        warnings = [*self.model.notes, *self.system.scope.warnings, *remarks, *engine.warnings]
        return tuple(dict.fromkeys(warnings))

    def _engine(self, is_whole: bool) -> Engine:
        system = self.system
        if self.model.recording:
            from statecut.analysis.solving.recorded import RecordedPart

            return Engine(system, self.settings, None, RecordedPart(system, self.model.recording))
        relevant = None if is_whole else [hazard.term for hazard in system.hazards.values()]
        return Engine(system, self.settings, relevant)

    def _within_recording(self, request: Request) -> Request:
        """Imported probabilities have their own times, and give only some measures."""
        if self.model.recording is None:
            return request
        from statecut.analysis.solving.recorded import MEASURES

        measures = [measure for measure in request.measures if request.named or measure in MEASURES]
        times = request.times
        if times is None and len(self.model.recording.times):
            times = self.model.recording.times
        return replace(request, times=times, measures=measures)

    def _empty_result(self, engine: Engine, request: Request, wanted: Sequence[MethodUsed]) -> Result:
        system = self.system
        analyses = {name: HazardAnalysis(engine, hazard) for name, hazard in system.hazards.items()}
        details = Details(engine, analyses, request.times, self.root)
        details.with_inputs = self._system_with_inputs
        if self.model.recording:
            details.grid = self.model.recording.times
        return Result(
            format=FORMAT,
            name=system.name,
            time_unit=system.time_unit,
            times=() if request.times is None else series(request.times),
            warnings=(),
            provenance=Provenance(VERSION, dict(self.model.inputs), {}, (), title_block=self.model.title_block),
            parameters=system.parameters,
            tables=self.model.tables,
            instances=self._instances(),
            details=details,
            methods_used=tuple(sorted(wanted, key=lambda used: used.entry.rank)),
        )

    def _system_with_inputs(self, inputs: Sequence[str]) -> System:
        return Session(self.model, (), self.settings, inputs=inputs).system

    def _instances(self) -> dict[str, InstanceSummary]:
        scope = self.system.scope
        faults: dict[str, list[str]] = {path: [] for path in scope.instances}
        for variable in self.system.variables if faults else ():
            if variable.failed and (path := variable.place.origin.instance or scope.instance_of(variable.name)):
                faults[path].append(variable.name)
        return {
            path: InstanceSummary(instance.subsystem, instance.label, instance.inputs, tuple(faults[path]))
            for path, instance in scope.instances.items()
        }

    def _warn_of_model(self, engine: Engine) -> None:
        system = self.system
        has_section = any(section in self.root for section in METHOD_SECTIONS)
        if not (system.hazards or system.rewards or has_section):
            engine.warn("the model has no hazard and no reward. Add one, or give --hazard NAME=EXPRESSION.")
        if system.uncertain:
            names = listing(system.uncertain)
            engine.warn(f"uncertain parameters stand for their means, or their 'value' if given: {names}.")

    def _solve_for_one(self, time: float | None, measure: str | None, result_name: str) -> Result:
        """Solves the model anew for just the result that a requirement names."""
        again = Session(self.model, (), self.settings)
        again.root, again.system = narrowed(again.root, again.system, result_name)
        times = None if time is None else np.array([time])
        request = Request(times, [measure or "long-run"], named=measure is not None)
        return again.solve(request, judge=False)

    def _with_requirements(self, result: Result, request: Request) -> Result:
        from statecut.workflow.requirements import check_requirements, judge_requirements

        section = self.root.section("requirements")
        if request.measures:
            return judge_requirements(section, self.system, result, self._solve_for_one)
        check_requirements(section, self.system, result)
        return result


def _as_recorded(result: Result, recording: Recording) -> Result:
    """The result without what the imported files cannot tell."""
    if recording.has_all_states:
        return replace(result, transitions=None)
    hazards = {name: replace(hazard, tree_is_exact=None) for name, hazard in result.hazards.items()}
    return replace(result, states=None, transitions=None, parts=None, hazards=hazards)
