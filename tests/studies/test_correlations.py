"""Rank correlations between parameters, and their shares of the spread."""

import math

import numpy as np
import pytest
from scipy import stats

import statecut
from tests.support import close

NORMALS = {name: {"normal": {"mean": 20, "sd": sd}} for name, sd in (("a", 3), ("b", 1), ("c", 2), ("idle", 1))}


def study(parameters=NORMALS, rate="(a + b + c + 0 * idle) / 1e9", samples=2000, **sections):
    model = statecut.build(parameters=parameters, components={"x": {"rate": rate}}, hazards={"h": "x"}, **sections)
    return statecut.uncertainty(model, samples=samples, times=1, results="h.probability_at", workers=1)


def drawn(found, name):
    return np.array([point.inputs[name] for point in found.points])


def test_the_shares_of_a_sum_are_those_of_its_variances():
    shares = study().results["h.probability_at"].shares
    assert list(shares) == ["a", "c", "b", "idle"]
    assert [each.share for each in shares.values()] == pytest.approx([9 / 14, 4 / 14, 1 / 14, 0], abs=0.04)


def test_a_share_is_found_where_there_is_no_trend():
    shares = study(rate="((a - 20) ^ 2 + b + 0 * c * idle) / 1e9").results["h.probability_at"].shares
    assert shares["a"].share > 0.95
    assert abs(shares["a"].rank_correlation) < 0.1


@pytest.mark.parametrize("rank", [-1, -0.6, 0.8, 1])
def test_a_correlation_keeps_each_distribution_and_moves_the_spread(rank):
    plain, found = study(), study(correlations=[{"between": ["a", "c"], "rank": rank}])
    assert sorted(drawn(found, "a")) == sorted(drawn(plain, "a"))
    sampled = stats.spearmanr(drawn(found, "a"), drawn(found, "c")).statistic
    assert sampled == pytest.approx(rank, abs=0.02)
    assert found.correlations[0].sampled == close(sampled)
    variance = 14 + 12 * 2 * math.sin(math.pi * rank / 6)
    assert found.results["h.probability_at"].deviation == close(math.sqrt(variance) / 1e9, 0.04)


def test_a_family_is_correlated_pair_by_pair():
    parameters = {"r[i in 1..3]": {"lognormal": {"median": 1e-6, "error_factor": 3}}}
    found = study(parameters, "r[1] + r[2] + r[3]", correlations=[{"between": "r", "rank": 0.5}])
    assert [each.sampled for each in found.correlations] == pytest.approx([0.5] * 3, abs=0.03)


@pytest.mark.parametrize(
    ("correlations", "words"),
    [
        ([{"between": ["a", "b", "c"], "rank": -0.9}], "cannot hold together"),
        ([{"between": ["a", "b"], "rank": 0.9}, {"between": ["b", "c"], "rank": 0.9}], "cannot hold together"),
        ([{"between": ["a", "b"], "rank": 1.2}], "cannot be 1.2"),
        ([{"between": ["a", "bb"], "rank": 0.2}], "no parameter 'bb'"),
        ([{"between": ["a", "b"], "rank": 0.2}, {"between": ["b", "a"], "rank": 0.3}], "two correlations"),
    ],
)
def test_mistakes(correlations, words):
    with pytest.raises(statecut.ModelError, match=words):
        study(correlations=correlations)
