"""What the studies share: their options, the question that they ask, and the running of their points."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypedDict

from statecut import limits
from statecut.analysis.measures.results import Series
from statecut.errors import LimitError, ModelError, StatecutError, UndefinedError, nearest
from statecut.language.document import Entries, Node, Text, from_python
from statecut.language.overrides import family_of, without
from statecut.language.source import FORMAT, METHOD_SECTIONS, Model
from statecut.markov.chain import Method
from statecut.markov.explore import Progress
from statecut.records import UNLISTED, Record
from statecut.result import Compliance, Provenance, Reportable, Result
from statecut.studies.point_tasks import Batch, Row, Value, keep_least_exact
from statecut.studies.points import PointJob, plan_tasks
from statecut.studies.question import VARIANT, Inputs, Question, Setting
from statecut.studies.workers import Execution, Runner
from statecut.workflow.isolation import limit_sections, optional_sections
from statecut.workflow.quantities import headline_values, measures_for, quantity, with_cut_sets_named
from statecut.workflow.requirements import parse_requirement
from statecut.workflow.run import Time, as_list, configure, provenance_of, read_settings

_DEFAULT_MEASURES = ("at", "by", "mean", "long-run")
_LISTED_CUT_SETS = 1000  # at each point, if a result names one
_MOST_WARNINGS = 50  # beyond which those of the points are dropped


class Options(TypedDict, total=False):
    """`results` name the numbers to report. Each of `targets` is a limit of the model, or one like "a.long_run < 1"."""

    results: str | Sequence[str]
    targets: str | Sequence[str]
    times: Time | Iterable[Time] | None
    parameters: Mapping[str, object] | None
    variants: str | Sequence[str]
    hazards: str | Sequence[str]
    max_states: int | None
    max_nodes: int | None
    split: bool
    tolerance: float | None
    workers: int | None
    scheduler: str | None
    checkpoint: str | os.PathLike[str] | None
    progress: Progress | None


@dataclass(frozen=True)
class Point(Record):
    """A point that failed has an `error`. It has values only if no more failed than its `undecided` limits."""

    inputs: Mapping[str, Setting]
    values: Mapping[str, float | None]
    unmet: tuple[str, ...]
    error: str | None = None
    exit_status: int = field(default=0, metadata=UNLISTED, repr=False)
    undecided: tuple[str, ...] = ()

    @property
    def meets(self) -> bool:
        return not self.unmet and not self.error


@dataclass(frozen=True)
class Findings(Reportable):
    """`limits` are those that were judged. `methods` has the least exact method of each result."""

    format: int
    name: str
    time_unit: str
    times: Series
    warnings: tuple[str, ...]
    provenance: Provenance
    limits: tuple[str, ...]
    methods: Mapping[str, Method]
    time_varies: bool = field(default=False, kw_only=True)  # each point is then at its own mission time
    # For the report: the limits with their bounds, and the parameters as the model has them.
    criteria: tuple[Compliance, ...] = field(default=(), kw_only=True, metadata=UNLISTED, repr=False, compare=False)
    written: Mapping[str, str] = field(default_factory=dict, kw_only=True, metadata=UNLISTED, repr=False, compare=False)


class FindingsFields(TypedDict):
    """The fields of `Findings`, as the arguments with which each study's result begins."""

    format: int
    name: str
    time_unit: str
    times: Series
    warnings: tuple[str, ...]
    provenance: Provenance
    limits: tuple[str, ...]
    methods: Mapping[str, Method]
    time_varies: bool
    criteria: tuple[Compliance, ...]
    written: Mapping[str, str]


