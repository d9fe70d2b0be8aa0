"""The Fussell-Vesely importance against its definition, summed over all states, with the work allowed forced low."""

import itertools
import math
import random

import numpy as np
import pytest

import statecut
from statecut.analysis.measures import fussell_vesely
from tests.support import close, only

TIMES = [1.0, 30.0]


def random_tree(seed, is_coherent, shares_events=True):
    """The formula, its truth in each state, and each event's rate. In state s, event i has failed if s has bit i."""
    draw = random.Random(seed)
    count = draw.randint(7, 12)
    states = np.arange(2**count)
    nodes = [(f"e{n}", states >> n & 1 == 1) for n in range(count)]
    unused = nodes.copy()
    while len(unused) > 1:
        draw.shuffle(unused)
        inputs = [unused.pop() for _ in range(min(len(unused), draw.randint(2, 5 - 2 * shares_events)))]
        inputs += draw.sample(nodes, 2 * shares_events)
        inputs = [
            (text, truth) if is_coherent or draw.random() < 0.85 else (f"not {text}", ~truth) for text, truth in inputs
        ]
        needed = draw.choice([1, 2, draw.randint(1, len(inputs))])
        text = f"atleast({needed}, {', '.join(text for text, _ in inputs)})"
        nodes.append((text, sum(truth.astype(int) for _, truth in inputs) >= needed))
        unused.append(nodes[-1])
    scale = draw.choice([1e-9, 1e-3, 0.1])
    return *unused[0], [scale * 10 ** draw.uniform(-2, 0) for _ in range(count)]


def by_definition(holds, rates):
    """For each event in a cut set: P(the hazard and some minimal cut set with the event) / P(the hazard)."""
    states = np.arange(len(holds))
    cut_sets = []
    for state in np.flatnonzero(holds).tolist():
        if not any(state & cut == cut for cut in cut_sets):
            cut_sets.append(state)
    chances = np.ones((len(holds), len(TIMES)))
    for event, rate in enumerate(rates):
        exposure = rate * np.array(TIMES)
        chances *= np.where(states[:, None] >> event & 1, -np.expm1(-exposure), np.exp(-exposure))
    found = {}
    for event in range(len(rates)):
        present = [states & cut == cut for cut in cut_sets if cut >> event & 1]
        if present:
            found[f"e{event}"] = (holds & np.any(present, axis=0)) @ chances / (holds @ chances)
    return found


def model_of(formula, rates):
    components = {f"e{n}": {"rate": rate} for n, rate in enumerate(rates)}
    return statecut.build({"components": components, "hazards": {"top": formula}})


def importance_of(model, **options):
    return only(statecut.analyze(model, times=TIMES, measures="importance", **options)).importance


def allow(monkeypatch, exact, bounding):
    monkeypatch.setattr(fussell_vesely, "EXACT_STEPS", exact)
    monkeypatch.setattr(fussell_vesely, "BOUNDING_STEPS", bounding)


def check_containment(found, expected):
    """Returns the widths of the bounds."""
    assert found.keys() == expected.keys()
    widths = []
    for name, measures in found.items():
        bounds = measures.fussell_vesely_bounds
        if bounds is None:
            assert measures.fussell_vesely == close(tuple(expected[name]))
            continue
        for low, middle, high, true in zip(bounds.low, measures.fussell_vesely, bounds.high, expected[name]):
            assert low <= min(true, 1) <= high
            assert middle == close((low + high) / 2)
            widths.append(1 - low / high)
    return widths


@pytest.mark.parametrize("shares_events", [True, False])
@pytest.mark.parametrize("is_coherent", [True, False])
def test_exact_where_the_work_allows(is_coherent, shares_events):
    for seed in range(25):
        formula, holds, rates = random_tree(seed, is_coherent, shares_events)
        assert not check_containment(importance_of(model_of(formula, rates)), by_definition(holds, rates))


