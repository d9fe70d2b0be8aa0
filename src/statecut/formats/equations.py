"""Writes the Kolmogorov equations of a state graph, with the names of the parameters and with numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from statecut.analysis.measures.named_rates import NAME_MARK, NamedRates
from statecut.formats.chains import transitions_from
from statecut.markov.chain import Chain

_TERMS_PER_LINE = 4  # of an equation in LaTeX
_POWER = re.compile(r" ?\^ ?")
_LIKE_A_STATE = re.compile(rf"(?:^|{NAME_MARK})(P\d+)(?:$|{NAME_MARK})")
_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "eta",
    "theta",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "rho",
    "sigma",
    "tau",
    "phi",
    "omega",
]
_GREEK_LETTERS = dict(zip("αβγδεηθκλμνρστφω", _GREEK))
_LATEX_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", **{each: "\\" + each for each in "#$%&_{}"}}
_LINE_BREAK = " \\\\\n"


class Flow(NamedTuple):
    """One term of a derivative: a rate, as a formula, times the probability of a state."""

    rate: str
    state: int
    is_outward: bool = False


def _numeric_flows(chain: Chain) -> Iterator[list[Flow]]:
    """For each state, the flow out of it, then each flow into it."""
    incoming = chain.reversed()
    for state in range(chain.size):
        outward = [Flow(f"{chain.exits[state]:.15g}", state, is_outward=True)] if chain.exits[state] else []
        yield outward + [Flow(f"{rate:.15g}", source) for source, rate in transitions_from(incoming, state)]


def right_sides(chain: Chain, named: NamedRates | None) -> Iterator[list[Flow]]:
    return _named_flows(chain, named) if named else _numeric_flows(chain)


def _named_flows(chain: Chain, named: NamedRates) -> Iterator[list[Flow]]:
    incoming = chain.reversed()
    for state in range(chain.size):
        leaving = [(state, target) for target, _ in transitions_from(chain, state)]
        outward = [Flow(named.total(leaving), state, is_outward=True)] if leaving else []
        yield outward + [
            Flow(named.total([(source, state)]), source) for source, _ in transitions_from(incoming, state)
        ]


def _plain_formula(formula: str) -> str:
    """A parameter that is named like the probability of a state gets quotes."""
    return _LIKE_A_STATE.sub(r'"\1"', formula).replace(NAME_MARK, "")


def plain_right_side(flows: Iterable[Flow]) -> str:
    terms = ("-" * flow.is_outward + f"{_plain_formula(flow.rate)} P{flow.state}" for flow in flows)
    return " + ".join(terms) or "0"


def equations(
    chain: Chain, time_unit: str, latex: bool, named: NamedRates | None = None, with_numbers: bool = True
) -> Iterator[str]:
    """As plain text or as LaTeX.

    Programs read the numbers. Beside those, named equations write the derivative another way, and in text are comments.
    """
    heading = f"Kolmogorov equations, with rates per {time_unit}. 'statecut export states' lists the states."
    yield f"{'%' if latex else '#'} {heading}\n"
    if named and named.values:
        block = (_latex if latex else _plain)(chain, _named_flows(chain, named), named.values, is_aside=with_numbers)
        yield from (f"# {line}" for line in block) if with_numbers and not latex else block
    if with_numbers or not (named and named.values):
        yield from (_latex if latex else _plain)(chain, _numeric_flows(chain), {})
    if not latex:
        yield "# Every other state starts at 0.\n"


def _starts(chain: Chain) -> Iterator[tuple[int, str]]:
    return ((state, f"{chain.initial[state]:.15g}") for state in np.flatnonzero(chain.initial).tolist())


def _plain(
    chain: Chain, right_sides: Iterable[list[Flow]], values: dict[str, float], is_aside: bool = False
) -> Iterator[str]:
    for name, value in values.items():
        yield f"{_plain_formula(name)} = {value:.15g}\n"
    for state, flows in enumerate(right_sides):
        derivative = f"P{state}'" if is_aside else f"dP{state}/dt"
        yield f"{derivative} = {plain_right_side(flows)}\n"
    for state, chance in _starts(chain):
        yield f"P{state}(0) = {chance}\n"


def _latex(
    chain: Chain, right_sides: Iterable[list[Flow]], values: dict[str, float], is_aside: bool = False
) -> Iterator[str]:
    continuation = _LINE_BREAK + r"  &\quad + "
    yield "\\begin{align*}\n"
    for name, value in values.items():
        yield f"{_latex_name(name)} &= {_latex_formula(f'{value:.15g}')}{_LINE_BREAK}"
    for state, flows in enumerate(right_sides):
        terms = ["-" * flow.is_outward + rf"{_latex_formula(flow.rate)}\,P_{{{flow.state}}}" for flow in flows]
        lines = [" + ".join(terms[start : start + _TERMS_PER_LINE]) for start in range(0, len(terms), _TERMS_PER_LINE)]
        derivative = rf"\dot{{P}}_{{{state}}}" if is_aside else rf"\frac{{dP_{{{state}}}}}{{dt}}"
        yield f"{derivative} &= {continuation.join(lines) or '0'}{_LINE_BREAK}"
    yield _LINE_BREAK.join(f"P_{{{state}}}(0) &= {chance}" for state, chance in _starts(chain))
    yield "\n\\end{align*}\n"


def _latex_formula(formula: str) -> str:
    pieces = _with_exponents_braced(formula).split(NAME_MARK)
    return "".join(
        _latex_name(piece) if position % 2 else _latex_arithmetic(piece) for position, piece in enumerate(pieces)
    )


def _with_exponents_braced(formula: str) -> str:
    """An exponent is a name, a number, a call or a bracket, which may have a sign and an exponent of its own."""
    power = _POWER.search(formula)
    if power is None:
        return formula
    rest = _with_exponents_braced(formula[power.end() :])
    depth = 0
    end = len(rest)
    for position, character in enumerate(rest):
        depth += (character in "({") - (character in ")}")
        if depth < 0 or (not depth and character in " ,"):
            end = position
            break
    return f"{formula[: power.start()]}^{{{rest[:end]}}}{rest[end:]}"


def _latex_arithmetic(text: str) -> str:
    text = re.sub(r"(?<=\d)e([-+]?\d+)", lambda found: rf" \cdot 10POWER{{{int(found[1])}}}", text)
    text = re.sub(r"\b([a-z]\w+)\(", r"\\operatorname{\1}(", text)
    return text.replace(" * ", r" \cdot ").replace("POWER", "^")


def _latex_name(name: str) -> str:
    """lambda_cpu as λ with the index cpu."""

    def upright(text: str) -> str:
        return r"\text{" + "".join(_LATEX_ESCAPES.get(character, character) for character in text) + "}"

    found = re.fullmatch(r"([^\W\d_]+)(?:_(.+)|\[(.+)\]|(\d+))?", name)
    stem = _GREEK_LETTERS.get(found[1], found[1]) if found else ""
    if found is None or _LIKE_A_STATE.fullmatch(name) or not (stem in _GREEK or (len(stem) == 1 and stem.isascii())):
        return upright(name)
    index = next(filter(None, found.groups()[1:]), "")
    return "{" + "\\" * (stem in _GREEK) + stem + "}" + (f"_{{{upright(index)}}}" if index else "")
