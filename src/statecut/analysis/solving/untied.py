"""A model whose dependencies are logic stands in for a large one that they tie together. It has all the causes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

from statecut.analysis.solving.counting import gathered
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.parts import Part, require_markov
from statecut.errors import LimitError, ModelError, UndefinedError
from statecut.markov.consequences import untied
from statecut.markov.explore import explore
from statecut.markov.split import Group, join
from statecut.markov.steps import Steps
from statecut.model.system import Hazard

_SMALL_GRAPH = 2048  # states, up to which a part is solved as it is written
_LARGEST_SHARE = 0.75  # of a part's variables, that may still be tied together if untying is to be worth it


def small_graph(max_states: int) -> int:
    return min(_SMALL_GRAPH, max_states)


def is_wide(group: Group, max_states: int) -> bool:
    """Whether a group has enough variables for a graph that is not small, if each has two values."""
    return len(group.variables) >= small_graph(max_states).bit_length()


class UntiedModel(NamedTuple):
    """Its engine takes only terms that have been `rewritten`. `parts` are those of the written model that it unties."""

    engine: Engine
    rewritten: Callable[[int], int]
    parts: frozenset[int]

    def hazard(self, hazard: Hazard) -> Hazard:
        return hazard._replace(term=gathered(self.engine, self.rewritten(hazard.term)), sketch=None)


_MODELS: WeakKeyDictionary[Engine, UntiedModel | None] = WeakKeyDictionary()  # so that hazards share their parts


def untied_model(engine: Engine, terms: Iterable[int]) -> UntiedModel | None:
    """None unless the terms read a large part that falls apart without its dependencies."""
    if engine not in _MODELS:
        _MODELS[engine] = _untied_model(engine)
    model = _MODELS[engine]
    return model if model and model.parts.intersection(engine.parts_of(terms)) else None


def _untied_model(engine: Engine) -> UntiedModel | None:
    system = engine.system
    if not engine.settings.split or engine.is_settled or system.causes or system.joint_starts:
        return None
    tied = {number for number, part in enumerate(engine.parts) if _is_large_and_tied(part, engine)}
    if not tied:
        return None
    groups = [engine.parts[number].group for number in sorted(tied)]
    others = [event for number, part in enumerate(engine.parts) if number not in tied for event in part.group.events]
    model = untied(system, join(groups), others)
    if model is None:
        return None
    kept = [system.terms.variable(variable) for variable in (*engine.part_of, *model.added)]
    # A drawn tree takes the names of its gates from these.
    conditions = {name: model.rewritten(term) for name, term in system.conditions.items()}
    smaller = engine.about(kept, replace(model.system, conditions=conditions, hazards={}))
    if not any(_falls_apart(group, smaller) for group in groups):
        return None
    return UntiedModel(smaller, model.rewritten, frozenset(tied))


def _is_large_and_tied(part: Part, engine: Engine) -> bool:
    """Whether a part has immediate events, and no small graph."""
    group = part.group
    allowed = engine.settings.max_states
    if part.is_explored or not is_wide(group, allowed) or all(event.priority is None for event in group.events):
        return False
    if Steps(engine.system, group).least_states() > small_graph(allowed):
        return True
    try:
        require_markov(engine.system, group)
        explore(engine.system, group, small_graph(allowed))
    except (LimitError, UndefinedError):
        return True
    except ModelError:  # which is reported when the part is needed
        return False
    return False


def _falls_apart(group: Group, smaller: Engine) -> bool:
    pieces = (smaller.parts[smaller.part_of[variable]].group for variable in group.variables)
    return max(len(piece.variables) for piece in pieces) <= _LARGEST_SHARE * len(group.variables)
