"""Adds to a verdict of either standard what explains it, as far as that is within reach."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

from statecut.analysis.measures import enabling
from statecut.analysis.measures.results import EnablingFault
from statecut.analysis.measures.trees import FaultTree
from statecut.errors import LimitError, UndefinedError
from statecut.methods.safety.explanation import Explanation
from statecut.methods.safety.results import Finding, HazardSafety, Integrity
from statecut.model.system import Hazard, System

_LISTED_NODES = 400  # of a tree that gets budgets, and a place in the JSON
RESTS_ON = "hazard '{}' is too large to solve exactly. Its verdict rests on {}."
UNEXPLAINED = "hazard '{}' is too large for cut sets, importance or a tree on the basis of its verdict."

Verdict = TypeVar("Verdict", HazardSafety, Integrity)


@dataclass(frozen=True)
class Explainer:
    """`findings` and `trees` are those of the whole assessment, to which each hazard adds its own."""

    system: System
    findings: list[Finding]
    trees: dict[str, Callable[[str], FaultTree]]

    @contextmanager
    def optional(self, hazard: Hazard, what: str) -> Iterator[None]:
        """A verdict stands even where a part of its explanation is out of reach."""
        try:
            yield
        except (LimitError, UndefinedError) as error:
            self.system.scope.warn(f"hazard '{hazard.name}' has no {what}: {error.cause}.", hazard.place)

    def with_details(
        self, verdict: Verdict, explanation: Explanation, figures: Mapping[str, float], solve: enabling.Solver
    ) -> Verdict:
        """Adds the enabling faults, the importance and the tree. `solve` gives the `figures` of a changed system."""
        hazard = explanation.hazard
        self.trees[hazard.name] = explanation.tree
        with self.optional(hazard, "enabling faults on the basis of its verdict"):
            verdict = replace(verdict, enabling_faults=self._enabling_faults(explanation, figures, solve))
        with self.optional(hazard, "importance on the basis of its verdict"):
            verdict = replace(verdict, importance=explanation.importance())
        with self.optional(hazard, "tree on the basis of its verdict"):
            verdict = replace(verdict, tree=_listed_tree(explanation))
        return verdict

    def _enabling_faults(
        self, explanation: Explanation, figures: Mapping[str, float], solve: enabling.Solver
    ) -> tuple[EnablingFault, ...]:
        faults = enabling.enabling_faults(explanation.cuts, self.system, figures, solve)
        for entry in faults:
            text = f"It is in no cut set, but it makes the hazard likelier: {enabling.effect(entry)}."
            self.findings.append(Finding("enabling", explanation.hazard.name, (entry.fault,), text))
        return faults


def _listed_tree(explanation: Explanation) -> FaultTree | None:
    """The tree, if it is small enough to list. One that promises to be too large is not even built."""
    cuts = explanation.cuts
    if len(cuts.members) > _LISTED_NODES:
        return None
    if cuts.count > 20 * _LISTED_NODES and not cuts.sets.is_plain:
        return None
    tree = explanation.tree()
    return tree if len(tree.nodes) <= _LISTED_NODES else None
