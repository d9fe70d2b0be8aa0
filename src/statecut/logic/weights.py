"""The chances of the classes of independent variables, where those of many lie in one array."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from statecut.kernels import Array


class StackedWeights(Mapping[int, Array]):
    """`stack` is by variable, class and case, for variables of two classes. `row_of` tells where each is in it."""

    def __init__(self, row_of: Mapping[int, int], stack: Array, others: Mapping[int, Array]) -> None:
        self.row_of = row_of
        self.stack = stack
        self.others = others

    def __getitem__(self, variable: int) -> Array:
        if variable in self.others:
            return self.others[variable]
        rows: Array = self.stack[self.row_of[variable]]
        return rows

    def __contains__(self, variable: object) -> bool:
        return variable in self.row_of or variable in self.others

    def __iter__(self) -> Iterator[int]:
        yield from self.row_of
        yield from self.others

    def __len__(self) -> int:
        return len(self.row_of) + len(self.others)
