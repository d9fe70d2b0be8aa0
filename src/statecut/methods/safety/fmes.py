"""The failure modes and effects summary: modes with one effect are summed into one basic event.

Where its modes are marked safe or dangerous, it is an FMEDA, and the event is an element of a safety function.
"""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from statecut.errors import ModelError, Place, listing
from statecut.formats.tables.wording import normal
from statecut.language.document import Entries, Node, Text, as_entries, row_entries
from statecut.language.expressions import Call, Expression, Name, call, constant
from statecut.language.namespace import PART
from statecut.language.scope import Definition, Scope
from statecut.language.source import Model
from statecut.language.units import parse_quantity
from statecut.records import Record

FMES_KEYS = ("event", "item", "part", "mode", "effect", "rate", "mode_ratio", "danger", "coverage", "notes")
_NO_EVENT = ("none", "no effect", "n a", "нет", "немає", "")  # "" is what a dash becomes
_RATES_OF_AN_EVENT = ("rate", "lambda_du", "lambda_dd", "lambda_s", "fitted")
_RATIO_TOLERANCE = 0.011


class _Danger(Enum):
    SAFE = "s|safe|sd|su|безопасный|безпечна"
    DANGEROUS = "d|dangerous|unsafe|опасный|небезпечна"
    DETECTED = "dd|dangerous detected"
    UNDETECTED = "du|dangerous undetected"
    NO_EFFECT = "no effect|ne|none|no part|not part|annunciation"


@dataclass(frozen=True)
class BasicEvent(Record):
    """`rate` is that of the event. In an FMEDA it is the dangerous rate, and the other figures are given too.

    Modes with no effect count neither as safe nor in the safe failure fraction (IEC 61508-4, 3.6.15).
    """

    rate: float
    modes: tuple[str, ...]
    lambda_s: float | None = None
    lambda_dd: float | None = None
    lambda_du: float | None = None
    no_effect_rate: float | None = None
    diagnostic_coverage: float | None = None
    safe_failure_fraction: float | None = None


class _Mode(NamedTuple):
    number: int
    row: Entries
    danger: _Danger | None

    @property
    def rate_name(self) -> str:
        return f"<fmes:{self.number}>"


def _danger_of(row: Entries) -> _Danger | None:
    if "danger" not in row:
        return None
    word = normal(row.text("danger"))
    found = next((danger for danger in _Danger if word in danger.value.split("|")), None)
    if found is None:
        remedy = "Write safe, dangerous or no effect."
        raise ModelError(
            f"'{row.text('danger')}' does not say whether the mode is dangerous", row.where("danger"), remedy
        )
    return found


def _sum_name(event: str, key: str) -> str:
    """The parameter that holds one of an event's rates. The brackets keep it apart from those of the model."""
    return f"<fmes:{event}:{key}>"


