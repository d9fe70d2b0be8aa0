"""With too few states allowed, pairs of features are bounded round their exact values, or are refused."""

import collections

import statecut
from tests.pairs.features import all_cases
from tests.pairs.writing import Writer
from tests.support.bounds import cut_set_misses, misses


def test_pairs_lie_within_their_bounds():
    used = collections.Counter()
    problems = []
    for case in [case for case in all_cases() if case.seed % 2][::2]:
        drawn = case.draw()
        asked = {"times": [f"{time} h" for time in drawn.times] or None, "tolerance": 0.999}
        try:
            model = statecut.build(Writer(drawn, "h").sections(None))
            exact = statecut.analyze(model, **asked)
            largest = max(part.states for part in exact.parts or ())
            found = statecut.analyze(model, **asked, max_states=max(2, largest * 3 // 4))
        except (statecut.StatecutError, ValueError):  # refused, or without parts
            continue
        wrong, bounded = misses(found, exact)
        wrong += cut_set_misses(found.hazards["loss"], exact.hazards["loss"])
        problems += [f"{case}: {problem}" for problem in wrong]
        used.update(bounded)
    assert not problems
    assert all(used[key] >= 15 for key in ("probability_at", "probability_by", "accumulated")), used
