"""Merges states that exchange much flow, which gives smaller balance equations with the same slow behaviour.

The rate from one group to another is the mean of its members' rates, weighted by a guess of their probabilities. If
that guess is right within each group, the groups' probabilities solve the smaller equations exactly.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from statecut.kernels import Array, Floats, Ints, Kernel, unsigned
from statecut.markov.balance import Balance

_STRONG = 0.25  # the least share of a state's greatest inflow along which it may be merged
_OPEN = 0.02  # the least share of the flow through a pair's states along which the pair may be merged


class Aggregation(NamedTuple):
    """The group of each state, and the `coarse` transition of each transition.

    `flows` holds the coarse rates, and then a place for each group, to which the transitions within it are sent.
    That is quicker than a test for them.
    """

    groups: Array
    merged: Array
    coarse: Balance
    flows: Array

    def restrict(self, fine: Balance, guess: Array) -> Array:
        """Returns the groups' masses, and sets the coarse rates by the guess."""
        coarse = self.coarse
        masses = np.zeros(coarse.size)
        for array in (self.flows, coarse.exits, coarse.leak):
            array.fill(0)
        given = (fine.sources, fine.rates, fine.leak, guess)
        wanted = (masses, coarse.sources, self.flows, coarse.exits, coarse.leak)
        _RESTRICT.compiled(self.groups, self.merged, *given, *wanted)
        return masses

    def expand(self, guess: Array, old_masses: Array, new_masses: Array) -> None:
        """Gives the groups new masses, in place. The old masses are overwritten."""
        _EXPAND.compiled(self.groups, old_masses, new_masses, guess)


def aggregated(fine: Balance, guess: Array) -> Aggregation:
    """Pairs the states, and then the pairs. In a strongly connected class, that leaves at most half of them.

    Sweeps cannot fill or empty a pair whose flow is nearly all between its own states, so that waits a level.
    """
    first = _paired(fine, guess, np.zeros(fine.size))
    throughputs = np.bincount(first.groups, guess * fine.exits)
    second = _paired(first.coarse, first.restrict(fine, guess), _OPEN * throughputs)
    within = len(second.coarse.rates) + second.groups
    merged = np.concatenate([second.merged, within])[first.merged]
    return Aggregation(second.groups[first.groups], merged, second.coarse, second.flows)


def _paired(fine: Balance, guess: Array, least_flows: Array) -> Aggregation:
    groups = np.full(fine.size, -1, np.int32)
    following = np.full(fine.size, -1, np.int32)
    leaders = np.empty(fine.size, np.int32)
    partners = np.full(fine.size, -1, np.int32)
    strongest = np.full(fine.size, -1, np.int32)
    _PAIR.compiled(fine.starts, fine.sources, fine.rates, guess, least_flows, partners, strongest)
    count = _GROUP.compiled(partners, strongest, groups, leaders, following)
    starts = np.zeros(count + 1, np.int64)
    sources = np.empty_like(fine.sources)
    merged = np.empty(len(fine.sources), np.int32)
    latest = np.full(count, -1, np.int32)
    _CONNECT.compiled(fine.starts, fine.sources, groups, leaders, following, latest, merged, starts, sources)
    edges = int(starts[-1])
    flows = np.empty(edges + count)
    leak = np.empty(count if len(fine.leak) else 0)
    entry = np.bincount(groups, fine.entry) if len(fine.entry) else fine.entry
    trickle = np.bincount(groups, fine.trickle)
    coarse = Balance(starts, sources[:edges].copy(), flows[:edges], np.empty(count), leak, entry, trickle)
    return Aggregation(groups, merged, coarse, flows)


