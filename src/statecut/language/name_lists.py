"""Recognises an expression that only lists names, such as `a or b[2] or c` or `atleast(2, a, b, c)`.

A wide gate has thousands of them, and the parser of the whole grammar takes ten times as long over each.
"""

from __future__ import annotations

import re
from typing import NamedTuple

KEYWORDS = ("and", "or", "not", "true", "false", "for", "in")

_WORD = rf"(?!(?i:{'|'.join(KEYWORDS)})\b)[A-Za-z_]\w*+"
_WHOLE = r"[0-9]{1,9}\b"
_NAME = rf"{_WORD}(?:\[{_WHOLE}\])?+"
_ITEM = re.compile(rf"\b(?P<name>{_WORD})(?:\[(?P<index>{_WHOLE})\])?|(?P<number>{_WHOLE})", re.ASCII)
_CHAINS = {
    ".or": re.compile(rf"{_NAME}(?:\s+(?i:or)\s+{_NAME}|\s*\|\|?\s*{_NAME})*+", re.ASCII),
    ".and": re.compile(rf"{_NAME}(?:\s+(?i:and)\s+{_NAME}|\s*&&?\s*{_NAME})*+", re.ASCII),
}
_CALL = re.compile(rf"(?P<function>{_WORD})\(\s*(?:{_WHOLE}|{_NAME})(?:\s*,\s*{_NAME})*+\s*\)", re.ASCII)


class NameList(NamedTuple):
    """`function` is '' for a lone name. An item has the groups `name` and perhaps `index`, or else `number`."""

    function: str
    items: list[re.Match[str]]


def name_list(text: str) -> NameList | None:
    """None for any other text, valid or not."""
    if call := _CALL.fullmatch(text):
        return NameList(call["function"].lower(), list(_ITEM.finditer(text, call.end("function"))))
    for function, chain in _CHAINS.items():
        if chain.fullmatch(text):
            items = list(_ITEM.finditer(text))
            return NameList(function if len(items) > 1 else "", items)
    return None
