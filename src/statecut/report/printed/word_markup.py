"""The pieces of WordprocessingML that python-docx has no calls for."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import qn
from docx.text.paragraph import Paragraph

Element = Any  # of lxml, which has no types of its own
_ALTERNATIVES = """<mc:AlternateContent xmlns:mc="http://schemas.openxmlformats.org/markup-compatibility/2006"
xmlns:w15="http://schemas.microsoft.com/office/word/2012/wordml"><mc:Choice Requires="w15"/><mc:Fallback/>
</mc:AlternateContent>"""


def element(tag: str, *children: Element, **attributes: object) -> Element:
    made = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    made.extend(children)
    return made


def run(text: str) -> Element:
    made = element("r")
    made.text = text
    return made


def field_mark(kind: str) -> Element:
    """`kind` is begin, separate or end."""
    return element("r", element("fldChar", fldCharType=kind))


def field_opening(code: str) -> list[Element]:
    instruction = element("instrText")
    instruction.text = f" {code} "
    instruction.set(qn("xml:space"), "preserve")
    return [field_mark("begin"), element("r", instruction), field_mark("separate")]


def field(code: str, shown: str = "") -> list[Element]:
    """`shown` stands there until the word processor has worked the field out."""
    return [*field_opening(code), run(shown), field_mark("end")]


def with_fields(pattern: str, codes: Mapping[str, str]) -> list[Element]:
    """The runs of a pattern such as 'p. {page}'."""
    runs = []
    for position, piece in enumerate(re.split(r"\{(\w+)\}", pattern)):
        runs += field(codes[piece]) if position % 2 else [run(piece)]
    return runs


def in_word_alone(runs: list[Element]) -> Element:
    """Other programs skip what asks for the namespace of Word 2013."""
    choices = parse_xml(_ALTERNATIVES)
    choices[0].extend(runs)
    return choices


def link(anchor: str, runs: list[Element]) -> Element:
    return element("hyperlink", *runs, anchor=anchor, history=1)


def append(paragraph: Paragraph, *children: Element) -> None:
    paragraph._p.extend(children)


def bookmark(paragraph: Paragraph, name: str, number: int) -> None:
    paragraph._p.insert(1, element("bookmarkStart", id=number, name=name))  # after the paragraph's properties
    append(paragraph, element("bookmarkEnd", id=number))
