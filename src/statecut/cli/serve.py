"""The command serve."""

from __future__ import annotations

import importlib.util
import sys
from argparse import Namespace
from pathlib import Path

from statecut.errors import missing_extra


def run_serve(options: Namespace) -> int:
    if not all(importlib.util.find_spec(name) for name in ("starlette", "uvicorn", "panel", "yaml")):
        raise missing_extra("the workbench", "workbench")
    from statecut.web.server import serve

    def announce(address: str) -> None:
        print(f"The workbench is at {address}\nCtrl-C stops it.", flush=True)
        if sys.stdout.isatty() and not options.no_browser:
            import threading
            import webbrowser

            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(Path(options.file or "."), options.port, announce)
    return 0
