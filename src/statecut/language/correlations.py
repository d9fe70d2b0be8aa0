"""Rank correlations between uncertain parameters."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping

import numpy as np

from statecut.errors import ModelError, Place, listing, nearest
from statecut.kernels import Array
from statecut.language.document import Entries, Node, as_entries
from statecut.language.scope import Scope

CORRELATION_KEYS = ("between", "rank")
Correlations = Mapping[tuple[str, str], float]  # by pairs of names, in sorted order


def read_correlations(
    root: Entries, scope: Scope, parameters: Collection[str], uncertain: Collection[str]
) -> Correlations:
    """Each entry gives one coefficient to every pair of the parameters that it names."""
    found: dict[tuple[str, str], float] = {}
    for node in root.list("correlations"):
        fields = as_entries(node, "a correlation", CORRELATION_KEYS)
        rank = scope.number(fields.need("rank", "this correlation"), least=-1)
        if rank > 1:
            raise ModelError(
                f"a correlation cannot be {rank:g}", fields.entries["rank"].place, "Give one from -1 to 1."
            )
        names = {name for item in fields.list("between") for name in _named(item, scope, parameters)}
        if len(names) < 2:
            raise ModelError("a correlation needs two parameters", fields.where("between"), "Write 'between: [a, b]'.")
        if certain := sorted(names.difference(uncertain)):
            scope.warn(f"these have one value, so their correlation does nothing: {listing(certain)}.", fields.place)
        for pair in itertools.combinations(sorted(names.intersection(uncertain)), 2):
            if found.setdefault(pair, rank) != rank:
                raise ModelError(f"'{pair[0]}' and '{pair[1]}' have two correlations", fields.place, "Keep one.")
    if found:
        _require_possible(found, root.where("correlations"))
    return found


def _named(item: Node, scope: Scope, parameters: Collection[str]) -> list[str]:
    names = [member for name in scope.names(item) for member in scope.members(name) or [name]]
    for name in names:
        if name not in parameters:
            raise ModelError(f"there is no parameter '{name}'", item.place, nearest(name, parameters))
    return names


def normal_correlations(correlations: Correlations) -> tuple[list[str], Array]:
    """The names, and the matrix of normal scores that have these rank correlations: 2 sin(π ρ / 6)."""
    names = sorted({name for pair in correlations for name in pair})
    numbers = {name: number for number, name in enumerate(names)}
    ranks = np.eye(len(names))
    for (one, other), rank in correlations.items():
        ranks[numbers[one], numbers[other]] = ranks[numbers[other], numbers[one]] = rank
    return names, 2 * np.sin(np.pi * ranks / 6)


def _require_possible(correlations: Correlations, place: Place) -> None:
    names, matrix = normal_correlations(correlations)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -1e-9:
        involved = listing(name for name, weight in zip(names, vectors[:, 0]) if abs(weight) > 1e-6)
        remedy = "A pair that is not listed has none. Weaken them, or give the missing pairs theirs."
        raise ModelError(f"these correlations cannot hold together: those of {involved}", place, remedy)
