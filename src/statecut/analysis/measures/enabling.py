"""Faults that lie in no cut set and still raise a hazard, such as a dead watchdog that makes reboots fail.

The model is solved again with each such fault present throughout, and with it never occurring.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterable, Mapping

from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.measures.results import EnablingFault
from statecut.analysis.solving.parts import ChainPart
from statecut.errors import StatecutError
from statecut.language.scope import natural_key
from statecut.markov.split import Group, influencing
from statecut.model.causes import pinned
from statecut.model.system import System
from statecut.model.timeline import Stage

Solver = Callable[[System], Mapping[str, float]]  # gives the measures that are compared
_STATES_TO_SOLVE = 400_000
_OVERHEAD = 4000  # a solution of no states takes as long as one of so many
_NO_EFFECT = 1 + 1e-7


def _steering(system: System, group: Group, read: set[int]) -> list[int]:
    """The variables that written events and entries to phases look at, on their way to those that are `read`."""
    needed = influencing(system, group, read.intersection(group.variables))
    terms = [term for event in needed.events if event.owner is None for term in event.terms()]
    for moment in needed.moments:
        if moment.stage == Stage.ENTRY:
            terms += [value for _, value in moment.assignments]
    return system.terms.support(terms)


def candidates(cuts: Cuts) -> list[int]:
    """The faults outside the cut sets that can occur, and that the hazard's probability may depend on."""
    if 0 in cuts.orders:  # the hazard needs no fault at all, which has a warning of its own
        return []
    system = cuts.system
    read = set(system.terms.support(cuts.condition.terms))
    chains = [part for part in cuts.condition.parts if isinstance(part, ChainPart)]
    # A smaller cut set that is enough only in some phase or mode hides the faults that are needed in the others.
    suspects = read.copy() if chains and not cuts.is_exact else set()
    for chain in chains:
        suspects.update(_steering(system, chain.group, read))
    if not suspects:
        return []
    suspects.difference_update(cuts.members)
    found = []
    for part in cuts.condition.parts:
        for bit, variable in enumerate(part.faults):
            if variable in suspects and part.fault_sets.covers([1 << bit]).any():
                found.append(variable)
    return sorted(found, key=lambda variable: natural_key(system.variables[variable].name))


def unranked(part: ChainPart, term: int, outside: Iterable[int]) -> tuple[EnablingFault, ...]:
    """Those of some faults outside the cut sets that the hazard may depend on, in a part too large to solve again."""
    system = part.system
    steering = _steering(system, part.group, set(system.terms.support([term])))
    names = (system.variables[variable].name for variable in set(outside).intersection(steering))
    return tuple(EnablingFault(name) for name in sorted(names, key=natural_key))


def enabling_faults(
    cuts: Cuts, system: System, present: Mapping[str, float], solve: Solver
) -> tuple[EnablingFault, ...]:
    """Each is judged by the measure that it worsens most. The largest share of the risk comes first."""
    states = sum(part.size + part.transitions for part in cuts.condition.parts if isinstance(part, ChainPart))
    states += len(cuts.condition.diagram.layers)
    affordable = _STATES_TO_SOLVE // (2 * (states + _OVERHEAD)) if present else 0
    found = []
    for position, variable in enumerate(candidates(cuts)):
        entry = EnablingFault(system.variables[variable].name)
        if position < affordable:
            with contextlib.suppress(StatecutError):
                failed = solve(pinned(system, variable, is_failed=True))
                sound = solve(pinned(system, variable, is_failed=False))
                each = [_compared(entry.fault, key, present[key], failed[key], sound[key]) for key in present]
                entry = max(each, key=lambda compared: compared.factor or 0)
        if entry.factor is None or entry.factor > _NO_EFFECT:
            found.append(entry)
    return tuple(sorted(found, key=lambda entry: -(entry.share or 0)))


def _ratio(worse: float, better: float) -> float:
    if worse == better:
        return 1.0
    return worse / better if better else math.inf


def _compared(fault: str, measure: str, present: float, failed: float, sound: float) -> EnablingFault:
    if measure == "mean_time_to":
        return EnablingFault(fault, measure, failed, sound, _ratio(sound, failed), 1 - _ratio(present, sound))
    # A fault that is there from the start may also forestall the hazard, and still raise it when it comes later.
    factor = max(_ratio(failed, sound), _ratio(present, sound))
    return EnablingFault(fault, measure, failed, sound, factor, 1 - _ratio(sound, present))


def effect(entry: EnablingFault) -> str:
    if entry.factor is None:
        return "by how much was not computed"
    if math.isinf(entry.factor) and entry.measure == "mean_time_to":
        return "mean_time_to is endlessly shorter with it"
    if math.isinf(entry.factor):
        return f"without it {entry.measure} is 0"
    rounded = float(f"{entry.factor:.4g}")
    return f"{entry.measure} is {rounded:,g} times worse with it"


def warning(hazard: str, found: tuple[EnablingFault, ...]) -> str:
    shown = [f"{entry.fault} ({effect(entry)})" for entry in found[:5]]
    if len(found) > len(shown):
        shown.append(f"{len(found) - len(shown):,} more under enabling_faults")
    return f"hazard '{hazard}' also depends on faults that are in no cut set: {', '.join(shown)}."