class Study:
    """A context in which points are evaluated. The `trials` are analysed in full, to learn what the model gives.

    With `judge`, all limits are judged unless there are targets. With `only_limits`, the default results are those
    that the requirements are set on.
    """

    def __init__(
        self,
        model: Model,
        options: Options,
        trials: Sequence[Inputs],
        judge: bool,
        only_limits: bool = False,
        measures: Sequence[str] = _DEFAULT_MEASURES,
    ) -> None:
        self.options = options
        self.model = _configured(model, options, varied=trials[0])
        results: list[str] = as_list(options.get("results"))
        targets: list[str] = as_list(options.get("targets"))
        self.model = _with_written_targets(self.model, targets)
        trial_question = _trial_question(self.model, options, _measures_for(results, measures))
        self._needs_every_section = _variants_change_methods(self.model) and VARIANT in trials[0]
        self.bases = _analyse_trials(trial_question, trials)
        self.base = self.bases[0]
        for name in results:
            self._require_result(name)
        if any(name.endswith(".cut_sets") for name in results):  # which may differ from point to point
            results = with_cut_sets_named(results, _each_analysed(trial_question, trials))

        judges_all = judge and not targets
        self.limits = self._limit_titles(targets, judges_all)
        if only_limits and not results:
            results = self._limited_results()
        self.question = self._narrowed(trial_question, results, None if judges_all else self.limits)

        self.methods: dict[str, Method] = {}
        self.warnings = [warning for base in self.bases for warning in base.warnings]
        self.reused = 0
        self._latest_times: set[float] = set()
        execution = Execution(
            options.get("workers"), options.get("scheduler"), options.get("checkpoint"), options.get("progress")
        )
        self._runner = Runner(PointJob(self.question), execution)

    def _limit_titles(self, targets: Sequence[str], judges_all: bool) -> tuple[str, ...]:
        """Those of the limits to judge."""
        known = [limit for base in self.bases for limit in base.compliance]
        for target in targets:
            if not any(target in (limit.name, limit.title) for limit in known):
                hint = nearest(target, (limit.name for limit in known))
                remedy = f"{hint} Or write one, like 'loss.probability_by <= 1e-4'."
                raise ModelError(f"the model has no limit '{target}'", remedy=remedy)
        chosen = (limit for limit in known if judges_all or limit.name in targets or limit.title in targets)
        return tuple(dict.fromkeys(limit.title for limit in chosen))

    def _limited_results(self) -> list[str]:
        """The results that the judged requirements are set on."""
        return [
            requirement.of
            for name, requirement in self.base.requirements.items()
            if name in self.limits and requirement.value is not None
        ]

    def _narrowed(self, question: Question, named: Sequence[str], judged: tuple[str, ...] | None) -> Question:
        """The question without the sections and measures that it does not need. `judged` of None means all limits."""
        results = named or [name for base in self.bases for name in headline_values(base)]
        requirements = self.model.root.section("requirements").entries
        kept = {name: node for name, node in requirements.items() if judged is None or name in judged}
        limited = [parse_requirement(node, name).of.text for name, node in kept.items()]
        words = {word for name in (*results, *limited) for word in name.split(".")}
        measures = {measure for name in (*results, *limited) for measure in measures_for(name)}
        # The title of any other limit begins with its kind, which calls for the section that sets it.
        limit_kinds = {title.partition(" ")[0] for title in self.limits if title not in requirements}

        model = self.model
        if not self._needs_every_section:
            unused = _unused_sections(model, words | limit_kinds, judges_all=judged is None)
            model = _with_requirements(_without_sections(model, unused), kept)
        has_optional_sections = any(section in model.root for section in optional_sections(self.model.root))
        return replace(
            question,
            model=replace(model, added_parameters=()),
            results=tuple(dict.fromkeys(results)),
            measures=tuple(sorted(measures or {"long-run"})),
            limits=judged,
            reusable=not (has_optional_sections or self._needs_every_section),
        )

    def _require_result(self, name: str) -> None:
        """Raises unless the result has a value in some variant."""
        errors: list[StatecutError] = []
        for base in self.bases:
            if with_cut_sets_named([name], [base]) != [name]:
                return
            try:
                if quantity(base, name).value is not None:
                    return
                errors.append(UndefinedError(f"'{name}' has no value", remedy=" ".join(base.details.engine.warnings)))
            except ModelError as error:
                errors.append(error)
        raise errors[0]

    def __enter__(self) -> Self:
        self._runner.__enter__()
        return self

    def __exit__(self, error_type: type[BaseException] | None, *details: object) -> None:
        self._runner.__exit__(error_type, *details)

    def evaluate(self, points: Sequence[Inputs], stage: str) -> list[Point]:
        """What is found at each of the points, in their order. `stage` is shown with the progress."""
        limits.require("rows", len(points), f"{len(points):,} points are too many")
        plan = list(plan_tasks(self.question, points)) if points else []
        tasks = [planned.task for planned in plan]
        sizes = [len(planned.numbers) for planned in plan]
        batches = self._runner.run(tasks, stage, sizes)
        rows: dict[int, Row] = {}
        for (numbers, task), batch in zip(plan, batches):
            if batch is None and len(numbers) > 1:  # find the point that kills its process, and keep the others
                singles = self._runner.run(task.one_by_one(), stage)
                found = [self._take_rows(single)[0] for single in singles]
            else:
                found = self._take_rows(batch)
            rows.update(zip(numbers, found, strict=True))
        return [self._point(inputs, rows[number]) for number, inputs in enumerate(points)]

    def _take_rows(self, batch: Batch | None) -> list[Row]:
        """The rows of a batch. What else it found is added to the study's findings."""
        if batch is None:
            error = "the process that solved this point died. It may have run out of memory."
            return [Row((), (), error, LimitError.exit_status)]
        self.reused += batch.reused
        self._latest_times.update(batch.latest_times)
        for warning in batch.warnings:
            if len(self.warnings) < _MOST_WARNINGS:
                self.warnings.append(warning)
        for name, method in batch.methods.items():
            keep_least_exact(self.methods, name, method)
        return batch.rows

    def _point(self, inputs: Inputs, row: Row) -> Point:
        values: dict[str, float] = {}
        for name, value in zip(self.question.results, row.values):
            if value is not None:
                values |= self._columns(name, value)
        return Point(inputs, values, tuple(row.unmet), row.error or None, row.exit_status, tuple(row.undecided))

    def _columns(self, name: str, value: Value) -> dict[str, float]:
        """A result at several times has a column NAME@TIME for each."""
        if not isinstance(value, list | tuple):
            return {name: value}
        if len(value) == 1:
            return {name: value[0]}
        return {f"{name}@{time:.12g}": each for time, each in zip(self.base.times, value)}

    def findings(self, seed: int | None = None) -> FindingsFields:
        variants = self.options.get("variants", ())
        latest_time = max(self.base.times, default=None)
        return FindingsFields(
            format=FORMAT,
            name=self.base.name,
            time_unit=self.base.time_unit,
            times=self.base.times,
            warnings=tuple(dict.fromkeys(self.warnings)),
            provenance=provenance_of(self.model, variants, self.options.get("parameters"), seed),
            limits=self.limits,
            methods=self.methods,
            time_varies=any(time != latest_time for time in self._latest_times),
            criteria=tuple(limit for limit in self.base.compliance if limit.title in self.limits),
            written=_written_parameters(self.model.with_parameters(self.options.get("parameters") or {})),
        )


