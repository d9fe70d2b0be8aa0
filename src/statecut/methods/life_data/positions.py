"""The share of units that has failed by each time, without any law: the points of a probability plot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.methods.life_data.observations import Observations

_MOST_POINTS = 200
_GRID = 400  # times to which the ends of very many intervals are rounded, outwards
_ROUNDS = 3000
_SETTLED = 1e-7


class Positions(NamedTuple):
    times: Array
    shares: Array
    method: str


def positions(data: Observations) -> Positions:
    found = _kaplan_meier(data) if data.total_time is not None else _turnbull(data)
    is_shown = (found.shares > 0) & (found.shares < 1 - 1e-6)
    times = found.times[is_shown]
    shares = found.shares[is_shown]
    if len(times) <= _MOST_POINTS:
        return Positions(times, shares, found.method)
    # Both tails keep their single points.
    from_an_end = np.geomspace(1, len(times) / 2, _MOST_POINTS // 2).astype(int)
    kept = np.union1d(from_an_end - 1, len(times) - from_an_end)
    return Positions(times[kept], shares[kept], f"{found.method}, at {len(kept)} of {len(times):,} times")


def _kaplan_meier(data: Observations) -> Positions:
    """The rows are sorted by time, with a failure before a survivor of the same time."""
    at_risk = np.cumsum(data.counts[::-1])[::-1]
    failed = data.is_exact
    surviving = np.cumprod(1 - data.counts[failed] / at_risk[failed])
    middles = 1 - (surviving + np.append(1, surviving[:-1])) / 2
    return Positions(data.low[failed], middles, "the middle of each step of the Kaplan-Meier estimate")


def _turnbull(data: Observations) -> Positions:
    """Each unit is shared out over the stretches in which it may have failed, until the shares settle."""
    ends = np.union1d(data.low, data.high)
    ends = ends[(ends > 0) & np.isfinite(ends)]
    if len(ends) > _GRID:
        ends = ends[np.linspace(0, len(ends) - 1, _GRID).astype(int)]
    # Stretch k ends at ends[k], and the last has no end.
    lasts = np.searchsorted(ends, data.high)
    firsts = np.where(data.is_exact, lasts, np.searchsorted(ends, data.low, side="right"))
    size = len(ends) + 1
    pairs, kinds = np.unique(firsts * size + lasts, return_inverse=True)
    firsts, lasts = np.divmod(pairs, size)
    weights = np.bincount(kinds, data.counts) / data.counts.sum()
    masses = np.full(size, 1 / size)
    for _ in range(_ROUNDS):
        totals = np.append(0, np.cumsum(masses))
        pulls = weights / np.maximum(totals[lasts + 1] - totals[firsts], 1e-300)
        changes = np.bincount(firsts, pulls, size + 1) - np.bincount(lasts + 1, pulls, size + 1)
        earlier, masses = masses, masses * np.maximum(np.cumsum(changes)[:size], 0)
        if np.abs(masses - earlier).max() < _SETTLED / size:
            break
    ends_a_failure = np.isin(np.arange(size - 1), lasts)
    return Positions(ends[ends_a_failure], np.cumsum(masses)[:-1][ends_a_failure], "Turnbull's estimate")
