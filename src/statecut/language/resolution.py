"""Resolves the names in expressions: parameters, variables, conditions and indices.

The work is done in steps, which are generators. A step yields each step whose value it needs, and `run` sends that
value back, so that a chain of 5,000 conditions takes no call stack. `yield from` does use the stack: it serves only
for a step that cannot lead back to its caller without a plain `yield`.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias, TypeVar

from statecut import limits
from statecut.errors import ModelError, Place, listing, nearest
from statecut.language import sketches, units, values
from statecut.language.document import Node, Text, as_text, is_empty
from statecut.language.expressions import (
    GAP,
    GATE,
    RANGE_FORMS,
    Call,
    Expression,
    Name,
    Number,
    Repeat,
    Span,
    names_in,
    parse_expression,
)
from statecut.language.namespace import Indices, Namespace, base_name, last_word
from statecut.language.terms import COMPARISONS, FALSE, TRUE
from statecut.language.values import Value

_Result = TypeVar("_Result")
Step: TypeAlias = Generator["Step[Value]", Value, _Result]

# In these, an indexed name without its index stands for all its members.
_OVER_MEMBERS = ("atleast", "count", "any", "all", "sum", "min", "max", f"{GATE}and", f"{GATE}or", f"{GATE}vote")
_PLAIN_OPERATORS = (".or", ".and", ".not", ".mul", ".div", ".pow", ".neg")  # each operand is bound as it stands


class _Argument(NamedTuple):
    """One argument of a call, after each `for` is written out."""

    expression: Expression
    indices: Indices


def run(step: Step[_Result]) -> _Result:
    """The result of a step."""
    stack: list[Step[object]] = [step]
    answer: Value | None = None  # for the step on top of the stack, unless that has yet to start
    while True:
        try:
            needed = next(stack[-1]) if answer is None else stack[-1].send(answer)
        except StopIteration as done:
            stack.pop()
            if not stack:
                result: _Result = done.value
                return result
            answer = done.value
        else:
            stack.append(needed)
            answer = None


def evaluate(namespace: Namespace, node: Node, indices: Indices) -> Step[Value]:
    """The value of an entry, which is a number with its unit or an expression."""
    text = as_text(node, "an expression")
    if is_empty(text):
        raise ModelError("a value is missing here", text.place, "Fill it in.")
    expression = text.expression
    if text.place.origin.indices:
        indices = {**dict(text.place.origin.indices), **indices}
    if expression is None:
        value = _lone_number(namespace, text, indices)
        if value is not None:
            return value
        text = namespace.with_quoted_names(text)
        expression = parse_expression(text.text, text.place)
    return (yield from bind(namespace, expression, indices, text.place))


def _lone_number(namespace: Namespace, text: Text, indices: Indices) -> Value | None:
    """The value of a number with an optional unit, or None for any other text."""
    quantity = units.parse_quantity(text.text)
    if quantity is None:
        return _in_model_unit(namespace, text, indices)
    _require_clear_comma(quantity, text.place)
    if _divides_by_name(namespace, quantity, text.place, indices):
        return None
    if quantity.unit is None:
        return values.number(namespace.terms, quantity.value)
    converted = quantity.unit.convert(quantity.value, namespace.time_unit)
    return values.number(namespace.terms, converted, quantity.unit.power, sure=True)


def _in_model_unit(namespace: Namespace, text: Text, indices: Indices) -> Value | None:
    """A value in weeks, months or flights. In `1 / week`, a name of the model's own comes first."""
    found = units.parse_model_quantity(text.text)
    if found is None or found.quantity.unit is None:
        return None
    if "/" in found.quantity.suffix and (namespace.knows(found.word, text.place) or found.word in indices):
        return None
    _require_clear_comma(found.quantity, text.place)
    if found.hours is not None:
        length = found.hours / units.HOURS[namespace.time_unit]
    elif namespace.flight is None:
        raise ModelError("the unit 'flights' cannot be used here", text.place, "Give the time in h or min.")
    else:
        length = namespace.flight(text.place)
    power = found.quantity.unit.power
    return values.number(namespace.terms, found.quantity.value * length**power, power, sure=True)


