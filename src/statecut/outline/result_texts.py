"""Puts the words and sentences that a result holds into the report's language.

An entry of `results.po` is a pattern. In it {number} matches a number, {unit} a unit of time, {text} something that is
translated in turn, and {texts} a list of such. Any other field holds the user's own names, and is kept as it is.
"""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from statecut.outline.locale import ENGLISH, language, local_digits
from statecut.outline.result_names import measure_in_words
from statecut.outline.wording import catalogue, tr, unit_name

_FIELD = re.compile(r"\{(\w+)\}")
_MATCHES = {"number": r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?|inf", "unit": "s|min|h|d|y"}
_PLACE = re.compile(r"(?P<place>[^'\n]*?\.\w{2,5}(?::\d+)*(?:, [^:\n]{1,80})?: )(?P<rest>.*)", re.DOTALL)
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z'-])")
_KEY = re.compile(r"(?:(?<=has no )|(?<=have no )|(?<=, no ))[a-z_]+(?=[:,])")
_MORE = re.compile(r"(?P<names>.*) and (?P<count>[\d,]+) more", re.DOTALL)
_GENERATED_EVENT = re.compile(r" (fails|begins|is repaired|is tested|fails on demand)$")
_LONGEST = 5000


class _Entry(NamedTuple):
    """`clue` is the longest piece of the pattern that has no field, which spares most texts the search."""

    clue: str
    pattern: re.Pattern[str]
    translation: str


class _Catalogue(NamedTuple):
    plain: dict[str, str]
    entries: list[_Entry]


def _entry(message: str, translation: str) -> _Entry:
    pieces = _FIELD.split(message)
    pattern = re.escape(pieces[0])
    for name, after in zip(pieces[1::2], pieces[2::2]):
        pattern += f"(?P<{name}>{_MATCHES.get(_kind_of(name), '.+?')}){re.escape(after)}"
    return _Entry(max(pieces[::2], key=len), re.compile(pattern, re.DOTALL), translation)


def _kind_of(field: str) -> str:
    return field.rstrip("0123456789")


@functools.cache
def _catalogue(code: str) -> _Catalogue:
    messages = {entry.msgid: entry.msgstr for entry in catalogue(code, "results")}
    entries = [_entry(*pair) for pair in messages.items() if _FIELD.search(pair[0])]
    return _Catalogue(messages, sorted(entries, key=lambda entry: -len(entry.clue)))


def _field(name: str, text: str) -> str:
    match _kind_of(name):
        case "number":
            return local_digits(text)
        case "unit":
            return unit_name(text)
        case "text":
            return worded(text)
        case "texts":
            return ", ".join(map(worded, text.split(", ")))
        case "measures":
            return ", ".join(map(measure_in_words, re.split(", no |, ", text)))
    more = _MORE.fullmatch(text)
    return tr("{names} and {count} more", names=more["names"], count=local_digits(more["count"])) if more else text


@functools.lru_cache(16384)
def _translated(text: str, code: str) -> str:
    """Failing the whole, what follows its place in a file is tried, and then each sentence."""
    known = _catalogue(code)
    if text in known.plain:
        return known.plain[text]
    if located := _PLACE.fullmatch(text):
        return located["place"] + _translated(located["rest"], code)
    sentences = _SENTENCE_END.split(text)
    if len(sentences) > 1:
        return " ".join(_translated(sentence, code) for sentence in sentences)
    for clue, pattern, translation in known.entries:
        if clue in text and (found := pattern.fullmatch(text)):
            return translation.format_map({name: _field(name, value) for name, value in found.groupdict().items()})
    return text


def worded(text: str | None) -> str:
    """What the catalogue does not know stays as it is."""
    if not text or len(text) > _LONGEST:
        return text or ""
    if language() == ENGLISH:
        return _KEY.sub(lambda key: measure_in_words(key[0]), text)
    return _translated(text, language())


def event_in_words(name: str) -> str:
    """Only the events that a component or a phase brings with it are translated. The user's keep their names."""
    return worded(name) if _GENERATED_EVENT.search(name) else name
