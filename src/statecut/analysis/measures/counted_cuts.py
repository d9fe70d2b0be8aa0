"""The cut sets and the importance of a hazard whose like units are counted. Both still name the single units.

All sets of one orbit have one probability, so each orbit is solved once and its members are then written out.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from statecut.analysis.measures.results import CutSet, Importance, probabilities, ratios
from statecut.analysis.solving.counting import CountedPart
from statecut.errors import Place
from statecut.kernels import Array
from statecut.language.scope import natural_key
from statecut.logic.fault_orbits import FaultOrbits
from statecut.markov.chain import Method, combined
from statecut.markov.counting import moves_between, single_way

Ranks = tuple[int, ...]  # a set of faults, by the positions of their names in the natural order, sorted


class CountedCuts:
    def __init__(self, part: CountedPart, term: int, place: Place) -> None:
        """The hazard `term` reads nothing but the part."""
        system = part.system
        self.part = part
        self.symmetry = part.symmetry
        self.variables = part.graph.search.stepper.variables
        self._names = [system.variables[index].name for index in self.variables]
        self._row_of_rank = sorted(range(len(self._names)), key=lambda row: natural_key(self._names[row]))
        self._rank_of_row = np.argsort(self._row_of_rank)
        part.keep_accurate(None)
        (self.hazardous,) = part.evaluate([term], place)
        self._faults = np.array(part.graph.evaluate([system.fault(index) for index in self.variables], place))
        self.orbits = FaultOrbits(self._faults, self.hazardous, self.symmetry.arranged)
        self._minimal = self.orbits.sets[:, self.orbits.minimal]
        self._members = self.symmetry.orbit_sizes(self._minimal) if self._minimal.size else np.zeros(0, object)
        self.orders: dict[int, int] = {}
        for order, members in zip(self._minimal.sum(axis=0).tolist(), self._members.tolist()):
            self.orders[order] = self.orders.get(order, 0) + members
        self.count = sum(self.orders.values())
        self.is_exact = bool(self.hazardous[self.orbits.holds_a_cut_set[self.orbits.orbit_of]].all())

    @cached_property
    def _member_rows(self) -> list[int]:
        like = self.symmetry.like_rows
        is_member = np.isin(like, like[self._minimal.any(axis=1)])
        return [row for row in self._row_of_rank if is_member[row]]

    @property
    def members(self) -> list[int]:
        """The variables that lie in some cut set."""
        return [self.variables[row] for row in self._member_rows]

    @property
    def possible(self) -> list[int]:
        """The variables that are a fault in some state."""
        like = self.symmetry.like_rows
        return [self.variables[row] for row in np.flatnonzero(np.isin(like, like[self._faults.any(axis=1)]))]

    def _by_orbit(self, times: Array, states: Array) -> Array:
        """A row for each orbit, with the probability of those of its states that are in a mask."""
        rows, _ = self.part.distribution(times)
        count = self.orbits.sets.shape[1]
        return np.array([np.bincount(self.orbits.orbit_of, row * states, count) for row in rows]).T

    def listed(self, times: Array | None, most: int) -> tuple[tuple[CutSet, ...], Method]:
        """The most probable cut sets at the latest time, or without times the smallest."""
        methods = [self.part.graph.named(Method("minimal solutions", 0.0, "bound"))]
        if times is not None:
            methods.append(self.part.distribution(times)[1])
        return self._listed(times, most), combined(methods)

    def _listed(self, times: Array | None, most: int) -> tuple[CutSet, ...]:
        sizes = self._minimal.sum(axis=0).tolist()
        if times is None:
            chosen = self._leading([(0.0, size) for size in sizes], most)
            return tuple(CutSet(self._named(cut), None, None, None, way) for _, cut, way in chosen)
        with_hazard = self._by_orbit(times, self.hazardous)
        together = self.orbits.contained().T @ with_hazard
        each = together / self._members.astype(float)[:, None]
        # Rounded, so that rounding errors break no tie.
        keys = [(-float(f"{chance:.11e}"), size) for chance, size in zip(each[:, times.argmax()], sizes)]
        hazard = with_hazard.sum(axis=0)
        total = together.sum(axis=0)
        found = []
        for orbit, cut, way in self._leading(keys, most):
            row = each[orbit]
            found.append(CutSet(self._named(cut), probabilities(row), ratios(row, hazard), ratios(row, total), way))
        return tuple(found)

    def _named(self, cut: Ranks) -> tuple[str, ...]:
        return tuple(self._names[self._row_of_rank[rank]] for rank in cut)

    def _leading(self, keys: list[tuple[float, int]], most: int) -> list[tuple[int, Ranks, tuple[str, ...]]]:
        """The first cut sets by their orbits' keys and then their names, each with its orbit and its sequence."""
        chosen: list[tuple[Ranks, int]] = []
        for _, tied in itertools.groupby(sorted(range(len(keys)), key=keys.__getitem__), key=keys.__getitem__):
            if len(chosen) < most:
                members = heapq.merge(*(zip(self._orbit(orbit), itertools.repeat(orbit)) for orbit in tied))
                chosen += sorted(itertools.islice(members, most - len(chosen)))
        by_orbit: dict[int, list[Ranks]] = {}
        for cut, orbit in chosen:
            by_orbit.setdefault(orbit, []).append(cut)
        ways = {cut: way for orbit, cuts in by_orbit.items() for cut, way in zip(cuts, self._sequences(orbit, cuts))}
        return [(orbit, cut, ways[cut]) for cut, orbit in chosen]

    @cached_property
    def _swaps(self) -> dict[int, list[dict[int, int]]]:
        """For each rank, the swaps of neighbouring units that move it."""
        ranks = self._rank_of_row.tolist()
        found: dict[int, list[dict[int, int]]] = {}
        for swap in self.symmetry.swaps():
            by_rank = {ranks[row]: ranks[image] for row, image in swap.items()}
            for rank in by_rank:
                found.setdefault(rank, []).append(by_rank)
        return found

    def _orbit(self, orbit: int) -> Iterator[Ranks]:
        """The members of a minimal orbit, found by swapping neighbours, those with the first names first."""
        first = tuple(sorted(self._rank_of_row[self._minimal[:, orbit]].tolist()))
        pending = [first]
        seen = {first}
        while pending:
            cut = heapq.heappop(pending)
            yield cut
            present = set(cut)
            for rank in cut:
                for swap in self._swaps.get(rank, ()):
                    if swap[rank] in present:
                        continue
                    other = tuple(sorted(swap.get(each, each) for each in cut))
                    if other not in seen:
                        seen.add(other)
                        heapq.heappush(pending, other)

    def _sequences(self, orbit: int, cuts: list[Ranks]) -> list[tuple[str, ...]]:
        """A shortest way to the orbit is found once, and its units are then renamed for each cut set."""
        graph = self.part.graph
        search = graph.search
        state = int(np.argmax(self.hazardous & (self.orbits.orbit_of == self.orbits.minimal[orbit])))
        way = single_way(search, graph.in_search(state))
        _, in_the_way = self.symmetry.arranged(way[:, -1:])
        reached = np.empty((len(way), 1), bool)
        reached[in_the_way[:, 0], 0] = self._faults[:, state]
        _, sources = self.symmetry.arranged(reached)
        wanted = np.zeros((len(way), len(cuts)), bool)
        for column, cut in enumerate(cuts):
            wanted[[self._row_of_rank[rank] for rank in cut], column] = True
        _, targets = self.symmetry.arranged(wanted)
        renaming = np.empty_like(targets)
        np.put_along_axis(renaming, targets, sources, axis=0)
        found = [search.demands(start) for start in way[renaming, 0].T]
        for step in range(1, way.shape[1]):
            for events, name in zip(found, moves_between(search.stepper, way[renaming, step - 1], way[renaming, step])):
                events.append(name)
        return [tuple(events) for events in found]

    def importance(self, times: Array) -> tuple[dict[str, Importance], Method]:
        """Of n like faults, each is present in the share k / n of the states of an orbit that has k of them."""
        _, method = self.part.distribution(times)
        unsafe = self._by_orbit(times, self.hazardous)
        safe = self._by_orbit(times, ~self.hazardous)
        hazard = unsafe.sum(axis=0)
        involved = self.orbits.involved()
        like = self.symmetry.like_rows
        by_kind = {}
        for kind in set(like[self._member_rows].tolist()):
            present = self.orbits.sets[like == kind].mean(axis=0)
            absent = (~self.orbits.sets[like == kind]).mean(axis=0)
            with_it, safe_with_it = self._given(present, unsafe, safe)
            without, safe_without = self._given(absent, unsafe, safe)
            chance = present @ (unsafe + safe)
            birnbaum = with_it * safe_without - without * safe_with_it
            by_kind[kind] = Importance(
                probability_at=probabilities(chance),
                birnbaum=ratios(birnbaum, np.ones(len(times))),
                criticality=ratios(birnbaum * chance, hazard),
                fussell_vesely=ratios(involved[like == kind].mean(axis=0) @ unsafe, hazard),
                diagnostic=ratios(present @ unsafe, hazard),
                risk_achievement_worth=ratios(with_it, hazard),
                risk_reduction_worth=ratios(hazard, without),
            )
        latest = int(times.argmax())
        rows = sorted(self._member_rows, key=lambda row: -float(f"{by_kind[like[row]].criticality[latest] or 0:.10e}"))
        return {self._names[row]: by_kind[like[row]] for row in rows}, combined([method, method])

    def _given(self, shares: Array, unsafe: Array, safe: Array) -> tuple[Array, Array]:
        """The probabilities of the hazard and of its absence, given a share of the states of each orbit."""
        possible = self.hazardous[shares[self.orbits.orbit_of] > 0]
        if len(possible) and possible.min() == possible.max():  # then it is known even where the condition is not met
            certain = np.full(unsafe.shape[1], float(possible[0]))
            return certain, 1 - certain
        with np.errstate(invalid="ignore"):
            total = shares @ (unsafe + safe)
            return shares @ unsafe / total, shares @ safe / total