def result_of(column: str) -> str:
    """The name of the result in a column of a point's values, without its time."""
    return column.partition("@")[0]


def _configured(model: Model, options: Options, varied: Iterable[str]) -> Model:
    """The model with the chosen variants, once it is clear that the options suit a study of it."""
    for key in options:
        if key not in Options.__annotations__:
            raise TypeError(f"unexpected keyword argument '{key}'")
    parameters = options.get("parameters") or {}
    configured = configure(model, options.get("variants", ()), None)
    if configured.recording:
        raise ModelError("an ASNA export holds only results, which cannot be varied", remedy="Write it as a model.")
    for name in varied:
        if name in parameters or name in map(family_of, parameters):
            raise ModelError(f"'{name}' is both set and varied", remedy="Keep one.")
    return configured


def _with_written_targets(model: Model, targets: Sequence[str]) -> Model:
    """A target that is written as a comparison becomes a requirement, with its text for a name."""
    written = {text: from_python(text, "the target") for text in targets if re.search("[<>≤≥]", text)}
    requirements = model.root.section("requirements").entries
    return _with_requirements(model, {**requirements, **written})


def _measures_for(results: Sequence[str], default: Sequence[str]) -> Sequence[str]:
    """The measures that the named results need, or the default if none is named."""
    if not results:
        return default
    needed = [measure for name in results for measure in measures_for(name)]
    return needed or ["at"]


