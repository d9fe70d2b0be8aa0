"""How each variable of few values can change, read from the terms of the events without exploring any state."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from statecut.language.terms import FALSE, TRUE, Terms
from statecut.markov.split import Group
from statecut.model.lifetimes import Lognormal, Weibull, is_markov
from statecut.model.system import Event, System

_MOST_VALUES = 32


class Step(NamedTuple):
    """An outcome of an event takes a variable from one value to another where `condition`, on the others, holds."""

    event: int
    outcome: int
    before: int
    after: int
    condition: int


class _Write(NamedTuple):
    event: int
    outcome: int
    value: int


def rebuilt(terms: Terms, term: int, arguments: list[int]) -> int:
    """A term's operator on other arguments."""
    if terms.operator[term] == "atleast":
        return terms.at_least(int(terms.datum[term]), arguments)
    return terms.make(terms.operator[term], *arguments)


def conjuncts(terms: Terms, term: int) -> list[int]:
    def is_conjunct(each: int) -> bool:
        return terms.operator[each] != "and"

    return [each for each in terms.below([term], is_conjunct) if is_conjunct(each)]


def constant_chances(terms: Terms, event: Event) -> list[float]:
    """Those of an event's outcomes. Empty unless they add up to 1, and they and its rate are constants above 0."""
    rate = terms.value(event.rate) or 0
    chances = [terms.value(outcome.probability) or 0 for outcome in event.outcomes]
    is_valid = min([rate, *chances]) > 0 and abs(sum(chances) - 1) < 1e-15
    return chances if is_valid else []


def without_impossible(group: Group, events: Iterable[Event]) -> Group:
    """The group with other events. A timed one stays even if it never fires, or a closed form would take over."""
    return group._replace(events=tuple(event for event in events if event.guard != FALSE or event.priority is None))


