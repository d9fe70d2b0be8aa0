"""The cut sets of a hazard whose chain does not fit: those of a region, and the order up to which they are all.

There are two proofs. If no fault is ever mended, a state with k faults is reached only through states with no more,
so a region that has all those has all cut sets up to order k. Otherwise let each variable take any value of its range,
whatever the others have. Every true cut set contains a minimal one of that freer model. If the region has all of those
up to order k, they are also the true ones.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from statecut.analysis.measures import projection
from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.measures.results import CutSet
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.regions import RegionEngine, is_too_large, region_of
from statecut.errors import LimitError, Place, StatecutError
from statecut.kernels import Array
from statecut.markov.chain import Method, combined
from statecut.markov.ranges import Ranges
from statecut.markov.region import Region
from statecut.markov.scheduled import with_clocks
from statecut.markov.split import join
from statecut.model.timeline import Timeline

_MOST_VALUES = 256  # of a variable in the freer model
_MOST_STATES = 400_000  # that are explored for the sake of the cut sets
_MOST_MOVES = 60_000_000  # those states, times the moves


class PartialListing(NamedTuple):
    """`complete_to` is None if no cut set is missing. `shortfall` is the most by which a probability is too low."""

    cut_sets: tuple[CutSet, ...]
    orders: Mapping[int, int]
    complete_to: int | None
    searched_to: int
    is_exact: bool | None
    shortfall: float | None
    fault_names: list[str]


class PartialCuts:
    def __init__(self, engine: Engine, term: int, place: Place) -> None:
        self.engine = engine.by_cause([term])
        self.term = term
        self.place = place
        numbers = engine.parts_of([term])
        group = join(engine.parts[number].group for number in numbers)
        self._ranges = Ranges(engine.system, with_clocks(engine.system, group))
        self._free = self._free_cuts() if self.engine is engine else None

    def _free_cuts(self) -> Cuts | None:
        system = self.engine.system
        variables = list(system.variables)
        for index in system.terms.support([self.term]):
            low, high = self._ranges.of[index]
            if not high - low < _MOST_VALUES:
                return None
            values = range(math.ceil(low), math.floor(high) + 1)
            initial = tuple((value, 1 / len(values)) for value in values)
            variables[index] = variables[index]._replace(initial=initial, lifetime=None)
        free = replace(system, variables=variables, events=[], rewards={}, timeline=Timeline(), joint_starts=[])
        settings = replace(self.engine.settings, split=True, max_states=_MOST_VALUES)
        with contextlib.suppress(StatecutError):
            return Cuts(Condition(Engine(free, settings, [self.term]), [self.term], self.place))
        return None

    def listed(self, times: Array | None, insist: bool) -> tuple[PartialListing, Method]:
        engine = self.engine
        large = [number for number in engine.parts_of([self.term]) if is_too_large(engine, number)]
        if not large:
            raise LimitError("no method applies")
        regions = {number: region_of(engine, engine.parts[number].group, times) for number in large}
        shortfall = None if times is None else self._shortfall(regions, times, insist)
        cuts, complete, searched = self._search(regions)
        _, listed = cuts.listed(None if shortfall is None else times, engine.settings.max_cut_sets)
        is_whole = complete == math.inf
        is_exact = is_whole and self._free is not None and self._free.orders == cuts.orders and self._free.is_exact
        listing = PartialListing(
            cut_sets=listed,
            orders={order: count for order, count in cuts.orders.items() if order <= complete},
            complete_to=None if is_whole else max(int(complete), 0),
            searched_to=searched,
            is_exact=is_exact or None,
            shortfall=shortfall,
            fault_names=[engine.system.variables[variable].name for variable in cuts.members],
        )
        method = Method("minimal solutions among the most probable states", 0.0, "bound")
        if shortfall is not None and times is not None:
            least = min((cut.probability_at[times.argmax()] for cut in listed if cut.probability_at), default=1)
            _, solved = cuts.condition.weights(times)
            method = combined([method, solved], rounding=min(1, shortfall / max(least, 1e-300)))
        return listing, method

    def _shortfall(self, regions: Mapping[int, Region], times: Array, insist: bool) -> float | None:
        """The gap between the bounds of the hazard's probability at the latest time, if they can be made narrow."""
        width = self.engine.settings.accepted_width
        attempt = partial(projection.holds, self.engine, regions, self.term, self.place, times)
        bounds = projection.narrowed(attempt, width, insist)
        return float((bounds.high - bounds.low)[times.argmax()]) if bounds.width <= width else None

    def _search(self, regions: Mapping[int, Region]) -> tuple[Cuts, float, int]:
        """Takes in the states of one more fault at a time. Gives the order that is proved, and the last searched."""
        searched = 0
        has_room = True
        while True:
            within = RegionEngine(self.engine, regions)
            terms = within.system.terms
            cuts = Cuts(
                Condition(within, [terms.make("and", self.term, terms.make("not", within.is_lost))], self.place)
            )
            complete = self._complete_order(cuts, regions)
            if complete == math.inf or not has_room or searched > len(self._ranges.of):
                return cuts, complete, searched
            order = searched + 1
            for region in regions.values():
                region.cover(order, min(_MOST_STATES, _MOST_MOVES // len(region.graph.search.stepper.moves)))
            has_room = all(region.complete_order >= order for region in regions.values())
            searched += has_room

    def _complete_order(self, cuts: Cuts, regions: Mapping[int, Region]) -> float:
        covered = min(region.complete_order for region in regions.values())
        proved = covered if covered == math.inf or not self._ranges.mended() else -1
        if self._free is None:
            return proved
        expected = self._free.orders
        differing = (order for order in {*expected, *cuts.orders} if expected.get(order) != cuts.orders.get(order))
        return max(proved, min(differing, default=math.inf) - 1)


def remarks(listing: PartialListing) -> list[str]:
    """What the reader must know, each to follow the name of the hazard."""
    found = []
    if listing.complete_to == 0:
        found.append(
            f"its cut sets are those reached with at most {listing.searched_to} faults at a time, "
            "or by a probable way. Others may be missing, and a listed one may then not be minimal."
        )
    elif listing.complete_to is not None:
        found.append(
            f"its cut sets are complete up to order {listing.complete_to}. "
            "Above that some may be missing, and a listed one may not be minimal."
        )
    if listing.shortfall:
        found.append(f"the probability of each cut set is a lower bound, too low by at most {listing.shortfall:.2g}.")
    return found
