"""Makes a YAML text say other data, by splices where the two differ. Comments, order and layout stay.

The new text is read back by the model's own reader, and an edit that does not give just the data asked for is refused.
"""

from __future__ import annotations

import contextlib
import difflib
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import yaml

from statecut.errors import ModelError, Place
from statecut.formats.json_reader import is_json_object
from statecut.formats.yaml_editing import plain as writing
from statecut.formats.yaml_editing.plain import Data, is_same, plain
from statecut.formats.yaml_editing.spans import Member, Span, members_of, spans_of
from statecut.formats.yaml_reader import read_yaml, with_plain_spaces

_COMMENT = re.compile(r"""(?<!\w)(?:"[^"\n]*"|'[^'\n]*')|(?<!\S)(#.*)""")  # what is quoted gives no group


class _Splice(NamedTuple):
    start: int
    end: int
    text: str


class _Entry(NamedTuple):
    """An item of a list has no key."""

    key: str | None
    value: Data

    @property
    def identity(self) -> str:
        return repr(self.value) if self.key is None else self.key


def edited(text: str, old: Data, new: Data, file: str) -> str:
    """`old` is what the text says now."""
    source = with_plain_spaces(text)
    for keeps_lines in (True, False):
        with contextlib.suppress(yaml.YAMLError, ModelError):
            editor = _Editor(source, keeps_lines)
            editor.change_members(spans_of(source), old, new)
            changed = _spliced(text, editor.splices)
            if _says(plain(read_yaml(changed, file)), new):
                return changed
    remedy = "It may use a YAML anchor, whose other uses would change too. Make this change in the text."
    raise ModelError("this entry is written in a way that cannot be changed safely from here", Place(file), remedy)


def lost_comments(before: str, after: str) -> list[str]:
    """Those that the first text has more often than the second."""
    old, new = (Counter(found.rstrip() for found in _COMMENT.findall(text) if found) for text in (before, after))
    return list(old - new)


def _says(found: Data, wanted: Data) -> bool:
    """The order of keys is passed over here, since those of a `<<` come first."""
    if isinstance(found, dict) and isinstance(wanted, dict):
        return found.keys() == wanted.keys() and all(_says(found[key], wanted[key]) for key in found)
    if isinstance(found, list) and isinstance(wanted, list):
        return len(found) == len(wanted) and all(map(_says, found, wanted))
    return is_same(found, wanted)


def _spliced(text: str, splices: Sequence[_Splice]) -> str:
    pieces = []
    position = 0
    for splice in sorted(splices, key=lambda splice: (splice.start, splice.end)):
        pieces += [text[position : splice.start], splice.text]
        position = max(position, splice.end)
    return "".join([*pieces, text[position:]])


def _entries(data: Data) -> list[_Entry]:
    if isinstance(data, dict):
        return [_Entry(*entry) for entry in data.items()]
    return [_Entry(None, item) for item in data]


def _aligned(
    steps: Sequence[tuple[str, int, int, int, int]], before: Sequence[_Entry], after: Sequence[_Entry]
) -> Iterator[tuple[int, int, int, int]]:
    """Runs of entries that stand for each other. A list that only gets another key is paired with itself."""
    for step, first, last, new_first, new_last in steps:
        is_same_list = step == "replace" and isinstance(before[last - 1].value, list)
        if is_same_list and before[last - 1].key and is_same(before[last - 1].value, after[new_last - 1].value):
            yield first, last - 1, new_first, new_last - 1
            yield last - 1, last, new_last - 1, new_last
        else:
            yield first, last, new_first, new_last


