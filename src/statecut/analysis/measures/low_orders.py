"""The minimal cut sets up to some order, of a condition whose decision diagram does not fit.

A function that agrees with the condition in all states with at most k faults, and is false in the others, has the
same minimal cut sets up to order k, since those depend on no other state. k is raised while the work allows.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from functools import cached_property

from statecut.analysis.measures.cuts import Cuts, TokenProbabilities
from statecut.analysis.measures.partial_cuts import PartialListing
from statecut.analysis.measures.results import CutSet, Series, probabilities
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.errors import LimitError, Place, TooLargeError
from statecut.kernels import Array
from statecut.logic import cut_sets
from statecut.logic.approximation import Approximator, up_to_order
from statecut.logic.builder import Built, always_true
from statecut.logic.modules import Modular
from statecut.logic.ordering import all_orders
from statecut.logic.race import most_steps
from statecut.logic.rewriting import simplified
from statecut.logic.store import OutOfSteps
from statecut.markov.chain import Method, combined

_SHARE_OF_STEPS = 0.05  # of those that one diagram may take
_HIGHEST_ORDER = 30
_NO_STATE = 1000  # the faults of an empty class


class LowOrderCuts(Cuts):
    """The diagram is true to the condition only up to `complete_to` faults, so nothing else is read from it."""

    def __init__(self, outline: Condition, built: Built, complete_to: int) -> None:
        """The `outline` has the true circuit. What was `built` is not monotone even if that is."""
        condition = Condition(outline.engine, outline.terms, outline.place, outline.labels, builder=lambda *_: built)
        condition.diagram.matches_circuit = False
        super().__init__(condition)
        self._outline = outline
        self.complete_to = complete_to
        self.orders = {order: count for order, count in self.orders.items() if order <= complete_to}
        self.count = sum(self.orders.values())

    @cached_property
    def is_exact(self) -> bool:
        """Whether its form proves it so."""
        return all(self._outline.diagram.surely_keeps(change) for change in self.worsenings())

    def in_order(self, tokens: TokenProbabilities | None, column: int) -> Iterator[cut_sets.CutSet]:
        every = super().in_order(tokens, column)
        return (cut for cut in every if sum(token.bit_count() for _, token in cut) <= self.complete_to)

    def listing(self, times: Array | None, title: str) -> tuple[PartialListing, Method]:
        """The leading ones have probabilities if the tree is exact. They have no shares, since no total is known."""
        engine = self.condition.engine
        most = engine.settings.max_cut_sets
        methods = [Method(f"minimal solutions up to order {self.complete_to}", 0.0, "bound")]
        chances: Iterable[Series | None] = itertools.repeat(None)
        if times is None:
            cuts = self.leading(None, most).cuts
        elif self.is_exact:
            cuts, rows, _ = self.leading(times, most)
            assert rows is not None
            chances = map(probabilities, rows)
            methods.append(self.condition.weights(times)[1])
        else:
            cuts = list(itertools.islice(self.in_order(self.token_probabilities(times), int(times.argmax())), most))
            engine.warn(
                f"the cut sets of {title} have no probabilities, since the tree is too large to be proved exact. "
                "They are ranked by the product of their faults' probabilities."
            )
        listed = (CutSet(self.names(cut), row, None, None, self.sequence(cut)) for cut, row in zip(cuts, chances))
        listing = PartialListing(
            cut_sets=tuple(listed),
            orders=self.orders,
            complete_to=self.complete_to,
            searched_to=self.complete_to,
            is_exact=self.is_exact or None,
            shortfall=None,
            fault_names=[self.system.variables[variable].name for variable in self.members],
        )
        return listing, combined(methods)


def _fault_counts(outline: Condition) -> dict[int, list[int]]:
    """For each class of each part, the fewest faults among its states. Class 0 is taken to have none."""
    counts = {}
    for number, labels in outline.labels.items():
        sets = outline.engine.parts[number].fault_sets
        families = (sets.minimal(labels == label) for label in range(1, outline.class_count(number)))
        counts[number] = [0, *(min(map(int.bit_count, tokens), default=_NO_STATE) for tokens in families)]
    return counts


def low_order_cuts(engine: Engine, term: int, place: Place, also: Iterable[int]) -> LowOrderCuts:
    """`also` names the parts that add to every cut set."""
    outline = Condition(engine, [term], place, also, builder=always_true)
    max_nodes = engine.settings.max_nodes
    diagram = outline.diagram
    modular = Modular(simplified(diagram.circuit, diagram.choices), diagram.choices, max_nodes)
    counts = _fault_counts(outline)
    weights = {number: [0.5**count for count in own] for number, own in counts.items()}
    approximator = Approximator(modular, weights, max_nodes, by_best_way=True)
    orders = all_orders(modular.circuit)
    max_steps = most_steps() * _SHARE_OF_STEPS
    reached: list[Built] = []
    for most in range(1, min(_HIGHEST_ORDER, sum(len(part.faults) for part in outline.parts)) + 1):
        outcomes: list[Built] = []
        for order in orders:
            allowed = min([max_steps - approximator.steps, *(built.store.steps for built in outcomes)])
            with contextlib.suppress(OutOfSteps, TooLargeError):
                outcomes.append(approximator.build(order, 0.75 * 0.5**most, False, allowed).built)
        if not outcomes:
            break
        # The orders that cost most drop out, half of them each time.
        outcomes.sort(key=lambda built: built.store.steps)
        orders = [built.order for built in outcomes[: (len(orders) + 1) // 2]]
        reached.append(outcomes[0])
    # In a lone part, probabilities are read from the diagram.
    while reached and len(outline.labels) > 1:
        most = len(reached)
        with contextlib.suppress(TooLargeError):
            built = up_to_order(modular, reached.pop(), counts, most, min(max_nodes, int(max_steps)))
            return LowOrderCuts(outline, built, most)
    raise LimitError("not even its cut sets of order 1 fit")
