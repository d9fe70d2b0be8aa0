"""FMEA and FMECA: ranks, risk priority numbers, risk levels and criticality numbers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from statecut.analysis.measures.first_passage import FirstPassage
from statecut.analysis.measures.measurer import enclosed
from statecut.analysis.solving.engine import Engine, Settings
from statecut.errors import ModelError, Place, TooLargeError, listing, nearest
from statecut.language.document import LEGEND, Entries, Node, as_entries, row_entries
from statecut.language.units import parse_quantity
from statecut.markov.chain import Method
from statecut.methods.fmea.columns import RANKS
from statecut.methods.fmea.rank_words import STEPS
from statecut.methods.fmea.results import FmeaRow, FmeaSummary, ItemCriticality, Rating
from statecut.methods.fmea.scales import Band, read_scale
from statecut.methods.fmea.sheet_scale import TEN, Rank, SheetScale, direction
from statecut.model.system import SEVERITY_CLASSES, System

FMEA_KEYS = ("rows", "scale", "rpn_limit", "risk_limit", "time")
TEXT_KEYS = ("id", "item", "function", "mode", "cause", "effect", "phase", "condition", "detected_by", "action")
ROW_KEYS = (
    *TEXT_KEYS,
    *RANKS,
    *(f"{key}_after" for key in RANKS),
    "probability",
    "detection_probability",
    "rate",
    "mode_ratio",
    "effect_probability",
    "time",
    "notes",
)
_DEFAULT_RPN_LIMIT = 60.0
_LEVELS = "EDCBA"  # of the default scale, the rarest first


_AnyRating = TypeVar("_AnyRating", bound=Rating)


class _Severity(NamedTuple):
    """A class that was given by name has no rank."""

    rank: float | None
    severity_class: str | None


class _Level(NamedTuple):
    """An occurrence or a detection. It has a `band` of probability only on a scale that gives one."""

    rank: float | None
    level: str | None
    band: Band | None = None

    @staticmethod
    def of(band: Band | None) -> _Level | None:
        return None if band is None else _Level(band.rank, band.level, band)


class _Ranks(NamedTuple):
    """What a rating is made from."""

    severity: _Severity
    occurrence: _Level | None
    detection: _Level | None


class _Probability(NamedTuple):
    """`method` is None unless the model computed the value."""

    value: float | None
    method: Method | None = None


class Fmea:
    def __init__(self, section: Entries, system: System, settings: Settings, time: float | None) -> None:
        self.section = as_entries(section, "'fmea'", FMEA_KEYS)
        self.system = system
        self.scope = system.scope
        self.scale = read_scale(section.get("scale"), self.scope)
        self.engine = Engine(system, settings)
        self.time = system.mission_time or time
        if "time" in section:
            self.time = self.scope.number(section.entries["time"], 1)
        self.rpn_limit = _DEFAULT_RPN_LIMIT
        if "rpn_limit" in section:
            self.rpn_limit = self.scope.number(section.entries["rpn_limit"])
        self.risk_limit = section.choice("risk_limit", self.scale.risks, self.scale.tolerated)
        self._own_scale: SheetScale | None = None  # of the sheet at hand, if the default cannot read it
        self.remarks: dict[str, list[Place]] = {}  # rows, by what is to be said of them

    def assess(self, nodes: tuple[Node, ...], solve: bool = True) -> tuple[tuple[FmeaRow, ...], FmeaSummary]:
        """Without `solve`, conditions are checked but not computed."""
        sources = [row_entries(node, "an FMEA row", ROW_KEYS) for node in nodes]
        rows: list[FmeaRow] = []
        for _, sheet in itertools.groupby(sources, key=_sheet_of):
            rows += self._sheet(list(sheet), solve)
        unjudged = [
            source for row, source in zip(rows, sources) if row.verdict is None and (solve or not row.condition)
        ]
        if unjudged:
            self.remarks[f"{len(unjudged):,} of {len(rows):,} rows have too few ranks for a verdict"] = [
                source.place for source in unjudged
            ]
        for remark, places in self.remarks.items():
            where = listing(place.cell or f"line {place.line}" for place in places)
            self.scope.warn(f"FMEA: {remark}: {where}.", Place(places[0].file))
        judged = sum(row.verdict is not None for row in rows)
        criticality = _item_criticalities(rows)
        summary = FmeaSummary(
            self.time, self.rpn_limit, self.risk_limit, self.scale, criticality, judged, len(rows) - judged
        )
        return tuple(rows), summary

    def _sheet(self, sources: list[Entries], solve: bool) -> list[FmeaRow]:
        """The rows of one sheet share its scale."""
        own = SheetScale(sources) if sources[0].literal else None
        if own and "scale" in self.section:
            self._require_agreement(own)
        self._own_scale = own if own and not own.is_ordinary and "scale" not in self.section else None
        rows = [self._row(source, solve) for source in sources]
        judges_rpn = True
        if self._own_scale:
            judges_rpn = self._note_own_scale(self._own_scale, sources[0])
        elif own and not own.says_ten and self._may_be_on_another_scale(rows, sources):
            # Scales of four or five classes are numbered in both directions.
            cause = "no rank is above 5, so the sheet may be on another scale, and no risk levels are given"
            if "rpn_limit" not in self.section:
                cause += f". The RPN limit of {self.rpn_limit:g} is meant for ranks to 10"
            remedy = "Name the scale under 'fmea' in a model file, as in 'scale: default', or give an 'rpn_limit'."
            self.scope.warn(f"{cause}. {remedy}", Place(sources[0].place.file))
            rows = [_row_without_classes(row) for row in rows]
        if own and judges_rpn and "rpn_limit" not in self.section:
            judges_rpn = self._suits_default_limit(own, rows, sources[0])
        return [replace(row, verdict=self._verdict(row, judges_rpn)) for row in rows]

    def _require_agreement(self, own: SheetScale) -> None:
        """The scale that the model names must run the same way as the sheet's own key."""
        severities = self.scale.severity.values()
        named: dict[str, dict[str, float]] = {
            "severity": {word: step for step, words in enumerate(severities) for word in words},
            "occurrence": {
                symbol.lower(): band.least
                for band in self.scale.occurrence
                for symbol in (band.level or "", str(band.rank or ""))
            },
        }
        for key, steps in named.items():
            column = own.columns[key]
            shared = {symbol: steps[symbol] for symbol in column.steps if symbol in steps}
            if column.direction * direction(shared) < 0:
                cause = f"the sheet's own key runs the other way from the {key} scale in use ({self.scale.name})"
                place = column.legend.place if column.legend.entries else self.section.where("scale")
                raise ModelError(cause, place, "Remove 'scale' to follow the key, or define the sheet's scale there.")

    def _note_own_scale(self, own: SheetScale, first: Entries) -> bool:
        """Says how the sheet's symbols were placed. Gives whether a higher RPN is a worse one."""
        place = Place(first.place.file)
        for key, names in (("severity", SEVERITY_CLASSES), ("occurrence", _LEVELS)):
            column = own.columns[key]
            texts = dict.fromkeys(cell.symbol.upper() or cell.words for cell in column.cells)
            if column.is_ordinary and own.runs_to_ten:
                continue
            steps = {text: own.rank(key, text).step for text in sorted(texts)}
            placed = [f"{text} as {names[step]}" for text, step in steps.items() if step is not None]
            if placed:
                source = f", by the key at {column.legend.place.cell}" if LEGEND + key in first.entries else ""
                self.scope.warn(f"the {key} is read on the default scale{source}: {listing(placed, 12)}.", place)
            if unplaced := [text for text, step in steps.items() if step is None]:
                self.scope.warn(
                    f"the {key} is on a scale of the sheet's own, so these give no risk level: {listing(unplaced)}. "
                    "Add a key to the sheet, or define the scale under 'fmea' in a model file.",
                    place,
                )
        return not own.is_reversed

    def _suits_default_limit(self, own: SheetScale, rows: Sequence[FmeaRow], first: Entries) -> bool:
        numbers = [row.rpn for row in rows if row.rpn is not None]
        is_wide = own.is_wide or max(numbers, default=0) > TEN**3
        if numbers and (is_wide or own.highest_rpn < STEPS**3):
            cause = f"the RPN limit of {self.rpn_limit:g} does not suit this sheet's scale, so its RPNs are not judged"
            self.scope.warn(f"{cause}. Give an 'rpn_limit' under 'fmea' in a model file.", Place(first.place.file))
            return False
        return True

    def _remark(self, remark: str, row: Entries) -> None:
        self.remarks.setdefault(remark, []).append(row.place)

    def _may_be_on_another_scale(self, rows: Sequence[FmeaRow], sources: Sequence[Entries]) -> bool:
        """Whether this is a sheet from elsewhere, with no scale named and no typed rank above 5."""
        if "scale" in self.section or not all(source.literal for source in sources):
            return False
        if any(row.method for row in rows) or not any(row.severity for row in rows):
            return False
        typed_ranks = []
        for row in rows:
            typed_ranks += [row.severity, row.detection]
            if row.occurrence_source == "expert":
                typed_ranks.append(row.occurrence)
        return all(rank is None or rank <= 5 for rank in typed_ranks)

    def _verdict(self, row: Rating, judges_rpn: bool) -> str | None:
        """The row as it stands is judged: ranks expected after an action are not yet true."""
        rpn = row.rpn if judges_rpn else None
        if rpn is None and row.risk is None:
            return None
        if (rpn or 0) > self.rpn_limit:
            return "fails"
        risks = self.scale.risks
        if row.risk and risks.index(row.risk) > risks.index(self.risk_limit):
            return "fails"
        return "meets"

    def _word(self, row: Entries, key: str) -> str:
        """A rank in plain form: 7.0 and '7 - high' are 7."""
        text = row.text(key).lower()
        first_word, _, _ = text.partition(" ")
        quantity = parse_quantity(text) or parse_quantity(first_word.rstrip(".:"))
        if quantity is None and row.text(key) in self.system.parameters:
            return str(self.scope.integer(row.entries[key]))
        if quantity and not quantity.unit:
            return str(quantity.value)
        return text

    def _off_scale(self, row: Entries, key: str, known: list[str]) -> ModelError:
        cause = f"'{row.text(key)}' is not on the {key.removesuffix('_after')} scale in use ({self.scale.name})"
        remedy = (
            f"{nearest(row.text(key), known)}\nIf the sheet has a scale of its own, "
            "name or define it under 'fmea' in a model file."
        )
        return ModelError(cause, row.entries[key].place, remedy)

    def _severity(self, row: Entries, key: str) -> _Severity:
        """As typed, or if blank, that of the hazard that is the row's condition."""
        word = self._word(row, key)
        if word and self._own_scale:
            number, step = self._own_rank(self._own_scale, row, key)
            return _Severity(number, None if step is None else SEVERITY_CLASSES[step])
        if not word:
            hazard = self.system.written_hazards.get(row.text("condition"))
            if hazard and hazard.severity.lower() in self.scale.severity:
                return _Severity(None, hazard.severity.lower())
            return _Severity(None, None)
        known = []
        for name, other_names in self.scale.severity.items():
            if word == name or word in other_names:
                return _Severity(int(word) if word.isdecimal() else None, name)
            known += [*other_names, name]
        raise self._off_scale(row, key, known)

    def _own_rank(self, own: SheetScale, row: Entries, key: str) -> Rank:
        """A number above the top of its scale is a slip."""
        rank = own.rank(key, row.text(key))
        if rank.number and rank.number < 1:
            remedy = "Keep ranks and probabilities in columns of their own."
            raise ModelError("this looks like a probability among ranks", row.entries[key].place, remedy)
        if rank == Rank() and self._word(row, key).isdecimal():
            place = row.entries[key].place
            cause = f"'{place.text}' is above the top of the sheet's {key.removesuffix('_after')} scale"
            raise ModelError(cause, place, "Mend it, or give the range in the header, as in '(1-100)'.")
        return rank._replace(number=_whole_if_possible(rank.number))

    def _typed_level(self, row: Entries, key: str, bands: tuple[Band, ...]) -> _Level | None:
        if not self._own_scale or key not in row:
            return _Level.of(self._typed_band(row, key, bands))
        number, step = self._own_rank(self._own_scale, row, key)
        return _Level(number, None if step is None else _LEVELS[step])

    def _from_probability(self, band: Band | None) -> _Level | None:
        """Its rank runs to 10, and cannot be multiplied with those of another scale."""
        if band and self._own_scale and not self._own_scale.runs_to_ten:
            band = replace(band, rank=None)
        return _Level.of(band)

    def _typed_band(self, row: Entries, key: str, bands: tuple[Band, ...]) -> Band | None:
        """The band that a cell names by its rank, or by its level, which gives no rank."""
        word = self._word(row, key)
        known = {str(band.rank): band for band in bands if band.rank is not None}
        if "scale" in self.section or not row.literal:  # foreign sheets letter their levels in both directions
            known |= {band.level.lower(): replace(band, rank=None) for band in bands if band.level}
        if word and word not in known:
            raise self._off_scale(row, key, list(known))
        return known.get(word)

    def _detection(self, row: Entries) -> _Level | None:
        typed = self._typed_level(row, "detection", self.scale.detection)
        if typed is None and "detection_probability" in row and self.scale.detection:
            chance = self.scope.probability(row.entries["detection_probability"])
            return self._from_probability(self.scale.detection_of(chance))
        return typed

    def _rating(self, ranks: _Ranks) -> Rating:
        severity, severity_class = ranks.severity
        occurrence = ranks.occurrence.rank if ranks.occurrence else None
        level = ranks.occurrence.level if ranks.occurrence else None
        detection = ranks.detection.rank if ranks.detection else None
        rpn = None
        is_reversed = self._own_scale is not None and self._own_scale.is_reversed
        if self.scale.rpn and severity and occurrence and detection and not is_reversed:  # 0 means "not yet rated"
            rpn = severity * occurrence * detection
        risk = self.scale.risk(level, severity_class)
        return Rating(severity, occurrence, detection, rpn, severity_class, level, risk)

    def _with_own_rpn(self, rating: Rating, row: Entries) -> Rating:
        """The sheet's RPN checks ours. It stands in where ranks are missing, unless it is a product of too few."""
        quantity = parse_quantity(row.text("rpn")) or parse_quantity(row.text("rpn").partition(" ")[0])
        own = float(quantity.value) if quantity and not quantity.unit else 0.0
        if own <= 0 or not self.scale.rpn:
            return rating
        if rating.rpn:
            if abs(own - rating.rpn) > 0.5:
                self._remark("the sheet's RPN is not the product of its ranks, which is used", row)
            return rating
        given = [rank for rank in (rating.severity, rating.occurrence, rating.detection) if rank is not None]
        if given and own == math.prod(given):
            return rating
        self._remark("ranks are missing, so the sheet's own RPN is judged", row)
        return replace(rating, rpn=_whole_if_possible(own))

    def _rating_after(self, row: Entries, before: _Ranks) -> Rating | None:
        """As expected after the action, if the row says. A rank that it does not give stays as it was."""
        if not any(f"{key}_after" in row for key in RANKS):
            return None
        occurrence = self._typed_level(row, "occurrence_after", self.scale.occurrence) or before.occurrence
        detection = self._typed_level(row, "detection_after", self.scale.detection) or before.detection
        severity = self._severity(row, "severity_after") if "severity_after" in row else before.severity
        return self._rating(_Ranks(severity, occurrence, detection))

    def _probability(self, row: Entries, solve: bool) -> _Probability:
        """Computed from the row's condition if there is a model, and otherwise as it stands in the sheet."""
        if "condition" in row:
            if self.system.variables:
                return self._computed_probability(row, solve)
            self._remark("there is no model here, so these conditions are not computed afresh", row)
        if "probability" in row:
            self._refuse_rank_as_probability(row)
            return _Probability(self.scope.probability(row.entries["probability"]))
        if "condition" in row and "computed_probability" in row:
            return _Probability(self.scope.probability(row.entries["computed_probability"]))
        return _Probability(None)

    def _computed_probability(self, row: Entries, solve: bool) -> _Probability:
        """That the row's condition has held at some moment of the mission."""
        node = row.entries["condition"]
        hazard = self.system.written_hazards.get(row.text("condition"))
        term = hazard.term if hazard else self._condition(node)
        if self.time is None:
            raise ModelError("this condition needs a time", node.place, "Give the model a 'mission_time'.")
        if not solve:
            return _Probability(None)
        reads_causes = any(variable >= len(self.system.variables) for variable in self.system.terms.support([term]))
        engine = self.engine.about([term], self.engine.causal_system) if reads_causes else self.engine.fit_for([term])
        times = np.array([self.time])
        try:
            values, method = FirstPassage(engine, term, node.place).by(times, True)
        except TooLargeError as error:
            from statecut.analysis.measures.bounded import Bounded

            bounded = Bounded(engine, term, node.place)
            found = enclosed(lambda: bounded.by(times, True), error, engine.settings.accepted_width)
            self._remark("too large to solve exactly, so these take the upper of two proved bounds", row)
            return _Probability(float(found.high[0]), Method(found.solver, found.width, "bound"))
        return _Probability(float(values[0]), method)

    def _condition(self, node: Node) -> int:
        def primary(name: str) -> int:
            indices = (index for index, variable in enumerate(self.system.variables) if variable.name == name)
            index = next(indices, None)
            return self.scope.faults[name] if index is None else self.engine.causal_system.fault(index)

        self.scope.primary = primary
        try:
            return self.scope.condition(node)
        finally:
            self.scope.primary = None

    def _refuse_rank_as_probability(self, row: Entries) -> None:
        if not row.literal:
            return
        word = self._word(row, "probability")
        text = row.text("probability")
        if (word.isdigit() and word != "0") or text.isalpha():
            raise ModelError(
                f"'{text}' looks like a rank, not a probability",
                row.entries["probability"].place,
                "Head the column 'Occurrence' if it holds ranks.",
            )

    def _criticality(self, row: Entries) -> float | None:
        """The criticality number of the failure mode: effect probability x mode ratio x rate x time."""
        if "rate" not in row:
            return None
        time = self.scope.number(row.entries["time"], 1) if "time" in row else self.time
        if time is None:
            self._remark("a rate needs a time to give a criticality number", row)
            return None
        mode_ratio = self._share(row, "mode_ratio")
        effect_probability = self._share(row, "effect_probability")
        rate = self.scope.number(row.entries["rate"], -1)
        return effect_probability * mode_ratio * rate * time

    def _share(self, row: Entries, key: str) -> float:
        return self.scope.probability(row.entries[key]) if key in row else 1.0

    def _row(self, row: Entries, solve: bool) -> FmeaRow:
        probability, method = self._probability(row, solve)
        criticality = self._criticality(row)
        if probability is None and criticality is not None:
            probability = -math.expm1(-criticality)
        computed = None if probability is None else self.scale.occurrence_of(probability)
        typed = self._typed_level(row, "occurrence", self.scale.occurrence)
        if typed and typed.band and computed and _is_higher(computed, typed.band):
            self._remark("the expert's occurrence is kept, but the probability gives a higher one", row)
        detection = self._detection(row)
        ranks = _Ranks(self._severity(row, "severity"), typed or self._from_probability(computed), detection)
        rating = self._with_own_rpn(self._rating(ranks), row)
        after = self._rating_after(row, ranks)
        fields = vars(rating).copy()
        for key in TEXT_KEYS:
            fields[key] = row.text(key)
        return FmeaRow(
            **fields,
            probability=probability,
            occurrence_source=_occurrence_source(typed, computed, method),
            computed_occurrence=_rank_or_level(computed),
            criticality=criticality,
            after=after,
            method=method,
            source=row,
        )


