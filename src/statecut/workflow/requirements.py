"""The `requirements` section: a limit on any result."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from statecut.analysis.measures.verdicts import margin, verdict, verdict_between
from statecut.errors import LimitError, ModelError, UndefinedError
from statecut.language.document import Entries, Node, Text, as_entries, as_text
from statecut.markov.chain import UNPROVED
from statecut.model.system import System
from statecut.result import RequirementResult, Result, undecided
from statecut.workflow.quantities import MEASURE_OF, Quantity, measures_for, quantity

REQUIREMENT_KEYS = ("of", "at_most", "at_least", "time", "label")
_INEQUALITY = re.compile(r"(?P<of>.+?)\s*(?P<sign><=|>=|≤|≥|<|>)\s*(?P<limit>.+)")
# Given a time, the measure that is needed if any, and the name of a result, it solves the model for that result alone.
Solve = Callable[[float | None, str | None, str], Result]


class Requirement(NamedTuple):
    """A limit as it was written. `of` names the result, and a `strict` limit is missed by a value equal to it."""

    of: Text
    limit: Node
    at_most: bool
    time: Node | None = None
    label: str = ""
    strict: bool = False

    @property
    def side(self) -> str:
        return "at_most" if self.at_most else "at_least"


def parse_requirement(node: Node, name: str) -> Requirement:
    what = f"requirement '{name}'"
    if isinstance(node, Text):
        return _parse_inequality(node, what)
    fields = as_entries(node, what, REQUIREMENT_KEYS)
    side = fields.one_of(("at_most", "at_least"), what)
    return Requirement(
        of=as_text(fields.need("of", what), "'of'"),
        limit=fields.entries[side],
        at_most=side == "at_most",
        time=fields.get("time"),
        label=fields.text("label"),
    )


def _parse_inequality(node: Text, what: str) -> Requirement:
    found = _INEQUALITY.fullmatch(node.text)
    if found is None:
        raise ModelError(f"{what} has no limit", node.place, "Write it like 'loss.probability_by <= 1e-4'.")
    return Requirement(
        of=Text(found["of"], node.place),
        limit=Text(found["limit"], node.place.shifted(found.start("limit"))),
        at_most=found["sign"] in ("<=", "≤", "<"),
        strict=found["sign"] in ("<", ">"),
    )


def check_requirements(section: Entries, system: System, result: Result) -> None:
    """Raises the first mistake in how the requirements are written, and judges none."""
    for name, node in section.entries.items():
        wanted = parse_requirement(node, name)
        system.scope.number(wanted.limit, None, least=-math.inf)
        system.scope.number(wanted.time or Text("0", node.place), 1)
        if system.hazards is system.written_hazards:
            quantity(result, wanted.of.text, wanted.of.place, lenient=True)


def judge_requirements(section: Entries, system: System, result: Result, solve: Solve) -> Result:
    """The result with its requirements. Each holds at its own time or the mission time, whatever else was asked for.

    One whose value cannot be computed is undecided, and the others are judged all the same.
    """
    judged: dict[str, RequirementResult] = {}
    failures = list(result.undecided)
    for name, node in section.entries.items():
        wanted = parse_requirement(node, name)
        time = system.mission_time if wanted.time is None else system.scope.number(wanted.time, 1)
        if time is None and result.times:
            time = max(result.times)
        try:
            judged[name] = _judged(wanted, name, time, system, result, solve)
        except (LimitError, UndefinedError) as error:
            failures.append(undecided("requirement", name, error, system.scope.warnings))
            judged[name] = _without_value(wanted, time, system)
    return replace(result, requirements=judged, undecided=tuple(failures))


def _without_value(wanted: Requirement, time: float | None, system: System) -> RequirementResult:
    return RequirementResult(
        of=wanted.of.text,
        time=None if wanted.time is None else time,
        value=None,
        side=wanted.side,
        limit=system.scope.number(wanted.limit, None, least=-math.inf),
        margin=None,
        verdict="undecided",
        label=wanted.label,
    )


def _find_or_solve(of: Text, time: float | None, result: Result, solve: Solve) -> tuple[Quantity, Result]:
    """From the result at hand if it has the value, or else from one that is solved for it."""
    try:
        found = quantity(result, of.text, of.place)
    except ModelError:  # perhaps of a hazard or a reward that was not picked, or whose safety was not assessed
        measure = next(iter(measures_for(of.text)), None)
    else:
        is_for_another_time = isinstance(found.value, tuple) and time not in result.times
        if found.value is not None and not is_for_another_time:
            return found, result
        measure = MEASURE_OF.get(found.key)
    result = solve(time, measure, of.text)
    return quantity(result, of.text, of.place), result


def _judged(
    wanted: Requirement, name: str, time: float | None, system: System, result: Result, solve: Solve
) -> RequirementResult:
    found, result = _find_or_solve(wanted.of, time, result, solve)
    value = found.value
    is_timed = isinstance(value, tuple)
    if isinstance(value, tuple):
        value = value[result.times.index(time)]
    if value is None:
        raise UndefinedError(
            f"requirement '{name}' cannot be checked: '{wanted.of.text}' has no value",
            wanted.of.place,
            "Give the model what that result needs.",
        )
    limit = system.scope.number(wanted.limit, found.power, least=-math.inf)
    outcome = verdict(value, limit, found.error, wanted.at_most)
    if found.bounds is not None:
        low, high = found.bounds.at(result.times.index(time) if is_timed else 0)
        outcome = verdict_between(low, high, limit, wanted.at_most)
    if found.method and UNPROVED in found.method.solver:
        warning = f"the verdict on requirement '{name}' rests on an estimate, without proved bounds."
        system.scope.warn(warning, wanted.of.place)
    if wanted.strict and value == limit and outcome == "meets":
        outcome = "fails"
    return RequirementResult(
        of=wanted.of.text,
        time=time if is_timed else None,
        value=float(value),
        side=wanted.side,
        limit=limit,
        margin=margin(value, limit, wanted.at_most),
        verdict=outcome,
        label=wanted.label,
    )
