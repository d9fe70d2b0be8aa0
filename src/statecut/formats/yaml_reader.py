"""Reads YAML into a document. Scalars stay text, and YAML's traps for expressions are repaired or explained."""

from __future__ import annotations

import re
from typing import NamedTuple, Protocol

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from statecut import limits
from statecut.errors import ModelError, Place, StatecutError
from statecut.formats import yaml_runs
from statecut.formats.json_reader import is_json_object, read_json
from statecut.language.document import Entries, Items, Node, Text

_SPACES = str.maketrans("\u00a0\u202f\u2007\x85\u2028\u2029", "      ")


def with_plain_spaces(text: str) -> str:
    """Word processors leave other spaces and breaks, which YAML would misread. No character moves."""
    return text.translate(_SPACES)


def read_yaml(text: str, file: str) -> Entries:
    """A text that is valid JSON is read as that."""
    text = with_plain_spaces(text)
    if is_json_object(text):
        return read_json(text, file)
    reader = _Reader(text, file)
    try:
        root = _by_runs(text, file) or reader.document()
    except MarkedYAMLError as error:
        raise reader.explain(error) from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        reason = str(error).partition("\n")[0]
        raise ModelError(f"this is not YAML: {reason}", Place(file, line), "Remove that character.") from None
    if not isinstance(root, Entries):
        cause = "the file is empty" if root is None else "a model must be a mapping of sections"
        raise ModelError(cause, Place(file), "Run 'statecut example flight_computer' for a model to start from.")
    return root


def _by_runs(text: str, file: str) -> Node | None:
    """The document, with its plain entries read apart. None if it has few, or if anything is amiss."""
    if len(text) < yaml_runs.SHORTEST_RUN or "\r" in text:  # which ends a line too
        return None
    reader = _Reader(text, file)
    reader.source, reader.runs = yaml_runs.find_runs(reader.lines, file)
    reader.deepest -= 2 * yaml_runs.DEEPEST
    if not reader.runs:
        return None
    try:
        root = reader.document()
    except (StatecutError, YAMLError, ValueError, AssertionError, OverflowError):
        return None
    return None if reader.runs else root


class _Mark(Protocol):
    """A position as the YAML library gives it, counted from 0."""

    line: int
    column: int


class _Anchored(NamedTuple):
    """`size` is the number of entries that each alias of the node adds."""

    node: Node
    size: int


class _Span(NamedTuple):
    """Where an unquoted scalar stands in the source. The node is held so that no other can get its id."""

    start: int
    end: int
    node: Text


