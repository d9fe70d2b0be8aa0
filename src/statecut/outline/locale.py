"""The language that a report is being made in."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

ENGLISH = "en"
_LANGUAGE = ContextVar("language", default=ENGLISH)
_DECIMAL_COMMA = str.maketrans({".": ",", ",": "\u00a0"})


def language() -> str:
    return _LANGUAGE.get()


@contextlib.contextmanager
def speaking(code: str) -> Iterator[None]:
    """Within it, `tr` and `number` write that language. Figures are drawn late, so rendering needs it too."""
    token = _LANGUAGE.set(code)
    try:
        yield
    finally:
        _LANGUAGE.reset(token)


def local_digits(text: str) -> str:
    """A number that is written in the English way, with the language's own marks."""
    return text if language() == ENGLISH else text.translate(_DECIMAL_COMMA)


def number_separator() -> str:
    """What stands between the numbers of a list."""
    return ", " if language() == ENGLISH else "; "
