"""What hazards have in common: their faults, and the probability that two hold together."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

from statecut.analysis.measures.hazards import HazardAnalysis
from statecut.analysis.measures.results import JointHazards, series
from statecut.analysis.solving.condition import Condition
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.lumped import smallest_model
from statecut.errors import LimitError
from statecut.kernels import Array
from statecut.language.scope import natural_key

_MOST_PAIRS = 300
_MOST_NODES = 8_000_000  # of the diagram of one pair


def shared_faults(hazards: Mapping[str, HazardAnalysis]) -> dict[str, tuple[str, ...]]:
    """Each fault that lies in cut sets of several hazards, with those hazards."""
    holders: dict[str, dict[str, None]] = {}
    for name, analysis in hazards.items():
        for fault in analysis.fault_names:
            holders.setdefault(fault, {})[name] = None
    return {fault: tuple(holders[fault]) for fault in sorted(holders, key=natural_key) if len(holders[fault]) > 1}


def joint_hazards(engine: Engine, hazards: Mapping[str, HazardAnalysis], times: Array) -> tuple[JointHazards, ...]:
    advice = "Pick the hazards that matter with --hazard."
    if math.comb(len(hazards), 2) > _MOST_PAIRS:
        engine.warn(
            f"joint probabilities are left out, since {len(hazards):,} hazards make over {_MOST_PAIRS} pairs. {advice}"
        )
        return ()
    conditions = {}
    for one, other in itertools.combinations(hazards, 2):
        both = engine.system.terms.make("and", hazards[one].written_hazard.term, hazards[other].written_hazard.term)
        try:
            own_engine, term = smallest_model(engine.fit_for([both]), both)
            conditions[one, other] = Condition(own_engine, [term], hazards[one].hazard.place, max_nodes=_MOST_NODES)
        except LimitError as error:
            engine.warn(f"hazards '{one}' and '{other}' have no joint probability: {error.cause}.")
    found = []
    for pair, condition in conditions.items():
        rows, method = condition.probability(times)
        found.append(JointHazards(pair, series(rows[0]), method))
    return tuple(found)