def _require_clear_comma(quantity: units.Quantity, place: Place) -> None:
    """Refuses 1,000, which may be one or a thousand. An exponent leaves no doubt."""
    if not units.may_be_thousands(quantity.digits):
        return
    decimal = quantity.digits.replace(",", ".")
    if quantity.value == Fraction(decimal):
        whole = quantity.digits.replace(",", "")
        raise ModelError(f"'{quantity.digits}' can be read in two ways", place, f"Write {whole} or {decimal}.")


def _divides_by_name(namespace: Namespace, quantity: units.Quantity, place: Place, indices: Indices) -> bool:
    """Whether the `d` of `1 / d` is a name of the model's own, and not the unit. Warns if it could be either."""
    if "/" not in quantity.suffix:
        return False
    divisor = quantity.suffix.strip().removeprefix("/").strip()
    if not namespace.knows(divisor, place) and divisor not in indices:
        return False
    is_unit = quantity.suffix == f" /{divisor}"
    reading = "the unit" if is_unit else "a division by that name"
    remedy = f"Write 'per {divisor}' for the unit, or '/ ({divisor})' to divide"
    namespace.warn(f"'{divisor}' is both a unit and a name; '/{divisor}' is read as {reading}. {remedy}.", place)
    return not is_unit


def lookup(namespace: Namespace, name: str, place: Place, use: bool = True) -> Step[Value]:
    """The value of a name. Its definition is evaluated the first time."""
    if use:
        namespace.used.add(name)
    if namespace.in_progress:
        reader = next(reversed(namespace.in_progress))
        namespace.reads.setdefault(reader, set()).add(name)
    if name in namespace.evaluated:
        return namespace.evaluated[name]
    if name not in namespace.definitions:
        if name.lower() in ("true", "false"):
            return Value(TRUE if name.lower() == "true" else FALSE, "condition")
        if name in namespace.free_words:
            return Value(namespace.terms.constant(namespace.free_words.index(name)), "word", namespace.free_words)
        raise ModelError(f"unknown name '{name}'", place, _remedy_for_unknown(namespace, name, place))
    if name in namespace.in_progress:
        raise ModelError(f"'{name}' is defined by itself: {_circle(namespace, name)}", place, "Break the circle.")
    definition = namespace.definitions[name]
    namespace.in_progress[name] = None
    value = yield evaluate(namespace, definition.node, definition.indices)
    namespace.evaluated[name] = value
    sketches.give_name(namespace, value, name)
    del namespace.in_progress[name]
    if name in namespace.input_numbers:
        number = namespace.input_numbers[name]
        namespace.terms.inputs[number] = namespace.constant(value, place)
        namespace.evaluated[name] = Value(namespace.terms.input(number))
    return namespace.evaluated[name]


def _remedy_for_unknown(namespace: Namespace, name: str, place: Place) -> str:
    if name in namespace.instances:
        members = (known for known in namespace.places if known.startswith(f"{name}."))
        return f"It is an instance. Name something in it: {listing(members)}."
    if indexed := namespace.members(name):
        return f"'{name}' runs from {indexed[0]} to {indexed[-1]}. Give an index, or use any({name}) or its like."
    family = [known for known in namespace.places if base_name(known) == base_name(name)]
    if family:
        return f"'{base_name(name)}' runs from {family[0]} to {family[-1]}."
    if name == "phase":
        return "Give the model a 'phases' section of its own. Those under 'safety' serve 'exposure' alone."
    return nearest(name, (known.removeprefix(f"{place.origin.instance}.") for known in namespace.places))


def _circle(namespace: Namespace, name: str) -> str:
    """The definitions that lead from a name back to itself, as text."""
    chain = list(namespace.in_progress)
    circle = [*chain[chain.index(name) :], name]
    if len(circle) >= 10:
        circle = [*circle[:4], "...", *circle[-4:]]
    return " -> ".join(circle)


def _whole(namespace: Namespace, value: Value, place: Place) -> int:
    return namespace.whole(namespace.constant(values.need_number(value, place), place), place)


def _end(namespace: Namespace, expression: Expression, indices: Indices, place: Place) -> Step[int]:
    """One end of a range."""
    value = yield bind(namespace, expression, indices, place)
    return _whole(namespace, value, place.shifted(expression.offset))


