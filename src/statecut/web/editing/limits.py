"""The limit on a hazard, as one field beside its picture."""

from __future__ import annotations

import re

from statecut.formats.yaml_editing.plain import Data
from statecut.language.expressions import spelled
from statecut.web.editing import names
from statecut.web.editing.paths import Request, mapping_at, section, tidied

_MEASURE = "probability_by"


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
