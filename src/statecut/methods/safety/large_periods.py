"""The averages of an IEC 61508 verdict where a chain does not fit: with like units counted, or between bounds."""

from __future__ import annotations

from collections.abc import Callable

from statecut.analysis.measures.bounded import Bounded
from statecut.analysis.measures.bounds import Enclosure
from statecut.analysis.measures.measurer import enclosed
from statecut.analysis.solving.counting import counting
from statecut.analysis.solving.engine import Engine
from statecut.errors import ModelError, TooLargeError, listing
from statecut.language.units import HOURS
from statecut.markov.ranges import Ranges
from statecut.markov.scheduled import with_clocks
from statecut.markov.split import join
from statecut.methods.safety.explainer import RESTS_ON
from statecut.methods.safety.period_basis import Figure, PeriodBasis
from statecut.model.system import Hazard

_MOST_SUBSYSTEMS = 8


class LargePeriodBasis:
    """Stands in for a `PeriodBasis`. It gives the figures, and nothing that explains them."""

    affordable = _MOST_SUBSYSTEMS

    def __init__(self, engine: Engine, hazard: Hazard, period: float, mode: str) -> None:
        self.engine = engine
        self.hazard = hazard
        self.period = period
        self.is_change = mode == "high_demand"
        self._mode = mode
        self._span = None if engine.is_settled else period

    def average(self, term: int) -> Figure:
        return self._figure(term, PeriodBasis.average, Bounded.average, 1.0)

    def frequency(self, term: int) -> Figure:
        hours = float(HOURS[self.engine.system.time_unit])
        return self._figure(term, PeriodBasis.frequency, Bounded.average_frequency, hours)

    def _figure(
        self,
        term: int,
        exact: Callable[[PeriodBasis, int], Figure],
        enclose: Callable[[Bounded, float | None], Enclosure],
        divisor: float,
    ) -> Figure:
        try:
            engine, kept = counting(self.engine, term)
            return exact(PeriodBasis(engine, self.hazard._replace(term=kept), self.period, self._mode), kept)
        except TooLargeError as error:
            bounded = Bounded(self.engine, term, self.hazard.place)
            found = enclosed(lambda: enclose(bounded, self._span), error, self.engine.settings.accepted_width)
        basis = "the middle of proved bounds" if found.is_proved else "an estimate, as no bounds could be proved"
        self.engine.warn(RESTS_ON.format(self.hazard.name, basis))
        return Figure(float(found.middle[0]) / divisor, found.method)

    def check_restoration(self) -> None:
        """The settled cycle has a meaning only if each fault can be mended."""
        engine = self.engine
        if not engine.is_settled:
            return
        group = join(engine.parts[number].group for number in engine.parts_of([self.hazard.term]))
        mended = Ranges(engine.system, with_clocks(engine.system, group)).mended()
        variables = [engine.system.variables[index] for index in group.variables if index not in mended]
        lasting = [variable.name for variable in variables if variable.failed and len(variable.initial) == 1]
        if lasting:
            cause = f"there is no period to average over, and nothing restores {listing(lasting)}"
            raise ModelError(cause, self.hazard.place, "Give a 'period' under 'safety', or a 'mission_time'.")


Basis = PeriodBasis | LargePeriodBasis
