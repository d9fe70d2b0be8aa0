"""Each kind of job at one size and at ten times that size. The smaller run is the peer of the larger."""

from __future__ import annotations

import json
from collections.abc import Callable

from benchmarks.charts import nested
from benchmarks.harness import EXAMPLES, MODELS, heading, row, scratch, statecut


def saved(name: str, text: str) -> list[object]:
    scratch(name).write_text(text, encoding="utf-8")
    return ["analyze", scratch(name)]


def chain(size: int) -> list[object]:
    sizes = ("--set", "steps=10", "--set", f"units={len(str(size)) - 1}")
    return ["analyze", MODELS / "coupled.yaml", *sizes, "--measures", "at"]


def computers(size: int) -> list[object]:
    return ["analyze", MODELS / "thirty_computers.yaml", "--set", f"n={size}"]


def wide_tree(size: int) -> list[object]:
    top = f"toplevel top; top or {' '.join(f'e{n}' for n in range(size))};\n"
    return [*saved("wide.dft", top + "".join(f"e{n} lambda={n + 1}e-12;\n" for n in range(size))), "--time", 1]


def wide_yaml_tree(size: int) -> list[object]:
    components = "".join(f"  e{n}: {{rate: {n + 1}e-12}}\n" for n in range(size))
    top = " or ".join(f"e{n}" for n in range(size))
    return [*saved("wide.yaml", f"components:\n{components}hazards:\n  top: {top}\n"), "--time", 1]


def deep_tree(size: int) -> list[object]:
    gates = (
        f"g{n} {'and' if n % 2 else 'or'} e{n} g{n + 1}; e{n} prob={0.999 if n % 2 else 1e-4};" for n in range(size)
    )
    return [*saved("deep.dft", "\n".join(["toplevel g0;", *gates, f"g{size} prob=0.5;"])), "--time", 1]


def parts(size: int) -> list[object]:
    rows = (f"unit {n // 100},R{n},resistor_film,1\n" for n in range(size))
    return saved("parts.csv", "Unit,Designators,Class,Quantity\n" + "".join(rows))


def fmea(size: int) -> list[object]:
    rows = (f"item {n // 4},mode {n},{1 + n % 4},{1 + n % 3},{1 + n % 5}\n" for n in range(size))
    return saved("fmea.csv", "Item,Failure mode,Severity,Occurrence,Detection\n" + "".join(rows))


def flowchart(size: int) -> list[object]:
    return saved("chart.json", json.dumps(nested(5, 10, size // 5 - 2, True)))


def sweep(size: int) -> list[object]:
    vary = ("--vary", f"lambda_power=1e-5..1e-3:{size}", "--result", "loss_of_computing.probability_by")
    return ["sweep", EXAMPLES / "flight_computer.yaml", *vary]


JOBS: dict[str, tuple[Callable[[int], list[object]], int]] = {
    "states of a coupled chain, built and solved at one time": (chain, 1_000_000),
    "independent flight computers": (computers, 30),
    "events under one OR": (wide_tree, 5000),
    "events under one OR, in YAML": (wide_yaml_tree, 5000),
    "gates in depth": (deep_tree, 500),
    "rows of a parts list": (parts, 10_000),
    "rows of an FMEA sheet": (fmea, 5000),
    "blocks of a flowchart": (flowchart, 200),
    "points of a sweep": (sweep, 10_000),
}


def main() -> None:
    heading("Ten times the size", "Job", "Seconds", "Seconds at 10×", "MB at 10×", "Time ratio")
    for name, (job, size) in JOBS.items():
        small, large = statecut(*job(size), "--json", repeat=2), statecut(*job(10 * size), "--json")
        if max(small.status, large.status) > 1:
            raise SystemExit(f"a run with {name} failed")
        figures = (small.seconds, large.seconds, int(large.megabytes))
        row(f"{size:,} {name}", *figures, large.seconds / small.seconds)
