"""What every export of a static fault tree needs: each event's own law, and a warning of what a tree cannot carry."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from statecut.analysis.measures.details import Details
from statecut.analysis.measures.trees import FaultTree, static_probability
from statecut.analysis.solving.parts import LifetimePart
from statecut.errors import LimitError, ModelError, StatecutError, UndefinedError
from statecut.model.lifetimes import Curve, Lifetime, Unknown
from statecut.model.system import Variable


def failed_at(law: Lifetime, time: float) -> float:
    _, failed = law.at(np.array([time]))
    return float(failed[0])


def law_of(index: int, details: Details, chance: float | None, time: float | None) -> Lifetime | None:
    """A component's own law, unless events, gates or phases make it fail otherwise."""
    law = details.system.variables[index].lifetime
    if law is None or not law.has_closed_form or details.system.is_phased(index):
        return None
    if chance is None or time is None or isinstance(law, Curve | Unknown):
        return law
    return law if math.isclose(failed_at(law, time), chance, rel_tol=1e-9) else None


def require_writable(tree: FaultTree) -> None:
    kinds = {node.kind for node in tree.nodes.values()}
    if "undeveloped" in kinds:
        cause = f"the tree of '{tree.hazard}' has more cut sets than can be written"
        raise LimitError(cause, remedy="Raise --max-cut-sets.")
    if "condition" in kinds:
        cause = f"'{tree.hazard}' as written compares values that are not faults"
        raise ModelError(cause, remedy="Use --style factored.")


def caveat_of(tree: FaultTree, written_chances: Mapping[str, float], details: Details) -> str:
    """Why a static tool may get another probability from the file, or nothing if it gets the same."""
    analysis = details.hazard(tree.hazard)
    engine = analysis.written_engine
    parts = [engine.parts[number] for number in engine.parts_of([analysis.written_hazard.term])]
    if tree.has_independent_events and all(isinstance(part, LifetimePart) for part in parts):
        return ""
    if tree.is_exact:
        reason = "its faults depend on each other, or on events"
    else:
        reason = "the order or kind of events matters, which a tree cannot show"
    exact = tree.nodes[tree.top].probability
    if exact is None:
        return f"The file may not give the probability of '{tree.hazard}': {reason}. Give --time to compare them."
    static = static_probability(tree, written_chances)
    if math.isclose(static, exact, rel_tol=1e-9):
        return ""
    return (
        f"A static tree gives {static:.6g} for '{tree.hazard}' at {tree.time:g} {details.system.time_unit}, "
        f"but the exact probability is {exact:.6g}: {reason}."
    )


def no_probability(variable: Variable, details: Details) -> StatecutError:
    """For an event that has no law which a static tree can hold, and no probability either."""
    cause = f"'{variable.name}' can be exported only as its probability at one time"
    if details.times is None:
        return UndefinedError(cause, variable.place, "Give --time.")
    return LimitError(f"{cause}, and the model is too large for that", variable.place, "Export it as 'prism'.")
