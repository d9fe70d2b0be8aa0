"""Bounds on the measures of a hazard that is too large to solve exactly. Picks the way that suits what did not fit."""

from __future__ import annotations

from statecut.analysis.measures.bounds import Enclosure
from statecut.analysis.solving.engine import Engine
from statecut.errors import LimitError, Place
from statecut.kernels import Array


class Bounded:
    """Each method narrows its bounds until they meet the settings' `accepted_width`, or until a limit stops it.

    `insist` says that the measure was named, which allows more work.
    """

    def __init__(self, engine: Engine, term: int, place: Place) -> None:
        self.engine = engine
        self.term = term
        self.place = place

    def at(self, times: Array, insist: bool) -> Enclosure:
        raise LimitError("no method applies")

    def by(self, times: Array, insist: bool) -> Enclosure:
        raise LimitError("no method applies")

    def mean(self, insist: bool) -> Enclosure:
        raise LimitError("no method applies")

    def long_run(self, insist: bool) -> Enclosure:
        raise LimitError("no method applies")
