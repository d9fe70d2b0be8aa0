"""Where each node of a YAML text begins and ends.

The model's reader keeps only where values begin. LibYAML gives the rest, some thirty times as fast as that reader's
library, which matters since every edit of a large tree needs it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from statecut.formats.yaml_editing.plain import Data

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_MERGE_KEY = "<<"


@dataclass
class Span:
    """`kind` is dict, list or str; an alias counts as str. `quote` is that of a scalar."""

    start: int
    end: int
    kind: type = str
    is_flow: bool = False
    quote: str = ""
    text: str = ""
    members: list[Member] = field(default_factory=list)


@dataclass
class Member:
    """An entry of a mapping, or an item of a list, which has no key and may start with a dash."""

    start: int
    key: Span | None
    value: Span

    @property
    def end(self) -> int:
        return self.value.end


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._line_starts = [0, *itertools.accumulate(len(line) + 1 for line in text.split("\n"))]
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)

    def document(self) -> Span:
        return self._node(next(event for event in self._events if isinstance(event, yaml.NodeEvent)))

    def _offset(self, mark: Any) -> int:
        return min(len(self._text), self._line_starts[mark.line] + int(mark.column))

    def _node(self, event: Any) -> Span:
        start = self._offset(event.start_mark)
        if not isinstance(event, yaml.CollectionStartEvent):
            end = start + len(self._text[start : self._offset(event.end_mark)].rstrip())
            style = getattr(event, "style", "")
            return Span(start, end, quote=style if style in ("'", '"') else "", text=getattr(event, "value", ""))
        children = []
        for last in self._events:
            if isinstance(last, yaml.CollectionEndEvent):
                break
            children.append(self._node(last))
        is_flow = bool(event.flow_style)
        end = self._offset(last.end_mark) if is_flow else children[-1].end
        if isinstance(event, yaml.MappingStartEvent):
            members = [Member(key.start, key, value) for key, value in zip(children[::2], children[1::2])]
            return Span(start, end, dict, is_flow, members=members)
        members = [Member(item.start if is_flow else self._dash_before(item), None, item) for item in children]
        return Span(start, end, list, is_flow, members=members)

    def _dash_before(self, item: Span) -> int:
        return self._text.rfind("-", 0, item.start)


def spans_of(text: str) -> Span:
    """Raises `yaml.YAMLError`."""
    return _Parser(text).document()


def members_of(span: Span, data: Data, text: str) -> list[Member]:
    """As the model's reader has them, which joins what YAML split at a comma within a value."""
    members: list[Member] = []
    for member in span.members:
        if member.key and member.key.text == _MERGE_KEY:
            continue
        if member.key:
            is_rest = member.key.text.strip() not in data
        else:
            before = text[members[-1].start : members[-1].end] if members else ""
            is_rest = len(span.members) != len(data) and before.count("(") > before.count(")")
        if is_rest and members:
            last = members[-1]
            members[-1] = Member(last.start, last.key, Span(last.value.start, (member.key or member.value).end))
        else:
            members.append(member)
    return members
