"""Finds, changes and frees the names of a model that is plain data."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator

from statecut.errors import ModelError
from statecut.formats.yaml_editing.plain import Data
from statecut.language.expressions import KEYWORDS, NAME, spelled
from statecut.language.overrides import family_of
from statecut.language.units import parse_unit
from statecut.web.editing.paths import mapping_at, rename_key, tidied
from statecut.workflow.file_kinds import SUFFIXES

LOGIC = ("gates", "conditions", "components", "diagrams", "state")  # the sections that define what can fail
_DEFINING = (*LOGIC, "hazards", "parameters")
_KEYED_BY_NAME = (*_DEFINING, "exposure", "budgets")
# Keys whose values are prose, or words of their own kind, and never the name of a part of the model.
_WORDED = frozenset(
    [
        "label",
        "description",
        "source",
        "tags",
        "name",
        "notes",
        "language",
        "document",
        "time_unit",
        "include",
        "file",
        "sheet",
        "columns",
        "rate_unit",
        "item",
        "mode",
        "effect",
        "cause",
        "function",
        "action",
        "detected_by",
        "failure_condition",
        "phase",
        "id",
        "class",
        "severity",
        "type",
        "standby",
        "values",
        "failed",
        "end",
        "works",
        "fails",
        "device",
        "unit",
        "node",
        "designators",
        "footprint",
        "part_number",
        "mapping",
        "standard",
        "method",
    ]
)
_WORD = re.compile(rf"{NAME}(?:-\w+)*")
_AFTER_A_NUMBER = re.compile(r"\d\s*(/|per\s)?\s*$")
_BEFORE_A_NAME = r"(?:(?<![\w\"])(?<![\w\]]\.)|(?<=\.importance\.)|(?<=\.cut_sets\.))"
_NO_NAME = "no_such_name_"

Change = Callable[[str], str]


def _changed(value: Data, change: Change, key: str, keys_too: bool) -> Data:
    """The value with `change` applied to each text that may use a name."""
    if isinstance(value, str):
        return value if value.lower().endswith(tuple(SUFFIXES)) else change(value)
    if isinstance(value, list):
        if key == "network":  # the nodes at the ends of a link have names of their own
            return [_with_block_changed(link, change, keys_too) for link in value]
        return [_changed(item, change, "", keys_too) for item in value]
    is_named = key in (*_KEYED_BY_NAME, "events", "barriers", "sequences", "requirements", "variants")
    changed = {}
    for name, each in value.items():
        is_worded = name in _WORDED and not is_named
        new_name = change(name) if keys_too and (key in _KEYED_BY_NAME or (is_named and "[" in name)) else name
        changed[new_name] = each if is_worded else _changed(each, change, "" if is_named else name, keys_too)
    return changed


def _with_block_changed(link: Data, change: Change, keys_too: bool) -> Data:
    if not isinstance(link, list) or len(link) < 2:
        return link
    return [link[0], _changed(link[1], change, "", keys_too), *link[2:]]


def uses(value: Data) -> Counter[str]:
    """How many texts use each name. Whatever might be one is counted."""
    counts: Counter[str] = Counter()

    def note(text: str) -> str:
        counts.update({text, *_WORD.findall(text), *re.findall(NAME, text)})
        return text

    _changed(value, note, "", keys_too=False)
    return counts


def defined(model: Data) -> set[str]:
    return {family_of(key) for name in (*_DEFINING, "instances") for key in mapping_at(model, name)}


def fresh(prefix: str, taken: Collection[str]) -> str:
    return next(name for number in itertools.count(1) if (name := f"{prefix}{number}") not in taken)


def checked(typed: object, taken: Collection[str]) -> str:
    """Spaces become underscores. A name may end in a range, as `pump[i in 1..3]` does."""
    stem, bracket, indices = tidied(typed).partition("[")
    stem = "_".join(stem.split())
    if not _WORD.fullmatch(stem) or stem.lower() in KEYWORDS:
        remedy = "A name starts with a letter, and has letters, digits and '_'. Other words go in the description."
        raise ModelError(f"'{typed}' cannot be a name", remedy=remedy)
    if stem in taken:
        raise ModelError(f"there is already a '{stem}'", remedy="Choose another name, or reuse that one.")
    return stem + bracket + indices


def layers(model: Data) -> list[Data]:
    """The model, and each of its variants."""
    return [model, *(variant for variant in mapping_at(model, "variants").values() if isinstance(variant, dict))]


def rename(model: Data, old: str, typed: object) -> str:
    """Of a definition and all its uses, in variants too. Returns its new key."""
    family = family_of(old)
    new = checked(typed, defined(model) - {family})
    if family_of(new) != family and _would_be_confused(model, family, family_of(new)):
        cause = f"'{family_of(new)}' already means something else in this model, such as in a subsystem or a range"
        raise ModelError(cause, remedy="Choose another name.")
    model.update(_renamed(model, old, new))
    return new


def _renamed(model: Data, old: str, new: str) -> Data:
    """A copy. A subsystem that has its own thing of that name is left as it is."""
    family = family_of(old)
    new_family = family_of(new)
    pattern = re.compile(rf'"{re.escape(family)}"|{_BEFORE_A_NAME}{re.escape(family)}(?![\w"]|\s*\()')
    longer = [name for name in defined(model) if "-" in name and name != family]

    def replaced(found: re.Match[str]) -> str:
        text, start = found.string, found.start()
        is_unit = parse_unit(family) is not None and _AFTER_A_NUMBER.search(text, 0, start)
        is_piece = any(text.startswith(name, start) for name in longer if len(name) > len(family))
        return found[0] if is_unit or is_piece else spelled(new_family)

    def change(text: str) -> str:
        if text == old:
            return new
        return new_family if text == family else pattern.sub(replaced, text)

    changed = _changed(model, change, "", keys_too=True)
    owners = _subsystems_with(model, family)
    for before, after in zip(layers(model), layers(changed)):
        kept = {name: body for name, body in mapping_at(before, "subsystems").items() if name in owners}
        mapping_at(after, "subsystems").update(kept)
    return changed


def _subsystems(model: Data) -> Iterator[tuple[str, Data]]:
    for layer in layers(model):
        yield from ((name, body) for name, body in mapping_at(layer, "subsystems").items() if isinstance(body, dict))


def _subsystems_with(model: Data, name: str) -> set[str]:
    """Those that have their own thing of that name."""
    return {key for key, body in _subsystems(model) if name in defined(body) or name in uses(body.get("inputs", ""))}


def _would_be_confused(model: Data, old: str, new: str) -> bool:
    """Whether a use of the old name could come to mean what has the new one: an index, a word, a subsystem's own."""
    hiding = _subsystems_with(model, new) - _subsystems_with(model, old)
    if any(key in hiding and old in uses(body) for key, body in _subsystems(model)):
        return True
    if not uses(model)[old] and not any(old in key.partition("[")[2] for key in _ranges(model)):
        return False  # so a name that is already used can be given to a new entry
    return bool(_renamed(model, new, _NO_NAME) != model)