def _trial_question(model: Model, options: Options, measures: Sequence[str]) -> Question:
    """A question about the whole model, with all of its limits."""
    names: list[str] = as_list(options.get("results"))
    names += [
        parse_requirement(node, name).of.text for name, node in model.root.section("requirements").entries.items()
    ]
    listed = _LISTED_CUT_SETS if any(".cut_sets" in name for name in names) else 0
    settings = read_settings(options.get("max_states"), options.get("max_nodes"), listed, options.get("tolerance"))
    parameters = options.get("parameters") or {}
    return Question(
        model=model,
        parameters={name: from_python(value, f"the value set for {name}") for name, value in parameters.items()},
        settings=replace(settings, split=options.get("split", True)),
        hazards=tuple(as_list(options.get("hazards"))),
        times=tuple(as_list(options.get("times"))),
        measures=tuple(dict.fromkeys(measures)),
    )


def _variants_change_methods(model: Model) -> bool:
    """Whether a variant changes the section of a method. It may then need any section."""
    changed = {section for name in model.variants for section in model.variant(name).entries}
    return not changed.isdisjoint(METHOD_SECTIONS)


def _analyse_trials(question: Question, trials: Sequence[Inputs]) -> list[Result]:
    """One analysis for each variant. If no trial works, the first one's error is the study's."""
    by_variant: dict[Setting | None, Result] = {}
    errors = []
    for point in trials:
        variant = point.get(VARIANT)
        if variant in by_variant:
            continue
        try:
            by_variant[variant] = question.analyse(point)
        except StatecutError as error:
            errors.append(error)
    if not by_variant:
        raise errors[0]
    return list(by_variant.values())


def _each_analysed(question: Question, trials: Sequence[Inputs]) -> Iterator[Result]:
    for point in {tuple(point.items()): point for point in trials}.values():
        with contextlib.suppress(StatecutError):  # the point's own row will say why
            yield question.analyse(point)


def _written_parameters(model: Model) -> dict[str, str]:
    """Those that are one number or formula."""
    written = {}
    for name, node in model.root.section("parameters").entries.items():
        value = node.get("value") if isinstance(node, Entries) else node
        if isinstance(value, Text) and value.text:
            written[name] = value.text
    return written


def _unused_sections(model: Model, words: set[str], judges_all: bool) -> list[str]:
    """The optional sections that none of the words calls for, and that set no limit to be judged."""
    judged = limit_sections(model.root) if judges_all else []
    return [
        section
        for section, called_by in optional_sections(model.root).items()
        if words.isdisjoint(called_by) and section not in judged
    ]


def _without_sections(model: Model, sections: list[str]) -> Model:
    entries = without(model.root, sections).entries
    return replace(model, root=replace(model.root, entries=entries))


def _with_requirements(model: Model, entries: Mapping[str, Node]) -> Model:
    """The model with just these requirements. If there are none, it has no such section."""
    section = replace(model.root.section("requirements"), entries=entries)
    model = replace(model, root=model.root.updated({"requirements": section}))
    return model if entries else _without_sections(model, ["requirements"])
