"""Each solver against high-precision arithmetic or a closed form, by relative error."""

import math

import mpmath
import numpy as np
import pytest
from scipy.sparse import csr_array

import statecut
from statecut.kernels import Kernel
from statecut.markov.chain import Chain
from statecut.markov.elimination import Sojourn
from statecut.markov.implicit import implicit_steps
from statecut.markov.iteration import Iteration
from statecut.markov.long_run import limiting
from statecut.markov.transient import by_squaring
from statecut.markov.uniformization import uniformize
from tests.oracles.oracle import birth_death_weights
from tests.support import analysed, close, only

SOLVERS = {
    "squaring": lambda chain, times: by_squaring(chain.dense(), chain.initial, times, True),
    "uniformization": lambda chain, times: uniformize(chain, times, None, True, None),
    "implicit": lambda chain, times: implicit_steps(chain, times, None, True),
}


def chain_of(rates):
    return Chain.of_sparse(csr_array(rates), np.eye(len(rates))[0])


def stiff_rates(seed, size=7):
    generator = np.random.default_rng(seed)
    rates = np.diag(10.0 ** generator.uniform(-8, -3, size - 1), 1) + np.tril(
        10.0 ** generator.uniform(-3, 1, (size, size)), -1
    )
    return rates * (np.triu(np.ones((size, size))) + (generator.random((size, size)) < 0.5) > 0)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(4))
def test_transient_solvers_keep_relative_accuracy(solver, seed):
    rates, times = stiff_rates(seed), np.array([300.0, 0.0, 2.5])
    at, spent, method = SOLVERS[solver](chain_of(rates), times)
    with mpmath.workdps(90):
        block = mpmath.zeros(14)
        for i in range(7):
            for j in range(7):
                block[i, j] = rates[i, j]
            block[i, i], block[i, 7 + i] = -mpmath.fsum(rates[i]), 1
        for row, time in enumerate(times):
            exact = [float(x) for x in mpmath.expm(block * time)[0, :]]
            assert [*at[row], *spent[row]] == close(exact, min(method.error, 1e-9))
    assert at[0].min() < 1e-15


@pytest.mark.parametrize("seed", range(4))
def test_elimination_keeps_relative_accuracy(seed):
    rates, leak = stiff_rates(seed), np.array([0, 0, 0, 0, 0, 0, 1e-9])
    times, method = Sojourn(chain_of(rates), leak).solve(np.eye(7)[0])
    with mpmath.workdps(120):
        matrix = -mpmath.matrix(rates.tolist())
        for i in range(7):
            matrix[i, i] = mpmath.fsum([*rates[i], leak[i]])
        assert list(times) == close([float(x) for x in (matrix**-1)[0, :]], method.error)


@pytest.mark.parametrize(("size", "birth", "death"), [(3000, 7, 8), (900, 8, 1)])
def test_a_long_line_of_states(size, birth, death):
    """In the second case the first state is rarer than floating point can tell."""
    rates = np.diag(np.full(size - 1, float(birth)), 1) + np.diag(np.full(size - 1, float(death)), -1)
    exact = np.array([float(w) for w in birth_death_weights([birth] * (size - 1), [death] * (size - 1))])
    assert list(limiting(chain_of(rates))[0][exact > 1e-250]) == close(list(exact[exact > 1e-250]))


def test_iteration_agrees_with_elimination():
    generator = np.random.default_rng(1)
    rates = generator.random((300, 300)) * (generator.random((300, 300)) < 0.03) + np.roll(np.eye(300), 1, axis=1)
    np.fill_diagonal(rates, 0)
    chain, leak = chain_of(rates), np.eye(300)[17] * 1e-20
    assert list(Iteration(chain, leak).solve(chain.initial, None)[0]) == close(
        list(Sojourn(chain, leak).solve(chain.initial)[0])
    )


def test_iteration_is_not_fooled_by_a_slow_mode():
    rates = np.kron(np.eye(2), np.ones((20, 20)) - np.eye(20))
    rates[0, 20], rates[20, 0] = 1e-13, 3e-13
    found, method = Iteration(chain_of(rates), np.zeros(40)).solve(None, None, work=1e7)
    assert list(found) == close([0.75 / 20] * 20 + [0.25 / 20] * 20, method.error)


def coupled(size):
    """Units that share a repairer, which lump into a line of states."""
    down = "count(up[j] = 0 for j in 1..n)"
    return {
        "parameters": {"n": size},
        "state": {"up[i in 1..n]": 1},
        "events": {
            "fails[i in 1..n]": {"when": "up[i] = 1", "rate": 0.125, "then": "up[i] := 0"},
            "mends[i in 1..n]": {"when": "up[i] = 0", "rate": f"4 / {down}", "then": "up[i] := 1"},
        },
        "hazards": {"h": f"{down} >= n - 2"},
    }


