"""The rates of a state graph as formulas of the parameters' names.

The model is bound again with its parameters left symbolic, and its events are followed from each state of the graph.
A formula is used only if its present value is the graph's own rate.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from statecut.analysis.measures.details import Details
from statecut.language.terms import Structural, show
from statecut.model.system import Event, System

NAME_MARK = "\x1f"  # stands on both sides of each name in a formula
_MOST_STATES = 50_000
_LONGEST_CASCADE = 30  # immediate events in a row
_SAME = 1e-9

State = tuple[float, ...]
Edge = tuple[int, int]  # the source and the target


class Addend(NamedTuple):
    """A number times some formulas."""

    factor: float
    formulas: tuple[str, ...]
    value: float

    def times(self, other: Addend) -> Addend:
        return Addend(self.factor * other.factor, self.formulas + other.formulas, self.value * other.value)


class NamedRates(NamedTuple):
    """`values` are those of the parameters that some formula names."""

    addends: Mapping[Edge, Sequence[Addend]]
    values: dict[str, float]

    def total(self, edges: Iterable[Edge]) -> str:
        """The sum of some rates, in brackets if a product needs them."""
        return _sum_text(addend for edge in edges for addend in self.addends[edge])


def _sum_text(addends: Iterable[Addend]) -> str:
    factors: dict[tuple[str, ...], float] = {}
    for addend in addends:
        factors[addend.formulas] = factors.get(addend.formulas, 0) + addend.factor
    products = [
        " * ".join([f"{factor:.15g}"] * (factor != 1 or not formulas) + list(formulas))
        for formulas, factor in factors.items()
    ]
    return products[0] if len(products) == 1 else f"({' + '.join(products)})"


def _symbolic_system(details: Details) -> tuple[System, list[str]]:
    """With as many parameters symbolic as do not shape the model, such as the number of its units does."""
    names = [name for name, value in details.system.parameters.items() if not isinstance(value, bool)]
    while names and details.with_inputs:
        try:
            return details.with_inputs(names), names
        except Structural as shaping:
            names = [name for number, name in enumerate(names) if shaping.inputs and number not in shaping.inputs]
    return details.system, []


class _Follower:
    """Works terms out in one state after another. Each is remembered by the values that it reads."""

    def __init__(self, system: System, names: Sequence[str], variables: Sequence[int]) -> None:
        self._terms = system.terms
        self._names = names
        self._rows = {variable: row for row, variable in enumerate(variables)}
        self._timed = [event for event in system.events if event.priority is None]
        self._immediate = [event for event in system.events if event.priority is not None]
        self._supports: dict[int, list[int]] = {}
        self._known: dict[tuple[int, State], Addend] = {}

    def _worked_out(self, term: int, state: State) -> Addend:
        terms = self._terms
        if term not in self._supports:
            self._supports[term] = terms.support([term])
        read = tuple(state[self._rows[variable]] for variable in self._supports[term])
        if (term, read) not in self._known:
            fixed = terms.substituted(term, dict(zip(self._supports[term], map(terms.constant, read))))
            self._known[term, read] = self._addend(fixed)
        return self._known[term, read]

    def _addend(self, term: int) -> Addend:
        terms = self._terms
        value = terms.value(terms.present(term)) or 0.0
        if terms.boolean[term] or not terms.inputs_of([term]):
            return Addend(value, (), value)
        if terms.operator[term] == "mul":
            first, *others = map(self._addend, terms.arguments[term])
            for other in others:
                first = first.times(other)
            return first
        if terms.operator[term] == "if":
            condition, *branches = terms.arguments[term]
            return self._addend(branches[not self._addend(condition).value])
        text = show(terms, term, str, self._name_of)
        return Addend(1.0, (text if terms.operator[term] == "input" else f"({text})",), value)

    def _name_of(self, term: int) -> str | None:
        if self._terms.operator[term] != "input":
            return None
        return f"{NAME_MARK}{self._names[int(self._terms.datum[term])]}{NAME_MARK}"

    def _enabled(self, events: Sequence[Event], state: State) -> list[tuple[Event, Addend]]:
        guarded = (event for event in events if self._worked_out(event.guard, state).value)
        return [(event, rate) for event in guarded if (rate := self._worked_out(event.rate, state)).value]

    def _outcomes(self, event: Event, rate: Addend, state: State, depth: int) -> Iterator[tuple[State, Addend]]:
        for outcome in event.outcomes:
            share = rate.times(self._worked_out(outcome.probability, state))
            if share.value:
                after = list(state)
                for variable, term in outcome.assignments:
                    after[self._rows[variable]] = self._worked_out(term, state).value
                yield from self._settled(tuple(after), share, depth)

    def _settled(self, state: State, rate: Addend, depth: int) -> Iterator[tuple[State, Addend]]:
        """Where the immediate events lead. Following only the first of several is checked by the graph's own rates."""
        enabled = self._enabled(self._immediate, state)
        if not enabled:
            yield state, rate
        elif depth < _LONGEST_CASCADE:
            event, _ = max(enabled, key=lambda pair: pair[0].priority or 0)
            yield from self._outcomes(event, rate, state, depth + 1)

    def moves(self, state: State) -> Iterator[tuple[State, Addend]]:
        for event, rate in self._enabled(self._timed, state):
            yield from self._outcomes(event, rate, state, depth=0)


def named_rates(details: Details, notes: list[str]) -> NamedRates | None:
    graph = details.whole().graph
    chain = graph.chain
    if chain.size > _MOST_STATES:
        notes.append(f"with more than {_MOST_STATES:,} states, the equations have only numbers.")
        return None
    system, names = _symbolic_system(details)
    is_same_model = [each.name for each in system.variables] == [each.name for each in details.system.variables]
    if not names or not is_same_model:
        return None
    follower = _Follower(system, names, graph.search.stepper.variables)
    numbers = {tuple(state): number for number, state in enumerate(graph.states(0, chain.size).T.tolist())}
    found: dict[Edge, list[Addend]] = {}
    for state, source in numbers.items():
        for target, addend in follower.moves(state):
            found.setdefault((source, numbers.get(target, -1)), []).append(addend)
    addends = {}
    unnamed = 0
    for edge, rate in zip(zip(chain.sources.tolist(), chain.targets.tolist()), chain.rates.tolist()):
        addends[edge] = found.get(edge, [])
        if not math.isclose(math.fsum(addend.value for addend in addends[edge]), rate, rel_tol=_SAME):
            addends[edge] = [Addend(rate, (), rate)]
            unnamed += 1
    if unnamed:
        notes.append(f"{unnamed:,} rates stay numbers, since they pass through immediate events that compete.")
    formulas = {formula for own in addends.values() for addend in own for formula in addend.formulas}
    used = {name for formula in formulas for name in formula.split(NAME_MARK)[1::2]}
    return NamedRates(addends, {name: float(system.parameters[name]) for name in names if name in used})
