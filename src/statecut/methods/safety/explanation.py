"""Cut sets, importance and the fault tree on the basis of a verdict, whichever standard gives that basis.

Where the verdict's figure is a weighted sum of probabilities at some moments, all follow from the same sums. Otherwise,
as when the hazard can end within a flight, each figure is found like the verdict's own, for as many as is affordable.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.measures.importance import Effects, effects
from statecut.analysis.measures.results import ratios
from statecut.analysis.measures.trees import FaultTree, fault_tree
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.parts import When
from statecut.errors import LimitError, UndefinedError
from statecut.kernels import Array
from statecut.language.scope import natural_key
from statecut.logic.cut_sets import CutSet
from statecut.methods.safety.results import VerdictImportance
from statecut.model.system import Hazard

MOST_SAMPLES = 16_384  # in one block
_MOST_CANDIDATES = 20_000
_MOST_ENTRIES = 2e9  # products of a cut set or a node with a sample
_BLOCK_ENTRIES = 8_000_000
_GATE_NODES = 4_000_000


class Sample(NamedTuple):
    """Some moments, with the weight that each one's probability has in the figure."""

    when: When
    weights: Array


class Basis(Protocol):
    """How a standard turns a condition into the figure that it judges."""

    @property
    def description(self) -> str: ...

    @property
    def is_sampled(self) -> bool:
        """Whether the samples give the figure exactly. Otherwise they only hint at what is large."""

    @property
    def is_change(self) -> bool:
        """Whether the figure counts beginnings, so that "given the fault" has no useful meaning."""

    @property
    def sample_count(self) -> int: ...

    @property
    def affordable(self) -> int:
        """How many calls of `value` one table may take."""

    def samples(self, size: int) -> Iterator[Sample]: ...

    def value(self, term: int) -> float: ...


class RankedCutSet(NamedTuple):
    cut: CutSet
    value: float


def ratio(top: float | None, bottom: float | None) -> float | None:
    """None where either is unknown, or the quotient has no meaning."""
    if top is None or bottom is None:
        return None
    return ratios([top], [bottom])[0]


