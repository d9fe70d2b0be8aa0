"""The section on each set of life data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from statecut.methods.life_data.families import POWERS
from statecut.methods.life_data.fitting import MANY_FAILURES, Fit
from statecut.methods.life_data.method import LifeDataMethod
from statecut.methods.life_data.positions import positions
from statecut.methods.life_data.results import LifeResult
from statecut.methods.presentation import Presentation, Solved
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Paragraph, Section, Table, counted, number

_BAND_POINTS = 15
_LAWS = {"weibull": "Weibull", "lognormal": "lognormal", "exponential": "exponential"}
_KINDS = {
    "exact": "failed at a known time",
    "left": "had failed by a time",
    "interval": "failed within an interval",
    "running": "were still running",
}


class LifeDataPresentation(Presentation):
    precedes_hazards = True

    def sections(self) -> Iterator[Section]:
        for name, found in self.result.life_data.items():
            title = f"Life data {name}: {found.label}" if found.label else f"Life data {name}"
            yield Section(title, list(self._blocks(name, found)))

    def solved(self) -> Iterator[Solved]:
        return (
            Solved(f"life_data.{name}", "parameters", found.method) for name, found in self.result.life_data.items()
        )

    def _blocks(self, name: str, found: LifeResult) -> Iterator[Block]:
        unit = self.result.time_unit
        (method,) = (used.method for used in self.result.methods_used if isinstance(used.method, LifeDataMethod))
        life = method.lives[name]
        yield Paragraph(" ".join(_sentences(found, unit, life.is_set)))
        yield _estimates_table(found, unit)
        if found.basis == "fit":
            yield _comparison_table(found, unit)
        if isinstance(life.estimate, Fit) and life.has_rows:
            yield Figure("Probability plot", partial(_plot, life.estimate, found.confidence, unit))


def _sentences(found: LifeResult, unit: str, is_set: bool) -> Iterator[str]:
    percent = f"{100 * found.confidence:g} %"
    if found.censoring:
        kinds = ", ".join(f"{count:,} {_KINDS[kind]}" for kind, count in found.censoring.items() if count)
        yield f"Of {counted(sum(found.censoring.values()), 'unit')}, {kinds}."
    if found.total_time and found.distribution == "exponential":
        yield f"In all there were {counted(found.failures, 'failure')} in {number(found.total_time)} {unit}."
    if found.prior:
        prior = f"a mean of {number(found.prior.rate)} /{unit} and a shape of {number(found.prior.shape, 3)}"
        yield f"They update a gamma prior with {prior}. The rate is the mean of the posterior."
    elif found.basis == "bound":
        yield f"The rate is its χ² upper bound at {percent} confidence."
    else:
        yield f"The life is {_LAWS[found.distribution]}, fitted by maximum likelihood."
        if found.rate_upper_bound:
            yield f"The one-sided χ² bound on the rate at {percent} is {number(found.rate_upper_bound)} /{unit}."
    if is_set:
        yield "Some parameters were overridden. The intervals are still those of the data."


def _with_unit(key: str, unit: str) -> str:
    return key + {0: "", 1: f" ({unit})", -1: f" (/{unit})"}[POWERS.get(key, 1)]


def _estimates_table(found: LifeResult, unit: str) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for key, value in {**found.parameters, "b10": found.b10}.items():
        interval = found.intervals[key]
        rows.append((_with_unit(key, unit).capitalize(), value, interval.low, interval.high))
    rows.append((f"Mean life ({unit})", found.mean_life, None, None))
    kinds = {"fit": "likelihood-ratio intervals", "bound": "one-sided bounds", "update": "credible intervals"}
    note = f"With {100 * found.confidence:g} % {kinds[found.basis]}. B10 is the time by which a tenth has failed."
    return Table("Estimates", ("Quantity", "Value", "From", "To"), rows, note)


def _described(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{key} {number(value, 4)}" for key, value in parameters.items())


def _comparison_table(found: LifeResult, unit: str) -> Table:
    least = min((each.aic for each in found.comparison.values() if each.aic is not None), default=0)
    rows: list[tuple[Cell, ...]] = []
    for name, each in found.comparison.items():
        fit = _described(each.parameters) if each.parameters else f"none: {each.reason}"
        excess = None if each.aic is None else round(each.aic - least, 2)
        rows.append((_LAWS[name], fit, each.b10, each.log_likelihood, excess))
    headers = ("Law", "Fit", f"B10 ({unit})", "Log-likelihood", "AIC above the best")
    note = "The data cannot choose between laws whose AIC is within about 2, though these may differ far beyond them."
    return Table("Comparison of the fits", headers, rows, note)


def _plot(fit: Fit, confidence: float, unit: str) -> Drawing:
    from statecut.outline.drawings.charts import ProbabilityPlot, probability_plot

    points = positions(fit.data)
    least = min(points.shares.min(initial=0.1) / 2, 0.05)
    most = max(1 - (1 - points.shares.max(initial=0.1)) / 2, 0.5)
    odds = np.geomspace(least / (1 - least), most / (1 - most), _BAND_POINTS)
    shares = odds / (1 + odds)
    by_curvature = fit.data.failures >= MANY_FAILURES
    low, high = np.array([fit.time_interval(share, confidence, by_curvature) for share in shares.tolist()]).T
    line = fit.family.time_of(fit.parameters, shares)
    band = f"{100 * confidence:g} % band"
    plot = ProbabilityPlot(fit.family.standard.quantile, points.times, points.shares, shares, line, low, high)
    kind = "from the curvature of the likelihood" if by_curvature else "by the likelihood ratio"
    note = (
        f"On this paper the {_LAWS[fit.family.name]} law is a straight line. The points are {points.method}. "
        f"The band joins the intervals of the time for each share, {kind}."
    )
    return Drawing([probability_plot(plot, f"Time ({unit})", band)], note)


PRESENTATION = LifeDataPresentation
