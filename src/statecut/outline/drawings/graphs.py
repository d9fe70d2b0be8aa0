"""Graphs in the DOT language, and their layout by Graphviz."""

from __future__ import annotations

import contextlib
import os
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from statecut.analysis.measures.details import Details
from statecut.analysis.measures.trees import FaultTree, TreeNode
from statecut.errors import Place, UndefinedError
from statecut.markov.chain import Chain
from statecut.model.system import Variable
from statecut.outline.blocks import clean
from statecut.outline.drawings import svg
from statecut.outline.numbers import number
from statecut.outline.result_texts import event_in_words, label_in_words
from statecut.outline.wording import tr

HAZARD_FILL = "#f9dedc"
PLAIN_FILL = "#eaf0f6"
GOOD_FILL = "#d9efdc"
FAIR_FILL = "#f6f3c6"
_EVENT_SHAPES = {"undeveloped": "diamond", "house": "house", "true": "house", "false": "house"}
_FEW_VARIABLES = 3  # with more, a state shows only those that have changed


def quoted(*lines: str) -> str:
    """A DOT string. Backslashes and ampersands would otherwise start escapes and entities."""
    pieces = []
    for line in lines:
        if line:
            pieces += textwrap.wrap(clean(line), 34)
    escaped = (piece.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for piece in pieces)
    return '"' + "\\n".join(escaped) + '"'


def digraph(statements: Iterable[str], options: str = "") -> str:
    """A whole DOT file. `options` are further attributes of the graph, each after a comma."""
    font = 'fontname="DejaVu Sans", fontsize=10'
    defaults = [
        f"graph [{font}, nodesep=0.3, ranksep=0.35{options}]",
        f'node [{font}, shape=box, style=filled, fillcolor="{PLAIN_FILL}", margin="0.16,0.06"]',
        f"edge [{font}, fontsize=9, arrowsize=0.7]",
    ]
    body = "".join(f"  {statement};\n" for statement in [*defaults, *statements])
    return "digraph {\n" + body + "}\n"


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """The font library inside Graphviz complains on the error stream about font settings newer than itself."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def render(dot: str) -> str:
    """The graph as SVG that can stand inside a page."""
    try:
        import pygraphviz
    except ImportError:
        # A page shows the cause alone in place of the drawing, so that must say how to get it.
        cause = 'this drawing needs pygraphviz, which python -m pip install "statecut[graphs]" adds'
        remedy = 'From a checkout, write ".[graphs]". Or export a .dot file, which needs nothing.'
        raise UndefinedError(cause, remedy=remedy) from None

    with _quiet():
        drawing: str = pygraphviz.AGraph(string=dot).draw(format="svg", prog="dot").decode()
    drawing = drawing[drawing.index("<svg") :]
    drawing = re.sub(r"<!--.*?-->|<title>.*?</title>| id=\"\w+\"", "", drawing, flags=re.DOTALL)
    return drawing.replace('font-family="DejaVu Sans"', f'font-family="{svg.FONT}"')


def tree_dot(tree: FaultTree) -> str:
    statements = []
    for key, node in reversed(list(tree.nodes.items())):
        probability = "" if node.probability is None else number(node.probability)
        label = quoted(node.name, label_in_words(node.label), probability, _gate_text(node))
        shape = "box" if node.inputs else _EVENT_SHAPES.get(node.symbol or node.kind, "ellipse")
        statements.append(f"{key} [label={label}, shape={shape}]")
        statements += [f"{key} -> {child} [dir=none]" for child in node.inputs]
    return digraph(statements)


def _gate_text(node: TreeNode) -> str:
    if node.kind == "atleast":
        return tr("{needed} of {count}", needed=node.needed, count=len(node.inputs))
    return (node.symbol or node.kind).upper() if node.inputs else ""


def state_graph_dot(details: Details, part: int | None = None) -> str:
    """The graph of one `part` marks only the hazards that read no other."""
    engine = details.engine
    system = details.system
    graph = (details.whole() if part is None else engine.joint([part])).graph
    chain = graph.chain
    stepper = graph.search.stepper
    variables = [system.variables[index] for index in stepper.variables]
    marked = {name: hazard.term for name, hazard in system.hazards.items()}
    if part is not None:
        marked = {name: term for name, term in marked.items() if engine.home(term) == part}
    holds = dict(zip(marked, graph.evaluate(list(marked.values()), Place())))
    statements = []
    for state, values in enumerate(graph.states(0, chain.size).T.tolist()):
        hazards = [name for name, mask in holds.items() if mask[state]]
        is_initial = bool(chain.initial[state])
        statements.append(_state_node(state, _shown_values(variables, values), hazards, is_initial))
    for source, target, rate in _transitions(chain):
        statements.append(f's{source} -> s{target} [label=" {number(rate)}"]')
    for event in stepper.events:
        if event.due:
            statements += _scheduled_edges(event.name, graph.jumps[event.due].moves)
    return digraph(statements, ", rankdir=LR")


def _shown_values(variables: Sequence[Variable], values: Sequence[float]) -> list[str]:
    shown = []
    for variable, value in zip(variables, values):
        has_changed = value != variable.initial[0][0]
        if has_changed or len(variables) <= _FEW_VARIABLES:
            shown.append(f"{variable.name}={variable.show(value)}")
    return shown


def _state_node(state: int, values: Sequence[str], hazards: Sequence[str], is_initial: bool) -> str:
    label = quoted(f"S{state}", *values, *(f"[{name}]" for name in hazards))
    style = ""
    if hazards:
        style += f', fillcolor="{HAZARD_FILL}", peripheries=2'
    if is_initial:
        style += ", penwidth=2.5"
    return f"s{state} [label={label}{style}]"


def _scheduled_edges(name: str, moves: Chain) -> Iterator[str]:
    """The edges of a test or a change of phase, whose `moves` hold chances in place of rates."""
    for source, target, chance in _transitions(moves):
        if source != target:
            label = quoted(event_in_words(name), "" if chance == 1 else tr("chance {chance}", chance=chance))
            yield f"s{source} -> s{target} [label={label}, style=dashed]"


def _transitions(chain: Chain) -> Iterator[tuple[int, int, float]]:
    """The source, the target and the rate of each."""
    return zip(chain.sources.tolist(), chain.targets.tolist(), chain.rates.tolist())