def _index(namespace: Namespace, expression: Expression, indices: Indices, place: Place) -> Step[str]:
    """A whole number, or one of the words of a range."""
    if isinstance(expression, Number) and expression.value.denominator == 1 and 0 <= expression.value.numerator < 2**53:
        return str(expression.value.numerator)
    if isinstance(expression, Name) and not expression.indices:
        if expression.name in indices:
            return str(indices[expression.name])
        if expression.name in namespace.index_words and not namespace.is_setting(expression.name, place):
            if expression.name in namespace.parameter_names:
                cause = f"'{expression.name}' is both a parameter and a word of a range"
                raise ModelError(cause, place.shifted(expression.offset), "Rename one of them.")
            return expression.name
    here = place.shifted(expression.offset)
    value = yield bind(namespace, expression, indices, place)
    if value.kind == "word" and namespace.index_words:
        return value.words[int(namespace.constant(value, here))]
    return str(_whole(namespace, value, here))


def full_name(namespace: Namespace, name: Name, indices: Indices, place: Place) -> Step[str]:
    """A name with its indices worked out, such as `cpu[2]` for `cpu[i + 1]`, and with its instance before it."""
    if place.origin.indices:
        indices = {**dict(place.origin.indices), **indices}
    path = name.name
    own = []
    for index in name.indices:
        text = yield from _index(namespace, index, indices, place)
        if GAP in path and "]." in path:
            path = path.replace(GAP, text, 1)
        else:
            own.append(text)
    if own:
        path += f"[{','.join(own)}]"
    return namespace.resolved(path, place) if name.is_typed else path


def combinations(namespace: Namespace, spans: Sequence[Span], indices: Indices, place: Place) -> Step[list[Indices]]:
    """Each way of giving values to the indices of some ranges. A range may use the indices before it."""
    found = [indices]
    for span in spans:
        here = place.shifted(span.offset)
        is_outer_name = place.origin.instance and namespace.resolved(span.variable, place) == span.variable
        if namespace.knows(span.variable, place) and not is_outer_name:
            defined = namespace.places[namespace.resolved(span.variable, place)]
            remedy = f"It is defined at {defined}. Choose another index."
            raise ModelError(f"the index '{span.variable}' hides a name", here, remedy)
        longer: list[Indices] = []
        for outer in found:
            members = yield from _members(namespace, span, outer, place)
            namespace.repetitions += len(members)
            limits.require("repetition", namespace.repetitions, "the indexed definitions are too many", place)
            longer += ({**outer, span.variable: member} for member in members)
        found = longer
    return found


def _members(namespace: Namespace, span: Span, indices: Indices, place: Place) -> Step[Sequence[int | str]]:
    here = place.shifted(span.offset)
    if span.words:
        if len(set(span.words)) < max(len(span.words), 2):
            raise ModelError("a range of words needs two or more, all different", here, RANGE_FORMS)
        namespace.index_words |= dict.fromkeys(span.words)
        return span.words
    first = yield from _end(namespace, span.first, indices, place)
    last = yield from _end(namespace, span.last, indices, place)
    if last < first - 1:
        raise ModelError(f"the range {first}..{last} runs backwards", here, "Swap its ends.")
    return range(first, last + 1)


def bind(
    namespace: Namespace, expression: Expression, indices: Indices, place: Place, words: tuple[str, ...] = ()
) -> Step[Value]:
    """`words` are the named values of the variable that the expression is compared with or assigned to."""
    if isinstance(expression, Number):
        return values.number(namespace.terms, expression.value)
    if isinstance(expression, Call):
        if indices and any(isinstance(argument, Repeat) for argument in expression.arguments):
            return (yield _call_once(namespace, expression, indices, place, words))
        return (yield _call(namespace, expression, indices, place, words))
    if isinstance(expression, Name) and not expression.indices and expression.name in indices:
        return _index_value(namespace, indices[expression.name], words)
    here = place.shifted(expression.offset)
    if isinstance(expression, Repeat):
        raise ModelError("'for' belongs inside a function of many arguments", here, "Use count, sum, any or all.")
    name = expression.name
    if not expression.indices and name in words and words != ("false", "true"):
        return Value(namespace.terms.constant(words.index(name)), "word", words)
    if expression.indices or place.origin.instance:
        name = yield from full_name(namespace, expression, indices, place)
    is_free_word = name in namespace.index_words or (name in namespace.phase_names and bool(namespace.instances))
    if is_free_word and name not in namespace.places and (name in words or not words):
        return _index_value(namespace, name, words)
    if words and name not in namespace.places and name not in words:
        raise ModelError(f"unknown value '{name}'", here, nearest(name, words))
    if expression.is_keyword and name in namespace.places:
        other_case = name.upper() if name.islower() else name.lower()
        remedy = f'Write {other_case} for the constant, or "{name}" for what is defined at {namespace.places[name]}.'
        raise ModelError(f"'{name}' can be read in two ways", here, remedy)
    value = yield from lookup(namespace, name, here)
    position = namespace.terms.value(value.term) if value.kind == "word" else None
    if position is not None and value.words[int(position)] in words:  # a word that came through a parameter
        return _index_value(namespace, value.words[int(position)], words)
    return value


