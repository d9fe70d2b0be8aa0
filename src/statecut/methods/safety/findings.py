"""What a safety assessment looks for in cut sets."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Sequence

from statecut.analysis.measures.cuts import Cuts
from statecut.analysis.measures.results import HazardResult
from statecut.analysis.solving.condition import Condition
from statecut.logic.cut_sets import CutSet
from statecut.methods.safety.results import Finding
from statecut.methods.safety.single_failures import single_failures
from statecut.model.system import UNDEVELOPED, System

_SCANNED = 5000  # cut sets, beyond those of one fault


def cut_set_findings(cuts: Cuts, hazard: str, catastrophic: bool, latents: Collection[int]) -> Iterator[Finding]:
    """The cut sets are scanned from the lowest order up. Single failures are searched for apart, and all are found."""

    def order_and_names(cut: CutSet) -> tuple[int, tuple[str, ...]]:
        names = cuts.names(cut)
        return len(names), names

    most = _SCANNED + cuts.orders.get(1, 0)
    if catastrophic:
        yield from single_failure_findings(cuts.condition, hazard)
    scanned = itertools.islice(cuts.in_order(None, 0), most)
    for cut in sorted(scanned, key=order_and_names):
        yield from _findings_of(cuts.variables(cut), cuts.names(cut), cuts.system, hazard, latents)
    if cuts.count > most:
        text = f"Only the {most:,} cut sets of lowest order were scanned, of {cuts.count:,}."
        yield Finding("not_scanned", hazard, (), text)


def single_failure_findings(condition: Condition, hazard: str) -> Iterator[Finding]:
    for faults in single_failures(condition):
        yield Finding("single_failure", hazard, faults, "A single failure is catastrophic.")


def listed_findings(found: HazardResult, system: System, hazard: str) -> Iterator[Finding]:
    """Those of the cut sets that a result lists, where the model has no latent item."""
    numbers = {variable.name: index for index, variable in enumerate(system.variables)}
    listed = found.cut_sets or ()
    for cut in listed:
        yield from _findings_of([numbers[name] for name in cut.faults], cut.faults, system, hazard, ())
    if len(listed) != found.cut_set_count:
        text = f"The model is too large for all its cut sets to be scanned. {len(listed):,} were."
        yield Finding("not_scanned", hazard, (), text)


def _findings_of(
    members: Sequence[int], names: tuple[str, ...], system: System, hazard: str, latents: Collection[int]
) -> Iterator[Finding]:
    """Latent members, and tags that all members share."""
    variables = system.variables
    latent_names = [variables[member].name for member in members if member in latents]
    if latent_names:
        text = "Every member is latent." if len(latent_names) == len(names) else f"Latent: {', '.join(latent_names)}."
        yield Finding("latent", hazard, names, text)
    if len(members) > 1:
        tags = [set(variables[member].tags) for member in members]
        shared_tags = sorted(set.intersection(*tags) - {UNDEVELOPED})
        if shared_tags:
            yield Finding("common_tag", hazard, names, f"All members share: {', '.join(shared_tags)}.")
