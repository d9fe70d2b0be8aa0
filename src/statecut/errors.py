"""Errors that are meant for the user: where, what, and what to do about it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

_EXCERPT_WIDTH = 100


class Origin(NamedTuple):
    """The instance of a subsystem in which some text is read, and the indices that it may use there."""

    instance: str = ""
    indices: tuple[tuple[str, int | str], ...] = ()


_THE_MODEL = Origin()


class Place(NamedTuple):
    """A position in the input. `line` counts from 1 and `column` from 0; `text` is what the caret points into."""

    file: str = ""
    line: int = 0
    column: int = 0
    text: str = ""
    cell: str = ""

    @property
    def origin(self) -> Origin:
        return _THE_MODEL

    def within(self, origin: Origin) -> Place:
        place = _PlaceWithOrigin(*self)
        place.kept_origin = origin
        return place

    def showing(self, text: str) -> Place:
        """The start of another text, which stands for that at this place."""
        return self._moved(Place(self.file, self.line, 0, text, self.cell))

    def _moved(self, place: Place) -> Place:
        return place if self.origin is _THE_MODEL else place.within(self.origin)

    def shifted(self, offset: int) -> Place:
        if not offset:
            return self
        file, line, column, text, cell = self
        place = Place(file, line, column + offset, text, cell)
        return place if type(self) is Place else self._moved(place)

    def __str__(self) -> str:
        where = f"{self.file}:{self.line}" if self.line else self.file
        if self.cell:
            where = f"{self.file}, {self.cell}"
        return f"{where}, in instance {self.origin.instance}" if self.origin.instance else where

    def excerpt(self) -> list[str]:
        """The text around the position, with a caret under it."""
        if not self.text.strip():
            return []
        start = 0
        if len(self.text) > _EXCERPT_WIDTH:
            start = max(0, self.column - _EXCERPT_WIDTH // 2)
        window = self.text[start : start + _EXCERPT_WIDTH]
        shown = "".join(character if character.isprintable() else " " for character in window)
        indent = " " * (self.column - start)
        return [f"  | {shown}", f"  | {indent}^"]


class _PlaceWithOrigin(Place):
    """The origin is no field, since programs may unpack a place into its five."""

    kept_origin: Origin

    @property
    def origin(self) -> Origin:
        return self.kept_origin


NOWHERE = Place()


class StatecutError(Exception):
    """The base of every error that Statecut raises on purpose."""

    exit_status = 2

    def __init__(self, cause: str, place: Place = NOWHERE, remedy: str = "") -> None:
        super().__init__(cause, place, remedy)
        self.cause = cause
        self.place = place
        self.remedy = remedy

    def __str__(self) -> str:
        lines = [located(self.cause, self.place), *self.place.excerpt()]
        lines += [f"  {line}" for line in self.remedy.splitlines()]
        return "\n".join(lines)


class ModelError(StatecutError):
    """The input is wrong."""


class OpenChoicesError(ModelError):
    """Bad input that some choices would settle. Each of the `cases` has a title, and a rule that lacks its class."""

    cases: Sequence[tuple[str, Mapping[str, str]]] = ()


class LimitError(StatecutError):
    """A limit was reached, or a solver did not converge."""

    exit_status = 3


class TooLargeError(LimitError):
    """A state graph does not fit, so that a smaller one or bounds may have to stand in for it."""


class UndefinedError(StatecutError):
    """The measure has no value for this model, or no exact method gives one."""


def located(message: str, place: Place) -> str:
    return f"{place}: {message}" if place.file else message


def listing(names: Iterable[object], most: int = 8) -> str:
    """A comma-separated list that says how much it leaves out."""
    items = [str(name) for name in names]
    shown = ", ".join(items[:most])
    if len(items) > most:
        return f"{shown} and {len(items) - most:,} more"
    return shown


def nearest(name: str, known: Iterable[str]) -> str:
    """A remedy for a mistyped name."""
    import difflib

    folded = {candidate.casefold(): candidate for candidate in known if not candidate.startswith("<")}
    close = difflib.get_close_matches(name.casefold()[:200], folded, n=1, cutoff=0.6)
    if close:
        return f"Did you mean '{folded[close[0]]}'?"
    return f"Choose from: {listing(folded.values(), 16)}." if folded else "None is defined."


def missing_extra(feature: str, extra: str) -> StatecutError:
    remedy = f'Install it with: python -m pip install "statecut[{extra}]"\nFrom a checkout, write ".[{extra}]".'
    return StatecutError(f"{feature} needs the optional extra '{extra}'", remedy=remedy)
