"""Forgetting what can no longer matter leaves the time to a hazard as it is."""

from hypothesis import given, settings
from hypothesis import strategies as st

import statecut
from tests.support import close, only
from tests.support.dynamic_trees import reduced, unreduced

NAMES = list("abcdefg")
ASKED = {"times": 1, "measures": ["by", "mean"], "split": False}


def some(names, least, most):
    return st.lists(st.sampled_from(names), min_size=least, max_size=most, unique=True)


@st.composite
def trees(draw):
    components = {name: {"rate": 0.2 * number} for number, name in enumerate(NAMES, 1)}
    gates = {
        "inner": {"or": ["a", "b"]},
        "left": {"or": ["inner", *draw(some(NAMES, 1, 1))]},
        "right": {"or": ["d", "e", *draw(some(["c", "f", "inner"], 0, 1))]},
        "link": {"fdep": draw(st.sampled_from([*NAMES, "left", "inner"])), "dependents": draw(some(NAMES, 1, 3))},
    }
    kind = draw(st.sampled_from(["and", "pand", "por", "spare"]))
    gates["top"] = {kind: draw(st.permutations(["left", "right", "g"]))}
    if kind == "spare":
        gates["top"]["standby"] = "cold"
    if kind == "and":
        components[draw(st.sampled_from(NAMES))]["repair_rate"] = 2
    if draw(st.booleans()):
        gates["rule"] = {draw(st.sampled_from(["seq", "mutex"])): draw(some([*NAMES, "right"], 2, 2))}
    hazard = draw(st.sampled_from(["top", "top and not b", "top or f and e"]))
    return statecut.build(components=components, gates=gates, hazards={"h": hazard})


@settings(max_examples=50)
@given(trees())
def test_the_whole_chain_gives_the_same(model):
    with reduced():
        found = only(statecut.analyze(model, **ASKED))
    with unreduced():
        expected = only(statecut.analyze(model, **ASKED))
    assert found.probability_by == close(expected.probability_by)
    assert found.mean_time_to == close(expected.mean_time_to)


def test_wide_gates_take_two_states_each():
    model = statecut.build(
        components={f"{name}[i in 1..30]": {"rate": 0.1} for name in "xyz"},
        gates={
            **{f"any_{name}": {"or": name} for name in "xyz"},
            "top": {"pand": ["any_x", "any_y", "any_z"]},
        },
        hazards={"h": "top"},
    )
    found = only(statecut.analyze(model, **ASKED | {"times": 100, "max_states": 100}))
    assert found.probability_by == (close(1 / 6),)


def test_a_sweep_forgets_too(cli, write):
    text = """
        parameters: {r: 0.1}
        components: {"x[i in 1..30]": {rate: r}, "y[i in 1..30]": {rate: 0.2}}
        gates: {first: {or: x}, second: {or: y}, link: {fdep: first, dependents: "y[1]"}}
        hazards: {h: first and second}
    """
    outcome = cli("sweep", write(text, "model.yaml"), "--vary", "r=0.125,0.25,0.5", "--result", "h.mean_time_to")
    assert outcome.status == 0, outcome.err
    assert all(mean in outcome.out for mean in ("0.267", "0.133", "0.0667"))
