"""Seeded fault trees and event trees with much sharing, whose diagrams have some thousand nodes."""

import random

SIZE = 48


def _component(draw, kind):
    rate = 10 ** draw.uniform(-5, -3.3)
    if kind == "flags" and draw.random() < 0.3:
        return {"probability": draw.choice([0, 0, 0, 1])}
    if kind == "repaired" and draw.random() < 0.5:
        return {"rate": rate, "repair_rate": 0.02}
    if kind == "tested" and draw.random() < 0.5:
        return {"rate": rate, "test_interval": 40}
    return draw.choice([{"rate": rate}, {"probability": 100 * rate}])


def fault_trees(seed, kind, size=SIZE):
    """The sections of a model, whose conditions `top0` to `top2` share gates."""
    draw = random.Random(seed)
    sections = {"mission_time": 100, "components": {f"e{i}": _component(draw, kind) for i in range(size)}}
    events = list(sections["components"])
    if kind == "common":
        sections["components"] |= {name: {"rate": 2e-4} for name in events[:3]}
        sections["common_cause"] = {"group": {"members": events[:3], "beta": 0.1}}
    if kind == "worn":
        sections["state"] = {"wear": {"initial": 0, "range": [0, 3], "failed": 3}}
        sections["events"] = {"wears": {"when": "wear < 3", "rate": 3e-3, "then": "wear := wear + 1"}}
        events += ["(wear = 3)", "(wear >= 2)"]

    def some(names, count):
        negated = 0.08 if kind == "negated" else 0
        return [f"not {name}" if draw.random() < negated else name for name in draw.sample(names, count)]

    conditions = {f"train{i}": " or ".join(some(events, 3)) for i in range(size)}
    trains = list(conditions)
    for i in range(16):
        inputs = some(trains, 3)
        conditions[f"system{i}"] = draw.choice([" and ".join(inputs), f"atleast(3, {', '.join(some(trains, 4))})"])
    for i in range(3):
        conditions[f"top{i}"] = " or ".join(f"system{k}" for k in draw.sample(range(16), 10))
    return {**sections, "conditions": conditions}


def event_tree(factor=0.25):
    sequences = {
        "safe": {"works": ["first", "second"], "end": "fine"},
        "late": {"works": ["first"], "fails": ["second"], "end": "damage"},
        "saved": {"fails": ["first"], "works": ["third"], "end": "fine"},
        "lucky": {"fails": ["first", "third"], "factor": 1 - factor, "end": "fine"},
        "lost": {"fails": ["first", "third"], "factor": factor, "end": "damage"},
    }
    barriers = {"first": "top0", "second": "top1", "third": "top2"}
    return {"trip": {"frequency": 0.01, "barriers": barriers, "sequences": sequences}}


def outcomes(result):
    tree = result.event_trees["trip"]
    return [*tree.sequences.values(), *tree.ends.values()]
