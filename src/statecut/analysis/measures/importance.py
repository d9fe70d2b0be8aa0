"""Importance measures. For faults that depend on each other they are conditional probabilities, not derivatives."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from statecut import limits
from statecut.analysis.measures.bounds import Enclosure
from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.measures.fussell_vesely import Fault, Unions, unions_in_one_part, unions_without_sharing
from statecut.analysis.measures.results import Importance, RatioBounds, Ratios
from statecut.analysis.solving.parts import When
from statecut.errors import LimitError
from statecut.kernels import Array
from statecut.language.scope import natural_key
from statecut.logic.cut_sets import PLAIN, bits
from statecut.logic.diagram import Change
from statecut.logic.influence import CANCELLATION, Influence
from statecut.markov.chain import Method, combined


class _Split(NamedTuple):
    """A fault's probability, and the probabilities of its part's classes given the fault and given none."""

    chance: Array
    failed: Array
    sound: Array


class _Rise(NamedTuple):
    """By how much the hazard is likelier with a part in one class than in another."""

    before: int
    after: int
    amount: Array


class Effects(NamedTuple):
    """What the measures are made of: probabilities, with an entry for each time, for one fault or in a row for each."""

    fault: Array
    birnbaum: Array
    critical: Array  # by how much the hazard is likelier than without the fault
    union: Array | None  # the hazard, with some cut set that has the fault; NaN where that is too much work
    both: Array
    with_it: Array  # the hazard, given the fault
    without: Array


class _Table:
    """The effects of all the faults that lie in a cut set."""

    def __init__(self, cuts: Cuts, term: int, times: When, insist: bool = False) -> None:
        condition = cuts.condition
        self._insist = insist
        self._cuts = cuts
        tokens = cuts.sets.tokens()
        plain = sorted(number for number in tokens if cuts.families[number] is PLAIN)
        others = sorted(
            {Fault(number, bit) for number in tokens.keys() - plain for token in tokens[number] for bit in bits(token)}
        )
        faults = [*(Fault(number, 0) for number in plain), *others]
        self._plain_count = len(plain)
        self.names = [cuts.system.variables[cuts.variable(*fault)].name for fault in faults]

        weights, method = condition.weights(times)
        influence = Influence(condition.diagram, weights, len(times))
        self.hazard: Array = np.minimum(influence.values[condition.diagram.layers.roots[0]], 1)
        chance, birnbaum, with_it, without = np.empty((4, len(faults), len(times)))
        own = slice(len(plain))
        chance[own] = np.array([weights[number][1] for number in plain]).reshape(len(plain), len(times))
        birnbaum[own] = influence.rises([(number, 0, 1) for number in plain])
        with_it[own] = influence.given_each(plain, 1)
        without[own] = influence.given_each(plain, 0)
        splits = {fault: _split(cuts, fault, times) for fault in others}
        rises = _rises(influence, splits)
        for row, (fault, split) in enumerate(splits.items(), len(plain)):
            given = influence.given(fault.part)
            chance[row] = split.chance
            with_it[row] = (split.failed * given).sum(axis=0)
            without[row] = (split.sound * given).sum(axis=0)
            birnbaum[row] = 0 * (with_it[row] + without[row])  # undefined where either of them is
            for rise in rises.get(fault.part, ()):
                birnbaum[row] += split.sound[rise.before] * split.failed[rise.after] * rise.amount
        both = np.where(chance > 0, with_it * chance, 0)
        self.method = combined([method, method], rounding=influence.error)
        self._unions: Unions | None = None
        union = self._exact_unions(term, faults, times, both)
        self.effects = Effects(chance, birnbaum, birnbaum * chance, union, both, with_it, without)

    def _exact_unions(self, term: int, faults: Sequence[Fault], times: When, both: Array) -> Array | None:
        cuts = self._cuts
        # A fault that is a cut set alone lies in no other, so its union is the fault itself and needs no diagram.
        if not faults or set(cuts.orders) == {1}:
            return both
        if len(cuts.condition.labels) == 1:
            return unions_in_one_part(cuts, faults, times)
        try:
            if (unions := unions_without_sharing(cuts, faults, times)) is not None:
                return unions
            self._unions = Unions(cuts, term, faults, times, self._insist)
        except LimitError:
            return None
        return self._unions.exact

    def bounded_shares(self, rows: Array) -> Enclosure:
        """The Fussell-Vesely importance in rows whose unions are not known exactly.

        A union implies the hazard and the fault. If the cut sets describe the hazard exactly, and it would not hold
        without a fault that is a part by itself, then a cut set with that fault is present.
        """
        assert self._unions is not None
        error = self.method.error
        low = np.zeros((len(rows), len(self.hazard)))
        if self._cuts.is_exact:
            is_plain = rows < self._plain_count
            low[is_plain] = self.effects.critical[rows[is_plain]] * max(0.0, 1 - 2 * CANCELLATION * error)
        low, high = self._unions.bounded(rows, low, self.effects.both[rows] * (1 + error))
        hazard = np.where(self.hazard > 0, self.hazard, np.nan)
        solver = "bounds on the unions of cut sets"
        return Enclosure(low / hazard * (1 - error), np.minimum(high / hazard * (1 + error), 1), solver)


def importance(
    cuts: Cuts, term: int, name: str, times: Array, insist: bool = False
) -> tuple[dict[str, Importance], Method]:
    """The measures of every fault that lies in a cut set, the most critical first. `insist` allows more work."""
    insist = insist or cuts.condition.engine.settings.tolerance is not None
    table = _Table(cuts, term, times, insist)
    own = table.effects
    hazard = table.hazard
    method = table.method
    fussell_vesely: Sequence[Ratios | None] = [None] * len(table.names)
    bounds: list[RatioBounds | None] = [None] * len(table.names)
    if own.union is None:
        _warn_of_no_unions(cuts, name)
    else:
        shares = _ratios(own.union, hazard)
        rows = np.flatnonzero(np.isnan(own.union).any(axis=1))
        if len(rows):
            enclosure = table.bounded_shares(rows)
            shares[rows] = enclosure.middle
            for row, low, high in zip(rows.tolist(), _listed(enclosure.low), _listed(enclosure.high)):
                bounds[row] = RatioBounds(low, high)
            method = combined([method, enclosure.method])
            _warn_of_bounds(cuts, name, enclosure, insist)
        fussell_vesely = _listed(shares)
    criticality = _ratios(own.critical, hazard)
    with limits.without_collection():
        records = map(
            Importance,
            map(tuple, np.minimum(own.fault, 1).tolist()),  # rounding may carry a sum of probabilities just past 1
            _listed(own.birnbaum),
            _listed(criticality),
            fussell_vesely,
            _listed(_ratios(own.both, hazard)),
            _listed(_ratios(own.with_it, hazard)),
            _listed(_ratios(hazard, own.without)),
            bounds,
        )
        found = dict(zip(table.names, records))
        return {fault: found[fault] for fault in _ranked(table.names, criticality[:, times.argmax()])}, method


def effects(cuts: Cuts, term: int, name: str, times: When) -> dict[str, Effects]:
    """Those of each fault. Their unions are exact, or else all None."""
    table = _Table(cuts, term, times)
    fault, birnbaum, critical, union, both, with_it, without = table.effects
    unions: Sequence[Array | None] = [None] * len(table.names)
    if union is None or np.isnan(union).any():
        _warn_of_no_unions(cuts, name)
    else:
        unions = list(union)
    return dict(zip(table.names, map(Effects, fault, birnbaum, critical, unions, both, with_it, without)))


def _ratios(tops: Array, bottoms: Array) -> Array:
    """NaN where a ratio is undefined."""
    with np.errstate(all="ignore"):
        return np.where(bottoms != 0, tops / bottoms, np.where(tops > 0, np.inf, np.nan))


def _listed(ratios: Array) -> list[Ratios]:
    """Each row as a result holds it."""
    entries = ratios.astype(object)
    entries[np.isnan(ratios)] = None
    return list(map(tuple, entries.tolist()))


def _ranked(names: Sequence[str], criticalities: Array) -> list[str]:
    ties: dict[float, list[str]] = {}
    for name, criticality in zip(names, np.where(np.isnan(criticalities), 0, criticalities).tolist()):
        rounded = float(f"{criticality:.10e}")  # so that rounding errors break no tie
        ties.setdefault(rounded, []).append(name)
    ranked = []
    for rounded in sorted(ties, reverse=True):
        tied = ties[rounded]
        ranked += sorted(tied, key=natural_key) if len(tied) > 1 else tied
    return ranked


def _warn_of_no_unions(cuts: Cuts, name: str) -> None:
    cause = "the unions of its cut sets are too large to build"
    cuts.condition.engine.warn(f"hazard '{name}' has no Fussell-Vesely importance: {cause}. Use the criticality.")


def _warn_of_bounds(cuts: Cuts, name: str, enclosure: Enclosure, insist: bool) -> None:
    engine = cuts.condition.engine
    accepted = engine.settings.accepted_width
    if engine.settings.tolerance is not None and enclosure.width <= accepted:
        return
    message = (
        f"hazard '{name}': for {len(enclosure.low):,} of its faults the Fussell-Vesely importance is the middle of "
        f"proved bounds, since the unions of their cut sets are too large to build. (high - low) / high is at most "
        f"{enclosure.width:.2g}."
    )
    if enclosure.width > accepted:
        message += f" The limit on work was reached before {accepted:g}."
        if not insist:
            message += " Name the importance in --measures, or give a --tolerance, to spend more on them."
    engine.warn(message)


def _split(cuts: Cuts, fault: Fault, times: When) -> _Split:
    part = cuts.parts[fault.part]
    labels = cuts.condition.labels[fault.part]
    rows, _ = part.distribution(times)

    def classes_given(mask: Array) -> Array:
        joint = cuts.condition.by_class(fault.part, rows * mask)
        possible = np.bincount(labels[mask], minlength=len(joint)) > 0
        if possible.sum() == 1:  # then the condition is known even where its probability is 0
            return 1.0 * possible[:, None]
        with np.errstate(invalid="ignore"):
            return np.asarray(joint / joint.sum(axis=0))

    present = cuts.states_with(fault.part, 1 << fault.bit)
    return _Split(rows @ present, failed=classes_given(present), sound=classes_given(~present))


def _rises(influence: Influence, splits: Mapping[Fault, _Split]) -> dict[int, list[_Rise]]:
    """For each part, those from a class without one of its faults to a class with it."""
    changes: dict[Change, None] = {}
    for fault, split in splits.items():
        sound_classes = np.flatnonzero(split.sound.any(axis=1)).tolist()
        failed_classes = np.flatnonzero(split.failed.any(axis=1)).tolist()
        for before, after in itertools.product(sound_classes, failed_classes):
            if before != after:
                changes[fault.part, before, after] = None
    rises: dict[int, list[_Rise]] = {}
    for (number, before, after), amount in zip(changes, influence.rises(list(changes))):
        rises.setdefault(number, []).append(_Rise(before, after, amount))
    return rises
