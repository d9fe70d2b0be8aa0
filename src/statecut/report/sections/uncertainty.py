"""The outline of a study of the uncertainty of the results."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial

from statecut.outline.blocks import Block, Figure, Paragraph, Percent, Section, Table
from statecut.outline.drawings import charts
from statecut.outline.result_names import in_words
from statecut.outline.result_texts import limit_title, worded
from statecut.outline.wording import headings, tr, trn
from statecut.report.sections.studies import MOST_CHARTS, chart_figure, framed, known_values
from statecut.studies.uncertainty import Uncertainty

_LEADING = 10  # parameters of each result


def outline(found: Uncertainty) -> list[Section]:
    blocks: list[Block] = [
        Paragraph(
            trn(
                "{count} sample of a Latin hypercube, seed {seed}.",
                "{count} samples of a Latin hypercube, seed {seed}.",
                found.samples,
                seed=str(found.provenance.seed),
            )
        ),
        _missed_limits_table(found),
        _spreads_table(found),
        _shares_table(found),
        *_histograms(found),
    ]
    distributions = [(name, worded(text)) for name, text in found.distributions.items()]
    assumptions = Table(tr("Uncertain parameters"), headings("Parameter", "Distribution"), distributions, brief=0)
    pairs = [(*each.between, each.rank, each.sampled) for each in found.correlations]
    correlations = Table(
        tr("Rank correlations"), headings("Parameter", "With", "Asked for", "In the samples"), pairs, brief=0
    )
    return framed(found, tr("Uncertainty"), blocks, Section(tr("Assumptions"), [assumptions, correlations]))


def _shares_table(found: Uncertainty) -> Table:
    rows = [
        (
            in_words(name),
            source,
            Percent(round(each.share, 2)),
            None if each.rank_correlation is None else round(each.rank_correlation, 2),
        )
        for name, spread in found.results.items()
        for source, each in itertools.islice(spread.shares.items(), _LEADING)
        if len(spread.shares) > 1
    ]
    note = tr(
        "The share of the variance that would go if the parameter were known, as estimated from these "
        "samples. Shares add up to less than all where parameters interact, and to more where they are "
        "correlated."
    )
    return Table(
        tr("What the spread comes from"), headings("Result", "Parameter", "Share", "Rank correlation"), rows, note
    )


def _missed_limits_table(found: Uncertainty) -> Table:
    rows = [
        (limit_title(limit), estimate.value, estimate.low, estimate.high) for limit, estimate in found.missing.items()
    ]
    headers = headings("Limit", "Probability", "From", "To")
    return Table(tr("Probability of missing a limit"), headers, rows, tr("With a 95 % interval."))


def _spreads_table(found: Uncertainty) -> Table:
    rows = [
        (
            in_words(name, found.time_unit),
            spread.nominal,
            spread.mean,
            spread.mean_error,
            spread.percentiles[5],
            spread.percentiles[50],
            spread.percentiles[95],
        )
        for name, spread in found.results.items()
    ]
    return Table(
        tr("Results"), headings("Result", "Nominal", "Mean", "Its error", "5 %", "Median", "95 %"), rows, brief=40
    )


def _histograms(found: Uncertainty) -> Iterator[Figure]:
    """Of the first results, those that vary by more than rounding."""
    for name, spread in itertools.islice(found.results.items(), MOST_CHARTS):
        if spread.deviation and spread.deviation > 1e-9 * abs(spread.mean):
            values = known_values(found.points, name)
            marks = {tr("mean"): spread.mean, "5 %": spread.percentiles[5], "95 %": spread.percentiles[95]}
            title = in_words(name, found.time_unit)
            yield chart_figure(title, partial(charts.histogram, values, title, marks))
