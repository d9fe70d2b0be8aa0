"""The expression language: its grammar and syntax tree. Model text is parsed here and never run as Python."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple

from statecut.errors import ModelError, Place
from statecut.language import name_lists
from statecut.language.units import exact_number, parse_model_quantity, parse_unit

if TYPE_CHECKING:
    from lark import Lark, Token, Tree

# Python's \w leaves out the combining marks that many scripts spell words with.
NAME = r"[^\W\d][\w\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0eff]*"
KEYWORDS = name_lists.KEYWORDS
GAP = "#"  # stands for an index inside a path
RANGE_FORMS = "Write a range like 'i in 1..3', or two or more words like 's in left, right'."
FLOATING = ".floating "  # starts the name of an operator that has the infinities of floating-point arithmetic
GATE = ".gate "  # starts the name of an operator that is drawn as a gate or a house event

_GRAMMAR = rf"""
expression: either
updates: update ((";" | ",") update)* ";"?
update: name ASSIGN either
key: key_piece ("." key_piece)*
key_piece: NAME ("[" slot ("," slot)* "]")?
?slot: span | total
span: NAME _IN total (".." total)?

?either: both (_OR both)*
?both: negation (_AND negation)*
?negation: NOT negation -> unary | comparison
?comparison: total (COMPARE total)?
?total: product ((PLUS | MINUS) product)*
?product: signed (TIMES signed)*
?signed: (PLUS | MINUS) signed -> unary | power
?power: atom (_POWER signed)?
?atom: NUMBER -> number | name | "(" either ")" | NAME "(" argument ("," argument)* ")" -> call
name: piece ("." piece)*
piece: (NAME | QUOTED) ("[" total ("," total)* "]")?
?argument: either | either (_FOR span)+ -> repeat

