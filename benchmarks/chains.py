"""Large chains beside Storm, as whole processes: building alone, and with each of three measures."""

from __future__ import annotations

import json
import os
import sys
from typing import NamedTuple

from benchmarks.harness import PUBLIC, ROOT, Run, geometric_mean, heading, row, run, scratch, statecut

LIMIT = int(os.environ.get("STATECUT_BENCHMARK_SECONDS", 300))
MEASURES = {  # the key of each task's result
    "Building": "probability_at",
    "Transient": "probability_at",
    "First passage": "probability_by",
    "Long run": "long_run",
}


class Case(NamedTuple):
    """`condition` is asked for at `time`, by then, and in the long run."""

    file: str
    constants: str
    condition: str
    time: float


CASES = (
    Case("cluster/cluster.sm", "N=128", "!minimum", 10),
    Case("cluster/cluster.sm", "N=256", "!minimum", 10),
    Case("kanban/kanban.sm", "t=4", "x1=0", 10),
    Case("kanban/kanban.sm", "t=5", "x1=0", 10),
    Case("polling/poll15.sm", "", "s1=1 & !(s=1 & a=1)", 1),
    Case("tandem/tandem.sm", "c=1023", "sc=c", 0.25),
)


def storm(path: object, constants: str, *query: str) -> Run:
    return run([sys.executable, ROOT / "benchmarks" / "storm_run.py", path, constants, *query], LIMIT)


def labelled(case: Case) -> object:
    """The model with a label in place of its rewards, so that both tools answer the one question."""
    text = (PUBLIC / "prism" / case.file).read_text(encoding="utf-8")
    path = scratch(case.file.partition("/")[2])
    path.write_text(text[: text.index("\nrewards")] + f'\nlabel "h" = {case.condition};\n', encoding="utf-8")
    return path


def ours(path: object, constants: str, condition: str, *options: object) -> Run:
    settings = ["--set", constants] * bool(constants)
    return statecut("analyze", path, *settings, "--hazard", f"h={condition}", *options, "--json", timeout=LIMIT)


def compare(task: str) -> None:
    columns = ("States", "Statecut (s)", "Storm (s)", "Speed ratio", "Statecut (MB)", "Storm (MB)", "Difference")
    heading(task, "Model", *columns)
    speeds, sizes = [], []
    for case in CASES:
        path = labelled(case)
        if task == "Building":
            own, query = ours(path, case.constants, "true", "--time", 0, "--measures", "at"), []
        elif task == "Transient":
            own = ours(path, case.constants, case.condition, "--time", case.time, "--measures", "at")
            query = [f'P=? [F[{case.time},{case.time}] "h"]']
        elif task == "First passage":
            own = ours(path, case.constants, case.condition, "--time", case.time, "--measures", "by")
            query = [f'P=? [F<={case.time} "h"]']
        else:
            own, query = (
                ours(path, case.constants, case.condition, "--measures", "long-run"),
                ['LRA=? ["h"]'],
            )
        peer, value = storm(path, case.constants, *query), own.json()["hazards"]["h"][MEASURES[task]]
        if peer.status not in (0, 124):
            raise SystemExit(f"Storm failed on {case.file} with status {peer.status}")
        difference = "Storm stopped" if peer.status else ""
        if query and not peer.status:
            theirs = json.loads(peer.output.splitlines()[-1])["value"]
            difference = f"{abs(theirs / (value[0] if isinstance(value, list) else value) - 1):.0e}"
        speeds.append(peer.seconds / own.seconds)
        sizes.append(own.megabytes / peer.megabytes)
        name = f"{case.file.partition('/')[2][:-3]} {case.constants}".strip()
        figures = (own.seconds, peer.seconds, speeds[-1], int(own.megabytes), int(peer.megabytes))
        row(name, own.json()["states"] or "", *figures, difference)
    print(
        f"\nGeometric means: {geometric_mean(speeds):.1f} times the speed, {geometric_mean(sizes):.2f} of the memory."
    )


def main() -> None:
    if not (PUBLIC / "prism").is_dir():
        print(f"No PRISM models under {PUBLIC}. Set STATECUT_PUBLIC_MODELS.")
        return
    for options in (["--time", 1, "--measures", "at"], ["--measures", "long-run"]):  # compiles the kernels once
        ours(labelled(CASES[2]), "t=3", "x1=0", *options)
    ours(labelled(CASES[-1]), "c=255", "sc=c", "--measures", "long-run")  # and those of multilevel aggregation
    for task in os.environ.get("STATECUT_BENCHMARK_TASKS", ",".join(MEASURES)).split(","):
        compare(task)
