"""The words of reports, from the gettext catalogues in `locales/`.

`report.po` has the messages that the code marks with `tr`, `trn`, `headings` or `later`. `results.po` has the words
and sentences that results themselves hold, which stay English in the JSON.
"""

from __future__ import annotations

import functools
import gettext
import io
from collections.abc import Iterable
from importlib import resources
from typing import TYPE_CHECKING

from statecut.outline.locale import ENGLISH, language
from statecut.outline.numbers import number

if TYPE_CHECKING:
    from polib import POFile


def catalogue(code: str, domain: str) -> POFile:
    import polib

    source = resources.files("statecut.outline").joinpath("locales", code, f"{domain}.po")
    return polib.pofile(source.read_text(encoding="utf-8"))


@functools.cache
def _translations(code: str) -> gettext.NullTranslations:
    if code == ENGLISH:
        return gettext.NullTranslations()
    return gettext.GNUTranslations(io.BytesIO(catalogue(code, "report").to_binary()))


def later(message: str) -> str:
    """Marks a message that is kept in a constant, and given to `tr` when it is used."""
    return message


_UNITS = {"s": later("s"), "min": later("min"), "h": later("h"), "d": later("d"), "y": later("y")}


def unit_name(unit: str) -> str:
    return tr(_UNITS[unit]) if unit in _UNITS else unit


def _filled(template: str, values: dict[str, object]) -> str:
    texts = {}
    for name, value in values.items():
        if name == "unit":
            texts[name] = unit_name(str(value))
        else:
            texts[name] = number(value) if isinstance(value, int | float) else str(value)
    return template.format_map(texts)


def tr(message: str, /, **values: object) -> str:
    """Numbers among the `values` are written by `number`, and a `unit` of time is translated. Text stays as it is."""
    template = _translations(language()).gettext(message) if message else ""
    return _filled(template, values) if values else template


def trn(singular: str, plural: str, count: int, /, **values: object) -> str:
    """The message in the form that suits its {count}."""
    deciding = count if count < 1000 else 1000 + count % 1000  # the last digits decide, and gettext wants a small one
    return _filled(_translations(language()).ngettext(singular, plural, deciding), {"count": count, **values})


def headings(*messages: str, **values: object) -> tuple[str, ...]:
    return tuple(tr(message, **values) for message in messages)


def listed(names: Iterable[object], most: int = 8) -> str:
    """A list that says how much it leaves out."""
    items = [str(name) for name in names]
    shown = ", ".join(items[:most])
    return tr("{names} and {count} more", names=shown, count=len(items) - most) if len(items) > most else shown
