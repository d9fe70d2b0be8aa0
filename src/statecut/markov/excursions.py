"""What happens between two visits to one state of a region, for the long run and the mean time to a hazard.

Both depend on how long the chain stays in the states that were left out. A ladder proves a bound on that. Without
one, random walks from beyond the region estimate it, and the result is then an estimate too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from statecut.errors import LimitError, listing
from statecut.kernels import Array
from statecut.markov.chain import Method
from statecut.markov.elimination import Sojourn
from statecut.markov.region import INSIDE, Region
from statecut.markov.walks import Walkers

_WALKS = 1000
_LONGEST_WALK = 600  # steps, besides those for each variable
_STEPS_PER_VARIABLE = 20
_INNER_SAMPLES = 50
_FAR_WALKS = 12
_FAR_SAMPLES = 16  # of each
_CAUTION = 2  # times the mean of the walks from the slowest state


class Beyond(NamedTuple):
    """For each sink: the mean time until the chain is home or stopped, and the chance that it is stopped first."""

    times: Array
    chances: Array
    is_proved: bool


class Stay(NamedTuple):
    """The expected time in each state of a region until it is left, and the flow into each state at which that ends."""

    times: Array
    ends: Array
    method: Method


def stay(region: Region, start: Array, ending: Array) -> Stay:
    """From the weights `start` to the first of some states, which every other must be able to reach."""
    chain = region.graph.chain
    times = np.zeros(chain.size)
    method = Method("graph search", 0.0, "bound")
    if start[~ending].any():
        inside, leak = chain.within(~ending)
        times[~ending], method = Sojourn(inside, leak).solve(start[~ending])
    if not np.isfinite(times).all():
        raise LimitError("an expected time is beyond the range of floating point (1e308)")
    return Stay(times, np.where(ending, start + chain.inflow(times), 0), method)


def between_visits(region: Region, home: int) -> Stay:
    """For each unit of time at home: the time in each state, and the flow into each sink, until the chain is back."""
    is_home = np.arange(region.graph.chain.size) == home
    found = stay(region, region.graph.chain.inflow(1.0 * is_home), is_home | region.lost)
    return found._replace(times=found.times + is_home)


def ladder_home(region: Region) -> int | None:
    """The number of the ladder's lowest state, if there is a ladder and the region has that state."""
    if region.ladder is None:
        return None
    table = region.graph.search.table
    (number,) = table.find(table.pack(np.append(region.ladder.home, 0)[:, None]))
    return int(number) if number >= 0 else None


def starts_at_home(region: Region) -> bool:
    """Whether there is a ladder, and the chain is sure to start at its foot."""
    home = ladder_home(region)
    return home is not None and np.flatnonzero(region.graph.chain.initial).tolist() == [home]


def proved_beyond(region: Region) -> Beyond:
    assert region.ladder is not None
    levels = region.lost_levels
    return Beyond(region.ladder.return_times[levels], region.ladder.hazard_chances[levels], is_proved=True)


def require_no_trap(region: Region, home: int) -> None:
    """A change that the rules never undo decides the long run, however rare, and whether or not a walk finds it."""
    values = dict(zip(region.group.variables, region.graph.states(home, home + 1)[:, 0].tolist()))
    if traps := region.ranges.traps(values):
        names = listing(region.system.variables[index].name for index in traps)
        raise LimitError(f"the chain is not seen to come back once these have changed: {names}")


def estimated_beyond(region: Region, home: int) -> Beyond:
    """Raises unless every walk comes home or is stopped, from inside the region, from its edge and from far beyond."""
    count = int(region.lost.sum())
    starts = region.frontier
    if not starts.size:
        return Beyond(np.zeros(count), np.zeros(count), is_proved=True)
    starts = np.concatenate([starts, _inner_states(region), _far_states(region)], axis=1)
    repeats = max(2, _WALKS // starts.shape[1])
    walkers = Walkers(region.graph.search.stepper, np.repeat(starts, repeats, axis=1))
    goal = region.graph.states(home, home + 1)
    times = np.zeros(starts.shape[1] * repeats)
    walking = np.arange(len(times))
    for _ in range(_LONGEST_WALK + _STEPS_PER_VARIABLE * len(goal)):
        walkers.step(bias=1)
        times[walking] += walkers.waits
        goes_on = ~(walkers.stopped | (walkers.states == goal).all(axis=0))
        if np.isinf(times).any():
            break
        walking = walking[goes_on]
        if not len(walking):
            slowest = times.reshape(-1, repeats).mean(axis=1).max()
            return Beyond(np.full(count, _CAUTION * slowest), np.ones(count), is_proved=False)
        walkers.keep(goes_on)
    raise LimitError("the chain is not seen to come back from the states that are left out")


def _inner_states(region: Region) -> Array:
    """Some starts and some others. They may lie in a class of states that never leads to that of the edge."""
    search = region.graph.search
    seeds = np.unique(search.seeds)
    some_seeds = seeds[np.linspace(0, len(seeds) - 1, _INNER_SAMPLES).astype(int)]
    spread = np.linspace(0, search.table.count - 1, _INNER_SAMPLES).astype(int)
    states = search.table.unpack(np.union1d(some_seeds, spread))
    return np.asarray(states[:, states[-1] == INSIDE])


def _far_states(region: Region) -> Array:
    """Those on walks that prefer the rare moves. A state from which there is no way back mostly lies along them."""
    edge = region.frontier
    walkers = Walkers(region.graph.search.stepper, edge[:, np.arange(_FAR_WALKS) % edge.shape[1]])
    stride = 1 + 2 * len(edge) // _FAR_SAMPLES
    found = []
    for _ in range(_FAR_SAMPLES):
        for _ in range(stride):
            walkers.step(bias=-1, avoid_stop=True)
        found.append(walkers.states)
    return np.unique(np.concatenate(found, axis=1), axis=1)
