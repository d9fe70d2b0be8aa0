"""The formats that need the extra `documents`."""

from __future__ import annotations

import importlib.util

from statecut.errors import missing_extra

_MODULES = {"pdf": ("typst",), "png": ("typst",), "docx": ("typst", "docx")}


def require_extra(kind: str) -> None:
    if any(importlib.util.find_spec(name) is None for name in _MODULES.get(kind, ())):
        raise missing_extra(f"writing {kind.upper()}", "documents")
