"""Rolls part rates up to nodes, units, devices and the system, with redundancy, restoration and spares."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statecut.analysis.measures.hazard_rate import Life
from statecut.analysis.measures.results import Series, series
from statecut.errors import ModelError, Place, listing, nearest
from statecut.kernels import Array
from statecut.language.document import Entries, Items, Text, as_entries, as_text
from statecut.language.namespace import PART
from statecut.language.scope import Scope
from statecut.markov.chain import Method
from statecut.methods.prediction.handbook.data import ENVIRONMENTS, HANDBOOK
from statecut.methods.prediction.handbook.rating import Handbook
from statecut.methods.prediction.handbook.results import HandbookResult
from statecut.methods.prediction.handbook.summary import summarised
from statecut.methods.prediction.parts import PartsReader
from statecut.methods.prediction.pieces import Piece, pieces
from statecut.methods.prediction.redundancy import Redundancy, Rows, series_rate
from statecut.methods.prediction.rows import PartRow
from statecut.methods.prediction.support import Switch, spares_needed, switch_needed
from statecut.model.timeline import Phase
from statecut.notations.laws import forbid
from statecut.records import Record

_HANDBOOK_KEYS = ("quality", "temperature", "basis", "derating")
PREDICTION_KEYS = (
    *("method", "parts", "library", "environment", "mapping", "redundancy", "maintenance", "spares", "switch"),
    *_HANDBOOK_KEYS,
    "failure_modes",
)
MAINTENANCE_KEYS = ("locate", "replace", "transport", "swapped")
SPARES_KEYS = ("fleet", "hours", "confidence")
SYSTEM = "system"
UNNAMED = "(no unit)"
_LEVELS = ("device", "unit", "node")


@dataclass(frozen=True)
class Group(Record):
    """Some parts. `repair_time` is None if one of them has none.

    `failure_rate`, `share` and `parts` are those of one of each in series. `mttf` and `availability` count the
    redundancy within the group, if it is `redundant`. `spares` serve all its copies.
    """

    failure_rate: float
    mttf: float
    share: float
    parts: float
    repair_time: float | None
    restoration_time: float | None = None
    availability: float | None = None
    spares: int | None = None
    spares_confidence: float | None = None
    redundant: bool = False


@dataclass(frozen=True)
class PredictionResult(Record):
    """`failure_rate` is that of one of everything in series; `mttf` and `reliability` count the redundancy."""

    failure_rate: float
    mttf: float
    reliability: Series | None
    unreliability: Series | None
    system: Group
    devices: Mapping[str, Group]
    units: Mapping[str, Group]
    nodes: Mapping[str, Group]
    parts: tuple[PartRow, ...]
    switch: Switch | None
    methods: Mapping[str, Method]
    handbook: HandbookResult | None = None


class Maintenance(NamedTuple):
    """`on_site` is the time to locate and replace. `swapped` holds the ids of the rows that need no more."""

    on_site: float
    transport: float
    swapped: frozenset[int]

    def restoration_time(self, rows: Rows) -> float | None:
        in_shop = _mean_time(rows, [self._in_shop(row) for row in rows])
        return None if in_shop is None else self.on_site + in_shop

    def _in_shop(self, row: PartRow) -> float | None:
        if id(row) in self.swapped:
            return 0.0
        return None if row.repair_time is None else self.transport + row.repair_time


class Fleet(NamedTuple):
    operating_time: float
    confidence: float


class Prediction:
    def __init__(self, section: Entries, library: Items, scope: Scope) -> None:
        self.section = as_entries(section, "'prediction'", PREDICTION_KEYS)
        self.library = library
        self.scope = scope
        self.rates_read: set[str] = set()
        self.uses_handbook = section.choice("method", ("library", HANDBOOK), "library") == HANDBOOK
        if self.uses_handbook:
            scope.free_words = ENVIRONMENTS
        elif isinstance(section.get("environment"), Text):
            cause = "an environment such as GF belongs to the handbook"
            raise ModelError(cause, section.where("environment"), f"Add 'method: {HANDBOOK}', or give factors.")
        else:
            forbid(section, _HANDBOOK_KEYS, "belongs to the handbook", f"Add 'method: {HANDBOOK}', or remove it.")

    @cached_property
    def handbook(self) -> Handbook | None:
        return Handbook(self.section, self.scope) if self.uses_handbook else None

    @cached_property
    def pieces(self) -> dict[str, Piece]:
        return pieces(self.rows)

    def part_rates(self) -> dict[str, float]:
        return {name: piece.row.rate * piece.quantity for name, piece in self.pieces.items()}

    @cached_property
    def rows(self) -> list[PartRow]:
        if not self.section.list("parts"):
            raise ModelError("'prediction' has no parts", self.section.place, "Name a parts list under 'parts'.")
        return PartsReader(self.section, self.library, self.scope, self.handbook).read(self.section.list("parts"))

    @cached_property
    def levels(self) -> dict[str, dict[str, list[PartRow]]]:
        """The rows of each device, unit and node."""
        return {level: self._groups_at(depth) for depth, level in enumerate(_LEVELS, 1)}

    def _groups_at(self, depth: int) -> dict[str, list[PartRow]]:
        """A name that recurs under different parents is given its path."""
        by_path: dict[tuple[str, ...], list[PartRow]] = {}
        for row in self.rows:
            path = (row.device, row.unit or UNNAMED, row.node)[:depth]
            if path[-1]:
                by_path.setdefault(path, []).append(row)
        uses = Counter(path[-1] for path in by_path)
        groups = {}
        for path, rows in by_path.items():
            name = path[-1]
            if uses[name] > 1:
                name = "/".join(filter(None, path))
            groups[name] = rows
        return groups

    def _groups_named(self, name: str) -> list[list[PartRow]]:
        return [groups[name] for groups in self.levels.values() if name in groups]

    def members(self, name: str, place: Place) -> list[PartRow]:
        """The rows of a device, unit or node, or of the system."""
        candidates = self._groups_named(name)
        if name == SYSTEM:
            candidates.append(self.rows)
        if not candidates:
            raise self._unknown_name(name, place)
        rows = candidates[0]
        # Groups nest, so two with the same size and the same first row are the same.
        if any(len(other) != len(rows) or other[0] is not rows[0] for other in candidates):
            raise ModelError(f"'{name}' names different things at two levels of the parts list", place, "Rename one.")
        return rows

    def _unknown_name(self, name: str, place: Place) -> ModelError:
        known = [SYSTEM]
        for groups in self.levels.values():
            known.extend(groups)
        paths = [other for other in known if other.endswith("/" + name)]
        remedy = f"Say which: {listing(paths)}." if paths else nearest(name, known)
        return ModelError(f"the parts list has no device, unit or node '{name}'", place, remedy)

    def has(self, name: str) -> bool:
        return any(name in groups for groups in self.levels.values())

    @cached_property
    def redundancy(self) -> Redundancy:
        return Redundancy(self.section.section("redundancy"), self.members, self.scope)

    def holds_redundancy(self, name: str) -> bool:
        named = [self.rows] if name == SYSTEM else self._groups_named(name)
        return any(self.redundancy.within(rows) for rows in named)

    def rate(self, name: str, place: Place) -> float:
        """That of one of each part in series."""
        self.rates_read.add(name)
        return series_rate(self.members(name, place))

    def term(self, name: str, place: Place) -> int:
        """What predicted(NAME) stands for: the rate of a group or of one part, in each phase if it changes."""
        is_group = name == SYSTEM or self.has(name)
        own_name = name.removeprefix(PART)
        if not is_group and own_name in self.pieces:
            row, quantity = self.pieces[own_name]
            return self._by_phase([row], quantity / row.quantity)
        if name != own_name:
            raise ModelError(f"the parts list has no part '{own_name}'", place, nearest(own_name, self.pieces))
        self.rates_read.add(name)
        return self._by_phase(self.members(name, place), 1.0)

    def _phase_rates(self, rows: Rows) -> dict[str, float]:
        """Empty unless some of them change with the phase."""
        if all(row.handbook is None or "" in row.handbook.ratings for row in rows):
            return {}
        phases = self.scope.phase_names
        return {phase: math.fsum(row.rate_in(phase) * row.quantity for row in rows) for phase in phases}

    def _by_phase(self, rows: Rows, share: float) -> int:
        terms = self.scope.terms
        *earlier, term = (
            terms.constant(share * rate) for rate in self._phase_rates(rows).values() or [series_rate(rows)]
        )
        for number, rate in reversed(list(enumerate(earlier))):
            assert self.scope.clock is not None
            term = terms.make("if", terms.equals(self.scope.clock, [number]), rate, term)
        return term

    def _exposure(self, time: float, phases: Sequence[Phase], by_phase: Mapping[str, float]) -> float:
        """The integral of the whole list's rate up to a time."""
        if not by_phase:
            return series_rate(self.rows) * time
        length = float(sum(phase.duration for phase in phases))
        rounds, rest = divmod(time, length)
        spent = (
            rounds * float(each.duration) + min(max(rest - float(each.start), 0), float(each.duration))
            for each in phases
        )
        return math.fsum(rate * hours for rate, hours in zip(by_phase.values(), spent))

    def life(self, times: Array, phases: Sequence[Phase]) -> Life:
        """The reliability and the failure density of the whole list, with its redundancy."""
        if self.redundancy.items:
            return self.redundancy.life(self.rows, times)
        by_phase = self._phase_rates(self.rows)
        reliability = np.exp([-self._exposure(time, phases, by_phase) for time in times.tolist()])
        if not by_phase:
            return Life(reliability, series_rate(self.rows) * reliability)
        ends = np.cumsum([float(phase.duration) for phase in phases])
        rates = np.array(list(by_phase.values()))[np.searchsorted(ends, times % ends[-1])]
        return Life(reliability, rates * reliability)

    def result(self, times: Array | None, phases: Sequence[Phase] = ()) -> PredictionResult:
        by_phase = self._phase_rates(self.rows)
        if by_phase and self.redundancy.items:
            message = "the redundancy of the prediction is solved with each part's mean rate over the phases."
            self.scope.warn(f"{message} A component with predicted() follows them exactly.", self.section.place)
        total = series_rate(self.rows)
        maintenance = self._maintenance()
        fleet = self._fleet()
        self._warn_of_missing_repair_times(maintenance)
        methods = {"failure_rate": Method("sum of part rates", 1e-15)}

        def group(rows: Rows, key: str) -> Group:
            """`methods` keeps the least accurate method among the groups of each key. Nodes get no support."""
            found = self._group(rows, total)
            if found.redundant:
                method = self.redundancy.mean_life(rows).method
                methods[key] = max(methods.get(key, method), method, key=lambda each: each.error)
            return found if key == "nodes" else self._with_support(found, rows, maintenance, fleet)

        system = group(self.rows, SYSTEM)
        reliability: Series | None = None
        unreliability: Series | None = None
        if system.redundant:
            methods["mttf"] = methods[SYSTEM]
        if times is not None and system.redundant:
            reliability, unreliability, method = self.redundancy.survival(self.rows, times)
            methods["reliability"] = method
        elif times is not None:
            exposures = [self._exposure(time, phases, by_phase) for time in times.tolist()]
            reliability = series(math.exp(-exposure) for exposure in exposures)
            unreliability = series(-math.expm1(-exposure) for exposure in exposures)
        return PredictionResult(
            failure_rate=total,
            mttf=system.mttf,
            reliability=reliability,
            unreliability=unreliability,
            system=system,
            devices={name: group(rows, "devices") for name, rows in self.levels["device"].items()},
            units={name: group(rows, "units") for name, rows in self.levels["unit"].items()},
            nodes={name: group(rows, "nodes") for name, rows in self.levels["node"].items()},
            parts=tuple(self.rows),
            switch=self._switch(reliability),
            methods=methods,
            handbook=summarised(self.rows, self.handbook.limits, by_phase) if self.handbook else None,
        )

    def _group(self, rows: Rows, total_rate: float) -> Group:
        rate = series_rate(rows)
        found = Group(
            failure_rate=rate,
            mttf=1 / rate if rate else math.inf,
            share=rate / total_rate if total_rate else 0.0,
            parts=sum(row.quantity for row in rows),
            repair_time=_mean_time(rows, [row.repair_time for row in rows]),
        )
        if self.redundancy.within(rows):
            return replace(found, mttf=self.redundancy.mean_life(rows).value, redundant=True)
        return found

    def _with_support(self, group: Group, rows: Rows, maintenance: Maintenance | None, fleet: Fleet | None) -> Group:
        """The group with its restoration time, availability and spares, as far as they can be had."""
        if maintenance:
            restoration = maintenance.restoration_time(rows)
            if restoration is not None:
                group = replace(group, restoration_time=restoration, availability=self._availability(rows, maintenance))
        if fleet:
            expected_failures = self.redundancy.demand_rate(rows) * fleet.operating_time
            spares = spares_needed(expected_failures, fleet.confidence)
            group = replace(group, spares=spares.number, spares_confidence=spares.confidence)
        return group

    def _availability(self, rows: Rows, maintenance: Maintenance) -> float:
        """A redundant item is restored whole once it has failed, and nothing fails during a restoration."""
        rest = self.redundancy.rest(rows)
        downtimes = [series_rate(rest) * (maintenance.restoration_time(rest) or 0.0)]  # for each unit of time up
        for item in self.redundancy.within(rows):
            restoration = maintenance.restoration_time(item.rows) or 0.0
            downtimes.append(restoration / self.redundancy.mean_life(item.rows).value)
        return 1 / (1 + math.fsum(downtimes))

    def _maintenance(self) -> Maintenance | None:
        if "maintenance" not in self.section:
            return None
        fields = as_entries(self.section.section("maintenance"), "'maintenance'", MAINTENANCE_KEYS)

        def time(key: str) -> float:
            return self.scope.number(fields.entries[key], 1) if key in fields else 0.0

        swapped: set[int] = set()
        for item in fields.list("swapped"):
            rows = self.members(as_text(item, "a unit").text, item.place)
            swapped.update(map(id, rows))
        on_site = time("locate") + time("replace")
        return Maintenance(on_site, time("transport"), frozenset(swapped))

    def _warn_of_missing_repair_times(self, maintenance: Maintenance | None) -> None:
        swapped = maintenance.swapped if maintenance else frozenset()
        lacking = [
            row.designators or row.name or row.node
            for row in self.rows
            if row.repair_time is None and id(row) not in swapped
        ]
        if lacking and (maintenance or len(lacking) < len(self.rows)):
            self.scope.warn(
                f"there is no mean repair time where a part has none: {listing(lacking)}. Give them a 'repair_time'.",
                self.section.place._replace(line=0),
            )

    def _fleet(self) -> Fleet | None:
        if "spares" not in self.section:
            return None
        fields = as_entries(self.section.entries["spares"], "'spares'", SPARES_KEYS)
        size, hours, confidence = (fields.need(key, "'spares'") for key in SPARES_KEYS)
        if self.scope.probability(confidence) > 1 - 1e-12:
            raise ModelError("no number of spares gives certainty", confidence.place, "Give a confidence below 1.")
        operating_time = self.scope.number(size) * self.scope.number(hours, 1)
        return Fleet(operating_time, self.scope.probability(confidence))

    def _switch(self, reliability: Series | None) -> Switch | None:
        if "switch" not in self.section:
            return None
        fields = as_entries(self.section.entries["switch"], "'switch'", ("reliability", "required"))
        if reliability and "reliability" not in fields:
            achieved = min(reliability)
        else:
            achieved = self.scope.probability(fields.need("reliability", "'switch'"))
        required = self.scope.probability(fields.need("required", "'switch'"))
        return switch_needed(achieved, required)


def _mean_time(rows: Sequence[PartRow], times: Sequence[float | None]) -> float | None:
    """The mean over failures: each part's time counts by its rate."""
    if None in times or not series_rate(rows):
        return None
    weighted = math.fsum(row.failure_rate * (time or 0) for row, time in zip(rows, times))
    return weighted / series_rate(rows)
