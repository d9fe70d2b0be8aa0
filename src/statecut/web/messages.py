"""What the page, the server and the worker processes send each other."""

from __future__ import annotations

import enum
from collections.abc import Mapping
from typing import Any, NamedTuple, NotRequired, TypedDict

Answer = Mapping[str, object] | bytes  # a JSON object, or a file to download


class View(enum.StrEnum):
    """The work that a worker process does. Each value is its name in the page's requests."""

    ANALYSIS = "analysis"
    STEP = "step"
    DOWNLOAD = "download"
    STUDY = "study"
    EDIT = "edit"
    LAYOUT = "layout"
    SHEET = "sheet"


class OpenFile(TypedDict):
    """A file as the page holds it."""

    name: str
    text: str | None  # None if it cannot be edited
    key: str  # the digest under which the server holds the original
    saved: str | None  # the digest of the version on disk, if the file came from there


class PageState(OpenFile):
    """The JSON of a request: the edited file, and what the user has chosen. Each action reads only what it needs."""

    attached: dict[str, str]  # the keys of the other files that are held in memory, by name
    merged: list[str]  # the files that are loaded together with the edited one
    variants: list[str]
    overrides: dict[str, object]
    times: list[str]
    tab: str
    path: NotRequired[list[str]]  # the events taken in the stepper
    format: NotRequired[str]  # of a download
    views: NotRequired[list[View]]  # those to cancel
    layout: NotRequired[Mapping[str, Any]]  # the picture or the grid that is shown, in place of a tab
    edit: NotRequired[Mapping[str, Any]]  # one edit, or how to read a sheet
    study: NotRequired[Mapping[str, Any]]  # the form of a study


class Question(NamedTuple):
    """What the server asks of a worker. The `contents` stand in for files on disk."""

    view: View
    state: PageState
    contents: dict[str, bytes]


class ProgressReport(NamedTuple):
    """What a worker may send before its answer."""

    stage: str
    done: int
    total: int
