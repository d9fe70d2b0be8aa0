"""What the page shows, made from the public API and the report's own sections and drawings."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import statecut
from statecut.analysis.solving.engine import default_settings
from statecut.errors import ModelError, StatecutError
from statecut.language.source import Model
from statecut.markov.explore import Progress
from statecut.outline.blocks import Section
from statecut.outline.locale import ENGLISH
from statecut.report import documents, page
from statecut.report.sections.frame import own_chain, state_graphs
from statecut.result import Result
from statecut.simulation.stepping import follow
from statecut.studies.designs import BASELINE, Comparison
from statecut.web.editing import desk
from statecut.web.editing.source import Source
from statecut.web.errors import failure
from statecut.web.fields import Field, parameter_fields
from statecut.web.messages import Answer, PageState, Question, View
from statecut.web.overview import offers, remarks, verdict
from statecut.web.studies import planned
from statecut.workflow.file_kinds import FileKind, kind_of
from statecut.workflow.loader import Loader
from statecut.workflow.run import configure
from statecut.workflow.session import Session

if TYPE_CHECKING:
    from statecut.studies.simulate import Simulation
    from statecut.studies.study import Findings

T = TypeVar("T")
_VARIANTS_TAB = "Variants"
_SIMULATION_TAB = "Simulation"
_STEPPER_TAB = "Stepper"
_CLOSING_TABS = ("Methods", "Provenance")


class _Latest(Generic[T]):
    """Keeps one value for as long as it is asked for with the same key."""

    def __init__(self) -> None:
        self.value: T | None = None
        self._key: object = None

    def get(self, key: object, make: Callable[[], T]) -> T:
        if self.value is None or self._key != key:
            self.forget()  # its memory is free before the next is made
            self.value = make()
            self._key = key
        return self.value

    def forget(self) -> None:
        self.value = None
        self._key = None


class _Stamp(NamedTuple):
    """What tells that a file has changed on disk."""

    modified: int
    size: int


class _Loaded(NamedTuple):
    model: Model
    stamps: list[_Stamp]  # of its files, when it was read

    def is_stale(self) -> bool:
        return _stamps(self.model) != self.stamps


def _stamps(model: Model) -> list[_Stamp]:
    statuses = (os.stat(file) for file, _ in model.inputs if os.path.exists(file))
    return [_Stamp(status.st_mtime_ns, status.st_size) for status in statuses]


def _loader(contents: Mapping[str, bytes]) -> Loader:
    return Loader(Path(), {Path(name): data for name, data in contents.items()})


def _load(state: PageState, contents: Mapping[str, bytes]) -> _Loaded:
    paths = [Path(name) for name in (state["name"], *state["merged"])]
    model = _loader(contents).load(paths)
    return _Loaded(model, _stamps(model))


class Views:
    """Keeps the last model and result, so that a slider does not read the file again, nor a tab solve it again."""

    def __init__(self, progress: Progress) -> None:
        sys.set_int_max_str_digits(0)
        self.progress = progress
        self._loaded: _Latest[_Loaded] = _Latest()
        self._sources: _Latest[Source] = _Latest()
        self._findings: _Latest[Findings] = _Latest()
        self._fields: _Latest[list[Field]] = _Latest()
        self._result: _Latest[Result] = _Latest()
        self._comparison: _Latest[Comparison] = _Latest()
        self._simulation: _Latest[Simulation] = _Latest()

    def answer(self, question: Question) -> Answer:
        try:
            return self._answer(question)
        except StatecutError as error:
            return failure(error, self._path_of(error, question))

    def _path_of(self, error: StatecutError, question: Question) -> Sequence[object] | None:
        with contextlib.suppress(StatecutError):
            return self._source(question).path_at(error.place)
        return None

    def _source(self, question: Question) -> Source:
        name, text = question.state["name"], question.state["text"]
        if text is None or kind_of(Path(name), question.contents[name]) is not FileKind.YAML:
            raise ModelError(f"{name} is in another tool's format", remedy="Its text and its results can be seen here.")
        load = partial(self._model, question.state, question.contents)
        make = partial(Source, str(Path(name)), text, load)
        if self._loaded.value is not None and self._loaded.value.is_stale():
            self._sources.forget()
        return self._sources.get((question.contents, question.state["merged"]), make)

    def _answer(self, question: Question) -> Answer:
        match question.view:
            case View.EDIT:
                return desk.edit(self._source(question), question.state["edit"])
            case View.LAYOUT:
                return desk.layout(self._source(question), question.state["layout"])
            case View.SHEET:
                return self._sheet(question)
        model = self._model(question.state, question.contents)
        variants = [name for name in question.state["variants"] if name in model.variants]
        state: PageState = {**question.state, "variants": variants}
        match question.view:
            case View.ANALYSIS:
                return self._analysis(model, question._replace(state=state))
            case View.STUDY:
                return self._study(model, state)
            case View.STEP:
                return _step(model, state)
            case _:
                shown = documents.document(self._result_of_tab(model, state))
                return documents.rendered(shown, state["format"])

    def _sheet(self, question: Question) -> Answer:
        """It is read as the edited file would read it, if that is a model of ours."""
        data = {}
        with contextlib.suppress(StatecutError):
            data = self._source(question).data
        request = {**question.state["edit"], "folder": str(Path(question.state["name"]).parent)}
        return desk.sheet(data, request, _loader(question.contents))

    def _study(self, model: Model, state: PageState) -> Answer:
        """With a `format`, the report to download."""
        command, run = planned(model, state, self.progress)
        try:
            found = self._findings.get((model, command), run)
        except StatecutError as error:
            return {"command": command, **failure(error)}
        if "format" in state:
            return documents.rendered(documents.document(found), state["format"])
        return {"command": command, "html": page.body(documents.document(found, ENGLISH).sections[:-1])}

    def _model(self, state: PageState, contents: Mapping[str, bytes]) -> Model:
        if self._loaded.value is not None and self._loaded.value.is_stale():
            self._loaded.forget()
        key = (contents, state["merged"])
        return self._loaded.get(key, partial(_load, state, contents)).model

    def _analysis(self, model: Model, question: Question) -> dict[str, object]:
        """The fields are sent with an error too, since a slider may have caused it."""
        state = question.state
        fields = self._fields.get((model, state["variants"]), partial(parameter_fields, model, state))
        known = {field["name"] for field in fields}
        overrides = {name: value for name, value in state["overrides"].items() if name in known}
        try:
            state = {**state, "overrides": overrides}
            result = self._analysed(model, state)
            shown = self._numbered(question, result) if "layout" in state else self._tab_content(model, state)
            shown = {
                "verdict": verdict(result),
                "offers": offers(result),
                "warnings": result.warnings,
                "remarks": remarks(result),
                **shown,
            }
        except StatecutError as error:
            shown = failure(error, self._path_of(error, question))
        return {"fields": fields, "variants": model.variants, **shown}

    def _numbered(self, question: Question, result: Result) -> dict[str, object]:
        """The picture or the grid, if one is shown."""
        request = question.state["layout"]
        if not request:
            return {}
        with contextlib.suppress(ModelError):  # a file of another format has neither
            source = self._source(question)
            others = [name for name in question.state["variants"] if not desk.keeps_shape(source.data, name)]
            if not others:
                return {"layout": desk.layout(source, request, result)}
            remark = f"No numbers are shown here, since this is not the design of {', '.join(others)}. See Results."
            return {"layout": desk.layout(source, request), "remarks": [remark, *remarks(result)]}
        return {}

    def _tab_content(self, model: Model, state: PageState) -> dict[str, object]:
        """The titles of all tabs, and what the chosen one shows. The first stands in for one that is gone."""
        result = self._analysed(model, state)
        sections = {section.title: section for section in documents.document(result, ENGLISH).sections}
        graphs = state_graphs(result)
        if graphs:
            sections["State graphs"] = Section("State graphs", graphs)
        opening = [title for title in sections if title not in _CLOSING_TABS]
        closing = [title for title in _CLOSING_TABS if title in sections]
        tabs = [*opening, *_tabs_beyond_the_report(model, result), *closing]
        tab = state["tab"] if state["tab"] in tabs else tabs[0]
        if tab in (_VARIANTS_TAB, _SIMULATION_TAB):
            own_report = documents.document(self._result_of_tab(model, state), ENGLISH)
            shown = list(own_report.sections[:-1])  # without its provenance
        elif tab in sections:
            shown = [sections[tab]]
        else:
            shown = []
        return {"tabs": tabs, "tab": tab, "html": page.body(shown)}

    def _result_of_tab(self, model: Model, state: PageState) -> Result | Comparison | Simulation:
        if state["tab"] == _VARIANTS_TAB and model.variants:
            return self._compared(model, state)
        if state["tab"] == _SIMULATION_TAB:
            return self._simulated(model, state)
        return self._analysed(model, state)

    def _analysed(self, model: Model, state: PageState) -> Result:
        times = state["times"]
        overrides = state["overrides"]
        variants = state["variants"]

        def analyse() -> Result:
            return statecut.analyze(model, times=times, parameters=overrides, variants=variants, progress=self.progress)

        return self._result.get((model, times, overrides, variants), analyse)

    def _simulated(self, model: Model, state: PageState) -> Simulation:
        times = state["times"]
        overrides = state["overrides"]
        variants = state["variants"]

        def simulate() -> Simulation:
            return statecut.simulate(
                model, times=times, parameters=overrides, variants=variants, workers=1, progress=self.progress
            )

        return self._simulation.get((model, times, overrides, variants), simulate)

    def _compared(self, model: Model, state: PageState) -> Comparison:
        """The baseline, each variant by itself, and the chosen variants together."""
        times = state["times"]
        overrides = state["overrides"]
        designs = [BASELINE, *model.variants]
        if len(state["variants"]) > 1:
            designs.append("+".join(state["variants"]))

        def compare() -> Comparison:
            return statecut.compare(model, times=times, parameters=overrides, variants=designs, progress=self.progress)

        return self._comparison.get((model, times, overrides, designs), compare)


def _tabs_beyond_the_report(model: Model, result: Result) -> list[str]:
    tabs = []
    if model.variants:
        tabs.append(_VARIANTS_TAB)
    if result.times and any(hazard.probability_by is None for hazard in result.hazards.values()):
        tabs.append(_SIMULATION_TAB)
    if result.details.system.variables or own_chain(result):
        tabs.append(_STEPPER_TAB)
    return tabs


def _step(model: Model, state: PageState) -> Mapping[str, object]:
    """Where the stepper's path leads. A model without variables steps through its procedure."""
    configured = configure(model, state["variants"], state["overrides"])
    session = Session(configured, (), default_settings())
    procedure = None if session.system.variables else session.procedure()
    system = procedure.system if procedure else session.system
    return follow(system, state["path"]).to_dict()