class _Reader:
    def __init__(self, text: str, file: str) -> None:
        self.source = text
        self.file = file
        self.lines = text.split("\n")
        self.anchors: dict[str, _Anchored] = {}
        self.spans: dict[int, _Span] = {}  # by the id of the node
        self.runs: dict[tuple[int, int], yaml_runs.Run] = {}  # those whose stand-ins are yet to come
        self.size = 0
        self.most_entries = limits.limit("entries")
        self.deepest = limits.limit("nesting")

    def place(self, mark: _Mark) -> Place:
        text = self.lines[min(mark.line, len(self.lines) - 1)]
        return Place(self.file, mark.line + 1, mark.column, text)

    def document(self) -> Node | None:
        self.stream = iter(YAML(typ="base", pure=True).parse(self.source))
        root = None
        for event in self.stream:
            if isinstance(event, events.NodeEvent):
                node = self.node(event, 0)
                if root is None:
                    root = node
                elif not _is_blank(node):
                    remedy = "Remove the '---', or use 'include'."
                    raise ModelError("a second YAML document starts here", node.place, remedy)
        return root

    def node(self, event: events.NodeEvent, depth: int) -> Node:
        """The node that starts with an event."""
        place = self.place(event.start_mark)
        size_before = self.size
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                remedy = "Define the anchor first, or put the value in quotes."
                raise ModelError(f"unknown YAML alias '*{event.anchor}'", place, remedy)
            node, size = self.anchors[event.anchor]
            self.size += size
        elif isinstance(event, events.ScalarEvent):
            node = self.scalar(event, place)
            self.size += 1
        else:
            assert isinstance(event, events.CollectionStartEvent)
            self.check_collection(event, place, depth)
            children: list[Node] = []
            is_block_mapping = isinstance(event, events.MappingStartEvent) and not event.flow_style
            for child in self.stream:
                if isinstance(child, events.CollectionEndEvent):
                    break
                if is_block_mapping and len(children) % 2 == 0 and self.is_stand_in(child):
                    children += self.run(child)
                else:
                    children.append(self.node(child, depth + 1))
            gather = self.mapping if isinstance(event, events.MappingStartEvent) else self.sequence
            node = gather(children, place, bool(event.flow_style))
            self.size += 1
        if self.size > self.most_entries:
            raise limits.exceeded("entries", "the file has too many entries, counting its aliases", place)
        if event.anchor and not isinstance(event, events.AliasEvent):
            self.anchors[event.anchor] = _Anchored(node, self.size - size_before)
        return node

    def is_stand_in(self, event: events.Event) -> bool:
        return isinstance(event, events.ScalarEvent) and (event.start_mark.line, event.start_mark.column) in self.runs

    def run(self, event: events.Event) -> list[Node]:
        """The keys and values for which an entry stands in."""
        run = self.runs.pop((event.start_mark.line, event.start_mark.column))
        next(self.stream)  # the stand-in's value
        self.size += run.size
        return run.children

    def check_collection(self, event: events.CollectionStartEvent, place: Place, depth: int) -> None:
        if depth >= self.deepest:
            raise limits.exceeded("nesting", "the file is nested too deeply", place)
        if event.tag and not str(event.tag).startswith(("tag:yaml.org,2002:map", "tag:yaml.org,2002:seq")):
            raise ModelError("YAML tags are not used in models", place, "Remove the tag, or put the value in quotes.")

    def scalar(self, event: events.ScalarEvent, place: Place) -> Text:
        start = event.start_mark.index
        end = event.end_mark.index
        value = event.value
        if event.tag and not str(event.tag).startswith("tag:yaml.org"):
            # YAML took the `!a` of an expression for a tag.
            if self.source[start] != "!" and not event.anchor:
                start = self.source.rfind("!", 0, start + 1)
            value = self.source[start:end].strip()
            if "\n" in value or not value.startswith("!"):
                raise ModelError("YAML reads this '!' as a tag", place, "Put the expression in quotes, or write 'not'.")
        if event.style in ("'", '"'):
            place = place.shifted(1)
        if not place.text.startswith(value, place.column):
            place = Place(self.file, place.line, 0, value)
        node = Text(value.strip(), place)
        if not event.style:
            self.spans[id(node)] = _Span(start, end, node)
        return node

    def rejoined(self, first: Node, last: Node) -> Text | None:
        """The text from one unquoted scalar to another, which YAML split at a comma."""
        if id(first) not in self.spans or id(last) not in self.spans:
            return None
        start = self.spans[id(first)].start
        end = self.spans[id(last)].end
        node = Text(self.source[start:end], first.place)
        self.spans[id(node)] = _Span(start, end, node)
        return node

    def sequence(self, children: list[Node], place: Place, flow: bool) -> Items:
        """`flow` tells that the list is written in brackets, where a comma may have split an item."""
        items: list[Node] = []
        for child in children:
            joined = self.rejoined(items[-1], child) if flow and items else None
            if joined is None:
                items.append(child)
            elif _has_open_bracket(items[-1]):
                items[-1] = joined
            elif self.has_decimal_comma(joined, children):
                with_point = joined.text.replace(",", ".")
                remedy = f"Write {with_point} for one number, or put a space after the comma for two."
                raise ModelError(f"'{joined.text}' can be read in two ways", joined.place, remedy)
            else:
                items.append(child)
        return Items(tuple(items), place)

    def has_decimal_comma(self, pair: Text, children: list[Node]) -> bool:
        """[1,2,3] is a plain list. [0,5, 0,7], [0,05] and [1,5e-3 /h] are suspect."""
        if not re.fullmatch(r"[-+]?\d+,\d\S*( .*)?", pair.text):
            return False
        whole = self.rejoined(children[0], children[-1])
        if whole is None or re.search(r",\s", whole.text):
            return True
        return re.search(r",0\d|,\d+[eE ]|^0,\d\d", pair.text) is not None

    def mapping(self, children: list[Node], place: Place, flow: bool) -> Entries:
        """`children` are keys and values by turns. `flow` tells that they are written in braces."""
        entries: dict[str, Node] = {}
        places: dict[str, Place] = {}
        inherited: dict[str, Node] = {}
        last_key = ""
        for key, value in zip(children[::2], children[1::2]):
            if not isinstance(key, Text):
                raise ModelError("a key must be a name", key.place, "Put it in quotes.")
            if flow and last_key and _is_blank(value) and self.lacks_colon(key):
                entries[last_key] = self.continued(last_key, entries[last_key], key)
            elif key.text == "<<":
                inherited = _merged(inherited, value)
            elif key.text in entries:
                remedy = f"It is also on line {places[key.text].line}. Keep one."
                raise ModelError(f"'{key.text}' is given twice", key.place, remedy)
            else:
                entries[key.text] = Text("", key.place) if _is_blank(value) else value
                places[key.text] = key.place
                last_key = key.text
        return Entries({**inherited, **entries}, place, places)

    def lacks_colon(self, key: Text) -> bool:
        """Whether an unquoted key has no colon after it, and so may be the rest of the value before it."""
        if id(key) not in self.spans:
            return False
        end = self.spans[id(key)].end
        return not self.source[end : end + 20].lstrip().startswith(":")

    def continued(self, key: str, value: Node, rest: Text) -> Text:
        """A key's value together with the rest of it, which YAML took for the next key."""
        joined = self.rejoined(value, rest)
        if joined is None or not _split_at_comma(key, value, joined):
            remedy = "Write 'key: value' with a space after the colon. Put a value with commas in quotes."
            raise ModelError(f"'{rest.text}' has no value", rest.place, remedy)
        return joined

    def explain(self, error: MarkedYAMLError) -> ModelError:
        mark = error.problem_mark or error.context_mark
        place = self.place(mark) if mark else Place(self.file)
        quoted = _quoted_form(place.text, place.column)
        remedy = "Check the indentation, the colons and the brackets."
        if "\t" in place.text:
            remedy = "Indent with spaces, not tabs."
        elif quoted is not None:
            remedy = f"YAML misreads '[', '!', '&', '*' and quotes here. Put the value in quotes: {quoted}"
        elif error.context_mark and error.context_mark.line != place.line - 1:
            remedy += f" The entry began on line {error.context_mark.line + 1}."
        return ModelError(f"this is not valid YAML: {error.problem or error.context}", place, remedy)


