"""Charts as SVG. Lines differ by dash and marker as well as by colour.

They are written directly: a plotting library took ten times as long as the analysis, too long to follow a slider.
"""

from __future__ import annotations

import base64
import math
import struct
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from statecut.kernels import Array
from statecut.outline.drawings import svg
from statecut.outline.drawings.axes import FONT, Frame, LegendEntry, Numbers, Scale, Tick, spans_decades
from statecut.outline.numbers import number
from statecut.outline.wording import tr

_BLUE = "#1f4e79"
_RED = "#d55e00"
_GREY = "#555555"
COLOURS = (_BLUE, _RED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", _GREY)
_SOLID = "none"
_DASHED = "7 3"
_DASHES = (_SOLID, _DASHED, "8 3 2 3", "2 3")
_CIRCLE = "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0 -6 0"
_CROSS = "m-3 -3l6 6m0 -6l-6 6"
_MARKERS = (_CIRCLE, "m-3 -3h6v6h-6z", "m0 -4l4 7h-8z", "m0 -4l4 4l-4 4l-4 -4z", "m0 4l4 -7h-8z", _CROSS)
_SHADES = np.array([(0, 34, 78), (65, 77, 107), (124, 123, 120), (188, 175, 111), (254, 232, 56)])  # dark to light
_PANEL_STEPS = 4
_MAP_HEIGHT = 300
_HISTOGRAM_BINS = 40

_Coordinates = Sequence[float] | Array


class _Style(NamedTuple):
    """That of a line."""

    colour: str
    dash: str = _SOLID
    width: float = 1.5
    marker: str = ""


class _DesignKind(NamedTuple):
    text: str
    members: Array
    colour: str
    marker: str


def _is_placed(x: float, y: float) -> bool:
    return not (math.isnan(x) or math.isnan(y))


def _line(x: _Coordinates, y: _Coordinates, style: _Style) -> str:
    """A value that cannot be placed leaves a gap."""
    commands = []
    command = "M"
    for across, up in zip(np.asarray(x, float).tolist(), np.asarray(y, float).tolist()):
        if _is_placed(across, up):
            commands.append(f"{command}{across:.1f} {up:.1f}")
            command = "L"
        else:
            command = "M"
    stroke = f'stroke="{style.colour}" stroke-width="{style.width}" stroke-dasharray="{style.dash}"'
    return f'<path d="{"".join(commands)}" fill="none" {stroke}/>'


def _marks(x: _Coordinates, y: _Coordinates, colour: str, marker: str, width: float = 1.2) -> str:
    commands = [f"M{across:.1f} {up:.1f}{marker}" for across, up in zip(x, y) if _is_placed(across, up)]
    return f'<path d="{"".join(commands)}" fill="{colour}" stroke="{colour}" stroke-width="{width}"/>'


def _line_key(style: _Style) -> str:
    return _line((-15, 15), (0, 0), style)


def _marker_key(colour: str, marker: str) -> str:
    return _marks([0], [0], colour, marker)


def _series_style(position: int, lead: bool) -> _Style:
    colour = COLOURS[position % len(COLOURS)]
    dash = _DASHES[position % len(_DASHES)]
    if lead and position == 0:
        return _Style(colour, dash, width=2.8)
    return _Style(colour, dash, marker=_MARKERS[position % len(_MARKERS)])


def _scale_across(x: Array, points: bool) -> Scale:
    """A curve is shown from 0 on, and single points where they lie."""
    if not points:
        return Scale([0, *x], margin=0.02)
    log = bool(x.min() > 0) and spans_decades(x, 50)
    return Scale(x, log, margin=0.02, whole=bool((x == np.floor(x)).all()))


def lines(
    x: Numbers,
    series: Mapping[str, Numbers],
    x_label: str,
    y_label: str,
    lead: bool = False,
    log: bool | None = None,
    points: bool = False,
) -> str:
    """With `lead`, the first line stands out. With `points`, every value gets a marker."""
    x = np.array(x, float)
    rows = np.array(list(series.values()), float)
    across = _scale_across(x, points)
    if log is None:
        log = spans_decades(rows)
    shows_zero = lead and not log  # or a settled curve would look like a cliff
    up = Scale([0, *rows.ravel()] if shows_zero else rows, log)
    styles = [_series_style(position, lead) for position in range(len(rows))]
    legend = []
    if len(rows) > 1:
        for name, style in zip(series, styles):
            legend.append(LegendEntry(name, _line_key(style) + _marker_key(style.colour, style.marker)))
    frame = Frame(across.ticks, up.ticks, x_label, y_label, 250, legend)
    marker_step = 1 if points and len(x) <= 30 else len(x) // 7 + 1
    x_pixels = frame.x(across(x))
    content = []
    for position, (row, style) in enumerate(zip(rows, styles)):
        y_pixels = frame.y(up(row))
        first_marked = position * marker_step // len(rows)  # staggered, so that markers do not hide each other
        marked = slice(first_marked, None, marker_step)
        content.append(_line(x_pixels, y_pixels, style))
        content.append(_marks(x_pixels[marked], y_pixels[marked], style.colour, style.marker))
    return frame.draw(content)


def panel(x: Array, y: Array, x_label: str, y_label: str, size: tuple[float, float], from_zero: bool) -> str:
    """One small curve."""
    width, height = size
    across = Scale([0, *x], margin=0.02, most_steps=_PANEL_STEPS)
    up = Scale([0, *y] if from_zero else y, most_steps=_PANEL_STEPS)
    frame = Frame(across.ticks, up.ticks, x_label, y_label, height, right_margin=16, width=width)
    return frame.draw([_line(frame.x(across(x)), frame.y(up(y)), _Style(_BLUE, width=2))])


def bars(names: Sequence[str], values: Sequence[float], x_label: str, notes: Sequence[str]) -> str:
    """Horizontal bars, the first on top, each with a note at its end."""
    lowest = min(values)
    highest = max(0, *values)
    room_for_notes = 0.24 * (highest - min(0, *values))
    if lowest < 0:
        lowest -= room_for_notes
    across = Scale([0, lowest, highest + room_for_notes], margin=0)
    rows = []
    for position, name in enumerate(names):
        shortened = "".join(svg.wrap(name, 290, FONT, most=1))
        rows.append(Tick(1 - (position + 0.5) / len(names), shortened))
    frame = Frame(across.ticks, rows, x_label, "", 22 * len(names))
    zero = frame.x(float(across(0)))
    content = []
    for row, value, note in zip(rows, values, notes):
        end = frame.x(float(across(value)))
        y = frame.y(row.share)
        colour = _RED if value < 0 else _BLUE
        content.append(svg.rectangle(min(zero, end), y - 7, abs(end - zero), 14, colour, outlined=False))
        if value < 0:
            content.append(svg.label(end - 5, y + 4, note, FONT, anchor="end"))
        else:
            content.append(svg.label(end + 5, y + 4, note, FONT, anchor="start"))
    content.append(svg.path(f"M{zero:.1f} {frame.top}V{frame.bottom:g}"))
    return frame.draw(content)


def _png(pixels: Array) -> bytes:
    """`pixels` holds a byte each for red, green and blue, row by row from the top."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width, _ = pixels.shape
    header = struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)  # 8 bits, in colour, not interlaced
    rows = b"".join(b"\0" + row.tobytes() for row in pixels)  # each unfiltered
    signature = b"\x89PNG\r\n\x1a\n"
    return signature + chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")


def _image(shares: Array, x: float, y: float, width: float, height: float) -> str:
    """A pixel for each share, from the bottom row up, as PNG. NaN is white."""
    stops = np.linspace(0, 1, len(_SHADES))
    channels = [np.interp(shares[::-1], stops, levels) for levels in _SHADES.T]
    pixels = np.nan_to_num(np.stack(channels, axis=-1), nan=255).astype(np.uint8)
    source = base64.b64encode(_png(pixels)).decode()
    return (
        f'<image x="{x:.1f}" y="{y:g}" width="{width:.1f}" height="{height:g}" preserveAspectRatio="none" '
        f'style="image-rendering:pixelated" href="data:image/png;base64,{source}"/>'
    )


def _cell_ticks(marks: Sequence[float | str]) -> list[Tick]:
    """Ticks in the middle of at most seven cells."""
    ticks = []
    for position in range(0, len(marks), math.ceil(len(marks) / 7)):
        mark = marks[position]
        text = mark[:24] if isinstance(mark, str) else number(mark)
        ticks.append(Tick((position + 0.5) / len(marks), text))
    return ticks


def heat_map(
    x: Sequence[float | str], y: Sequence[float | str], values: Array, missed: Array, labels: tuple[str, str]
) -> str:
    """A cell for each point, with a cross in those that are `missed`. `values` has a row for each y."""
    x_label, y_label = labels
    shade = Scale(values, spans_decades(values, 30), margin=0)
    frame = Frame(_cell_ticks(x), _cell_ticks(y), x_label, y_label, _MAP_HEIGHT, right_margin=120)
    cells = _image(shade(values), frame.left, frame.top, frame.right - frame.left, _MAP_HEIGHT)
    colour_bar = _image(np.linspace(0, 1, 100)[:, None], frame.right + 18, frame.top, 14, _MAP_HEIGHT)
    content = [cells, colour_bar]
    for tick in shade.ticks:
        content.append(svg.label(frame.right + 38, frame.y(tick.share) + 4, tick.text, FONT, anchor="start"))
    # A fine grid has a cross in every few cells.
    row_step = len(y) // 30 + 1
    column_step = len(x) // 50 + 1
    rows, columns = np.nonzero(missed[::row_step, ::column_step])
    x_pixels = frame.x((columns * column_step + 0.5) / len(x))
    y_pixels = frame.y((rows * row_step + 0.5) / len(y))
    content.append(_marks(x_pixels, y_pixels, "#fff", _CROSS, 2.6))
    content.append(_marks(x_pixels, y_pixels, "#000", _CROSS, 1))
    return frame.draw(content)


def histogram(values: Sequence[float], x_label: str, marks: Mapping[str, float]) -> str:
    """Each of the `marks` is an upright line."""
    log = min(values) > 0 and spans_decades(values, 20)
    across = Scale(values, log, margin=0)
    counts, edges = np.histogram(np.clip(across(values), 0, 1), _HISTOGRAM_BINS, (0, 1))
    up = Scale([0, counts.max()], whole=True)
    styles = [_Style(COLOURS[position], _DASHES[position]) for position in range(len(marks))]
    legend = [LegendEntry(name, _line_key(style)) for name, style in zip(marks, styles)]
    frame = Frame(across.ticks, up.ticks, x_label, tr("Samples"), 180, legend)
    width = (frame.right - frame.left) / _HISTOGRAM_BINS - 1
    content = []
    for left, top in zip(frame.x(edges), frame.y(up(counts))):
        content.append(svg.rectangle(left, top, width, frame.bottom - top, "#b7cbe0", outlined=False))
    for value, style in zip(marks.values(), styles):
        content.append(_line(frame.x(across([value, value])), (frame.top, frame.bottom), style))
    return frame.draw(content)


class ProbabilityPlot(NamedTuple):
    """`straight` maps shares to the scale on which the law is a line. It and its band have a time for each level."""

    straight: Callable[[Array], Array]
    times: Array
    shares: Array
    levels: Array
    line: Array
    low: Array
    high: Array


def _share_ticks(up: Scale, straight: Callable[[Array], Array]) -> list[Tick]:
    """Round percentages, the roundest first, as far as they keep their distance."""
    tails = [10.0**-power for power in range(1, 9)]
    candidates = [0.5, *tails, *(1 - tail for tail in tails), 0.3, 0.7, 0.2, *(0.3 * tail for tail in tails)]
    ticks: list[Tick] = []
    for share, position in zip(candidates, up(straight(np.array(candidates))).tolist()):
        if 0 <= position <= 1 and all(abs(position - tick.share) > 0.06 for tick in ticks):
            ticks.append(Tick(position, f"{number(100 * share, 8)} %"))
    return ticks


def probability_plot(plot: ProbabilityPlot, x_label: str, band_label: str) -> str:
    across = Scale([*plot.times, *plot.line, plot.line[0] / 1.5, plot.line[-1] * 1.5], log=True)
    up = Scale(plot.straight(plot.levels), margin=0)
    line_style = _Style(_BLUE, width=2)
    shade = "#d5e1ee"
    legend = [
        LegendEntry(tr("data"), _marker_key(_RED, _CIRCLE)),
        LegendEntry(tr("fit"), _line_key(line_style)),
        LegendEntry(band_label, _line_key(_Style(shade, width=10))),
    ]
    frame = Frame(across.ticks, _share_ticks(up, plot.straight), x_label, tr("Share that has failed"), 320, legend)
    y = frame.y(up(plot.straight(plot.levels)))
    edges = np.clip(np.concatenate([plot.low, plot.high[::-1]]), 1e-290, 1e290)
    corners = zip(frame.x(np.clip(across(edges), 0, 1)), [*y, *y[::-1]])
    outline = " ".join(f"{left:.1f},{top:.1f}" for left, top in corners)
    points = _marks(frame.x(across(plot.times)), frame.y(up(plot.straight(plot.shares))), _RED, _CIRCLE, 0.1)
    band = f'<polygon points="{outline}" fill="{shade}" fill-opacity="0.75"/>'
    return frame.draw([band, _line(frame.x(across(plot.line)), y, line_style), points])


def cost_and_risk(
    costs: Sequence[float],
    risks: Sequence[float | None],
    meets: Sequence[bool],
    front: list[int],
    y_label: str,
    limit: float | None,
) -> str:
    """The designs of the front are joined and numbered."""
    span = max(costs) - min(costs)
    below_cheapest = min(costs) - span / 1e6  # so that a cost of 0 has a margin too
    across = Scale([*costs, below_cheapest], margin=0.05)
    up = Scale([*risks, limit], spans_decades(risks, 20), margin=0.09)
    is_good = np.array(meets, bool)
    kinds = [
        _DesignKind(tr("meets every limit"), is_good, _BLUE, _CIRCLE),
        _DesignKind(tr("misses a limit"), ~is_good, _RED, _CROSS),
    ]
    front_style = _Style(_GREY)
    limit_style = _Style(_RED, _DASHED)
    legend = [LegendEntry(tr("Pareto front"), _line_key(front_style))]
    if limit is not None:
        legend.append(LegendEntry(tr("required"), _line_key(limit_style)))
    if not is_good.all():
        legend += [LegendEntry(kind.text, _marker_key(kind.colour, kind.marker)) for kind in kinds]
    frame = Frame(across.ticks, up.ticks, tr("Cost"), y_label, 300, legend)
    x = frame.x(across(costs))
    y = frame.y(up(risks))
    staircase = _line(np.repeat(x[front], 2)[1:], np.repeat(y[front], 2)[:-1], front_style)
    limit_line = _line((frame.left, frame.right), frame.y(up([limit, limit])), limit_style)
    content = [staircase, limit_line]
    for kind in kinds:
        content.append(_marks(x[kind.members], y[kind.members], kind.colour, kind.marker, 1.5))
    for rank, design in enumerate(front[:30], 1):
        if not math.isnan(y[design]):
            content.append(svg.label(x[design] - 5, y[design] + 14, str(rank), FONT))
    return frame.draw(content)
