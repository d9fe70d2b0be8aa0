"""Writes the whole state graph as a table or a matrix."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from statecut.analysis.measures.details import Details
from statecut.errors import Place
from statecut.markov.chain import Chain

_BATCH = 20_000


def state_rows(details: Details) -> Iterator[Sequence[object]]:
    """A header, then each state's values, its hazards, and its probability at each time."""
    whole = details.whole()
    system = details.system
    graph = whole.graph
    times = np.empty(0) if details.times is None else details.times
    variables = [system.variables[index] for index in whole.group.variables]
    hazard_masks = graph.evaluate([hazard.term for hazard in system.hazards.values()], Place())
    whole.keep_accurate(None)
    chances = whole.distribution(times)[0] if len(times) else np.empty((0, whole.size))
    variable_names = [variable.name for variable in variables]
    time_headings = [f"probability at {time:.12g} {system.time_unit}" for time in times]
    yield ["state", *variable_names, *system.hazards, *time_headings]
    for start in range(0, whole.size, _BATCH):
        batch = graph.states(start, start + _BATCH).T.tolist()
        for state, values in enumerate(batch, start):
            shown = [
                variable.show(value) if variable.words else int(value) for variable, value in zip(variables, values)
            ]
            hazards = [int(mask[state]) for mask in hazard_masks]
            yield [state, *shown, *hazards, *chances[:, state].tolist()]


def transitions_from(chain: Chain, state: int) -> list[tuple[int, float]]:
    """The target and the rate of each transition from a state."""
    row = slice(chain.starts[state], chain.starts[state + 1])
    return list(zip(chain.targets[row].tolist(), chain.rates[row].tolist()))


def matrix_market(chain: Chain, time_unit: str) -> Iterator[str]:
    diagonal_count = int((chain.exits > 0).sum())
    yield "%%MatrixMarket matrix coordinate real general\n"
    yield f"% The generator Q of dp/dt = p Q, per {time_unit}. Row and column k + 1 are state k.\n"
    yield f"{chain.size} {chain.size} {len(chain.rates) + diagonal_count}\n"
    for state in range(chain.size):
        entries = transitions_from(chain, state)
        entries.append((state, -float(chain.exits[state])))
        yield "".join(f"{state + 1} {target + 1} {rate!r}\n" for target, rate in sorted(entries) if rate)