def _is_higher(computed: Band, typed: Band) -> bool:
    """A typed level stands for all the bands of that level."""
    if typed.rank is None and typed.level == computed.level:
        return False
    return computed.least >= typed.most


def _sheet_of(row: Entries) -> object:
    return row.literal and (row.place.file, row.place.cell.rpartition(",")[0])


def _whole_if_possible(number: float | None) -> float | None:
    return int(number) if number is not None and float(number).is_integer() else number


def _occurrence_source(typed: _Level | None, computed: Band | None, method: Method | None) -> str | None:
    if typed:
        return "expert"
    if method:
        return "computed"
    return "data" if computed else None


def _rank_or_level(band: Band | None) -> int | str | None:
    if band is None:
        return None
    return band.level if band.rank is None else band.rank


def _without_classes(rating: _AnyRating) -> _AnyRating:
    return replace(rating, severity_class=None, level=None, risk=None)


def _row_without_classes(row: FmeaRow) -> FmeaRow:
    after = _without_classes(row.after) if row.after else None
    return replace(_without_classes(row), after=after)


def _item_criticalities(rows: Sequence[FmeaRow]) -> tuple[ItemCriticality, ...]:
    """The criticality numbers summed for each item, severity class and phase."""
    totals: dict[tuple[str, str | None, str], float] = {}
    for row in rows:
        if row.criticality is not None:
            key = (row.item, row.severity_class, row.phase)
            totals[key] = totals.get(key, 0) + row.criticality
    return tuple(ItemCriticality(*key, criticality=total) for key, total in totals.items())
