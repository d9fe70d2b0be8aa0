"""What the page shows of a result in all its modes: the verdict, and the names that forms and the editor offer."""

from __future__ import annotations

import re

from statecut.outline.blocks import Paragraph, merged, text_of
from statecut.outline.numbers import number
from statecut.outline.result_names import in_words
from statecut.outline.result_texts import worded
from statecut.outline.times import latest, pick
from statecut.report.sections import frame
from statecut.report.sections.summary import judged_quantity, summary_blocks
from statecut.result import Result
from statecut.workflow.quantities import headline_values

_NO_NUMBER = re.compile(r"component '([^']*)' has no probability")
_SHOWN = 3
_MOST_NAMES = 5000


def verdict(result: Result) -> dict[str, str]:
    """Without limits, it gives the main numbers."""
    sentences = [block.text for block in summary_blocks(result) if isinstance(block, Paragraph) and block.leads]
    limits = [limit for limit in result.compliance if limit.verdict != "meets"] or result.compliance
    for limit in limits[:_SHOWN]:
        value = text_of(frame.judged_value(limit))
        what = judged_quantity(result, limit)
        sentences.append(f"{limit.name}: {value}, and must be {frame.limit_in_words(limit)} ({what}).")
    position, when = latest(result.times, result.time_unit)
    for name, numbers in [] if limits else list(headline_values(result).items())[:_SHOWN]:
        amount = pick(numbers, position) if isinstance(numbers, tuple) else numbers
        if amount is not None:
            sentences.append(
                f"{in_words(name, result.time_unit)}{when * isinstance(numbers, tuple)}: {number(amount)}."
            )
    tone = "bad" if result.unmet else "good" if limits and not result.unjudged else "fair" if result.unjudged else ""
    return {
        "text": " ".join(sentences) or "No result yet.",
        "tone": tone,
        "when": when.strip(),
        "unit": result.time_unit,
    }


def offers(result: Result) -> dict[str, object]:
    system = result.details.system
    labels = {variable.name: variable.label for variable in system.variables} | system.labels
    names = [name for name in system.scope.places if not name.startswith("<")][:_MOST_NAMES]
    results = [*headline_values(result), *(f"{name}.cut_sets" for name in result.hazards)]
    return {
        "names": {name: labels.get(name, "") for name in names},
        "results": {name: str(in_words(name, result.time_unit)) for name in results},
        "limits": list(dict.fromkeys(limit.title for limit in result.compliance)),
        "uncertain": list(system.uncertain),
    }


def remarks(result: Result) -> list[str]:
    """The warnings in words. All that follow from an event without a number are one."""
    lacking = (_NO_NUMBER.search(warning) for warning in result.warnings)
    first = next(filter(None, lacking), None)
    others = [worded(warning) for warning in merged(result.warnings) if not _NO_NUMBER.search(warning)]
    return [f"'{first[1]}' has no number yet. Give it a failure rate or a probability.", *others] if first else others
