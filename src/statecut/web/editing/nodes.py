"""The nodes of a picture, as the page takes them, and the probabilities that go with them."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from typing import TypedDict

from statecut.analysis.measures.trees import term_probabilities
from statecut.errors import NOWHERE, StatecutError, UndefinedError
from statecut.language.document import Text
from statecut.model.system import Hazard, System
from statecut.outline.numbers import number
from statecut.outline.times import latest
from statecut.result import Result
from statecut.web.editing.logic import Address, find
from statecut.web.editing.paths import Path, fields_of
from statecut.web.editing.source import Origin, Source

_MOST_FURTHER_TERMS = 300


class PictureNode(TypedDict, total=False):
    """`path` and `values` are those of the entry whose fields the side panel shows.

    Only what has an `address` can be renamed or given inputs. What a repetition, a subsystem or another file
    generates has an `origin` instead.
    """

    name: str
    label: str
    kind: str
    needed: str
    inputs: list[str]
    address: Address | Path
    path: Path
    values: dict[str, str]
    line: int
    origin: Origin
    is_formula: bool
    probability: str


def entry_fields(source: Source, path: Path) -> PictureNode:
    values = fields_of(source.data, path)
    return PictureNode(path=path, values=values, label=values.get("label", ""), line=source.line_of(path))


def definition_of(source: Source, system: System | None, name: str) -> PictureNode:
    """The fields of what a name stands for, and where that is defined if it is generated."""
    if address := find(source.data, name):
        return entry_fields(source, address.path)
    pieces = name.split(".")
    stems = (".".join(pieces[:count]) for count in range(len(pieces), 0, -1))  # such as valves.common.test
    place = next((system.scope.places[stem] for stem in stems if stem in system.scope.places), None) if system else None
    if place is None or not place.file:
        return PictureNode()
    origin = source.origin_of(place)
    path = origin["path"]
    is_entry = path is not None and len(path) > 1 and path[-2] in ("components", "state", "conditions", "gates")
    fields = entry_fields(source, path) if path and is_entry else PictureNode()
    return {**fields, "label": "", "origin": origin}


def term_of(system: System, formula: str) -> int | None:
    """The condition that a name or a formula has failed."""
    scope = system.scope
    with contextlib.suppress(StatecutError):
        if formula in scope.places:
            value = scope.lookup(formula, NOWHERE, use=False)
            return value.term if value.kind == "condition" else scope.faults.get(formula)
        return scope.condition(Text(formula, NOWHERE))
    return None


def add_probabilities(
    nodes: Mapping[str, PictureNode], terms: Mapping[str, int], result: Result, hazard: str | None = None
) -> None:
    """At the latest time. Those of a hazard's own tree come first, since that knows the ways round a large model."""
    if not result.times:
        return
    chances: dict[int, float] = {}
    with contextlib.suppress(StatecutError):
        drawn = result.fault_tree(hazard, "written").nodes.values() if hazard in result.hazards else ()
        chances = {node.term: node.probability for node in drawn if node.probability is not None}
    for name, solved in result.hazards.items():
        if solved.probability_at:
            position = latest(result.times, result.time_unit).position
            chances.setdefault(result.details.system.hazards[name].term, solved.probability_at[position])
    others = [term for term in set(terms.values()) if term not in chances]
    if 0 < len(others) <= _MOST_FURTHER_TERMS:
        chances |= _chances(result, others)
    for key, term in terms.items():
        if term in chances:
            nodes[key]["probability"] = number(chances[term])


def _chances(result: Result, terms: Sequence[int]) -> dict[int, float]:
    """Only of parts that the analysis has explored. An event without a number costs only the gates above it."""
    engine = result.details.engine
    try:
        if not engine.has_explored(terms):
            return {}
        subject = Hazard("", terms[0], NOWHERE)
        return term_probabilities(engine, subject, list(terms), max(result.times), None, [])
    except UndefinedError:
        halves = (terms[::2], terms[1::2]) if len(terms) > 1 else ()
        return {term: chance for half in halves for term, chance in _chances(result, half).items()}
    except StatecutError:
        return {}
