"""Everything that one analysis found."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from statecut import notebook
from statecut.analysis.measures.results import (
    DiagramResult,
    HazardResult,
    JointHazards,
    PartSummary,
    RewardResult,
    Series,
)
from statecut.catalogue import MethodEntry
from statecut.errors import ModelError, StatecutError, located, nearest
from statecut.language.readings import TableReading
from statecut.language.title_block import TitleBlock
from statecut.records import UNLISTED, Record

if TYPE_CHECKING:
    from statecut.analysis.measures.details import Details
    from statecut.analysis.measures.trees import FaultTree
    from statecut.methods.diagnosis.solve import DiagnosisResult
    from statecut.methods.event_trees.results import EndState, EventTreeResult
    from statecut.methods.flowchart.solve import FlowchartResult
    from statecut.methods.fmea.results import FmeaRow, FmeaSummary
    from statecut.methods.interface import EngineeringMethod
    from statecut.methods.life_data.results import LifeResult
    from statecut.methods.prediction.allocation import AllocationResult
    from statecut.methods.prediction.predict import PredictionResult
    from statecut.methods.safety.fmes import BasicEvent
    from statecut.methods.safety.results import SafetyResult

Numbers = float | Series  # one number, or one for each time


@dataclass(frozen=True)
class Reportable(Record):
    """A result that has a report of its own, which a notebook shows."""

    def _repr_html_(self) -> str:
        return notebook.html_of(self)


@dataclass(frozen=True)
class Provenance(Record):
    version: str
    inputs: Mapping[str, str]  # the SHA-256 of each file
    overrides: Mapping[str, str]
    variants: tuple[str, ...]
    seed: int | None = None
    title_block: TitleBlock = field(default=TitleBlock(), metadata=UNLISTED, repr=False, compare=False)


@dataclass(frozen=True)
class RequirementResult(Record):
    of: str
    time: float | None
    value: float | None  # None where the verdict is "undecided"
    side: str  # at_most or at_least
    limit: float
    margin: float | None
    verdict: str
    label: str = ""


@dataclass(frozen=True)
class Undecided(Record):
    """A requirement or a safety objective whose value could not be computed."""

    kind: str
    name: str
    reason: str
    error: StatecutError = field(metadata=UNLISTED, repr=False, compare=False)


def one_line(error: StatecutError) -> str:
    return " ".join([located(error.cause, error.place) + ".", *error.remedy.split()])


def undecided(kind: str, name: str, error: StatecutError, warnings: list[str]) -> Undecided:
    """The record of a limit that cannot be judged, which is also warned of."""
    warnings.append(f"{kind} '{name}' is undecided: {one_line(error)}")
    return Undecided(kind, name, one_line(error), error)


class Compliance(NamedTuple):
    """One limit of any kind, with its verdict."""

    kind: str
    name: str
    what: str
    value: float | str | None
    limit: str
    margin: float | None
    verdict: str

    @property
    def title(self) -> str:
        return self.name if self.kind == "requirement" else f"{self.kind} {self.name}"


class MethodUsed(NamedTuple):
    entry: MethodEntry
    method: EngineeringMethod


def _requirement_row(name: str, found: RequirementResult, time_unit: str) -> Compliance:
    what = found.of if found.time is None else f"{found.of} at {found.time:g} {time_unit}"
    limit = f"{found.side.replace('_', ' ')} {found.limit:.12g}"
    return Compliance("requirement", name, what, found.value, limit, found.margin, found.verdict)


def _shortfall(row: Compliance) -> str:
    value = f"{row.value:.6g}" if isinstance(row.value, float) else row.value or "unknown"
    line = f"{row.kind} '{row.name}': {row.what} is {value}, and must be {row.limit}"
    return f"{line} (marginal: within its own error of the limit)" if row.verdict == "marginal" else line


@dataclass(frozen=True)
class InstanceSummary(Record):
    """`faults` are its own, without those of the instances within it."""

    subsystem: str
    label: str
    inputs: Mapping[str, str]
    faults: tuple[str, ...]


@dataclass(frozen=True)
class Result(Reportable):
    """Sequences of numbers follow `times`. `to_dict()` gives what `--json` prints."""

    format: int
    name: str
    time_unit: str
    times: Series
    warnings: tuple[str, ...]
    provenance: Provenance
    parameters: Mapping[str, float | bool]
    states: int | None = None
    transitions: int | None = None
    parts: tuple[PartSummary, ...] | None = None
    hazards: Mapping[str, HazardResult] = field(default_factory=dict)
    shared_faults: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    joint_hazards: tuple[JointHazards, ...] = ()
    rewards: Mapping[str, RewardResult] = field(default_factory=dict)
    diagrams: Mapping[str, DiagramResult] = field(default_factory=dict)
    event_trees: Mapping[str, EventTreeResult] = field(default_factory=dict)
    end_states: Mapping[str, EndState] = field(default_factory=dict)
    flowchart: FlowchartResult | None = None
    prediction: PredictionResult | None = None
    allocation: AllocationResult | None = None
    fmea: tuple[FmeaRow, ...] | None = None
    fmea_summary: FmeaSummary | None = None
    fmes: Mapping[str, BasicEvent] | None = None
    safety: SafetyResult | None = None
    diagnosis: DiagnosisResult | None = None
    requirements: Mapping[str, RequirementResult] = field(default_factory=dict)
    undecided: tuple[Undecided, ...] = ()
    tables: tuple[TableReading, ...] = ()
    instances: Mapping[str, InstanceSummary] = field(default_factory=dict)
    life_data: Mapping[str, LifeResult] = field(default_factory=dict)
    details: Details = field(metadata=UNLISTED, repr=False, compare=False, kw_only=True)
    methods_used: tuple[MethodUsed, ...] = field(default=(), metadata=UNLISTED, repr=False, compare=False, kw_only=True)

    @property
    def compliance(self) -> tuple[Compliance, ...]:
        """Every limit that the model sets."""
        rows = [_requirement_row(name, found, self.time_unit) for name, found in self.requirements.items()]
        rows += (
            Compliance(each.kind, each.name, "its value", None, "within its objective", None, "undecided")
            for each in self.undecided
            if each.kind == "objective"
        )
        for used in self.methods_used:
            rows += used.method.limits(self)
        return tuple(rows)

    @property
    def unmet(self) -> tuple[str, ...]:
        """A line for each requirement, safety objective or risk limit that is not met."""
        return tuple(_shortfall(row) for row in self.compliance if row.verdict != "meets")

    @property
    def unjudged(self) -> tuple[str, ...]:
        """A line for each kind of row that ought to have a verdict and has none. Those are neither met nor unmet."""
        return tuple(line for used in self.methods_used for line in used.method.unjudged(self))

    def fault_tree(self, hazard: str | None = None, style: str = "auto", basis: str = "time") -> FaultTree:
        """A hazard's tree. The styles are auto, written, factored, flat and binary.

        Its numbers are probabilities at the latest `time`, or those behind its safety `verdict`, if it has one.
        """
        if basis not in ("time", "verdict"):
            raise ModelError(f"there is no basis '{basis}'", remedy=nearest(basis, ("time", "verdict")))
        if basis == "verdict":
            return self.details.verdict_tree(hazard, style)
        return self.details.fault_tree(hazard, style)
