"""One row of a parts list, with its rate."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from statecut.methods.prediction.handbook.results import Derivation
from statecut.records import UNLISTED, Record


@dataclass(frozen=True)
class PartRow(Record):
    """`rate` is that of one part, and `failure_rate` that of the row. An `assumed` class was not in the list.

    A `stand_in` class is for a kind of part that the library's source has no rate for. A row that is
    `rated_as_logic` is a processor or a sensor that has the rate of a simple logic part.
    """

    device: str
    unit: str
    node: str
    name: str
    designators: str
    part_class: str | None
    assumed: bool
    quantity: float
    base_rate: float
    factors: Mapping[str, float]
    rate: float
    failure_rate: float
    repair_time: float | None
    stand_in: bool = False
    rated_as_logic: bool = False
    handbook: Derivation | None = None
    words: str = field(default="", metadata=UNLISTED, repr=False)  # all that describes it, in lower case

    @property
    def title(self) -> str:
        return self.designators or self.name or self.part_class or self.node or self.unit

    def rate_in(self, phase: str) -> float:
        """That of one part."""
        rating = self.handbook.ratings.get(phase) if self.handbook else None
        return self.rate if rating is None else rating.base_rate * math.prod(rating.factors.values())
