"""Each row's failure rate: its base rate times its factors, times its quantity."""

from __future__ import annotations

import functools
import itertools
import math
import re
import unicodedata
from typing import NamedTuple

from statecut import limits
from statecut.errors import ModelError, Place, listing
from statecut.language.document import Entries, Items, Node, Text, as_entries, row_entries
from statecut.language.scope import Scope
from statecut.methods.prediction.classes import Classifier, PartClass, Wording, spelling
from statecut.methods.prediction.columns import FACTORS
from statecut.methods.prediction.designators import Run, parse_designators
from statecut.methods.prediction.fitting import FITTED, NO, NOT_FITTED, YES, says_not_fitted
from statecut.methods.prediction.handbook.choosing import is_more_than_logic
from statecut.methods.prediction.handbook.data import ENVIRONMENTS, STAND_IN
from statecut.methods.prediction.handbook.operating import OPERATING_KEYS
from statecut.methods.prediction.handbook.rating import Handbook, Rated, handbook_classes, in_degrees
from statecut.methods.prediction.handbook.results import Derivation, Rating
from statecut.methods.prediction.handbook.summary import handbook_warnings
from statecut.methods.prediction.prefixes import is_known
from statecut.methods.prediction.rows import PartRow

PART_KEYS = (
    "device",
    "unit",
    "node",
    "designators",
    "class",
    *Wording._fields,
    "quantity",
    "rate",
    "base_rate",
    "total_rate",
    "mtbf",
    "factor",
    "repair_time",
    "dnp",
    "fitted",
    *FACTORS,
    *OPERATING_KEYS,
    "notes",
)
CLASS_KEYS = ("class", "base_rate", *ENVIRONMENTS, "load", "repair_time", "description", "notes")
_PASSIVES = ("R", "C", "L", "D", "FB")
_LONGEST_MARK = 3  # words of a note that only says "not fitted"
_MOST_REMARKS = 20  # that quote their own numbers


class _Location(NamedTuple):
    device: str
    unit: str
    node: str


class _PlacedRun(NamedTuple):
    location: _Location
    run: Run
    row: Entries


class _TypedRates(NamedTuple):
    """The rates that a row gives itself: of one part, of one part before its factors, and of all its parts."""

    rate: float | None
    base_rate: float | None
    total_rate: float | None

    @property
    def has_any(self) -> bool:
        return self != (None, None, None)


