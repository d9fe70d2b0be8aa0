"""One entry of `life_data`: which law it takes, and all that is reported of it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy import optimize, special

from statecut.errors import ModelError
from statecut.kernels import Array
from statecut.language.document import SET, Entries, Node, as_entries
from statecut.language.scope import Scope
from statecut.methods.life_data.estimates import Estimate, Gamma, GammaRate, method_of, rate_bound
from statecut.methods.life_data.families import EXPONENTIAL, FAMILIES, POWERS
from statecut.methods.life_data.fitting import Fit, NoFitError, fitted
from statecut.methods.life_data.observations import Observations
from statecut.methods.life_data.reading import read_lives
from statecut.methods.life_data.results import Candidate, Interval, LifeResult, Prior

LIFE_KEYS = ("rows", "hours", "failures", "distribution", "confidence", "prior", "failed", "running", "label")
PRIOR_KEYS = ("rate", "shape", "error_factor")
_DEFAULT_CONFIDENCE = 0.95
_DEFAULT_PRIOR_SHAPE = 0.5  # the least informative prior with a given mean (Atwood, 1996)
_FEW_FAILURES = 10
_CLEARLY_BETTER = 10  # in Akaike's criterion
_TENTH = 0.1


class Life:
    def __init__(self, name: str, node: Node, scope: Scope) -> None:
        self.name = name
        self.scope = scope
        self.title = f"life data '{name}'"
        self.fields = as_entries(node, self.title)
        own = [key for key in self.fields.entries if key.startswith(SET)]
        as_entries(self.fields, self.title, (*LIFE_KEYS, *own, "file"))
        self.confidence = self._read_confidence()
        self.has_rows = self.fields.one_of(("rows", "hours"), self.title, required=False) == "rows"
        self.data = self._read_rows() if self.has_rows else self._read_totals()
        self.prior = self._read_prior()
        self.estimate = self._estimate()
        self.parameters = self._parameters()

    def _warn(self, text: str) -> None:
        self.scope.warn(f"{self.title}: {text}", self.fields.place)

    def _read_confidence(self) -> float:
        node = self.fields.get("confidence")
        confidence = _DEFAULT_CONFIDENCE if node is None else self.scope.number(node)
        if not 0.5 <= confidence <= 0.99999:
            remedy = "Give one from 50 % to 99.999 %, such as 0.9 or 90 %."
            raise ModelError(f"a confidence cannot be {confidence:g}", self.fields.where("confidence"), remedy)
        return confidence

    def _read_rows(self) -> Observations:
        if "failures" in self.fields:
            raise ModelError(
                "'failures' goes with 'hours', not with a table", self.fields.where("failures"), "Remove it."
            )
        data, warnings = read_lives(self.fields, self.scope.time_unit)
        for warning in warnings:
            self._warn(warning)
        return data

    def _read_totals(self) -> Observations:
        """For a constant rate only the totals count, so the time is shared out among the failures."""
        fields = self.fields
        if "hours" not in fields:
            raise ModelError(f"{self.title} has no data", fields.place, "Give it a 'file', or 'hours' and 'failures'.")
        node = fields.entries["hours"]
        time = self.scope.positive(node, 1)
        if self.scope.time_unit != "h" and not self.scope.quantity(node, 1).power:
            cause = f"a bare number is in {self.scope.time_unit} in this model, and not in hours"
            raise ModelError(cause, node.place, "Give it a unit, as in '2e6 h'.")
        failures = self.scope.integer(fields.need("failures", self.title))
        each = np.array([time / max(failures, 1)])
        return Observations(each, each if failures else np.array([math.inf]), np.array([float(max(failures, 1))]))

    def _read_prior(self) -> Prior | None:
        node = self.fields.get("prior")
        if node is None:
            return None
        fields = as_entries(
            node if isinstance(node, Entries) else Entries({"rate": node}, node.place), "'prior'", PRIOR_KEYS
        )
        rate = self.scope.positive(fields.need("rate", "'prior'"), -1)
        key = fields.one_of(("shape", "error_factor"), "'prior'", required=False)
        if not key:
            return Prior(rate, _DEFAULT_PRIOR_SHAPE)
        value = self.scope.positive(fields.entries[key])
        if key == "error_factor" and not 1.01 <= value <= 1e6:
            raise ModelError(f"an error factor cannot be {value:g}", fields.entries[key].place, "Give 1.01 or more.")
        return Prior(rate, value if key == "shape" else _shape_of(value))

    def _estimate(self) -> Estimate:
        data = self.data
        wanted = self.fields.choice("distribution", (*FAMILIES, "best"), "best")
        if (self.prior or not self.has_rows) and wanted not in ("best", "exponential"):
            given = "a prior" if self.prior else "a total of hours"
            remedy = "Write 'distribution: exponential', or give a table and no prior."
            raise ModelError(f"{given} is for a constant rate", self.fields.where("distribution"), remedy)
        if self.prior:
            return self._updated(self.prior)
        if not data.failures and wanted in ("best", "exponential") and data.total_time:
            self._warn(f"nothing has failed, so the rate is its upper bound at {100 * self.confidence:g} % confidence.")
            return GammaRate(Gamma(1, data.total_time), self.confidence)
        return self._chosen_fit(wanted)

    def _updated(self, prior: Prior) -> GammaRate:
        if self.data.total_time is None:
            cause = "a prior needs the time of each failure, and some are known only within an interval"
            raise ModelError(cause, self.fields.where("prior"), "Give the 'hours' and the 'failures' in all instead.")
        time = self.data.total_time
        failures = self.data.failures
        # Under the prior, the number of failures is negative binomial.
        chance = prior.shape / (prior.shape + prior.rate * time)
        if failures and special.betaincc(prior.shape, failures, chance) < 0.01:
            self._warn(f"{failures:,} failures are far more than the prior expects, which still pulls the rate down.")
        return GammaRate(Gamma(prior.shape + failures, prior.shape / prior.rate + time))

    @cached_property
    def _fits(self) -> dict[str, Fit | NoFitError]:
        families = FAMILIES.values() if self.has_rows else [EXPONENTIAL]
        return {family.name: fitted(self.data, family) for family in families}

    def _chosen_fit(self, wanted: str) -> Fit:
        found = [fit for fit in self._fits.values() if isinstance(fit, Fit)]
        best = min(found, key=lambda fit: fit.aic, default=None)
        chosen = (best or self._fits["exponential"]) if wanted == "best" else self._fits[wanted]
        if isinstance(chosen, NoFitError):
            law = "law" if wanted == "best" else f"{wanted} life"
            raise ModelError(f"no {law} can be fitted to {self.title}: {chosen}", self.fields.place, self._advice())
        if best and best.aic < chosen.aic - _CLEARLY_BETTER:
            self._warn(f"the {best.family.name} law fits far better than the {chosen.family.name} one.")
        if self.data.failures < _FEW_FAILURES and self.has_rows:
            self._warn(f"with {self.data.failures} of them failed, the fit and its intervals are rough.")
        return chosen

    def _advice(self) -> str:
        time = self.data.total_time
        if not time:
            return "Check the times and the statuses, or try 'distribution: exponential'."
        bound = rate_bound(self.data.failures, time, self.confidence)
        return (
            f"A constant rate is at most {bound:.4g} per {self.scope.time_unit}, with {100 * self.confidence:g} % "
            "confidence. Write 'distribution: exponential' to use one."
        )

    def _parameters(self) -> dict[str, float]:
        """Those of the estimate, or those that a study has set."""
        parameters = self.estimate.parameters
        for key, node in self.fields.entries.items():
            name = key.removeprefix(SET)
            if name != key and name not in parameters:
                cause = f"the {self.estimate.family.name} life of {self.title} has no '{name}'"
                raise ModelError(cause, node.place, f"It has: {', '.join(parameters)}.")
            if name != key:
                parameters[name] = self.scope.positive(node, POWERS[name])
        return parameters

    @property
    def is_set(self) -> bool:
        return any(key.startswith(SET) for key in self.fields.entries)

    def drawn(self, shares: Array) -> list[dict[str, float]]:
        """The parameters for each column of independent, uniform shares."""
        return [self.estimate.drawn(scores) for scores in special.ndtri(shares).T]

    def result(self) -> LifeResult:
        estimate = self.estimate
        family = estimate.family
        data = self.data
        ends = estimate.intervals(self.confidence) | {"b10": estimate.time_interval(_TENTH, self.confidence)}
        time = data.total_time
        has_rate = family is EXPONENTIAL and not self.prior
        return LifeResult(
            distribution=family.name,
            basis="fit" if isinstance(estimate, Fit) else "update" if self.prior else "bound",
            parameters=self.parameters,
            intervals={key: Interval(*pair) for key, pair in ends.items()},
            confidence=self.confidence,
            log_likelihood=estimate.log_likelihood if isinstance(estimate, Fit) and self.has_rows else None,
            b10=float(family.time_of(self.parameters, np.array(_TENTH))),
            mean_life=family.mean(self.parameters),
            failures=data.failures,
            total_time=time,
            rate_upper_bound=rate_bound(data.failures, time, self.confidence) if time and has_rate else None,
            censoring=_censoring(data) if self.has_rows else None,
            comparison={name: _candidate(fit) for name, fit in self._fits.items() if self.has_rows and data.failures},
            prior=self.prior,
            method=method_of(estimate),
            label=self.fields.text("label"),
        )


def _shape_of(error_factor: float) -> float:
    """That of the gamma distribution whose 95th percentile is so many times its median."""

    def excess(shape: float) -> float:
        return math.log(special.gammaincinv(shape, 0.95) / special.gammaincinv(shape, 0.5) / error_factor)

    return float(optimize.brentq(excess, 0.01, 1e6, rtol=1e-14))


def _censoring(data: Observations) -> dict[str, int]:
    masks = {
        "exact": data.is_exact,
        "left": data.is_left_censored,
        "interval": data.is_in_interval,
        "running": data.is_running,
    }
    return {kind: data.units(mask) for kind, mask in masks.items()}


def _candidate(fit: Fit | NoFitError) -> Candidate:
    if isinstance(fit, NoFitError):
        return Candidate(reason=str(fit))
    b10 = float(fit.family.time_of(fit.parameters, np.array(_TENTH)))
    return Candidate(fit.parameters, fit.log_likelihood, fit.aic, b10)
