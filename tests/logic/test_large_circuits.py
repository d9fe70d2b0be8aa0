"""What is done for circuits that are hard to compile, on random small ones, against their truth tables."""

import itertools
import math
import random

import numpy as np
import pytest

from statecut.logic import approximation, race
from statecut.logic.approximation import Approximator
from statecut.logic.builder import Choice, first_levels
from statecut.logic.circuit import Circuit, Gate, node
from statecut.logic.layers import Layers
from statecut.logic.modules import Modular
from statecut.logic.ordering import depth_first_orders, pulled_orders
from statecut.logic.rewriting import simplified

MANY_NODES = 10**6


class Sample:
    """A circuit with negations, votes, constants, modules and many-valued variables, and all its states."""

    def __init__(self, seed):
        draw = self.draw = random.Random(seed)
        numbers = itertools.count(2)
        self.choices = {}
        for variable in range(9):
            if draw.random() < 0.75:
                self.choices[variable] = Choice(2, {next(numbers): (False, True)})
            else:
                tables = {
                    next(numbers): tuple(draw.random() < 0.5 for _ in range(3)) for _ in range(draw.randint(1, 2))
                }
                self.choices[variable] = Choice(3, tables)
        owner = {leaf: variable for variable, choice in self.choices.items() for leaf in choice.tables}
        free = list(owner)
        gates = {}
        negated = draw.choice([0, 0.1, 0.4])
        for _ in range(draw.randint(4, 16)):
            inputs = draw.sample(free, min(len(free), draw.randint(2, 4)))
            if len(free) > 6 and draw.random() < 0.3:  # nothing else reads them from now on
                free = [term for term in free if term not in inputs]
            needed = draw.choice([1, 1, len(inputs), draw.randint(1, len(inputs))])
            free.append(next(numbers))
            gates[free[-1]] = Gate(needed, tuple(~term if draw.random() < negated else term for term in inputs))
        roots = [free[-1], draw.choice([free[-2], ~free[-2]])]
        self.circuit = Circuit(gates, roots, owner)
        self.states = np.array(list(itertools.product(*(range(each.classes) for each in self.choices.values())))).T
        self.truth = self.truth_of(gates, roots)

    def truth_of(self, gates, roots):
        truth = {}
        for variable, choice in self.choices.items():
            truth |= {leaf: np.array(table)[self.states[variable]] for leaf, table in choice.tables.items()}
        for term, gate in gates.items():
            count = sum((truth[node(each)] ^ (each < 0) for each in gate.inputs), np.zeros(self.states.shape[1]))
            truth[term] = count >= gate.needed
        return np.array([truth[node(root)] ^ (root < 0) for root in roots])

    def values(self, built):
        base, levels = first_levels(self.choices, built.order)
        high = np.zeros((levels + 1, self.states.shape[1]))
        for variable, choice in self.choices.items():
            for k in range(1, choice.classes):
                high[base[variable] + k - 1] = self.states[variable] == k
        return Layers(built.store, built.roots, levels).at_roots(1 - high, high) == 1


def test_a_simplified_circuit_is_equal():
    for seed in range(400):
        sample = Sample(seed)
        circuit = simplified(sample.circuit, sample.choices)
        assert (sample.truth_of(circuit.gates, circuit.roots) == sample.truth).all(), seed


@pytest.mark.parametrize("steps", [3, 10**6])
def test_every_round_of_the_race_gives_the_same_function(monkeypatch, steps):
    monkeypatch.setattr(race, "_PLAIN_STEPS", -(10**6))
    monkeypatch.setattr(race, "_HEATS", (race._Round(steps, 4), race._Round(3 * steps, 2)))
    for seed in range(60):
        sample = Sample(seed)
        assert (sample.values(race.build(sample.circuit, sample.choices, MANY_NODES)) == sample.truth).all(), seed


def test_approximations_lie_on_their_side_in_every_state(monkeypatch):
    monkeypatch.setattr(approximation, "_FIRST_TIDYING", 8)
    inexact = 0
    for seed in range(120):
        sample = Sample(seed)
        draw = sample.draw
        modular = Modular(simplified(sample.circuit, sample.choices), sample.choices, MANY_NODES)
        weights = {}
        for variable, choice in sample.choices.items():
            rare = [draw.choice([0, 1e-6, 0.01, 0.1, 0.45]) for _ in range(choice.classes - 1)]
            weights[variable] = [1 - math.fsum(rare), *rare]
        approximator = Approximator(modular, weights, MANY_NODES)
        walked = depth_first_orders(modular.circuit)
        order = draw.choice([*walked, *pulled_orders(modular.circuit, walked[:1])])
        for from_above in (False, True):
            found = approximator.build(order, draw.choice([0.1, 1e-3, 1e-7, 0]), from_above, math.inf)
            values = sample.values(modular.expanded(found.built, MANY_NODES))
            assert (values >= sample.truth).all() if from_above else (values <= sample.truth).all(), seed
            assert not found.is_exact or (values == sample.truth).all(), seed
            inexact += not (values == sample.truth).all()
    assert inexact > 50


def test_cases_that_share_their_lower_levels_have_their_own_values():
    for seed in range(30):
        sample = Sample(seed)
        built = race.build(sample.circuit, sample.choices, MANY_NODES)
        _, levels = first_levels(sample.choices, built.order)
        layers = Layers(built.store, built.roots, levels)
        generator = np.random.default_rng(seed)
        columns = 1 + seed % 3
        usual = generator.random((levels + 1, 1, columns))
        high = np.where(generator.random((levels + 1, 20, 1)) < 0.15, 1.0, usual)
        expected = [layers.at_roots(1 - high[:, case], high[:, case])[0] for case in range(20)]
        assert (layers.at_first_root(1 - high, high) == expected).all()
