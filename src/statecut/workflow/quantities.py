"""Names for the numbers in a result, such as `loss.probability_by` or `prediction.mttf`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

from statecut.analysis.measures.results import Bounds, HazardResult
from statecut.analysis.measures.verdicts import ROUNDING
from statecut.errors import NOWHERE, ModelError, Place, nearest
from statecut.language.source import METHOD_SECTIONS
from statecut.markov.chain import Method
from statecut.methods.interface import named_values
from statecut.records import is_listed
from statecut.result import Numbers, Result

_LEADING_CUT_SETS = 20
_SKIPPED = (
    "tables",
    "instances",
    "methods",
    "parts",
    "paths",
    "policy",
    "provenance",
    "format",
    "times",
    "joint_hazards",
)
_TIMES = (
    "mean_time_to",
    "mttf",
    "mean_time",
    "mean_success_time",
    "repair_time",
    "restoration_time",
    "required_mtbf",
    "predicted_mtbf",
    "longest_interval",
    "b10",
    "mean_life",
)
_RATES = ("failure_rate", "frequency", "mean_frequency", "density", "hazard_rate")
_OF_A_LIFE = ("reliability", "density")
# The measure that each key of a hazard or a reward needs.
MEASURE_OF = {
    "probability_at": "at",
    "at": "at",
    "accumulated": "at",
    "mean": "at",
    "probability_by": "by",
    "success_by": "by",
    "success_by_fixed": "by",
    "mean_time_to": "mean",
    "mean_probability": "mean",
    "mean_frequency": "mean",
    "long_run": "long-run",
    "frequency": "frequency",
    "importance": "importance",
    "hazard_rate": "hazard-rate",
    "cut_sets": "cuts",
    "cut_set_count": "cuts",
    "cut_set_orders": "cuts",
    "cut_sets_complete_to": "cuts",
    "tree_is_exact": "cuts",
}


class Quantity(NamedTuple):
    """`value` is a number, a number for each time, or None where it was not computed."""

    value: Numbers | None
    error: float
    power: int | None  # of time in its unit, where that is known
    key: str
    method: Method | None = None
    bounds: Bounds | None = None


def measures_for(name: str) -> list[str]:
    """Those that a named result needs."""
    owner, *keys = words = name.split(".")
    measures = [MEASURE_OF[word] for word in words if word in MEASURE_OF]
    is_of_a_life = bool(keys) and keys[-1] in _OF_A_LIFE and owner not in METHOD_SECTIONS
    return [*measures, "hazard-rate"] if is_of_a_life else measures


def cut_set_key(faults: Iterable[str]) -> str:
    """How the name of a result calls a cut set."""
    return "+".join(faults) or "none"


def _children(node: object) -> dict[str, object]:
    """What lies one step down in a result, by name."""
    if is_dataclass(node):
        names = [field.name for field in fields(node) if is_listed(field)]
        return {name: getattr(node, name) for name in names if name not in _SKIPPED}
    if isinstance(node, Mapping):
        return {str(key): value for key, value in node.items()}
    if isinstance(node, tuple) and node and is_dataclass(node[0]):
        if hasattr(node[0], "share_of_total"):  # a cut set's rank changes with the parameters
            return {cut_set_key(cut.faults): cut for cut in node}
        return {str(number): row for number, row in enumerate(node, 1)}
    return {}


def _top_level(result: Result) -> dict[str, object]:
    """What a name may begin with. A hazard or a reward hides a field of the same name, unless that is a record."""
    own = _children(result)
    records = {key: value for key, value in own.items() if is_dataclass(value)}
    return {**own, **result.rewards, **result.hazards, **records}


def _leading_key(path: str, keys: Iterable[str]) -> str:
    """The longest key with which a path begins, since a key may hold dots itself. Empty if there is none."""
    matching = (key for key in keys if path == key or path.startswith(key + "."))
    return max(matching, key=len, default="")


def _with_faults_in_order(path: str, cut_sets: Iterable[str]) -> str:
    """A path that begins with a cut set, whose faults may be named in any order."""
    faults, _, measure = path.rpartition(".")
    wanted = sorted(fault.strip() for fault in faults.split("+"))
    return next((f"{key}.{measure}" for key in cut_sets if sorted(key.split("+")) == wanted), path)


def _method_of(node: object, key: str) -> Method | None:
    """How a record's value was computed: by the record's one method, by that of the key, or else by its first."""
    methods: Mapping[str, Method] = getattr(node, "methods", None) or {}
    only: Method | None = getattr(node, "method", None)
    return only or methods.get(key) or next(iter(methods.values()), None)


def _power_of_time(key: str) -> int | None:
    if key in _TIMES:
        return 1
    if key in _RATES:
        return -1
    if "probability" in key:
        return 0
    return None


def _require_number(node: object, name: str, place: Place) -> None:
    children = _children(node)
    if children:
        suggestions = (f"{name}.{key}" for key in children)
        raise ModelError(f"'{name}' is not a number", place, nearest("", suggestions))
    values = node if isinstance(node, tuple) else (node,)
    if not values or not all(value is None or isinstance(value, int | float) for value in values):
        raise ModelError(f"'{name}' is not a number", place, "Name a numeric result.")


def quantity(result: Result, name: str, place: Place = NOWHERE, lenient: bool = False) -> Quantity:
    """Hazards and rewards go by their own names. Rows of a list count from 1.

    With `lenient`, a name under a part of the result that was not computed passes.
    """
    node: Any = _top_level(result)  # the name is a path into the result's JSON
    rest = name.strip()
    key = ""
    measure_key = ""  # the last key on the way that needs a measure
    method = Method("arithmetic", ROUNDING)
    bounds = None
    while rest:
        children = _children(node)
        key = _leading_key(rest, children)
        if not key and measure_key == "cut_sets":
            rest = _with_faults_in_order(rest, children)
            key = _leading_key(rest, children)
        if not key:
            if node is None and (measure_key or lenient):
                break
            word, _, _ = rest.partition(".")
            raise ModelError(f"there is no result '{name}'", place, f"At '{rest}': {nearest(word, children)}")
        method = (
            _method_of(node, "hazard_rate" if key in _OF_A_LIFE and isinstance(node, HazardResult) else key) or method
        )
        if key in MEASURE_OF and measure_key != "cut_sets":
            measure_key = key
        elif key in _OF_A_LIFE and isinstance(node, HazardResult):
            measure_key = "hazard_rate"
        bounds = getattr(node, "bounds", {}).get(key)
        node = children[key]
        rest = rest[len(key) + 1 :]
    _require_number(node, name, place)
    error = 0.0 if isinstance(node, int) else method.error
    return Quantity(node, error, _power_of_time(key), measure_key or key, method, bounds)


def with_cut_sets_named(names: Sequence[str], results: Iterable[Result]) -> list[str]:
    """HAZARD.cut_sets stands for the probabilities of the cut sets that lead in any of the results."""
    members: dict[str, dict[str, None]] = {name: {} for name in names}
    for result in results:
        for name in (name for name in names if name.endswith(".cut_sets")):
            hazard = result.hazards.get(name.removesuffix(".cut_sets"))
            for cut in (hazard.cut_sets or ())[:_LEADING_CUT_SETS] if hazard else ():
                members[name][f"{name}.{cut_set_key(cut.faults)}.probability_at"] = None
    return [each for name in names for each in members[name] or [name]]


def headline_values(result: Result) -> dict[str, Numbers]:
    """The numbers that a study reports unless it is told which. What a method says of hazards follows the hazards."""
    of_methods: dict[str, Numbers] = {}
    for used in result.methods_used:
        of_methods |= used.method.headline_values(result)
    values: dict[str, Numbers] = {}
    for name, hazard in result.hazards.items():
        values |= named_values(name, hazard, ("probability_at", "probability_by", "mean_time_to", "long_run"))
    prefixes = tuple(f"{name}." for name in result.hazards)
    values |= {name: value for name, value in of_methods.items() if name.startswith(prefixes)}
    for name, reward in result.rewards.items():
        owner = f"rewards.{name}" if name in result.hazards else name
        values |= named_values(owner, reward, ("at", "accumulated", "long_run"))
    return values | of_methods
