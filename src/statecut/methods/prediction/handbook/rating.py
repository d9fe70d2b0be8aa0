"""The rate of each row by the handbook: by its parts count, or by a stress model where the row has stresses."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from statecut.errors import ModelError
from statecut.language.document import Entries, Node
from statecut.language.scope import Scope
from statecut.language.units import HOURS
from statecut.methods.prediction.classes import PartClass, Wording, spelling
from statecut.methods.prediction.handbook import derating, stress
from statecut.methods.prediction.handbook.choosing import Choice, choice
from statecut.methods.prediction.handbook.data import (
    CONFIRMED,
    ENVIRONMENTS,
    OWN,
    STAND_IN,
    PartKind,
    counted_as,
    part_kinds,
    weakest,
)
from statecut.methods.prediction.handbook.operating import (
    OPERATING_KEYS,
    STRESSES,
    Operating,
    Situation,
    Surroundings,
    is_given,
)
from statecut.methods.prediction.handbook.quality import Qualities, commercial
from statecut.methods.prediction.handbook.results import Derivation, Rating
from statecut.methods.prediction.handbook.stress_tables import PLAIN_PARTS

BASES = ("auto", "count", "stress")


class Rated(NamedTuple):
    """`part_class` is the handbook's kind, or the class that stands in."""

    part_class: PartClass | None
    derivation: Derivation


class _Worked(NamedTuple):
    basis: str
    evidence: str
    quality: str | None
    base_rate: float
    factors: Mapping[str, float]
    terms: Mapping[str, float] = {}


def handbook_classes(general: Mapping[str, PartClass]) -> dict[str, PartClass]:
    """The handbook's kinds, by name and by title. They have no rate of their own, and keep any repair time."""
    found = {}
    for kind in part_kinds().values():
        like = general.get(kind.name)
        found[kind.name] = PartClass(kind.name, 0.0, 1.0, like.repair_time if like else None)
        found[kind.title] = found[kind.name]
        if spelling(kind.title) not in general:  # such as switch_toggle, which a row's words may still narrow
            found[spelling(kind.title)] = found[kind.name]
    return found


def narrowed(general: str, words: str, size: float | None = None) -> Choice:
    """The handbook's kind for a class, which may be one of its own."""
    found = choice(general, words, size)
    return Choice(general) if found == Choice(None) and general in part_kinds() else found


class Handbook:
    def __init__(self, section: Entries, scope: Scope) -> None:
        self.scope = scope
        self.library: Mapping[str, PartClass] = {}
        environment = section.get("environment")
        if environment is None or isinstance(environment, Entries):
            remedy = f"Give it one of: {', '.join(ENVIRONMENTS)}. GB is benign ground, and GF fixed ground."
            raise ModelError("the handbook needs an 'environment'", section.where("environment"), remedy)
        self._around = Surroundings(environment, section.get("temperature"))
        self._qualities = Qualities(section.get("quality"), scope)
        self._basis = section.choice("basis", BASES, "auto")
        self._is_all_stress = self._basis == "stress" or (self._basis == "auto" and "temperature" in section)
        if self._basis == "count" and "temperature" in section:
            scope.warn("the parts count takes no temperature, so this one is not used.", section.where("temperature"))
        Situation(scope, 0).environment(environment)
        self.limits = derating.read_limits(section.section("derating"), Situation(scope, 0))
        self._per_fpmh = float(HOURS[scope.time_unit]) / 1e6
        self._known: dict[tuple[object, ...], Rated] = {}

    def rated(
        self,
        row: Entries,
        wording: Wording,
        part_class: PartClass | None,
        own: Rating | None,
        more: Mapping[str, float],
    ) -> Rated:
        """`own` has the rate that the row gives itself, if any. `more` are the row's own factors."""
        texts = tuple((key, row.text(key)) for key in row.entries if key in OPERATING_KEYS)
        key = (part_class.name if part_class else None, wording, texts, repr(own), tuple(more.items()))
        if key not in self._known:
            self._known[key] = self._rated(row, wording, part_class, own, more)
        return self._known[key]

    def _rated(
        self,
        row: Entries,
        wording: Wording,
        part_class: PartClass | None,
        own: Rating | None,
        more: Mapping[str, float],
    ) -> Rated:
        situation = Situation(self.scope, 0)
        first = Operating(row, wording, self._around, situation)
        chosen = Choice(None)
        if part_class and (not part_class.is_own or part_class.name in part_kinds()):
            size = first.given("size") if part_class.name.startswith("ic_") else None
            chosen = narrowed(part_class.name, "\n".join(wording).lower(), size)
        kind = part_kinds()[chosen.kind] if chosen.kind else None
        used = self._class_used(part_class, chosen)
        if part_class and part_class.name == "rectifier_bridge" and kind:
            more = {"diodes": 4.0, **more}

        def work(part: Operating) -> _Worked:
            if own is not None:
                return _Worked("own", OWN, None, own.base_rate, own.factors)
            assert used is not None
            worked = self._of_kind(kind, used, part) if kind else _of_class(used, part)
            return _with_own_factors(worked, more, part)

        parts = [first]
        worked = [work(first)]
        found = list(derating.flags(kind, first, self.limits))
        if situation.reads_phase:
            for phase in range(1, len(self.scope.phase_names)):
                parts.append(Operating(row, wording, self._around, Situation(self.scope, phase)))
                worked.append(work(parts[-1]))
                found += derating.flags(kind, parts[-1], self.limits)
        names = self.scope.phase_names if situation.reads_phase else ("",)
        assumptions = [chosen.assumption * (own is None), *(text for part in parts for text in part.assumptions)]
        worst = {flag.quantity: flag for flag in sorted(found, key=lambda flag: flag.value)}
        derivation = Derivation(
            basis=worked[0].basis,
            part=kind.title if kind else chosen.lacking or (used.name.replace("_", " ") if used else ""),
            section=kind.section if kind and own is None else None,
            evidence=worked[0].evidence if len(worked) == 1 else _weakest_of([each.evidence for each in worked]),
            quality=worked[0].quality,
            ratings={
                name: Rating(part.environment, each.base_rate, each.factors, each.terms, dict(part.inputs))
                for name, part, each in zip(names, parts, worked)
            },
            assumptions=tuple(filter(None, dict.fromkeys(assumptions))),
            flags=tuple(worst.values()),
        )
        return Rated(used, derivation)

    def _class_used(self, general: PartClass | None, chosen: Choice) -> PartClass | None:
        """That of the user, where one replaces the kind or the row that counts for it."""
        if general is None or not (chosen.kind or chosen.stand_in):
            return general
        used = self.library[chosen.kind or chosen.stand_in]
        counted = self.library[counted_as(used.name)]
        used = counted if counted.is_own and not used.is_own else used
        return used._replace(repair_time=general.repair_time) if used.repair_time is None else used

    def _of_kind(self, kind: PartKind, used: PartClass, part: Operating) -> _Worked:
        own_rate = used.rate_in(part.environment) if used.is_own else None
        has_stresses = self._is_all_stress or any(is_given(part.row, key) for key in STRESSES)
        wants_stress = (has_stresses and self._basis != "count") or not kind.rates
        by_stress = wants_stress and stress.has_model(kind) and own_rate is None
        if has_stresses and not by_stress and kind.name not in PLAIN_PARTS:
            part.assume("its stresses do not change its rate, which is that of a parts count")
        own_quality = part.row.entries["quality"] if is_given(part.row, "quality") else None
        quality = self._qualities.of(kind, own_quality, by_stress)
        if quality is None:
            quality = commercial(kind)
            if quality.level != "any":
                part.assume("its quality is commercial")
        if kind.family == "connector":
            part.assume("it stands for a mated pair")
        part.is_military = quality.factor < commercial(kind).factor
        if by_stress:
            base, factors, terms = stress.stressed(kind, part)
            evidence = weakest([part.evidence, quality.evidence])
            factors = {**factors, "pi_Q": quality.factor}
            return _Worked("stress", evidence, quality.level, base * self._per_fpmh, factors, terms)
        factors = {"pi_Q": quality.factor}
        if kind.family == "microcircuit":
            factors["pi_L"] = stress.learning_factor(part)
        if own_rate is not None:
            return _Worked("count", OWN, quality.level, own_rate, factors)
        if part.environment not in kind.rates:
            raise stress.no_rate(kind, part)
        evidence = weakest([kind.evidence, quality.evidence, part.evidence])
        return _Worked("count", evidence, quality.level, kind.rates[part.environment] * self._per_fpmh, factors)


