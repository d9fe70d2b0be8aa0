"""Puts the words and sentences that a result holds into the report's language.

An entry of `results.po` is a pattern for one sentence or less. In it {number} matches a number, {unit} a unit of time,
{measure} a key of the JSON, and {text} something that is translated in turn. {measures}, {texts} and {events} are
lists. Any other field holds the user's own names, and is kept as it is; {word} is one without a space. A digit tells
two fields of a kind apart.
"""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from statecut.outline.locale import ENGLISH, language, local_digits
from statecut.outline.result_names import is_measure, measure_in_words
from statecut.outline.wording import catalogue, tr, unit_name

_FIELD = re.compile(r"\{(\w+)\}")
_MATCHES = {
    "number": r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?|inf",
    "unit": "s|min|h|d|y",
    "word": r"\S+",
    "measure": r"\w+",
}
_PLACE = re.compile(r"(?P<file><python>|[^'\n]*?\.\w{2,5}(?::\d+)*)(?P<cell>, [^:\n]{1,160})?: (?P<rest>.*)", re.DOTALL)
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z'-])")
_BETWEEN_ITEMS = re.compile(r"([,;] )(?![^()]*\))")
_KEY = re.compile(r"(?<![\w'.\[-])[a-z]+(?:_[a-z]+)+(?![\w'\[]|\.\w)")
_MORE = re.compile(r"(?P<names>.*) and (?P<count>[\d,]+) more", re.DOTALL)
_GENERATED_EVENT = re.compile(
    r" (fails( on demand| by \S+)?|begins|switches|wakes|is (repaired|tested|triggered|reset|out of order))$"
)
_GENERATED_OUTCOME = re.compile(r"(?P<event>.*) \((?P<outcome>switched|switch sticks|outcome \d+)\)")
_GENERATED_LABEL = re.compile(
    r"^Common cause: |: (found by (diagnostics|the test|test \d+)|left until the overhaul|never found|fails on demand)$"
)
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


def _precedence(message: str) -> tuple[bool, int]:
    """A pattern with an opening of its own is tried before one that could swallow it, and a long one before a short."""
    return message.startswith("{text}"), -len(_FIELD.sub("", message))


@functools.cache
def _catalogue(code: str) -> _Catalogue:
    messages = {entry.msgid: entry.msgstr for entry in catalogue(code, "results")}
    patterns = sorted(filter(_FIELD.search, messages), key=_precedence)
    return _Catalogue(messages, [_entry(pattern, messages[pattern]) for pattern in patterns])


def _field(name: str, text: str) -> str:
    more = _MORE.fullmatch(text)
    if more and _kind_of(name) != "text":
        return tr("{names} and {count} more", names=_field(name, more["names"]), count=local_digits(more["count"]))
    match _kind_of(name):
        case "number":
            return local_digits(text)
        case "unit":
            return unit_name(text)
        case "text":
            return worded(text)
        case "texts":
            return "".join(map(worded, _BETWEEN_ITEMS.split(text)))
        case "measure" | "measures":
            return ", ".join(map(measure_in_words, re.split(", no |, ", text)))
        case "label":
            return label_in_words(text)
        case "events":
            return " → ".join(map(event_in_words, text.split(" -> ")))
    return text


@functools.lru_cache(16384)
def _translated(text: str, code: str) -> str:
    """Failing the whole, what follows its place in a file is tried, and then each sentence."""
    known = _catalogue(code)
    if text in known.plain:
        return known.plain[text]
    if located := _PLACE.fullmatch(text):
        return f"{located['file']}{_field('texts', located['cell'] or '')}: {_translated(located['rest'], code)}"
    sentences = _SENTENCE_END.split(text)
    if len(sentences) > 1:
        return " ".join(_translated(sentence, code) for sentence in sentences)
    for clue, pattern, translation in known.entries:
        if clue in text and (found := pattern.fullmatch(text)):
            return translation.format_map({name: _field(name, value) for name, value in found.groupdict().items()})
    clause = text.removesuffix(".")
    return text if clause == text else f"{_translated(clause, code)}."


def worded(text: str | None) -> str:
    """What the catalogue does not know stays as it is. In English, only the keys of the JSON turn into words."""
    if not text or len(text) > _LONGEST:
        return text or ""
    if language() == ENGLISH:
        return _KEY.sub(lambda key: measure_in_words(key[0]) if is_measure(key[0]) else key[0], text)
    return _translated(text, language())


def limit_title(title: str) -> str:
    """That of a requirement is the user's own name. Others begin with their kind."""
    return worded(title) if " " in title else title


def event_in_words(name: str) -> str:
    """Only the events that a component or a phase brings with it are translated. The user's keep their names."""
    if found := _GENERATED_OUTCOME.fullmatch(name):
        return f"{event_in_words(found['event'])} ({worded(found['outcome'])})"
    return worded(name) if _GENERATED_EVENT.search(name) else name


def label_in_words(label: str) -> str:
    """Only what is added to the user's own label is translated: a common cause, or a share of a unit's failures."""
    return worded(label) if language() != ENGLISH and _GENERATED_LABEL.search(label) else label


def design_title(name: str) -> str:
    """The design without a variant has no name of the user's."""
    return worded(name) if name == "baseline" else name
