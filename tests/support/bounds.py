"""Compares a result that may rest on bounds or on a reduction with that of the whole chain."""

import numpy as np

HAZARD_KEYS = ["probability_at", "probability_by", "mean_time_to", "long_run", "frequency"]
REWARD_KEYS = ["at", "accumulated", "mean", "long_run"]


def measures_of(result):
    """Each hazard and reward, with the keys of its numbers."""
    for name, found in result.hazards.items():
        yield name, found, HAZARD_KEYS
    for name, found in result.rewards.items():
        yield name, found, REWARD_KEYS


def misses(result, exact):
    """What is wrong with the bounds of a result, and the keys of those that stand in for an exact value."""
    problems = []
    bounded = []
    for (name, found, keys), (_, expected, _) in zip(measures_of(result), measures_of(exact), strict=True):
        for key in keys:
            if key not in found.bounds or key not in expected.bounds:
                continue
            bounds = found.bounds[key]
            truth = expected.bounds[key]
            if np.any(np.greater(bounds.low, truth.high)) or np.any(np.less(bounds.high, truth.low)):
                problems.append(f"{key} of {name} is {getattr(expected, key)}, and not in {bounds}")
            if key in found.methods and "most probable" in found.methods[key].solver:
                bounded.append(key)
    return problems, bounded


def cut_set_misses(found, expected):
    """Those that are claimed to be complete must be the true ones, and no probability may be too high."""
    if found.cut_sets is None or expected.cut_sets is None:
        return []
    order = np.inf if found.cut_sets_complete_to is None else found.cut_sets_complete_to
    listed = {frozenset(cut.faults): cut for cut in found.cut_sets if len(cut.faults) <= order}
    true = {frozenset(cut.faults): cut for cut in expected.cut_sets if len(cut.faults) <= order}
    if order and set(listed) != set(true):
        return [f"the cut sets up to order {order} differ in {set(listed) ^ set(true)}"]
    error = found.methods["cut_sets"].error + expected.methods["cut_sets"].error + 1e-12
    problems = []
    for faults in set(listed) & set(true):
        if listed[faults].probability_at and true[faults].probability_at:
            value = listed[faults].probability_at[-1]
            truth = true[faults].probability_at[-1]
            if value > truth * (1 + 1e-8) or (error < 1 and truth > value * (1 + error)):
                problems.append(f"{sorted(faults)} has the probability {truth}, and not {value} within {error}")
    return problems
