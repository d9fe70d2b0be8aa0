"""Finds the messages that the source marks for translation.

`python -m tests.support.messages` brings the catalogues up to date: new messages get an empty entry to fill in.
"""

import ast
from typing import NamedTuple

import polib

from tests.support import ROOT

SOURCE = ROOT / "src" / "statecut"
LANGUAGES = ("uk", "ru")


class Message(NamedTuple):
    text: str
    plural: str = ""


def path_of(language, domain):
    return SOURCE / "outline" / "locales" / language / f"{domain}.po"


def marked_messages():
    found = {}
    for path in sorted(SOURCE.rglob("*.py")):
        calls = (node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call))
        for call in sorted(calls, key=lambda call: (call.lineno, call.col_offset)):
            function = getattr(call.func, "id", "")
            texts = [argument.value for argument in call.args if isinstance(argument, ast.Constant)]
            if function == "trn":
                found[Message(*texts[:2])] = None
            elif function in ("tr", "later", "headings"):
                found |= dict.fromkeys(map(Message, texts))
    return list(found)


def update(language):
    catalogue = polib.pofile(str(path_of(language, "report")), wrapwidth=120)
    known = {Message(entry.msgid, entry.msgid_plural): entry for entry in catalogue}
    catalogue[:] = [
        known.get(message)
        or polib.POEntry(
            msgid=message.text,
            msgid_plural=message.plural,
            msgstr_plural=dict.fromkeys(range(3), "") if message.plural else {},
        )
        for message in marked_messages()
    ]
    catalogue.save()


if __name__ == "__main__":
    for each in LANGUAGES:
        update(each)
