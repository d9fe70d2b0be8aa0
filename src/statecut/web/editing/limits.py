"""The limit on a hazard, as one field beside its picture, and the paths of limits when what they judge moves."""

from __future__ import annotations

import re
from collections.abc import Callable

from statecut.errors import ModelError
from statecut.formats.yaml_editing.plain import Data
from statecut.language.expressions import spelled
from statecut.web.editing import names
from statecut.web.editing.paths import Request, mapping_at, section, tidied

_MEASURE = "probability_by"
_ROW_PATHS = {"fmea": "fmea", "fha": "fha", "parts": "prediction.parts"}


def _found(model: Data, hazard: str) -> tuple[str, str] | None:
    """The name and the bound of the first requirement on the chance that the hazard occurs within the mission."""
    subjects = {f"{name}.{_MEASURE}" for name in (hazard, spelled(hazard))}
    for name, limit in mapping_at(model, "requirements").items():
        if isinstance(limit, dict) and limit.get("of") in subjects and "at_most" in limit and "time" not in limit:
            return name, str(limit["at_most"])
        written = re.fullmatch(r"(.*?)\s*(?:<=|≤)\s*(.*)", limit) if isinstance(limit, str) else None
        if written and written[1] in subjects:
            return name, written[2]
    return None


def limit_of(model: Data, hazard: str) -> dict[str, str]:
    name, bound = _found(model, hazard) or ("", "")
    return {"name": name, "value": bound}


def set_limit(model: Data, request: Request) -> None:
    hazard = request["hazard"]
    bound = tidied(request["value"])
    requirements = section(model, "requirements")
    name, old = _found(model, hazard) or (names.fresh("limit", requirements), "")
    if not bound:
        requirements.pop(name, None)
    elif isinstance(requirements.get(name), dict):
        requirements[name]["at_most"] = bound
    elif old:
        requirements[name] = requirements[name].removesuffix(old) + bound
    else:
        requirements[name] = f"{hazard}.{_MEASURE} <= {bound}"
    if not requirements:
        del model["requirements"]


def change_paths(model: Data, change: Callable[[str], str]) -> None:
    """`change` gets each text that starts with the path of what a limit judges, in variants too."""
    for layer in names.layers(model):
        requirements = mapping_at(layer, "requirements")
        for name, limit in requirements.items():
            if isinstance(limit, str):
                requirements[name] = change(limit)
            elif isinstance(limit, dict) and isinstance(limit.get("of"), str):
                limit["of"] = change(limit["of"])


def follow_removed_row(model: Data, table: str, removed: int) -> None:
    """A limit names a row by its number. Only in an FMEA of one file is that sure to be its position in the grid."""
    is_sure = table == "fmea" and "include" not in model and not any(table in each for each in names.layers(model)[1:])

    def renumbered(found: re.Match[str]) -> str:
        row = int(found[2])
        if row == removed or not is_sure:
            cause = f"a limit judges '{found[0]}' by its number, which would come to mean another row"
            raise ModelError(cause, remedy="Delete that limit first, under Limits.")
        return f"{found[1]}{row - (row > removed)}"

    pattern = re.compile(rf"^({re.escape(_ROW_PATHS[table])}\.)(\d+)\b")
    change_paths(model, lambda text: pattern.sub(renumbered, text))