class Fmes:
    """`by_event` has the modes of each basic event, and `open` those of parts whose effect is still to be given."""

    def __init__(self, model: Model) -> None:
        self.model = model
        rows = (row_entries(node, "an FMES row", FMES_KEYS) for node in model.root.list("fmes"))
        kept = (row for row in rows if not row.text("status").startswith("no longer") or "rate" in row)
        self.modes = [_Mode(number, row, _danger_of(row)) for number, row in enumerate(kept)]
        for mode in self.modes:
            _require_shares(mode.row)
        self.by_event: dict[str, list[_Mode]] = {}
        self.open: list[_Mode] = []
        events = {mode.row.text("event") for mode in self.modes if mode.danger and self._has_event(mode)}
        for mode in self.modes:
            row = mode.row
            if self._has_event(mode):
                self.by_event.setdefault(row.text("event"), []).append(mode)
            elif mode.danger and len(events) == 1 and (mode.danger is _Danger.NO_EFFECT or "event" not in row):
                self.by_event.setdefault(min(events), []).append(mode)
            elif mode.danger not in (None, _Danger.NO_EFFECT):
                remedy = "Name the element of the safety function that it belongs to."
                raise ModelError("this mode is marked, and has no basic event", row.where("event"), remedy)
            elif "event" not in row and mode.danger is None:
                if "part" not in row:
                    row.need("event", "this FMES row")
                self.open.append(mode)
        for name, modes in self.by_event.items():
            _require_marked_alike(name, modes)
        _require_spelt_alike(self.by_event)

    @staticmethod
    def _has_event(mode: _Mode) -> bool:
        """A typed summary may well have an event called `none`."""
        row = mode.row
        may_have_none = "part" in row or mode.danger is not None
        return "event" in row and not (may_have_none and normal(row.text("event")) in _NO_EVENT)

    def with_basic_events(self, model: Model) -> Model:
        """Each event becomes a component. One that the model declares, say for its tests, is given its rates."""
        components = model.root.section("components")
        changes: dict[str, Node] = {}
        for name, modes in self.by_event.items():
            if modes[0].danger and name not in components and "hazards" not in model.root:
                continue  # an FMEDA by itself needs no tests and no repair time
            first = next(mode.row for mode in modes if "event" in mode.row)
            place = first.entries["event"].place
            own = as_entries(components.get(name) or Entries({}, place, amends=True), f"component '{name}'")
            for key in filter(own.__contains__, _RATES_OF_AN_EVENT if modes[0].danger else ("rate", "fitted")):
                raise ModelError(f"'{name}' has a rate here and in the FMES", own.where(key), "Remove this one.")
            effect = "" if modes[0].danger else first.text("effect")
            rates = {
                key: Text("", place, Name(_sum_name(name, key))) for key in _sums(modes) if key != "no_effect_rate"
            }
            changes[name] = own.updated({**rates, "label": own.get("label") or Text(effect, place)})
        return replace(model, root=model.root.updated({"components": components.updated(changes)}))

    def declare_rates(self, scope: Scope) -> None:
        """Defines each rate of an event as the sum of its modes' rates, each times its mode ratio."""

        def define(name: str, node: Node) -> None:
            scope.define(name, node.place, Definition(name, node, {}, node.place))

        for mode in self.modes:
            row = mode.row
            define(f"{mode.rate_name}:part", _part_rate(row, has_parts=scope.predicted is not None))
            for key in ("mode_ratio", "coverage"):
                if key in row:
                    define(f"{mode.rate_name}:{key}", row.entries[key])
            rate = call("mul", Name(f"{mode.rate_name}:part"), _share(mode, "mode_ratio", default=1))
            define(mode.rate_name, Text("", row.place, rate))
        for name, modes in self.by_event.items():
            for key, addends in _sums(modes).items():
                define(_sum_name(name, key), Text("", modes[0].row.place, call("add", constant(0), *addends)))

    def summary(self, scope: Scope) -> dict[str, BasicEvent]:
        """A rate that changes with the phase is given as its mean over a round."""
        for mode in self.modes:
            scope.follow(_part_rate(mode.row, scope.predicted is not None), -1, {})
            for key in filter(mode.row.__contains__, ("mode_ratio", "coverage")):
                scope.probability(mode.row.entries[key])
        if self.modes:
            for warning in self._warnings(scope):
                scope.warn(warning, Place(self.modes[0].row.place.file))
        return {name: _basic_event(name, modes, scope) for name, modes in self.by_event.items()}

    def _warnings(self, scope: Scope) -> Iterator[str]:
        if self.open:
            share = _total(self.open, scope) / (_total(self.modes, scope) or 1)
            names = listing(_mode_name(mode.row) for mode in self.open)
            yield (
                f"{len(self.open):,} modes, with {100 * share:.3g} % of the sheet's rate, have no basic event "
                f"and count nowhere: {names}. Give each one, or write 'none'."
            )
        of_parts = (name for name, modes in self.by_event.items() if "part" in modes[0].row or modes[0].danger)
        unread = [name for name in of_parts if name not in scope.used]
        if unread and "hazards" in self.model.root:
            yield f"nothing in the model reads these basic events, so their modes count nowhere: {listing(unread)}."
        ratios: dict[str, float] = {}
        for row in (mode.row for mode in self.modes if "part" in mode.row):
            ratio = scope.probability(row.entries["mode_ratio"]) if "mode_ratio" in row else 1
            ratios[row.text("part")] = ratios.get(row.text("part"), 0) + ratio
        is_linked = any(_follows_list(mode.row) for mode in self.modes)
        if is_linked and (
            odd := [f"{name} ({total:.3g})" for name, total in ratios.items() if abs(total - 1) > _RATIO_TOLERANCE]
        ):
            yield f"the mode ratios of these parts do not add up to 1: {listing(odd)}."
        if (
            is_linked
            and scope.predicted_parts
            and (absent := [name for name in scope.predicted_parts() if name not in ratios])
        ):
            yield f"these parts of the list have no failure modes here: {listing(absent)}. Export the worksheet again."


def _require_shares(row: Entries) -> None:
    """Before the sums are made, whose errors would name no cell of this row."""
    for key in ("mode_ratio", "coverage"):
        given = parse_quantity(row.text(key))
        if given and given.unit is None and not 0 <= given.value <= 1:
            cause = f"a share cannot be {float(given.value):g}"
            raise ModelError(cause, row.entries[key].place, "Write it like 0.9 or 90 %.")


