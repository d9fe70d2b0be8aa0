"""The frame of a chart: scales, ticks, titles and a legend."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from statecut.kernels import Array
from statecut.outline.drawings import svg
from statecut.outline.numbers import number
from statecut.outline.wording import tr

WIDTH = 770  # at which its text has 7 pt on a page
FONT = 11
_GRID = "#dfe4ea"
_LINE_HEIGHT = 13
_MOST_STEPS = 7
_MOST_DECADES = 8

Numbers = Sequence[float | None] | Array  # None is a value that is missing
_Share = TypeVar("_Share", float, Array)


class Tick(NamedTuple):
    share: float  # of the way along the axis
    text: str


class LegendEntry(NamedTuple):
    text: str
    key: str  # a drawing around the origin


def spans_decades(values: Numbers, ratio: float = 300) -> bool:
    """Whether a logarithmic scale suits the values."""
    numbers = np.asarray(values, float)
    finite = numbers[np.isfinite(numbers)]
    positive = finite[finite > 0]
    if not len(positive) or (finite < 0).any():
        return False
    return bool(positive.max() > ratio * positive.min())


class Scale:
    """Maps values to shares from 0 to 1. What it cannot place, such as 0 on a logarithmic scale, becomes NaN."""

    def __init__(
        self,
        values: Numbers,
        log: bool = False,
        margin: float = 0.04,
        whole: bool = False,
        most_steps: int = _MOST_STEPS,
    ) -> None:
        """With `whole`, the ticks are at least 1 apart."""
        self.log = log
        placed = self._straight(values)
        placed = placed[np.isfinite(placed)]
        low = float(placed.min()) if len(placed) else 0.0
        high = float(placed.max()) if len(placed) else 1.0
        room = margin * (high - low)
        if high - low <= 1e-12 * abs(high):  # the values are all alike
            room = abs(high) / 10 or 1.0
        rises_from_zero = low == 0 and high != 0 and not log
        self.low = low if rises_from_zero else low - room
        self.high = high + room
        decades = self._decade_ticks() if log else []
        self.ticks = decades if len(decades) > 1 else self._even_ticks(whole, most_steps)

    def _straight(self, values: Numbers | float) -> Array:
        """The values, or their logarithms, so that equal differences are equal lengths."""
        numbers = np.asarray(values, float)
        numbers = np.where(np.abs(numbers) < 1e300, numbers, np.nan)
        if self.log:
            return np.asarray(np.log10(np.where(numbers > 0, numbers, np.nan)))
        return numbers

    def __call__(self, values: Numbers | float) -> Array:
        return (self._straight(values) - self.low) / (self.high - self.low)

    def _decade_ticks(self) -> list[Tick]:
        span = self.high - self.low
        mantissas = (1, 2, 5) if span < 2.4 else (1,)
        marks = []
        for power in range(math.floor(self.low), math.ceil(self.high) + 1):
            if power % math.ceil(span / _MOST_DECADES) == 0:
                marks += [float(f"{mantissa}e{power}") for mantissa in mantissas]
        inside = [(share, mark) for share, mark in zip(self(marks).tolist(), marks) if 0 <= share <= 1]
        has_small_marks = any(mark < 1e-3 for _, mark in inside)
        ticks = []
        for share, mark in inside:
            text = _as_power(mark) if has_small_marks and mark < 0.1 else number(mark)
            ticks.append(Tick(share, text))
        return ticks

    def _even_ticks(self, whole: bool, most_steps: int) -> list[Tick]:
        low = 10**self.low if self.log else self.low
        high = 10**self.high if self.log else self.high
        step = _round_step(high - low, most_steps)
        if whole:
            step = max(1, step)
        marks = [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
        largest = max(abs(low), abs(high), step)
        digits_needed = 2 + int(math.log10(largest / step))
        digits = min(15, max(6, digits_needed))
        return [Tick(share, number(float(mark), digits)) for share, mark in zip(self(marks).tolist(), marks)]


def _round_step(span: float, most_steps: int) -> float:
    """The least round step of which a few cover the span."""
    unit = 10.0 ** math.floor(math.log10(max(span / most_steps, 1e-305)))
    steps = (unit * multiple for multiple in (1, 2, 5, 10, 20))
    return next(step for step in steps if span / step <= most_steps)


def _as_power(value: float) -> str:
    mantissa, _, power = f"{value:.0e}".partition("e")
    return f"{mantissa}e{int(power)}"


class Frame:
    """`left`, `right`, `top` and `bottom` bound the plot. `right_margin` counts only where there is no legend."""

    def __init__(
        self,
        across: Sequence[Tick],
        up: Sequence[Tick],
        x_label: str,
        y_label: str,
        height: float,
        legend: Sequence[LegendEntry] = (),
        right_margin: float = 30,
        width: float = WIDTH,
    ) -> None:
        y_label_lines = svg.wrap(y_label, height, FONT, 3)
        widest_tick = max((svg.text_width(tick.text, FONT) for tick in up), default=0)
        legend_lines = [svg.wrap(entry.text, 190, FONT, 3) for entry in legend]
        legend_widths = [svg.text_width(line, FONT) + 56 for lines in legend_lines for line in lines]
        self.left = 14 + _LINE_HEIGHT * len(y_label_lines) + widest_tick
        self._width = width
        self.right = width - max(legend_widths, default=right_margin)
        self.top = 12
        self.bottom = self.top + height
        self._title = tr("{one} against {other}", one=y_label, other=x_label) if y_label else x_label
        self._parts: list[str] = []
        self._legend_bottom = self.top + 8.0
        self._add_ticks(across, up)
        self._add_labels(x_label, y_label_lines, height)
        for entry, lines in zip(legend, legend_lines):
            self._add_to_legend(entry.key, lines)

    def _add_ticks(self, across: Sequence[Tick], up: Sequence[Tick]) -> None:
        for tick in across:
            x = self.x(tick.share)
            self._add_grid_line(f"M{x:.1f} {self.top}V{self.bottom + 4:g}")
            self._parts.append(svg.label(x, self.bottom + 17, tick.text, FONT))
        for tick in up:
            y = self.y(tick.share)
            self._add_grid_line(f"M{self.left - 4:.1f} {y:.1f}H{self.right:.1f}")
            self._parts.append(svg.label(self.left - 7, y + 4, tick.text, FONT, anchor="end"))

    def _add_grid_line(self, commands: str) -> None:
        self._parts.append(f'<path d="{commands}" stroke="{_GRID}" stroke-width="1"/>')

    def _add_labels(self, x_label: str, y_label_lines: Sequence[str], height: float) -> None:
        self._parts.append(svg.label((self.left + self.right) / 2, self.bottom + 35, x_label[:90], FONT, svg.MUTED))
        middle = self.top + height / 2
        turned = [
            svg.label(-middle, 12 + _LINE_HEIGHT * i, line, FONT, svg.MUTED) for i, line in enumerate(y_label_lines)
        ]
        self._parts.append(f'<g transform="rotate(-90)">{"".join(turned)}</g>')

    def _add_to_legend(self, key: str, lines: Sequence[str]) -> None:
        y = self._legend_bottom
        self._parts.append(f'<g transform="translate({self.right + 28:.1f} {y:g})">{key}</g>')
        for line in lines:
            self._parts.append(svg.label(self.right + 50, y + 4, line, FONT, anchor="start"))
            y += _LINE_HEIGHT
        self._legend_bottom = y + 6

    def x(self, share: _Share) -> _Share:
        return self.left + share * (self.right - self.left)

    def y(self, share: _Share) -> _Share:
        return self.bottom - share * (self.bottom - self.top)

    def draw(self, content: Iterable[str]) -> str:
        axes = svg.path(f"M{self.left:.1f} {self.top}V{self.bottom:g}H{self.right:.1f}")
        height = max(self._legend_bottom, self.bottom + 44)
        drawing = svg.document(self._width, height, self._title, [*self._parts, *content, axes])
        return drawing.replace("<svg ", '<svg class="chart" ', 1)
