"""The redundancy declared for a parts list, and what it means for any group of its parts."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from statecut.analysis.measures.first_passage import FirstPassage
from statecut.analysis.measures.hazard_rate import Life, life
from statecut.analysis.measures.results import Series, series
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine, default_settings
from statecut.errors import ModelError, Place
from statecut.kernels import Array
from statecut.language.document import Entries, Node, Text, as_entries
from statecut.language.expressions import Name, call
from statecut.language.scope import Scope
from statecut.language.source import Model
from statecut.markov.chain import Method
from statecut.methods.prediction.rows import PartRow
from statecut.notations.binding import bind
from statecut.notations.components import REDUNDANCY_KEYS

Rows = Sequence[PartRow]
_KEYS = tuple(key for key in REDUNDANCY_KEYS if key != "crews")  # a prediction has no repair


class Item(NamedTuple):
    """A node, unit, device or system that has copies. `component` describes it to the engine.

    Of its copies, `running` are needed, and `waiting` stand by and fail at `standby_rate`.
    """

    name: str
    rows: Rows
    row_ids: frozenset[int]
    component: Entries
    running: float
    waiting: float
    standby_rate: float


class MeanLife(NamedTuple):
    value: float
    method: Method


class Survival(NamedTuple):
    """Each of the two is computed by itself, so that the smaller keeps its digits."""

    reliability: Series
    unreliability: Series
    method: Method


def series_rate(rows: Rows) -> float:
    return math.fsum(row.failure_rate for row in rows)


def _ids(rows: Rows) -> frozenset[int]:
    return frozenset(map(id, rows))


class Redundancy:
    """Groups of a parts list nest. So an item lies within a group, or around it, or has no part in common with it."""

    def __init__(self, section: Entries, members: Callable[[str, Place], Rows], scope: Scope) -> None:
        self.place = section.place
        self.scope = scope
        self.items: list[Item] = []
        self._mean_lives: dict[frozenset[int], MeanLife] = {}
        for name, node in section.entries.items():
            fields = as_entries(node, f"the redundancy of '{name}'", _KEYS)
            item = self._item(name, fields, members(name, section.where(name)))
            if any(item.row_ids & other.row_ids for other in self.items):
                remedy = "Model nested redundancy with 'components' and predicted()."
                raise ModelError(f"'{name}' overlaps another redundant item", section.where(name), remedy)
            self.items.append(item)

    def _item(self, name: str, fields: Entries, rows: Rows) -> Item:
        rate = series_rate(rows)
        numbers = {}
        for key, node in fields.entries.items():
            if key != "standby":
                power_of_time = -1 if key == "standby_rate" else 0
                numbers[key] = self.scope.number(node, power_of_time)
        texts = {key: Text(repr(value), fields.entries[key].place) for key, value in numbers.items()}
        component = fields.updated({**texts, "rate": Text(repr(rate), self.place)})
        running = numbers.get("needs", 1.0)
        waiting = numbers["units"] - running if "units" in numbers else numbers.get("spares", 0.0)
        is_cold = fields.choice("standby", ("hot", "warm", "cold"), "hot") == "cold"
        standby_rate = numbers.get("standby_rate", 0.0 if is_cold else rate)
        return Item(name, rows, _ids(rows), component, running, waiting, standby_rate)

    def within(self, rows: Rows) -> list[Item]:
        """The items that these parts hold whole."""
        ids = _ids(rows)
        return [item for item in self.items if item.row_ids <= ids]

    def around(self, rows: Rows) -> Item | None:
        """The item of which these parts are only a piece."""
        ids = _ids(rows)
        return next((item for item in self.items if ids < item.row_ids), None)

    def rest(self, rows: Rows) -> Rows:
        """The parts that are in none of the items within."""
        taken = {row_id for item in self.within(rows) for row_id in item.row_ids}
        return [row for row in rows if id(row) not in taken]

    def demand_rate(self, rows: Rows) -> float:
        """How often these parts fail in all their copies, if each failed copy is replaced."""
        rate = series_rate(rows)
        if outer := self.around(rows):
            share = rate / series_rate(outer.rows) if rate else 0.0
            return outer.running * rate + outer.waiting * outer.standby_rate * share
        copies = [
            item.running * series_rate(item.rows) + item.waiting * item.standby_rate for item in self.within(rows)
        ]
        return math.fsum([series_rate(self.rest(rows)), *copies])

    def mean_life(self, rows: Rows) -> MeanLife:
        ids = _ids(rows)
        if ids not in self._mean_lives:
            condition = self._failure(rows)
            term = condition.engine.system.hazards["failed"].term
            value, method = FirstPassage(condition.engine, term, self.place, condition).mean(True)
            self._mean_lives[ids] = MeanLife(value, method)
        return self._mean_lives[ids]

    def survival(self, rows: Rows, times: Array) -> Survival:
        condition = self._failure(rows)
        working, method = condition.probability(times, holds=False)
        failed, _ = condition.probability(times)
        return Survival(series(working[0]), series(failed[0]), method)

    def life(self, rows: Rows, times: Array) -> Life:
        condition = self._failure(rows)
        term = condition.engine.system.hazards["failed"].term
        return life(FirstPassage(condition.engine, term, self.place, condition), times, insist=True)[0]

    def _failure(self, rows: Rows) -> Condition:
        """The items become components of a model of their own, in series with the rest, which the engine solves."""
        place = self.place
        components: dict[str, Node] = {item.name: item.component for item in self.within(rows)}
        rest_rate = series_rate(self.rest(rows))
        components["<rest>"] = Entries({"rate": Text(repr(rest_rate), place)}, place)
        any_failed = call("or", *map(Name, components))
        failed = Text("", place, any_failed)
        root: dict[str, Node] = {
            "time_unit": Text(self.scope.time_unit, place),
            "components": Entries(components, place, literal=True),
            "hazards": Entries({"failed": failed}, place),
        }
        system = bind(Model(Entries(root, place)))
        engine = Engine(system, default_settings())
        return Condition(engine, [system.hazards["failed"].term], place)
