"""Regions in place of the parts that do not fit, grown until the bounds on a measure are narrow enough."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.parts import ChainPart, require_markov
from statecut.errors import LimitError, TooLargeError
from statecut.kernels import Array
from statecut.language.terms import FALSE
from statecut.markov import excursions
from statecut.markov.chain import UNPROVED, Method, combined
from statecut.markov.long_run import limiting
from statecut.markov.region import Region
from statecut.markov.split import Group, influencing
from statecut.model.lifetimes import no_limit

_SAMPLES = 5  # times at which a chain on a timeline is looked at, to guess where it stays


def is_too_large(engine: Engine, number: int) -> bool:
    part = engine.parts[number]
    try:
        return isinstance(part, ChainPart) and not part.size
    except TooLargeError:
        return True


def region_of(engine: Engine, group: Group, times: Array | None, stop: int = FALSE) -> Region:
    """One that earlier measures have grown, if there is any."""
    key = (group.variables, stop)
    if key not in engine.regions:
        require_markov(engine.system, group)
        settings = engine.settings
        engine.regions[key] = Region(engine.system, group, stop, settings.max_states, settings.progress)
    engine.regions[key].begin(math.inf if times is None else float(times.max()))
    return engine.regions[key]


def large_regions(engine: Engine, term: int, times: Array | None) -> dict[int, Region]:
    """One for each of the parts that a term reads and that do not fit. It has only what can affect the term."""
    read = engine.system.terms.support([term])
    found = {}
    for number in engine.parts_of([term]):
        if is_too_large(engine, number):
            group = engine.parts[number].group
            needed = influencing(engine.system, group, set(read).intersection(group.variables))
            found[number] = region_of(engine, needed, times)
    return found


class Weights(NamedTuple):
    """Weights of a region's states, with a row for each time, that bound the expectation of what is not negative.

    With `lower` it is at least its sum over the states inside. With either it is at most that sum, plus the weight of
    the sinks times the most that it can be anywhere.
    """

    lower: Array
    upper: Array
    method: Method
    is_proved: bool = True


class RegionPart(ChainPart):
    """A region as it is now. `occupancy` tells where it should grow, once it has been solved."""

    def __init__(self, region: Region) -> None:
        super().__init__(region.system, region.group, region.max_states, region.progress)
        self.region = region
        self._graph = region.graph
        self.wants_spent = not self.is_timed
        self.keep_accurate([region.lost])
        self.occupancy = np.zeros(self.size)
        self.lost_chance = 0.0  # by the end, as last solved

    @staticmethod
    def of(region: Region) -> RegionPart:
        if not isinstance(region.solved, RegionPart):
            region.solved = RegionPart(region)
        return region.solved

    @cached_property
    def _from_home(self) -> excursions.Stay:
        home = excursions.ladder_home(self.region)
        assert home is not None
        return excursions.between_visits(self.region, home)

    def at(self, times: Array, summed: bool = False) -> Weights:
        """The probabilities at some times, or without a timeline their integrals up to those if they are `summed`.

        With a ladder, the chain is in a state at a time, by a way inside the region since it was last at home, with
        at most the region's probability plus the lost probability times the time there for each unit at home.
        """
        region = self.region
        rows, spent, method = self.solution(times)
        lower = spent if summed and spent is not None else rows
        if not excursions.starts_at_home(region) or not region.lost.any():
            return Weights(lower, lower, method)
        cycle = self._from_home
        more = np.outer(rows @ region.lost, cycle.times)
        more[:, region.lost] = cycle.ends[region.lost] * excursions.proved_beyond(region).times
        upper = np.where(region.lost, 0, lower) + (more * times[:, None] if summed else more)
        return Weights(lower, upper, combined([method, cycle.method], "proved return to the start"))

    def solution(self, times: Array) -> tuple[Array, Array | None, Method]:
        """The probabilities, and without a timeline the times spent so far."""
        horizon = float(times.max())
        if self.is_timed:
            samples = horizon * np.linspace(0.13, 1, _SAMPLES)
            rows, _, method = self.solve(np.concatenate([times, samples]))
            self.occupancy = rows.mean(axis=0) * horizon
            self.lost_chance = float(rows[-1] @ self.region.lost)
            return rows[: len(times)], None, method
        rows, spent, method = self.solve(times)
        assert spent is not None
        # An early time needs as many digits as a late one, so each counts by the share of what is lost by then.
        lost = rows @ self.region.lost
        self.lost_chance = float(lost.max())
        self.occupancy = (lost.max() / np.where(lost > 0, lost, math.inf)) @ spent / len(times)
        return rows, spent, method

    def in_the_long_run(self) -> Weights:
        """By renewal at one state: each state's share of the time between two visits, where the sinks' is bounded."""
        region = self.region
        chain = self.graph.chain
        if self.is_timed:
            raise no_limit()
        ending = chain.recurrent()
        if (ending & ~region.lost).any():  # the chain can come to rest inside the region
            self.occupancy = excursions.stay(region, chain.initial, ending).times
            limit, method = limiting(chain)
            return Weights(limit[None], limit[None], method)
        home = excursions.ladder_home(region)
        if home is None:
            home = int(excursions.stay(region, chain.initial, region.lost).times.argmax())
            if region.lost[home]:
                raise LimitError("too few states fit")
            excursions.require_no_trap(region, home)
            beyond = excursions.estimated_beyond(region, home)
            cycle = excursions.between_visits(region, home)
        else:
            beyond = excursions.proved_beyond(region)
            cycle = self._from_home
        self.occupancy = cycle.times
        times = cycle.times.copy()
        times[region.lost] = cycle.ends[region.lost] * beyond.times
        shares = times[None] / times.sum()
        self.lost_chance = float(shares[0] @ region.lost)
        step = "proved return to the start" if beyond.is_proved else UNPROVED
        return Weights(shares, shares, combined([cycle.method, cycle.method], step), beyond.is_proved)


class RegionEngine(Engine):
    """Shares the parts of another engine, apart from those for which a region stands."""

    def __init__(self, plain: Engine, regions: Mapping[int, Region]) -> None:
        self.__dict__.update(plain.__dict__)
        self.region_parts = {number: RegionPart.of(region) for number, region in regions.items()}
        self.system = next(iter(regions.values())).system
        self.parts = [self.region_parts.get(number, part) for number, part in enumerate(plain.parts)]
        self.part_of = plain.part_of | {region.marker: number for number, region in regions.items()}
        self.is_lost = self.system.terms.make("or", *(region.is_lost for region in regions.values()))
        self._homes = []
        self._joint = {}
        self._formulas = {}
        self._cases = {}
