"""Carries the uncertainty of parameters through to the results, by Latin hypercube sampling."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np

from statecut import limits
from statecut.errors import ModelError, listing
from statecut.kernels import Array
from statecut.language.source import Model
from statecut.records import UNLISTED, Record
from statecut.simulation.estimates import Estimate, Tally, proportion, tally
from statecut.studies.question import Question
from statecut.studies.sampling import Source, draw, source_count
from statecut.studies.spread_shares import Influence, influences, rank_correlation
from statecut.studies.study import Findings, Options, Point, Study
from statecut.workflow.run import configure

PERCENTILES = (1, 5, 50, 95, 99)


@dataclass(frozen=True)
class Spread(Record):
    """`nominal` is the result at the parameters' own values. `mean_error` is the standard error of the mean."""

    nominal: float | None
    mean: float
    mean_error: float | None
    deviation: float | None
    percentiles: Mapping[int, float]
    samples: int
    shares: Mapping[str, Influence] = field(default_factory=dict)  # of its variance, the largest first


@dataclass(frozen=True)
class Correlation(Record):
    """The `rank` correlation that the model asks for, and that which the samples have."""

    between: tuple[str, str]
    rank: float
    sampled: float | None


@dataclass(frozen=True)
class Uncertainty(Findings):
    """`missing` is the probability of missing each limit, with a 95 % interval."""

    samples: int
    failed: int
    distributions: Mapping[str, str]
    results: Mapping[str, Spread]
    missing: Mapping[str, Estimate]
    points: tuple[Point, ...] = field(metadata=UNLISTED, repr=False)
    correlations: tuple[Correlation, ...] = ()


def uncertainty(model: Model, *, samples: int = 1000, seed: int = 0, **options: Unpack[Options]) -> Uncertainty:
    """Each uncertain parameter is drawn once for a sample, wherever it is used."""
    if samples < 2 or seed < 0:
        raise ModelError("the samples are fewer than 2, or the seed is negative", remedy="Correct it.")
    limits.require("rows", samples, f"{samples:,} samples are too many")
    configured = configure(model, options.get("variants", ()), None)
    system = Question.plain(configured, options.get("parameters") or {}).session({}).system
    is_timed = options.get("times") or system.mission_time is not None
    measures = ("at", "by") if is_timed else ("mean", "long-run")
    limits.require_memory(150 * samples * (source_count(system) + 10), f"a study of {samples:,} samples")
    sources = draw(system, samples, seed)
    drawn = {name: values.tolist() for source in sources.values() for name, values in source.values.items()}
    with Study(model, options, [{}], judge=True, measures=measures) as study:
        (nominal,) = study.evaluate([{}], "Solving")
        points = study.evaluate([dict(zip(drawn, values)) for values in zip(*drawn.values())], "Sampling")

    failed = [point for point in points if point.error and not point.undecided]
    results = _spreads(nominal, points, sources)
    study.warnings = [text for text in study.warnings if not text.startswith("uncertain parameters stand")]
    study.warnings += _warnings_of_gaps(samples, failed, results)
    unmet = [limit for point in points for limit in point.unmet]
    missing = {}
    for limit in dict.fromkeys([*study.limits, *unmet]):
        missing[limit] = _chance_of_missing(limit, points, len(failed), study.warnings)
    return Uncertainty(
        **study.findings(seed),
        samples=samples,
        failed=len(failed),
        distributions={name: source.description for name, source in sources.items()},
        results=results,
        missing=missing,
        points=tuple(points),
        correlations=tuple(
            Correlation(pair, rank, rank_correlation(*(sources[name].values[name] for name in pair)))
            for pair, rank in system.correlations.items()
        ),
    )


def _warnings_of_gaps(samples: int, failed: Sequence[Point], results: Mapping[str, Spread]) -> list[str]:
    """Of the samples that failed, and of the results that lack a value in others."""
    warnings = []
    if failed:
        warnings.append(
            f"{len(failed):,} of {samples:,} samples failed. The statistics leave them out and may be biased; "
            f"the upper ends of the chances of missing a limit count them as misses. The first: {failed[0].error}"
        )
    incomplete = [name for name, spread in results.items() if spread.samples < samples - len(failed)]
    if incomplete:
        warnings.append(f"these results have no value in some samples: {listing(incomplete)}.")
    return warnings


def _chance_of_missing(limit: str, points: Sequence[Point], failed: int, warnings: list[str]) -> Estimate:
    """A sample without a verdict counts as meeting the limit at the lower end, and as missing it at the upper."""
    samples = len(points)
    misses = sum(limit in point.unmet for point in points)
    undecided = [point for point in points if limit in point.undecided]
    if undecided:
        warnings.append(
            f"'{limit}' is undecided in {len(undecided):,} of {samples:,} samples, which the upper end of its "
            f"chance of being missed counts as misses. The first: {undecided[0].error}"
        )
    unknown = failed + len(undecided)
    judged = samples - unknown
    at_best = proportion(Tally(samples, misses, 0, 1), 0.95)
    at_worst = proportion(Tally(samples, misses + unknown, 0, 1), 0.95)
    share = misses / judged if judged > 0 else None
    return Estimate(share, at_best.low, at_worst.high, "Latin hypercube", judged)


def _spreads(nominal: Point, points: Sequence[Point], sources: Mapping[str, Source]) -> dict[str, Spread]:
    """For each result, over the samples in which it has a value."""
    names = dict.fromkeys(name for point in points for name in point.values)
    sampled = {name: np.array([point.values.get(name) for point in points], float) for name in names}
    shares = influences(sources, sampled)
    return {
        name: replace(_spread(nominal.values.get(name), values[~np.isnan(values)]), shares=shares.get(name, {}))
        for name, values in sampled.items()
    }


def _spread(nominal: float | None, values: Array) -> Spread:
    """The error is that of independent samples, which those of a Latin hypercube do not exceed in the limit."""
    found = tally(values)
    count = len(values)
    if count > 1 and math.isfinite(found.total):
        deviation = found.deviation / math.sqrt(count - 1)
        mean_error = deviation / math.sqrt(count)
        levels = np.percentile(values, PERCENTILES, method="hazen")
    else:
        deviation = None
        mean_error = None
        levels = np.percentile(values, PERCENTILES, method="inverted_cdf")  # which does not interpolate
    percentiles = dict(zip(PERCENTILES, levels.tolist()))
    return Spread(nominal, found.mean, mean_error, deviation, percentiles, count)