class Explanation:
    def __init__(self, basis: Basis, hazard: Hazard, cuts: Cuts, total: float) -> None:
        """`total` is the hazard's own figure."""
        self.basis = basis
        self.hazard = hazard
        self.cuts = cuts
        self.total = total
        self.engine = cuts.condition.engine
        self.terms = cuts.system.terms
        self._warn = self.engine.warn

    def _check_work(self, entries_per_sample: int) -> None:
        if entries_per_sample * self.basis.sample_count > _MOST_ENTRIES:
            raise LimitError(f"the average runs over too many moments, {self.basis.sample_count:,}")

    def _samples(self, width: int) -> Iterator[Sample]:
        """In blocks that fit in memory, where each sample takes `width` numbers."""
        self._check_work(width)
        size = min(MOST_SAMPLES, _BLOCK_ENTRIES // width)
        return self.basis.samples(max(1, size))

    @property
    def _work_per_cut_set(self) -> int:
        """What one cut set costs at one sample, counted in products."""
        if self.cuts.are_products:
            return 1
        return len(self.cuts.condition.diagram.layers) // 8 + 1

    @property
    def _width(self) -> int:
        """How many numbers the hazard itself takes at one sample."""
        condition = self.cuts.condition
        return len(condition.diagram.layers) + sum(part.size for part in condition.parts)

    @cached_property
    def _peaks(self) -> dict[tuple[int, int], Array]:
        """Each token's greatest probability. Their product bounds a cut set's average."""
        peaks: dict[tuple[int, int], Array] = {}
        for sample in self._samples(self._width):
            for token, row in self.cuts.token_probabilities(sample.when).items():
                peaks[token] = np.maximum(peaks.get(token, 0.0), row.max(keepdims=True))
        return peaks

    def _with_hazard(self, term: int) -> int:
        """Exact cut sets imply the hazard. Others count only while it holds."""
        return term if self.cuts.is_exact else self.terms.make("and", self.hazard.term, term)

    def cut_term(self, cut: CutSet) -> int:
        """The condition that the hazard holds with all these faults present."""
        return self._with_hazard(self.cuts.term(cut))

    def _sampled_values(self, cuts: Sequence[CutSet]) -> Array:
        sums = np.zeros(len(cuts))
        self._check_work(self._work_per_cut_set * len(cuts))
        if not cuts:
            return sums
        for sample in self._samples(self._width + len(cuts)):
            tokens = self.cuts.token_probabilities(sample.when)
            sums += self.cuts.probabilities(cuts, sample.when, tokens) @ sample.weights
        return np.asarray(np.maximum(sums, 0))

    @cached_property
    def ranked(self) -> list[RankedCutSet]:
        """The leading cut sets, the largest first."""

        def rank(entry: RankedCutSet) -> tuple[float, object]:
            rounded = float(f"{entry.value:.11e}")  # so that rounding errors break no tie
            return -rounded, self.cuts.tie_break(entry.cut)

        candidates = self.cuts.in_order(self._peaks, 0)
        most = self.engine.settings.max_cut_sets
        if self.basis.is_sampled:
            found = self._evaluate_by_samples(candidates, most)
        else:
            found = self._evaluate_by_solving(candidates, most)
        return sorted(found, key=rank)[:most]

    def _evaluate_by_solving(self, candidates: Iterator[CutSet], most: int) -> list[RankedCutSet]:
        cuts = list(itertools.islice(candidates, min(most, self.basis.affordable)))
        found = [RankedCutSet(cut, self.basis.value(self.cut_term(cut))) for cut in cuts]
        if len(found) < self.cuts.count:
            self._warn_of_ranking(len(found))
        return found

    def _evaluate_by_samples(self, candidates: Iterator[CutSet], most: int) -> list[RankedCutSet]:
        """Takes the candidates in doubling batches, until no later one can be among the `most` largest."""
        affordable = int(_MOST_ENTRIES / 4 / self._work_per_cut_set / self.basis.sample_count)
        wanted = max(most, _MOST_CANDIDATES)
        allowed = max(1, min(wanted, affordable))
        found: list[RankedCutSet] = []
        while len(found) < self.cuts.count and not self._has_the_largest(found, most):
            if len(found) >= allowed:
                self._warn_of_ranking(len(found))
                break
            batch_size = min(max(most, len(found)), allowed - len(found))
            cuts = list(itertools.islice(candidates, batch_size))
            found += map(RankedCutSet, cuts, self._sampled_values(cuts).tolist())
        return found

    def _has_the_largest(self, found: Sequence[RankedCutSet], most: int) -> bool:
        """The candidates come in the order of their bounds, so the last one's bounds all that follow."""
        if len(found) < most:
            return False
        smallest_listed = sorted(entry.value for entry in found)[-most]
        bound = math.prod(self._peaks[token][0] for token in found[-1].cut)
        return bool(bound <= smallest_listed)

    def _warn_of_ranking(self, count: int) -> None:
        self._warn(
            f"hazard '{self.hazard.name}': {count:,} of its {self.cuts.count:,} cut sets were evaluated on the basis "
            "of the verdict, those whose faults are likeliest. An unlisted one may outrank the last."
        )

    def importance(self) -> dict[str, VerdictImportance]:
        """By fault, the one with the largest share of the figure first."""
        found = self._sampled_importance() if self.basis.is_sampled else self._solved_importance()
        if self.basis.is_change:
            for name, measures in found.items():
                found[name] = replace(measures, birnbaum=None, risk_achievement_worth=None)

        def rank(name: str) -> tuple[float, object]:
            share = found[name].fussell_vesely or found[name].diagnostic or 0
            rounded = float(f"{share:.10e}")
            return -rounded, natural_key(name)

        return {name: found[name] for name in sorted(found, key=rank)}

    def _sampled_importance(self) -> dict[str, VerdictImportance]:
        sums: dict[str, Array] = {}
        for sample in self._samples(4 * self._width):
            by_fault = effects(self.cuts, self.hazard.term, self.hazard.name, sample.when)
            for name, own in by_fault.items():
                sums[name] = sums.get(name, 0) + _weighted_effects(own, sample)
        found = {}
        for name, (fault, birnbaum, critical, union, both, with_it, without) in sums.items():
            found[name] = VerdictImportance(
                probability=ratio(fault, 1),
                birnbaum=ratio(birnbaum, 1),
                criticality=ratio(critical, self.total),
                fussell_vesely=ratio(union, self.total),
                diagnostic=ratio(both, self.total),
                risk_achievement_worth=ratio(with_it, self.total),
                risk_reduction_worth=ratio(self.total, without),
            )
        return found

    def _solved_importance(self) -> dict[str, VerdictImportance]:
        leading = (variable for entry in self.ranked for variable in self.cuts.variables(entry.cut))
        members = list(dict.fromkeys(leading))
        chosen = members[: max(1, self.basis.affordable // 4)]
        if len(chosen) < len(self.cuts.members):
            self._warn(
                f"hazard '{self.hazard.name}': importance on the basis of the verdict is given for the "
                f"{len(chosen):,} faults of the leading cut sets, of {len(self.cuts.members):,}."
            )
        variables = self.cuts.system.variables
        return {variables[variable].name: self._solve_importance_of(variable) for variable in chosen}

    def _solve_importance_of(self, variable: int) -> VerdictImportance:
        value = self.basis.value
        system = self.cuts.system
        both = value(self.terms.make("and", self.hazard.term, system.fault(variable)))
        union = self._union_value(variable)
        without = None
        critical = None
        with_it = None
        birnbaum = None
        if self._can_be_fixed(variable):
            without = value(self.terms.given(self.hazard.term, variable, 0))
            critical = self.total - without
            if not self.basis.is_change:
                with_it = value(self.terms.given(self.hazard.term, variable, 1))
                birnbaum = with_it - without
        return VerdictImportance(
            probability=None if self.basis.is_change else value(system.fault(variable)),
            birnbaum=birnbaum,
            criticality=ratio(critical, self.total),
            fussell_vesely=ratio(union, self.total),
            diagnostic=ratio(both, self.total),
            risk_achievement_worth=ratio(with_it, self.total),
            risk_reduction_worth=ratio(self.total, without),
        )

    def _can_be_fixed(self, variable: int) -> bool:
        """Only a fault that nothing else reads or sets can be fixed by putting a value in its place."""
        part = self.engine.parts[self.engine.part_of[variable]]
        return len(part.group.variables) == 1 and bool(self.cuts.system.variables[variable].lifetime)

    def _union_value(self, variable: int) -> float | None:
        """The figure of the union of the cut sets that hold a fault. It is known only if all cut sets are ranked."""
        if len(self.ranked) != self.cuts.count:
            return None
        holding = [entry for entry in self.ranked if variable in self.cuts.variables(entry.cut)]
        union = self.terms.make("or", *(self.cuts.term(entry.cut) for entry in holding))
        if len(holding) == 1:
            return holding[0].value
        return self.basis.value(self._with_hazard(union))

    def tree(self, style: str = "auto") -> FaultTree:
        """The fault tree, with the figure of each node in the place of its probability."""
        tree = fault_tree(self.engine, self.hazard, self.cuts, style, None, self._peaks)
        terms = {}
        for key, node in tree.nodes.items():
            if node.kind != "undeveloped" and key != tree.top and not self.terms.partial[node.term]:
                terms[key] = node.term
        notes = [f"The numbers are on the basis of the verdict: {self.basis.description}.", *tree.notes]
        try:
            values = dict(zip(terms, self._values(list(terms.values()))))
        except (LimitError, UndefinedError) as error:
            values = {}
            notes.append(f"Only the top has a number, since {error.cause}.")
        values[tree.top] = self.total
        nodes = {key: replace(node, probability=values.get(key)) for key, node in tree.nodes.items()}
        return replace(tree, nodes=nodes, notes=tuple(notes), basis=self.basis.description)

    def _values(self, terms: list[int]) -> list[float]:
        if not terms:
            return []
        if not self.basis.is_sampled:
            if len(terms) > self.basis.affordable:
                raise LimitError(f"each of the {len(terms):,} gates and events would need a solution of its own")
            return [self.basis.value(term) for term in terms]
        order = self.cuts.condition.diagram.order
        condition = Condition(self.engine, terms, self.hazard.place, order, order=order, max_nodes=_GATE_NODES)
        samples = self._samples(self._width + len(condition.diagram.layers))
        sums = sum(condition.probability(sample.when)[0] @ sample.weights for sample in samples)
        return [max(float(value), 0.0) for value in np.asarray(sums)]


def _weighted_effects(own: Effects, sample: Sample) -> Array:
    """A fault's effects summed over the sample's moments, in the order of their fields. An unknown one is NaN."""
    # Where the fault is impossible nothing is known given it, and nothing is owed to it.
    own = own._replace(critical=np.where(own.fault > 0, own.critical, 0))
    rows = [np.broadcast_to(np.nan if row is None else row, len(sample.when)) for row in own]
    sums: Array = np.array(rows) @ sample.weights
    # A negative weight takes away what held before the flight, which the fault's own probability is to keep.
    sums[0] = own.fault @ np.maximum(sample.weights, 0)
    return sums
