"""The section on self-test planning."""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import ClassVar

from statecut.errors import ModelError
from statecut.methods.diagnosis.policy import Step
from statecut.methods.diagnosis.problem import NO_FAULT, Problem
from statecut.methods.diagnosis.solve import WORTHWHILE, Advice, DiagnosisResult, Testability
from statecut.methods.presentation import (
    PICTURE_FORMATS,
    Export,
    ExportJob,
    Presentation,
    Solved,
    solved_by,
)
from statecut.outline.blocks import Block, Drawing, Figure, Mark, Paragraph, Percent, Section, Table, text_of
from statecut.outline.drawings.graphs import GOOD_FILL, HAZARD_FILL, digraph, quoted, render
from statecut.outline.numbers import given, number
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, later, listed, tr

_DRAWN_TESTS = 24
_EXPORTED_TESTS = 500
_LISTED_MIXED_GROUPS = 8
_ACTIONS = {"reject": later("reject"), "continue": later("continue")}
_ACTION_FILLS = {"reject": HAZARD_FILL, "continue": GOOD_FILL}


def _action(name: str, is_test: bool) -> str:
    return tr("run the test '{test}'", test=name) if is_test else tr(_ACTIONS[name])


def headline(found: DiagnosisResult) -> str:
    loss = number(found.expected_loss)
    first = _action(found.first_step, is_test=found.policy[0].test is not None)
    if found.optimal:
        return tr(
            "The optimal policy has an expected loss of {loss}. Its first step is to {first}.", loss=loss, first=first
        )
    return tr(
        "The look-ahead policy, which may not be the best, has an expected loss of {loss}; no policy has "
        "less than {lower_bound}. Its first step is to {first}.",
        loss=loss,
        lower_bound=found.lower_bound,
        first=first,
    )


def _blocks(found: DiagnosisResult, unit: str) -> Iterator[Block]:
    yield Paragraph(headline(found))
    yield Table(
        tr("The policy's outcomes"),
        headings("False rejection", "Missed failure", "Mean test time ({unit})", "Expected loss", unit=unit),
        [(found.false_reject, found.missed_failure, found.mean_time, found.expected_loss)],
    )
    yield from _assumptions(found.problem, unit)
    if found.advice:
        yield from _advice(found.advice)
    yield Figure(tr("Decision tree"), partial(_tree, found))
    yield from _depth(found)
    yield _coverage(found.testability)
    yield _groups_table(found.testability)


def _assumptions(problem: Problem, unit: str) -> Iterator[Table]:
    headers = headings("False rejection", "Missed failure", "Testing, per {unit}", unit=unit)
    yield Table(tr("Losses assumed"), headers, [list(map(given, problem.losses))], brief=0)
    tests = []
    for test, time, false_alarm in zip(problem.tests, problem.times.tolist(), problem.false_alarms.tolist()):
        essential, monitoring, _ = problem.circuits.get(test) or (None, None, None)
        tests.append((test, given(time), given(false_alarm), given(essential), given(monitoring)))
    about_tests = headings(
        "Test", "Time ({unit})", "False alarm", "Essential circuit (RE)", "Monitoring circuit (RM)", unit=unit
    )
    yield Table(tr("Tests"), about_tests, tests, brief=0)


def _advice(advice: Advice) -> Iterator[Block]:
    """What to do after the test results that were observed."""
    observed = ", ".join(f"{test} = {worded(result)}" for test, result in advice.observed.items())
    subject = tr("the advice") if advice.optimal else tr("the advice of the look-ahead")
    action = _action(advice.action, is_test=advice.action not in _ACTIONS)
    yield Paragraph(
        tr(
            "After {observed}, {subject} is to {action}, with an expected further loss of {expected_loss}.",
            observed=observed,
            subject=subject,
            action=action,
            expected_loss=advice.expected_loss,
        )
    )
    yield Table(
        tr("Suspects"),
        headings("Suspect", "Probability"),
        [(tr("(no fault)") if name == NO_FAULT else name, chance) for name, chance in advice.suspects.items()],
        brief=10,
    )
    rows = [
        (
            test,
            outcomes.false_rejection,
            outcomes.missed_failure,
            outcomes.degraded_flight,
            outcomes.test_on,
            outcomes.true_rejection,
            outcomes.double_faults,
        )
        for test, outcomes in advice.candidates.items()
    ]
    headers = headings(
        "Test", "False rejection", "Missed failure", "Degraded flight", "Test on", "True rejection", "Double faults"
    )
    note = tr("By the model of Morozov and Chermoshentsev, which takes the groups as independent.")
    yield Table(tr("Outcomes of each candidate test"), headers, rows, note)


def _depth(found: DiagnosisResult) -> Iterator[Block]:
    """How the loss falls as more tests are allowed."""
    yield Paragraph(
        tr(
            "A depth of {worthwhile_depth} comes within {worthwhile} % of the least loss found, which needs "
            "{best_depth}.",
            worthwhile_depth=found.worthwhile_depth,
            worthwhile=100 * WORTHWHILE,
            best_depth=found.best_depth,
        )
    )
    losses = found.loss_by_depth[: found.best_depth + 2]  # up to one test beyond the best depth
    yield Table(tr("Loss against depth"), headings("Tests allowed", "Expected loss"), list(enumerate(losses)), brief=14)
    yield Figure(tr("Depth curve"), partial(_curve, found))


