"""Expressions with their names resolved: one shared graph of terms, and the one evaluator for it.

A term is an integer. Equal terms are stored once and arguments come before their users, so that nothing here
recurses. An undefined value (a division by zero, the logarithm of a negative number) is NaN, and it spreads by
Kleene's logic: `x > 0 and 1 / x < 2` is false at x = 0, while `1 / x < 2` is undefined there.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.language import periodic_test

FALSE = 0
TRUE = 1
COMPARISONS = ("eq", "ne", "lt", "le", "gt", "ge")
CONNECTIVES = ("and", "or", "not", "atleast")
_FIXED = ("constant", "truth")
# The operators whose result may be undefined.
_PARTIAL = frozenset(("div", "pow", "mod", "log", "sqrt", "exp", "log10", "asin", "acos", periodic_test.OPERATOR))

# A term's value in each state of a batch, or one value for all of them.
Operand = Array | np.float64 | np.bool_

_FUNCTIONS: dict[str, np.ufunc] = {
    "add": np.add,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "mod": np.mod,
    "neg": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "sqrt": np.sqrt,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asin": np.asin,
    "acos": np.acos,
    "atan": np.atan,
    "eq": np.equal,
    "ne": np.not_equal,
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}


class Structural(Exception):
    """These inputs do more than set rates, so a system built for one of their values does not serve for another."""

    def __init__(self, inputs: Iterable[int]) -> None:
        self.inputs = set(inputs)


class Terms:
    """A growing pool of terms. `datum` is a constant's value, a variable's or input's number, or the k of `atleast`.

    An input is a parameter that a study varies. It has a present value, but is not folded like a constant.
    """

    def __init__(self) -> None:
        self.operator: list[str] = []
        self.arguments: list[tuple[int, ...]] = []
        self.datum: list[float] = []
        self.boolean: list[bool] = []
        self.partial: list[bool] = []  # whether the term may be undefined
        self.inputs: list[float] = []
        self._known: dict[tuple[str, tuple[int, ...], float], int] = {}
        self._add("truth", (), 0, True)
        self._add("truth", (), 1, True)

    def _add(self, operator: str, arguments: tuple[int, ...], datum: float, boolean: bool) -> int:
        count = len(self.operator)
        term = self._known.setdefault((operator, arguments, datum), count)
        if term == count:
            self.operator.append(operator)
            self.arguments.append(arguments)
            self.datum.append(datum)
            self.boolean.append(boolean)
            self.partial.append(self._may_be_undefined(operator, arguments) if arguments else math.isnan(datum))
        return term

    def _may_be_undefined(self, operator: str, arguments: tuple[int, ...]) -> bool:
        if operator == "or_infinity":
            return False
        if operator == "div":
            divisor = self.value(arguments[1])
            if divisor and math.isfinite(divisor):
                return self.partial[arguments[0]]
        return operator in _PARTIAL or any(map(self.partial.__getitem__, arguments))

    def constant(self, value: float) -> int:
        return self._add("constant", (), float(value), False)

    def variable(self, index: int) -> int:
        return self._add("variable", (), index, False)

    def input(self, index: int) -> int:
        return self._add("input", (), index, False)

    def inputs_of(self, roots: Iterable[int]) -> list[int]:
        """The inputs that some terms read."""
        if not self.inputs:
            return []
        return [int(self.datum[term]) for term in self.below(roots) if self.operator[term] == "input"]

    def require_fixed(self, roots: Iterable[int]) -> None:
        """Raises `Structural` if some terms read an input."""
        if inputs := self.inputs_of(roots):
            raise Structural(inputs)

    def present(self, term: int) -> int:
        """The constant that a formula of inputs has now. Any other term is returned as it is."""
        if not self.inputs or self.value(term) is not None or self.support([term]):
            return term
        values = Program(self, [term]).run(float)
        return self.constant(float(values[term]))

    def value(self, term: int) -> float | None:
        """The value of a constant term, else None."""
        return self.datum[term] if self.operator[term] in _FIXED else None

    def equals(self, index: int, values: Iterable[int]) -> int:
        """The condition that a variable has one of some values."""
        variable = self.variable(index)
        cases = [self._add("eq", (variable, self.constant(value)), 0, True) for value in sorted(values)]
        return self.make("or", *cases)

    def at_least(self, count: int, arguments: Sequence[int]) -> int:
        """The condition that `count` or more of some conditions hold."""
        count -= arguments.count(TRUE)
        undecided = tuple(argument for argument in arguments if argument not in (FALSE, TRUE))
        if count <= 0:
            return TRUE
        if count > len(undecided):
            return FALSE
        if count == 1:
            return self.make("or", *undecided)
        if count == len(undecided):
            return self.make("and", *undecided)
        return self._add("atleast", undecided, count, True)

    def make(self, operator: str, *arguments: int) -> int:
        """The term for an operator, with constants folded."""
        if operator in ("and", "or"):
            if len(arguments) == 1:
                return arguments[0]
            decisive = FALSE if operator == "and" else TRUE
            neutral = TRUE if operator == "and" else FALSE
            if decisive in arguments:
                return decisive
            arguments = tuple(dict.fromkeys(argument for argument in arguments if argument != neutral))
            if len(arguments) < 2:
                return arguments[0] if arguments else neutral
        elif operator == "if" and arguments[0] in (FALSE, TRUE):
            return arguments[1] if arguments[0] == TRUE else arguments[2]
        elif operator == "not" and self.operator[arguments[0]] == "not":
            return self.arguments[arguments[0]][0]
        if operator == "if":
            boolean = self.boolean[arguments[1]] and self.boolean[arguments[2]]
        else:
            boolean = operator in COMPARISONS or operator in CONNECTIVES
        for argument in arguments:
            if self.operator[argument] not in _FIXED:
                return self._add(operator, arguments, 0, boolean)
        with np.errstate(all="ignore"):
            folded = float(apply(operator, [np.float64(self.datum[argument]) for argument in arguments], 0, True))
        if boolean and not math.isnan(folded):
            return int(folded)  # FALSE or TRUE
        return self.constant(folded)

    def below(self, roots: Iterable[int], stop: Callable[[int], bool] | None = None) -> list[int]:
        """The roots and all terms under them, arguments first. The walk does not go under a `stop` term."""
        seen = set(roots)
        pending = list(seen)
        while pending:
            term = pending.pop()
            if stop is None or not stop(term):
                for argument in self.arguments[term]:
                    if argument not in seen:
                        seen.add(argument)
                        pending.append(argument)
        return sorted(seen)

    def as_vote(self, term: int) -> int:
        """A count of conditions that must reach a number, as `at_least`. Any other term is left as it is."""
        if self.operator[term] not in ("ge", "gt"):
            return term
        count, bound = self.arguments[term]
        least = self.value(bound)
        votes = [each for each in self.arguments[count] if self.value(each) != 0]
        if least is None or self.operator[count] != "add" or not all(self.boolean[each] for each in votes):
            return term
        return self.at_least(math.ceil(least) if self.operator[term] == "ge" else math.floor(least) + 1, votes)

    def given(self, root: int, index: int, value: float) -> int:
        """The term with a variable fixed at a value."""
        return self.substituted(root, {index: self.constant(value)})

    def substituted(self, root: int, replacements: Mapping[int, int]) -> int:
        """The term with each of some variables replaced by a term."""
        new: dict[int, int] = {}
        for term in self.below([root]):
            operator = self.operator[term]
            arguments = [new[argument] for argument in self.arguments[term]]
            if operator == "variable":
                new[term] = replacements.get(int(self.datum[term]), term)
            elif not arguments:
                new[term] = term
            elif operator == "atleast":
                new[term] = self.at_least(int(self.datum[term]), arguments)
            else:
                new[term] = self.make(operator, *arguments)
        return new[root]

    def is_among(self, term: int, values: Iterable[int]) -> int:
        """The condition that a term has one of some values."""
        equalities = [self.make("eq", term, self.constant(value)) for value in sorted(values)]
        return self.make("or", *equalities)

    def support(self, roots: Iterable[int]) -> list[int]:
        """The variables that some terms read."""
        return sorted(int(self.datum[term]) for term in self.below(roots) if self.operator[term] == "variable")


def apply(operator: str, values: Sequence[Operand], datum: float, partial: bool) -> Operand:
    """One operator on arrays or NumPy scalars. Conditions are Boolean, or floats where they may be undefined."""
    if operator == "or_infinity":
        return np.where(np.isnan(values[0]), np.inf, values[0])
    if operator == periodic_test.OPERATOR:
        return periodic_test.unavailability(*values)
    if operator == "if":
        chosen = np.where(values[0], values[1], values[2])
        return np.where(np.isnan(values[0]), np.nan, chosen) if partial else chosen
    if operator in CONNECTIVES:
        if partial or operator == "atleast":
            return _vote(operator, values, datum, partial)
    elif operator not in COMPARISONS:
        values = [value.astype(np.float64) if value.dtype == np.bool_ else value for value in values]
    function = _FUNCTIONS[operator]
    result: Operand = function(values[0]) if function.nin == 1 else functools.reduce(function, values)
    if (operator in COMPARISONS and partial) or operator == "pow":  # these would turn a NaN into a value
        result = np.where(np.isnan(values[0]) | np.isnan(values[1]), np.nan, result)
    if partial and operator in _PARTIAL:
        return np.where(np.isinf(result), np.nan, result)
    return result


def _vote(operator: str, values: Sequence[Operand], datum: float, partial: bool) -> Operand:
    """A connective, by counting the conditions that hold. It is undefined where undefined ones would decide it."""
    if operator == "not":
        return 1.0 - values[0]
    needed = {"and": len(values), "or": 1}.get(operator, datum)
    if not partial:
        return _how_many(values) >= needed
    surely = _how_many(value == 1 for value in values)
    possibly = _how_many(value != 0 for value in values)
    otherwise = np.where(possibly >= needed, np.nan, 0.0)
    return np.where(surely >= needed, 1.0, otherwise)


def _how_many(conditions: Iterable[Operand]) -> Array | np.number:
    total: Array | np.number = np.int32(0)
    for condition in conditions:
        total = total + condition
    return total


class _Operation(NamedTuple):
    """How one term is computed from its arguments."""

    term: int
    operator: str
    arguments: tuple[int, ...]
    datum: float
    partial: bool


class Program:
    """Some terms, ready to be evaluated on batch after batch of states."""

    def __init__(self, terms: Terms, roots: Iterable[int]) -> None:
        self._constants: dict[int, Operand] = {}
        self._variables: dict[int, int] = {}  # the number of the variable that each such term reads
        self._inputs: dict[int, int] = {}  # and likewise of the input
        self._operations: list[_Operation] = []
        for term in terms.below(roots):
            operator = terms.operator[term]
            datum = terms.datum[term]
            if operator == "variable":
                self._variables[term] = int(datum)
            elif operator == "input":
                self._inputs[term] = int(datum)
                self._constants[term] = np.float64(terms.inputs[int(datum)])
            elif operator == "constant":
                self._constants[term] = np.float64(datum)
            elif operator == "truth":
                self._constants[term] = np.bool_(datum)
            else:
                self._operations.append(_Operation(term, operator, terms.arguments[term], datum, terms.partial[term]))

    def __len__(self) -> int:
        return len(self._variables) + len(self._operations)

    def arguments_of(self, operator: str) -> list[tuple[int, ...]]:
        """The arguments of each use of an operator."""
        return [operation.arguments for operation in self._operations if operation.operator == operator]

    def run(self, column: Callable[[int], Operand | float], inputs: Array | None = None) -> dict[int, Array]:
        """Every term's values, given each variable's as floats. What is the same in all states stays a scalar."""
        values: dict[int, Any] = dict(self._constants)  # NumPy's types do not let a scalar pass for an array
        if inputs is not None:
            for term, index in self._inputs.items():
                values[term] = inputs[index]
        for term, variable in self._variables.items():
            values[term] = column(variable)
        with np.errstate(all="ignore"):
            for term, operator, arguments, datum, partial in self._operations:
                operands = [values[argument] for argument in arguments]
                values[term] = apply(operator, operands, datum, partial)
        return values


_INFIX_SIGNS = {
    "add": "+",
    "mul": "*",
    "div": "/",
    "pow": "^",
    "and": "and",
    "or": "or",
    "eq": "=",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
}


def show(terms: Terms, root: int, variable: Callable[[int], str], special: Callable[[int], str | None]) -> str:
    """The term in the expression language. `special` may give a term's text, such as a condition's name."""
    texts: dict[int, str] = {}
    bare: set[int] = set()  # the terms that need no brackets as operands
    for term in terms.below([root], stop=lambda term: special(term) is not None):
        named = special(term)
        if named is not None:
            texts[term] = named
            if " " not in named:
                bare.add(term)
            continue
        operator = terms.operator[term]
        arguments = [texts[argument] for argument in terms.arguments[term]]
        operands = []
        for argument, text in zip(terms.arguments[term], arguments):
            binds_tighter = operator in CONNECTIVES and terms.operator[argument] in COMPARISONS
            operands.append(text if argument in bare or binds_tighter else f"({text})")
        if operator == "variable":
            texts[term] = variable(int(terms.datum[term]))
        else:
            texts[term] = _written(operator, terms.datum[term], arguments, operands)
        if operator not in _INFIX_SIGNS:
            bare.add(term)
    return texts[root]


def _written(operator: str, datum: float, arguments: list[str], operands: list[str]) -> str:
    """The text of one term. `operands` are the texts of its `arguments`, with the brackets that a sign needs."""
    if operator in _INFIX_SIGNS:
        return f" {_INFIX_SIGNS[operator]} ".join(operands).replace("+ -", "- ")
    if operator == "truth":
        return "true" if datum else "false"
    if operator == "constant":
        return f"{datum:.15g}".replace("e-0", "e-")
    if operator == "neg":
        return f"-{operands[0]}"
    if operator == "not":
        return f"not {operands[0]}"
    if operator == "expm1":
        return f"(exp({arguments[0]}) - 1)"
    if operator == "atleast":
        arguments = [str(int(datum)), *arguments]
    return f"{operator}({', '.join(arguments)})"
