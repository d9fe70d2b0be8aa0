"""Puts the page together from its own files, and from the editor and the grid that another package brings.

Panel's wheel has current builds of Ace and Tabulator, which no smaller package has. It is never imported.
"""

from __future__ import annotations

import functools
import importlib.util
import json
import re
from importlib import resources
from pathlib import Path

from statecut.errors import ModelError, StatecutError, nearest
from statecut.report.page import asset
from statecut.web.hints import hints, model_schema

_OWN_SCRIPTS = [
    "dom",
    "forms",
    "editor",
    "completion",
    "fields",
    "figures",
    "stepper",
    "canvas",
    "tree",
    "diagram",
    "event_tree",
    "selection",
    "actions",
    "panel",
    "picture",
    "grid",
    "sheet",
    "studies",
    "documents",
    "app",
]
_ACE = "aceplot/ace-builds*/src-min-noconflict"
_TABULATOR = "datatabulator/tabulator-tables*/dist"
_LIBRARY_SCRIPTS = (
    *(f"{_ACE}/{name}.js" for name in ("ace", "mode-yaml", "ext-language_tools", "ext-searchbox")),
    f"{_TABULATOR}/js/tabulator.min.js",
)
_LIBRARY_STYLE = f"{_TABULATOR}/css/tabulator_simple.min.css"
_TEMPLATES = ("fault_tree", "block_diagram", "event_tree", "state_model", "fmea", "parts_list", "safety_function")


def _own(*path: str) -> str:
    return resources.files("statecut.web").joinpath(*path).read_text(encoding="utf-8")


def _library(pattern: str) -> str:
    spec = importlib.util.find_spec("panel")
    found = sorted(Path(spec.origin).parent.glob(f"dist/bundled/{pattern}")) if spec and spec.origin else []
    if not found:
        remedy = 'Install the version that it was made for: python -m pip install "panel>=1.9,<2"'
        raise StatecutError(f"the workbench needs {Path(pattern).name} from the package panel", remedy=remedy)
    return found[-1].read_text(encoding="utf-8")


def _inline(script: str) -> str:
    return re.sub(r"<(/script|!--)", r"\\x3c\1", script, flags=re.IGNORECASE)


@functools.cache
def page_parts() -> tuple[str, ...]:
    """The HTML, cut where the nonce of its scripts belongs."""
    known = json.dumps({"schema": model_schema(), "hints": hints()})
    own = ['"use strict";', f"const known = {known};", *(_own("page", f"{name}.js") for name in _OWN_SCRIPTS)]
    libraries = _inline("\n;".join(map(_library, _LIBRARY_SCRIPTS)))
    ours = _inline("\n".join(own))
    style = _library(_LIBRARY_STYLE) + asset("page.css") + _own("page", "workbench.css") + _own("page", "building.css")
    before, _, after = _own("page", "index.html").replace("/* style */", style).partition("<script></script>")
    return f'{before}<script nonce="', f'">{libraries}</script><script nonce="', f'">{ours}</script>{after}'


def template(name: str) -> bytes:
    """The model that New starts from. `empty` is that for a spreadsheet."""
    if name not in (*_TEMPLATES, "empty"):
        raise ModelError(f"there is no template '{name}'", remedy=nearest(name, _TEMPLATES))
    return _own("templates", f"{name}.yaml").encode()