def _ranges(model: Data) -> Iterator[str]:
    return (key for holder in model for key in mapping_at(model, holder) if "[" in key)


def rename_entry(model: Data, holder: str, old: str, typed: object) -> str:
    """Of a rule or a limit, which formulas do not name. Variants and rewards do, as keys."""
    family = family_of(old)
    taken = {family_of(key) for layer in layers(model) for key in mapping_at(layer, holder)}
    new = checked(typed, taken - {family})
    for layer in layers(model):
        rewards = mapping_at(layer, "rewards") if holder == "events" else {}
        for entries in (mapping_at(layer, holder), *(mapping_at(reward, holder) for reward in rewards.values())):
            for key in [key for key in entries if family_of(key) == family]:
                rename_key(entries, key, new if key == old else family_of(new) + key.removeprefix(family))
    return new


def release(model: Data, names: Iterable[str]) -> None:
    """Removes those of the definitions that nothing uses any more, and then those that only they used."""
    counts = uses(model)
    varied = set().union(*map(defined, mapping_at(model, "variants").values()))
    keys: dict[str, list[tuple[str, str]]] = {}
    for holder in LOGIC:
        for key in mapping_at(model, holder):
            keys.setdefault(family_of(key), []).append((holder, key))
    pending = list(names)
    while pending:
        name = pending.pop()
        if counts[name] or name in varied:
            continue
        for holder, key in keys.pop(name, ()):
            freed = uses(model[holder].pop(key))
            counts.subtract(freed)
            pending += freed
