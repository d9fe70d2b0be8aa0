"""A text that only lists names is read just as the whole grammar reads it."""

from hypothesis import given, settings
from hypothesis import strategies as st

from statecut.errors import Place
from statecut.language import expressions
from statecut.language.name_lists import name_list

NAMES = ["a", "e12", "order", "android", "_x", "Not1", "b[2]", "b[007]", "inlet"]
ODD = ["or", "TRUE", "in", "2", "1.5", "b[i]", "b[1,2]", "a.b", "é", "2a", "b[1]c", "", "not a", "b[12345678901]"]
SIGNS = [" or ", " OR ", "\nor\t", "|", " || ", " and ", "&", " && ", ", ", ",", "or", " ||| ", " "]


@st.composite
def texts(draw):
    first, *rest = draw(st.lists(st.sampled_from(NAMES * 5 + ODD), min_size=1, max_size=4))
    usual = draw(st.sampled_from(SIGNS))
    text = first + "".join(draw(st.sampled_from([usual] * 40 + SIGNS)) + name for name in rest)
    return draw(st.sampled_from(["{}", "{}", "any({})", "AtLeast( 2, {} )", "not({})", " {}"])).format(text)


@settings(max_examples=400, deadline=None, derandomize=True)
@given(texts())
def test_the_grammar_agrees(text):
    if name_list(text) is not None:
        assert repr(expressions.parse_expression(text, Place())) == repr(expressions._parse(text, "expression"))


def test_wide_gates_are_recognised():
    for text in ("a", "a or b[2] or c", "a & b", "any(a, b)", "atleast(2, a, b, c)"):
        assert name_list(text) is not None


def test_the_grammar_agrees_on_a_key():
    assert expressions.parse_key("pump[12]", Place()) == expressions._parse("pump[12]", "key")
