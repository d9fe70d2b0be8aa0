"""Finds the library class of a row of a parts list: the one that it names, or one that its words suggest."""

from __future__ import annotations

import fnmatch
import functools
import json
import re
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from statecut.errors import ModelError, OpenChoicesError, listing, nearest
from statecut.language.document import Entries, Node, Text, as_entries
from statecut.methods.prediction.designators import Run
from statecut.methods.prediction.kinds import NO_PART
from statecut.methods.prediction.prefixes import Words, class_of

_MOST_RULES = 40


class PartClass(NamedTuple):
    """A `stand_in` is for a kind of part that the library's source does not have."""

    name: str
    base_rate: float
    load: float
    repair_time: float | None
    stand_in: bool = False
    is_own: bool = False  # it comes from the user's library
    by_environment: Mapping[str, float | None] = {}  # None where it has no rate, and "" for all other environments

    def rate_in(self, environment: str) -> float | None:
        return self.by_environment.get(environment, self.by_environment.get("", self.base_rate))


class Wording(NamedTuple):
    """The columns that say in words what a part is."""

    name: str
    type: str
    value: str
    description: str
    footprint: str
    symbol: str
    part_number: str

    def words(self) -> Words:
        descriptions = (self.description, self.type, self.symbol, self.footprint)
        return Words("\n".join(descriptions), f"{self.name}\n{self.value}", self.part_number)

    @property
    def label(self) -> str:
        return self.name or self.value or self.description or self.part_number or self.type or self.symbol


class Classification(NamedTuple):
    """`part_class` is None for a row with its own rate, or one that is no part."""

    part_class: PartClass | None
    assumed: bool = False
    is_unknown: bool = False


class _Unknown(NamedTuple):
    row: Entries
    title: str
    rule: tuple[str, str]  # the key and the value by which a mapping would find it


@functools.lru_cache(4096)
def spelling(name: str) -> str:
    """A name without regard to case and punctuation."""
    return "_".join(re.findall(r"[^\W_]+", name.casefold()))


