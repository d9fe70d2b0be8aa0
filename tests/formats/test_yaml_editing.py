"""An edit changes the text only where the data change."""

import copy
import difflib
import json
import random
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from statecut.errors import ModelError
from statecut.formats.yaml_editing.plain import is_same, plain
from statecut.formats.yaml_editing.splicing import edited
from statecut.formats.yaml_reader import read_yaml
from statecut.web.editing.paths import tidied
from tests.support import CASES, EXAMPLES

FILES = sorted([*EXAMPLES.glob("*.yaml"), *CASES.glob("*.yaml")])


def data_of(text):
    return plain(read_yaml(text, "m.yaml"))


def changed(text, statement):
    model = data_of(text)
    exec(statement, {"m": model})
    return edited(text, data_of(text), model, "m.yaml")


@pytest.mark.parametrize(
    ("before", "statement", "after"),
    [
        ("a:   1   # one\nb: 2\n", "m['a'] = '3'", "a:   3   # one\nb: 2\n"),
        ("a: 'x'\n", "m['a'] = \"it's\"", "a: 'it''s'\n"),
        ("a: {x: 1,  y: 2}\n", "m['a']['z'] = 'p, q'", 'a: {x: 1,  y: 2, z: "p, q"}\n'),
        ("a: {x: 1, y: 2}\n", "del m['a']['x']", "a: {y: 2}\n"),
        ("a: {when: any(x, y), label: p, q}\n", "m['a']['when'] = 'z'", "a: {when: z, label: p, q}\n"),
        ("a: [f(x, y), z]\n", "m['a'].pop(0)", "a: [z]\n"),
        ("a: []\n", "m['a'] = ['x']", "a: [x]\n"),
        ("a:  # none yet\nb: 1\n", "m['a'] = {'x': {'y': '1'}}", "a:  # none yet\n  x: {y: 1}\nb: 1\n"),
        ("a:\n    x: 1 # first\n    # why\n    y: 2\n", "del m['a']['x']", "a:\n    # why\n    y: 2\n"),
        ("a:\n- x # first\n- y\nb: 1", "m['a'].append('z')", "a:\n- x # first\n- y\n- z\nb: 1"),
        ("a:\n  - x # first\n  - y # second\n", "m['a'].reverse()", "a:\n  - y # second\n  - x # first\n"),
        ("a:\n  - x: 1\n    y: 2\n", "del m['a'][0]['x']", "a:\n  - y: 2\n"),
        ("a:\n  or: [x]  # both\n", "m['a'] = {'and': ['x']}", "a:\n  and: [x]  # both\n"),
        ("a: [\n  x, # first\n  y # second\n  ]\n", "m['a'].pop(0)", "a: [\n  # first\n  y # second\n  ]\n"),
        ("a: >\n  long\n  text\n\nb: 1\n", "m['a'] = 'short'", "a: short\n\nb: 1\n"),
        ("a: 𝜆ж\nb: {ж𝜆: 1, y: 2}\n", "m['b']['y'] = '3'", "a: 𝜆ж\nb: {ж𝜆: 1, y: 3}\n"),
        ("a: &c {x: 1}\nb: {<<: *c, y: 2}\n", "m['b']['x'] = '5'", "a: &c {x: 1}\nb: {<<: *c, x: 5, y: 2}\n"),
        ("a: &c {x: 1}\nb: *c\n", "m['b']['x'] = '5'", "a: &c {x: 1}\nb:\n  x: 5\n"),
        ("a: !x and y\nb: 1\n", "m['a'] = '!x or y'", 'a: "!x or y"\nb: 1\n'),
    ],
)
def test_only_what_changes_is_written(before, statement, after):
    assert changed(before, statement) == after


def test_an_anchor_is_not_changed_behind_the_back_of_its_aliases():
    with pytest.raises(ModelError, match="cannot be changed safely"):
        changed("a: &c {x: 1}\nb: *c\n", "m['a']['x'] = '2'")


def test_json_stays_json():
    text = changed('{\n "a": {"x": 1},\n "b": [1, 2]\n}', "m['a']['x'] = '2e-3'; m['c'] = {'y': ['z']}")
    assert json.loads(text) == {"a": {"x": 2e-3}, "b": [1, 2], "c": {"y": ["z"]}}


@given(st.text(st.characters(exclude_categories=["Cs"]) | st.sampled_from("#:-,[]{}&*!|>'\"%@` =?"), max_size=12))
def test_any_text_stays_text(typed):
    text = tidied(typed)
    before = "a: x\nb: {c: y}\nd:\n  - z\n"
    wanted = {"a": text, "b": {"c": text}, "d": [text]}
    assert is_same(data_of(edited(before, data_of(before), wanted, "m.yaml")), wanted)


def collections_in(value):
    if not isinstance(value, str):
        yield value
        for each in value.values() if isinstance(value, dict) else value:
            yield from collections_in(each)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_random_edits_of_real_files(path):
    """Setting or adding touches one line, and no edit loses a line that is only a comment outside what it removes."""
    text = path.read_text("utf-8")
    old = data_of(text)
    chance = random.Random(path.name)
    for _ in range(20):
        new = copy.deepcopy(old)
        holder = chance.choice([each for each in collections_in(new) if each])
        key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        is_scalar = isinstance(holder[key], str)
        kind = chance.choice(["set", "add", "remove"])
        if kind == "remove" and (holder is not new or len(new) > 1):
            del holder[key]
        elif kind == "set":
            holder[key] = "new"
        elif isinstance(holder, dict):
            holder["added"] = "new"
        else:
            holder.insert(key, "new")
        result = edited(text, old, new, "m.yaml")
        assert is_same(data_of(result), new)
        difference = list(difflib.unified_diff(text.splitlines(), result.splitlines(), n=0))[2:]
        assert sum(line.startswith("+") for line in difference) <= 2
        if is_scalar or kind == "add":
            assert not any(re.match(r"-\s*#", line) for line in difference)
