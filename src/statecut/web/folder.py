"""The one folder that the workbench may read and write, and the files that it holds only in memory."""

from __future__ import annotations

import hashlib
import os
import threading
from functools import partial
from pathlib import Path

from statecut import limits
from statecut.errors import ModelError, StatecutError
from statecut.formats import files
from statecut.formats.tables.grids import is_workbook
from statecut.web.messages import OpenFile, PageState
from statecut.workflow.file_kinds import SUFFIXES

_MOST_EDITED = 2_000_000  # bytes that a browser's text field handles well


class ChangedOnDisk(StatecutError):
    """Saving would replace something that the user has not seen."""


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


class Folder:
    def __init__(self, start: Path) -> None:
        real = Path(os.path.realpath(start))
        if not real.exists():
            raise ModelError(f"there is no {start}", remedy="Check the name, or give none and open an example.")
        if real.is_dir():
            self.root = real
            self.first = ""  # the file that the page opens with
        else:
            self.root = real.parent
            self.first = real.name
        self._held: dict[str, bytes] = {}
        self._saving = threading.Lock()

    def path(self, name: str) -> Path:
        """The real path of a name. Only the first file, and models and tables that are not hidden, are allowed."""
        if Path(name).anchor:
            raise ModelError(f"{name} is outside the model's folder", remedy="Give a name inside it.")
        real = files.require_within(self.root / name, self.root, name)
        is_first = real == self.root / self.first
        is_hidden = any(part.startswith(".") for part in real.relative_to(self.root).parts)
        if not is_first and (is_hidden or real.suffix.lower() not in SUFFIXES):
            raise ModelError(f"{name} is hidden, or is not a model or a table", remedy=f"Use {' '.join(SUFFIXES)}.")
        return real

    def names(self) -> list[str]:
        """The models and tables that the page may offer."""
        names = []
        for path in self.root.iterdir():
            is_hidden = path.name.startswith(".")
            if path.suffix.lower() in SUFFIXES and not is_hidden and files.is_within(path, self.root):
                names.append(path.name)
        return sorted(names)

    def hold(self, data: bytes) -> str:
        """Keeps an upload, an example or the original of an opened file. The oldest give way."""
        key = digest(data)
        self._held.pop(key, None)  # so that it becomes the newest
        self._held[key] = data
        while len(self._held) > 1 and sum(map(len, self._held.values())) > 2 * limits.limit("file_bytes"):
            oldest = next(iter(self._held))
            del self._held[oldest]
        return key

    def held(self, key: str) -> bytes:
        if key not in self._held:
            raise ModelError("that file is no longer in memory", remedy="Open or upload it again.")
        return self._held[key]

    def describe(self, name: str, data: bytes, on_disk: bool = False) -> OpenFile:
        """A file as the page holds it. Its `text` is None if it cannot be edited."""
        self.path(name)  # refuses a name that is not allowed
        is_editable = not is_workbook(data) and len(data) <= _MOST_EDITED
        text = files.decode(data, name, []) if is_editable else None
        key = self.hold(data)
        return OpenFile(name=name, text=text, key=key, saved=key if on_disk else None)

    def open(self, name: str) -> OpenFile:
        if not self.path(name).is_file():
            raise ModelError(f"there is no file {name}", remedy="Choose another.")
        return self.describe(name, files.read_bytes(self.path(name)), on_disk=True)

    def contents(self, state: PageState) -> dict[str, bytes]:
        """The files of the page's model that stand in for those on disk: the edited one first."""
        edited = state["name"]
        original = self._held.get(state["key"], b"")
        if state["text"] is None:
            found = {edited: self.held(state["key"])}
        elif original and state["text"] == files.decode(original, edited, []):  # even if its line ends are mixed
            found = {edited: original}
        else:
            found = {edited: files.encode_like(state["text"], original, edited)}
        for name, key in state["attached"].items():
            if name != edited:
                found[name] = self.held(key)
        for name in found:
            self.path(name)  # refuses a name that is not allowed
        return found

    def save(self, state: PageState) -> OpenFile:
        """Writes the edited file only over the version that was opened, and those attached only where none differs."""
        contents = self.contents(state)
        with self._saving:
            for name, data in contents.items():
                self._require_unchanged(name, data, state)
            for name, data in reversed(contents.items()):
                last_check = partial(self._require_unchanged, name, data, state)
                with files.replacing(self.path(name), last_check) as stream:
                    stream.write(data)
        return self.describe(state["name"], contents[state["name"]], on_disk=True)

    def _require_unchanged(self, name: str, data: bytes, state: PageState) -> None:
        """Passes if the file is absent, is as it was opened, or already holds the `data` to be written."""
        path = self.path(name)
        is_edited = name == state["name"]
        opened = state["saved"] if is_edited else None
        if not path.exists():
            return
        if path.is_file() and digest(files.read_bytes(path)) in (opened, digest(data)):
            return
        cause = "has changed on disk since it was opened" if opened else "exists, with other content"
        remedy = "Save under another name, or open the file on disk." if is_edited else "Move it away."
        raise ChangedOnDisk(f"{name} {cause}", remedy=f"It was not overwritten. {remedy}")
