"""Unsaved work, kept among the user's own state so that it outlasts the page and the server."""

from __future__ import annotations

import base64
import contextlib
import hashlib
import json
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from statecut.errors import ModelError, StatecutError
from statecut.formats import files
from statecut.web.folder import Folder
from statecut.web.messages import PageState

_KEPT = ("name", "text", "key", "saved", "attached", "merged")


def _state_home() -> Path:
    given = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(given) if given else Path.home() / ".local" / "state"


def _short_digest(*texts: str) -> str:
    return hashlib.sha256(repr(texts).encode("utf-8", "replace")).hexdigest()[:24]


class Drafts:
    """One for each file and version that work began from. It has that version too, and the uploads that go with it."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._home = _state_home() / "statecut" / "drafts" / _short_digest(str(folder.root))
        self._turn = threading.Lock()

    def _path(self, state: PageState) -> Path:
        return self._home / f"{_short_digest(state['name'], state['key'])}.json"

    def keep(self, state: PageState) -> None:
        self._folder.contents(state)  # which refuses a name that is not allowed
        held = {key: self._folder.held(key) for key in (state["key"], *state["attached"].values())}
        draft = {key: value for key, value in state.items() if key in _KEPT}
        draft["held"] = {key: base64.b64encode(data).decode() for key, data in held.items()}
        with self._turn:
            try:
                self._home.mkdir(mode=0o700, parents=True, exist_ok=True)
            except OSError as error:
                raise StatecutError(f"unsaved work cannot be kept: {error.strerror}", remedy="Save often.") from None
            files.write(self._path(state), json.dumps(draft))

    def discard(self, state: PageState) -> None:
        with self._turn, contextlib.suppress(OSError):
            self._path(state).unlink()

    def _all(self) -> Iterator[dict[str, Any]]:
        """The newest first. A damaged one is passed over, and left where it is."""
        with self._turn:
            paths = sorted(self._home.glob("*.json"), key=lambda path: -path.stat().st_mtime_ns)
        for path in paths:
            with contextlib.suppress(OSError, ValueError):
                draft = json.loads(path.read_bytes())
                if isinstance(draft, dict) and draft.keys() >= {*_KEPT, "held"}:
                    yield draft

    def names(self) -> list[str]:
        return list(dict.fromkeys(draft["name"] for draft in self._all()))

    def restore(self, name: str) -> dict[str, object]:
        """The file as it was opened, and the text that it has come to."""
        draft = next((draft for draft in self._all() if draft["name"] == name), None)
        if draft is None:
            raise ModelError(f"there is no unsaved work on {name}", remedy="Open the file.")
        for data in draft["held"].values():
            self._folder.hold(base64.b64decode(data))
        file = {**self._folder.describe(name, self._folder.held(draft["key"])), "saved": draft["saved"]}
        return {"file": file, "text": draft["text"], "attached": draft["attached"], "merged": draft["merged"]}
