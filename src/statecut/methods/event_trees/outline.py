"""Event trees in reports and exports."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar

from statecut.analysis.measures.bounds import SHOWN_DIGITS, rounded_outwards
from statecut.errors import ModelError, listing, nearest
from statecut.methods.event_trees.coverage import pairs_text
from statecut.methods.event_trees.drawing import event_tree_pages
from statecut.methods.event_trees.results import Coverage, EventTreeResult, OutcomeResult
from statecut.methods.presentation import Export, ExportJob, Presentation, Solved, solved_by
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Paragraph, Percent, Section, Table, number
from statecut.outline.drawings import svg
from statecut.outline.importance import BOUNDS_HEADER, fussell_vesely_bounds
from statecut.outline.times import latest, pick
from statecut.result import Result

_DRAWN_PAGES = 12
_LEADING = 10  # cut sets and faults of each sequence and end state
_MEANS_NOTE = "The means are for an initiating event that may come at any time up to then."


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
        yield Figure("Event tree", self._drawing)
        yield self._sequences_table()
        yield self._ends_table()
        yield self._bounds_table()
        has_ends = bool(tree.ends)
        yield self._cut_sets_table("End state", tree.ends, brief=12)
        yield self._importance_table("End state", tree.ends, brief=8)
        yield self._cut_sets_table("Sequence", tree.sequences, brief=0 if has_ends else 12)
        yield self._importance_table("Sequence", tree.sequences, brief=0 if has_ends else 8)

    def _initiator(self) -> str:
        if self._tree.frequency is None:
            return "The initiating event has no frequency. Probabilities are given that it occurs."
        frequency = f"{number(self._tree.frequency)} /{self._unit}"
        return f"The initiating event has a frequency of {frequency}. Probabilities are given that it occurs."

    def pages(self) -> list[str]:
        return event_tree_pages(self._name, self._tree, self._latest, self._unit)

    def _drawing(self) -> Drawing:
        pages = self.pages()
        notes = ["A line without a word passes a barrier that is not asked."]
        if self._latest.phrase:
            notes.append(f"The numbers are for an initiating event{self._latest.phrase}.")
        if len(pages) > _DRAWN_PAGES:
            notes.append(f"Shown are {_DRAWN_PAGES} of {len(pages):,} pages; 'statecut export event-tree' draws all.")
        return Drawing(pages[:_DRAWN_PAGES], " ".join(notes))

    def _number_headers(self) -> list[str]:
        unit = self._unit
        return ["Probability", f"Frequency (/{unit})", "Mean probability", f"Mean frequency (/{unit})", "Cut sets"]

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
        headers = ("Sequence", "Description", "End state", *self._number_headers())
        note = _MEANS_NOTE if self._varies else ""
        return Table(f"Sequences{when}", headers, rows, note, brief=30, brief_columns=(0, 2, 3, 4, 5, 6, 7))

    def _ends_table(self) -> Table:
        times: Sequence[float | None] = self._times or [None]
        rows = [
            (name, time, *self._numbers(end, index))
            for name, end in self._tree.ends.items()
            for index, time in enumerate(times)
        ]
        return Table("End states", ("End state", f"Time ({self._unit})", *self._number_headers()), rows, brief=60)

    def _bounds_table(self) -> Table:
        index, when = self._latest
        rows = []
        for kind, outcomes in (("sequence", self._tree.sequences), ("end state", self._tree.ends)):
            for name, outcome in outcomes.items():
                if "probability" in outcome.bounds:
                    low, high = rounded_outwards(*outcome.bounds["probability"].at(index), SHOWN_DIGITS)
                    rows.append((f"{kind} {name}", number(low, SHOWN_DIGITS), number(high, SHOWN_DIGITS)))
        note = "The true value lies between these, which are rounded outwards."
        return Table(f"Proved bounds of the probabilities{when}", ("Outcome", "At least", "At most"), rows, note, 30)

    def _cut_sets_table(self, kind: str, outcomes: Mapping[str, OutcomeResult], brief: int) -> Table:
        index, when = self._latest
        rate = self._tree.frequency
        rows: list[Sequence[Cell]] = []
        for name, outcome in outcomes.items():
            for cut in (outcome.cut_sets or ())[:_LEADING]:
                chance = pick(cut.probability_at, index)
                frequency = None if rate is None or chance is None else rate * chance
                share = Percent(pick(cut.share_of_total, index))
                rows.append((name, ", ".join(cut.faults) or "(no fault)", chance, frequency, share))
        headers = (kind, "Cut set", "Probability", f"Frequency (/{self._unit})", "Of total")
        note = (
            f"At most {_LEADING} of each are listed, and the JSON has more. A cut set names only faults, "
            "but its probability also requires that the barriers on the way work."
        )
        return Table(f"Minimal cut sets of the {kind.lower()}s{when}", headers, rows, note, brief)

    def _importance_table(self, kind: str, outcomes: Mapping[str, OutcomeResult], brief: int) -> Table:
        index, when = self._latest
        rows: list[Sequence[Cell]] = []
        for name, outcome in outcomes.items():
            for fault, found in list((outcome.importance or {}).items())[:_LEADING]:
                worths = (found.risk_achievement_worth, found.risk_reduction_worth)
                measures = (found.birnbaum, found.criticality, found.fussell_vesely)
                cells = [*(pick(measure, index) for measure in measures), fussell_vesely_bounds(found, index)]
                rows.append((name, fault, *cells, *(pick(worth, index) for worth in worths)))
        headers = (kind, "Fault", "Birnbaum", "Criticality", "Fussell-Vesely", BOUNDS_HEADER, "RAW", "RRW")
        note = f"At most {_LEADING} faults of each are listed, the most critical first. The JSON has all."
        return Table(f"Importance for the {kind.lower()}s{when}", headers, rows, note, brief)


def _coverage_text(coverage: Coverage | None) -> str:
    if coverage is None:
        return "The sequences were not checked for overlaps and gaps."
    if coverage.is_complete and coverage.is_exclusive:
        return "Each case follows exactly one sequence."
    sentences = []
    if not coverage.is_exclusive:
        pairs = pairs_text(coverage.overlapping)
        sentences.append(f"Some sequences overlap: {pairs}." if pairs else "Some sequences overlap.")
    if not coverage.is_complete:
        sentences.append("Some cases follow no sequence.")
    return " ".join(sentences)


def _totals_table(result: Result) -> Table:
    index, when = latest(result.times, result.time_unit)
    shows_means = any(_varies(tree) for tree in result.event_trees.values())
    rows = [
        (
            name,
            pick(total.frequency, index),
            pick(total.mean_frequency, index) if shows_means else None,
            listing(total.trees),
        )
        for name, total in result.end_states.items()
        if total.frequency
    ]
    unit = result.time_unit
    headers = ("End state", f"Frequency (/{unit})", f"Mean frequency (/{unit})", "Event trees")
    brief = 30 if len(result.event_trees) > 1 else 0
    return Table(f"End states of all event trees{when}", headers, rows, brief=brief)


def _export(job: ExportJob) -> Iterable[str]:
    trees = job.result.event_trees
    if not trees:
        raise ModelError("the model has no event tree", remedy="Add an 'event_trees' section.")
    if job.hazard and job.hazard not in trees:
        raise ModelError(f"there is no event tree '{job.hazard}'", remedy=nearest(job.hazard, trees))
    names = [job.hazard] if job.hazard else list(trees)
    return [svg.stacked("Event trees", [page for name in names for page in _TreeOutline(job.result, name).pages()])]


def _least_exact(name: str, tree: EventTreeResult) -> list[Solved]:
    """One row for each measure stands for all sequences and end states."""
    outcomes = [*tree.sequences.values(), *tree.ends.values()]
    used = [pair for outcome in outcomes for pair in outcome.methods.items()]
    return solved_by(f"event tree {name}", dict(sorted(used, key=lambda pair: pair[1].error)))


class EventTreePresentation(Presentation):
    exports: ClassVar = {"event-tree": Export(("svg",), _export, measures=("at",))}

    def summary(self) -> Iterator[Block]:
        yield _totals_table(self.result)

    def sections(self) -> Iterator[Section]:
        for name, tree in self.result.event_trees.items():
            title = f"Event tree {name}: {tree.label}" if tree.label else f"Event tree {name}"
            yield Section(title, list(_TreeOutline(self.result, name).blocks()))

    def solved(self) -> Iterator[Solved]:
        for name, tree in self.result.event_trees.items():
            yield from _least_exact(name, tree)


PRESENTATION = EventTreePresentation
