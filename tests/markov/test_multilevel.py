"""The iterative long run of slowly mixing chains, against product forms and elimination."""

import numpy as np
import pytest
from scipy import sparse

from statecut import LimitError, limits
from statecut.markov.chain import Chain
from statecut.markov.elimination import fundamental
from statecut.markov.iteration import Iteration
from statecut.markov.long_run import limiting
from statecut.markov.multilevel import Multilevel

MULTILEVEL = "multilevel aggregation from two starts"


def chain_of(rates):
    rates = sparse.csr_array(rates)
    rates.eliminate_zeros()
    return Chain.of_sparse(rates, 1.0 * (np.arange(rates.shape[0]) == 0))


def queues(*ratios):
    """Independent lines of states, each given by its ratios of births to deaths, and their stationary distribution."""
    rates = sparse.csr_array((1, 1))
    logarithms = np.zeros(1)
    for each in ratios:
        line = sparse.diags_array([each, np.ones(len(each))], offsets=[1, -1])
        rates = sparse.kronsum(line, rates)
        logarithms = np.add.outer(logarithms, np.log(np.append(1, each)).astype(np.longdouble).cumsum()).ravel()
    weights = np.exp(logarithms - logarithms.max())
    return chain_of(rates), (weights / weights.sum()).astype(float)


def stationary(chain, watch=None, work=None):
    return Iteration(chain, np.zeros(chain.size)).solve(None, watch, work)


def wells(depth):
    """Ratios that lead down a slope of 200 steps, and up another that is a little steeper."""
    step = 10 ** (depth / 200)
    return np.repeat([1 / step, 1.002 * step], 200)


@pytest.mark.parametrize(
    "ratios",
    [
        pytest.param([np.full(60, 1.0), np.full(60, 0.97)], id="diffusion"),
        pytest.param([np.full(200, 2000.0), np.full(200, 0.45)], id="tails that underflow"),
        pytest.param([np.full(30, 0.9), np.full(20, 1.2), np.full(10, 1e-9)], id="three queues"),
        pytest.param([wells(60), np.full(3, 0.5)], id="two wells"),
    ],
)
def test_every_state_of_a_product_form_is_within_the_stated_error(ratios):
    chain, exact = queues(*ratios)
    found, method = stationary(chain)
    assert (method.solver, method.kind) == (MULTILEVEL, "estimate")
    assert method.error < 1e-9
    np.testing.assert_allclose(found, exact, rtol=method.error, atol=1e-305)
    assert not found[exact == 0].any()


def test_a_rare_watched_state_of_a_large_chain():
    chain, exact = queues(np.full(250, 0.7), np.full(130, 0.95))
    found, method = limiting(chain, [np.arange(chain.size) == chain.size - 1])
    assert MULTILEVEL in method.solver
    assert exact[-1] < 1e-43
    np.testing.assert_allclose(found[-1], exact[-1], rtol=method.error)


def clusters(generator):
    """Rings with shortcuts, each at a speed of its own, between which there are a few very rare links."""
    count = int(generator.integers(2, 30))
    size = 400 // count
    rates = np.zeros((count * size, count * size))
    for first in range(0, len(rates), size):
        block = generator.random((size, size)) * (generator.random((size, size)) < 3 / size)
        block += np.roll(np.eye(size), 1, axis=1)
        rates[first : first + size, first : first + size] = block * 10 ** generator.uniform(-3, 3)
        for target in ((first + size) % len(rates), generator.integers(len(rates))):
            rates[first + generator.integers(size), target] = 10 ** generator.uniform(-25, -2)
    np.fill_diagonal(rates, 0)
    return rates


def rough_grid(generator):
    rates = queues(np.ones(19), np.ones(19))[0].dense()
    return rates * 10 ** generator.uniform(-6, 0, rates.shape)


@pytest.mark.parametrize("shape", [clusters, rough_grid])
@pytest.mark.parametrize("seed", range(10))
def test_times_until_a_rare_leak_equal_those_of_elimination(shape, seed):
    generator = np.random.default_rng(seed)
    rates = shape(generator) * 10 ** generator.uniform(-30, 30)
    chain = chain_of(rates)
    leak = np.zeros(chain.size)
    leaking = generator.integers(chain.size, size=2)
    leak[leaking] = chain.exits[leaking] * 10 ** generator.uniform(-20, 0)
    found, method = Iteration(chain, leak).solve(chain.initial, None, work=1e8)
    np.testing.assert_allclose(found, fundamental(rates, leak)[0], rtol=method.error)


@pytest.mark.parametrize("depth", [340, 500])
def test_wells_that_floating_point_cannot_connect_are_refused(depth):
    chain, _ = queues(wells(depth))
    with pytest.raises(LimitError, match="did not converge"):
        stationary(chain, [np.arange(chain.size) < 200], work=2e7)


def test_sweeps_go_on_where_there_is_no_memory_for_the_levels(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 1000)
    chain, exact = queues(np.full(25, 0.9), np.full(25, 1.0))
    found, method = stationary(chain)
    assert method.solver == "Gauss-Seidel from two starts"
    np.testing.assert_allclose(found, exact, rtol=method.error)


def test_sweeps_go_on_where_the_cycles_break_down(monkeypatch):
    advance = Multilevel.advance

    def spoilt(run):
        run.guess[:] = np.nan
        advance(run)

    monkeypatch.setattr(Multilevel, "advance", spoilt)
    chain, exact = queues(np.full(25, 0.9), np.full(25, 1.0))
    found, method = stationary(chain)
    assert method.solver == "Gauss-Seidel from two starts"
    np.testing.assert_allclose(found, exact, rtol=method.error)