class _Editor:
    """With `keeps_lines`, a text of several lines is changed word by word."""

    def __init__(self, text: str, keeps_lines: bool) -> None:
        self._keeps_lines = keeps_lines
        self.splices: list[_Splice] = []
        self._text = text
        self._quote = '"' if is_json_object(text) else ""

    def _splice(self, start: int, end: int, text: str = "") -> None:
        self.splices.append(_Splice(start, end, text))

    def _line_start(self, offset: int) -> int:
        return self._text.rfind("\n", 0, offset) + 1

    def _line_end(self, offset: int) -> int:
        end = self._text.find("\n", offset)
        return len(self._text) if end < 0 else end

    def _column(self, offset: int) -> int:
        return offset - self._line_start(offset)

    def _starts_a_line(self, offset: int) -> bool:
        return not self._text[self._line_start(offset) : offset].strip()

    def change_members(self, span: Span, old: Data, new: Data) -> None:
        members = members_of(span, old, self._text)
        before = _entries(old)
        after = _entries(new)
        if span.kind is dict:  # what a `<<` brings has no member, and needs one only if it changes
            own = dict.fromkeys(member.key.text.strip() for member in members if member.key)
            before = [_Entry(key, old.get(key)) for key in own]
            after = [each for each in after if each.key in own or not _is_kept(each, old)]
        old_identities = [entry.identity for entry in before]
        new_identities = [entry.identity for entry in after]
        steps = difflib.SequenceMatcher(None, old_identities, new_identities, autojunk=False).get_opcodes()
        moved = {repr(before[at]): members[at] for step in steps if step[0] == "delete" for at in range(*step[1:3])}
        for first, last, new_first, new_last in _aligned(steps, before, after):
            paired = min(last - first, new_last - new_first)
            for step in range(paired):
                self._change(members[first + step], before[first + step], after[new_first + step], span.is_flow)
            if first + paired < last:
                remove = self._remove_in_flow if span.is_flow else self._remove_lines
                remove(members, first + paired, last)
            added = after[new_first + paired : new_last]
            if added and span.is_flow:
                self._insert_in_flow(span, members, last, added)
            elif added:
                self._insert_lines(span, members, last, [(each, moved.get(repr(each))) for each in added])

    def _change(self, member: Member, old: _Entry, new: _Entry, in_flow: bool) -> None:
        if member.key and new.key is not None and new.key != old.key:
            self._splice(member.key.start, member.key.end, writing.scalar(new.key, in_flow, member.key.quote))
        if is_same(old.value, new.value):
            return
        span = member.value
        may_empty = span.is_flow or member.key is not None  # a bare dash would be no record
        if span.kind is not str and isinstance(new.value, span.kind) and span.members and (new.value or may_empty):
            self.change_members(span, old.value, new.value)
        elif span.kind is str and isinstance(new.value, str) and span.start < span.end:
            if not self._change_words(span, old.value, new.value):
                self._splice(span.start, span.end, self._scalar(new.value, in_flow, span))
        else:
            self._replace(member, new, in_flow)

    def _change_words(self, span: Span, old: str, new: str) -> bool:
        """False where the text is on one line, is all new, or is not written as just its words."""
        if not self._keeps_lines or "\n" not in self._text[span.start : span.end] or not new.split():
            return False
        start = self._line_end(span.start) if self._text[span.start] in ">|" else span.start + len(span.quote)
        words = list(re.compile(r"\S+").finditer(self._text, start, span.end - len(span.quote)))
        if [word[0] for word in words] != old.split() or set(old.split()).isdisjoint(new.split()):
            return False
        steps = difflib.SequenceMatcher(None, old.split(), new.split(), autojunk=False).get_opcodes()
        for step, first, last, new_first, new_last in steps:
            text = " ".join(new.split()[new_first:new_last])
            if step == "replace":
                self._splice(words[first].start(), words[last - 1].end(), text)
            elif step != "equal" and first:
                self._splice(words[first - 1].end(), words[last - 1].end(), f" {text}".rstrip())
            elif step != "equal":
                self._splice(words[0].start(), words[last].start(), f"{text} ".lstrip())
        return True

    def _scalar(self, text: str, in_flow: bool, old: Span) -> str:
        if self._quote and not old.quote and re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?|true|false", text):
            return text
        return writing.scalar(text, in_flow, old.quote or self._quote)

    def _replace(self, member: Member, new: _Entry, in_flow: bool) -> None:
        span = member.value
        if in_flow or member.key is None:
            text = writing.flow(new.value, self._quote) if in_flow else writing.one_line(new.value)
            self._splice(span.start, span.end, " " * (self._text[span.start - 1] in ":-") + text)
            return
        colon = self._text.index(":", member.key.end) + 1
        text = writing.after_key(new.key or "", new.value, self._column(member.start))
        if text.startswith("\n"):  # a comment on the key's line stays there
            self._splice(colon, span.end)
            self._splice(self._line_end(span.end), self._line_end(span.end), text)
        else:
            self._splice(colon, span.end, text)

    def _remove_lines(self, members: Sequence[Member], first: int, last: int) -> None:
        """A comment on a line of its own stays."""
        opening = members[first].start
        if not (self._line_start(opening) and self._starts_a_line(opening)) and last < len(members):
            self._splice(opening, members[last].start)
            return
        for member in members[first:last]:
            start = max(0, self._line_start(member.start) - 1)
            is_spaced_section = not self._column(member.start) and self._text[start - 1 : start] == "\n"
            self._splice(start - is_spaced_section, self._line_end(member.end))

    def _remove_in_flow(self, members: Sequence[Member], first: int, last: int) -> None:
        if last < len(members):
            start, end = members[first].start, members[last].start
        else:
            start, end = members[first - 1].end if first else members[0].start, members[-1].end
        around = members[max(0, first - 1) : last + 1]
        has_comments = any("#" in self._text[one.end : other.start] for one, other in itertools.pairwise(around))
        if not has_comments and last - first < len(members):
            self._splice(start, end)
            return
        for member in members[first:last]:
            comma = re.compile(r"\s*, *").match(self._text, member.end)
            self._splice(member.start, comma.end() if comma else member.end)

    def _insert_in_flow(self, span: Span, members: Sequence[Member], index: int, added: Sequence[_Entry]) -> None:
        quote = self._quote
        texts = [
            writing.flow(value, quote) if key is None else writing.flow_entry(key, value, quote) for key, value in added
        ]
        if not members:
            self._splice(span.end - 1, span.end - 1, "".join(f", {text}" for text in texts))
            return
        neighbour = members[max(0, index - 1)]
        has_own_lines = all(self._starts_a_line(member.start) for member in members)
        gap = ",\n" + " " * self._column(neighbour.start) if has_own_lines else ", "
        if index:
            self._splice(neighbour.end, neighbour.end, "".join(gap + text for text in texts))
        else:
            self._splice(neighbour.start, neighbour.start, "".join(text + gap for text in texts))

    def _insert_lines(
        self, span: Span, members: Sequence[Member], index: int, added: Sequence[tuple[_Entry, Member | None]]
    ) -> None:
        """An entry that has only moved brings its own lines."""
        members = members or span.members
        neighbour = members[max(0, index - 1)]
        column = self._column(neighbour.start)
        is_spaced = not column and span.kind is dict and re.search(r"\n\n\w", self._text) is not None
        gap = "\n" * (1 + is_spaced) + " " * column
        texts = []
        for (key, value), source in added:
            if source:
                texts.append(self._text[source.start : self._line_end(source.end)])
            else:
                texts.append(writing.block_item(value) if key is None else writing.block_entry(key, value, column))
        if index:
            end = self._line_end(neighbour.end)
            self._splice(end, end, "".join(gap + text for text in texts))
        else:
            self._splice(neighbour.start, neighbour.start, "".join(text + gap for text in texts))


def _is_kept(entry: _Entry, old: Data) -> bool:
    return entry.key in old and is_same(old[entry.key], entry.value)
