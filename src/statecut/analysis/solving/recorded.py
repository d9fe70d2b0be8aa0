"""A part whose state probabilities were computed elsewhere, and whose transitions are not known."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from statecut.analysis.solving.parts import ChainPart, Snapshots, When
from statecut.errors import Place, UndefinedError
from statecut.kernels import EPSILON, Array
from statecut.language.source import Recording
from statecut.language.terms import Program
from statecut.markov.chain import Method
from statecut.markov.graph import Graph
from statecut.markov.split import Group
from statecut.model.system import System

MEASURES = ("at", "cuts", "importance")


class RecordedPart(ChainPart):
    def __init__(self, system: System, recording: Recording) -> None:
        everything = Group(tuple(range(len(system.variables))), ())
        super().__init__(system, everything, max_states=0, progress=None)
        self.recording = recording
        self.watch = None
        self.clock_values = None
        self.fastest_rate = 0.0

    @property
    def graph(self) -> Graph:
        raise UndefinedError(
            "the imported files hold state probabilities but no transitions", remedy="Write the rules as a model."
        )

    @property
    def is_explored(self) -> bool:
        return True

    @property
    def size(self) -> int:
        return int(self.recording.states.shape[1])

    @property
    def transitions(self) -> int:
        return 0

    def evaluate(self, terms: Sequence[int], place: Place) -> list[Array]:
        values = Program(self.system.terms, terms).run(lambda variable: self.recording.states[variable])
        if any(np.isnan(values[term]).any() for term in terms):
            raise UndefinedError("this is undefined in some state", place, "Look for a division by zero.")
        return [np.broadcast_to(values[term] != 0, self.size) for term in terms]

    def sound_state(self) -> int:
        return 0

    def distribution(self, times: When | None) -> tuple[Array, Method]:
        known = self.recording.times
        if not len(known):
            raise UndefinedError("the imported files have no probabilities", remedy="Give all.vs and run.ds too.")
        if times is None or isinstance(times, Snapshots):
            raise UndefinedError("the imported files give no long run")
        rows = np.abs(known[:, None] - times).argmin(axis=0)
        missing = ~np.isclose(known[rows], times, rtol=1e-9, atol=0)
        if missing.any():
            raise UndefinedError(
                f"the imported files have no time {times[missing][0]:g}",
                remedy=f"The nearest is {known[rows][missing][0]:g}.",
            )
        error = self.recording.doubt + EPSILON * self.size
        method = Method("sums of imported probabilities, whose own error is unknown", error)
        return self.recording.probabilities[rows], method

    def sequence(self, state: int) -> list[str]:
        return []
