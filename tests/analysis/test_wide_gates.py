"""Gates with so many inputs that their components are evaluated together, against closed forms and one by one."""

import itertools
import math
import random

import pytest

import statecut
from statecut.analysis.measures import series
from statecut.analysis.solving import stacks
from tests.support import close, only

TIMES = [0, 100, 450]
LAWS = {
    "rate": {"rate": "i * 1e-6"},
    "probability": {"probability": "i * 1e-9"},
    "both": {"rate": "i * 1e-6", "probability": "i * 1e-3"},
    "repaired": {"rate": "i * 1e-6", "repair_time": "i"},
    "tested": {"rate": "i * 1e-6", "test_interval": 100, "first_test": 50},
    "tested and repaired": {"rate": "i * 1e-6", "test_interval": 100, "repair_time": 8},
}


def hazard_of(components, formula, **options):
    model = statecut.build({"components": components, "hazards": {"top": formula}})
    return only(statecut.analyze(model, times=TIMES, **options))


def numbers_in(value):
    if isinstance(value, dict):
        return [number for key in sorted(value) if key != "methods" for number in numbers_in(value[key])]
    if isinstance(value, list):
        return [number for item in value for number in numbers_in(item)]
    return [value]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("formula", ["any(e)", "atleast(2, e) and not other", "any(e) and other"])
def test_together_as_one_by_one(law, formula, monkeypatch):
    components = {"e[i in 1..5]": LAWS[law], "other": {"rate": 1e-3}}
    one_by_one = hazard_of(components, formula)
    monkeypatch.setattr(stacks, "_FEWEST", 1)
    monkeypatch.setattr(stacks, "_ENTRIES_AT_ONCE", 300)
    monkeypatch.setattr(series, "_FEWEST", 2)
    together = hazard_of(components, formula)
    for found, expected in zip(numbers_in(together.to_dict()), numbers_in(one_by_one.to_dict()), strict=True):
        assert found == (close(expected) if isinstance(expected, float) else expected)


@pytest.mark.parametrize("law", ["rate", "repaired", "tested", "tested and repaired"])
def test_the_first_failure_in_a_long_series(law):
    found = hazard_of({"e[i in 1..200]": LAWS[law]}, "any(e)", measures="by,mean")
    total_rate = 200 * 201 / 2 * 1e-6
    assert found.probability_by == close(tuple(-math.expm1(-total_rate * time) for time in TIMES))
    assert found.mean_time_to == close(1 / total_rate)


def test_the_mean_time_of_a_wide_vote():
    found = hazard_of({"e[i in 1..2000]": {"rate": 1e-6}}, "atleast(3, e)", measures="mean")
    assert found.mean_time_to == close(sum(1e6 / (2000 - failed) for failed in range(3)))


def test_the_leading_cut_sets_of_an_and_of_ors():
    draw = random.Random(1)
    groups = [{f"e{group}_{n}": draw.uniform(1e-4, 1e-3) for n in range(25)} for group in range(3)]
    components = {name: {"probability": chance} for group in groups for name, chance in group.items()}
    found = hazard_of(components, " and ".join(f"any({', '.join(group)})" for group in groups), measures="cuts")
    products = sorted(map(math.prod, itertools.product(*(group.values() for group in groups))), reverse=True)
    assert [cut.probability_at[-1] for cut in found.cut_sets] == close(products[:1000])
    assert len({cut.faults for cut in found.cut_sets}) == 1000
    assert found.cut_sets[0].share_of_sum[-1] == close(products[0] / math.fsum(products))


def test_cut_sets_beyond_any_float_are_counted_by_order():
    components = {f"{name}[i in 1..1100]": {"probability": 0.9} for name in "abc"}
    formula = "all(a[i] or b[i] for i in 4..1100) and all(a[i] or (b[i] and c[i]) for i in 1..3)"
    found = hazard_of(components, formula, measures="cuts", max_cut_sets=2)
    assert found.cut_set_orders == {1100 + pairs: math.comb(3, pairs) * 2**1097 for pairs in range(4)}
