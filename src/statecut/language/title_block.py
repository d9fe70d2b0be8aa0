"""What a model says of the documents that are made from it: their language, their control data and their paper."""

from __future__ import annotations

from typing import NamedTuple

from statecut.errors import ModelError, nearest
from statecut.language.document import Entries, as_entries

LANGUAGES = ("en", "uk", "ru")
PAPERS = {"a4": (210.0, 297.0), "a3": (297.0, 420.0), "letter": (215.9, 279.4), "legal": (215.9, 355.6)}  # in mm
DOCUMENT_KEYS = ("number", "revision", "author", "checked_by", "approved_by", "date", "paper")


class TitleBlock(NamedTuple):
    language: str = "en"
    number: str = ""
    revision: str = ""
    author: str = ""
    checked_by: str = ""
    approved_by: str = ""
    date: str = ""
    paper: str = "a4"

    def in_language(self, language: str | None) -> TitleBlock:
        """With None, in its own."""
        if language is not None and language not in LANGUAGES:
            raise ModelError(f"there is no language '{language}'", remedy=nearest(str(language), LANGUAGES))
        return self._replace(language=language or self.language)


def read_title_block(root: Entries) -> TitleBlock:
    fields = as_entries(root.section("document"), "'document'", DOCUMENT_KEYS)
    paper = fields.text("paper", "a4").lower().removeprefix("us ")
    if paper not in PAPERS:
        remedy = "Write A4, A3, Letter or Legal."
        raise ModelError(f"there is no paper '{fields.text('paper')}'", fields.entries["paper"].place, remedy)
    texts = {key: fields.text(key) for key in DOCUMENT_KEYS}
    return TitleBlock(root.choice("language", LANGUAGES, "en"), **texts | {"paper": paper})
