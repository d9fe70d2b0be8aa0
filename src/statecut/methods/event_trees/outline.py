"""Event trees in reports and exports."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple

from statecut.analysis.measures.bounds import SHOWN_DIGITS, rounded_outwards
from statecut.errors import ModelError, nearest
from statecut.methods.event_trees.coverage import pairs_text
from statecut.methods.event_trees.drawing import event_tree_pages
from statecut.methods.event_trees.results import Coverage, EventTreeResult, OutcomeResult
from statecut.methods.presentation import PICTURE_FORMATS, Export, ExportJob, Presentation, Solved, solved_by
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Paragraph, Percent, Section, Table
from statecut.outline.importance import BOUNDS_HEADER, fussell_vesely_bounds
from statecut.outline.numbers import given, number
from statecut.outline.result_texts import worded
from statecut.outline.times import latest, pick
from statecut.outline.wording import headings, later, listed, tr
from statecut.result import Result

_DRAWN_PAGES = 12
_LEADING = 10  # cut sets and faults of each sequence and end state
_MEANS_NOTE = later("The means are for an initiating event that may come at any time up to then.")


class _Kind(NamedTuple):
    """The words for sequences, or for end states."""

    header: str
    cut_sets: str
    importance: str


_END_STATES = _Kind(
    later("End state"), later("Minimal cut sets of the end states"), later("Importance for the end states")
)
_SEQUENCES = _Kind(later("Sequence"), later("Minimal cut sets of the sequences"), later("Importance for the sequences"))


def _varies(tree: EventTreeResult) -> bool:
    """Whether some mean differs visibly from the value at its time. Otherwise the means are not shown."""
    return any(
        not math.isclose(mean, chance, rel_tol=1e-7)
        for sequence in tree.sequences.values()
        for mean, chance in zip(sequence.mean_probability or (), sequence.probability or ())
    )


class _TreeOutline:
    """The blocks of one tree's section."""

    def __init__(self, result: Result, name: str) -> None:
        self._name = name
        self._tree = result.event_trees[name]
        self._varies = _varies(self._tree)
        self._times = result.times
        self._unit = result.time_unit
        self._latest = latest(result.times, result.time_unit)

    def blocks(self) -> Iterator[Block]:
        tree = self._tree
        yield Paragraph(f"{self._initiator()} {_coverage_text(tree.coverage)}")
        yield Figure(tr("Event tree"), self._drawing)
        yield self._sequences_table()
        yield self._ends_table()
        yield self._bounds_table()
        has_ends = bool(tree.ends)
        yield self._cut_sets_table(_END_STATES, tree.ends, brief=12)
        yield self._importance_table(_END_STATES, tree.ends, brief=8)
        yield self._cut_sets_table(_SEQUENCES, tree.sequences, brief=0 if has_ends else 12)
        yield self._importance_table(_SEQUENCES, tree.sequences, brief=0 if has_ends else 8)

    def _initiator(self) -> str:
        if self._tree.frequency is None:
            return tr("The initiating event has no frequency. Probabilities are given that it occurs.")
        return tr(
            "The initiating event has a frequency of {frequency} /{unit}. Probabilities are given that it occurs.",
            frequency=self._tree.frequency,
            unit=self._unit,
        )

    def pages(self) -> list[str]:
        return event_tree_pages(self._name, self._tree, self._latest, self._unit)

    def _drawing(self) -> Drawing:
        pages = self.pages()
        notes = [tr("A line without a word passes a barrier that is not asked.")]
        if self._latest.phrase:
            notes.append(tr("The numbers are for an initiating event{phrase}.", phrase=self._latest.phrase))
        if len(pages) > _DRAWN_PAGES:
            notes.append(
                tr(
                    "Shown are {drawn_pages} of {count} pages; 'statecut export event-tree' draws all.",
                    drawn_pages=_DRAWN_PAGES,
                    count=len(pages),
                )
            )
        return Drawing(pages[:_DRAWN_PAGES], " ".join(notes))

    def _number_headers(self) -> list[str]:
        unit = self._unit
        return [
            tr("Probability"),
            tr("Frequency (/{unit})", unit=unit),
            tr("Mean probability"),
            tr("Mean frequency (/{unit})", unit=unit),
            tr("Cut sets"),
        ]

    def _numbers(self, outcome: OutcomeResult, index: int) -> list[Cell]:
        means = (outcome.mean_probability, outcome.mean_frequency) if self._varies else (None, None)
        values = [pick(series, index) for series in (outcome.probability, outcome.frequency, *means)]
        return [*values, outcome.cut_set_count]

    def _sequences_table(self) -> Table:
        index, when = self._latest
        rows = [
            (name, sequence.label, sequence.end, *self._numbers(sequence, index))
            for name, sequence in self._tree.sequences.items()
        ]
        headers = (tr("Sequence"), tr("Description"), tr("End state"), *self._number_headers())
        note = tr(_MEANS_NOTE) if self._varies else ""
        return Table(tr("Sequences") + when, headers, rows, note, brief=30, brief_columns=(0, 2, 3, 4, 5, 6, 7))

    def _ends_table(self) -> Table:
        times: Sequence[float | None] = self._times or [None]
        rows = [
            (name, given(time), *self._numbers(end, index))
            for name, end in self._tree.ends.items()
            for index, time in enumerate(times)
        ]
        return Table(
            tr("End states"),
            (tr("End state"), tr("Time ({unit})", unit=self._unit), *self._number_headers()),
            rows,
            brief=60,
        )

    def _bounds_table(self) -> Table:
        index, when = self._latest
        rows = []
        for kind, outcomes in ((tr("sequence"), self._tree.sequences), (tr("end state"), self._tree.ends)):
            for name, outcome in outcomes.items():
                if "probability" in outcome.bounds:
                    low, high = rounded_outwards(*outcome.bounds["probability"].at(index), SHOWN_DIGITS)
                    rows.append((f"{kind} {name}", number(low, SHOWN_DIGITS), number(high, SHOWN_DIGITS)))
        note = tr("The true value lies between these, which are rounded outwards.")
        return Table(
            tr("Proved bounds of the probabilities") + when, headings("Outcome", "At least", "At most"), rows, note, 30
        )

    def _cut_sets_table(self, kind: _Kind, outcomes: Mapping[str, OutcomeResult], brief: int) -> Table:
        index, when = self._latest
        rate = self._tree.frequency
        rows: list[Sequence[Cell]] = []
        for name, outcome in outcomes.items():
            for cut in (outcome.cut_sets or ())[:_LEADING]:
                chance = pick(cut.probability_at, index)
                frequency = None if rate is None or chance is None else rate * chance
                share = Percent(pick(cut.share_of_total, index))
                rows.append((name, ", ".join(cut.faults) or tr("(no fault)"), chance, frequency, share))
        headers = (
            tr(kind.header),
            tr("Cut set"),
            tr("Probability"),
            tr("Frequency (/{unit})", unit=self._unit),
            tr("Of total"),
        )
        note = tr(
            "At most {leading} of each are listed, and the JSON has more. A cut set names only faults, but "
            "its probability also requires that the barriers on the way work.",
            leading=_LEADING,
        )
        return Table(tr(kind.cut_sets) + when, headers, rows, note, brief, listing=True)

    def _importance_table(self, kind: _Kind, outcomes: Mapping[str, OutcomeResult], brief: int) -> Table:
        index, when = self._latest
        rows: list[Sequence[Cell]] = []
        for name, outcome in outcomes.items():
            for fault, found in list((outcome.importance or {}).items())[:_LEADING]:
                worths = (found.risk_achievement_worth, found.risk_reduction_worth)
                measures = (found.birnbaum, found.criticality, found.fussell_vesely)
                cells = [*(pick(measure, index) for measure in measures), fussell_vesely_bounds(found, index)]
                rows.append((name, fault, *cells, *(pick(worth, index) for worth in worths)))
        headers = (
            tr(kind.header),
            tr("Fault"),
            tr("Birnbaum"),
            tr("Criticality"),
            tr("Fussell-Vesely"),
            tr(BOUNDS_HEADER),
            tr("RAW"),
            tr("RRW"),
        )
        note = tr(
            "At most {leading} faults of each are listed, the most critical first. The JSON has all.", leading=_LEADING
        )
        return Table(tr(kind.importance) + when, headers, rows, note, brief, listing=True)