def _coverage(testability: Testability) -> Paragraph:
    detected = text_of(Percent(testability.detection_coverage))
    isolated = text_of(Percent(testability.isolation_coverage))
    facts = [tr("The tests detect {detected} of faults and isolate {isolated}.", detected=detected, isolated=isolated)]
    if testability.undetected:
        facts.append(tr("Not detected: {names}.", names=listed(testability.undetected)))
    if testability.redundant_tests:
        redundant = listed(testability.redundant_tests)
        facts.append(
            tr("Each of these could go without losing detection or isolation: {redundant}.", redundant=redundant)
        )
    if testability.mixed_groups:
        mixed = "; ".join(listed(group) for group in testability.mixed_groups[:_LISTED_MIXED_GROUPS])
        facts.append(tr("No policy can tell the essential from the monitoring elements in: {mixed}.", mixed=mixed))
    return Paragraph(" ".join(facts))


def _groups_table(testability: Testability) -> Table:
    rows = []
    for group in testability.groups:
        kind = Mark(worded(group.kind), "poor") if group.kind == "mixed" else worded(group.kind)
        tests = ", ".join(group.tests) or tr("none")
        rows.append((", ".join(group.elements), kind, group.prior, tests))
    return Table(
        tr("Groups that the tests tell apart"), headings("Elements", "Kind", "Prior", "Covered by"), rows, brief=0
    )


def policy_dot(found: DiagnosisResult, most: int | None = None) -> str:
    """With `most`, only that many of the most probable tests are opened."""
    tests = [step for step in found.policy if step.test]
    tests.sort(key=lambda step: (-step.probability, step.id))
    opened = {step.id for step in tests[:most]}
    statements = []
    waiting = deque([found.policy[0]])
    while waiting:
        step = waiting.popleft()
        statements.append(_node(step, is_opened=step.id in opened))
        if step.id in opened:
            statements.append(f"n{step.id} -> n{step.on_pass} [label={quoted(worded('pass'))}]")
            statements.append(f"n{step.id} -> n{step.on_fail} [label={quoted(worded('fail'))}, style=dashed]")
            waiting.append(found.policy[step.on_pass or 0])
            waiting.append(found.policy[step.on_fail or 0])
    return digraph(statements, ", rankdir=LR, nodesep=0.12")


def _node(step: Step, is_opened: bool) -> str:
    if step.test is None:
        title = tr(_ACTIONS[step.action])
    else:
        title = tr("test {test}", test=step.test) + ("" if is_opened else " …")
    label = quoted(title, f"p = {number(step.probability, 3)}")
    fill = _ACTION_FILLS.get(step.action)
    look = f', style="filled,rounded", fillcolor="{fill}"' if fill else ""
    return f"n{step.id} [label={label}{look}]"


def _tree(found: DiagnosisResult) -> Drawing:
    tests = sum(step.test is not None for step in found.policy)
    note = tr("p is the probability of coming to that step.")
    if tests > _DRAWN_TESTS:
        note += " " + tr(
            "Opened are the {drawn_tests} most probable of its {tests} tests; 'statecut export policy' has them all.",
            drawn_tests=_DRAWN_TESTS,
            tests=tests,
        )
    return Drawing([render(policy_dot(found, _DRAWN_TESTS))], note)


def _curve(found: DiagnosisResult) -> Drawing:
    from statecut.outline.drawings.charts import lines

    depths = range(len(found.loss_by_depth))
    chart = lines(depths, {"loss": found.loss_by_depth}, tr("Tests allowed"), tr("Expected loss"), points=True)
    return Drawing([chart])


def _export_policy(job: ExportJob) -> Iterable[str]:
    found = job.result.diagnosis
    if found is None:
        raise ModelError("the model has no self-test", remedy="Add a 'diagnosis' section.")
    if job.format != "json":
        most = _EXPORTED_TESTS if job.format != "dot" else None
        return job.drawn(policy_dot(found, most))
    table = {
        "format": 1,
        "name": job.result.name,
        "optimal": found.optimal,
        "start": 0,
        "steps": [step.to_dict() for step in found.policy],
    }
    return [json.dumps(table, indent=1)]


class DiagnosisPresentation(Presentation):
    exports: ClassVar = {"policy": Export(("json", *PICTURE_FORMATS, "dot"), _export_policy, measures=("cuts",))}

    def summary(self) -> Iterator[Block]:
        if self.result.diagnosis:
            yield Paragraph(headline(self.result.diagnosis), brief=False, leads=True)

    def sections(self) -> Iterator[Section]:
        if self.result.diagnosis:
            yield Section(tr("Self-test"), list(_blocks(self.result.diagnosis, self.result.time_unit)))

    def solved(self) -> Iterable[Solved]:
        return solved_by("diagnosis", self.result.diagnosis.methods) if self.result.diagnosis else ()


PRESENTATION = DiagnosisPresentation