class PartsReader:
    def __init__(self, section: Entries, library: Items, scope: Scope, handbook: Handbook | None = None) -> None:
        self.scope = scope
        self.handbook = handbook
        self.left_out: dict[str, list[str]] = {}  # rows, by the reason
        self.remarks: dict[str, list[Node]] = {}  # cells, by what is to be said of them
        self._numbers: dict[tuple[str, int], float] = {}  # by text and power of time, as a list repeats itself
        self._group_names: dict[tuple[str, str], str] = {}  # by level and name as typed
        self._first_names: dict[tuple[str, str], str] = {}  # by level and bare name
        self._runs: list[_PlacedRun] = []
        classes = self._library(library.items, section.list("library"))
        self.environment: dict[str, float] = {}
        if handbook:
            handbook.library = classes
        else:
            environment = as_entries(section.section("environment"), "'environment'", FACTORS)
            self.environment = {key: scope.positive(node) for key, node in environment.entries.items()}
        self.classifier = Classifier(classes, section.list("mapping"))

    def _library(self, default_rows: tuple[Node, ...], user_rows: tuple[Node, ...]) -> dict[str, PartClass]:
        """The classes by name and by description. The user's classes replace the default ones."""
        library: dict[str, PartClass] = {}
        for rows in (default_rows, user_rows):
            by_name: dict[str, PartClass] = {}
            for node in rows:
                row = row_entries(node, "a part class", CLASS_KEYS)
                name = row.text("class") or row.need("class", "a part class").place.text
                if spelling(name) in by_name:
                    raise ModelError(f"the class '{name}' is given twice", row.place, "Keep one.")
                is_default = rows is default_rows
                part_class = self._part_class(name, row)._replace(stand_in=is_default and "notes" in row)
                part_class = part_class._replace(is_own=not is_default)
                by_name[spelling(name)] = part_class
                library.setdefault(spelling(row.text("description", name)), part_class)
            library |= by_name
            if self.handbook and rows is default_rows:
                library |= handbook_classes(library)
        return library

    def _part_class(self, name: str, row: Entries) -> PartClass:
        by_environment = {key: self._number(row, key, -1) for key in ENVIRONMENTS if key in row}
        if not (self.handbook and by_environment):
            row.need("base_rate", f"class '{name}'")
        load = self._number(row, "load", 0)
        return PartClass(
            name,
            base_rate=self._number(row, "base_rate", -1) or 0.0,
            load=1.0 if load is None else load,
            repair_time=self._number(row, "repair_time", 1),
            by_environment={"": self._number(row, "base_rate", -1), **by_environment},
        )

    def _number(self, row: Entries, key: str, power: int) -> float | None:
        node = row.get(key) if key in row.entries else None
        if node is None:
            return None
        if not isinstance(node, Text):
            return self.scope.number(node)
        if (node.text, power) not in self._numbers:
            self._numbers[node.text, power] = self.scope.number(node, power)
        return self._numbers[node.text, power]

    def _remark(self, remark: str, cell: Node) -> None:
        self.remarks.setdefault(remark, []).append(cell)

    def _group(self, row: Entries, level: str) -> str:
        """The row's device, unit or node. Names that differ only in case or punctuation are one."""
        name = row.text(level) if level in row.entries else ""
        if not name:
            return ""
        if (level, name) not in self._group_names:
            first_name = self._first_names.setdefault((level, _bare_name(name)), name)
            self._group_names[level, name] = first_name
            if first_name != name:
                self.scope.warn(f"the {level} '{name}' is taken to be '{first_name}'.", row.entries[level].place)
        return self._group_names[level, name]

    @limits.without_collection()
    def read(self, nodes: tuple[Node, ...]) -> list[PartRow]:
        parts = []
        for node in nodes:
            row = row_entries(node, "a part", PART_KEYS)
            part = self._part(in_degrees(row) if self.handbook else row)
            if part is not None:
                parts.append(part)
        self.classifier.require_all_known()
        self._remark_on_repeated_designators()
        whole_list = nodes[0].place._replace(line=0, cell="")
        for reason, names in self.left_out.items():
            self.scope.warn(f"left out, {reason}: {listing(names, 20)}.", whole_list)
        self._warn_of_remarks()
        self._warn_of_assumed_classes(parts, whole_list)
        if self.handbook:
            for warning in handbook_warnings(parts):
                self.scope.warn(warning, whole_list)
        else:
            self._warn_of_stand_ins(parts, whole_list)
            self._warn_of_understated(parts, whole_list)
        if not parts:
            raise ModelError("no part is left in the list", whole_list, "Check which rows were left out.")
        return parts

    def _remark_on_repeated_designators(self) -> None:
        self._runs.sort(key=lambda placed: (placed.location, placed.run))
        for earlier, later in itertools.pairwise(self._runs):
            are_alike = earlier.location == later.location and earlier.run.prefix == later.run.prefix
            if are_alike and 0 <= later.run.first <= earlier.run.last:
                self._remark("a designator stands twice in one unit, and is counted twice", later.row)

    def _warn_of_remarks(self) -> None:
        for remark, (first, *others) in self.remarks.items():
            message = remark
            if others:
                places = listing(cell.place.cell or cell.place.line for cell in others)
                message += f" (and likewise in {places})"
            self.scope.warn(f"{message}.", first.place)

    def _warn_of_assumed_classes(self, parts: list[PartRow], place: Place) -> None:
        assumed: dict[str | None, list[str]] = {}
        for part in parts:
            if part.assumed:
                assumed.setdefault(part.part_class, []).append(part.designators or part.name)
        if assumed:
            classes = "; ".join(f"{part_class} for {listing(names, 4)}" for part_class, names in assumed.items())
            self.scope.warn(f"these classes are assumed: {classes}.", place)

    def _warn_of_stand_ins(self, parts: list[PartRow], place: Place) -> None:
        rough = [part for part in parts if part.stand_in]
        if rough:
            share = math.fsum(part.failure_rate for part in rough) / math.fsum(part.failure_rate for part in parts)
            names = listing((f"{part.designators or part.name} ({part.part_class})" for part in rough), 20)
            self.scope.warn(
                f"{100 * share:.3g} % of the rate rests on rough stand-ins, for parts that the library lacks: {names}. "
                "Give each its maker's rate.",
                place,
            )

    def _warn_of_understated(self, parts: list[PartRow], place: Place) -> None:
        if names := [f"{part.designators} {part.name}".strip() for part in parts if part.rated_as_logic]:
            self.scope.warn(
                f"these processors or sensors have the rate of a simple logic part, which is far too low: "
                f"{listing(names, 20)}. Give each its maker's rate, or use 'method: mil-hdbk-217f'.",
                place,
            )

    def _leave_out(self, row: Entries, title: str, reason: str) -> None:
        self.left_out.setdefault(reason, []).append(f"{title} ({row.place.cell or row.place.line})")

    def _part(self, row: Entries) -> PartRow | None:
        """None for a row that is left out."""
        designators = row.text("designators")
        wording = Wording(*[row.text(key) if key in row.entries else "" for key in Wording._fields])
        name = next(filter(None, wording), "")
        location = _Location(self._group(row, "device"), self._group(row, "unit"), self._group(row, "node"))
        runs = parse_designators(designators, row.entries["designators"].place) if designators else []
        typed = self._typed_rates(row)
        if self._is_absent(row, wording, runs):
            self._leave_out(row, designators or name, "not populated")
            return None
        quantity = self._quantity(row, runs)
        if "copies" in row.entries:  # of the assemblies above it
            quantity *= float(row.text("copies"))
        if "heads_parts" in row.entries:
            self._remark("this assembly is counted as well as its parts; clear its rate if that includes them", row)
        if not quantity:
            self._leave_out(row, designators or name, "quantity 0")
            return None
        part_class, assumed, is_unknown = self.classifier.classify(row, runs, wording, typed.has_any)
        if is_unknown:
            return None
        if part_class is None and not typed.has_any:
            self._leave_out(row, designators or name, "not electrical")
            return None
        self._runs += [_PlacedRun(location, run, row) for run in runs]
        derivation = None
        if self.handbook:
            part_class, derivation = self._by_handbook(self.handbook, row, wording, part_class, typed, quantity)
            base_rate, factors = self._over_the_phases(derivation)
        else:
            base_rate, factors = self._base_rate_and_factors(row, typed, part_class, quantity)
            if row.has_any(OPERATING_KEYS):
                self._remark("stresses, quality and environment count only with 'method: mil-hdbk-217f'", row)
        rate = base_rate * math.prod(factors.values())
        words = "\n".join(wording).lower()
        has_logic_rate = part_class and part_class.name == "ic_logic" and not (part_class.is_own or typed.has_any)
        self._check_typed_rates(row, typed, rate, quantity)
        return PartRow(
            device=location.device,
            unit=location.unit,
            node=location.node,
            name=name,
            designators=designators,
            part_class=part_class.name if part_class else None,
            assumed=assumed,
            quantity=quantity,
            base_rate=base_rate,
            factors=factors,
            rate=rate,
            failure_rate=rate * quantity,
            repair_time=self._repair_time(row, part_class),
            stand_in=derivation.basis == STAND_IN if derivation else _is_stand_in(part_class, typed),
            rated_as_logic=bool(has_logic_rate) and is_more_than_logic(words),
            handbook=derivation,
            words=words,
        )

    def _by_handbook(
        self,
        handbook: Handbook,
        row: Entries,
        wording: Wording,
        part_class: PartClass | None,
        typed: _TypedRates,
        quantity: float,
    ) -> Rated:
        if "load" in row and not typed.has_any:
            remedy = "Write 'stress' for the ratio of applied to rated, or 'factor' for a multiplier."
            raise ModelError("the handbook has no 'load'", row.where("load"), remedy)
        if not typed.has_any:
            return handbook.rated(row, wording, part_class, None, self._own_factors(row))
        own = Rating("", *self._base_rate_and_factors(row, typed, None, quantity))
        return handbook.rated(row, wording, part_class, own, {})

    def _over_the_phases(self, derivation: Derivation) -> tuple[float, dict[str, float]]:
        """The base rate and the factors. Where those change with the phase, the mean rate stands for them."""
        if "" in derivation.ratings:
            return derivation.ratings[""].base_rate, dict(derivation.ratings[""].factors)
        shares = self.scope.phase_shares()
        rates = (each.base_rate * math.prod(each.factors.values()) for each in derivation.ratings.values())
        return math.fsum(share * rate for share, rate in zip(shares, rates)), {}

    def _is_absent(self, row: Entries, wording: Wording, runs: list[Run]) -> bool:
        """Whether the row says that its part is not fitted, in a column for that or in its words."""
        if self._is_flagged(row, "dnp", YES) or self._is_flagged(row, "fitted", NO):
            return True
        statuses = [row.text(key) for key in row.entries if key.startswith("status")]
        is_passive = bool(runs) and runs[0].prefix in _PASSIVES
        if _is_worded_as_absent(wording, is_passive) or any(map(NOT_FITTED.search, statuses)):
            return True
        notes = f"{row.text('notes')} {row.text('designators')}"
        if not NOT_FITTED.search(notes):
            return False
        rest = NOT_FITTED.sub("", row.text("notes"))
        is_of_one_part = len(runs) == 1 and runs[0].first == runs[0].last
        is_plain = "notes" in row and len(rest.split()) <= _LONGEST_MARK and not re.search(r"\d|\bif\b", rest)
        if is_plain or (is_of_one_part and "notes" not in row):
            return True
        self._remark("this row speaks of not fitting a part, and is counted whole", row)
        return False

    def _is_flagged(self, row: Entries, key: str, marks_of_absence: frozenset[str]) -> bool:
        if key not in row.entries:
            return False
        text = row.text(key).lower()
        if NOT_FITTED.search(text) or text in marks_of_absence:
            return True
        if not text and key == "fitted":
            self._remark("this does not say whether the part is fitted, so it is counted", row.entries[key])
        elif text and text not in YES | NO | FITTED:
            cause = f"'{text}' does not say whether the part is fitted"
            raise ModelError(cause, row.entries[key].place, "Write yes or no.")
        return False

    def _typed_rates(self, row: Entries) -> _TypedRates:
        rate = self._number(row, "rate", -1)
        mtbf = self._number(row, "mtbf", 1)
        if mtbf == 0:
            raise ModelError("an MTBF cannot be 0", row.entries["mtbf"].place, "Leave it blank if it is not known.")
        return _TypedRates(
            rate=1 / mtbf if rate is None and mtbf else rate,
            base_rate=self._number(row, "base_rate", -1),
            total_rate=self._number(row, "total_rate", -1),
        )

    def _base_rate_and_factors(
        self, row: Entries, typed: _TypedRates, part_class: PartClass | None, quantity: float
    ) -> tuple[float, dict[str, float]]:
        own_factors = self._own_factors(row)
        if typed.base_rate is not None:
            base_rate = typed.base_rate
        elif part_class is not None and not typed.has_any:
            base_rate = part_class.base_rate
        else:  # a rate from the field has its environment in it already
            if own_factors:
                self._remark("the row's own factors are applied to its own rate", row)
            field_rate = typed.rate if typed.rate is not None else (typed.total_rate or 0.0) / quantity
            return field_rate, own_factors
        load = part_class.load if part_class else 1.0
        return base_rate, {"load": load} | self.environment | own_factors

    def _own_factors(self, row: Entries) -> dict[str, float]:
        factors = {}
        for key in row.entries:
            is_factor = key in FACTORS or key.startswith("factor")
            value = self._number(row, key, 0) if is_factor else None
            if value is not None:
                factors[key] = value
        for key, value in factors.items():
            if value == 0:
                place = row.entries[key].place
                raise ModelError("a factor of 0 would remove the part", place, "Leave it blank for the default.")
        return {key.removeprefix("factor:"): value for key, value in factors.items()}

    def _check_typed_rates(self, row: Entries, typed: _TypedRates, rate: float, quantity: float) -> None:
        remark = "this rate differs from the one computed from its row, which is used"
        if "base_rate" in row and _differs(typed.rate, rate):
            self._remark(remark, row.entries["rate"])
        if _differs(typed.total_rate, rate * quantity):
            self._remark(remark, row.entries["total_rate"])

    def _repair_time(self, row: Entries, part_class: PartClass | None) -> float | None:
        typed = self._number(row, "repair_time", 1)
        if typed is None and part_class is not None:
            return part_class.repair_time
        return typed

    def _quantity(self, row: Entries, runs: list[Run]) -> float:
        """Where the designators and the typed quantity disagree, a lone designator yields, and several prevail."""
        typed = self._number(row, "quantity", 0)
        counted = float(sum(run.last - run.first + 1 for run in runs))
        are_names = any(run.first < 0 and not is_known(run.prefix) for run in runs)
        if typed is None:
            text = row.text("designators")
            if are_names and len(runs) > 1 + text.count(",") + text.count(";"):
                cause = f"the designators '{text[:40]}' cannot be counted"
                raise ModelError(cause, row.where("designators"), "Put commas between them, or give a quantity.")
            if not counted and "quantity" in row.entries:
                place = row.entries["quantity"].place
                raise ModelError("the quantity is blank", place, "Give it, or list the designators.")
            return counted or 1.0
        if not counted or typed in (0, counted):
            return typed
        used = counted if counted > 1 and not are_names else typed
        if len(self.remarks) < _MOST_REMARKS:
            remark = f"the designators name {counted:g} parts but the quantity is {typed:g}; {used:g} are counted"
        else:
            remark = "the quantity differs from the designators"
        self._remark(remark, row.entries["quantity"])
        return used


@functools.lru_cache(16384)
def _is_worded_as_absent(wording: Wording, is_passive: bool) -> bool:
    if NOT_FITTED.search(f"{wording.name} {wording.type} {wording.value} {wording.description}"):
        return True
    return says_not_fitted(wording.value or wording.name, is_passive)


def _is_stand_in(part_class: PartClass | None, typed: _TypedRates) -> bool:
    return bool(part_class and part_class.stand_in and not typed.has_any)


def _differs(typed: float | None, computed: float) -> bool:
    return typed is not None and not math.isclose(typed, computed, rel_tol=0.02)


def _bare_name(name: str) -> str:
    """Without case and punctuation. That between digits still counts, as does a sign: '+5 V' is not '-5 V'."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    letters = re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", folded)
    signed_digits = re.findall(r"[-+]\d", name)
    return letters + "".join(signed_digits)