def _require_marked_alike(event: str, modes: Sequence[_Mode]) -> None:
    for mode in modes:
        row = mode.row
        if (mode.danger is None) != (modes[0].danger is None):
            cause = f"only some modes of '{event}' are marked safe or dangerous"
            unmarked = row if mode.danger is None else modes[0].row
            raise ModelError(cause, unmarked.place, "Mark this one too: safe, dangerous or no effect.")
        if "coverage" in row and mode.danger in (None, _Danger.DETECTED, _Danger.UNDETECTED):
            cause = "a detection coverage needs the mode to be marked 'dangerous' or 'safe'"
            raise ModelError(cause, row.where("coverage"), "Mark it so, or remove the coverage.")


def _require_spelt_alike(by_event: Mapping[str, Sequence[_Mode]]) -> None:
    """In a worksheet, 'Controller' beside 'controller' would take its modes out of the sum."""
    first_spelling: dict[str, str] = {}
    for name, modes in by_event.items():
        row = modes[0].row
        earlier = first_spelling.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(" ."), name)
        if earlier != name and ("part" in row or modes[0].danger):
            cause = f"the basic events '{earlier}' and '{name}' differ only in their spelling"
            raise ModelError(cause, row.where("event"), "Spell them alike, or give one another name.")


def _follows_list(row: Entries) -> bool:
    return "part" in row and "rate" not in row


def _part_rate(row: Entries, has_parts: bool) -> Node:
    """The row's own rate, or else that of its part in the list, or else the one that the worksheet was written with."""
    if has_parts and _follows_list(row):
        return Text("", row.entries["part"].place, Call("predicted", (Name(PART + row.text("part")),)))
    return row.get("rate") or row.get("predicted_rate") or row.need("rate", "this FMES row")


def _share(mode: _Mode, key: str, default: int) -> Expression:
    return Name(f"{mode.rate_name}:{key}") if key in mode.row else constant(default)


def _sums(modes: Sequence[_Mode]) -> Mapping[str, list[Expression]]:
    """The addends of each rate of an event, by the key that a component has for it."""
    if modes[0].danger is None:
        return {"rate": [Name(mode.rate_name) for mode in modes]}
    sums: dict[str, list[Expression]] = {"lambda_s": [], "lambda_du": []}
    for mode in modes:
        rate = Name(mode.rate_name)
        if mode.danger in (_Danger.SAFE, _Danger.NO_EFFECT):
            sums.setdefault("lambda_s" if mode.danger is _Danger.SAFE else "no_effect_rate", []).append(rate)
            continue
        coverage = _share(mode, "coverage", default=int(mode.danger is _Danger.DETECTED))
        sums["lambda_du"].append(call("mul", rate, call("add", constant(1), call("neg", coverage))))
        if "coverage" in mode.row or mode.danger is _Danger.DETECTED:
            sums.setdefault("lambda_dd", []).append(call("mul", rate, coverage))
    return sums


def _mean(name: str, scope: Scope) -> float:
    place = scope.places[name]
    value = scope.lookup(name, place)
    if not scope.reads_phase_alone(value.term):
        return scope.present(value, place)
    return math.fsum(share * rate for share, rate in zip(scope.phase_shares(), scope.by_phase(value.term, place)))


def _total(modes: Sequence[_Mode], scope: Scope) -> float:
    return math.fsum(_mean(mode.rate_name, scope) for mode in modes)


def _basic_event(name: str, modes: Sequence[_Mode], scope: Scope) -> BasicEvent:
    names = tuple(_mode_name(mode.row) for mode in modes)
    sums = {key: _mean(_sum_name(name, key), scope) for key in _sums(modes)}
    if "rate" in sums:
        return BasicEvent(sums["rate"], names)
    safe = sums["lambda_s"]
    detected = sums.get("lambda_dd", 0.0)
    dangerous = detected + sums["lambda_du"]
    return BasicEvent(
        rate=dangerous,
        modes=names,
        lambda_s=safe,
        lambda_dd=detected,
        lambda_du=sums["lambda_du"],
        no_effect_rate=sums.get("no_effect_rate", 0.0),
        diagnostic_coverage=detected / dangerous if dangerous else None,
        safe_failure_fraction=(safe + detected) / (safe + dangerous) if safe + dangerous else None,
    )


def _mode_name(row: Entries) -> str:
    words = (row.text("part") or row.text("item"), row.text("mode"))
    return ": ".join(word for word in words if word)
