"""Fits to a million lives, all different, beside Python's `csv` module, which only gets the cells."""

from __future__ import annotations

import sys

import numpy as np

from benchmarks.harness import heading, row, run, scratch, statecut

ROWS = 1_000_000


def tables() -> dict[str, str]:
    generator = np.random.default_rng(0)
    lives = 5000 * generator.weibull(1.5, ROWS) + 0.01
    seen = generator.uniform(1000, 9000, ROWS)
    pairs = list(zip(lives.tolist(), seen.tolist()))
    times = (f"{min(life, end):.4f},{'F' if life < end else 'S'}\n" for life, end in pairs)
    spans = (
        f"{life // 250 * 250:g},{life // 250 * 250 + 250:g}\n" if life < end else f"{end:.4f},\n" for life, end in pairs
    )
    return {
        "times and statuses": "Hours,Status\n" + "".join(times),
        "inspections": "From (h),To (h)\n" + "".join(spans),
    }


def main() -> None:
    heading("A million lives", "Table", "Law", "Seconds", "MB", "csv module (s)")
    for name, text in tables().items():
        scratch("lives.csv").write_text(text, encoding="utf-8")
        peer = run([sys.executable, "-c", "import csv, sys; list(csv.reader(open(sys.argv[1])))", scratch("lives.csv")])
        for law in ("weibull", "lognormal"):
            model = f"life_data: {{x: {{file: lives.csv, distribution: {law}}}}}"
            scratch("lives.yaml").write_text(model, encoding="utf-8")
            own = statecut("analyze", scratch("lives.yaml"), "--json")
            own.json()
            row(name, law, own.seconds, int(own.megabytes), peer.seconds)
