"""An error as the page takes it."""

from __future__ import annotations

from collections.abc import Sequence

from statecut.errors import StatecutError


def failure(error: StatecutError, path: Sequence[object] | None = None) -> dict[str, object]:
    """`path` is that of the entry in the edited file."""
    place = error.place
    parts = {"cause": error.cause, "remedy": error.remedy, "file": place.file, "line": place.line, "cell": place.cell}
    return {"error": {"text": str(error), **parts, "path": path}}
