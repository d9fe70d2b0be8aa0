"""Drawings that need several pages."""

import re

from statecut.outline.drawings.fault_tree import tree_pages
from tests.support import analysed


def test_a_large_tree_is_paged_and_every_transfer_has_its_page():
    formula = "any(all(e[i, j] for j in 1..4) for i in 1..12)"
    tree = analysed(components={"e[i in 1..12, j in 1..4]": {"rate": 1}}, hazards={"h": formula}).fault_tree()
    pages = tree_pages(tree).pages
    total = len(pages)
    text = "".join(pages)
    assert set(re.findall(r'data-transfer="(\d+)"', text)) == {str(page) for page in range(2, total + 1)} != set()
    assert len(set(re.findall(r'data-fault="(.*?)"', text))) == 48
