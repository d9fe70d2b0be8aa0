"""Reads and writes a model that is plain data, by paths of keys and positions."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from statecut.formats.yaml_editing.plain import Data
from statecut.formats.yaml_reader import with_plain_spaces

Path = Sequence[Any]  # of keys, and positions in lists
Request = Mapping[str, Any]  # what the page asks for, as JSON

# The order in which new sections are placed.
_ORDER = [
    "format",
    "name",
    "description",
    "language",
    "document",
    "time_unit",
    "mission_time",
    "include",
    "parameters",
    "phases",
    "state",
    "components",
    "common_cause",
    "events",
    "conditions",
    "gates",
    "diagrams",
    "event_trees",
    "hazards",
    "rewards",
    "prediction",
    "fmea",
    "fha",
    "safety",
    "requirements",
    "variants",
]
# The key that an entry stands for where it is a single value, by the name of what holds the entry.
_SHORT_FOR = {
    "parameters": "value",
    "state": "initial",
    "conditions": "when",
    "hazards": "when",
    "barriers": "when",
    "requirements": "limit",
}
_LISTS = {"tags": ",", "values": ",", "range": ",", "dependents": ",", "running": ",", "then": ";"}
UNKNOWN = "unknown"  # the probability of an event that has no number yet
_LAWS = ("rate", "weibull", "lognormal", "fitted", "lambda_du")


def at(data: Data, path: Path) -> Data:
    """None where there is nothing."""
    for step in path:
        if isinstance(data, dict):
            data = data.get(step)
        elif isinstance(data, list) and isinstance(step, int) and step < len(data):
            data = data[step]
        else:
            return None
    return data


def mapping_at(data: Data, *path: Any) -> dict[str, Data]:
    found = at(data, path)
    return found if isinstance(found, dict) else {}


def as_list(value: Data) -> list[Data]:
    """A lone value is a list of one."""
    if isinstance(value, list):
        return value
    return [value] if value else []


def section(model: Data, name: str) -> dict[str, Data]:
    """It is made if the model lacks it."""
    if not isinstance(model.get(name), dict) or not model[name]:
        place(model, name, {})
    found: dict[str, Data] = model[name]
    return found


def place(model: Data, name: str, value: Data) -> None:
    """Sets a key of the model itself. A new one goes after the last of those that usually come before it."""
    if name in model:
        model[name] = value
        return
    earlier = _ORDER[: _ORDER.index(name)] if name in _ORDER else list(model)
    position = max((number + 1 for number, key in enumerate(model) if key in earlier), default=0)
    insert(model, position, name, value)


def insert(mapping: Data, position: int, key: str, value: Data) -> None:
    entries = list(mapping.items())
    entries.insert(position, (key, value))
    mapping.clear()
    mapping.update(entries)


def rename_key(mapping: Data, old: str, new: str) -> None:
    position = list(mapping).index(old)
    insert(mapping, position, new, mapping.pop(old))


def tidied(text: object) -> str:
    """As the model's reader will give it back."""
    return with_plain_spaces(unicodedata.normalize("NFC", str(text))).strip()


def _flattened(value: Data, prefix: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flattened(each, f"{prefix}{key}.")
    elif isinstance(value, list) and not all(isinstance(each, str) for each in value):
        for number, each in enumerate(value, 1):
            yield from _flattened(each, f"{prefix}{number}.")
    else:
        key = prefix.removesuffix(".")
        separator = _LISTS.get(key.rpartition(".")[2], ",")
        yield key, value if isinstance(value, str) else f"{separator} ".join(value)


def fields_of(model: Data, path: Path) -> dict[str, str]:
    """An entry as fields of text. Those further down have keys such as `weibull.shape` and `outcomes.2.then`."""
    entry = at(model, path) or {}
    if not isinstance(entry, dict):
        entry = {_short_key(path): entry}
    return dict(_flattened(entry, ""))


def _short_key(path: Path) -> str:
    return _SHORT_FOR.get(path[-2] if len(path) > 1 else "", "value")


def set_field(model: Data, path: Path, key: str, text: str) -> None:
    """A blank text removes the field. An entry keeps its short form for as long as that can say it."""
    if not path:
        if text:
            place(model, key, text)
        else:
            model.pop(key, None)
        return
    holder = at(model, path[:-1])
    entry = holder[path[-1]]
    short = _short_key(path)
    is_short = not isinstance(entry, dict)
    if is_short:
        entry = {short: entry} if entry else {}
    _put(entry, key.split("."), text)
    if text and key.partition(".")[0] in _LAWS and entry.get("probability") == UNKNOWN:
        del entry["probability"]
    holder[path[-1]] = entry.get(short, "") if is_short and entry.keys() <= {short} else entry


def _put(holder: Data, keys: Sequence[str], text: str) -> None:
    key, *deeper = keys
    if isinstance(holder, list):
        holder += [{} for _ in range(int(key) - len(holder))]
        if deeper:
            _put(holder[int(key) - 1], deeper, text)
        else:
            holder[int(key) - 1] = text
        while holder and not holder[-1]:
            holder.pop()
        return
    if deeper:
        kind = list if deeper[0].isdecimal() else dict
        if not isinstance(holder.get(key), kind):
            holder[key] = kind()
        _put(holder[key], deeper, text)
    elif isinstance(holder.get(key), list) or (key in _LISTS and key != "then"):
        holder[key] = split_items(text, _LISTS.get(key, ","))
    else:
        holder[key] = text
    if not holder[key]:
        del holder[key]


def split_items(text: str, separator: str) -> list[str]:
    """Not within brackets, nor at a decimal comma where the items are parted by a comma and a space."""
    if re.fullmatch(r"\[[^][]*\]", text):
        text = text[1:-1]
    mark = ", " if separator == "," and ", " in text else separator
    items = [""]
    depth = 0
    for position, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if not depth and text.startswith(mark, position):
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items if item.strip()]
