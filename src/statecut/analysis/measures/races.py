"""Says when a result may depend on the order of immediate events that are enabled together."""

from __future__ import annotations

import contextlib
import dataclasses

from statecut.analysis.measures.first_passage import race_in
from statecut.analysis.measures.hazards import MEASURE_OF, HazardAnalysis, Request, main_values
from statecut.analysis.measures.results import HazardResult
from statecut.analysis.solving.engine import Engine
from statecut.errors import StatecutError
from statecut.markov.counting import WORTH_COUNTING
from statecut.markov.graph import COUNTING

__all__ = ["race_in", "warn_of_race"]


def warn_of_race(analysis: HazardAnalysis, found: HazardResult, request: Request) -> None:
    """Two fixed orders show how much is at stake. They are examples, not bounds."""
    engine = analysis.engine
    hazard = analysis.hazard
    race = analysis.race
    if not race:
        return
    message = (
        f"hazard '{hazard.name}' may depend on the order of simultaneous events ({race}). "
        "The result takes them in random order, by their weights."
    )
    key = next(iter(main_values(found)), None)
    if key and not request.brief:
        with contextlib.suppress(StatecutError):
            again = Request(request.times, [MEASURE_OF[key]], named=True)
            is_counted = COUNTING in found.methods[key].solver
            forwards = HazardAnalysis(_ordered(engine, hazard.term, is_counted, sign=-1), hazard).result(again)
            backwards = HazardAnalysis(_ordered(engine, hazard.term, is_counted, sign=1), hazard).result(again)
            first = main_values(forwards)[key][-1]
            last = main_values(backwards)[key][-1]
            message += f" Its {key} is {first:.6g} in the order of their names, and {last:.6g} in the reverse."
    engine.warn(message)


def _ordered(engine: Engine, term: int, is_counted: bool, sign: int) -> Engine:
    """An engine in which no two immediate events tie. With a `sign` of 1 the later event goes first."""
    system = engine.system
    count = len(system.events)
    events = []
    for number, event in enumerate(system.events):
        if event.priority is not None:
            event = event._replace(priority=2 * count * event.priority + sign * number)
        events.append(event)
    settings = engine.settings
    if is_counted:  # an order tells like units apart, and two examples are not worth the graph of all the single ones
        settings = dataclasses.replace(settings, max_states=min(settings.max_states, WORTH_COUNTING))
    return Engine(dataclasses.replace(system, events=events), settings, [term])
