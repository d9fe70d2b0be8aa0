"""The flat system that every notation is lowered to: variables, guarded events, hazards and rewards."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import NamedTuple

from statecut.errors import Place
from statecut.language.distributions import Distribution
from statecut.language.scope import Scope
from statecut.language.terms import Terms, show
from statecut.model.elements import Element
from statecut.model.lifetimes import Delay, Lifetime
from statecut.model.timeline import Assignments, Schedule, Timeline

SEVERITY_CLASSES = ("negligible", "minor", "marginal", "critical", "catastrophic")  # of the default risk scale
TRUTH_WORDS = ("false", "true")
UNDEVELOPED = "undeveloped"  # the tag of a fault whose causes were not looked into
IN_REPAIR = 2  # the value of a component whose failure a test has found
_COMPONENT_STATES = ("working", "failed", "in repair")


class Variable(NamedTuple):
    """A whole-number state variable. `initial` pairs each possible starting value with its probability."""

    name: str
    initial: tuple[tuple[int, float], ...]
    failed: frozenset[int]
    place: Place
    label: str = ""
    words: tuple[str, ...] = ()
    bounds: tuple[int, int] | None = None
    tags: tuple[str, ...] = ()
    lifetime: Lifetime | None = None
    formulas: Mapping[str, int] = {}  # the terms of those of its numbers that inputs or phases set

    def show(self, value: float) -> str:
        if self.lifetime:
            return _COMPONENT_STATES[int(value)]
        return self.words[int(value)] if 0 <= value < len(self.words) else str(int(value))


class Outcome(NamedTuple):
    """One way in which an event can end. `probability` is a term."""

    probability: int
    assignments: Assignments
    place: Place
    label: str = ""


class Event(NamedTuple):
    """`guard`, `rate` and the parts of outcomes are terms.

    With a `priority` the event is immediate and `rate` is its weight. `owner` is the variable of the component
    that the event was generated for, if it reads no other but a clock. `failure_of` is the component that it is a
    failure of. An `implied` event comes from a gate. One with a `due` happens when just those schedules are due.
    """

    name: str
    guard: int
    rate: int
    outcomes: tuple[Outcome, ...]
    place: Place
    label: str = ""
    priority: int | None = None
    delay: Delay | None = None
    owner: int | None = None
    implied: bool = False
    failure_of: int | None = None
    due: frozenset[Schedule] = frozenset()

    def terms(self) -> list[int]:
        probabilities = [outcome.probability for outcome in self.outcomes]
        updates = [term for outcome in self.outcomes for _, term in outcome.assignments]
        return [self.guard, self.rate, *probabilities, *updates]

    def mapped(self, change: Callable[[int], int]) -> Event:
        """The event with each of its terms changed."""
        outcomes = []
        for outcome in self.outcomes:
            assignments = tuple((variable, change(value)) for variable, value in outcome.assignments)
            outcomes.append(outcome._replace(probability=change(outcome.probability), assignments=assignments))
        return self._replace(guard=change(self.guard), rate=change(self.rate), outcomes=tuple(outcomes))

    def writes(self) -> list[int]:
        """The variables that some outcome sets."""
        return sorted({variable for outcome in self.outcomes for variable, _ in outcome.assignments})


class Hazard(NamedTuple):
    name: str
    term: int
    place: Place
    label: str = ""
    severity: str = ""
    sketch: int | None = None  # as in `Value`


class Reward(NamedTuple):
    """Earns the term `rate` per unit of time, and an amount each time that one of some events fires."""

    name: str
    rate: int
    amounts: Mapping[str, int]
    place: Place
    label: str = ""


class Link(NamedTuple):
    """Where a block lies in a network: between two nodes."""

    start: str
    end: str
    one_way: bool


class Block(NamedTuple):
    """A node of a block diagram. `term` is the condition that it has failed."""

    kind: str  # block, series, parallel, k_of_n or network
    term: int
    name: str = ""
    children: tuple[Block, ...] = ()
    needed: int = 0
    links: tuple[Link, ...] = ()  # one for each child of a network
    ends: tuple[str, str] = ("", "")


class SharedCause(NamedTuple):
    """A common-cause event. `spared` has a flag for each member that can be mended while the event lasts."""

    members: tuple[int, ...]
    spared: Mapping[int, int]


class JointStart(NamedTuple):
    """Variables that start together in one of some patterns of values, whose chances the caller supplies."""

    variables: tuple[int, ...]
    patterns: tuple[tuple[int, ...], ...]


@dataclass(eq=False)
class System:
    """A model with its names resolved and its repetitions written out."""

    name: str
    scope: Scope
    mission_time: float | None = None
    parameters: dict[str, float | bool] = field(default_factory=dict)
    uncertain: dict[str, Distribution] = field(default_factory=dict)
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)
    variables: list[Variable] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    conditions: dict[str, int] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    hazards: dict[str, Hazard] = field(default_factory=dict)
    written_hazards: dict[str, Hazard] = field(default_factory=dict)  # the model's own, whichever were picked
    rewards: dict[str, Reward] = field(default_factory=dict)
    dormancy: dict[str, float] = field(default_factory=dict)  # of components, until a spare gate takes it
    diagrams: dict[str, Block] = field(default_factory=dict)
    timeline: Timeline = field(default_factory=Timeline)
    mission_is_written: bool = False  # otherwise a mission time is one round of the phases
    phased_parameters: dict[str, int] = field(default_factory=dict)  # the terms of those that read the phase
    shared_causes: dict[int, SharedCause] = field(default_factory=dict)
    elements: dict[int, Element] = field(default_factory=dict)  # by the condition that each has failed
    causes: dict[int, int] = field(default_factory=dict)  # replaces `fault` where consequences are told apart
    attached: dict[int, int] = field(default_factory=dict)  # each flag that says how a variable came to fail
    sources: dict[Place, str] = field(default_factory=dict)  # where the numbers of some definitions come from
    joint_starts: list[JointStart] = field(default_factory=list)

    @property
    def terms(self) -> Terms:
        return self.scope.terms

    @property
    def time_unit(self) -> str:
        return self.scope.time_unit

    def unit_of(self, parameter: str) -> str:
        power = self.scope.lookup(parameter, self.scope.places[parameter], use=False).power
        if power == 1:
            return self.time_unit
        if power == -1:
            return f"/{self.time_unit}"
        return ""

    def fault(self, index: int) -> int:
        """The condition that a variable is a fault."""
        if index in self.causes:
            return self.causes[index]
        return self.terms.equals(index, self.variables[index].failed)

    def reads_clock(self, terms: Iterable[int]) -> bool:
        clocks = self.timeline.clocks
        return bool(clocks) and any(variable in clocks for variable in self.terms.support(terms))

    def is_phased(self, index: int) -> bool:
        """Whether a component's rates change with the phase. Its `lifetime` then has the greatest of each."""
        return self.reads_clock(self.variables[index].formulas.values())

    def show(self, term: int) -> str:
        return show(self.terms, term, lambda index: self.variables[index].name, self._known_words)

    @cached_property
    def _known_words(self) -> Callable[[int], str | None]:
        return cache(self._show_words)

    def show_assignments(self, outcome: Outcome) -> str:
        texts = []
        for index, term in outcome.assignments:
            variable = self.variables[index]
            value = self.terms.value(term)
            shown = variable.words[int(value)] if value is not None and variable.words else self.show(term)
            texts.append(f"{variable.name} := {shown}")
        return "; ".join(texts)

    def _show_words(self, term: int) -> str | None:
        """The text of a condition on a variable whose values have names, else None."""
        terms = self.terms
        operator = terms.operator[term]
        if operator == "or" and len(terms.arguments[term]) == 2:
            return self._show_tested(term)
        if operator not in ("eq", "ne"):
            return None
        left, right = terms.arguments[term]
        if terms.operator[left] != "variable":
            return None
        variable = self.variables[int(terms.datum[left])]
        value = terms.value(right)
        if value is None or not variable.words:
            return None
        return _show_comparison(variable, value, is_equal=operator == "eq")

    def _show_tested(self, term: int) -> str | None:
        """A tested component has failed both before and after its failure is found."""
        last = self.terms.arguments[term][-1]
        read = self.terms.support([last]) if self.terms.operator[last] == "eq" else []
        if len(read) != 1:
            return None
        index = read[0]
        variable = self.variables[index]
        if variable.lifetime and term == self.terms.equals(index, [1, IN_REPAIR]):
            return variable.name
        return None


def _show_comparison(variable: Variable, value: float, is_equal: bool) -> str:
    if variable.words != TRUTH_WORDS:
        sign = "=" if is_equal else "!="
        return f"{variable.name} {sign} {variable.show(value)}"
    if value == IN_REPAIR:
        verb = "is" if is_equal else "is not"
        return f"{variable.name} {verb} in repair"
    means_true = value == 1 if is_equal else value != 1
    return variable.name if means_true else f"not {variable.name}"
