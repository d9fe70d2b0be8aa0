"""Stops an exploration that is running away, and names the variable to blame. Foresees the work of any other."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.errors import LimitError, TooLargeError, listing
from statecut.kernels import Array, Kernel
from statecut.markov.graph import Representative, Search
from statecut.markov.split import Group
from statecut.markov.stepper import BadState, Move, Stepper
from statecut.markov.walks import Walkers, fingerprints, meetings

_LONGEST_ROUND = 40
_SAMPLE = 4096
_COUNTING = 4  # steps from its start, from which a variable is taken for a counter
_ENDLESS = 2**40  # rounds
_WINDOW = 16  # steps of the walks that are compared with each other
_STRIDE = 4  # steps from one window to the next
_STEPS = 96
_MEETINGS_AT_THE_LIMIT = 40  # that are expected in a window if the graph has just as many states as it may
_FEW_MEETINGS = 4
_POOLED = 4  # windows
_POOLED_MEETINGS = 125
_MOST_WALKS = 8000
_ADVICE = "Bound the counters, ask for fewer --measures, or use 'statecut simulate'."


class _Round(NamedTuple):
    """Moves that can fire in turn from a state, and shift it by `step`."""

    start: Array
    moves: list[Move]
    step: Array


def check(search: Search, max_states: int, degree: float) -> None:
    """Raises if the states met so far, with `degree` transitions each, will outgrow the limit or the memory."""
    table = search.table
    stepper = search.stepper
    first = max(0, table.count - _SAMPLE)
    recent = table.unpack(slice(first, table.count))
    travelled = np.abs(recent - search.values(0)[:, None])
    reach = travelled.max(axis=1, initial=0)
    variables = [stepper.system.variables[number] for number in stepper.variables]
    rows = [int(row) for row in np.argsort(-reach, kind="stable")[:3]]
    for row in rows:
        variable = variables[row]
        if reach[row] < 8 or variable.bounds:
            continue
        state = first + int(travelled[row].argmax())
        found = _endless_round(search, state, row, max_states)
        if found:
            raise _runaway(stepper, found, row, max_states)
    if table.count > max_states:
        moved = listing(f"'{variables[row].name}' by {reach[row]:.0f}" for row in rows)
        advice = f"Furthest from their start: {moved}. {_ADVICE}"
        raise limits.too_many_states("the state graph is too large", max_states, advice)
    # The next check comes at twice this size; solving takes a transposed copy and some vectors.
    bytes_per_state = 36 * degree + 16 * table.words + 120
    limits.require_memory(table.count * bytes_per_state, f"a graph of over {table.count:,} states")
    _expect_work(search, reach)


def _expect_work(search: Search, reach: Array) -> None:
    """Counters that are part of the way to their bounds foretell a large graph, which needs compiled kernels."""
    stepper = search.stepper
    states = float(search.table.count)
    for number, travelled in zip(stepper.variables, reach.tolist()):
        bounds = stepper.system.variables[number].bounds
        if bounds and travelled >= _COUNTING:
            states *= (bounds[1] - bounds[0]) / travelled
    Kernel.expect(states * len(stepper.moves))


def foresee(search: Search, max_states: int, representative: Representative | None) -> None:
    """Raises if random walks from the latest states show that the graph has more than `max_states`."""
    table = search.table
    count = math.ceil(math.sqrt(2 * _MEETINGS_AT_THE_LIMIT * max_states) / _WINDOW) + 1
    if count > _MOST_WALKS:
        return
    starts = np.linspace(table.count // 2, table.count - 1, count).astype(int)
    states = table.unpack(starts)
    _walk(Walkers(search.stepper, states), max_states, representative)
    # A rare change for good, such as the loss of a supply, may draw all walks into one corner.
    rows, home = _lasting_rows(search)
    is_clear = (states[rows] == home[rows, None]).all(axis=0)
    if 0 < len(rows) <= len(states) // 4 and is_clear.any():
        barred = [
            number
            for number, move in enumerate(search.stepper.moves)
            if any(row in rows for row, _ in move.assignments)
        ]
        clear = states[:, is_clear][:, np.arange(count) % int(is_clear.sum())]
        _walk(Walkers(search.stepper, clear, barred), max_states, representative)


def _lasting_rows(search: Search) -> tuple[list[int], Array]:
    """Those of the variables that may leave their first values for good, and those values."""
    from statecut.markov.ranges import Ranges

    stepper = search.stepper
    home = search.values(0)
    ranges = Ranges(stepper.system, Group(tuple(stepper.variables), tuple(stepper.events), ()))
    traps = ranges.traps(dict(zip(stepper.variables, home.tolist())))
    return [row for row, variable in enumerate(stepper.variables) if variable in traps], home


def _walk(walkers: Walkers, max_states: int, representative: Representative | None) -> None:
    with contextlib.suppress(BadState):  # the search will come to that state, and knows the way there
        marks = []
        met: list[int] = []
        for step in range(1, _STEPS + 1):
            walkers.step(avoid_stop=True)
            marks.append(fingerprints(representative(walkers.states) if representative else walkers.states))
            if step >= _WINDOW and step % _STRIDE == 0:
                met.append(meetings(np.array(marks[-_WINDOW:])))
            if _are_too_few(met):
                _look_for_counter(walkers, max_states)
                what = "the state graph is too large, as random walks through it show"
                raise limits.too_many_states(what, max_states, _ADVICE)


def _are_too_few(met: list[int]) -> bool:
    """Whether the meetings in the last window, or in the last few that do not overlap, are too few for the limit."""
    apart = met[:: -(_WINDOW // _STRIDE)][:_POOLED]
    is_pooled = len(apart) == _POOLED and sum(apart) <= _POOLED_MEETINGS
    return is_pooled or (bool(met) and met[-1] <= _FEW_MEETINGS)


def _look_for_counter(walkers: Walkers, max_states: int) -> None:
    """Raises if the next few moves of some walk change one variable alone, and can be repeated without end."""
    stepper = walkers.stepper
    start = walkers.states
    is_free = np.array([stepper.system.variables[number].bounds is None for number in stepper.variables])
    taken = []
    for _ in range(3):
        walkers.step()
        taken.append(walkers.moves)
        steps = walkers.states - start
        is_round = ((steps != 0).sum(axis=0) == 1) & (np.min(taken, axis=0) >= 0)
        for row in np.flatnonzero(is_free & (steps[:, is_round] != 0).any(axis=1)).tolist():
            column = int((is_round & (steps[row] != 0)).argmax())
            moves = [stepper.moves[each[column]] for each in taken]
            found = _Round(start[:, column], moves, steps[:, column])
            if _fires(stepper, found, np.array([0, 1, 2, 1000, _ENDLESS])):
                raise _runaway(stepper, found, row, max_states)


def _runaway(stepper: Stepper, found: _Round, row: int, max_states: int) -> LimitError:
    """A counter that does end somewhere only makes the graph too large."""
    variable = stepper.system.variables[stepper.variables[row]]
    names = " -> ".join(move.name for move in found.moves)
    cause = f"'{variable.name}' grows without bound, or past the limit of {max_states:,} states"
    remedy = f"It is at {found.start[row]:.0f}, and {names} can fire again and again.\n"
    is_endless = _fires(stepper, found, np.array([_ENDLESS]))
    kind = LimitError if is_endless else TooLargeError
    return kind(cause, variable.place, remedy + "Bound it in the event's 'when', or raise --max-states.")


def _endless_round(search: Search, state: int, row: int, max_states: int) -> _Round | None:
    """One on the way to a state that was found to repeat past the limit."""
    way = search.way(state, _LONGEST_ROUND + 1)
    for length in range(1, len(way)):
        for end in range(len(way), max(length, len(way) - 4), -1):  # the last few events may lead out of the round
            here = search.values(way[end - 1])
            step = here - search.values(way[end - 1 - length])
            moves = [search.stepper.moves[search.move[each]] for each in way[end - length : end]]
            found = _Round(here, moves, step)
            if step[row] and _repeats(search.stepper, found, max_states // length):
                return found
    return None


def _rounds_to_try(rounds: int, batch_size: int) -> Iterator[Array]:
    """The last round and the first few; only if those work, every one, since a guard may bar just one."""
    yield np.array([0, 1, 2, rounds // 2, rounds])
    for first in range(0, rounds, batch_size):
        yield np.arange(first, min(first + batch_size, rounds))


def _repeats(stepper: Stepper, found: _Round, rounds: int) -> bool:
    """Whether the moves can fire in turn for so many rounds."""
    batches = _rounds_to_try(rounds, 4 * stepper.batch_size)
    return all(_fires(stepper, found, numbers) for numbers in batches)


def _fires(stepper: Stepper, found: _Round, rounds: Array) -> bool:
    """Whether the moves can fire in turn in each of the rounds with these numbers."""
    start, moves, step = found
    before = start[:, None] + step[:, None] * rounds
    states = before
    for move in moves:
        try:
            batch = stepper.evaluate(states)
        except BadState:
            return False
        if not batch.enabled[move.event].all() or not (batch.values[move.rate] > 0).all():
            return False
        states = stepper.fire(states, batch, move)
    return bool((states == before + step[:, None]).all())
