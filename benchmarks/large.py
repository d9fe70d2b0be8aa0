"""Chains that do not fit: like units counted, and proved bounds. No peer builds them, so NumPy sets the unit."""

from __future__ import annotations

import sys

from benchmarks.harness import EXAMPLES, MODELS, heading, row, run, statecut

FLEET = (EXAMPLES / "drone_fleet.yaml", "--set", "pads=6")
CREW = MODELS / "shared_crew.yaml"
BY = ("--measures", "by", "--tolerance")
JOBS: dict[str, tuple[object, ...]] = {
    "40 like drones, all measures": (*FLEET, "--set", "drones=40"),
    "200 like drones, all measures": (*FLEET, "--set", "drones=200"),
    "40 unlike units with one crew, by, to 1e-4": (CREW, *BY, 1e-4),
    "the same, the long run, to 1e-3": (CREW, "--measures", "long-run"),
    "the same, all measures, with no options": (CREW,),
    "40 independent neighbours, by, to 1e-5": (MODELS / "neighbours.yaml", *BY, 1e-5),
    "100 unlike units with one crew, by, to 1e-2": (CREW, "--set", "n=100", *BY, 1e-2),
}


def main() -> None:
    heading("Chains that do not fit", "Job", "Seconds", "MB", "Ratio to import numpy", "Relative error")
    statecut("analyze", CREW)  # compiles the kernels once
    for name, arguments in JOBS.items():
        own = statecut("analyze", *arguments, "--json")
        (hazard,) = own.json()["hazards"].values()
        method = hazard["methods"].get("probability_by") or hazard["methods"]["long_run"]
        unit = run([sys.executable, "-c", "import numpy"], repeat=3)
        row(name, own.seconds, int(own.megabytes), own.seconds / unit.seconds, f"{method['error']:.1e}")
