"""Components whose state is known at all times, such as the flags of a plant model with a probability of 0 or 1.

They are faults like any other in cut sets, but a probability is the same with each replaced by its one state.
"""

from __future__ import annotations

from collections.abc import Iterable

from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.parts import LifetimePart
from statecut.model.lifetimes import Exponential

WORKING = 0
FAILED = 1


def certain_states(engine: Engine, numbers: Iterable[int]) -> dict[int, int]:
    """The one state of each of those parts that has two, and is always in the same."""
    states = {}
    for number in numbers:
        part = engine.parts[number]
        if not isinstance(part, LifetimePart) or part.size != 2 or not isinstance(part.lifetime, Exponential):
            continue
        working, failed = part.lifetime.start
        if not failed and not part.lifetime.rate:
            states[number] = WORKING
        elif not working and not part.lifetime.repair_rate:
            states[number] = FAILED
    return states