class Classifier:
    """`library` has each class under the spelling of its name, and of its description."""

    def __init__(self, library: Mapping[str, PartClass], rules: Sequence[Node]) -> None:
        self.library = library
        self.rules = [as_entries(rule, "a mapping rule", ("match", "prefix", "class")) for rule in rules]
        self._guesses: dict[tuple[str, Wording, str], str | None] = {}
        self._unknown: list[_Unknown] = []
        for rule in self.rules:
            if rule.text("class") != NO_PART:
                self._named(rule.need("class", "a mapping rule"))  # which checks that there is such a class

    def classify(self, row: Entries, runs: list[Run], wording: Wording, has_rate: bool) -> Classification:
        if "class" in row and (not has_rate or spelling(row.text("class")) in self.library):
            return Classification(self._named(row.entries["class"]))
        of_type = self.library.get(spelling(wording.type))
        if has_rate or of_type is not None:
            return Classification(of_type)
        # Where other rows have rates, a name without a designator may be that of a whole circuit.
        lacks_its_rate = not runs and any(key in row.entries for key in ("rate", "base_rate", "mtbf"))
        name = self._by_rule_or_name("", wording) if lacks_its_rate else self._agreed_guess(row, runs, wording)
        if name is None:
            self._note_unknown(row, runs, wording)
            return Classification(None, is_unknown=True)
        if name == NO_PART:
            return Classification(None)
        return Classification(self._named(Text(name, row.place)), assumed=True)

    def _named(self, node: Node) -> PartClass:
        name = node.text if isinstance(node, Text) else ""
        found = self.library.get(name) or self.library.get(spelling(name))
        if found is None:
            suggestion = nearest(name, (each.name for each in self.library.values()))
            remedy = f"{suggestion} Or give the row its own rate."
            raise ModelError(f"the library has no class '{name}'", node.place, remedy)
        # A description may still lead to a default class that the user has replaced.
        return self.library[spelling(found.name)]

    def _agreed_guess(self, row: Entries, runs: list[Run], wording: Wording) -> str | None:
        """The class that the row's designators agree on. If they do not, its words may still decide."""
        heading = row.text("heading")
        prefixes = dict.fromkeys(run.prefix for run in runs) or {"": None}
        guesses = {self._known_guess(prefix, wording, heading) for prefix in prefixes} - {None}
        if len(guesses) <= 1:
            return next(iter(guesses), None)
        by_words = self._known_guess("", wording, heading)
        if by_words is None and any(wording):  # the parts of one row are alike, whatever they are called
            each = (self._known_guess(run.prefix, wording, heading) for run in runs)
            by_words = statistics.mode(filter(None, each))
        if by_words is None:
            remedy = "Give each kind of part a row of its own, or give this one a class."
            raise ModelError("the designators of this row suggest different classes", row.where("designators"), remedy)
        return by_words

    def _known_guess(self, prefix: str, wording: Wording, heading: str) -> str | None:
        key = (prefix, wording, heading)
        if key not in self._guesses:
            self._guesses[key] = self._guess(prefix, wording, heading)
        return self._guesses[key]

    def _by_rule_or_name(self, prefix: str, wording: Wording) -> str | None:
        for rule in self.rules:
            pattern = f"*{rule.text('match').casefold()}*"
            if rule.text("prefix", prefix).upper() != prefix:
                continue
            if any(fnmatch.fnmatchcase(text.casefold(), pattern) for text in wording):
                return rule.text("class")
        named = self.library.get(spelling(wording.name))
        return named.name if named else None

    def _guess(self, prefix: str, wording: Wording, heading: str) -> str | None:
        """By the user's rules, else by the part's name, else by its words and letters, else by its heading."""
        if given := self._by_rule_or_name(prefix, wording):
            return given
        name = class_of(prefix, wording.words()) or class_of(prefix, Words(heading, "", ""))
        # A stand-in is too rough to be given on the strength of a letter alone.
        found = self.library.get(name or "")
        is_bare = found is not None and found.stand_in and not wording.label
        return None if is_bare and class_of("", wording.words()) is None else name

    def _note_unknown(self, row: Entries, runs: list[Run], wording: Wording) -> None:
        title = " ".join(filter(None, (row.text("designators")[:30], wording.label[:50])))
        text = re.sub(r"[][*?]", "?", wording.label or wording.footprint)[:60]
        prefix = runs[0].prefix if runs else ""
        is_by_prefix = prefix and (not text or runs[0].first >= 0)
        rule = ("prefix", prefix) if is_by_prefix else ("match", text)
        self._unknown.append(_Unknown(row, f"{title} ({row.place.cell or row.place.line})".strip(), rule))

    def require_all_known(self) -> None:
        """One error names every such row, with the rules that would settle them."""
        if not self._unknown:
            return
        titles = listing((each.title for each in self._unknown), 100)
        count = len(self._unknown)
        subject = f"{count:,} rows have" if count > 1 else "this row has"
        rules = list(dict.fromkeys(each.rule for each in self._unknown))[:_MOST_RULES]
        place = self._unknown[0].row.place
        lines = [
            "Give each a class or a rate. Or put this in a model file, with a class for each (none leaves it out):"
        ]
        lines.append("prediction:")
        if place.cell.startswith(("row", "sheet")):
            lines.append(f"  parts: {json.dumps(place.file, ensure_ascii=False)}")
        lines.append("  mapping:")
        lines += [f"    - {{{key}: {json.dumps(text, ensure_ascii=False)}, class: CLASS}}" for key, text in rules]
        error = OpenChoicesError(f"{subject} no class and no rate: {titles}", place, "\n".join(lines))
        error.cases = [(each.title, dict([each.rule])) for each in self._unknown]
        raise error
