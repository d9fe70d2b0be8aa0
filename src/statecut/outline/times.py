"""Picks from results that have a number for each time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from statecut.outline.numbers import as_given
from statecut.outline.wording import tr

T = TypeVar("T")


class Latest(NamedTuple):
    """The position of the latest time, and how to say it."""

    position: int
    phrase: str


def pick(values: Sequence[T] | None, index: int) -> T | None:
    return values[index] if values else None


def latest(times: Sequence[float], unit: str) -> Latest:
    if not times:
        return Latest(0, "")
    time = max(times)
    return Latest(times.index(time), " " + tr("at {time} {unit}", time=as_given(time), unit=unit))