def _index_value(namespace: Namespace, index: int | str, expected_words: tuple[str, ...]) -> Value:
    if isinstance(index, int):
        return values.number(namespace.terms, Fraction(index), sure=True)
    words = expected_words if index in expected_words else (*namespace.index_words, *namespace.phase_names)
    return Value(namespace.terms.constant(words.index(index)), "word", words)


def _call_once(namespace: Namespace, call: Call, indices: Indices, place: Place, words: tuple[str, ...]) -> Step[Value]:
    """A count over n units is often in the rules of each of them, and would be written out n times."""
    if namespace.in_progress or namespace.primary:  # these note, or change, what the names in it stand for
        return (yield _call(namespace, call, indices, place, words))
    read = {name.name for name in names_in(call)}
    own_indices = tuple(pair for pair in indices.items() if pair[0] in read)
    key = (id(call), place, place.origin, words, own_indices)
    if key not in namespace.repeated_calls:
        value = yield _call(namespace, call, indices, place, words)
        if value.sketch is not None:
            return value
        namespace.repeated_calls[key] = (call, value)  # the call is kept so that its id is not used again
    return namespace.repeated_calls[key][1]


def _call(namespace: Namespace, call: Call, indices: Indices, place: Place, words: tuple[str, ...]) -> Step[Value]:
    here = place.shifted(call.offset)
    if call.function in _PLAIN_OPERATORS:
        operands = []
        for operand in call.arguments:
            value = yield from bind(namespace, operand, indices, place)
            operands.append(value)
        places = [place.shifted(operand.offset) for operand in call.arguments]
        return sketches.combine(namespace, call.function, operands, places, here)
    is_repeated = any(isinstance(argument, Repeat) for argument in call.arguments)
    values.check_call(call.function, None if is_repeated else len(call.arguments), here)
    if call.function in ("failed", "primary", "predicted"):
        return (yield _call_on_name(namespace, call, indices, place))
    rewritten = _one_minus_exp(call)
    if rewritten is not None:
        return (yield bind(namespace, rewritten, indices, place))
    arguments = yield from _written_out(namespace, call, indices, place)
    values.check_call(call.function, len(arguments), here)
    if call.function in (".eq", ".ne") and _has_words_on_right_only(namespace, arguments):
        arguments.reverse()  # in `stuck = valve`, only the variable can tell what `stuck` is
    bound: list[Value] = []
    for argument in arguments:
        if call.function == "if" and len(bound) == 1 and bound[0].term in (FALSE, TRUE) and _has_indices(call):
            # The branch not taken may name an index that does not exist, as in if(i > 1, x[i - 1], 0).
            namespace.used.update(name.name for name in names_in(call))
            taken = arguments[1] if bound[0].term == TRUE else arguments[2]
            return (yield bind(namespace, taken.expression, argument.indices, place, words))
        expected_words = _expected_words(call.function, bound, words)
        value = yield from bind(namespace, argument.expression, argument.indices, place, expected_words)
        bound.append(value)
    places = [place.shifted(argument.expression.offset) for argument in arguments]
    return sketches.combine(namespace, call.function, bound, places, here)


def _written_out(namespace: Namespace, call: Call, indices: Indices, place: Place) -> Step[list[_Argument]]:
    """A call's arguments, with one for each repetition of a `for` and for each member of an indexed name."""
    arguments: list[_Argument] = []
    for argument in call.arguments:
        if isinstance(argument, Repeat):
            repetitions = yield from combinations(namespace, argument.spans, indices, place)
            arguments += [_Argument(argument.body, repetition) for repetition in repetitions]
        elif call.function in _OVER_MEMBERS:
            members = yield from _for_each_member(namespace, argument, indices, place)
            arguments += [_Argument(member, indices) for member in members]
        else:
            arguments.append(_Argument(argument, indices))
    _warn_of_lone_voter(namespace, call, place)
    return arguments


