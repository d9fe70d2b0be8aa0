"""The table of engineering methods. Each is a folder under `methods/`, which is imported only when it is used."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import NamedTuple


class MethodEntry(NamedTuple):
    """What must be known of a method before it is imported.

    `sections` are its sections of the model file, each with how many levels of keys a variant or an included file
    merges before it replaces. Methods are reported in the order of their `rank`.
    """

    name: str
    sections: Mapping[str, int]
    rank: int
    has_tables: bool = False
    exports: tuple[str, ...] = ()
    takes_observations: bool = False
    further_results: tuple[str, ...] = ()  # fields of the result that are not named after a section

    def is_in(self, sections: Container[str]) -> bool:
        return any(section in sections for section in self.sections)


# In the order in which they are solved.
METHODS = (
    MethodEntry("prediction", {"prediction": 2, "allocation": 2}, rank=2, has_tables=True, exports=("fmeca",)),
    MethodEntry("life_data", {"life_data": 2}, rank=2, has_tables=True),
    MethodEntry("flowchart", {"flowchart": 2}, rank=1, exports=("flowchart", "path-scheme")),
    MethodEntry("event_trees", {"event_trees": 3}, rank=0, exports=("event-tree",), further_results=("end_states",)),
    MethodEntry("fmea", {"fmea": 1}, rank=4, has_tables=True, exports=("fmea",)),
    MethodEntry("safety", {"fha": 1, "fmes": 1, "safety": 2}, rank=3, has_tables=True, exports=("function-tree",)),
    MethodEntry("diagnosis", {"diagnosis": 2}, rank=5, has_tables=True, exports=("policy",), takes_observations=True),
)
