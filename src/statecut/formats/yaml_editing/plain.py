"""A document as plain dicts, lists and strings, and the writing of those as YAML."""

from __future__ import annotations

import json
import re
from typing import Any

from statecut.language.document import Entries, Items, Node

Data = Any  # a string, or a list or a dict of such
INDENT = 2
_LONGEST_LINE = 100
_NEEDS_NO_QUOTES = re.compile(r"(?:[\w(]|[-+.]\d)(?:[^:#\x00-\x1f\x7f-\x9f]|:(?==)|(?<=\S)#)*")
_LISTED = ("barriers", "sequences", "with")  # a line for each entry, however short


def plain(node: Node) -> Data:
    if isinstance(node, Entries):
        return {key: plain(value) for key, value in node.entries.items()}
    if isinstance(node, Items):
        return [plain(item) for item in node.items]
    return node.text


def is_same(one: Data, other: Data) -> bool:
    """Order counts. All that is empty is alike, since a key with nothing under it may stand for a list or a mapping."""
    if not one or not other:
        return not one and not other
    if isinstance(one, dict) and isinstance(other, dict):
        return list(one) == list(other) and all(is_same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(is_same, one, other))
    return bool(one == other)


def scalar(text: str, in_flow: bool, quote: str = "") -> str:
    """With a `quote`, in that kind of quotes. Other tools must read it too, so commas and brackets are not risked."""
    is_plain = _NEEDS_NO_QUOTES.fullmatch(text) and not (in_flow and re.search(r"[][{},?]", text))
    if is_plain and not quote:
        return text
    if text.isprintable() and (quote == "'" or (not quote and '"' in text)):
        return "'" + text.replace("'", "''") + "'"
    return "".join(map(_printable, json.dumps(text, ensure_ascii=False)))


def _printable(character: str) -> str:
    if character.isprintable():
        return character
    return f"\\u{ord(character):04x}" if ord(character) <= 0xFFFF else f"\\U{ord(character):08x}"


def flow(value: Data, quote: str = "") -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(flow_entry(key, each, quote) for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(flow(each, quote) for each in value) + "]"
    return scalar(value, in_flow=True, quote=quote)


def flow_entry(key: str, value: Data, quote: str = "") -> str:
    return f"{scalar(key, in_flow=True, quote=quote)}: {flow(value, quote)}"


def one_line(value: Data) -> str:
    return scalar(value, in_flow=False) if isinstance(value, str) else flow(value)


def takes_lines(key: str, value: Data, is_section: bool) -> bool:
    """Sections and tables get a line for each entry. A short record stays on one."""
    if not value or isinstance(value, str):
        return False
    if isinstance(value, list):
        return any(isinstance(item, dict) for item in value)
    is_long = len(flow(value)) > _LONGEST_LINE and not all(isinstance(each, str) for each in value.values())
    return is_section or key in _LISTED or is_long or any(takes_lines(key, each, False) for key, each in value.items())


def after_key(key: str, value: Data, column: int) -> str:
    """What follows the colon of a key in that column."""
    if not takes_lines(key, value, is_section=not column):
        return f" {one_line(value)}"
    inner = column + INDENT
    if isinstance(value, list):
        lines = [block_item(item) for item in value]
    else:
        lines = [block_entry(name, each, inner) for name, each in value.items()]
    return "".join(f"\n{' ' * inner}{line}" for line in lines)


def block_entry(key: str, value: Data, column: int) -> str:
    return f"{scalar(key, in_flow=False)}:{after_key(key, value, column)}"


def block_item(value: Data) -> str:
    return f"- {one_line(value)}"
