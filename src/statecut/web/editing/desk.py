"""Answers the page's requests to show the model as a picture or a grid, and to change it."""

from __future__ import annotations

import copy
import pathlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from statecut.errors import ModelError
from statecut.formats.yaml_editing.plain import Data
from statecut.formats.yaml_editing.splicing import edited, lost_comments
from statecut.language.document import as_entries, from_python
from statecut.language.overrides import family_of
from statecut.result import Result
from statecut.web.editing import diagrams, event_trees, grids, limits, names, pasting, sheets, tree_edits
from statecut.web.editing.paths import Request, at, fields_of, mapping_at, place, set_field, tidied
from statecut.web.editing.source import Source
from statecut.web.editing.tables import TABLES
from statecut.web.editing.tree_picture import tree_picture
from statecut.workflow.loader import Loader

_SETTINGS = ("name", "description", "mission_time", "language")
_VALUE_SECTIONS = {"label", "description", "cost", "mission_time", "parameters", "components", "common_cause", "events"}
_SETTING_SECTIONS = ("document", "safety", "prediction")


def _set_field(model: Data, request: Request) -> None:
    path = request["path"]
    if len(path) == 1 and not isinstance(model.get(path[0]), dict):
        if model.get(path[0]):
            raise ModelError(f"'{path[0]}' is only the name of a table here", remedy="Change this in the text.")
        place(model, path[0], {})
    set_field(model, path, request["key"], tidied(request["value"]))
    if len(path) == 1 and not model[path[0]]:
        del model[path[0]]


def _remove_picture(model: Data, request: Request) -> None:
    """A whole tree or diagram, with the limits on it and all that only it used."""
    name = request["name"]
    used = names.uses(model[request["section"]].pop(name))
    requirements = mapping_at(model, "requirements")
    for key, limit in list(requirements.items()):
        subject = limit.get("of", "") if isinstance(limit, dict) else limit
        if str(subject).removeprefix("event_trees.").startswith(f"{name}."):
            del requirements[key]
    names.release(model, used)


_EDITS: Mapping[str, Mapping[str, Callable[[Data, Request], object]]] = {
    "tree": tree_edits.EDITS,
    "diagram": diagrams.EDITS,
    "event_tree": event_trees.EDITS,
    "grid": {**grids.EDITS, **pasting.EDITS},
    "model": {"field": _set_field, "limit": limits.set_limit, "link": sheets.link, "remove": _remove_picture},
}
_PICTURES = {"tree": tree_picture, "diagram": diagrams.diagram_picture, "event_tree": event_trees.event_tree_picture}


def edit(source: Source, request: Request) -> dict[str, object]:
    """The new text, what is to be selected in it, and what the user should know."""
    subject, _, action = request["action"].partition(".")
    if action not in _EDITS.get(subject, ()):
        raise ModelError(f"there is no edit '{request['action']}'")
    model = copy.deepcopy(source.data)
    notes: list[str] = []
    try:
        selected = _EDITS[subject][action](model, {**request, "source": source, "notes": notes})
    except (LookupError, TypeError, AttributeError, ValueError):
        raise ModelError("that edit does not fit the model as it is written", remedy="Make it in the text.") from None
    for key in [key for key, value in model.items() if value == {} and source.data.get(key, True)]:
        del model[key]
    text = edited(source.text, source.data, model, source.name)
    notes += _outdated_variants(source.data, model)
    if action != "remove" and (lost := lost_comments(source.text, text)):
        notes.append(f"These comments went with the lines that changed: {'  '.join(lost)}")
    return {"text": text, "select": selected, "notes": notes}


def _outdated_variants(old: Data, new: Data) -> Iterator[str]:
    """What a variant has for an entry that is gone no longer replaces anything."""

    def orphans(variant: Data, path: list[str]) -> Iterator[str]:
        for key, value in variant.items() if isinstance(variant, dict) else ():
            if len(path) % 2 and key in mapping_at(old, *path) and key not in mapping_at(new, *path):
                yield key
            elif not path or path[0] == "event_trees":
                yield from orphans(value, [*path, key])

    for name, variant in mapping_at(new, "variants").items():
        for key in orphans(variant, []):
            yield f"The variant '{name}' still changes '{key}' as it was. Mend that in the text."


def keeps_shape(model: Data, variant: str) -> bool:
    """Whether the numbers of a variant fit the pictures and grids, which show the model as it is written."""
    changes = mapping_at(model, "variants", variant)
    return bool(changes) and changes.keys() <= _VALUE_SECTIONS


def _pictures(source: Source) -> list[dict[str, str]]:
    """A range of hazards, and those of other files, are known only once the model is valid."""
    data = source.data
    hazards = [name for name in mapping_at(data, "hazards") if name == family_of(name)]
    has_others = len(hazards) < len(mapping_at(data, "hazards")) or "include" in data or "instances" in data
    diagram_names = list(mapping_at(data, "diagrams"))
    if has_others and source.system:
        hazards += [name for name in source.system.hazards if name not in (*hazards, *diagram_names)]
    listed = {"tree": hazards, "diagram": diagram_names, "event_tree": list(mapping_at(data, "event_trees"))}
    found = [{"kind": kind, "name": name} for kind, own in listed.items() for name in own]
    return sorted(found, key=lambda each: each["kind"] == "tree" and _is_only_a_diagram(data, each["name"]))


def _is_only_a_diagram(model: Data, hazard: str) -> bool:
    return fields_of(model, ["hazards", hazard]).get("when") in mapping_at(model, "diagrams")


def _settings(model: Data) -> dict[str, dict[str, str]]:
    own = {key: model[key] for key in _SETTINGS if isinstance(model.get(key), str)}
    others = {name: fields_of(model, [name]) if mapping_at(model, name) else {} for name in _SETTING_SECTIONS}
    others["prediction"] = {key: text for key, text in others["prediction"].items() if not key.startswith("parts")}
    return {"": own, **others}


def layout(source: Source, request: Request, result: Result | None = None) -> dict[str, object]:
    """The picture or the grid that is asked for, or else the first. With a `result` it has numbers."""
    data = source.data
    pictures = _pictures(source)
    filled = [name for name, table in TABLES.items() if at(data, table.rows_path(data))]
    tables = [{"name": name, "title": table.title, "is_filled": name in filled} for name, table in TABLES.items()]
    found: dict[str, Any] = {"pictures": pictures, "tables": tables, "settings": _settings(data)}
    found["names"] = [key for holder in names.LOGIC for key in mapping_at(data, holder) if key == family_of(key)]
    if request["kind"] == "grid":
        name = request.get("name") or next(
            (each for each in ("fmea", "parts", "events", *filled) if each in filled), ""
        )
        chosen = {"kind": "grid", "name": name or "parameters"}
        return found | chosen | grids.grid_of(source, chosen, result)
    wanted = {"kind": request["kind"], "name": request.get("name", "")}
    chosen = wanted if wanted in pictures else next(iter(pictures), {})
    if not chosen:
        return found
    picture = _PICTURES[chosen["kind"]](source, chosen["name"], result)
    is_hazard = chosen["kind"] == "tree" or (chosen["kind"] == "diagram" and not mapping_at(data, "hazards"))
    return found | chosen | picture | {"limit": limits.limit_of(data, chosen["name"]) if is_hazard else None}


def sheet(model: Data, request: Request, loader: Loader) -> dict[str, Any]:
    def complete(data: Data) -> Any:
        return loader.complete(as_entries(from_python(data), "the model"), pathlib.Path(request["folder"]))

    content = loader.read(pathlib.Path(request["folder"], request["reference"]["file"]))
    return sheets.understood(model, request, content, complete)
