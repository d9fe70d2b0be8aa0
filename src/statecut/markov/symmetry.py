"""Like units that may change places in any way. A state is then kept with the units sorted, which counts them.

The lumped chain is exact (Ip and Dill, 1996): a symmetry maps the starts and the transitions onto themselves, so all
states of one orbit have one probability, and the same rates into each other orbit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from statecut.kernels import Array
from statecut.markov.likeness import Likeness, Permutation
from statecut.markov.split import connected

# A matrix of rows of the state, with a line for each unit. Any two of its lines may change places.
Family = Array
_TRIED_CELLS = 4
_MOST_WORK = 30_000_000  # edges of the rules, summed over the refinements of the colours


def _generators(family: Family) -> list[Permutation]:
    """A swap and a rotation, of which all orders of the units are products."""
    swap = dict(zip(family[:2].ravel().tolist(), family[1::-1].ravel().tolist()))
    rotation = dict(zip(family.ravel().tolist(), np.roll(family, 1, axis=0).ravel().tolist()))
    return [swap, rotation]


class Symmetry:
    """Two families share no row, or else the earlier lies within one unit of the later, as pumps do within trains.

    The later then maps it to another family line for line, so that sorting each in turn gives one state for each orbit.
    """

    def __init__(self, likeness: Likeness, families: Sequence[Family]) -> None:
        self.likeness = likeness
        self.families = families

    @cached_property
    def order(self) -> int:
        """The number of permutations, which bounds the factor by which the graph shrinks."""
        return math.prod(math.factorial(len(family)) for family in self.families)

    @cached_property
    def like_rows(self) -> Array:
        """For each row, the first of those with which it can change places."""
        links = [column.tolist() for family in self.families for column in family.T]
        return np.array(connected(links, self.likeness.rows))

    def keeps(self, term: int) -> bool:
        """Whether a term has one value in all states of an orbit."""
        return self.likeness.keeps((each for family in self.families for each in _generators(family)), term)

    def __call__(self, states: Array) -> Array:
        """The representative of each column: its units in falling order."""
        states = states.copy()
        for family in self.families:
            if family.shape[1] == 1:
                rows = family[:, 0]
                states[rows[::-1]] = np.sort(states[rows], axis=0)
            else:
                states[family] = np.take_along_axis(states[family], _falling(states[family]), axis=0)
        return states

    def arranged(self, states: Array) -> tuple[Array, Array]:
        """The representatives, and for each of their entries the row that it came from."""
        states = states.copy()
        origins = np.repeat(np.arange(len(states), dtype=np.int32)[:, None], states.shape[1], axis=1)
        for family in self.families:
            order = _falling(states[family])
            states[family] = np.take_along_axis(states[family], order, axis=0)
            origins[family] = np.take_along_axis(origins[family], order, axis=0)
        return states, origins

    def orbit_sizes(self, representatives: Array) -> Array:
        """How many states each stands for, as Python integers: a multinomial coefficient for each family."""
        sizes = np.ones(representatives.shape[1], object)
        for family in self.families:
            units = representatives[family]
            differs = (units[1:] != units[:-1]).any(axis=1)
            shapes, shape_of = distinct_columns(differs)
            ways = []
            for shape in shapes.T:
                runs = np.diff([0, *(np.flatnonzero(shape) + 1), len(family)])
                ways.append(math.factorial(len(family)) // math.prod(map(math.factorial, runs.tolist())))
            sizes *= np.array(ways, object)[shape_of]
        return sizes

    def swaps(self) -> Iterator[dict[int, int]]:
        """Those of neighbouring units."""
        for family in self.families:
            for one, other in zip(family[:-1].tolist(), family[1:].tolist()):
                yield dict(zip([*one, *other], [*other, *one]))


def distinct_columns(masks: Array) -> tuple[Array, Array]:
    """The distinct columns of a Boolean matrix, and the position of each column among them."""
    packed = np.ascontiguousarray(np.packbits(masks, axis=0).T)
    _, firsts, positions = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True, return_inverse=True)
    return masks[:, firsts], positions.ravel()


def _falling(units: Array) -> Array:
    """The order of the units, whose axes are unit, variable and state. It is shaped to be taken along the first."""
    keys = units.transpose(1, 2, 0)[::-1]
    order = np.lexsort(~keys if keys.dtype == bool else -keys, axis=-1)
    return np.asarray(order.T[:, None, :])


def symmetry_of(likeness: Likeness) -> Symmetry | None:
    """The families that are found and verified, if there are any."""
    families = _Finder(likeness).families()
    return Symmetry(likeness, families) if families else None


class _Finder:
    """Finds the families with the smallest units, fixes the order within each, and then looks for larger units."""

    def __init__(self, likeness: Likeness) -> None:
        self.likeness = likeness
        self.colours = likeness.refined(likeness.first_colours, {})
        self.found: list[Family] = []
        self._work = 0

    def families(self) -> list[Family]:
        while new := self._smallest_families():
            marks = {row: place for family in new for place, unit in enumerate(family.tolist(), 1) for row in unit}
            self.colours = self.likeness.refined(self.colours, marks)
        return self.found

    def _cells(self, colours: Array, rows: Sequence[int]) -> list[list[int]]:
        """Some rows, sorted into those of each colour."""
        cells: dict[int, list[int]] = {}
        for row, colour in zip(rows, colours[list(rows)].tolist()):
            cells.setdefault(colour, []).append(row)
        return list(cells.values())

    def _smallest_families(self) -> list[Family]:
        cells = [cell for cell in self._cells(self.colours, range(self.likeness.rows)) if len(cell) > 1]
        openings = [(cell, pair) for cell in cells if (pair := self._first_pair(cell)) is not None]
        smallest = min((pair.shape[1] for _, pair in openings), default=0)
        new = []
        used: set[int] = set()
        for cell, pair in openings:
            if pair.shape[1] > smallest:
                continue
            while len(rest := [row for row in cell if row not in used]) > 1:
                family = self._family(rest)
                if family is None or not used.isdisjoint(family.ravel().tolist()) or not self._fits(family):
                    break
                used.update(family.ravel().tolist())
                self.found.append(family)
                new.append(family)
        return new

    def _marked(self, row: int) -> Array:
        self._work += self.likeness.size
        return self.likeness.refined(self.colours, {row: 1})[: self.likeness.rows]

    def _first_pair(self, cell: list[int]) -> Family | None:
        opening = self._opening(cell)
        return None if opening is None else opening[0]

    def _opening(self, cell: list[int]) -> tuple[Family, list[int], Array] | None:
        """The smallest pair of units with the first row in one, the rows like its partner, and the marked colours."""
        pivot, *others = cell
        if self._work > _MOST_WORK:
            return None
        marked = self._marked(pivot)
        options = []
        for partners in sorted(self._cells(marked, others), key=len)[:_TRIED_CELLS]:
            pair = self._pair(pivot, marked, partners[0])
            if pair is not None and self.likeness.is_symmetry(_generators(pair)[0]):
                options.append((pair, partners, marked))
        return min(options, key=lambda option: option[0].shape[1], default=None)

    def _pair(self, pivot: int, marked: Array, partner: int) -> Family | None:
        """A guess at the two units that change places when two rows do. The colours are those with the pivot marked."""
        other = self._marked(partner)
        moved = np.flatnonzero(marked != other)
        # A row of the pivot's unit has, with the pivot marked, the colour that its image has with the partner marked.
        is_own = ~np.isin(marked[moved], np.delete(marked, moved))
        sources = moved[np.argsort(marked[moved], kind="stable")]
        images = moved[np.argsort(other[moved], kind="stable")]
        if not np.array_equal(marked[sources], other[images]):
            return None
        image_of = dict(zip(sources.tolist(), images.tolist()))
        unit = moved[is_own].tolist()
        if 2 * len(unit) != len(moved):  # with two units in all, the colours do not tell which row is whose
            unit = self._half(pivot, image_of)
        unit.sort(key=lambda row: (self.colours[row], row))
        pair = np.array([unit, [image_of[row] for row in unit]])
        return pair if pivot in unit and len(np.unique(pair)) == pair.size else None

    def _half(self, pivot: int, image_of: dict[int, int]) -> list[int]:
        """Of each two rows that change places, that which is on the same side as the pivot in the order of writing."""
        is_first = pivot < image_of.get(pivot, pivot)
        return [row for row, image in image_of.items() if (row < image) == is_first]

    def _family(self, cell: list[int]) -> Family | None:
        """That of the first row of a cell. It is verified as a whole."""
        opening = self._opening(cell)
        if opening is None:
            return None
        pair, partners, marked = opening
        if pair.shape[1] == 1:
            family = np.array([cell[0], *partners])[:, None]
            if self._is_verified(family):
                return family
        units = pair.tolist()
        taken = set(pair.ravel().tolist())
        for partner in partners[1:]:
            if partner in taken or self._work > _MOST_WORK:
                continue
            more = self._pair(cell[0], marked, partner)
            is_new_unit = more is not None and more[0].tolist() == units[0] and taken.isdisjoint(more[1].tolist())
            if more is not None and is_new_unit and self.likeness.is_symmetry(_generators(more)[0]):
                units.append(more[1].tolist())
                taken.update(units[-1])
        family = np.array(units)
        return family if self._is_verified(family) else None

    def _is_verified(self, family: Family) -> bool:
        return all(self.likeness.is_symmetry(permutation) for permutation in _generators(family))

    def _fits(self, family: Family) -> bool:
        """Whether it maps each earlier family that it touches to another, line for line, and splits none."""
        known = {(each.shape, each.tobytes()) for each in self.found}
        unit_of = np.full(self.likeness.rows, -1)
        unit_of[family] = np.arange(len(family))[:, None]
        rotation = np.arange(self.likeness.rows)
        rotation[family] = np.roll(family, 1, axis=0)
        for inner in self.found:
            is_split = np.ptp(unit_of[inner]) > 0
            if is_split or (inner.shape, rotation[inner].tobytes()) not in known:
                return False
        return True
