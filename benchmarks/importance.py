"""The Fussell-Vesely importance of large Aralia trees: how many faults are exact, and how tight the others are."""

from __future__ import annotations

from benchmarks.harness import PUBLIC, heading, row, statecut

TREES = ("edfpa15o", "edfpa15b", "edfpa14p", "edfpa14b", "edf9203", "cea9601")


def main() -> None:
    folder = PUBLIC / "openpsa" / "Aralia"
    if not folder.is_dir():
        print(f"No Aralia trees under {PUBLIC}. Set STATECUT_PUBLIC_MODELS.")
        return
    heading("Fussell-Vesely with --measures importance", "Tree", "Exact", "Bounded", "Widest bounds", "Seconds")
    for tree in TREES:
        own = statecut("analyze", folder / f"{tree}.xml", "--measures", "importance", "--json")
        faults = next(iter(own.json()["hazards"].values()))["importance"].values()
        bounds = [fault["fussell_vesely_bounds"] for fault in faults if "fussell_vesely_bounds" in fault]
        widest = max((1 - each["low"][0] / each["high"][0] for each in bounds), default=0)
        row(tree, len(faults) - len(bounds), len(bounds), f"{widest:.2g}", own.seconds)
