"""Part-based prediction and allocation as a method of the workflow."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib import resources
from typing import ClassVar

from statecut.analysis.measures.hazard_rate import Life
from statecut.errors import Place
from statecut.formats.json_schema import VALUE, Schema, either, listed, named, record, rows
from statecut.formats.tables.reader import Options, read_table
from statecut.kernels import Array
from statecut.language.document import Entries, Items, Node
from statecut.language.scope import Scope
from statecut.language.source import Model
from statecut.methods.interface import EngineeringMethod, Job, named_values
from statecut.methods.prediction.allocation import ALLOCATION_KEYS, ANALOGUE_KEYS, allocate
from statecut.methods.prediction.columns import FACTORS
from statecut.methods.prediction.failure_modes import MODE_KEYS, FailureModes
from statecut.methods.prediction.handbook.derating import DEFAULT_LIMITS
from statecut.methods.prediction.parts import CLASS_KEYS, PART_KEYS
from statecut.methods.prediction.predict import MAINTENANCE_KEYS, PREDICTION_KEYS, SPARES_KEYS, Prediction
from statecut.methods.prediction.tables import LIBRARY
from statecut.model.timeline import Phase
from statecut.notations.components import REDUNDANCY_KEYS
from statecut.result import Compliance, Numbers, Result


@functools.cache
def _default_library() -> Items:
    """Only the stand-ins have notes, which give their sources."""
    classes: list[Node] = []
    for name in ("part_rates.csv", "stand_in_rates.csv"):
        data = resources.files("statecut.methods.prediction").joinpath(name).read_bytes()
        classes += read_table(data, "the default library", [LIBRARY], Options(), []).rows.items
    return Items(tuple(classes), Place("the default library"))


class PredictionMethod(EngineeringMethod):
    called_by: ClassVar = {"allocation": ("allocation",)}
    limit_sections = ("allocation",)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._prediction: Prediction | None = None

    @staticmethod
    def schema() -> dict[str, Schema]:
        prediction = record(
            PREDICTION_KEYS,
            parts=rows(PART_KEYS),
            library=rows(CLASS_KEYS),
            environment=either(VALUE, record(FACTORS)),
            quality=either(VALUE, named(VALUE)),
            derating=record(DEFAULT_LIMITS),
            failure_modes=rows(MODE_KEYS),
            mapping=rows(("match", "prefix", "class")),
            redundancy=named(record(REDUNDANCY_KEYS)),
            maintenance=record(MAINTENANCE_KEYS, swapped=listed()),
            spares=record(SPARES_KEYS),
            switch=record(("reliability", "required")),
        )
        allocation = record(ALLOCATION_KEYS, devices=named(record((*ANALOGUE_KEYS, "predicted"))))
        return {"prediction": either(rows(()), prediction), "allocation": allocation}

    @staticmethod
    def loaded(model: Model) -> Model:
        designs = [model.root, *model.root.section("variants").entries.values()]
        if not any(isinstance(design, Entries) and "prediction" in design for design in designs):
            return model
        return replace(model, library=_default_library())

    def declare(self, scope: Scope) -> None:
        if "prediction" in self.model.root and self.model.library:
            self._prediction = Prediction(self.model.root.section("prediction"), self.model.library, scope)
            scope.predicted = self._prediction.term
            scope.predicted_parts = self._prediction.part_rates

    def solve(self, job: Job, result: Result) -> Result:
        if self._prediction:
            FailureModes(self._prediction.section, job.system.scope)  # which checks them
            result = replace(result, prediction=self._prediction.result(job.request.times, job.system.timeline.phases))
        if "allocation" in job.root:
            system = job.system
            shares = allocate(job.root.section("allocation"), system.scope, system.mission_time, self._prediction)
            result = replace(result, allocation=shares)
        return result

    def life(self, times: Array, phases: Sequence[Phase]) -> Life:
        assert self._prediction is not None
        return self._prediction.life(times, phases)

    def limits(self, result: Result) -> Iterator[Compliance]:
        shares = result.allocation.devices if result.allocation else {}
        for name, share in shares.items():
            if share.verdict:
                what = "the equivalent MTBF" if share.redundant else "the predicted MTBF"
                limit = f"at least {share.required_mtbf:g}"
                yield Compliance("allocation", name, what, share.predicted_mtbf, limit, share.margin, share.verdict)

    def headline_values(self, result: Result) -> Mapping[str, Numbers]:
        return named_values("prediction", result.prediction, ("failure_rate", "mttf", "reliability"))


METHOD = PredictionMethod
