"""What the page says of each key of a model, and which keys may stand where."""

from __future__ import annotations

import csv
import functools
from collections.abc import Iterator, Sequence
from importlib import resources
from typing import Any, TypedDict

from statecut.formats.tables.layouts import REFERENCE_KEYS
from statecut.workflow.schema import schema


class Hint(TypedDict):
    """`unit` is rate, time or probability. `choices` are all the values that the key takes, if those are few."""

    title: str
    unit: str
    choices: list[str]
    help: str


@functools.cache
def hints() -> dict[str, Hint]:
    """By key, or by SECTION.KEY where a section gives it another meaning."""
    lines = resources.files(__package__).joinpath("hints.csv").read_text(encoding="utf-8").splitlines()
    found = {}
    for row in csv.DictReader(lines, delimiter="|"):
        for key in row["keys"].split():
            title = row["title"] or key.rpartition(".")[2].replace("_", " ").capitalize()
            choices = row["choices"].split(", ") if row["choices"] else []
            found[key] = Hint(title=title, unit=row["unit"], choices=choices, help=row["help"])
    return found


def title_of(key: str, section: str) -> str:
    hint = hints().get(f"{section}.{key}") or hints().get(key)
    return hint["title"] if hint else key


@functools.cache
def model_schema() -> Any:
    return schema()


def _forms(node: Any) -> Iterator[Any]:
    """The mappings that a node of the schema allows, by themselves or as the items of a list."""
    if "$ref" in node:
        node = model_schema()["$defs"][node["$ref"].rpartition("/")[2]]
    for choice in node.get("anyOf", ()):
        yield from _forms(choice)
    if "items" in node:
        yield from _forms(node["items"])
    if "properties" in node or "additionalProperties" in node:
        yield node


def keys_at(path: Sequence[str]) -> list[str]:
    """The fields of the entries at a path, in which * is a name or a row. Inner ones are like `weibull.shape`."""
    forms = [model_schema()]
    for step in path:
        inner = [form.get("properties", {}).get(step) or form.get("additionalProperties") for form in forms]
        deeper = [form for node in inner if isinstance(node, dict) for form in _forms(node)]
        forms = deeper if deeper or step != "*" else forms
    keys = []
    for form in (form for form in forms if tuple(form.get("properties", ())) != REFERENCE_KEYS):
        for key, node in form.get("properties", {}).items():
            fields = [name for inner in _forms(node) for name in inner.get("properties", ())]
            is_listed = any("items" in choice for choice in node.get("anyOf", ()))
            stems = [f"{key}.1", f"{key}.2"] if is_listed else [key]
            keys += [f"{stem}.{name}" for stem in stems for name in fields] or [key]
    return list(dict.fromkeys(keys))
