"""The probability and the time of a path as formulas: a product of its arcs, and a sum over its operations."""

from __future__ import annotations

from collections import Counter

from statecut.methods.flowchart.walks import Path
from statecut.outline.numbers import as_given, number
from statecut.outline.wording import tr

ARC_DIGITS = 5  # a probability with more is a product, and is rounded


def _equation(symbols: list[str], values: list[str], sign: str, total: float) -> str:
    sides = [sign.join(symbols), sign.join(values), number(total)]
    return " = ".join(dict.fromkeys(filter(None, sides)))


def probability_formula(path: Path) -> str:
    """Arcs that are certain are left out."""
    stops = (tr("start"), *path.operations, path.end)
    arcs = Counter(arc for arc in zip(stops, stops[1:], path.arc_probabilities) if arc[2] != 1)
    powers = [f"^{count}" if count > 1 else "" for count in arcs.values()]
    symbols = [f"p({source} → {target}){power}" for (source, target, _), power in zip(arcs, powers)]
    values = [as_given(chance, ARC_DIGITS) + power for (_, _, chance), power in zip(arcs, powers)]
    return _equation(symbols, values, " · ", path.probability)


def time_formula(path: Path) -> str:
    operations = Counter(zip(path.operations, path.operation_times))
    factors = [f"{count} · " if count > 1 else "" for count in operations.values()]
    symbols = [f"{factor}T({name})" for (name, _), factor in zip(operations, factors)]
    values = [factor + as_given(time) for (_, time), factor in zip(operations, factors)]
    return _equation(symbols, values, " + ", path.time)