def _for_each_member(
    namespace: Namespace, argument: Expression, indices: Indices, place: Place
) -> Step[list[Expression]]:
    """`imu` as `imu[1], imu[2]`, and likewise `failed(imu)`. Any other argument stays as it is."""
    if isinstance(argument, Call) and argument.function == "failed" and len(argument.arguments) == 1:
        inner = argument.arguments[0]
        members = (
            (yield from _for_each_member(namespace, inner, indices, place)) if isinstance(inner, Name) else [inner]
        )
        return [argument._replace(arguments=(member,)) for member in members]
    if not isinstance(argument, Name) or argument.is_keyword or argument.name in indices:
        return [argument]
    if not namespace.families or len(argument.indices) > argument.name.count(GAP):  # or its last piece has an index
        return [argument]
    name = yield from full_name(namespace, argument, indices, place)
    return [Name(member, (), argument.offset) for member in namespace.members(name)] or [argument]


def _warn_of_lone_voter(namespace: Namespace, call: Call, place: Place) -> None:
    """A component of several units is one condition, and so is a name that is defined beside its indexed namesakes."""
    match call:
        case Call(function="atleast", arguments=(Number(value=needed), Name(name=name, indices=()))) if needed > 1:
            is_doubtful = namespace.knows(name, place)
        case Call(function="count" | "all" | "any", arguments=(Name(name=name, indices=()),)):
            is_doubtful = namespace.knows(name, place) and namespace.resolved(name, place) in namespace.families
        case _:
            return
    if is_doubtful:
        remedy = f"To count units, declare them as '{name}[i in 1..n]', and give nothing else that name."
        namespace.warn(f"'{name}' is one condition in {call.function}(), not several. {remedy}", place)


def _expected_words(function: str, earlier: Sequence[Value], words: tuple[str, ...]) -> tuple[str, ...]:
    """The named values that a call's next argument may be one of. `words` are those for the call as a whole."""
    if not earlier:
        return ()
    if function == "if":
        return words
    if function[1:] in COMPARISONS:
        return earlier[0].words
    return ()


def _call_on_name(namespace: Namespace, call: Call, indices: Indices, place: Place) -> Step[Value]:
    """`failed(name)`, `primary(name)` or `predicted(name)`, which take the name itself and not its value."""
    argument = call.arguments[0]
    here = place.shifted(argument.offset)
    if not isinstance(argument, Name):
        raise ModelError(f"{call.function}() takes a name", here, "Put a name with spaces in double quotes.")
    if call.function == "predicted":
        argument = argument._replace(is_typed=False)  # a name of the parts list, and not of an instance
    name = yield from full_name(namespace, argument, indices, place)
    if call.function == "predicted":
        if namespace.predicted is None:
            raise ModelError("predicted() has no parts list to draw on here", here, "Add a 'prediction' section.")
        return Value(namespace.predicted(name, here), power=-1, sure=True)
    if name not in namespace.faults:
        remedy = nearest(name, namespace.faults)
        raise ModelError(f"'{name}' is not a variable or component that can fail", here, remedy)
    namespace.used.add(name)
    if call.function == "failed":
        return Value(namespace.faults[name], "condition")
    if namespace.primary is None:
        raise ModelError("primary() can be used only in the condition of an FMEA row", here, "Write failed().")
    return Value(namespace.primary(name), "condition")


def _has_words_on_right_only(namespace: Namespace, sides: Sequence[_Argument]) -> bool:
    return not _has_words(namespace, sides[0].expression) and _has_words(namespace, sides[1].expression)


def _has_words(namespace: Namespace, expression: Expression) -> bool:
    return isinstance(expression, Name) and last_word(expression.name) in namespace.with_words


def _has_indices(call: Call) -> bool:
    return any(name.indices for name in names_in(call))


def _one_minus_exp(call: Call) -> Call | None:
    """1 - exp(x) as -expm1(x), which keeps its digits when x is small."""
    if call.function != ".add":
        return None
    match call.arguments:
        case (Number(value=1), Call(function=".neg", arguments=(Call(function="exp", arguments=(exponent,)),))):
            expm1 = Call(".expm1", (exponent,), call.offset)
            return Call(".neg", (expm1,), call.offset)
    return None
