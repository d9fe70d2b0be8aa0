"""Lowers a dynamic fault tree in the Galileo format to components, conditions and gates."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from statecut.errors import ModelError, Place, listing, nearest
from statecut.language.document import Entries, Items, Node, Text
from statecut.language.expressions import Call, Name, call, constant, parse_expression
from statecut.language.source import Model
from statecut.language.units import exact_number

_TOKEN = re.compile(r'\s+|//[^\n]*|/\*.*?\*/|(?P<word>"[^"\n]+"|[;=]|(?:[^\s;="/]|/(?![/*]))+)|(?P<bad>.)', re.DOTALL)
_NUMBER = re.compile(r"\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_VOTE = re.compile(r"(?P<k>[0-9]{1,9})of(?P<n>[0-9]{1,9})|vot(?P<threshold>[0-9]{1,9})")
_STANDBY = {"csp": "cold", "wsp": "warm", "hsp": "hot", "spare": "warm"}
_SYNONYMS = {"pand-incl": "pand", "por-incl": "por", "pand-inc": "pand", "por-inc": "por"}
_DEPENDENCIES = ("fdep", "pdep")
_SILENT = (*_DEPENDENCIES, "seq", "mutex")  # gates without an output
_KINDS = ("and", "or", "pand", "por", *_STANDBY, *_SILENT)
_COMPONENT_KEYS = {"lambda": "rate", "prob": "probability", "dorm": "dormancy", "repair": "repair_rate"}
# The attributes that make up each lifetime: exponential, constant, Erlang, Weibull and lognormal.
_LIFETIMES = ({"lambda"}, {"prob"}, {"lambda", "phases"}, {"shape", "rate"}, {"mean", "stddev"})
_ATTRIBUTES = (*_COMPONENT_KEYS, "phases", "shape", "rate", "mean", "stddev")
_DORMANCY = {"csp": 0, "hsp": 1}  # what the keyword of a spare gate implies
_SECTIONS = ("parameters", "state", "components", "events", "conditions", "gates", "hazards")
# Attributes that are not supported, each with what it stands for.
_UNSUPPORTED = {
    "interval": "an inspection threshold",
    "cov": "imperfect coverage",
    "res": "restoration",
    "repl": "replication",
}
# Some of them are accepted at the value that changes nothing.
_NEUTRAL_VALUES = {"phases": 1, "interval": 1, "cov": 1, "res": 0, "repl": 1}


class _Word(NamedTuple):
    text: str
    place: Place

    @property
    def name(self) -> str:
        return self.text.strip('"')


class _Gate(NamedTuple):
    kind: str
    inputs: list[_Word]
    place: Place
    probability: _Word | None = None


def read_galileo(text: str, file: str) -> Model:
    return _Reader(Place(file)).model(_statements(text, file))


def _statements(text: str, file: str) -> Iterator[list[_Word]]:
    """The words of each statement that has any."""
    lines = text.split("\n")
    line = 1
    line_start = 0
    words: list[_Word] = []
    for token in _TOKEN.finditer(text):
        if token[0] == ";":
            if words:
                yield words
            words = []
        elif token.lastgroup:
            place = Place(file, line, token.start() - line_start, lines[line - 1])
            if token.lastgroup == "bad":
                raise ModelError("this quote or comment is never closed", place, "Close it.")
            words.append(_Word(token[0], place))
        elif "\n" in token[0]:
            line += token[0].count("\n")
            line_start = token.start() + token[0].rindex("\n") + 1
    if words:
        raise ModelError("this statement has no ';' at its end", words[-1].place, "Add it. Is the file cut short?")


def _unsupported(what: str, place: Place) -> ModelError:
    return ModelError(f"{what} is not supported in Galileo files", place, "Describe it in a model file instead.")


def _number(text: str) -> float | None:
    value = exact_number(text.lstrip("+")) if _NUMBER.fullmatch(text) else None
    return None if value is None else float(value)


def _read_gate(words: list[_Word], place: Place) -> _Gate | None:
    """The gate that the words after a name describe, or None if they are the attributes of a basic event."""
    keyword = words[0]
    written_kind = keyword.text.lower()
    kind = _SYNONYMS.get(written_kind, written_kind)
    if len(words) > 2 and words[1].text == "=":
        # The inclusive gates 'pand<=' and 'por<=' were split at their '='.
        touches_sign = words[1].place.column == keyword.place.column + len(kind)
        if kind in ("pand<", "por<") and touches_sign:
            return _Gate(kind.removesuffix("<"), words[2:], place)
        if kind == "pdep":
            return _Gate(kind, words[3:], place, probability=words[2])
    if any(word.text == "=" for word in words[:2]):
        return None
    if kind.startswith(("pand", "por")) and kind not in _KINDS:
        raise _unsupported(f"the exclusive priority gate '{kind}'", keyword.place)
    if re.match(r"[0-9]+insp", kind):
        raise _unsupported("an inspection module", keyword.place)
    if kind == "pdep":
        raise ModelError(f"unknown gate '{keyword.text}'", keyword.place, "Write it like pdep=0.2.")
    if kind not in _KINDS and not _VOTE.fullmatch(kind):
        raise ModelError(f"unknown gate '{keyword.text}'", keyword.place, nearest(kind, (*_KINDS, "2of3")))
    return _Gate(kind, words[1:], place)


def _read_attributes(event: _Word, words: list[_Word]) -> Iterator[tuple[_Word, _Word]]:
    """The key and the value of each `key=value`."""
    starts = [position for position in range(len(words) - 1) if words[position + 1].text == "="]
    if not starts or starts[0] != 0:
        raise ModelError(f"'{event.name}' has a value without a name", words[0].place, "Write it like lambda=1e-4.")
    ends = [*starts[1:], len(words)]
    for start, end in zip(starts, ends):
        key = words[start]
        values = words[start + 2 : end]
        if len(values) != 1:
            place = values[1].place if values else key.place
            remedy = "Give one number, without spaces. Is a ';' missing?"
            raise ModelError(f"'{key.text.lower()}=' needs one value", place, remedy)
        yield key, values[0]


def _read_basic_event(event: _Word, words: list[_Word]) -> dict[str, Text]:
    """The value of each attribute."""
    given: dict[str, Text] = {}
    for key_word, value in _read_attributes(event, words):
        key = key_word.text.lower()
        if key in _NEUTRAL_VALUES and _number(value.text) == _NEUTRAL_VALUES[key]:
            continue
        if key in _UNSUPPORTED:
            raise _unsupported(f"'{key}={value.text}', {_UNSUPPORTED[key]},", key_word.place)
        if key not in _ATTRIBUTES:
            raise ModelError(f"unknown attribute '{key}'", key_word.place, nearest(key, _ATTRIBUTES))
        if key in given:
            raise ModelError(f"'{key}=' is given twice", key_word.place, "Keep one.")
        given[key] = Text(value.name, value.place)
    if given.keys() - {"dorm", "repair"} not in _LIFETIMES:
        remedy = "Give it lambda=, or prob=, or lambda= and phases=, or shape= and rate=, or mean= and stddev=."
        raise ModelError(f"'{event.name}' needs exactly one lifetime", event.place, remedy)
    if "repair" in given and given.keys() & {"phases", "shape", "mean"}:
        raise _unsupported("repair of an Erlang, Weibull or lognormal event", given["repair"].place)
    return given


def _component(given: Mapping[str, Text], place: Place) -> Entries:
    """As in Storm, a Weibull's `rate` is its scale, and a lognormal's numbers are those of the time's logarithm."""
    fields: dict[str, Node] = {_COMPONENT_KEYS[key]: value for key, value in given.items() if key in _COMPONENT_KEYS}
    if "shape" in given:
        fields["weibull"] = Entries({"shape": given["shape"], "scale": given["rate"]}, place)
    if "mean" in given:
        mean = given["mean"]
        median = Text("", mean.place, Call("exp", (parse_expression(mean.text, mean.place),)))
        fields["lognormal"] = Entries({"median": median, "sigma": given["stddev"]}, place)
    return Entries(fields, place)


