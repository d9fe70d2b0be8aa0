"""Bounds on the measures of a hazard from the most probable states of the chains that do not fit."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from statecut.analysis.measures.bounds import Enclosure, slack
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.parts import Part, Snapshots
from statecut.analysis.solving.regions import RegionEngine, RegionPart, Weights
from statecut.errors import LimitError, Place
from statecut.kernels import Array
from statecut.markov import excursions
from statecut.markov.chain import UNPROVED, Method, combined
from statecut.markov.region import Region

# The bounds that some regions give as they are now, and the parts that were solved for them.
Attempt = Callable[[], tuple[Enclosure, Sequence[RegionPart]]]
# States, and states times moves, of a region for a measure that was not named, and for one that was.
_UNASKED_STATES = 1_000_000
_UNASKED_MOVES = 150_000_000
_MOST_MOVES = 2_000_000_000
_HOPELESS_FROM = 30_000  # states
_HOPE = 1.2  # times the power of the states by which the gap has fallen so far


class _Round(NamedTuple):
    size: int
    width: float


def _most_states(region: Region, insist: bool) -> int:
    moves = len(region.graph.search.stepper.moves)
    return _MOST_MOVES // moves if insist else min(_UNASKED_STATES, _UNASKED_MOVES // moves)


def narrowed(attempt: Attempt, width: float, insist: bool) -> Enclosure:
    """Grows the regions until the bounds are no wider than asked, or until they can grow no further."""
    best, parts = attempt()
    while best.width > width:
        with np.errstate(all="ignore"):
            least = np.minimum(np.abs(best.low), np.abs(best.high))
            excess = float(np.nan_to_num((best.high - best.low) / (width * least), posinf=1e9).max())
        earlier = _Round(sum(part.size for part in parts), best.width)
        try:
            grown = [part.region.grow(part.occupancy, 2 * excess, _most_states(part.region, insist)) for part in parts]
            if not any(grown):
                break
            latest, parts = attempt()
        except LimitError:
            break
        best = latest.within(best.low, best.high) if latest.is_proved and best.is_proved else latest
        if not insist and _is_hopeless(parts, earlier, best.width, width):
            break
    return best


def _is_hopeless(parts: Sequence[RegionPart], earlier: _Round, reached: float, width: float) -> bool:
    """Whether the bounds narrow too slowly to meet the width with the states that are allowed."""
    size = sum(part.size for part in parts)
    if size < _HOPELESS_FROM:
        return False
    if reached > 0.99:
        return any(part.lost_chance > 0.9 for part in parts)
    room = sum(_most_states(part.region, insist=False) for part in parts) / size
    power = math.log(_odds(earlier.width) / _odds(reached)) / math.log(max(size / earlier.size, 1.01))
    return math.log(_odds(reached) / _odds(width)) > _HOPE * max(power, 1) * math.log(room)


def _odds(width: float) -> float:
    """The gap as a share of the lower bound."""
    return max(width, 1e-300) / max(1 - width, 1e-9)


def enclosure_of(
    low: Array, high: Array, method: Method, regions: Sequence[Region], is_proved: bool = True
) -> Enclosure:
    """Of two values that are not negative, each with the error of the method."""
    size = sum(region.size for region in regions)
    solver = combined([method], f"the most probable states ({size:,})").solver
    allowance = slack(method)
    return Enclosure(low * max(1 - allowance, 0), high * (1 + allowance), solver, is_proved)


def holds(
    engine: Engine, regions: Mapping[int, Region], term: int, place: Place, times: Array | None
) -> tuple[Enclosure, list[RegionPart]]:
    """The probability that a condition holds at some times, or for None in the long run.

    It is at least that of the condition with every part inside its region, and at most that plus that of the rest.
    """
    within = RegionEngine(engine, regions)
    terms = within.system.terms
    surely = terms.make("and", term, terms.make("not", within.is_lost))
    condition = Condition(within, [surely, terms.make("or", term, within.is_lost)], place)
    parts = list(within.region_parts.values())
    weights: dict[Part, Weights] = {part: part.in_the_long_run() if times is None else part.at(times) for part in parts}
    count = 1 if times is None else len(times)

    def probabilities(rows_of: Callable[[Weights], Array]) -> tuple[Array, Method]:
        def distribution(part: Part) -> tuple[Array, Method]:
            if part not in weights:
                return part.distribution(times)
            rows = rows_of(weights[part])
            return rows / rows.sum(axis=1, keepdims=True), weights[part].method

        rows, method = condition.probability(Snapshots(count, distribution))
        return rows * math.prod(rows_of(each).sum(axis=1) for each in weights.values()), method

    (low, high), method = probabilities(lambda each: each.lower)
    if any(each.upper is not each.lower for each in weights.values()):
        (_, by_return), _ = probabilities(lambda each: each.upper)
        high = np.fmin(high, by_return)
    is_proved = all(each.is_proved for each in weights.values())
    return enclosure_of(low, high, method, list(regions.values()), is_proved).within(0, 1), parts


def has_occurred(region: Region, times: Array) -> tuple[Enclosure, list[RegionPart]]:
    """The probability that a region's hazard has occurred by some times.

    With a ladder, a path that is lost meets the hazard with at most the sink's chance p before it is home. After that
    its chance is at most the whole answer P. So P <= hit + sum of lost (p + P).
    """
    part = RegionPart.of(region)
    is_hit = region.graph.stopped & ~region.lost
    part.keep_accurate([is_hit])
    rows, _, method = part.solution(times)
    hit = rows @ is_hit
    lost = rows[:, region.lost]
    high = hit + lost.sum(axis=1)
    if excursions.starts_at_home(region):
        kept = 1 - lost.sum(axis=1) * (1 + slack(method))
        by_return = (hit + lost @ excursions.proved_beyond(region).chances) / np.maximum(kept, 1e-3)
        high = np.where(kept > 1e-3, np.minimum(high, by_return), high)
        method = combined([method], "proved return to the start")
    return enclosure_of(hit, high, method, [region]).within(0, 1), [part]


def mean_time(region: Region) -> tuple[Enclosure, list[RegionPart]]:
    """The mean time M to a region's hazard, from the time X until the region is left, and the chances of each way.

    A lost path is home or stopped after a mean time of at most t, and stopped first with a chance of at most p. So
    M lies between X + sum of lost (1 - p) M and X + sum of lost (t + M).
    """
    part = RegionPart.of(region)
    graph = region.graph
    if graph.schedules:
        raise LimitError("the mean time of a chain with tests or phases needs all its states")
    if (graph.chain.recurrent() & ~graph.stopped).any():
        return Enclosure(np.array([math.inf]), np.array([math.inf]), "graph search"), [part]
    stay = excursions.stay(region, graph.chain.initial, graph.stopped)
    part.occupancy = stay.times
    time = stay.times.sum()
    hit = stay.ends[graph.stopped & ~region.lost].sum()
    lost = stay.ends[region.lost]
    part.lost_chance = float(lost.sum())
    if excursions.starts_at_home(region):
        beyond = excursions.proved_beyond(region)
    else:
        beyond = excursions.estimated_beyond(region, int(stay.times.argmax()))
    with np.errstate(divide="ignore", invalid="ignore"):
        low = np.nan_to_num(time / (hit + lost @ beyond.chances), posinf=math.inf)
        high = np.nan_to_num((time + lost @ beyond.times) / hit, nan=math.inf, posinf=math.inf)
    step = "proved return to the start" if beyond.is_proved else UNPROVED
    method = combined([stay.method, stay.method], step)
    return enclosure_of(np.array([low]), np.array([high]), method, [region], beyond.is_proved), [part]