def _coverage_text(coverage: Coverage | None) -> str:
    if coverage is None:
        return tr("The sequences were not checked for overlaps and gaps.")
    if coverage.is_complete and coverage.is_exclusive:
        return tr("Each case follows exactly one sequence.")
    sentences = []
    if not coverage.is_exclusive:
        pairs = listed(worded(pairs_text([pair])) for pair in coverage.overlapping)
        sentences.append(
            tr("Some sequences overlap: {pairs}.", pairs=pairs) if pairs else tr("Some sequences overlap.")
        )
    if not coverage.is_complete:
        sentences.append(tr("Some cases follow no sequence."))
    return " ".join(sentences)


def _totals_table(result: Result) -> Table:
    index, when = latest(result.times, result.time_unit)
    shows_means = any(_varies(tree) for tree in result.event_trees.values())
    rows = [
        (
            name,
            pick(total.frequency, index),
            pick(total.mean_frequency, index) if shows_means else None,
            listed(total.trees),
        )
        for name, total in result.end_states.items()
        if total.frequency
    ]
    unit = result.time_unit
    headers = headings("End state", "Frequency (/{unit})", "Mean frequency (/{unit})", "Event trees", unit=unit)
    brief = 30 if len(result.event_trees) > 1 else 0
    return Table(tr("End states of all event trees") + when, headers, rows, brief=brief, leads=True)


def _export(job: ExportJob) -> Iterable[str]:
    trees = job.result.event_trees
    if not trees:
        raise ModelError("the model has no event tree", remedy="Add an 'event_trees' section.")
    if job.hazard and job.hazard not in trees:
        raise ModelError(f"there is no event tree '{job.hazard}'", remedy=nearest(job.hazard, trees))
    names = [job.hazard] if job.hazard else list(trees)
    return [page for name in names for page in _TreeOutline(job.result, name).pages()]


def _least_exact(name: str, tree: EventTreeResult) -> list[Solved]:
    """One row for each measure stands for all sequences and end states."""
    outcomes = [*tree.sequences.values(), *tree.ends.values()]
    used = [pair for outcome in outcomes for pair in outcome.methods.items()]
    return solved_by(f"event_trees.{name}", dict(sorted(used, key=lambda pair: pair[1].error)))


class EventTreePresentation(Presentation):
    exports: ClassVar = {"event-tree": Export(PICTURE_FORMATS, _export, measures=("at",))}

    def summary(self) -> Iterator[Block]:
        yield _totals_table(self.result)

    def sections(self) -> Iterator[Section]:
        for name, tree in self.result.event_trees.items():
            title = (
                tr("Event tree {name}: {label}", name=name, label=tree.label)
                if tree.label
                else tr("Event tree {name}", name=name)
            )
            yield Section(title, list(_TreeOutline(self.result, name).blocks()))

    def solved(self) -> Iterator[Solved]:
        for name, tree in self.result.event_trees.items():
            yield from _least_exact(name, tree)


PRESENTATION = EventTreePresentation
