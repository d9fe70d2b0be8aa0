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
from statecut.outline.blocks import Block, Cell, Drawing, Figure, Paragraph, Section, Table
from statecut.outline.numbers import Precise, number, percentage
from statecut.outline.result_names import measure_in_words
from statecut.outline.result_texts import worded
from statecut.outline.wording import headings, later, tr, trn

_BAND_POINTS = 15
_LAWS = {"weibull": later("Weibull"), "lognormal": later("lognormal"), "exponential": later("exponential")}
_KINDS = {
    "exact": later("{count} failed at a known time"),
    "left": later("{count} had failed by a time"),
    "interval": later("{count} failed within an interval"),
    "running": later("{count} were still running"),
}
_INTERVALS = {
    "fit": later("likelihood-ratio intervals"),
    "bound": later("one-sided bounds"),
    "update": later("credible intervals"),
}


class LifeDataPresentation(Presentation):
    precedes_hazards = True

    def sections(self) -> Iterator[Section]:
        for name, found in self.result.life_data.items():
            title = (
                tr("Life data {name}: {label}", name=name, label=found.label)
                if found.label
                else tr("Life data {name}", name=name)
            )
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
            yield Figure(tr("Probability plot"), partial(_plot, life.estimate, found.confidence, unit))


def _sentences(found: LifeResult, unit: str, is_set: bool) -> Iterator[str]:
    percent = percentage(found.confidence)
    if found.censoring:
        kinds = ", ".join(tr(_KINDS[kind], count=count) for kind, count in found.censoring.items() if count)
        yield trn("Of {count} unit, {kinds}.", "Of {count} units, {kinds}.", sum(found.censoring.values()), kinds=kinds)
    if found.total_time and found.distribution == "exponential":
        failures = trn("{count} failure", "{count} failures", found.failures)
        yield tr(
            "In all there were {failures} in {total_time} {unit}.",
            failures=failures,
            total_time=found.total_time,
            unit=unit,
        )
    if found.prior:
        yield tr(
            "They update a gamma prior with a mean of {rate} /{unit} and a shape of {shape}. The rate is the "
            "mean of the posterior.",
            rate=found.prior.rate,
            unit=unit,
            shape=found.prior.shape,
        )
    elif found.basis == "bound":
        yield tr("The rate is its χ² upper bound at {percent} confidence.", percent=percent)
    else:
        yield tr(
            "The life is {distribution}, fitted by maximum likelihood.", distribution=tr(_LAWS[found.distribution])
        )
        if found.rate_upper_bound:
            yield tr(
                "The one-sided χ² bound on the rate at {percent} is {rate_upper_bound} /{unit}.",
                percent=percent,
                rate_upper_bound=found.rate_upper_bound,
                unit=unit,
            )
    if is_set:
        yield tr("Some parameters were overridden. The intervals are still those of the data.")


def _with_unit(key: str, unit: str) -> str:
    words = measure_in_words(key).capitalize()
    patterns = {0: "", 1: later("{quantity} ({unit})"), -1: later("{quantity} (/{unit})")}
    return tr(patterns[POWERS.get(key, 1)], quantity=words, unit=unit) or words


def _estimates_table(found: LifeResult, unit: str) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for key, value in {**found.parameters, "b10": found.b10}.items():
        interval = found.intervals[key]
        rows.append((_with_unit(key, unit), value, interval.low, interval.high))
    rows.append((tr("Mean life ({unit})", unit=unit), found.mean_life, None, None))
    intervals = tr(_INTERVALS[found.basis])
    note = tr(
        "With {confidence} {intervals}. B10 is the time by which a tenth has failed.",
        confidence=percentage(found.confidence),
        intervals=intervals,
    )
    return Table(tr("Estimates"), headings("Measure", "Value", "From", "To"), rows, note)


def _described(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{measure_in_words(key)} {number(value)}" for key, value in parameters.items())


def _to_hundredths(value: float | None) -> Cell:
    """Likelihoods are compared by their differences."""
    return None if value is None else Precise(value, len(f"{abs(value):.0f}") + 2)


def _comparison_table(found: LifeResult, unit: str) -> Table:
    least = min((each.aic for each in found.comparison.values() if each.aic is not None), default=0)
    rows: list[tuple[Cell, ...]] = []
    for name, each in found.comparison.items():
        fit = _described(each.parameters) if each.parameters else tr("none: {reason}", reason=worded(each.reason))
        excess = None if each.aic is None else round(each.aic - least, 2)
        rows.append((tr(_LAWS[name]), fit, each.b10, _to_hundredths(each.log_likelihood), excess))
    headers = headings("Law", "Fit", "B10 ({unit})", "Log-likelihood", "AIC above the best", unit=unit)
    note = tr(
        "The data cannot choose between laws whose AIC is within about 2, though these may differ far beyond them."
    )
    return Table(tr("Comparison of the fits"), headers, rows, note)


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
    band = tr("{confidence} band", confidence=percentage(confidence))
    plot = ProbabilityPlot(fit.family.standard.quantile, points.times, points.shares, shares, line, low, high)
    kind = tr("from the curvature of the likelihood") if by_curvature else tr("by the likelihood ratio")
    note = tr(
        "On this paper the {name} law is a straight line. The points are {method}. The band joins the "
        "intervals of the time for each share, {kind}.",
        name=tr(_LAWS[fit.family.name]),
        method=worded(points.method),
        kind=kind,
    )
    return Drawing([probability_plot(plot, tr("Time ({unit})", unit=unit), band)], note)


PRESENTATION = LifeDataPresentation
