"""The table of a model's names: what each stands for, where it is defined and whether it is used."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from statecut.errors import ModelError, Place, located
from statecut.language.document import Node, Text
from statecut.language.terms import Terms
from statecut.language.values import Value

if TYPE_CHECKING:
    from statecut.language.distributions import FittedLife

PART = "part:"  # before a name in predicted(), says that it is a single part and no group
Indices = Mapping[str, int | str]
NO_INDICES: Indices = {}
COMPOUND_NAME = re.compile(r"[^\W\d]\w*(?:[-.]\w+)+")  # an ID such as G-01 or BE.2
_QUOTED_OR_COMPOUND = re.compile(rf'"[^"]*"|(?<![\w.]){COMPOUND_NAME.pattern}')


class Definition(NamedTuple):
    """One entry of a section, with the values of its indices."""

    name: str
    node: Node
    indices: Indices
    place: Place


class Sketch(NamedTuple):
    """A static gate or a house event as it was written. `kind` and `symbol` are those of its node in a tree."""

    kind: str
    term: int
    inputs: tuple[Value, ...] = ()
    needed: int = 0
    symbol: str = ""
    name: str = ""


def family_name(name: str) -> str:
    """The name that a member shares with its like: `cpu` for `cpu[2]`, and '' for a name without a last index."""
    return name.rpartition("[")[0] if name.endswith("]") else ""


def base_name(name: str) -> str:
    """A name without its own indices: `cpu` for `cpu[2]`, and `wing[1].cpu` for `wing[1].cpu[2]`."""
    path, separator, last = name.rpartition("].")
    return path + separator + last.partition("[")[0]


def last_word(name: str) -> str:
    return base_name(name).rpartition(".")[2]


class Instance(NamedTuple):
    """`names` are those that its subsystem defines, and `settings` the parameters and inputs among them.

    `aliases` are the inputs that were given a plain name.
    """

    subsystem: str
    label: str
    names: frozenset[str]
    settings: frozenset[str]
    aliases: Mapping[str, str]
    inputs: Mapping[str, str]  # as they were written


class Namespace:
    """The names of one model and what they stand for."""

    def __init__(self, time_unit: str, inputs: Sequence[str] = ()) -> None:
        """The parameters named in `inputs` stay in the terms as such."""
        self.terms = Terms()
        self.terms.inputs = [math.nan] * len(inputs)
        self.input_numbers = {name: index for index, name in enumerate(inputs)}
        self.followed: list[int] = []  # formulas of inputs that were read as numbers, and must keep their sign
        self.reads: dict[str, set[str]] = {}  # the names in each definition
        self.time_unit = time_unit
        self.warnings: list[str] = []
        self.used: set[str] = set()
        self.places: dict[str, Place] = {}
        self.faults: dict[str, int] = {}
        self.predicted: Callable[[str, Place], int] | None = None  # the term of a rate from the parts list
        self.predicted_parts: Callable[[], Mapping[str, float]] | None = None  # the mean rate of each single part
        self.free_words: tuple[str, ...] = ()  # named values that stand anywhere, unless something has their name
        self.phase_shares: Callable[[], list[float]] = list  # of each phase in a round
        self.fitted: dict[str, FittedLife] = {}
        self.primary: Callable[[str], int] | None = None  # a fault's own failure, where causes are told apart
        self.flight: Callable[[Place], Fraction] | None = None  # the length of one
        self.clock: int | None = None  # the variable `phase`
        self.phase_names: tuple[str, ...] = ()
        self.definitions: dict[str, Definition] = {}  # evaluated on first use
        self.evaluated: dict[str, Value] = {}
        self.in_progress: dict[str, None] = {}  # the definitions being evaluated, the outermost first
        self.with_words: set[str] = set()  # the last words in the names of variables that have named values
        self.index_words: dict[str, None] = {}  # of ranges such as `s in left, right`
        self.parameter_names: set[str] = set()
        self.instances: dict[str, Instance] = {}  # by their paths
        self.families: dict[str, list[str]] = {}  # the members of each indexed name
        self.sketches: list[Sketch] = []  # inputs before their gates
        self.repeated_calls: dict[Hashable, tuple[object, Value]] = {}
        self.repetitions = 0  # how many indices have been written out

    def warn(self, message: str, place: Place) -> None:
        warning = located(message, place)
        if warning not in self.warnings:
            self.warnings.append(warning)

    def define(self, name: str, place: Place, meaning: Definition | Value) -> None:
        if name in self.places:
            raise ModelError(f"'{name}' is defined twice", place, f"It is also at {self.places[name]}. Rename one.")
        self.places[name] = place
        if family := family_name(name):
            self.families.setdefault(family, []).append(name)
        if isinstance(meaning, Value):
            self.evaluated[name] = meaning
            if meaning.words:
                self.with_words.add(last_word(name))
        else:
            self.definitions[name] = meaning

    def members(self, name: str) -> Sequence[str]:
        """What an indexed name stands for when it has no index. A name with a meaning of its own has no members."""
        return () if name in self.places else self.families.get(name, ())

    def resolved(self, name: str, place: Place) -> str:
        """What a name that is typed at a place stands for: one of the instance there, or else one of the model."""
        path = place.origin.instance
        if not path:
            return name
        instance = self.instances[path]
        head = base_name(name) if base_name(name) in instance.names else re.split(r"[\[. ]", name)[0]
        if head in instance.aliases:
            return instance.aliases[head] + name[len(head) :]
        return f"{path}.{name}" if head in instance.names else name

    def is_setting(self, name: str, place: Place) -> bool:
        """Whether a name is a parameter or an input of the instance at a place."""
        return bool(place.origin.instance) and name in self.instances[place.origin.instance].settings

    def knows(self, name: str, place: Place) -> bool:
        return self.resolved(name, place) in self.places

    def with_quoted_names(self, text: Text) -> Text:
        """An ID such as G-01 needs no quotes, unless its first piece is a name too, which makes it a subtraction."""

        def quoted(found: re.Match[str]) -> str:
            if not self.knows(found[0], text.place):
                return found[0]
            if "-" in found[0] and self.knows(found[0].partition("-")[0], text.place):
                self.warn(f"{found[0]} is read as a subtraction. Put it in double quotes to mean the name.", text.place)
                return found[0]
            return f'"{found[0]}"'

        if "-" not in text.text and "." not in text.text:
            return text
        changed = _QUOTED_OR_COMPOUND.sub(quoted, text.text)
        return text if changed == text.text else Text(changed, text.place.showing(changed))

    def behind(self, name: str) -> set[str]:
        """The names that a definition uses, directly or through others."""
        found: set[str] = set()
        pending = [name]
        while pending:
            fresh = self.reads.get(pending.pop(), set()) - found
            found |= fresh
            pending += fresh
        return found

    def constant(self, value: Value, place: Place) -> float:
        """The number that a value has, which must be the same in every state."""
        result = self.terms.value(value.term)
        if result is None:
            self.terms.require_fixed([value.term])
            if self.reads_phase_alone(value.term):
                remedy = "Rates, conditions, hazards and rewards can. Use only numbers and parameters here."
                raise ModelError("this value cannot change with the phase", place, remedy)
            raise ModelError("this value cannot depend on the state", place, "Use only numbers and parameters here.")
        self.require_finite(value.term, place)
        return float(result)  # true and false are stored as whole numbers

    def reads_phase_alone(self, term: int) -> bool:
        return self.clock is not None and self.terms.support([term]) == [self.clock]

    def whole(self, number: float, place: Place) -> int:
        if not number.is_integer() or abs(number) >= 2**53:
            remedy = "Round it with floor() or ceil()."
            raise ModelError(f"a whole number is needed here, not {number:g}", place, remedy)
        return int(number)

    def require_finite(self, term: int, place: Place) -> None:
        """Refuses a constant that is infinite or undefined."""
        if not math.isfinite(self.terms.value(term) or 0):
            raise ModelError("this is not a finite number", place, "Look for a division by zero or a bad logarithm.")
