"""The formats that need the extra `documents`."""

from __future__ import annotations

import importlib.util

from statecut.errors import StatecutError

_MODULES = {"pdf": ("typst",), "png": ("typst",), "docx": ("typst", "docx")}


def require_extra(kind: str) -> None:
    if any(importlib.util.find_spec(name) is None for name in _MODULES.get(kind, ())):
        remedy = 'Install it with: python -m pip install "statecut[documents]". From a checkout, write ".[documents]".'
        raise StatecutError(f"writing {kind.upper()} needs the extra 'documents'", remedy=remedy)