def _phase_count(phases: Text) -> int:
    count = _number(phases.text)
    if count is None or count < 1 or not count.is_integer():
        raise ModelError(f"an event cannot have {phases.text} phases", phases.place, "Give a whole number above 0.")
    return int(count)


def _names(words: list[_Word], place: Place) -> Items:
    return Items(tuple(Text(word.name, word.place, Name(word.name)) for word in words), place)


def _static_condition(name: str, gate: _Gate, inputs: list[_Word]) -> Call | None:
    """The condition that a static gate has failed, or None for a dynamic gate."""
    operands = [Name(word.name) for word in inputs]
    if gate.kind in ("and", "or"):
        return call(gate.kind, *operands)
    vote = _VOTE.fullmatch(gate.kind)
    if vote is None:
        return None
    needed = int(vote["k"] or vote["threshold"])
    stated_count = int(vote["n"] or len(inputs))  # with or without the inputs that have no output
    if stated_count not in (len(inputs), len(gate.inputs)) or not 0 < needed <= len(inputs):
        cause = f"gate '{name}' is {gate.kind}, but has {len(inputs)} inputs"
        raise ModelError(cause, gate.place, "Correct the gate or its inputs.")
    return Call("atleast", (constant(needed), *operands))


def _dependency_fields(gate: _Gate, inputs: list[_Word]) -> dict[str, Node]:
    trigger, *dependents = inputs
    fields: dict[str, Node] = {"fdep": _names([trigger], gate.place), "dependents": _names(dependents, gate.place)}
    if gate.probability is not None:
        fields["probability"] = Text(gate.probability.text, gate.probability.place)
    return fields


