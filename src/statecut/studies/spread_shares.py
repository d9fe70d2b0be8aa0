"""How much of the spread of a result each uncertain parameter accounts for.

The share is Var(E[result | parameter]) / Var(result), Sobol's first-order index. The conditional mean is fitted to the
samples at hand by least squares, on the parameter and its square and on polynomials of its rank. What so many terms
would explain by chance is taken off.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from statecut.kernels import Array
from statecut.records import Record
from statecut.studies.sampling import Source

LEAST_SAMPLES = 50
_DEGREE = 4


@dataclass(frozen=True)
class Influence(Record):
    """`rank_correlation` is Spearman's, with the result. A fitted life of two parameters has none."""

    share: float
    rank_correlation: float | None


def centred_ranks(values: Array) -> Array:
    """From -1 to 1. Equal values share their mean rank."""
    _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
    middles = np.cumsum(counts) - counts / 2
    return np.asarray(2 * middles[kinds] / len(values) - 1)


def rank_correlation(one: Array, other: Array) -> float | None:
    one, other = centred_ranks(one), centred_ranks(other)
    size = float(np.linalg.norm(one) * np.linalg.norm(other))
    return float(one @ other) / size if size else None


def _standard(values: Array) -> Array:
    scaled = values / (np.abs(values).max() or 1)
    return np.asarray((scaled - scaled.mean()) / (scaled.std() or 1))


def _basis(parameters: list[Array]) -> Array:
    """Orthonormal columns, none of them constant, that span the functions which are fitted."""
    ranks = [centred_ranks(values) for values in parameters]
    columns = [each**power for each in ranks for power in range(1, _DEGREE + 1)]
    columns += [_standard(values) ** power for values in parameters for power in (1, 2)]
    if len(parameters) == 2:
        columns += [ranks[0] ** one * ranks[1] ** other for one in (1, 2, 3) for other in (1, 2, 3) if one + other < 5]
    matrix = np.column_stack(columns)
    vectors, sizes, _ = np.linalg.svd(matrix - matrix.mean(axis=0), full_matrices=False)
    return np.asarray(vectors[:, sizes > 1e-7 * max(sizes[0], 1)])


def influences(sources: Mapping[str, Source], results: Mapping[str, Array]) -> dict[str, dict[str, Influence]]:
    """By result and then by source, the largest first. A result is NaN in the samples where it has no value."""
    varying = {name: values for name, values in results.items() if _varies(values)}
    found: dict[str, dict[str, Influence]] = {name: {} for name in varying}
    for source_name, source in sources.items():
        bases: dict[bytes, Array] = {}
        for name, values in varying.items():
            known = ~np.isnan(values)
            parameters = [each[known] for each in source.values.values()]
            if known.tobytes() not in bases:
                bases[known.tobytes()] = _basis(parameters)
            correlation = rank_correlation(parameters[0], values[known]) if len(parameters) == 1 else None
            found[name][source_name] = Influence(_share(bases[known.tobytes()], values[known]), correlation)
    return {name: dict(sorted(each.items(), key=lambda item: -item[1].share)) for name, each in found.items()}


def _varies(values: Array) -> bool:
    known = values[~np.isnan(values)]
    return len(known) >= LEAST_SAMPLES and bool(np.isfinite(known).all()) and np.ptp(known) > 1e-9 * np.abs(known).max()


def _share(basis: Array, values: Array) -> float:
    count, terms = basis.shape
    explained = float(np.sum((_standard(values) @ basis) ** 2)) / count
    return min(1.0, max(0.0, 1 - (1 - explained) * (count - 1) / (count - 1 - terms)))
