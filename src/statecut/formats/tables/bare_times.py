"""The unit of a column of times whose header has none that the reader knows."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from statecut.errors import ModelError, Place
from statecut.formats.tables.cells import number_in
from statecut.formats.tables.layouts import Heading
from statecut.formats.tables.wording import single_spaced
from statecut.language.document import Entries
from statecut.language.units import CALENDAR_HOURS, HOURS, Unit, parse_model_quantity, parse_quantity

_CALENDAR_WORDS = {"week": "week|недел*|тиж*", "month": "month|мес*|міс*"}
_OTHER_MEASURES = (
    "cycle|kilocycle|km|mile|mileage|kilometer|kilometre|revolution|rev|operation|flight|landing|demand"
    "|thousand|million|k|kh|khrs|цикл*|км"
)


def stated_unit(fields: Entries) -> Unit | None:
    """A table's `unit`: a unit of time, or the time that one cycle or kilometre stands for."""
    if "unit" not in fields:
        return None
    text = fields.text("unit")
    text = text if text[0].isdigit() else f"1 {text}"
    calendar = parse_model_quantity(text)
    quantity = calendar.quantity if calendar else parse_quantity(text)
    hours = calendar.hours if calendar else Fraction(1)
    if not (quantity and hours and quantity.unit and quantity.unit.power == 1 and quantity.value > 0):
        raise ModelError("this is not a length of time", fields.entries["unit"].place, "Write h, d, month or '90 s'.")
    return Unit(quantity.value * quantity.unit.factor * hours, 1)


class BareTimes(NamedTuple):
    """Failing all else, they are taken to be in the model's unit, with a note."""

    stated: Unit | None
    time_unit: str
    notes: list[str]

    def unit_of(self, heading: Heading, place: Place, beside: Unit | None) -> Unit | None:
        header = single_spaced(heading.text)
        if self.stated:
            return self.stated
        if heading.says(_OTHER_MEASURES) or any(map(str.isdigit, header.rstrip("12"))):
            remedy = "Say how long one is, beside the table's 'file', as in 'unit: 90 s'."
            raise ModelError(f"the column '{header}' is not in a unit of time that can be read", place, remedy)
        for name, words in _CALENDAR_WORDS.items():
            if heading.says(words):
                return Unit(CALENDAR_HOURS[name], 1)
        is_bare = (number_in(cell) and cell[-1].isdigit() for cell in heading.sample.cells)
        if beside is None and (any(is_bare) or not heading.sample):
            self.notes.append(f"{place}: '{header}' has no unit, and is taken to be in {self.time_unit}.")
        return beside or Unit(HOURS[self.time_unit], 1)