def _pair(
    starts: Ints, sources: Ints, rates: Floats, guess: Floats, least_flows: Floats, partners: Ints, strongest: Ints
) -> None:
    """Pairs each state with its strongest free source, if that is strong at all. Notes its strongest of all."""
    for state in range(len(guess)):
        if partners[state] >= 0:
            continue
        greatest = least_flows[state]
        partner = -1
        greatest_free = least_flows[state]
        for edge in range(unsigned(starts[state]), unsigned(starts[state + 1])):
            source = int(sources[edge])
            flow = guess[unsigned(source)] * rates[edge]
            if flow >= greatest:
                strongest[state] = source
                greatest = flow
            if flow >= greatest_free and partners[unsigned(source)] < 0:
                partner = source
                greatest_free = flow
        if partner >= 0 and greatest_free >= _STRONG * greatest:
            partners[state] = partner
            partners[partner] = state


def _group(partners: Ints, strongest: Ints, groups: Ints, leaders: Ints, following: Ints) -> int:
    """Numbers the pairs. A state that is left over joins the pair of its strongest source. Returns the count.

    The members of a group are linked by `following`, from its leader on.
    """
    count = 0
    for state in range(len(groups)):
        host = state
        if partners[state] < 0 and strongest[state] >= 0 and partners[strongest[state]] >= 0:
            host = strongest[state]
        if groups[host] < 0:
            groups[host] = count
            if partners[host] >= 0:
                groups[partners[host]] = count
            leaders[count] = -1
            count += 1
        group = groups[host]
        groups[state] = group
        following[state] = leaders[group]
        leaders[group] = state
    return count


def _connect(
    starts: Ints, sources: Ints, groups: Ints, leaders: Ints, following: Ints, latest: Ints,
    merged: Ints, coarse_starts: Ints, coarse_sources: Ints,
) -> None:  # fmt: skip
    """Lists the transitions between groups. `latest` holds the last one listed out of each group."""
    count = 0
    for group in range(len(latest)):
        first = count
        state = leaders[group]
        while state >= 0:
            for edge in range(unsigned(starts[state]), unsigned(starts[state + 1])):
                source = groups[unsigned(sources[edge])]
                if source == group:
                    merged[edge] = -1 - group
                    continue
                if latest[unsigned(source)] < first:
                    latest[unsigned(source)] = count
                    coarse_sources[count] = source
                    count += 1
                merged[edge] = latest[unsigned(source)]
            state = following[state]
        coarse_starts[group + 1] = count
    for edge in range(len(merged)):
        merged[edge] = merged[edge] if merged[edge] >= 0 else count - 1 - merged[edge]


def _restrict(
    groups: Ints, merged: Ints, sources: Ints, rates: Floats, leak: Floats, guess: Floats,
    masses: Floats, coarse_sources: Ints, coarse_rates: Floats, coarse_exits: Floats, coarse_leak: Floats,
) -> None:  # fmt: skip
    """Adds up masses and flows, and divides the flows by the masses that they come from."""
    for state in range(len(guess)):
        masses[unsigned(groups[state])] += guess[state]
    for edge in range(len(merged)):
        coarse_rates[unsigned(merged[edge])] += guess[sources[edge]] * rates[edge]
    for state in range(len(leak)):
        coarse_leak[unsigned(groups[state])] += guess[state] * leak[state]
    for group in range(len(coarse_leak)):
        coarse_leak[group] /= masses[group]
        coarse_exits[group] = coarse_leak[group]
    for edge in range(len(coarse_sources)):
        source = coarse_sources[edge]
        coarse_rates[edge] /= masses[source]
        coarse_exits[source] += coarse_rates[edge]


def _expand(groups: Ints, old_masses: Floats, new_masses: Floats, guess: Floats) -> None:
    """The share of a state in its group, and the ratio of the masses, may each be beyond floating point.

    So the state is multiplied twice by the root of that ratio, which takes the place of the old mass.
    """
    for group in range(len(old_masses)):
        old_masses[group] = math.sqrt(new_masses[group]) / math.sqrt(old_masses[group])
    for state in range(len(guess)):
        root = old_masses[unsigned(groups[state])]
        guess[state] = guess[state] * root * root


_PAIR = Kernel(_pair)
_GROUP = Kernel(_group)
_CONNECT = Kernel(_connect)
_RESTRICT = Kernel(_restrict)
_EXPAND = Kernel(_expand)