@pytest.mark.parametrize("is_coherent", [True, False])
@pytest.mark.parametrize(("exact", "bounding"), [(0, 0), (0, 1), (1, 4), (0, 10**6)])
def test_bounds_hold_the_true_value(is_coherent, exact, bounding, monkeypatch):
    allow(monkeypatch, exact, bounding)
    widths = []
    for seed in range(25):
        formula, holds, rates = random_tree(seed, is_coherent)
        widths += check_containment(importance_of(model_of(formula, rates)), by_definition(holds, rates))
    assert len(widths) > 50
    if bounding == 10**6:
        assert max(widths) <= 1e-3


@pytest.mark.parametrize("tolerance", [0.3, 1e-8])
def test_bounds_meet_a_tolerance(tolerance, monkeypatch):
    allow(monkeypatch, 0, 10**6)
    for seed in range(10):
        formula, holds, rates = random_tree(seed, is_coherent=seed % 2)
        found = importance_of(model_of(formula, rates), tolerance=tolerance)
        assert max(check_containment(found, by_definition(holds, rates)), default=0) <= tolerance


def test_bounds_where_faults_share_a_chain(monkeypatch):
    model = statecut.build(
        {
            "components": {name: {"rate": 0.002 * n} for n, name in enumerate("abcdef", 1)},
            "gates": {"knock_on": {"fdep": "a", "dependents": ["b"]}, "pair": {"spare": ["c", "d"], "standby": "cold"}},
            "hazards": {"top": "(a and e) or (b and f) or (pair and e) or (c and not f and b)"},
        }
    )
    whole_chain = {name: found.fussell_vesely for name, found in importance_of(model, split=False).items()}
    assert not check_containment(importance_of(model), whole_chain)
    for bounding in (0, 2, 10**6):
        allow(monkeypatch, 0, bounding)
        assert check_containment(importance_of(model), whole_chain)


def test_a_wide_vote_beside_an_impossible_and_a_certain_event():
    components = {"e[i in 1..300]": {"probability": 0.01}, "never": {"probability": 0}, "sure": {"probability": 1}}
    model = statecut.build({"components": components, "hazards": {"top": "(atleast(4, e) or never) and sure"}})

    def at_least(needed, count):
        return math.fsum(math.comb(count, k) * 0.01**k * 0.99 ** (count - k) for k in range(needed, count + 1))

    found = importance_of(model)
    assert found["e[7]"].fussell_vesely == close((0.01 * at_least(3, 299) / at_least(4, 300),) * 2)
    assert found["sure"].fussell_vesely == close((1, 1))


def test_bounds_are_marked_wherever_they_are_shown(monkeypatch, write, cli, tmp_path):
    pairs = " or ".join(f"({one} and {other})" for one, other in itertools.pairwise("abcde"))
    components = ", ".join(f"{name}: {{probability: 0.3}}" for name in "abcde")
    path = write(f"mission_time: 1\ncomponents: {{{components}}}\nhazards:\n  top: {pairs}\n", "m.yaml")
    exact = cli("analyze", path, "--json").json["hazards"]["top"]["importance"]["b"]
    assert "fussell_vesely_bounds" not in exact
    assert "Its proved bounds" not in cli("analyze", path).out

    allow(monkeypatch, 0, 0)
    result = cli("analyze", path, "--json").json
    bounds = result["hazards"]["top"]["importance"]["b"]["fussell_vesely_bounds"]
    assert bounds["low"] < exact["fussell_vesely"] < bounds["high"]
    assert "bounds on the unions" in result["hazards"]["top"]["methods"]["importance"]["solver"]
    assert any("middle of proved bounds" in warning for warning in result["warnings"])
    shown = f"{math.floor(1e3 * bounds['low'][0]) / 1e3} to {math.ceil(1e3 * bounds['high'][0]) / 1e3}"
    assert shown in cli("analyze", path, "--report", tmp_path / "r.html").out
    assert shown in (tmp_path / "r.html").read_text(encoding="utf-8")
