"""Seeded random models with dynamic gates, small enough for their whole graph."""

import contextlib
import json
import random
from unittest import mock

import statecut
from statecut.analysis.solving import untied
from statecut.markov import counting, forgetting

NAMES = list("abcdefg")


@contextlib.contextmanager
def reduced():
    """Every reduction applies, however small the model."""
    with (
        mock.patch.object(untied, "_SMALL_GRAPH", 1),
        mock.patch.object(forgetting, "_FEWEST_ONE_WAY", 1),
        mock.patch.object(counting, "WORTH_COUNTING", 1),
    ):
        yield


@contextlib.contextmanager
def unreduced():
    with (
        mock.patch.object(untied, "_untied_model", return_value=None),
        mock.patch.object(forgetting, "_FEWEST_ONE_WAY", 10**9),
        mock.patch.object(counting, "WORTH_COUNTING", 10**99),
    ):
        yield


def _components(draw, is_timed):
    components = {}
    for number, name in enumerate(NAMES, 1):
        rate = f"{0.13 * number:.2f} * wear" if number % 2 else 0.13 * number
        kinds = [{"rate": rate}] * 8 + [{"rate": 0}] * 2 + [{"probability": "chance / 2"}]
        components[name] = draw.choice(kinds)
    components["r"] = draw.choice([{"rate": 0.4}, {"rate": 0.4, "repair_rate": 2}, {"rate": 0.4, "spares": 1}])
    if is_timed:
        components["r"] = draw.choice([components["r"], {"rate": 0.4, "test_interval": 0.4}])
    return components


def _gates(draw, kinds):
    """The gates, and the names of those with an output."""
    gates = {}
    outputs = []
    for number in range(draw.randint(3, 5)):
        inputs = draw.sample([*NAMES, *outputs, *outputs[-1:]], 3)
        inputs = list(dict.fromkeys(inputs))[: draw.randint(2, 3)]
        kind = draw.choice(kinds)
        if kind == "vote":
            gate = {"vote": 2, "of": inputs}
        elif kind == "spare":
            gate = {"spare": inputs, "standby": draw.choice(["cold", "hot"])}
        else:
            gate = {kind: inputs}
        gates[f"gate{number}"] = gate
        outputs.append(f"gate{number}")
    return gates, outputs


def _rules(draw, outputs):
    """The gates without an output."""
    rules = {}
    for number in range(draw.randint(1, 4)):
        trigger = draw.choice([*NAMES, *outputs, *outputs, "r"])
        rules[f"link{number}"] = {"fdep": trigger, "dependents": draw.sample(NAMES, draw.randint(1, 2))}
        if draw.random() < 0.2:
            rules[f"link{number}"]["probability"] = "chance"
    for number in range(draw.choice([0, 0, 1, 1, 2])):
        rules[f"rule{number}"] = {draw.choice(["seq", "seq", "mutex"]): draw.sample(NAMES, draw.choice([2, 2, 3]))}
    return rules


def _written(draw, outputs):
    """A variable that written events set, some of them at once."""
    watched = draw.choice([*NAMES, *outputs, "r", "not a and b"])
    other = draw.choice(NAMES)
    events = [
        {"trips": {"when": f"x = 1 and {watched}", "immediate": True, "then": "x := 0"}},
        {"trips": {"when": f"x = 1 and {watched}", "rate": f"0.5 + count({other}, r)", "then": "x := 0"}},
        {"shock": {"when": "x = 1", "rate": 0.3, "then": f"x := 0; {other} := true"}},
        {
            "trips": {"when": f"x = 1 and {watched}", "immediate": True, "then": "x := 0"},
            "resets": {"when": f"x = 0 and not ({watched})", "rate": 1.5, "then": "x := 1"},
        },
        {
            "wears": {"when": "x = 1", "rate": 0.7, "then": "x := 0"},
            "breaks": {"when": f"x = 0 and not {other}", "immediate": True, "then": f"{other} := true"},
        },
    ]
    return {"state": {"x": draw.choice([1, {"initial": 1, "failed": "never"}])}, "events": draw.choice(events)}


def dynamic_model(seed):
    """It may combine features that are refused together."""
    draw = random.Random(seed)
    is_timed = draw.random() < 0.25
    kinds = ["or", "or", "and", "vote"] + ["pand", "por", "spare"] * (seed % 2)
    gates, outputs = _gates(draw, kinds)
    sections = {"components": _components(draw, is_timed), "gates": gates | _rules(draw, outputs)}
    extras = ["r", *NAMES, *outputs]
    if draw.random() < 0.4:
        sections |= _written(draw, outputs)
        extras += ["x = 0"] * 8
    if draw.random() < 0.2:
        members = draw.sample(NAMES, 2)
        sections["components"] |= {name: {"rate": 0.5} for name in members}
        sections["common_cause"] = {"shared": {"members": members, "beta": 0.2}}
    if is_timed and draw.random() < 0.6:
        late = {"duration": 0.3} | draw.choice([{}, {"then": f"{draw.choice(NAMES)} := true"}])
        sections["phases"] = {"early": {"duration": 0.5}, "late": late}
        sections["components"][draw.choice(NAMES)] = {"rate": "if(phase = late, 1, 0.2)"}
    sections["parameters"] = {"wear": 1, "chance": 0.6}
    one, other = draw.sample(extras, 2)
    top = outputs[-1]
    forms = [top, f"{top} or {one}", f"{top} or {one} and {other}", f"{top} and {one}", f"{top} and not ({one})"]
    return statecut.build(sections | {"hazards": {"h": draw.choice([*forms, *forms[:3]])}})


def _lane(draw):
    """The gates of one lane, with # for its number."""
    kind = draw.choice(["or", "and", "pand", "por", "spare", "spare"])
    gates = {"inner#": {draw.choice(["or", "and"]): ["a#", "b#"]}, "lane#": {kind: draw.sample(["inner#", "c#"], 2)}}
    if kind == "spare":
        gates["core#"] = {"spare": ["c#", "reserve"], "standby": draw.choice(["cold", "hot"])}
        gates["lane#"] = {draw.choice(["or", "and"]): ["inner#", "core#"]}
    trigger = draw.choice(["supply", "supply", "a#", "lane#"])
    gates["link#"] = {"fdep": trigger, "dependents": [draw.choice(["b#", "c#", "c#", "supply"])]}
    if draw.random() < 0.2:
        gates["link#"]["probability"] = 0.6
    if draw.random() < 0.3:
        gates["rule#"] = {draw.choice(["seq", "mutex"]): draw.sample(["a#", "b#"], 2)}
    return gates


def model_of_lanes(seed):
    """Like lanes with a common supply and perhaps a shared spare. Some are almost alike, but not quite."""
    draw = random.Random(seed)
    numbers = "123"[: draw.choice([2, 3, 3])]
    lane = json.dumps(_lane(draw))
    rates = {"a": 0.3, "b": draw.choice([0.3, 0.5, 0]), "c": 0.7}
    components = {name + number: {"rate": rate} for name, rate in rates.items() for number in numbers}
    components |= {"supply": {"rate": 0.2}, "reserve": {"rate": 0.4}}
    if draw.random() < 0.2:
        components["c1"] = {"rate": 0.71}
    gates = {name: gate for number in numbers for name, gate in json.loads(lane.replace("#", number)).items()}
    gates["top"] = {"vote": draw.randint(1, len(numbers)), "of": [f"lane{number}" for number in numbers]}
    hazard = draw.choice(["top", "top", "top and supply", "top and not supply", "top or a1 and c2"])
    return statecut.build(components=components, gates=gates, hazards={"h": hazard})
