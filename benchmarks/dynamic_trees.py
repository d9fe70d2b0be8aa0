"""Dynamic fault trees beside Storm, as whole processes: the public ones, and generated ones of vehicles."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks import vehicles
from benchmarks.harness import PUBLIC, ROOT, heading, row, run, scratch, statecut

LIMIT = int(os.environ.get("STATECUT_BENCHMARK_SECONDS", 30))
SEEDS = range(8)
MISSION = 10_000


class Case(NamedTuple):
    path: Path
    time: float


def public_cases() -> Iterator[Case]:
    folder = PUBLIC / "galileo"
    if not folder.is_dir():
        return
    for reference in json.loads((folder / "expected.json").read_text(encoding="utf-8")):
        file, _, time, *_ = reference["args"]
        yield Case(folder / file, float(time))


def generated_cases() -> Iterator[Case]:
    trees = {f"vehicle_{seed}": vehicles.vehicle(seed) for seed in SEEDS}
    trees |= {f"spared_{seed}": vehicles.vehicle(seed, vehicles.DYNAMIC_CONCEPTS) for seed in SEEDS}
    trees |= {f"tangle_{seed}": vehicles.tangle(seed) for seed in SEEDS}
    for name, tree in trees.items():
        if vehicles.event_count(tree) <= vehicles.MOST_EVENTS:
            path = scratch(f"{name}.dft")
            path.write_text(tree, encoding="utf-8")
            yield Case(path, MISSION)


def compare(case: Case, measure: str) -> None:
    """Storm is asked for its least value, since it takes the order of dependents as a choice."""
    query = f'Pmin=? [F<={case.time} "failed"]' if measure == "by" else 'Tmin=? [F "failed"]'
    own = statecut("analyze", case.path, "--time", case.time, "--measures", measure, "--json", timeout=LIMIT)
    peer = run([sys.executable, ROOT / "benchmarks" / "storm_tree.py", case.path, query], LIMIT)
    difference = "no answer from Storm"
    if own.status:
        difference = "no answer"
    elif not peer.status:
        (hazard,) = own.json()["hazards"].values()
        value = float(hazard["probability_by"][0] if measure == "by" else hazard["mean_time_to"])
        other = json.loads(peer.output.splitlines()[-1])["value"]
        difference = "0" if value == other else f"{abs(value - other) / max(value, other):.0e}"
    is_in_time = not own.status and own.seconds <= 2 * peer.seconds + 1
    events = vehicles.event_count(case.path.read_text(encoding="utf-8"))
    row(case.path.stem, events, measure, own.seconds, peer.seconds, "yes" if is_in_time else "no", difference)


def main() -> None:
    columns = ("Events", "Measure", "Statecut (s)", "Storm (s)", "Within twice Storm + 1 s", "Difference")
    heading("Dynamic fault trees", "Tree", *columns)
    for case in (*public_cases(), *generated_cases()):
        compare(case, "by")
        compare(case, "mean")
