"""Reports sequences that overlap, and cases that no sequence covers."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from statecut.analysis.measures.results import Series, series
from statecut.analysis.solving.certainty import certain_states
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.counting import counting_for_terms
from statecut.analysis.solving.engine import Engine
from statecut.errors import LimitError, ModelError, Place, UndefinedError, listing, located
from statecut.kernels import Array
from statecut.language.terms import FALSE
from statecut.methods.event_trees.cases import ROUNDING, Case, Demand, demands, odd_cases
from statecut.methods.event_trees.reader import EventTree, Outcome
from statecut.methods.event_trees.results import Coverage

_MOST_NODES = 1_000_000  # for a check, which must not take longer than the results
_MOST_STEPS = 5_000_000
_MOST_TRIED_PAIRS = 50
_MOST_NAMED_PAIRS = 8


def _condition(engine: Engine, terms: Sequence[int], place: Place) -> Condition:
    """With the certain states folded in, unless it then never holds: a case is odd even if its probability is 0."""
    engine, terms = counting_for_terms(engine.fit_for(terms), terms)
    if fixed := certain_states(engine, engine.parts_of(terms)):
        folded = Condition(engine, terms, place, max_nodes=_MOST_NODES, fixed=fixed, max_steps=_MOST_STEPS)
        if _can_hold(folded):
            return folded
    return Condition(engine, terms, place, max_nodes=_MOST_NODES, max_steps=_MOST_STEPS)


def _can_hold(condition: Condition) -> bool:
    """Whether one of its terms holds in some state in which all parts are in one phase."""
    if all(root == FALSE for root in condition.diagram.roots):
        return False
    for masks in condition.engine.stretches(condition.labels):
        weights = {}
        for number, labels in condition.labels.items():
            states = masks.get(number, np.ones(len(labels), bool))
            weights[number] = 1.0 * (condition.by_class(number, 1.0 * states[None, :]) > 0)
        if not masks or condition.diagram.probability(weights, 1).any():
            return True
    return False


def _deviation(engine: Engine, cases: Sequence[Case], times: Array | None, place: Place) -> tuple[bool, Series | None]:
    """Whether any of the cases can hold, and the sum over them of |excess| x probability."""
    nothing = None if times is None else series(np.zeros(len(times)))
    if not cases:
        return False, nothing
    condition = _condition(engine, [case.term for case in cases], place)
    if not _can_hold(condition):
        return False, nothing
    if times is not None:
        with contextlib.suppress(UndefinedError):  # the sequences say so themselves
            rows, _ = condition.probability(times)
            return True, series(np.array([abs(case.excess) for case in cases]) @ rows)
    return True, None


def require_no_excess(engine: Engine, outcome: Outcome, title: str) -> None:
    """Paths with factors are added, which is right only if they exclude each other. Factors above 1 cannot."""
    if all(path.is_certain for path in outcome.paths):
        return
    terms = engine.system.terms
    joined = [path._replace(sequence=outcome.name) for path in outcome.paths]
    for case in odd_cases(terms, joined, outcome.place):
        if case.excess > 0 and _can_hold(_condition(engine, [case.term], outcome.place)):
            cause = f"the paths to {title} overlap: in some cases their factors add up to {1 + case.excess:.12g}"
            remedy = "Their sum would count those cases twice. Correct the factors, or make the paths exclusive."
            raise ModelError(cause, outcome.place, remedy)


def check_coverage(engine: Engine, tree: EventTree, times: Array | None) -> Coverage | None:
    """Warns of what it finds. None, with a warning, if the tree is too large to check."""
    try:
        cases = odd_cases(engine.system.terms, tree.paths, tree.place)
        has_gap, uncovered = _deviation(engine, [case for case in cases if case.excess < 0], times, tree.place)
        has_overlap, overlap = _deviation(engine, [case for case in cases if case.excess > 0], times, tree.place)
    except LimitError as error:
        _warn(engine, tree, f"could not be checked for overlaps and gaps: {error.cause}.")
        if known := _overlapping(engine, tree):
            _warn(engine, tree, f"overlap ({pairs_text(known)}).")
        return None
    pairs = _overlapping(engine, tree) if has_overlap else ()
    if has_overlap:
        named = f" ({pairs_text(pairs)})" if pairs else ""
        amount = f": their probabilities add up to {max(overlap):.3g} too much" if overlap else ""
        _warn(engine, tree, f"overlap{named}{amount}.")
    if has_gap:
        amount = f": those left out have a probability of {max(uncovered):.3g}" if uncovered else ""
        _warn(engine, tree, f"do not cover all cases{amount}.")
    return Coverage(not has_gap, not has_overlap, uncovered, overlap, pairs)


def pairs_text(pairs: Sequence[tuple[str, str]]) -> str:
    return listing(f"{first} with {second}" for first, second in pairs)


def _warn(engine: Engine, tree: EventTree, finding: str) -> None:
    engine.warn(located(f"the sequences of event tree '{tree.name}' {finding}", tree.place))


def _suspects(paths: Sequence[Demand]) -> Iterator[tuple[Demand, Demand]]:
    """The pairs of paths of different sequences that neither their conditions nor their factors set apart."""
    for first, second in itertools.combinations(paths, 2):
        if first.path.sequence == second.path.sequence or first.path.factor + second.path.factor <= 1 + ROUNDING:
            continue
        if all(second.literals.get(term, truth) == truth for term, truth in first.literals.items()):
            yield first, second


def _overlapping(engine: Engine, tree: EventTree) -> tuple[tuple[str, str], ...]:
    """The first few pairs of sequences that can hold together."""
    terms = engine.system.terms
    pairs: list[tuple[str, str]] = []
    for first, second in itertools.islice(_suspects(demands(terms, tree.paths)), _MOST_TRIED_PAIRS):
        pair = (first.path.sequence, second.path.sequence)
        if pair in pairs or len(pairs) == _MOST_NAMED_PAIRS:
            continue
        both = terms.make("and", first.path.term, second.path.term)
        with contextlib.suppress(LimitError):
            if _can_hold(_condition(engine, [both], tree.place)):
                pairs.append(pair)
    return tuple(pairs)
