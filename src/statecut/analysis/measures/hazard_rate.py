"""The time to a hazard's first occurrence as a life: its reliability R, its density f and its hazard rate f / R.

Each is computed by itself, and none by a difference, so all keep their digits. Where a test or a change of phase can
bring the hazard about at an instant, R steps down there, and f is the density between such instants.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from statecut.analysis.measures.first_passage import FirstPassage
from statecut.analysis.measures.occurrences import frequency
from statecut.analysis.measures.series import series_system
from statecut.analysis.solving.parts import CLOSED_FORM
from statecut.kernels import Array
from statecut.markov.chain import Method, combined
from statecut.markov.course import Course
from statecut.markov.stops import with_one_stop
from statecut.markov.transient import transient

_LEAST_RELIABILITY = 1e-280  # below it, floating point has too few digits for a ratio


class Life(NamedTuple):
    reliability: Array
    density: Array

    @property
    def hazard_rate(self) -> Array:
        """NaN where nothing survives."""
        survives = self.reliability > _LEAST_RELIABILITY
        return np.where(survives, self.density / np.where(survives, self.reliability, 1), np.nan)


def life(passage: FirstPassage, times: Array, insist: bool) -> tuple[Life, Method]:
    """By the same ways as the probability that the hazard has occurred."""
    if not passage.is_direct():
        condition = passage.condition
        if condition.is_never_left(float(times.max())):
            (reliability,), method = condition.probability(times, holds=False)
            density, of_density = frequency(condition, times)
            return Life(reliability, density), combined([method, of_density], "proof that the hazard is never left")
        if series := series_system(passage.engine, passage.term, passage.parts):
            reliability = np.exp(-series.initial_exposure - series.rate * times)
            return Life(reliability, series.rate * reliability), CLOSED_FORM
        if len(passage.branches()) > 1:
            return _first_of([life(branch, times, insist) for branch in passage.branches()])
    return _by_chain(passage, times, insist)


def _first_of(causes: list[tuple[Life, Method]]) -> tuple[Life, Method]:
    """Of independent causes the reliabilities multiply, and the hazard rates add."""
    reliability = np.prod([each.reliability for each, _ in causes], axis=0)
    rate = np.nansum([each.hazard_rate for each, _ in causes], axis=0)
    return Life(reliability, rate * reliability), combined((method for _, method in causes), "independent causes")


def _by_chain(passage: FirstPassage, times: Array, insist: bool) -> tuple[Life, Method]:
    """The density is the flow into the states where the chain stops."""
    graph = passage.stopped_graph(insist, forget=True)
    if graph.schedules:
        graph = with_one_stop(graph)
    chain = graph.chain
    stopping = np.bincount(chain.sources, chain.rates * graph.stopped[chain.targets], chain.size)
    if graph.schedules:
        course = Course(graph)
        solved = course.solve(times)
        rows, method = solved.rows, course.method(solved.error)
    else:
        watched = [~graph.stopped, stopping / (stopping.max() or 1)]
        rows, _, method = transient(chain, times, watched, progress=passage.engine.settings.progress)
    return Life(rows @ ~graph.stopped, rows @ stopping), graph.named(method)
