"""State probabilities at many times. Chooses among three solvers by their estimated cost."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from statecut import limits
from statecut.errors import LimitError
from statecut.kernels import EPSILON, Array
from statecut.markov.chain import Chain, Method, Transient
from statecut.markov.explore import Progress

__all__ = ["Transient", "by_squaring", "rows_by_squaring", "transient"]

_PATIENCE = 8.0  # seconds that the methods without subtraction may take before implicit steps are tried
_WORTH_A_TRIAL = 2.0  # seconds of another solver, from which uniformization is first given a chance to settle
_SERIES_TERMS = 200  # 1 / 200! underflows


def transient(
    chain: Chain,
    times: Array,
    watch: Sequence[Array] | None = None,
    spent: bool = False,
    progress: Progress | None = None,
) -> Transient:
    """`watch` holds the weights, from 0 to 1, of the sums that need relative accuracy; None means every state."""
    size = chain.size
    outputs = 2 * len(times) if spent else len(times)
    limits.require_memory(8 * size * (outputs + 6) + 12 * len(chain.rates), f"the solution at {len(times)} times")
    if not len(chain.rates) or not times.any():
        at = np.tile(chain.initial, (len(times), 1))
        return Transient(at, at * times[:, None] if spent else None, Method("initial distribution", 0.0, "bound"))
    jumps = float(chain.exits.max()) * float(times.max())
    if not jumps < 1e200:
        raise LimitError("the product of a rate and a time is beyond 1e200", remedy="Check the rates and the times.")
    dense = _squaring_seconds(size, jumps, spent)
    sparse = _uniformization_seconds(chain, jumps, len(times) if spent else 0)
    fastest = min(dense, sparse)
    implicit = math.inf
    if fastest > _PATIENCE and jumps > 20_000:
        from statecut.markov.implicit import implicit_seconds

        implicit = implicit_seconds(chain, times)
    rival = min(dense, implicit)
    if _WORTH_A_TRIAL < rival <= sparse:
        from statecut.markov.uniformization import uniformize

        with contextlib.suppress(LimitError):  # a chain that settles soon needs few steps, however long the time
            return uniformize(chain, times, watch, spent, progress, _trial_steps(chain, rival, outputs))
    if implicit <= fastest and implicit < math.inf:
        from statecut.markov.implicit import implicit_steps

        try:
            return implicit_steps(chain, times, watch, spent)
        except LimitError:
            if fastest == math.inf:
                raise
    if fastest == math.inf:
        cause = f"{jumps:.2g} jumps on {size:,} states are too much work"
        raise limits.exceeded("work", cause, advice="Try 'statecut simulate'.")
    if dense <= sparse:
        return by_squaring(chain.dense(), chain.initial, times, spent)
    from statecut.markov.uniformization import uniformize

    return uniformize(chain, times, watch, spent, progress)


def _squaring_seconds(size: int, jumps: float, spent: bool) -> float:
    if size > 8000:
        return math.inf
    products = 40 + math.log2(jumps + 1)
    if spent:
        products *= 2
    return products * (1e-5 + 5e-11 * size**3)


def _uniformization_seconds(chain: Chain, jumps: float, integrals: int) -> float:
    steps = jumps + 10 * math.pow(jumps, 0.5) + 30
    work = steps * (len(chain.rates) + chain.size * (2 + integrals))
    # Rounding grows with the number of steps, and past a million it would show in the ninth digit.
    if jumps < 1e6 and work <= limits.limit("work"):
        return 0.05 + 1e-9 * work
    return math.inf


def _trial_steps(chain: Chain, rival: float, outputs: int) -> float:
    """As many steps of uniformization as take a twentieth of the `rival` seconds of another solver."""
    work = min(1e9 * rival / 20, limits.limit("work"))
    return min(work / (len(chain.rates) + chain.size * (2 + outputs)), 50_000)


def by_squaring(rates: Array, initial: Array, times: Array, spent: bool = False) -> Transient:
    """exp(Qt) from the non-negative Taylor series of a short step h, squared again and again.

    Each time is written as a remainder plus a sum of steps 2^j h, so that all times share one ladder of squares.
    Rows are renormalised after each product, which keeps rounding from growing with the number of jumps.
    `rates` is a dense matrix, or a stack of them with an initial distribution for each.
    """
    start = np.repeat(initial[..., None, :], len(times), axis=-2)
    return rows_by_squaring(rates, start, times, spent)


def rows_by_squaring(rates: Array, start: Array, times: Array, spent: bool = False) -> Transient:
    """`by_squaring`, where each time has a starting row of its own."""
    size = start.shape[-1]
    exits = rates.sum(axis=-1)
    rate = 1.25 * float(exits.max())
    jump = rates / rate + np.eye(size) * (1 - exits / rate)[..., None]
    step = 2.0 ** min(math.floor(-math.log2(rate)), 1000)
    steps = np.floor(times / step)
    remainders = times - steps * step
    at, total = _series(start, jump, rate * remainders, spent)
    squarings = 0
    if steps.any():
        identity = np.eye(size) + 0 * rates  # one for each matrix of a stack
        power, staying = _series(identity, jump, np.full(size, rate * step), spent)
        while True:
            rows = steps % 2 == 1
            if spent:
                total[..., rows, :] += at[..., rows, :] @ staying
            at[..., rows, :] = at[..., rows, :] @ power
            steps = np.floor(steps / 2)
            if not steps.any():
                break
            if spent:
                staying += power @ staying
            power = power @ power
            power /= power.sum(axis=-1, keepdims=True)
            squarings += 1
    # A probability that has decayed to exp(-x) carries x times the rounding of its rate.
    least = float(at[at > 0].min(initial=1))
    decay = -math.log(max(least, 1e-300))
    method = Method("Taylor series and squaring", 4 * EPSILON * ((squarings + 4) * size**0.5 + decay))
    return Transient(at, total / rate if spent else None, method)


def _series(start: Array, jump: Array, means: Array, spent: bool) -> tuple[Array, Array]:
    """Sums Poisson(k; mean) start U^k for each row, and the same with the Poisson tails, for means up to 1."""
    ratios = np.concatenate([np.exp(-means)[None, :], means / np.arange(1, _SERIES_TERMS)[:, None]])
    weights = np.cumprod(ratios, axis=0)[:, :, None]
    tails = np.cumsum(weights[::-1], axis=0)[::-1] if spent else weights
    at = np.zeros_like(start)
    total = np.zeros_like(start)
    term = start
    for k in range(_SERIES_TERMS - 1):
        added = weights[k] * term
        at += added
        if spent:
            total += tails[k + 1] * term
        if k and (added <= EPSILON / 4 * at).all():
            break
        term = term @ jump
    return at, total
