"""Three small charts side by side: a life's reliability, its failure density and its hazard rate."""

from __future__ import annotations

from statecut.analysis.measures.hazard_rate import Life
from statecut.kernels import Array
from statecut.outline.blocks import Drawing
from statecut.outline.drawings import charts, svg
from statecut.outline.drawings.axes import WIDTH
from statecut.outline.wording import tr

_HEIGHT = 150


def life_drawing(times: Array, life: Life, unit: str) -> Drawing:
    curves = {
        tr("Reliability R"): life.reliability,
        tr("Density f (/{unit})", unit=unit): life.density,
        tr("Rate f / R (/{unit})", unit=unit): life.hazard_rate,
    }
    width = WIDTH / len(curves)
    panels = []
    for position, (title, values) in enumerate(curves.items()):
        panel = charts.panel(times, values, tr("Time ({unit})", unit=unit), title, (width, _HEIGHT), bool(position))
        panels.append(f'<g transform="translate({position * width:g} 0)" stroke="none">{panel}</g>')
    picture = svg.document(WIDTH, svg.size_of(panel).height, ", ".join(curves), panels)
    note = tr("R is the probability of no failure so far, and f the density of the time to the first.")
    return Drawing([picture.replace("<svg ", '<svg class="chart" ', 1)], note)