@pytest.mark.parametrize("size", [11, 16])
def test_a_large_chain_equals_its_lumped_form(size):
    events = {
        "fails": {"when": "up > 0", "rate": "up / 8", "then": "up := up - 1"},
        "mends": {"when": f"up < {size}", "rate": 4, "then": "up := up + 1"},
    }
    small = only(analysed({"times": 3}, state={"up": size}, events=events, hazards={"h": "up <= 2"}))
    result = analysed({"times": 3}, **coupled(size))
    large = only(result)
    assert (result.states, large.cut_set_count) == (2**size, math.comb(size, 2))
    for measure in ("probability_at", "probability_by", "mean_time_to", "long_run", "frequency"):
        assert getattr(large, measure) == close(getattr(small, measure))


def test_interpreted_and_compiled_kernels_agree(monkeypatch):
    compiled = analysed(**coupled(6)).to_dict()
    monkeypatch.setattr(Kernel, "compiled", property(lambda kernel: kernel.interpreted))
    interpreted = analysed(**coupled(6)).to_dict()
    monkeypatch.undo()
    monkeypatch.setattr(Kernel, "spent", math.inf)
    assert analysed(**coupled(6)).to_dict() == interpreted == compiled


def test_fields_widen_up_and_down_and_spill_into_more_words():
    names = [f"x{i}" for i in range(9)]
    then = "; ".join(f"{name} := {name} + {(-1) ** i * 1000 ** (i % 4)}" for i, name in enumerate(names))
    result = analysed(
        state=dict.fromkeys(names, 0),
        events={"step": {"when": "x0 < 40", "rate": 1, "then": then}},
        hazards={"h": "x7 = -3e10"},
    )
    assert result.states == 41
    assert only(result).mean_time_to == close(30)


def test_a_stiff_cluster_of_unequal_nodes_equals_its_lumped_form():
    """Five nodes of each of two kinds share a rebooter: 59,049 states, or 441 when each kind is only counted."""
    rates = {"upset": [1e-2, 3e-3], "wear": [1e-5, 2.5e-5], "reboot": [3600, 1000]}
    each = "[k in 1..2, i in 1..5]"
    waiting = "count(node[a, b] = 1 for a in 1..2 for b in 1..5)"
    nodes = {
        "state": {f"node{each}": 2},
        "events": {
            f"upsets{each}": {"when": "node[k, i] = 2", "rate": "upset[k]", "then": "node[k, i] := 1"},
            f"wears{each}": {"when": "node[k, i] = 2", "rate": "wear[k]", "then": "node[k, i] := 0"},
            f"boots{each}": {"when": "node[k, i] = 1", "rate": f"reboot[k] / {waiting}", "then": "node[k, i] := 2"},
        },
        "hazards": {"h": "atleast(7, node[k, i] < 2 for k in 1..2 for i in 1..5)"},
    }
    counts = {
        "state": {"up[k in 1..2]": 5, "down[k in 1..2]": 0},
        "events": {
            "upsets[k in 1..2]": {"rate": "up[k] * upset[k]", "then": "up[k] := up[k] - 1; down[k] := down[k] + 1"},
            "wears[k in 1..2]": {"rate": "up[k] * wear[k]", "then": "up[k] := up[k] - 1"},
            "boots[k in 1..2]": {
                "when": "down[k] > 0",
                "rate": "reboot[k] * down[k] / (down[1] + down[2])",
                "then": "up[k] := up[k] + 1; down[k] := down[k] - 1",
            },
        },
        "hazards": {"h": "up[1] + up[2] <= 3"},
    }
    large, small = (
        statecut.analyze(statecut.build({"parameters": rates, **model}), times=1e4, measures=["at", "by", "mean"])
        for model in (nodes, counts)
    )
    assert (large.states, small.states) == (59_049, 441)
    for key in ("probability_at", "probability_by", "mean_time_to"):
        assert getattr(only(large), key) == close(getattr(only(small), key), 1e-8)


@pytest.mark.parametrize("rate", [1e-50, 1, 1e17, 1e20, 1e30, 1e99])
def test_the_mean_time_of_many_parts_at_any_scale(rate):
    model = statecut.build(components={"a[i in 1..40]": {"rate": rate}}, hazards={"h": "all(a[i] for i in 1..40)"})
    assert only(statecut.analyze(model, measures="mean")).mean_time_to == close(sum(1 / k for k in range(1, 41)) / rate)