_OR.2: /or(?!\w)/i | /\|\|?/
_AND.2: /and(?!\w)/i | /&&?/
NOT.2: /not(?!\w)/i | /!(?!=)/
_FOR.2: /for(?!\w)/i
_IN.2: /in(?!\w)/i
ASSIGN: ":="
COMPARE: /<=|>=|<>|!=|==|[=<>≤≥≠]/
PLUS: "+"
MINUS: /[-−]/
TIMES: /\*(?!\*)|[\/·×]/
_POWER: "^" | "**"
NUMBER: /([0-9]+(\.(?!\.)[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?/
NAME: /{NAME}/
QUOTED: /"[^"]+"/
%ignore /\s+/
"""
_COMPARISONS = {
    "=": "eq",
    "==": "eq",
    "!=": "ne",
    "<>": "ne",
    "≠": "ne",
    "<": "lt",
    "<=": "le",
    "≤": "le",
    ">": "gt",
    ">=": "ge",
    "≥": "ge",
}
_UNARY_OPERATORS = {"NOT": ".not", "MINUS": ".neg", "PLUS": ".add"}


class Number(NamedTuple):
    value: Fraction
    offset: int = 0


class Name(NamedTuple):
    """In a path such as `wing[i].motor[j]`, `name` is 'wing[#].motor', and the first `indices` fill its gaps."""

    name: str
    indices: tuple[Expression, ...] = ()
    offset: int = 0
    is_keyword: bool = False  # typed as `true` or `false`, without quotes
    is_typed: bool = False  # so within a subsystem it may be short for a name of the instance


class Call(NamedTuple):
    """An operator or a function. Operators have names that no user can type, such as '.add'."""

    function: str
    arguments: tuple[Expression, ...]
    offset: int = 0


class Span(NamedTuple):
    """`variable in first..last`, or `variable in left, right`, which has `words` instead."""

    variable: str
    first: Expression
    last: Expression
    offset: int = 0
    words: tuple[str, ...] = ()


class Repeat(NamedTuple):
    """`body for i in 1..n`, which stands for several arguments."""

    body: Expression
    spans: tuple[Span, ...]
    offset: int = 0


class Update(NamedTuple):
    target: Name
    value: Expression


class Key(NamedTuple):
    """The name of an indexed definition, such as `cpu[i in 1..3]`."""

    name: str
    slots: tuple[Span | Expression, ...]


# Offsets count from the start of the text; the node that holds the text knows the file and line.
Expression = Number | Name | Call | Repeat


def call(operator: str, *arguments: Expression) -> Call:
    """An operator node, for code that writes expressions itself."""
    return Call("." + operator, arguments)


def floating(operator: str, *arguments: Expression) -> Call:
    """An operator node for a format in which 1 / 0 is infinite, and not undefined."""
    return Call(FLOATING + operator, arguments)


def static_gate(kind: str, *arguments: Expression) -> Call:
    """An and, or, not, inhibit, vote or house that a tree shows as written. A vote starts with its number."""
    return Call(GATE + kind, arguments)


def constant(value: float) -> Number:
    return Number(Fraction(value))


def truth(value: bool) -> Call:
    """The constant true or false. It is a connective of nothing, so that no name of a model can take its place."""
    return call("and" if value else "or")


class _Unreadable(Exception):
    def __init__(self, offset: int, cause: str, remedy: str) -> None:
        self.offset = offset
        self.cause = cause
        self.remedy = remedy


class _Builder:
    """One method for each rule of the grammar, which takes the rule's parts.

    Lark calls them as it reduces, so that no depth of nesting recurses. Its tokens are strings, and nodes are not.
    """

    def expression(self, whole: Expression) -> Expression:
        return whole

    def updates(self, *updates: Update) -> tuple[Update, ...]:
        return updates

    def update(self, target: Name, _sign: Token, value: Expression) -> Update:
        return Update(target, value)

    def key(self, *pieces: Key) -> Key:
        path = _path([(piece.name, len(piece.slots)) for piece in pieces])
        return Key(path, tuple(slot for piece in pieces for slot in piece.slots))

    def key_piece(self, name: Token, *written: Span | Expression) -> Key:
        """The commas between the words of a range also part the slots, so the words are gathered here."""
        slots: list[Span | Expression] = []
        for slot in written:
            if slots and isinstance(slots[-1], Span) and slots[-1].words and (word := _word(slot)):
                slots[-1] = _with_word(slots[-1], word)
            else:
                slots.append(slot)
        return Key(str(name), tuple(slots))

    def span(self, variable: Token, first: Expression, last: Expression | None = None) -> Span:
        if last is not None:
            return Span(str(variable), first, last, _offset(variable))
        if not _word(first):
            raise _Unreadable(first.offset, "this is no range", RANGE_FORMS)
        return Span(str(variable), constant(0), constant(0), _offset(variable), (_word(first),))

    def either(self, *operands: Expression) -> Call:
        return Call(".or", operands, operands[0].offset)

    def both(self, *operands: Expression) -> Call:
        return Call(".and", operands, operands[0].offset)

    def unary(self, sign: Token, operand: Expression) -> Call:
        return Call(_UNARY_OPERATORS[sign.type], (operand,), _offset(sign))

    def comparison(self, left: Expression, sign: Token, right: Expression) -> Call:
        return Call("." + _COMPARISONS[sign], (left, right), _offset(sign))

    def total(self, first: Expression, *rest: Token | Expression) -> Call:
        addends = [first]
        for sign, operand in _signed_operands(rest):
            addends.append(operand if sign == "+" else Call(".neg", (operand,), _offset(sign)))
        return Call(".add", tuple(addends), first.offset)

    def product(self, first: Expression, *rest: Token | Expression) -> Expression:
        result = first
        for sign, operand in _signed_operands(rest):
            operator = ".div" if sign == "/" else ".mul"
            result = Call(operator, (result, operand), _offset(sign))
        return result

    def power(self, base: Expression, exponent: Expression) -> Call:
        return Call(".pow", (base, exponent), base.offset)

    def number(self, digits: Token) -> Number:
        value = exact_number(digits)
        if value is None:
            remedy = "Numbers must be 0 or lie between 1e-308 and 1e308 in size."
            raise _Unreadable(_offset(digits), "this number is out of range", remedy)
        return Number(value, _offset(digits))

    def piece(self, name: Token, *indices: Expression) -> Name:
        is_keyword = name.lower() in ("true", "false")
        return Name(name.strip('"'), indices, _offset(name), is_keyword, is_typed=True)

    def name(self, first: Name, *rest: Name) -> Name:
        if not rest:
            return first
        path = _path([(piece.name, len(piece.indices)) for piece in (first, *rest)])
        indices = tuple(index for piece in (first, *rest) for index in piece.indices)
        return Name(path, indices, first.offset, is_typed=True)

    def call(self, function: Token, *written: Expression) -> Call:
        arguments: list[Expression] = []
        for argument in written:
            longer = _continued(arguments[-1], argument) if arguments else None
            if longer:
                arguments[-1] = longer
            else:
                arguments.append(argument)
        return Call(function.lower(), tuple(arguments), _offset(function))

    def repeat(self, body: Expression, *spans: Span) -> Repeat:
        return Repeat(body, spans, body.offset)


def _path(pieces: list[tuple[str, int]]) -> str:
    """From each piece's name and number of indices. The last piece's indices need no gaps."""
    inner = [f"{name}[{','.join(GAP * count)}]" if count else name for name, count in pieces[:-1]]
    return ".".join([*inner, pieces[-1][0]])


def _word(node: Span | Expression) -> str:
    return node.name if isinstance(node, Name) and not node.indices else ""


def _with_word(span: Span, word: str) -> Span:
    return span._replace(words=(*span.words, word))


def _continued(earlier: Expression, argument: Expression) -> Repeat | None:
    """In `x[s] for s in left, right`, what looks like the next argument is a further word, perhaps with its `for`."""
    if not isinstance(earlier, Repeat) or not earlier.spans[-1].words:
        return None
    word = _word(argument.body if isinstance(argument, Repeat) else argument)
    later = argument.spans if isinstance(argument, Repeat) else ()
    return earlier._replace(spans=(*earlier.spans[:-1], _with_word(earlier.spans[-1], word), *later)) if word else None


def _offset(token: Token) -> int:
    return token.start_pos or 0


def _signed_operands(parts: tuple[Token | Expression, ...]) -> Iterator[tuple[Token, Expression]]:
    """Pairs each operator with the operand after it."""
    for sign, operand in zip(parts[::2], parts[1::2]):
        assert isinstance(sign, str) and not isinstance(operand, str)
        yield sign, operand


def _taking_list(method: Callable[..., object]) -> Callable[[list[object]], object]:
    """Lark hands over a rule's parts as one list."""
    return lambda parts: method(*parts)


@functools.cache
def _parser() -> Lark:
    import lark

    builder = _Builder()
    rules = [name for name in vars(_Builder) if not name.startswith("_")]
    callbacks = SimpleNamespace(**{rule: _taking_list(getattr(builder, rule)) for rule in rules})
    starts = ["expression", "updates", "key"]
    return lark.Lark(_GRAMMAR, parser="lalr", lexer="basic", start=starts, transformer=callbacks)


@functools.lru_cache(maxsize=4096)
def _parse(text: str, start: str) -> object:
    return _parser().parse(text, start=start)


def _listed_item(item: re.Match[str]) -> Name | Number:
    name, index, number = item.groups()
    if number:
        return Number(Fraction(int(number)), item.start())
    indices = (Number(Fraction(int(index)), item.start("index")),) if index else ()
    return Name(name, indices, item.start(), False, True)


@functools.lru_cache(maxsize=4096)
def _listed(text: str) -> Expression | None:
    """What the grammar makes of a text that only lists names, or None for any other."""
    listed = name_lists.name_list(text)
    if listed is None:
        return None
    items = tuple(map(_listed_item, listed.items))
    return Call(listed.function, items) if listed.function else items[0]


def _parse_at(text: str, start: str, place: Place) -> object:
    """Parses text by the grammar's rule `start`, and words any failure for the user."""
    import lark

    try:
        return _parse(text, start)
    except _Unreadable as error:
        raise ModelError(error.cause, place.shifted(error.offset), error.remedy) from None
    except lark.UnexpectedInput as error:
        token = getattr(error, "token", None)
        if token is not None and token.type == "$END":
            remedy = "Close the bracket." if text.count("(") > text.count(")") else _remedy(text, "", 0, start)
            raise ModelError("the expression ends too soon", place.shifted(len(text)), remedy) from None
        offset = error.pos_in_stream or 0
        found = text[offset] if token is None else str(token)
        raise ModelError(f"unexpected '{found}'", place.shifted(offset), _remedy(text, found, offset, start)) from None


def _remedy(text: str, found: str, offset: int, start: str) -> str:
    if start == "key":
        return "A name has letters, digits and '_'. An indexed one is 'cpu[i in 1..3]' or 'wing[s in left, right]'."
    if found == "%" and _is_remainder(text, offset):
        return "For a remainder, write 'mod(a, b)'."
    if parse_unit(found) or parse_model_quantity(f"1 {found}"):
        return "A unit may follow only a lone number. Make that value a parameter."
    if start == "updates":
        return "Write assignments like 'x := x - 1; y := 0'."
    if found == "in":
        return "Each range needs a 'for' of its own, as in 'x[i, j] for i in 1..2 for j in 1..3'."
    if found == ":=":
        return "Compare with '='. Assignments belong under 'then'."
    if found in _COMPARISONS:
        return "Compare two values at a time, and join the comparisons with 'and'."
    if found == "," and re.match(r"\d,\d", text[max(offset - 1, 0) :]):
        return "Inside an expression, write decimals with a point."
    if re.fullmatch(rf"\s*[-+0-9.,eE]+\s*{NAME}\s*", text):
        return "Units are ms, s, min, h, d, y, /h and the like, FPMH, FIT and %. To multiply, write '*'."
    return "Look for a missing operator, value or bracket here."


def _is_remainder(text: str, offset: int) -> bool:
    """A per cent sign follows a number, and no operand follows it."""
    follows_number = re.search(r"(?<![\w.])[0-9.]+([eE][-+]?[0-9]+)?\s*$", text[:offset])
    has_operand = re.match(r'\s*(?!(and|or|for)\b)[\w("]', text[offset + 1 :], re.IGNORECASE)
    return bool(has_operand) or not follows_number


def parse_expression(text: str, place: Place) -> Expression:
    expression = _listed(text) or _parse_at(text, "expression", place)
    assert isinstance(expression, Expression)
    return expression


def parse_updates(text: str, place: Place) -> tuple[Update, ...]:
    updates = _parse_at(text, "updates", place)
    assert isinstance(updates, tuple)
    return updates


def parse_key(text: str, place: Place) -> Key:
    name = _listed(text)
    if isinstance(name, Name):
        return Key(name.name, name.indices)
    key = _parse_at(text, "key", place)
    assert isinstance(key, Key)
    return key


def spelled(name: str) -> str:
    """A name as an expression must write it."""
    piece = rf"{NAME}(\[[\d,]+\])?"
    has_keyword = any(word in KEYWORDS for word in re.findall(NAME, name.lower()))
    is_plain = re.fullmatch(rf"{piece}(\.{piece})*", name) and not has_keyword
    return name if is_plain else f'"{name}"'


def names_in(expression: Expression) -> Iterator[Name]:
    pending = [expression]
    while pending:
        node = pending.pop()
        if isinstance(node, Name):
            yield node
            pending += node.indices
        elif isinstance(node, Call):
            pending += node.arguments
        elif isinstance(node, Repeat):
            pending.append(node.body)
            for span in node.spans:
                pending += [span.first, span.last]


def with_names(expression: Expression, renamed: Callable[[str], str]) -> Expression:
    """A copy of an expression without indices, in which each name is replaced."""
    nodes = [expression]
    for node in nodes:  # the list grows, so that each call comes before its arguments
        if isinstance(node, Call):
            nodes += node.arguments
    copies: dict[int, Expression] = {}
    for node in reversed(nodes):
        if isinstance(node, Call):
            arguments = tuple(copies[id(argument)] for argument in node.arguments)
            copies[id(node)] = node._replace(arguments=arguments)
        elif isinstance(node, Name):
            copies[id(node)] = node._replace(name=renamed(node.name))
        else:
            copies[id(node)] = node
    return copies[id(expression)]


@functools.cache
def _syntax_parser() -> Lark:
    import lark

    return lark.Lark(_GRAMMAR, parser="lalr", lexer="basic", start="expression", propagate_positions=True)


def syntax_tree(text: str) -> Tree[Token] | None:
    """The rules of the grammar, each with where it stands in the text, for an editor. None if that is no expression."""
    import lark

    try:
        return _syntax_parser().parse(text)
    except lark.LarkError:
        return None
