"""The outline of a study of the uncertainty of the results."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial

from statecut.outline.blocks import Block, Figure, Paragraph, Percent, Section, Table, counted
from statecut.outline.drawings import charts
from statecut.report.sections.studies import MOST_CHARTS, chart_figure, framed, known_values, rounded
from statecut.studies.uncertainty import Uncertainty

_LEADING = 10  # parameters of each result


def outline(found: Uncertainty) -> list[Section]:
    blocks: list[Block] = [
        Paragraph(f"{counted(found.samples, 'sample')} of a Latin hypercube, seed {found.provenance.seed}."),
        _missed_limits_table(found),
        _spreads_table(found),
        _shares_table(found),
        *_histograms(found),
    ]
    distributions = list(found.distributions.items())
    assumptions = Table("Uncertain parameters", ("Parameter", "Distribution"), distributions, brief=0)
    pairs = [(*each.between, each.rank, rounded(each.sampled)) for each in found.correlations]
    correlations = Table("Rank correlations", ("Parameter", "With", "Asked for", "In the samples"), pairs, brief=0)
    return framed(found, "Uncertainty", blocks, Section("Assumptions", [assumptions, correlations]))


def _shares_table(found: Uncertainty) -> Table:
    rows = [
        (
            name,
            source,
            Percent(round(each.share, 2)),
            None if each.rank_correlation is None else round(each.rank_correlation, 2),
        )
        for name, spread in found.results.items()
        for source, each in itertools.islice(spread.shares.items(), _LEADING)
        if len(spread.shares) > 1
    ]
    note = (
        "The share of the variance that would go if the parameter were known, as estimated from these samples. "
        "Shares add up to less than all where parameters interact, and to more where they are correlated."
    )
    return Table("What the spread comes from", ("Result", "Parameter", "Share", "Rank correlation"), rows, note)


def _missed_limits_table(found: Uncertainty) -> Table:
    rows = [
        (limit, rounded(estimate.value), rounded(estimate.low), rounded(estimate.high))
        for limit, estimate in found.missing.items()
    ]
    headers = ("Limit", "Probability", "From", "To")
    return Table("Probability of missing a limit", headers, rows, "With a 95 % interval.")


def _spreads_table(found: Uncertainty) -> Table:
    rows = [
        (
            name,
            rounded(spread.nominal),
            rounded(spread.mean),
            rounded(spread.mean_error),
            rounded(spread.percentiles[5]),
            rounded(spread.percentiles[50]),
            rounded(spread.percentiles[95]),
        )
        for name, spread in found.results.items()
    ]
    return Table("Results", ("Result", "Nominal", "Mean", "Its error", "5 %", "Median", "95 %"), rows, brief=40)


def _histograms(found: Uncertainty) -> Iterator[Figure]:
    """Of the first results, those that vary by more than rounding."""
    for name, spread in itertools.islice(found.results.items(), MOST_CHARTS):
        if spread.deviation and spread.deviation > 1e-9 * abs(spread.mean):
            values = known_values(found.points, name)
            marks = {"mean": spread.mean, "5 %": spread.percentiles[5], "95 %": spread.percentiles[95]}
            yield chart_figure(name, partial(charts.histogram, values, name, marks))
