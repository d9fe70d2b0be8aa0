"""Builds the reachable state graph breadth first, a batch of states at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from statecut import limits
from statecut.errors import UndefinedError
from statecut.kernels import Array, Kernel
from statecut.language.terms import FALSE
from statecut.markov import growth
from statecut.markov.graph import Graph, Representative, Search
from statecut.markov.orderless import in_one_order
from statecut.markov.recorder import Recorder
from statecut.markov.scheduled import with_scheduled_events
from statecut.markov.split import Group
from statecut.markov.starts import combinations, count_of, merged, starts_of
from statecut.markov.stepper import BadState, Batch, Stepper
from statecut.markov.successors import Expander, Successors
from statecut.markov.table import StateTable
from statecut.model.system import Reward, System, Variable

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

# Called with a stage, the work done, and the work known so far.
Progress = Callable[[str, int, int], None]
_OVERLAP_FROM = 1500  # states in a batch
_LOOK_AHEAD_EARLY = 30_000  # states, from which random walks tell the size of a graph whose frontier is exploding
_LOOK_AHEAD_LATE = 3_000_000  # and that of any other
_MERGED_STARTS = 4096
_REPRESENTED_VALUES = 200_000  # at once, which stay in the processor's cache


def explore(
    system: System,
    group: Group,
    max_states: int,
    stop: int = FALSE,
    rewards: Sequence[Reward] = (),
    progress: Progress | None = None,
    representative: Representative | None = None,
) -> Graph:
    """The graph of a group of variables. States where the term `stop` holds are made absorbing.

    With a `representative`, each state is replaced by that. Its rows are the group's variables, and then any clocks.
    """
    group = prepared(system, group, stop, rewards)
    return Explorer(system, group, max_states, stop, rewards, representative).run(progress)


def prepared(system: System, group: Group, stop: int, rewards: Sequence[Reward]) -> Group:
    """The group as it is explored: with the clocks that it reads, and with its scheduled moments as events."""
    for event in group.events:
        if event.delay:
            cause = f"event '{event.name}' has a delay that is not exponential, and its part has no closed form"
            raise UndefinedError(cause, event.place, "Use 'statecut simulate'.")
    amounts = [term for reward in rewards for term in _paid(reward, group)]
    return with_scheduled_events(system, group, [stop, *amounts])


def _paid(reward: Reward, group: Group) -> list[int]:
    return [reward.amounts[event.name] for event in group.events if event.name in reward.amounts]


def _first_range(variable: Variable) -> tuple[int, int]:
    """The values that a variable's field holds to begin with."""
    if variable.bounds:
        low, high = variable.bounds
        if high - low < 2**20:
            return low, high
    values = [value for value, _ in variable.initial]
    return min(0, *values), max(len(variable.words) - 1, 1, *values)


