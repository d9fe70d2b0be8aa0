"""Reads the entries of a model as conditions, numbers and names, and writes out indexed definitions."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from functools import lru_cache

from statecut.errors import ModelError, Place, nearest
from statecut.language import resolution, units, values
from statecut.language.document import Entries, Node, as_text, is_removal
from statecut.language.expressions import (
    KEYWORDS,
    NAME,
    Call,
    Expression,
    Name,
    Repeat,
    Span,
    parse_expression,
    parse_key,
)
from statecut.language.namespace import COMPOUND_NAME, NO_INDICES, Definition, Indices, Namespace
from statecut.language.resolution import run
from statecut.language.values import Value

__all__ = ["NO_INDICES", "Definition", "Indices", "Scope", "fill_indices", "natural_key", "texts"]

_PLAIN_NAME = re.compile(NAME)
_DIGITS = re.compile(r"([0-9]{1,18})")


class Scope(Namespace):
    """The names of one model, with the ways of reading an entry that uses them."""

    def expand(self, section: Entries, any_name: bool = False, outer: Indices = NO_INDICES) -> list[Definition]:
        """A section's entries, with indexed ones and those of instances written out.

        An entry for one index replaces that of a range, and one such as `left.cpu` replaces that of the instance.
        """
        own = self._written_out(section, any_name, outer)
        if not section.inner:
            return own
        found: dict[str, Definition] = {}
        for entries in reversed((None, *section.inner)):
            written = own if entries is None else self._written_out(entries, any_name, outer)
            for definition in written:
                self._require_replaces(definition, found)
                self._put(definition, found)
                if is_removal(definition.node) and self._reaches_in(definition):
                    del found[definition.name]
        return sorted(found.values(), key=lambda definition: natural_key(self.instance_of(definition.name)))

    def _put(self, definition: Definition, found: dict[str, Definition]) -> None:
        """Replaces the earlier definition of the name, unless this one only amends it."""
        earlier = found.get(definition.name)
        changes = definition.node
        if earlier and isinstance(earlier.node, Entries) and isinstance(changes, Entries) and changes.amends:
            given = {key: node for key, node in changes.entries.items() if key != "label" or key not in earlier.node}
            for key in filter(earlier.node.__contains__, given):
                self.warn(f"this replaces the {key} of '{definition.name}' at {earlier.place}.", changes.place)
            definition = earlier._replace(node=earlier.node.updated(given))
        found[definition.name] = definition

    def _reaches_in(self, definition: Definition) -> bool:
        return self.instance_of(definition.name) != definition.place.origin.instance

    def instance_of(self, name: str) -> str:
        """The path of the innermost instance that a name lies in, or ''."""
        path = name.rpartition(".")[0]
        while path and path not in self.instances:
            path = path.rpartition(".")[0]
        return path

    def _require_replaces(self, definition: Definition, known: Collection[str]) -> None:
        """An entry that reaches into an instance must replace one of its own, or a slip would change nothing."""
        if self._reaches_in(definition) and definition.name not in known:
            path = self.instance_of(definition.name)
            others = [name for name in known if name.startswith(f"{path}.")]
            remedy = (
                nearest(definition.name, others) if others else "To define something new, use a name without a dot."
            )
            raise ModelError(f"there is no '{definition.name}' in this section to replace", definition.place, remedy)

    def _written_out(self, section: Entries, any_name: bool, outer: Indices) -> list[Definition]:
        older: dict[str, Definition] = {}
        for text in section.superseded:
            alone = Entries({text: section.entries[text]}, section.place, section.key_places, section.literal)
            for definition in self._written_out(alone, any_name, outer):
                older[definition.name] = definition
        found: dict[str, Definition] = {}
        single: dict[str, Definition] = {}
        for text, node in section.entries.items():
            if text in section.superseded:
                continue
            place = section.where(text)
            prefix = f"{place.origin.instance}." if place.origin.instance else ""
            is_one_name = section.literal or _PLAIN_NAME.fullmatch(text) or COMPOUND_NAME.fullmatch(text)
            if is_one_name or (any_name and "[" not in text):
                if not section.literal and not any_name and text.lower() in KEYWORDS:
                    raise ModelError(f"'{text}' is a word of the expression language", place, "Choose another name.")
                found[prefix + text] = Definition(prefix + text, node, outer, place)
                continue
            key = parse_key(text, place)
            spans = [slot for slot in key.slots if isinstance(slot, Span)]
            slots = [Name(slot.variable) if isinstance(slot, Span) else slot for slot in key.slots]
            member = Name(key.name, tuple(slots))
            group = found if spans else single
            for indices in run(resolution.combinations(self, spans, outer, place)) if spans else [outer]:
                name = prefix + self.full_name(member, place, indices)
                if name in group:
                    raise ModelError(f"'{name}' is defined twice", place, "Make the ranges disjoint.")
                group[name] = Definition(name, node, indices, place)
        found = older | found
        for definition in single.values():
            self._put(definition, found)
        return list(found.values())

    def value(self, node: Node, indices: Indices = NO_INDICES) -> Value:
        return run(resolution.evaluate(self, node, indices))

    def bind(self, expression: Expression, place: Place, indices: Indices, words: tuple[str, ...] = ()) -> Value:
        return run(resolution.bind(self, expression, indices, place, words))

    def lookup(self, name: str, place: Place, use: bool = True) -> Value:
        return run(resolution.lookup(self, name, place, use))

    def full_name(self, name: Name, place: Place, indices: Indices) -> str:
        return run(resolution.full_name(self, name, indices, place))

    def names(self, node: Node, indices: Indices = NO_INDICES) -> list[str]:
        """The names that an item of a list stands for: `pump`, `pump[i]` or `pump[i] for i in 1..3`."""
        text = as_text(node, "a name")
        if isinstance(text.expression, Name):
            return [text.expression.name]
        if "[" not in text.text:
            return [self.resolved(text.text, text.place)]
        # The grammar allows `for` only in a function's arguments.
        place = text.place.shifted(-len("any("))
        item = parse_expression(f"any({text.text})", place)
        if isinstance(item, Call) and len(item.arguments) == 1:
            item = item.arguments[0]
        spans: tuple[Span, ...] = ()
        if isinstance(item, Repeat):
            spans = item.spans
            item = item.body
        if not isinstance(item, Name):
            raise ModelError("a name is needed here", text.place, "Define a condition and give its name.")
        combinations = run(resolution.combinations(self, spans, indices, place))
        return [self.full_name(item, place, combination) for combination in combinations]

    def condition(self, node: Node, indices: Indices = NO_INDICES) -> int:
        return self.condition_value(node, indices).term

    def condition_value(self, node: Node, indices: Indices = NO_INDICES) -> Value:
        value = self.value(node, indices)
        self.require_finite(values.need_condition(value, node.place), node.place)
        return value

    def quantity(self, node: Node, power: int | None, indices: Indices = NO_INDICES) -> Value:
        """A numeric value whose unit must fit: power 1 for a time, -1 for a rate, 0 for none, None for any."""
        value = values.need_number(self.value(node, indices), node.place)
        if power is not None:
            _require_dimension(value, power, node.place)
        size = abs(self.terms.value(value.term) or 0)
        is_too_large = units.LARGEST < size < math.inf
        is_too_small = power and 0 < size < units.SMALLEST
        if is_too_large or is_too_small:
            remedy = f"Keep numbers within {units.LARGEST:g}, and rates and times at 0 or above {units.SMALLEST:g}."
            raise ModelError(f"{size:g} is beyond the range that can be computed with", node.place, remedy)
        return value

    def number(self, node: Node, power: int | None = 0, indices: Indices = NO_INDICES, least: float = 0) -> float:
        return self._at_least(self.quantity(node, power, indices), least, node.place)

    def _at_least(self, value: Value, least: float, place: Place) -> float:
        result = self.constant(value, place)
        if result < least:
            raise ModelError(f"this is {result:g}, but it must be at least {least:g}", place, "Correct the value.")
        return result

    def positive(self, node: Node, power: int | None = 0, indices: Indices = NO_INDICES) -> float:
        result = self.number(node, power, indices)
        if result == 0:
            raise ModelError("this is 0, but it must be greater", node.place, "Correct the value.")
        return result

    def chances(self, node: Node, indices: Indices = NO_INDICES) -> tuple[float, float]:
        """A probability and its complement, which is taken before rounding."""
        return self.chances_of(self.quantity(node, 0, indices), node.place)

    def chances_of(self, value: Value, place: Place) -> tuple[float, float]:
        result = self.constant(value, place)
        if not 0 <= result <= 1:
            shown = str(result).removesuffix(".0")
            raise ModelError(f"a probability cannot be {shown}", place, "Give a value from 0 to 1.")
        if value.exact is None:
            return result, 1 - result
        numerator, denominator = value.exact.as_integer_ratio()
        return result, (denominator - numerator) / denominator

    def probability(self, node: Node, indices: Indices = NO_INDICES) -> float:
        return self.chances(node, indices)[0]

    def integer(self, node: Node, indices: Indices = NO_INDICES, least: float = 0) -> int:
        return self.whole(self.number(node, 0, indices, least), node.place)

    def present(self, value: Value, place: Place) -> float:
        """Like `constant`, for a number that is only shown."""
        return self.constant(value._replace(term=self.terms.present(value.term)), place)

    def follow(self, node: Node, power: int, indices: Indices) -> tuple[float, int]:
        """A number of 0 or more with its term, for a caller that keeps the term wherever the number matters."""
        value = self.quantity(node, power, indices)
        if power and self.reads_phase_alone(value.term):
            return max(self.by_phase(value.term, node.place)), value.term
        if not self.terms.inputs_of([value.term]):
            return self._at_least(value, 0, node.place), value.term
        self.followed.append(value.term)
        return self.present(value, node.place), value.term

    def by_phase(self, term: int, place: Place, positive: bool = False) -> list[float]:
        """A rate or a time in each phase."""
        assert self.clock is not None
        self.terms.require_fixed([term])
        numbers = []
        for position, name in enumerate(self.phase_names):
            number = self.terms.value(self.terms.given(term, self.clock, position))
            assert number is not None
            if not 0 <= number <= units.LARGEST or (positive and number == 0):
                least = "above 0" if positive else "0 or more"
                raise ModelError(f"this is {number:g} in phase '{name}'", place, f"Make it {least} in every phase.")
            numbers.append(float(number))
        return numbers


def _require_dimension(value: Value, power: int, place: Place) -> None:
    """A value whose unit is not sure is refused only if it is a rate for a time, or a time for a rate."""
    is_sure = value.sure and (value.power or value.cancelled)  # a count by itself is a bare number too
    is_wrong = value.power != power if is_sure else value.power * power < 0
    if is_wrong:
        cause = f"{values.dimension(power)} is needed here, but this is {values.dimension(value.power)}"
        remedy = "Did you mean its inverse, 1 / ...?" if value.power == -power else "Check the units."
        raise ModelError(cause, place, remedy)


@lru_cache(2**17)
def natural_key(name: str) -> tuple[str | int, ...]:
    """Sorts cpu2 before cpu10."""
    pieces = _DIGITS.split(name)  # text and digits by turns
    pieces[1::2] = map(int, pieces[1::2])
    return (*pieces, -1, name)


def fill_indices(text: str, indices: Indices) -> str:
    """A label with `{i}` replaced by the value of the index."""
    for name, value in indices.items():
        text = text.replace(f"{{{name}}}", str(value))
    return text


def texts(node: Entries, key: str, indices: Indices = NO_INDICES) -> Iterator[str]:
    return (fill_indices(as_text(item, f"an item of '{key}'").text, indices) for item in node.list(key))
