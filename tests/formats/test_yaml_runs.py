"""Plain entries that are read apart give just the document, places and errors that the YAML library gives."""

from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from statecut.errors import StatecutError
from statecut.formats import yaml_reader, yaml_runs

PLAIN = ["a", "1e-3 /h", "x or (y and z)", "-1", ".5", "ü 2", '"q: #"', "' s '", "f(a)", "null", "a'b", 'a "b"', "5 %"]
TRAPS = [
    *("", "''", "' '", "'it''s'", '"a\\n"', "&n 1", "*n", "!x", "|", ">-", "a: b", "a:b", "a#b", "- a", "-", "? a"),
    *(
        "f(a, b)",
        "0,5",
        "1,5e-3",
        "x[1]",
        "[",
        "{",
        "]",
        "}",
        '"open',
        "a\tb",
        "a\r",
        "a\x07",
        "a,",
        "a?",
        "...",
        "\ufeff",
    ),
]
KEYS = ["a", "b", "c", "d", "e", "f", "g", "rate", "x[i in 1..3]", "two words", "1", "G-01", "label"] * 3
ODD_LINES = [
    "",
    "   ",
    "# note",
    "     # note",
    "---",
    "...",
    "\t",
    "   more",
    "- a",
    '"',
    "]",
    "<<: *n",
    "# \x07",
    ": v",
]

scalars = st.sampled_from(PLAIN * 12 + TRAPS)
commas = st.sampled_from([", "] * 10 + [",", " , ", ",  "])
keys = st.sampled_from([*KEYS, "'k'", "<<", "k ", "&k k", "? k"])


def in_brackets(inner):
    pairs = st.lists(st.builds("{}: {}".format, keys, inner), max_size=3)
    lists = st.builds(lambda items, comma: f"[{comma.join(items)}]", st.lists(inner, max_size=3), commas)
    return lists | st.builds(lambda items, comma: f"{{ {comma.join(items)}}}", pairs, commas)


values = st.recursive(scalars, in_brackets, max_leaves=4)
endings = st.sampled_from([""] * 6 + ["  ", " # note", "# note"])


@st.composite
def blocks(draw, indent=0):
    lines = []
    for key in draw(st.lists(keys, min_size=1, max_size=3, unique=True)):
        start = f"{' ' * indent}{key}:"
        kind = draw(st.sampled_from(["value", "value", "list", "mapping"][: 3 if indent > 3 else 4]))
        if kind == "value":
            lines.append(f"{start} {draw(values)}{draw(endings)}")
            continue
        lines.append(start + draw(st.sampled_from([""] * 9 + [" # note", " &n", " |", ' "', " ["])))
        if kind == "list":
            dash = " " * (indent + draw(st.sampled_from([0, 2]))) + "- "
            lines += [dash + item for item in draw(st.lists(values, min_size=1, max_size=3))]
        else:
            lines += draw(blocks(indent + draw(st.sampled_from([1, 2]))))
    if draw(st.integers(0, 5)) == 0:
        lines.insert(draw(st.integers(0, len(lines))), draw(st.sampled_from(ODD_LINES)))
    return lines


def outcome(text, shortest_run):
    with mock.patch.object(yaml_runs, "SHORTEST_RUN", shortest_run):
        try:
            return repr(yaml_reader.read_yaml(text, "m.yaml"))  # which shows the order of the entries too
        except StatecutError as error:
            return str(error)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(blocks())
def test_runs_change_no_document_and_no_error(lines):
    text = "\n".join(lines)
    assert outcome(text, 0) == outcome(text, 10**9)


def test_one_odd_entry_leaves_the_others_to_the_quick_reader():
    entries = [f"  e{n}: {{rate: {n}e-6 /h, tags: [bay A]}}  # pump" for n in range(200)]
    entries[100] = "  odd: &law {rate: 0,5 /h}"
    lines = ["components:", *entries, "  last: *law", "hazards:", "  top: >", "    e1 or", "    e2"]
    runs = yaml_runs.find_runs(lines, "m.yaml")
    assert [len(run.children) // 2 for run in runs.found.values()] == [100, 99]
    assert outcome("\n".join(lines), 2000) == outcome("\n".join(lines), 10**9)


def test_entries_inside_a_long_text_stay_text():
    lines = [f"key{n}: value" for n in range(300)]
    root = yaml_reader.read_yaml("description: |\n" + "".join(f"  {line}\n" for line in lines), "m.yaml")
    assert root.text("description") == "\n".join(lines)


def test_the_limit_on_entries_counts_those_of_a_run(monkeypatch):
    text = "".join(f"key{n}: [a, b]\n" for n in range(300))
    monkeypatch.setenv("STATECUT_MAX_ENTRIES", "1201")
    assert "too many" not in outcome(text, 0)
    monkeypatch.setenv("STATECUT_MAX_ENTRIES", "1200")
    assert "too many entries" in outcome(text, 0)