class Explorer:
    """A second thread may record one batch while the next is evaluated. `_wait` lets it finish."""

    def __init__(
        self,
        system: System,
        group: Group,
        max_states: int,
        stop: int,
        rewards: Sequence[Reward],
        representative: Representative | None = None,
        watch: Sequence[int] = (),
        table: StateTable | None = None,
    ) -> None:
        """The group is `prepared`. The terms to `watch` are evaluated with each batch. A `table` has states already."""
        self.representative = representative
        if representative is None and not rewards:  # an order would tell like units apart, and an amount may read it
            group = in_one_order(system, group)
        numbers = {event.name: number for number, event in enumerate(group.events)}
        self.amounts: dict[str, dict[int, int]] = {}  # for each reward, the term that each event pays
        for reward in rewards:
            paid = {numbers[name]: term for name, term in reward.amounts.items() if name in numbers}
            self.amounts[reward.name] = paid
        watched = [term for paid in self.amounts.values() for term in paid.values()]
        self.stepper = Stepper(system, group, stop, [*watched, *watch])
        self.max_states = min(max_states, 2**30)
        self.table = table or StateTable([_first_range(system.variables[variable]) for variable in group.variables])
        starts = starts_of(system, group.variables, with_impossible=stop == FALSE)
        self.search = Search(self.stepper, self.table, starts, representative)
        self.expander = Expander(self.stepper, self.table)
        self.recorder = Recorder(self.search)
        self.worker: ThreadPoolExecutor | None = None
        self.recording: Future[None] | None = None
        # These have an array for each batch.
        self.stopped: list[Array] = []
        self.earnings: dict[str, list[Array]] = {name: [] for name in self.amounts}
        self._has_looked_ahead = False

    def run(self, progress: Progress | None) -> Graph:
        chances = self._seed()
        try:
            self._expand_all(progress)
        finally:
            if self.worker:
                self.worker.shutdown()
        self.table.slots = np.zeros(0, np.int32)  # frees the hash table, which is rebuilt if it is needed again
        recorder = self.recorder
        size = self.table.count
        chain = recorder.chain(np.bincount(self.search.seeds, chances, size))
        earnings = {name: np.concatenate(pieces) for name, pieces in self.earnings.items()}
        graph = Graph(self.search, chain, np.concatenate(self.stopped), recorder.fired_events(), earnings)
        recorder.note_scheduled_targets(size)
        if any(mask.any() for mask in recorder.instant):
            from statecut.markov.immediate import remove_instants

            return remove_instants(graph, np.concatenate(recorder.instant), recorder.races)
        return graph

    def _seed(self) -> Array:
        """Numbers the starting states, and returns the chance of each combination."""
        search = self.search
        states, chances = self._starting_states()
        self._make_fit(states)
        search.seeds = self.table.number(self.table.pack(states))
        search.parent = np.full(self.table.count, -1, np.int32)
        search.move = np.zeros(self.table.count, np.int32)
        return chances

    def _starting_states(self) -> tuple[Array, Array]:
        """A column for each, and their chances."""
        search = self.search
        count = count_of(search.starts)
        if self.representative and count > _MERGED_STARTS and not any(start.is_joint for start in search.starts):
            search.starts = [merged(search.starts, self.representative, self.max_states)]
        elif count > self.max_states:
            raise limits.too_many_states(f"there are {count:,} initial states", self.max_states)
        states, chances, _ = combinations(search.starts)
        states = self.stepper.opened(states)
        return self.representative(states) if self.representative else states, chances

    def _make_fit(self, states: Array) -> bool:
        """Widens the fields until they hold these states. Tells whether any had to be."""
        table = self.table
        lows = states.min(axis=1, initial=np.inf)
        highs = states.max(axis=1, initial=-np.inf)
        tight = np.flatnonzero((lows < table.least) | (highs > table.least + table.mask)).tolist()
        for row in tight:
            for value in (int(lows[row]), int(highs[row])):
                if not table.holds(row, value):
                    self._wait()
                    self.expander.widen(row, value)
        return bool(tight)

    def _expand_all(self, progress: Progress | None) -> None:
        table = self.table
        done = 0
        next_check = 1024
        while True:
            if table.count - done < _OVERLAP_FROM:
                self._wait()
            if table.count > min(next_check, self.max_states):
                self._wait()
                self._check_growth(done)
                next_check = 2 * table.count
            if done == table.count:
                return
            waiting = table.count - done
            Kernel.expect(12 * waiting * len(self.stepper.moves))
            count = self._next_batch_size(waiting)
            try:
                self._expand(done, count)
            except BadState as bad:
                self._wait()
                raise self.search.error(done + bad.column, bad.cause, bad.place, bad.remedy) from None
            done += count
            if progress and table.count > 20_000:
                progress("Exploring states", done, table.count)

    def _check_growth(self, done: int) -> None:
        table = self.table
        degree = int(self.recorder.starts[done]) / max(done, 1)
        growth.check(self.search, self.max_states, degree)
        is_exploding = table.count > _LOOK_AHEAD_EARLY and done < table.count / 3
        is_due = (is_exploding or table.count > _LOOK_AHEAD_LATE) and not self._has_looked_ahead
        if is_due and 2 ** int(table.bits.sum()) > self.max_states:
            self._has_looked_ahead = True
            growth.foresee(self.search, self.max_states, self.representative)

    def _next_batch_size(self, waiting: int) -> int:
        # Half of a short frontier is left for the next batch, which can then start at once.
        if waiting >= 2 * _OVERLAP_FROM and not self.recording:
            waiting //= 2
        return min(waiting, self.stepper.batch_size)

    def _wait(self) -> None:
        if self.recording:
            self.recording.result()
            self.recording = None

    def _expand(self, first: int, count: int) -> None:
        states = slice(first, first + count)
        batch = self.stepper.evaluate(self.table.unpack(states))
        successors = self._successors(batch, first, count)
        self._wait()
        successors = self._kept(batch, first, successors)
        if count < _OVERLAP_FROM or limits.threads() == 1:
            self.recorder.record(batch, first, successors)
        else:
            from concurrent.futures import ThreadPoolExecutor

            self.worker = self.worker or ThreadPoolExecutor(1)
            self.recording = self.worker.submit(self.recorder.record, batch, first, successors)
        self.stopped.append(batch.stopped)
        for name, pieces in self.earnings.items():
            pieces.append(self._earned(name, batch, count))

    def _successors(self, batch: Batch, first: int, count: int) -> Successors:
        """Widens the fields until all the successors fit."""
        self.expander.swap_buffers()
        while True:
            found = self.expander.expand(batch, first, count)
            if isinstance(found, Successors):
                if self._represent(found, first):
                    return found
                continue
            move = self.stepper.moves[found.move]
            if bad := self.stepper.bad_value(found.column, move, found.row, found.value):
                raise bad
            self._wait()
            self.expander.widen(found.row, int(found.value))

    def _represent(self, successors: Successors, first: int) -> bool:
        """Replaces packed states by their representatives. False if the fields had to move, which spoils the keys."""
        if self.representative is None:
            return True
        table = self.table
        keys = successors.keys
        block = table.words * max(64, _REPRESENTED_VALUES // max(len(table.least), 1))
        for start in range(0, len(keys), block):
            some = keys[start : start + block]
            states = self.representative(table.decode(some.reshape(-1, table.words)))
            if self._make_fit(states):
                return False
            some[:] = table.pack(states)
        return True

    def _kept(self, batch: Batch, first: int, successors: Successors) -> Successors:
        """The successors as they are recorded. An explorer of a region sends some elsewhere."""
        return successors

    def _earned(self, reward: str, batch: Batch, count: int) -> Array:
        """The rate at which events earn a reward in each state of a batch."""
        earned = np.zeros(count)
        for number, amount in self.amounts[reward].items():
            rate = batch.values[self.stepper.events[number].rate]
            with np.errstate(all="ignore"):
                earned += np.where(batch.enabled[number], rate * batch.values[amount], 0)
        is_defined = np.isfinite(earned)
        if not is_defined.all():
            cause = f"an amount of reward '{reward}' is undefined"
            place = self.stepper.system.rewards[reward].place
            raise BadState(int(is_defined.argmin()), cause, place, "Look for a division by zero.")
        return earned
