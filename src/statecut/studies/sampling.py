"""Draws the uncertain parameters of a system as a Latin hypercube."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from statecut.errors import ModelError
from statecut.kernels import Array
from statecut.language.correlations import Correlations, normal_correlations
from statecut.language.distributions import Z_95, Distribution, argument_name
from statecut.model.system import System


class Source(NamedTuple):
    """One uncertain parameter, or those of a fitted life, which are drawn together. `values` go by parameter."""

    description: str
    values: Mapping[str, Array]


def quantiles(law: Distribution, shares: Array) -> Array:
    """The values below which these shares of the distribution lie."""
    given = law.arguments
    if law.kind == "uniform":
        return given["min"] + (given["max"] - given["min"]) * shares
    if law.kind == "gamma":
        return np.asarray(given["scale"] * special.gammaincinv(given["shape"], shares))
    if law.kind == "beta":
        return np.asarray(special.betaincinv(given["alpha"], given["beta"], shares))
    if law.kind == "normal":
        return np.asarray(given["mean"] + given["sd"] * special.ndtri(shares))
    return _lognormal_quantiles(given, shares)


def _lognormal_quantiles(given: Mapping[str, float], shares: Array) -> Array:
    if "mu" in given:
        return np.asarray(np.exp(given["mu"] + given["sigma"] * special.ndtri(shares)))
    normal_quantile = special.ndtri(given["level"]) if "level" in given else Z_95
    sigma = math.log(given["error_factor"]) / normal_quantile
    median = given["median"] if "median" in given else given["mean"] * math.exp(-(sigma**2) / 2)
    return np.asarray(median * np.exp(sigma * special.ndtri(shares)))


def _shares(name: str, count: int, seed: int) -> Array:
    """One from each of `count` equally likely strata. The stream depends on the name, not on the order."""
    name_digest = hashlib.sha256(name.encode()).digest()
    generator = np.random.default_rng([seed, int.from_bytes(name_digest[:8])])
    strata = generator.permutation(count)
    within_strata = generator.random(count)
    return np.asarray(np.clip((strata + within_strata) / count, 1e-16, 1 - 1e-16))


def _correlated(shares: Mapping[str, Array], correlations: Correlations) -> dict[str, Array]:
    """The same shares in another order, which has the rank correlations (Iman and Conover, 1982)."""
    names, wanted = normal_correlations(correlations)
    rows = np.array([shares[name] for name in names])
    scores = special.ndtri(rows)
    if rows.shape[1] > 2 * len(names):  # their chance correlation is taken out first
        scores = _power(np.cov(scores), -0.5) @ scores
    ranks = (_power(wanted, 0.5) @ scores).argsort(axis=1).argsort(axis=1)
    return dict(zip(names, np.take_along_axis(np.sort(rows, axis=1), ranks, axis=1)))


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-12
    return np.asarray((vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].T)


def _require_independent(system: System) -> None:
    """No distribution may have an uncertain argument."""
    fitted = {f"life_data.{name}.{key}" for name, life in system.scope.fitted.items() for key in life.parameters}
    uncertain = fitted.union(system.uncertain)
    for name, law in system.uncertain.items():
        behind: set[str] = set()
        for key in law.arguments:
            behind.update(system.scope.behind(argument_name(name, key)))
        inner = sorted(behind & uncertain)
        if inner:
            cause = f"the distribution of '{name}' depends on the uncertain '{inner[0]}', which is not supported"
            raise ModelError(cause, law.place, "Write it as a formula of independent uncertain parameters.")


def source_count(system: System) -> int:
    return len(system.uncertain) + len(system.scope.fitted)


def draw(system: System, count: int, seed: int) -> dict[str, Source]:
    _require_independent(system)
    shares = {name: _shares(name, count, seed) for name in system.uncertain}
    if system.correlations:
        shares |= _correlated(shares, system.correlations)
    laws = system.uncertain.items()
    sources = {name: Source(law.describe(), {name: quantiles(law, shares[name])}) for name, law in laws}
    for name, life in system.scope.fitted.items():
        if life.draw is not None:
            names = {key: f"life_data.{name}.{key}" for key in life.parameters}
            drawn = life.draw(np.array([_shares(each, count, seed) for each in names.values()]))
            values = {names[key]: np.array([each[key] for each in drawn]) for key in names}
            sources[f"life_data.{name}"] = Source(f"{' and '.join(names)}, as the life data allow", values)
    if not sources:
        remedy = "Write one like 'lambda: {lognormal: {mean: 1e-5 /h, error_factor: 3}}'."
        raise ModelError("the model has no uncertain parameter", remedy=remedy)
    return sources
