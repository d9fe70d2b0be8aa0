"""The laws of a life T. In each, z = slope × ln T − offset has one fixed distribution.

That is the smallest extreme value for a Weibull life, whose shape is the slope, and the normal for a lognormal one,
whose sigma is 1 / slope. An exponential life is a Weibull one of slope 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from statecut.kernels import Array

_LOG_ROOT_OF_TWO_PI = 0.5 * math.log(2 * math.pi)


class Curve(NamedTuple):
    """A function of z with its first two derivatives."""

    value: Array
    first: Array | float
    second: Array | float


class Standard(NamedTuple):
    """The logarithms of the density, of the survival and of the distribution function of z, and its quantiles."""

    log_density: Callable[[Array], Curve]
    log_survival: Callable[[Array], Curve]
    log_failed: Callable[[Array], Array]
    quantile: Callable[[Array], Array]


def _extreme_density(z: Array) -> Curve:
    hazard = np.exp(z)
    return Curve(z - hazard, 1 - hazard, -hazard)


def _extreme_survival(z: Array) -> Curve:
    value = -np.exp(z)
    return Curve(value, value, value)


def _extreme_failed(z: Array) -> Array:
    return np.where(z < -40, z, np.log(-np.expm1(-np.exp(z))))


def _normal_density(z: Array) -> Curve:
    return Curve(-z * z / 2 - _LOG_ROOT_OF_TWO_PI, -z, -1.0)


def _normal_survival(z: Array) -> Curve:
    value = special.log_ndtr(-z)
    hazard = np.exp(-z * z / 2 - _LOG_ROOT_OF_TWO_PI - value)
    return Curve(value, -hazard, hazard * (z - hazard))


_EXTREME = Standard(_extreme_density, _extreme_survival, _extreme_failed, lambda share: np.log(-np.log1p(-share)))
_NORMAL = Standard(_normal_density, _normal_survival, special.log_ndtr, special.ndtri)


class Family(NamedTuple):
    """`life` names the parameter that is the time at which z is 0, or its inverse. `spread` names that of the slope."""

    name: str
    standard: Standard
    life: str
    spread: str | None

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(self.named(1.0, 1.0))

    def named(self, slope: float, life: float) -> dict[str, float]:
        """The parameters, as a component takes them."""
        if self.name == "weibull":
            return {"shape": slope, "scale": life}
        if self.name == "lognormal":
            return {"median": life, "sigma": _inverse(slope)}
        return {"rate": _inverse(life)}

    def time_of(self, parameters: Mapping[str, float], shares: Array) -> Array:
        """The times by which these shares of the units have failed."""
        slope = parameters.get("shape") or 1 / parameters.get("sigma", 1.0)
        life = 1 / parameters["rate"] if self.spread is None else parameters[self.life]
        with np.errstate(over="ignore"):
            return np.asarray(life * np.exp(self.standard.quantile(shares) / slope))

    def mean(self, parameters: Mapping[str, float]) -> float:
        with np.errstate(over="ignore"):
            if self.name == "weibull":
                return float(parameters["scale"] * special.gamma(1 + 1 / parameters["shape"]))
            if self.name == "lognormal":
                return float(parameters["median"] * np.exp(parameters["sigma"] ** 2 / 2))
        return 1 / parameters["rate"]


def _inverse(value: float) -> float:
    return 1 / value if value else math.inf


WEIBULL = Family("weibull", _EXTREME, "scale", "shape")
LOGNORMAL = Family("lognormal", _NORMAL, "median", "sigma")
EXPONENTIAL = Family("exponential", _EXTREME, "rate", None)
FAMILIES = {family.name: family for family in (WEIBULL, LOGNORMAL, EXPONENTIAL)}
POWERS = {"shape": 0, "sigma": 0, "scale": 1, "median": 1, "rate": -1}  # of time, in the unit of each parameter
