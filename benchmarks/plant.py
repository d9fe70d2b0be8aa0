"""The event trees of a public reactor model, and the one Aralia tree whose diagram does not fit."""

from __future__ import annotations

from benchmarks.harness import PUBLIC, heading, row, statecut


def main() -> None:
    files = sorted((PUBLIC / "plant").glob("*.xml"))
    if not files:
        print(f"No plant model under {PUBLIC}. Set STATECUT_PUBLIC_MODELS.")
        return
    statecut("analyze", files[-1], "--measures", "at,cuts")  # compiles the kernels once
    heading("Event trees of a plant", "File", "Sequences", "Probabilities (s)", "With cut sets (s)", "MB")
    for file in files:
        chances = statecut("analyze", file, "--measures", "at", "--json")
        cuts = statecut("analyze", file, "--measures", "at,cuts", "--json")
        sequences = sum(len(tree["sequences"]) for tree in cuts.json()["event_trees"].values())
        row(file.stem.split("_")[1], sequences, chances.seconds, cuts.seconds, int(cuts.megabytes))

    heading("Bounds by a cut-off", "Tree", "Low", "High", "Seconds", "MB")
    tree = PUBLIC / "openpsa" / "Aralia" / "nus9601.xml"
    bounded = statecut("analyze", tree, "--measures", "at", "--tolerance", 0.01, "--json")
    bounds = bounded.json()["hazards"]["r1"]["bounds"]["probability_at"]
    row(tree.stem, f"{bounds['low'][0]:.6g}", f"{bounds['high'][0]:.6g}", bounded.seconds, int(bounded.megabytes))
