"""The results of event trees. Sequences of numbers follow the times of the analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from statecut.analysis.measures.results import Bounds, CutSet, Importance, Series
from statecut.markov.chain import Method
from statecut.records import UNLISTED, Record


@dataclass(frozen=True)
class OutcomeResult(Record):
    """Of a sequence or an end state. Every probability is given the initiating event.

    `probability` is for an initiating event at that time, and `mean_probability` for one at any time up to then.
    """

    label: str = ""
    end: str | None = None
    probability: Series | None = None
    frequency: Series | None = None
    mean_probability: Series | None = None
    mean_frequency: Series | None = None
    cut_set_count: int | None = None
    cut_set_orders: Mapping[int, int] | None = None
    cut_sets: tuple[CutSet, ...] | None = None
    importance: Mapping[str, Importance] | None = None
    methods: Mapping[str, Method] = field(default_factory=dict)
    bounds: Mapping[str, Bounds] = field(default_factory=dict)
    cut_sets_complete_to: int | None = None  # the order up to which none is missing, if some may be


@dataclass(frozen=True)
class Coverage(Record):
    """Whether each case follows exactly one sequence.

    `uncovered` is the probability that no sequence is followed, and `overlap` by how much the sum of the sequences'
    probabilities exceeds that of their union. `overlapping` has some of the pairs that can hold together.
    """

    is_complete: bool
    is_exclusive: bool
    uncovered: Series | None
    overlap: Series | None
    overlapping: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Branch(Record):
    """A path as it is drawn. `when` is the text of its further condition."""

    sequence: str
    works: tuple[str, ...]
    fails: tuple[str, ...]
    when: str
    factor: float


@dataclass(frozen=True)
class EventTreeResult(Record):
    """`frequency` is that of the initiating event, and `barriers` has the label of each, in order."""

    label: str
    frequency: float | None
    barriers: Mapping[str, str]
    sequences: Mapping[str, OutcomeResult]
    ends: Mapping[str, OutcomeResult]
    coverage: Coverage | None  # None where it was too large to check
    branches: tuple[Branch, ...] = field(default=(), metadata=UNLISTED, repr=False)


@dataclass(frozen=True)
class EndState(Record):
    """An end state over all the `trees` that reach it. It has a frequency only if each of them has one."""

    trees: tuple[str, ...]
    frequency: Series | None
    mean_frequency: Series | None
    methods: Mapping[str, Method] = field(default_factory=dict)
    bounds: Mapping[str, Bounds] = field(default_factory=dict)