def _of_class(used: PartClass, part: Operating) -> _Worked:
    """A class that is not the handbook's has neither a quality nor, unless it gives them, rates by environment."""
    rate = used.rate_in(part.environment)
    if rate is None:
        cause = f"the class '{used.name}' has no rate for the environment {part.environment}"
        raise ModelError(cause, part.row.place, "Give it one under 'library'.")
    if used.is_own:
        return _Worked("own", OWN, None, rate, {} if used.load == 1 else {"load": used.load})
    part.assume("the handbook lacks it, and its stand-in is the same in every environment")
    return _Worked(STAND_IN, STAND_IN, None, rate, {})


def _weakest_of(marks: list[str]) -> str:
    own = [mark for mark in marks if mark in (OWN, STAND_IN)]
    return own[0] if len(own) == len(marks) else weakest([CONFIRMED, *(mark for mark in marks if mark not in own)])


def _with_own_factors(worked: _Worked, own: Mapping[str, float], part: Operating) -> _Worked:
    """A column such as πQ replaces the handbook's factor of that name, and any other multiplies."""
    factors = dict(worked.factors)
    terms = dict(worked.terms)
    base_rate = worked.base_rate
    for header, value in own.items():
        name = _factor_name(header)
        if name in terms:
            before = _bracket(terms)
            terms[name] = value
            base_rate *= _bracket(terms) / before
        elif name in factors or worked.basis not in ("count", "stress") or not name.startswith("pi_"):
            factors[name] = value
        else:
            cause = f"the handbook's rate for this row has no factor {name} to replace, and may hold it already"
            raise ModelError(cause, part.row.place, f"Ignore the column '{header}', or give the row a base rate too.")
        if name != "diodes":
            part.assume(f"its factor '{header}' is the row's own")
    return worked._replace(base_rate=base_rate, factors=factors, terms=terms)


def _bracket(terms: Mapping[str, float]) -> float:
    return math.fsum([terms["C1"] * terms["pi_T"], terms["C2"] * terms["pi_E"], terms.get("lambda_cyc", 0)])


def _factor_name(header: str) -> str:
    found = re.fullmatch(r"(?:π|pi)_?([a-z]{1,3})", spelling(header))
    words = {"quality_factor": "pi_Q", "environment_factor": "pi_E", "temperature": "pi_T"}
    return f"pi_{found[1].upper()}" if found else words.get(spelling(header), header)


def in_degrees(row: Entries) -> Entries:
    """In a row that is typed into the model, `temperature` is the part's own, and no factor."""
    if row.literal or "temperature" not in row.entries:
        return row
    entries: dict[str, Node] = {
        "part_temperature" if key == "temperature" else key: node for key, node in row.entries.items()
    }
    return Entries(entries, row.place, row.key_places)
