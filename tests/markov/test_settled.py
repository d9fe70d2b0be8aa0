"""Uniformization that ends early or leaves far states out, against squaring and closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.stats import poisson

from statecut import LimitError
from statecut.markov import series
from statecut.markov.chain import Chain
from statecut.markov.transient import by_squaring, transient
from statecut.markov.uniformization import uniformize

SETTLED = "uniformization until the chain settles"


def chain_of(rates):
    np.fill_diagonal(rates, 0)
    return Chain.of_sparse(csr_array(rates), np.eye(len(rates))[0])


def checked(rates, times, watch=None, most_steps=math.inf):
    """The method, after holding the result to the error that it states."""
    chain = chain_of(rates)
    times = np.array(times, float)
    found = uniformize(chain, times, watch, True, None, most_steps)
    exact = by_squaring(rates, chain.initial, times, True)
    weights = np.eye(len(rates)) if watch is None else np.array(watch, float).T
    for ours, theirs in ((found.at, exact.at), (found.spent, exact.spent)):
        tolerance = found.method.error + exact.method.error
        np.testing.assert_allclose(ours @ weights, theirs @ weights, rtol=tolerance, atol=1e-280)
    assert found.method.error < 1e-9
    return found.method


def repairable(generator, size):
    """Rare steps away from the first state, and quick ones back."""
    away = np.triu(10.0 ** generator.uniform(-9, -3, (size, size)), 1) * (generator.random((size, size)) < 0.2)
    back = np.tril(generator.uniform(0.1, 1, (size, size)), -1) * (generator.random((size, size)) < 0.2)
    return away + back + np.diag(np.full(size - 1, 1e-4), 1) + np.diag(np.full(size - 1, 0.5), -1)


@pytest.mark.parametrize("absorbing", [0, 1, 3])
@pytest.mark.parametrize("seed", range(8))
def test_a_repairable_chain_settles_at_any_horizon(seed, absorbing):
    rates = repairable(np.random.default_rng(seed), 25)
    rates[len(rates) - absorbing :] = 0
    method = checked(rates, [10.0 ** (4 + seed), 0, 0.3, 40, 3000], most_steps=5000)
    assert (method.solver, method.kind) == (SETTLED, "bound")


@pytest.mark.parametrize("time", [2e3, 3e4, 1e7])
def test_a_chain_that_is_mostly_absorbed_keeps_what_is_left_accurate(time):
    rates = np.array([[0, 0.1, 0], [1, 0, 0.1], [0, 0, 0]])
    assert checked(rates, [time], most_steps=1000).solver == SETTLED


@pytest.mark.parametrize("link", [1e-3, 1e-7, 1e-12, 1e-16, 1e-20, 1e-100])
@pytest.mark.parametrize("start_in_both", [False, True])
def test_a_slow_mode_is_not_taken_for_rest(link, start_in_both):
    generator = np.random.default_rng(3)
    rates = np.zeros((13, 13))
    rates[1:7, 1:7] = repairable(generator, 6)
    rates[7:, 7:] = repairable(generator, 6)
    rates[1, 7], rates[7, 1] = link, 3 * link
    rates[0, 1], rates[0, 7] = 1, start_in_both
    checked(rates, [2e4])
    checked(rates, [2e4], [np.arange(13) >= 7])


def test_a_mode_below_the_rounding_of_a_step_is_seen_over_a_long_time():
    rates = np.kron(np.eye(2), np.ones((3, 3)))
    rates[0, 3] = 1e-17
    chain = chain_of(rates)
    chain.initial[:] = 1 / 6
    with pytest.raises(LimitError, match="not settled"):
        uniformize(chain, np.array([1e12]), None, False, None, 3000)


@pytest.mark.parametrize("seed", range(40))
def test_random_chains_with_shocks_lines_and_cycles(seed):
    generator = np.random.default_rng(seed)
    size = int(generator.integers(4, 50))
    rates = repairable(generator, size)
    first = int(generator.integers(1, size))
    if seed % 4 == 0:  # a rare shock into a long line, which leads back
        rates[first:] = np.roll(np.eye(size), 1, axis=1)[first:] * generator.choice([1, 0.01])
        rates[:first, first:] = 0
        rates[0, first] = 10.0 ** generator.uniform(-40, -5)
    elif seed % 4 == 1:  # a cycle, all of whose states are left at the same rate
        rates = np.roll(np.eye(size), 1, axis=1)
        rates[first] *= generator.random() < 0.8
    elif seed % 4 == 2:  # damage that is never repaired
        rates[first:, :first] = 0
    else:  # a start that is never seen again, and a state that is never reached
        rates[:, [0, first]] = 0
        rates[0, -1] = 0.05
    watch = None if seed % 3 == 0 else [np.arange(size) == state for state in generator.integers(size, size=2)]
    checked(rates, [10.0 ** generator.uniform(2.5, 4), 7], watch)


def test_a_start_that_fades_does_not_hold_up_what_is_watched():
    rates = repairable(np.random.default_rng(0), 10)
    rates[:, 0] = 0
    rates[0, 1] = 0.05
    assert checked(rates, [1e6], [np.arange(10) == 9], most_steps=20_000).solver == SETTLED


def test_units_with_one_crew_over_a_long_mission_equal_their_lumped_form():
    units, failure = 24, 3e-5
    states = [frozenset(down) for count in range(5) for down in itertools.combinations(range(units), count)]
    numbers = {state: number for number, state in enumerate(states)}
    entries = []
    for state, number in numbers.items():
        for unit in range(units):
            rate = 1 / len(state) if unit in state else failure
            entries.append((number, numbers.get(state ^ {unit}, len(states)), rate))
    sources, targets, rates = zip(*entries)
    size = len(states) + 1
    chain = Chain.of_sparse(csr_array((rates, (sources, targets)), (size, size)), 1.0 * (np.arange(size) == 0))
    lumped = np.diag(failure * (units - np.arange(5)), 1) + np.diag([1.0, 1, 1, 1, 0], -1)
    times = np.array([8760, 1e8])
    found = transient(chain, times, [np.arange(size) == size - 1], spent=True)
    exact = by_squaring(lumped, np.eye(6)[0], times, True)
    assert (found.method.solver, found.method.kind) == (SETTLED, "bound")
    np.testing.assert_allclose(found.at[:, -1], exact.at[:, -1], rtol=found.method.error)
    np.testing.assert_allclose(found.spent[:, -1], exact.spent[:, -1], rtol=found.method.error)


@pytest.mark.parametrize("watched", [0, 3, 40, 150])
def test_far_states_are_left_out_only_as_far_as_the_watched_value_allows(watched, monkeypatch):
    """Arrivals at rate 5, each of which stays for a time of mean 1, make a Poisson law."""
    monkeypatch.setattr(series, "_THREADED_FROM", 0)
    size = 300
    rates = np.diag(np.full(size - 1, 5.0), 1) + np.diag(np.arange(1.0, size), -1)
    times = np.array([0.5, 2])
    found = uniformize(chain_of(rates), times, [np.arange(size) == watched], False, None)
    exact = poisson.pmf(watched, -5 * np.expm1(-times))
    np.testing.assert_allclose(found.at[:, watched], exact, rtol=found.method.error)
    assert found.at[1, 100] == 0 or watched > 3


def test_what_was_dropped_is_made_good_when_the_watched_value_falls(monkeypatch):
    monkeypatch.setattr(series, "_THREADED_FROM", 0)
    rates = np.diag(np.ones(59), 1)
    rates[0, 1], rates[0, 2], rates[1, 2], rates[2, 3], rates[59, 0] = 1, 1e-30, 0, 1, 1
    checked(rates, [90], [np.arange(60) == 0])