class _Reader:
    def __init__(self, place: Place) -> None:
        self.place = place
        self.notes: list[str] = []
        self.top: _Word | None = None
        self.places: dict[str, Place] = {}  # where each gate and basic event is defined
        self.gates: dict[str, _Gate] = {}
        self.events: dict[str, dict[str, Text]] = {}  # the attributes of each basic event
        self.sections: dict[str, dict[str, Node]] = {key: {} for key in _SECTIONS}

    def model(self, statements: Iterator[list[_Word]]) -> Model:
        for first, *rest in statements:
            if first.text.lower() in ("toplevel", "param"):
                self._declare(first, rest)
            else:
                self._define(first, rest)
        top = self.top
        if top is None:
            raise ModelError("the tree has no top event", self.place, 'Name it, as in: toplevel "System";')
        references = [top]
        for gate in self.gates.values():
            references += gate.inputs
        self._require_defined(references)
        if self._is_silent(top.name):
            raise ModelError(f"'{top.name}' has no output, so it never fails", top.place, "Name another top.")
        active = self._module(top.name)
        for name, gate in self.gates.items():
            self._lower(name, gate, active)
        for name, given in self.events.items():
            if "phases" in given:
                self._add_phases(name, given["lambda"], _phase_count(given["phases"]))
        self._note_lifetimes(active)
        self._note_dormancy()
        self._note_unused(references)
        self.sections["hazards"][top.name] = Text("", top.place, Name(top.name))
        root = {key: Entries(entries, self.place, literal=True) for key, entries in self.sections.items()}
        return Model(Entries(root, self.place), notes=tuple(self.notes), imported=True)

    def _declare(self, keyword: _Word, words: list[_Word]) -> None:
        """Reads the name of the top event, or of a parameter."""
        names = [word for word in words if word.text != "="]
        is_parameter = keyword.text.lower() == "param"
        is_second_top = not is_parameter and self.top is not None
        if len(names) != 1 or is_second_top:
            raise ModelError(f"'{keyword.text}' takes one name, once", keyword.place, "Is a ';' missing?")
        declared = names[0]
        if is_parameter:
            self.sections["parameters"][declared.name] = Text("", declared.place)
        else:
            self.top = declared

    def _define(self, element: _Word, words: list[_Word]) -> None:
        """Reads a gate or a basic event."""
        name = element.name
        if not words or element.text == "=":
            raise ModelError(f"'{name}' is incomplete", element.place, "Give it a gate and inputs, or a lambda=.")
        if name in self.places:
            remedy = f"It is also at {self.places[name]}. Rename one."
            raise ModelError(f"'{name}' is defined twice", element.place, remedy)
        self.places[name] = element.place
        gate = _read_gate(words, element.place)
        if gate is None:
            self.events[name] = _read_basic_event(element, words)
            self.sections["components"][name] = _component(self.events[name], element.place)
        else:
            self.gates[name] = gate

    def _require_defined(self, references: list[_Word]) -> None:
        for word in references:
            if word.name not in self.places:
                remedy = f"{nearest(word.name, self.places)} Is a ';' missing?"
                raise ModelError(f"'{word.name}' is not defined", word.place, remedy)

    def _is_silent(self, name: str) -> bool:
        return name in self.gates and self.gates[name].kind in _SILENT

    def _module(self, name: str) -> set[str]:
        """What lies under an element, down to the next spare gates."""
        found = {name}
        pending = [name]
        while pending:
            gate = self.gates.get(pending.pop())
            if gate and gate.kind not in _STANDBY:
                new = {word.name for word in gate.inputs if not self._is_silent(word.name)} - found
                found |= new
                pending += new
        return found

    def _lower(self, name: str, gate: _Gate, active: set[str]) -> None:
        """`active` are the elements that the top uses other than through a spare gate."""
        # A dependency or a restriction may be listed under a gate only to be part of the tree.
        inputs = [word for word in gate.inputs if not self._is_silent(word.name)]
        fewest = 2 if gate.kind in _DEPENDENCIES else 1
        if len(inputs) < fewest:
            raise ModelError(f"gate '{name}' has too few inputs", gate.place, "List them after its kind.")
        condition = _static_condition(name, gate, inputs)
        if condition is not None:
            self.sections["conditions"][name] = Text("", gate.place, condition)
            return
        if gate.kind in _STANDBY:
            fields = self._spare_fields(gate, inputs, active)
        elif gate.kind in _DEPENDENCIES:
            fields = _dependency_fields(gate, inputs)
        else:
            fields = {gate.kind: _names(inputs, gate.place)}
        self.sections["gates"][name] = Entries(fields, gate.place)

    def _spare_fields(self, gate: _Gate, inputs: list[_Word], active: set[str]) -> dict[str, Node]:
        primary = inputs[0]
        running = [word for word in inputs if self._module(word.name) & active]
        running_spares = [word.name for word in running if word is not primary]
        if running_spares:
            self.notes.append(
                f"{gate.place}: the tree also uses {listing(running_spares)} directly, so it is never dormant."
            )
        return {
            "spare": _names(inputs, gate.place),
            "standby": Text(_STANDBY[gate.kind], gate.place),
            "running": _names(running, gate.place),
        }

    def _add_phases(self, name: str, rate: Text, count: int) -> None:
        """As in Storm, an Erlang event is its last phase, which a sequence holds back until the others are over."""
        place = self.places[name]
        counter = f"{name} phase"
        is_last = f"{name} in its last phase"
        order = f"{name} phases"
        for own_name in (counter, is_last, order):
            if own_name in self.places:
                raise ModelError(
                    f"'{own_name}' is needed for the phases of '{name}'", self.places[own_name], "Rename it."
                )
        self.sections["state"][counter] = Entries({"initial": Text("1", place), "failed": Text("never", place)}, place)
        self.sections["conditions"][is_last] = Text("", place, call("eq", Name(counter), constant(count)))
        step = Entries({counter: Text("", place, call("add", Name(counter), constant(1)))}, place, literal=True)
        when = Text("", place, call("not", Name(is_last)))
        self.sections["events"][f"{name} ages"] = Entries({"when": when, "rate": rate, "then": step}, place)
        in_order = _names([_Word(is_last, place), _Word(name, place)], place)
        self.sections["gates"][order] = Entries({"seq": in_order}, place)

    def _note_lifetimes(self, active: set[str]) -> None:
        """Says where Storm's reading of a lifetime is not the only one."""
        driven = self.places.keys() - active  # what lies under spare gates
        for gate in self.gates.values():
            if gate.kind in _SILENT:
                acted_on = gate.inputs if gate.kind == "mutex" else gate.inputs[1:]
                driven.update(name for word in acted_on for name in self._module(word.name))
        remarks = {
            "shape": "rate= is read as the Weibull scale, which is a time",
            "mean": "mean= and stddev= are read as those of the lifetime's logarithm",
            "phases": "gates act on the last Erlang phase alone, and the earlier ones always run at the full rate",
        }
        for key, remark in remarks.items():
            names = [
                name for name, given in self.events.items() if key in given and (key != "phases" or name in driven)
            ]
            if names:
                self.notes.append(f"{self.places[names[0]]}: as in Storm, {remark}, for: {listing(names)}.")

    def _given_dormancy(self, name: str) -> float | None:
        """None also where there is no rate for it to scale."""
        fields = self.sections["components"].get(name)
        if not isinstance(fields, Entries) or "rate" not in fields:
            return None
        return _number(fields.text("dormancy"))

    def _note_dormancy(self) -> None:
        contradicted: dict[str, _Gate] = {}  # by the name of the basic event
        for gate in self.gates.values():
            if gate.kind not in _DORMANCY:
                continue
            for spare in gate.inputs[1:]:
                for name in sorted(self._module(spare.name)):
                    given = self._given_dormancy(name)
                    if given is not None and given != _DORMANCY[gate.kind]:
                        contradicted[name] = gate
        if contradicted:
            first_gate = next(iter(contradicted.values()))
            names = listing(contradicted)
            self.notes.append(
                f"{first_gate.place}: dorm= contradicts the gate's keyword, and overrides it, for: {names}."
            )

    def _note_unused(self, references: list[_Word]) -> None:
        used = {word.name for word in references}
        unused = [name for name in self.places if name not in used and not self._is_silent(name)]
        if unused:
            self.notes.append(f"{self.place}: these are inputs of no gate: {listing(unused)}.")
