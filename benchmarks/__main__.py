"""Usage: python -m benchmarks [NAME]..."""

import importlib
import sys

NAMES = (
    "start_up",
    "chains",
    "coupled",
    "large",
    "fault_trees",
    "plant",
    "importance",
    "dynamic_trees",
    "missions",
    "tables",
    "lives",
    "charts",
    "self_test",
    "sweep",
    "documents",
    "workbench",
    "growth",
)

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"Choose from: {', '.join(NAMES)}")
    importlib.import_module(f"benchmarks.{name}").main()
