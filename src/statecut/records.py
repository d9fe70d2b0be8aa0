"""The base of every result, and its form in JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import Field, dataclass, fields, is_dataclass
from decimal import Decimal
from functools import cache
from typing import Any

from statecut import limits

UNLISTED = {"json": False}  # metadata of a field that stays out of the JSON
OPTIONAL = {"optional": True}  # metadata of a field that stays out of the JSON while it is None

_SCALARS = (str, bool)
_SEQUENCES = (tuple, list)
_UNREADABLE = 10**4300  # Python's JSON reader refuses a whole file that holds such a number


def is_listed(field: Field[object]) -> bool:
    return bool(field.metadata.get("json", True))


@cache
def _keys(kind: type) -> dict[str, bool] | None:
    """The JSON keys of a dataclass, with whether each is optional, or None for any other class."""
    if not is_dataclass(kind):
        return None
    return {field.name: "optional" in field.metadata for field in fields(kind) if is_listed(field)}


def plain(value: object) -> Any:
    """A result as dicts, lists and scalars, ready for JSON."""
    kind: type = value.__class__
    if value is None or kind in _SCALARS:
        return value
    if isinstance(value, _SEQUENCES):
        # The commonest items are spared a call. A NaN lies within no range.
        return [
            item if type(item) is str or (type(item) is float and -math.inf < item < math.inf) else plain(item)
            for item in value
        ]
    keys = _keys(kind)
    if keys is not None:
        found = {}
        for key, is_optional in keys.items():
            item = getattr(value, key)
            if type(item) is tuple and len(item) == 1 and type(item[0]) is float and math.isfinite(item[0]):
                found[key] = [item[0]]  # the commonest field, which is spared two calls
            elif item is not None or not is_optional:
                found[key] = plain(item)
        return found
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value)
        return None if math.isnan(value) else str(float(value))  # JSON has neither NaN nor infinity
    if isinstance(value, int) and value >= _UNREADABLE:
        return str(Decimal(value))
    return value


@dataclass(frozen=True)
class Record:
    def to_dict(self) -> dict[str, Any]:
        with limits.without_collection():
            result: dict[str, Any] = plain(self)
        return result
