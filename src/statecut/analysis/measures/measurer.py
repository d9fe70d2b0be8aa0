"""What is asked of an analysis, and how each measure is taken: exactly where that can be, and else between bounds."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from statecut.analysis.measures.bounds import Enclosure, around
from statecut.analysis.measures.results import Bounds, Series, series
from statecut.analysis.solving.engine import Engine
from statecut.errors import LimitError, StatecutError, TooLargeError, UndefinedError
from statecut.kernels import Array
from statecut.markov.chain import Method

T = TypeVar("T")
TIMED = ("at", "by", "importance", "frequency", "hazard-rate")
Exact = Callable[[], tuple[Array | float, Method]]
Enclose = Callable[[], Enclosure]
_UNTIMED_KEYS = ("mean_time_to", "long_run")


def _warn_of_failure(engine: Engine, what: str, error: StatecutError) -> None:
    """`what` reads "OWNER has no KEY". One cause is told once, for all the keys of an owner that it spoils in a row."""
    owner, _, key = what.rpartition(" has no ")
    remedy = " ".join(error.remedy.split())
    why = f": {error.cause}. {remedy}".rstrip()
    last = engine.warnings[-1] if engine.warnings else ""
    if last.startswith(f"{owner} has no ") and last.endswith(why):
        engine.warnings.pop()
        what = f"{last.removesuffix(why)}, no {key}"
    engine.warn(what + why)


@dataclass
class Request:
    """What to compute. A measure that was `named` must be had; any other may end as a warning."""

    times: Array | None
    measures: Collection[str]
    named: bool
    brief: bool = False  # only the numbers are wanted, as in a study
    failures: list[StatecutError] = field(default_factory=list)
    successes: int = 0

    def wants(self, measure: str) -> bool:
        return measure in self.measures and (self.times is not None or measure not in TIMED)

    def attempt(self, engine: Engine, what: str, compute: Callable[[], T]) -> T | None:
        try:
            value = compute()
        except (LimitError, UndefinedError) as error:
            if self.named:
                raise type(error)(f"{what}: {error.cause}", error.place, error.remedy) from None
            self.failures.append(error)
            _warn_of_failure(engine, what, error)
            return None
        self.successes += 1
        return value


class Measurer:
    """Takes the measures of one hazard or reward that a request wants, and notes their methods and bounds."""

    def __init__(self, request: Request, engine: Engine, owner: str) -> None:
        self.request = request
        self.methods: dict[str, Method] = {}
        self.bounds: dict[str, Bounds] = {}
        self._engine = engine
        self._owner = owner
        self._bounded: list[str] = []
        self._estimated: list[str] = []

    def take(self, measure: str, key: str, compute: Callable[[], tuple[T, Method]]) -> T | None:
        """`measure` is its name in the request, and `key` that in the result."""
        if not self.request.wants(measure):
            return None
        outcome = self.request.attempt(self._engine, f"{self._owner} has no {key}", compute)
        if outcome is None:
            return None
        value, method = outcome
        self.methods[key] = method
        return value

    def numbers(self, measure: str, key: str, exact: Exact, enclose: Enclose, most: float = math.inf) -> Series | None:
        """`take`, for a measure that bounds stand in for if the model is too large. No bound lies above `most`."""
        return self.take(measure, key, lambda: self._numbers(key, exact, enclose, most))

    def number(self, measure: str, key: str, exact: Exact, enclose: Enclose, most: float = math.inf) -> float | None:
        found = self.numbers(measure, key, exact, enclose, most)
        return None if found is None else found[0]

    def _numbers(self, key: str, exact: Exact, enclose: Enclose, most: float) -> tuple[Series, Method]:
        try:
            found, method = exact()
        except TooLargeError as error:
            enclosure = enclosed(enclose, error, self._engine.settings.accepted_width)
            if enclosure.is_proved:
                self._bounded += [key] if enclosure.width else []  # an infinite mean time is exact
                self._note_bounds(key, enclosure)
            else:
                self._estimated.append(key)
            return series(enclosure.middle), enclosure.method
        values = np.atleast_1d(found)
        if self._engine.settings.tolerance is not None:
            self._note_bounds(key, around(values, method).within(-math.inf, np.maximum(values, most)))
        return series(values), method

    def _note_bounds(self, key: str, enclosure: Enclosure) -> None:
        if key in _UNTIMED_KEYS:
            self.bounds[key] = Bounds(float(enclosure.low[0]), float(enclosure.high[0]))
        else:
            self.bounds[key] = Bounds(series(enclosure.low), series(enclosure.high))

    def warn_of_bounds(self) -> None:
        """Bounds need no warning where a tolerance was asked for. An estimate always does."""
        settings = self._engine.settings
        if self._bounded and settings.tolerance is None:
            self._engine.warn(
                f"{self._owner} is too large to solve exactly. Given as the middle of proved bounds, which are at most "
                f"{settings.accepted_width:g} of the value apart: {', '.join(self._bounded)}. --tolerance sets that."
            )
        if self._estimated:
            self._engine.warn(
                f"{self._owner} is too large to solve exactly, and no bounds could be proved. "
                f"Given as an estimate from its most probable states: {', '.join(self._estimated)}."
            )


def enclosed(enclose: Enclose, too_large: TooLargeError, accepted_width: float) -> Enclosure:
    """Bounds that are narrow enough to stand in for what was `too_large`. Wider ones are a limit that was reached."""
    try:
        enclosure = enclose()
    except (LimitError, UndefinedError) as error:
        if error is too_large or error.cause == too_large.cause:
            raise too_large from None
        cause = f"{too_large.cause}; nor can it be bounded, since {error.cause}"
        raise TooLargeError(cause, too_large.place, too_large.remedy) from None
    if enclosure.width <= accepted_width:
        return enclosure
    if enclosure.is_proved:
        reached = f"it is proved to lie {enclosure.text}, but that is wider than the tolerance of {accepted_width:g}"
    else:
        reached = f"no estimate came within the tolerance of {accepted_width:g}"
    remedy = too_large.remedy
    if enclosure.width < 0.9:
        remedy = f"Accept a --tolerance of {1.05 * enclosure.width:.2g}. Or: {remedy}"
    raise TooLargeError(f"{too_large.cause}; {reached}", too_large.place, remedy)
