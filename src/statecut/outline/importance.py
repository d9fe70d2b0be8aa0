"""How tables show a Fussell-Vesely importance that is not exact."""

from __future__ import annotations

from statecut.analysis.measures.bounds import rounded_outwards
from statecut.analysis.measures.results import Importance
from statecut.outline.numbers import number
from statecut.outline.wording import later, tr

BOUNDS_HEADER = later("Its proved bounds")  # follows the column of the importance, and is dropped where it is empty
_DIGITS = 3


def fussell_vesely_bounds(measures: Importance, index: int) -> str | None:
    """The bounds at one of the times, rounded outwards. None where the importance is exact."""
    bounds = measures.fussell_vesely_bounds
    if bounds is None:
        return None
    low = bounds.low[index]
    high = bounds.high[index]
    if low is None or high is None:
        return None
    low, high = rounded_outwards(low, high, _DIGITS)
    return tr("{low} to {high}", low=number(low, _DIGITS), high=number(high, _DIGITS))
