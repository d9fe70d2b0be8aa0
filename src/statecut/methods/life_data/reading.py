"""Turns the rows of a table of lives into observations."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from statecut.errors import ModelError, Place
from statecut.formats.tables.bulk import Bulk, Tally
from statecut.formats.tables.vocabulary import has_words, words_of
from statecut.kernels import Array
from statecut.language.document import HEADER, Entries, Node, Packed, row_entries
from statecut.language.units import HOURS, LARGEST, parse_model_quantity, parse_quantity
from statecut.methods.life_data.observations import Observations
from statecut.methods.life_data.statuses import Status, meanings
from statecut.methods.life_data.tables import COUNT_KEYS, MARK, TIME_KEYS

ROW_KEYS = (*TIME_KEYS, "status", *COUNT_KEYS, "id", "notes")
_MOST_UNITS = 1e15
_CUMULATIVE = "cumulative|cum|accumulated|so far|to date|накоплен*|накопичен*|нарастающ*"
_POOLED = "total|sum|fleet|exposure|unit hour|device hour|суммарн*|сумарн*|общ*|загальн*"
_REMAINING = "remaining|left|остал*|залиш*"
_MAY_REMAIN = "surviv*|running|working|alive|ok|service|работа*|працю*"
_MARKS = {"": Status.UNSAID, "running": Status.RUNNING, "left": Status.LEFT}


class Reading(NamedTuple):
    data: Observations
    warnings: tuple[str, ...]


def read_lives(fields: Entries, time_unit: str) -> Reading:
    """Of the `rows` of an entry. A table keeps what was read from it, since a study comes back at each point."""
    node = fields.entries["rows"]
    if not isinstance(node, Packed):
        rows = [row_entries(row, "a row of life data", ROW_KEYS) for row in fields.list("rows")]
        keys = {key for row in rows for key in row.entries}
        return _Lives(rows, None, keys, fields, time_unit).reading()
    tally = node.content
    assert isinstance(tally, Tally)
    said = (
        time_unit,
        *(repr([getattr(item, "text", "") for item in fields.list(key)]) for key in ("failed", "running")),
    )
    if said not in tally.readings:
        tally.readings[said] = _Lives(tally.rows, tally.bulk, tally.keys, fields, time_unit).reading()
    reading = tally.readings[said]
    assert isinstance(reading, Reading)
    return reading


class _Lives:
    """Each column is an array: first the rows that were read one by one, and then the bulk of a long table."""

    def __init__(
        self, rows: Sequence[Entries], bulk: Bulk | None, keys: set[str], fields: Entries, time_unit: str
    ) -> None:
        self.rows = rows
        self.bulk = bulk
        self.keys = keys
        self.fields = fields
        self.time_unit = time_unit
        self.warnings: list[str] = []

    def _place(self, number: int, key: str) -> Place:
        if number < len(self.rows):
            return self.rows[number].where(key)
        assert self.bulk is not None
        return self.bulk.place(number - len(self.rows), key)

    def _refuse(self, is_bad: Array, key: str, cause: str, remedy: str) -> None:
        if is_bad.any():
            raise ModelError(cause, self._place(int(is_bad.argmax()), key), remedy)

    def _numbers(self, key: str, read: Callable[[Node], float], divisor: float = 1) -> Array:
        """NaN where a cell is blank."""
        own = [read(row.entries[key]) if key in row else math.nan for row in self.rows]
        return np.concatenate([own, self.bulk.numbers(key) / divisor if self.bulk else []])

    def _times(self, key: str) -> Array:
        times = self._numbers(key, self._time, float(HOURS[self.time_unit]))
        self._refuse(times < 0, key, "a time cannot be negative", "Correct it, or remove the row.")
        self._refuse(times > LARGEST, key, "this time is beyond the range that can be computed with", "Correct it.")
        return times

    def _time(self, node: Node) -> float:
        text = getattr(node, "text", "")
        if (calendar := parse_model_quantity(text)) and calendar.hours and calendar.quantity.unit:
            return float(calendar.quantity.unit.convert(calendar.quantity.value * calendar.hours, self.time_unit))
        quantity = parse_quantity(text)
        if quantity is None or (quantity.unit and quantity.unit.power != 1):
            raise ModelError(f"'{text}' is not a time", node.place, "Write a number, with or without a unit of time.")
        return float(quantity.unit.convert(quantity.value, self.time_unit) if quantity.unit else quantity.value)

    def _counts(self, key: str, blank: float) -> Array:
        counts = self._numbers(key, _count)
        is_bad = (counts < 0) | (counts > _MOST_UNITS) | (counts != np.floor(counts))
        self._refuse(is_bad & ~np.isnan(counts), key, "this is not a number of units", "Give a whole number.")
        counts = np.where(np.isnan(counts), blank, counts)
        if not self._header_says(key, _CUMULATIVE):
            return counts
        steps = np.diff(counts, prepend=0)
        is_unclear = (steps < 0) | ~self._is_in_order() | (key == "count")
        self._refuse(is_unclear, key, "these sums cannot be taken apart", "Give each row's own number of units.")
        return steps

    def _header_says(self, key: str, pattern: str) -> bool:
        return has_words(words_of(self.rows[0].text(HEADER + key)), pattern)

    def _is_in_order(self) -> Array:
        """Whether each row's time is later than that of the row before."""
        return np.asarray(np.diff(np.fmax(self._times("time"), self._times("to")), prepend=-1) > 0)

    def _statuses(self) -> Array:
        marks = [_MARKS[row.text(MARK)] for row in self.rows]
        marked = np.concatenate([marks, np.zeros(len(self.bulk) if self.bulk else 0)]).astype(int)
        if "status" not in self.keys:
            return marked
        cells = [row.text("status") for row in self.rows] + (self.bulk.texts("status") if self.bulk else [])
        # A blank is no gap where the time has a sign.
        is_needed = (marked == Status.UNSAID) | np.fromiter(map(bool, cells), bool, len(cells))
        firsts: dict[str, int] = {}
        for number in np.flatnonzero(is_needed).tolist():
            firsts.setdefault(cells[number], number)
        places = {cell: self._place(number, "status") for cell, number in firsts.items()}
        header = self.rows[0].text(HEADER + "status")
        known: Mapping[str, int] = {"": Status.UNSAID, **meanings(places, header, self.fields)}
        said = np.where(is_needed, np.fromiter(map(known.__getitem__, cells), int, len(cells)), Status.UNSAID)
        is_at_odds = (marked != Status.UNSAID) & is_needed & ((marked == Status.RUNNING) != (said == Status.RUNNING))
        self._refuse(is_at_odds, "status", "the status contradicts the sign at the time", "Correct one of them.")
        return np.where(marked != Status.UNSAID, marked, said)

    def reading(self) -> Reading:
        if not {"failures", "survivors"}.isdisjoint(self.keys):
            data = self._from_two_counts()
        else:
            statuses = self._statuses()
            low, high = self._ends(statuses)
            if "count" in self.keys and self.rows[0].literal:
                self._refuse(np.isnan(self._numbers("count", _count)), "count", "the count is blank", "Fill it in.")
            data = Observations(low, high, self._counts("count", blank=1))
            if not statuses.any() and "from" not in self.keys and data.is_exact.all():
                self.warnings.append("its rows have no status, so every unit is taken to have failed at its time.")
        if not len(data.counts):
            raise ModelError("the life data have no units", self.fields.where("rows"), "Fill them in.")
        return Reading(data, tuple(self.warnings))

    def _from_two_counts(self) -> Observations:
        """Each row has the units that failed at its time or in its interval, and those that were then still running."""
        for key in self.keys.intersection(("count", "status")):
            cause = f"with a number of failures or of survivors, it is not clear what the {key} is of"
            raise ModelError(cause, self._place(0, key), "Keep a status and a count, or the two numbers.")
        failures = self._counts("failures", blank=0)
        survivors = self._withdrawn(failures, self._counts("survivors", blank=0))
        if "survivors" not in self.keys and "time" in self.keys:
            self._require_ages(failures)
        low, high = self._ends(np.zeros(len(failures), int))
        self._refuse(np.isinf(high) & (failures > 0), "to", "these failures have no end to their interval", "Give it.")
        if "survivors" not in self.keys:
            self.warnings.append("its rows count only failures. Any units that are still running must be added.")
        last_seen = np.where(np.isinf(high), low, high)
        endless = np.full(len(low), math.inf)
        return Observations(np.append(low, last_seen), np.append(high, endless), np.append(failures, survivors))

    def _require_ages(self, failures: Array) -> None:
        """Hours and failures by site or by year are sums over many units, and no ages at failure."""
        has_idle_rows = (failures == 0).any() and not self._is_in_order().all()
        if self._header_says("time", _POOLED) or has_idle_rows or len(failures) == 1:
            totals = f"'hours: {np.nansum(self._times('time')):.12g} {self.time_unit}, failures: {failures.sum():.0f}'"
            remedy = f"If so, give {totals} in place of the file. If not, give the rows a status and a count."
            raise ModelError("these times may be sums over many units, and no ages", self._place(0, "time"), remedy)

    def _withdrawn(self, failures: Array, survivors: Array) -> Array:
        """The units that were last seen at each time. A textbook's table has instead all those that are left."""
        lost = -np.diff(survivors) - failures[1:]
        may_remain = len(survivors) > 1 and survivors[:-1].all() and (lost >= 0).all() and self._is_in_order().all()
        if self._header_says("survivors", _REMAINING):
            is_wrong = np.append(False, lost < 0) | ~self._is_in_order()
            self._refuse(is_wrong, "survivors", "more units remain here than the row before leaves", "Correct it.")
        elif not (may_remain and self._header_says("survivors", _MAY_REMAIN)):
            return survivors
        elif lost.any() or len(survivors) == 2:
            cause = "these may be the units that were last seen at each time, or all those that were left"
            raise ModelError(cause, self._place(0, "survivors"), "Head the column 'Suspensions', or 'Remaining'.")
        else:
            self.warnings.append("its survivors fall by the failures of each row, so they are taken as all those left.")
        return np.append(lost, survivors[-1])

    def _ends(self, statuses: Array) -> tuple[Array, Array]:
        time, start, end = map(self._times, TIME_KEYS)
        has_time, has_start, has_end = (~np.isnan(each) for each in (time, start, end))
        self._refuse(has_time & has_end & (time != end), "to", "this row has a time and another end", "Keep one.")
        last = np.where(has_time, time, end)
        has_last = has_time | has_end
        self._refuse(~has_last & ~has_start, "time", "this row has no time", "Give it one, or remove the row.")
        self._refuse(start > last, "from", "this interval ends before it begins", "Correct it.")
        is_running = statuses == Status.RUNNING
        is_open = ~has_last & (statuses != Status.UNSAID) & ~is_running
        self._refuse(is_open, "to", "this unit has failed, but its interval has no end", "Give the end.")
        is_left = statuses == Status.LEFT
        self._refuse(is_left & (start > 0) & (start < last), "from", "a left-censored life has no start", "Remove it.")
        lacks_start = (statuses == Status.INTERVAL) & ~has_start & ~has_end
        self._refuse(lacks_start, "status", "this interval has no start", "Give it in a column 'From'.")
        is_running |= ~has_last
        low = np.where(is_left, 0, np.where(has_start, start, np.where(has_time, time, 0)))
        low = np.where(is_running & has_last, last, low)
        remedy = "Give the time at which it was found. Model a unit that is dead on arrival with a 'probability'."
        self._refuse(~is_running & (last == 0), "time", "a life cannot end at time 0", remedy)
        return low, np.where(is_running, math.inf, last)


def _count(node: Node) -> float:
    text = getattr(node, "text", "")
    quantity = parse_quantity(text)
    if quantity is None or quantity.unit or ("," in text and text.isascii()):
        raise ModelError(f"'{text}' is not a number of units", node.place, "Give a whole number, in plain digits.")
    return float(quantity.value)