class Steps:
    """`values` and `of` have the *listed* variables: all values that each may ever take, and all its steps.

    A variable is not listed if it has many values, is computed from others, or changes other than by events.
    """

    def __init__(self, system: System, group: Group) -> None:
        self.system = system
        self.terms = system.terms
        self.events = group.events
        self.values: dict[int, list[int]] = {}
        self.of: dict[int, list[Step]] = {}
        self._reads: dict[int, int] = {}
        self._lasts: dict[tuple[int, bool], bool] = {}
        self._truths: dict[int, tuple[int, frozenset[int]] | None] = {}
        self.writers: dict[int, list[Event]] = {variable: [] for variable in group.variables}
        writes: dict[int, list[_Write]] = {variable: [] for variable in group.variables}
        for number, event in enumerate(group.events):
            for variable in event.writes():
                self.writers[variable].append(event)
            for position, outcome in enumerate(event.outcomes):
                for variable, value in outcome.assignments:
                    writes[variable].append(_Write(number, position, value))
        unlisted = {variable for moment in group.moments for variable, _ in moment.assignments}
        unlisted.update(system.timeline.clocks)
        unlisted.update(variable for start in system.joint_starts for variable in start.variables)
        for variable in group.variables:
            lifetime = system.variables[variable].lifetime
            follows_events = is_markov(lifetime) or isinstance(lifetime, Weibull | Lognormal)
            if follows_events and variable not in unlisted:
                self._list(variable, writes[variable])

    def _list(self, variable: int, writes: list[_Write]) -> None:
        declared = self.system.variables[variable]
        low, high = declared.bounds or (-(2**31), 2**31)
        values = [value for value, _ in declared.initial]
        steps = []
        for before in values:  # which grows meanwhile
            for write in writes:
                guard = self.given(self.events[write.event].guard, variable, before)
                if guard == FALSE:
                    continue
                for after, condition in self._cases(self.given(write.value, variable, before), guard):
                    if after is None or not after.is_integer() or not low <= after <= high:
                        return
                    if after != before:
                        steps.append(Step(write.event, write.outcome, before, int(after), condition))
                    if after not in values:
                        values.append(int(after))
            if len(values) > _MOST_VALUES:
                return
        self.values[variable] = values
        self.of[variable] = steps

    def _cases(self, value: int, condition: int) -> Iterator[tuple[float | None, int]]:
        """Each number that a term may be under a condition, with the condition for that. None is any number."""
        terms = self.terms
        pending = [(value, condition)]
        while pending:
            value, condition = pending.pop()
            if condition == FALSE:
                continue
            if terms.value(value) is not None or terms.partial[value]:
                number = terms.value(value)
                yield (None if number is None else float(number)), condition
            elif terms.operator[value] == "if":
                test, then, otherwise = terms.arguments[value]
                pending.append((then, terms.make("and", condition, test)))
                pending.append((otherwise, terms.make("and", condition, terms.make("not", test))))
            elif terms.boolean[value]:
                yield 1.0, terms.make("and", condition, value)
                yield 0.0, terms.make("and", condition, terms.make("not", value))
            else:
                yield None, condition

    def reads(self, root: int) -> int:
        """The variables that a term reads, as bits."""
        known = self._reads
        if root not in known:
            terms = self.terms
            for term in terms.below([root], known.__contains__):
                if term not in known:
                    bits = 1 << int(terms.datum[term]) if terms.operator[term] == "variable" else 0
                    for argument in terms.arguments[term]:
                        bits |= known[argument]
                    known[term] = bits
        return known[root]

    def given(self, root: int, variable: int, value: int) -> int:
        """As `Terms.given`, but it leaves alone what does not read the variable."""
        return self.replaced(root, self.replacements({variable: value}))

    def replacements(self, values: Mapping[int, int]) -> dict[int, int]:
        """Those that fix some variables at values."""
        return {self.terms.variable(variable): self.terms.constant(value) for variable, value in values.items()}

    def replaced(self, root: int, replacements: Mapping[int, int]) -> int:
        """A term with some terms replaced, each of which reads a variable."""
        terms = self.terms
        if not self.reads(root):
            return root
        read = 0
        for term in replacements:
            read |= self.reads(term)
        new = dict(replacements)

        def is_done(term: int) -> bool:
            return term in replacements or not self.reads(term) & read or not terms.arguments[term]

        for term in terms.below([root], is_done):
            if not is_done(term):
                new[term] = rebuilt(terms, term, [new.get(argument, argument) for argument in terms.arguments[term]])
        return new.get(root, root)

    def truths(self, term: int) -> tuple[int, frozenset[int]] | None:
        """For a condition on one listed variable: that variable, and its values for which the condition holds."""
        if term not in self._truths:
            self._truths[term] = self._find_truths(term)
        return self._truths[term]

    def _find_truths(self, term: int) -> tuple[int, frozenset[int]] | None:
        bits = self.reads(term)
        variable = bits.bit_length() - 1
        if bits.bit_count() != 1 or variable not in self.values or not self.terms.boolean[term]:
            return None
        results = {value: self.given(term, variable, value) for value in self.values[variable]}
        if not set(results.values()) <= {FALSE, TRUE}:
            return None
        return variable, frozenset(value for value, result in results.items() if result == TRUE)

    def disjuncts(self, roots: Iterable[int]) -> list[int]:
        """Conditions that are no ORs, and of which one holds exactly where one of the roots does."""

        def is_disjunct(term: int) -> bool:
            return self.terms.operator[term] != "or"

        return [term for term in self.terms.below(roots, is_disjunct) if is_disjunct(term)]

    def is_one_way(self, variable: int) -> bool:
        """Whether a variable can take a value that it never leaves."""
        steps = self.of.get(variable, ())
        return bool({step.after for step in steps} - {step.before for step in steps})

    def lasts(self, root: int) -> bool:
        """Whether it is proved that no event, timed or immediate, makes a condition false once it is true.

        An AND, OR or vote of such conditions is one. So is an AND whose other inputs bar every step that would
        falsify an input, as those of a priority gate do.
        """
        terms = self.terms
        if (root, True) not in self._lasts:
            for term in terms.below([root], lambda term: (term, True) in self._lasts):
                if (term, True) not in self._lasts:
                    self._lasts[term, False] = self._keeps(term, False)
                    self._lasts[term, True] = self._keeps(term, True)
        return self._lasts[root, True]

    def _keeps(self, term: int, truth: bool) -> bool:
        """Whether a term keeps one truth value, given the answers for its arguments."""
        terms = self.terms
        operator = terms.operator[term]
        arguments = terms.arguments[term]
        if terms.partial[term] or not terms.boolean[term]:
            return False
        if not self.reads(term):
            return True
        if operator == "not":
            return self._lasts[arguments[0], not truth]
        if operator not in ("and", "or", "atleast"):
            return self._endings(term, truth) == []
        doubtful = [argument for argument in arguments if not self._lasts[argument, truth]]
        if operator == "and" and truth:
            return all(self._is_held(argument, term) for argument in doubtful)
        return not doubtful

    def _endings(self, term: int, truth: bool) -> list[Step] | None:
        """The steps that end a truth value of a condition on one variable. None for any other term."""
        found = self.truths(term)
        if found is None:
            return None
        variable, values = found
        return [step for step in self.of[variable] if (step.before in values) == truth != (step.after in values)]

    def _is_held(self, term: int, conjunction: int) -> bool:
        endings = self._endings(term, True)
        facts = [*self.terms.arguments[conjunction], *conjuncts(self.terms, conjunction)]
        return endings is not None and all(self.is_barred(step.condition, facts) for step in endings)

    def is_barred(self, condition: int, facts: list[int]) -> bool:
        """Whether a condition is false, by its form alone, where some others hold."""
        return self.replaced(condition, dict.fromkeys(facts, TRUE)) == FALSE

    def least_states(self, ignored: Container[int] = ()) -> int:
        """A lower bound on the states of the group: the combinations of the variables that need no other to fail."""
        count = 1
        for variable, own in self.of.items():
            writers = self.writers[variable]
            if variable in ignored or not all(self._is_independent(event) for event in writers):
                continue
            values = {value for value, _ in self.system.variables[variable].initial}
            values |= {step.after for step in own if step.before in values and step.condition == TRUE}
            count *= len(values)
        return count

    def _is_independent(self, event: Event) -> bool:
        """Whether an event takes time, has a constant rate above 0, and surely sets just one variable."""
        is_simple = constant_chances(self.terms, event) == [1] and len(event.writes()) == 1
        return is_simple and event.priority is None