def _is_blank(node: Node) -> bool:
    return isinstance(node, Text) and not node.text


def _has_open_bracket(node: Node) -> bool:
    return isinstance(node, Text) and node.text.count("(") > node.text.count(")")


def _merged(inherited: dict[str, Node], value: Node) -> dict[str, Node]:
    """The inherited entries with those that a `<<` key adds. The earlier ones win."""
    parents = value.items if isinstance(value, Items) else (value,)
    for parent in parents:
        if not isinstance(parent, Entries):
            raise ModelError("'<<' merges mappings only", parent.place, "Give it an alias of a mapping.")
        inherited = {**parent.entries, **inherited}
    return inherited


def _split_at_comma(key: str, before: Node, joined: Text) -> bool:
    """Whether a comma inside {...} belongs to the value: in brackets, a number, assignments or a label."""
    assert isinstance(before, Text)
    rest = joined.text[len(before.text) :]
    in_number = before.text[-1:].isdigit() and re.match(r",\d", rest) is not None
    is_prose = key in ("label", "description", "effect", "name") and ":" not in joined.text
    return _has_open_bracket(before) or in_number or is_prose or ":=" in rest


def _quoted_form(line: str, column: int) -> str | None:
    """The `key: value` around a column, with the value in quotes."""
    keys = [found for found in re.finditer(r"(\w+): +", line) if found.end() <= column + 1]
    if not keys:
        return None
    key = keys[-1]
    start = key.end()
    is_in_list = line.startswith("[", start)
    if is_in_list:
        start = max(line.rfind(",", 0, column), start) + 1
    value = line[start : _end_of_value(line, start)].strip()
    if not re.search(r"[\[!&*\"]", value) or value.startswith(("{", "'")):
        return None
    quoted = f"'{value}'" if '"' in value else f'"{value}"'
    return quoted if is_in_list else f"{key[1]}: {quoted}"


def _end_of_value(line: str, start: int) -> int:
    """The first comma, closing bracket or comment outside the value's own brackets."""
    depth = 0
    for position in range(start, len(line)):
        character = line[position]
        if depth == 0 and character in ",}]#":
            return position
        if character in "([":
            depth += 1
        elif character in ")]":
            depth -= 1
    return len(line)
