"""Runs the engine on a system: its hazards, rewards and block diagrams."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace

from statecut import limits
from statecut.analysis.measures.hazards import HazardAnalysis, Request
from statecut.analysis.measures.results import PartSummary, RewardResult
from statecut.analysis.solving.counting import CountedPart, counting_all
from statecut.analysis.solving.engine import Engine
from statecut.analysis.solving.lumped import unasked_limit
from statecut.analysis.solving.parts import LifetimePart
from statecut.errors import LimitError, TooLargeError, UndefinedError
from statecut.result import Result
from statecut.workflow.isolation import despite_a_large_part


def needs_whole_graph(request: Request) -> bool:
    """The first passage to a hazard needs neither the states beyond it nor the variables that cannot affect it."""
    is_first_passage_only = bool(request.measures) and set(request.measures) <= {"by", "mean"}
    return not is_first_passage_only


def solve_system(result: Result, request: Request) -> Result:
    """The result with the fields that the engine fills."""
    engine = result.details.engine
    analyses = result.details.hazards
    if needs_whole_graph(request) and engine.parts:
        result = _with_sizes(result, request)
        _prepare(engine, analyses, request)
    rewards = _rewards(engine, request)
    hazards = {name: analysis.result(request) for name, analysis in analyses.items()}
    result = replace(result, hazards=hazards, rewards=rewards)
    if any(event.priority is not None for event in engine.system.events):
        _warn_of_races(result, request)
    if len(hazards) > 1 and request.wants("cuts"):
        result = _with_overlap(result, request)
    if engine.system.diagrams and request.wants("cuts"):
        from statecut.analysis.measures.paths import path_sets

        diagrams = {name: path_sets(block, engine.settings) for name, block in engine.system.diagrams.items()}
        result = replace(result, diagrams=diagrams)
    if (
        request.times is None
        and request.measures
        and not request.named
        and (hazards or rewards)
        and result.details.grid is None
    ):
        engine.warn(
            "there is no time, so the measures that need one are left out. "
            "Give --time, or a 'mission_time' in the model."
        )
    return result


def _with_sizes(result: Result, request: Request) -> Result:
    """The result with the numbers of states and transitions, as far as they can be counted."""
    engine = result.details.engine
    if any(_is_too_large_to_count(analysis, request) for analysis in result.details.hazards.values()):
        engine.warn("the states of the whole model are not counted: they are many, and the measures need only some.")
        return result
    # Where the parts are undefined, each measure says so itself.
    try:
        with contextlib.suppress(UndefinedError), despite_a_large_part(engine, request):
            counted = counting_all(engine)
            states, transitions = counted.size()
            result = replace(result, states=states, transitions=transitions)
            result = replace(result, parts=_summaries(counted))
    except TooLargeError as error:
        if request.measures:
            engine.warn(f"the states of the whole model are not counted: {error.cause}.")
        elif engine.settings.max_states == limits.limit("states"):
            engine.warn(f"only some states were checked, since {error.cause}. An analysis will give bounds.")
        else:  # a limit that the user has set
            raise
    return result


def _is_too_large_to_count(analysis: HazardAnalysis, request: Request) -> bool:
    """Whether the hazard reads a large graph that none of the measures needs."""
    names_faults = request.named and (request.wants("cuts") or request.wants("importance"))
    if not request.measures or (names_faults and not analysis.untied):
        return False
    if analysis.untied:
        return unasked_limit(analysis.written_engine, analysis.written_hazard.term) is not None
    return analysis.unasked_limit is not None


def _warn_of_races(result: Result, request: Request) -> None:
    from statecut.analysis.measures.races import race_in, warn_of_race

    engine = result.details.engine
    for name, analysis in result.details.hazards.items():
        warn_of_race(analysis, result.hazards[name], request)
    if not engine.system.rewards:
        return
    race = race_in(engine, list(range(len(engine.parts))))
    if race:
        engine.warn(f"the rewards may depend on the order of simultaneous events ({race}).")


def _with_overlap(result: Result, request: Request) -> Result:
    """The result with the faults that hazards share, and the probabilities that they hold together."""
    from statecut.analysis.measures import overlap

    analyses = result.details.hazards
    with_cut_sets = {name: analyses[name] for name, found in result.hazards.items() if found.cut_set_count is not None}
    result = replace(result, shared_faults=overlap.shared_faults(with_cut_sets))
    if request.times is None:
        return result
    timed = {name: analyses[name] for name, found in result.hazards.items() if found.probability_at}
    return replace(result, joint_hazards=overlap.joint_hazards(result.details.engine, timed, request.times))


def _prepare(engine: Engine, analyses: Mapping[str, HazardAnalysis], request: Request) -> None:
    """Tells the parts all that will be asked of them, so that each is solved once."""
    needs_accuracy = any(request.wants(measure) for measure in ("cuts", "importance", "frequency"))
    for analysis in analyses.values():
        with contextlib.suppress(LimitError, UndefinedError):
            for part in analysis.smallest_condition.parts:
                if needs_accuracy:
                    part.keep_accurate(None)


def _rewards(engine: Engine, request: Request) -> dict[str, RewardResult]:
    rewards = engine.system.rewards
    if not rewards or not (request.wants("at") or request.wants("long-run")):
        return {name: RewardResult(reward.label) for name, reward in rewards.items()}
    from statecut.analysis.measures.reward_results import reward_results

    return reward_results(engine, request)


def _summaries(engine: Engine) -> tuple[PartSummary, ...]:
    variables = engine.system.variables
    summaries = []
    for part in engine.parts:
        names = tuple(variables[index].name for index in part.group.variables)
        states, transitions = part.extent()
        counted = part.size if isinstance(part, CountedPart) else None
        summaries.append(PartSummary(names, states, transitions, isinstance(part, LifetimePart), counted))
    return tuple(summaries)
