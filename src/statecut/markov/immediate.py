"""Removes the states in which an immediate event is enabled, since no time is spent in them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from statecut.errors import ModelError, listing
from statecut.kernels import Array
from statecut.markov.chain import Chain
from statecut.markov.elimination import fundamental
from statecut.markov.graph import Choices, Graph, Search, Settling
from statecut.markov.reduction import Removal, independent, remove

_DENSE_STATES = 600


class _Stage(NamedTuple):
    """One removal, and the chain that it leaves."""

    chain: Chain
    removal: Removal
    per_visit: Callable[[Array], Array]  # what a visit to each removed state earns, given the rates of earning there


def remove_instants(graph: Graph, instant: Array, races: list[Choices]) -> Graph:
    """In an instant state the rates are weights. `races` lists the moves out of those with several events enabled."""
    chain = graph.chain
    initial = chain.initial
    earnings = graph.earnings
    opening = dict.fromkeys(earnings, 0.0)
    kept = np.arange(len(initial))
    settlings = []
    for stage in _small(graph.chain, instant) or _large(graph, instant):
        chain = stage.chain
        removal = stage.removal
        gone = removal.gone
        per_visit = {name: stage.per_visit(rate[gone]) for name, rate in earnings.items()}
        opening = {name: opening[name] + float(initial[gone] @ per_visit[name]) for name in earnings}
        earnings = {name: rate[~gone] + removal.into @ per_visit[name] for name, rate in earnings.items()}
        initial = initial[~gone] + initial[gone] @ removal.onward
        kept = kept[~gone]
        settlings.append(Settling(removal, per_visit))
    stopped = graph.stopped[kept]
    choices = Choices(*(np.concatenate(column) for column in zip(*races)))
    return replace(
        graph,
        chain=replace(chain, initial=initial),
        stopped=stopped,
        earnings=earnings,
        opening=opening,
        kept=kept,
        race=_race(graph.search, stopped, settlings, choices),
        settlings=settlings,
    )


def _small(chain: Chain, instant: Array) -> list[_Stage]:
    """All instant states at once, on dense matrices, which spares a small model the import of SciPy."""
    if chain.size > _DENSE_STATES:
        return []
    rates = chain.dense()
    into = rates[np.ix_(~instant, instant)]
    leaving = rates[np.ix_(instant, ~instant)]
    with np.errstate(all="ignore"):
        visits = fundamental(rates[np.ix_(instant, instant)], leaving.sum(axis=1))
    if not np.isfinite(visits).all():
        return []  # a loop without a way out, which the sparse method names
    removal = Removal(instant, np.empty(0), into, visits @ leaving)
    reduced = rates[np.ix_(~instant, ~instant)] + into @ removal.onward
    np.fill_diagonal(reduced, 0)
    return [_Stage(Chain.of_dense(reduced, np.empty(0)), removal, lambda earning: visits @ earning)]


def _large(graph: Graph, instant: Array) -> Iterator[_Stage]:
    """Instant states that are not adjacent, again and again until none is left."""
    matrix = graph.chain.sparse()
    kept = np.arange(len(instant))
    while instant.any():
        trapped = instant & (np.diff(matrix.indptr) == 0)
        if trapped.any():
            raise _endless_loop(graph.search, int(kept[trapped.argmax()]))
        gone = independent(matrix, instant)
        matrix, _, removal = remove(matrix, np.zeros(len(kept)), gone)
        instant = instant[~gone]
        kept = kept[~gone]
        yield _Stage(Chain.of_sparse(matrix, np.empty(0)), removal, _divider(removal.exits))


def _divider(exits: Array) -> Callable[[Array], Array]:
    return lambda earning: earning / exits


def _endless_loop(search: Search, state: int) -> ModelError:
    batch = search.stepper.evaluate(search.values(state)[:, None])
    event = search.stepper.events[int(batch.enabled[:, 0].argmax())]
    cause = f"immediate event '{event.name}' fires for ever, and no time passes"
    return search.error(state, cause, event.place, "Make its assignments falsify its condition.")


def _race(search: Search, stopped: Array, settlings: list[Settling], choices: Choices) -> str:
    """Describes a state where it matters which event goes first.

    Each lasting state gets a random mark. Two choices lead to the same distribution when their expected marks agree.
    """
    sources, events, targets, weights = choices
    if not len(sources):
        return ""
    marks = np.where(stopped, 0.0, np.random.default_rng(0).uniform(1, 2, len(stopped)))
    for removal, _ in reversed(settlings):
        marks = removal.merged(marks, removal.onward @ marks)
    all_events = search.stepper.events
    pairs, choice = np.unique(sources * len(all_events) + events, return_inverse=True)
    states = pairs // len(all_events)
    expected = np.bincount(choice, weights * marks[targets]) / np.bincount(choice, weights)
    differs = np.abs(expected - marks[states]) > 1e-13
    if not differs.any():
        return ""
    state = int(states[differs.argmax()])
    names = listing(f"'{all_events[number].name}'" for number in np.unique(events[sources == state]))
    way = " -> ".join(search.sequence(state)) or "the start"
    return f"{names}, after {way}{search.caveat(state)}"
