"""Life data as a method of the workflow."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from statecut.formats.json_schema import VALUE, Schema, either, listed, named, record
from statecut.language.distributions import FittedLife
from statecut.language.document import Entries, Node, Text
from statecut.language.scope import Definition, Scope
from statecut.language.source import Model
from statecut.methods.interface import EngineeringMethod, Job
from statecut.methods.life_data.families import POWERS
from statecut.methods.life_data.lives import LIFE_KEYS, PRIOR_KEYS, Life
from statecut.methods.life_data.reading import ROW_KEYS
from statecut.result import Numbers, Result


class LifeDataMethod(EngineeringMethod):
    simulated_sections = ("life_data",)

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.lives: dict[str, Life] = {}

    @staticmethod
    def schema() -> dict[str, Schema]:
        entry = record(
            ("file", "sheet", "columns", "unit", *LIFE_KEYS),
            columns=named(listed()),
            rows=listed(record(ROW_KEYS)),
            prior=either(VALUE, record(PRIOR_KEYS)),
            failed=listed(),
            running=listed(),
        )
        return {"life_data": named(either(VALUE, entry), "Field returns and tests, to which a life is fitted.")}

    def declare(self, scope: Scope) -> None:
        for name, node in self.model.root.section("life_data").entries.items():
            life = self.lives[name] = Life(name, node, scope)
            values = _declared(life, scope)
            family = life.estimate.family
            law = values if family.spread is None else {family.name: Entries(values, node.place)}
            scope.fitted[name] = FittedLife(law, life.estimate.family.keys, None if life.is_set else life.drawn)

    def solve(self, job: Job, result: Result) -> Result:
        if not job.request.measures:
            return result
        return replace(result, life_data={name: life.result() for name, life in self.lives.items()})

    def headline_values(self, result: Result) -> Mapping[str, Numbers]:
        """Only where the model has nothing else to report."""
        if result.hazards or result.rewards:
            return {}
        return {f"life_data.{name}.b10": found.b10 for name, found in result.life_data.items()}


def _declared(life: Life, scope: Scope) -> dict[str, Node]:
    """Defines each parameter, as `life_data.NAME.scale`, and gives its value."""
    place = life.fields.place
    units = {0: "", 1: f" {scope.time_unit}", -1: f" per {scope.time_unit}"}
    values: dict[str, Node] = {}
    for key, value in life.parameters.items():
        name = f"life_data.{life.name}.{key}"
        values[key] = Text(repr(value) + units[POWERS[key]], place)
        scope.define(name, place, Definition(name, values[key], {}, place))
    return values


METHOD = LifeDataMethod
