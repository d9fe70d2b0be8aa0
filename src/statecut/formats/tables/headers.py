"""Finds a table's header, which may have several tiers, and the key of each of its columns."""

from __future__ import annotations

import re
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from statecut.formats.tables.cells import Sample, is_ruled, number_in, starts_with_number, tidy
from statecut.formats.tables.grids import DOUBTFUL, Grid, cell_at
from statecut.formats.tables.layouts import IGNORE, OWN_RANK, WORD_RANK, Heading, Match
from statecut.formats.tables.matching import Matcher
from statecut.formats.tables.vocabulary import has_words, words_of
from statecut.formats.tables.wording import is_unit

SEARCHED_ROWS = 100
SAMPLED_ROWS = 300
_SEARCHED_COLUMNS = 300
_TRIED_ROWS = 6
_MOST_TIERS = 4  # three, and a row of units
_NUMERIC_KINDS = ("number", "share", "count", "rate", "time", "rank")
_SCALE_HINT = re.compile(r"\W*\d+\s*(?:[-–—…]|\.\.+|to)\s*\d+\W*")
_SUBHEADINGS = "rank|ranking|rating|score|index|value|number|level|балл*|бал|ранг|оценка|оцінка"


class Header(NamedTuple):
    """It runs from `first_row` to `row`. `headings` and `matches` run along the columns."""

    first_row: int
    row: int
    headings: list[Heading]
    matches: list[Match | None]

    @property
    def texts(self) -> list[str]:
        return [heading.text for heading in self.headings]

    def named_keys(self) -> set[str]:
        return {match.key for match in self.matches if match and match.key != IGNORE}

    def score(self) -> int:
        """An alias counts double, since a row of prose also has some of the words."""
        best: dict[str, int] = {}
        for match in filter(None, self.matches):
            best[match.key] = max(best.get(match.key, 0), 2 if match.rank < WORD_RANK else 1)
        return sum(best.values())


def find_header(grid: Grid, matcher: Matcher) -> Header | None:
    """The rows that name the most columns. Of equally good ones the first, since a header may be repeated."""
    finder = _Finder(grid, matcher)
    promises = {}
    for row in range(min(len(grid.rows), SEARCHED_ROWS)):
        promises[row] = finder.promise(row)
        if finder.is_plain_header(row - _MOST_TIERS):
            break
    anchors = sorted((row for row in promises if promises[row]), key=lambda row: -promises[row])[:_TRIED_ROWS]
    headers = (finder.header_at(row) for row in sorted(anchors))
    fitting = [header for header in headers if matcher.layout.fits(header.named_keys())]
    if not fitting:
        return None
    best = max(header.score() for header in fitting)
    # A later header that is a little better belongs to a second block of the same table.
    good = [header for header in fitting if header.score() >= 0.8 * best]
    first = min(good, key=lambda header: header.row)
    overlapping = [header for header in good if header.first_row <= first.row]
    return max(overlapping, key=lambda header: (header.score(), header.first_row))


def _filled(cells: Sequence[str]) -> dict[int, str]:
    return {column: cell for column, cell in enumerate(cells) if cell}


class _Finder:
    def __init__(self, grid: Grid, matcher: Matcher) -> None:
        self._grid = grid
        self._matcher = matcher
        self._rows: dict[int, list[str]] = {}

    def _cells(self, row: int) -> list[str]:
        if row not in self._rows:
            cells = self._grid.rows[row][:_SEARCHED_COLUMNS] if 0 <= row < len(self._grid.rows) else []
            self._rows[row] = ["" if cell == DOUBTFUL or is_ruled(cell) else tidy(cell) for cell in cells]
        return self._rows[row]

    def promise(self, row: int) -> int:
        """The score of a row by itself, less what its numbers and labels say against it."""
        cells = list(_filled(self._cells(row)).values())
        numbers = sum(number_in(cell) is not None for cell in cells)
        if not cells or 3 * numbers > len(cells):
            return 0
        matches = [self._matcher.matches(cell)[:1] for cell in cells]
        best = {found[0].key: 2 if found[0].rank < WORD_RANK else 1 for found in matches if found}
        are_labels = 2 * sum(cell.endswith(":") for cell in cells) >= len(cells) > len(best)
        return 0 if are_labels else sum(best.values())

    def is_plain_header(self, row: int) -> bool:
        """Whether so many of its cells are aliases that there is no need to look further down."""
        cells = _filled(self._cells(row)).values()
        keys = (
            {self._matcher.matches(cell)[0].key for cell in cells if self._is_alias(cell)} if self.promise(row) else ()
        )
        layout = self._matcher.layout
        has_subject = all(key in keys for key in layout.identity[:1])
        return len(keys) >= max(4, 0.7 * len(cells)) and has_subject and layout.fits(keys)

    def header_at(self, anchor: int) -> Header:
        first = anchor
        last = anchor
        while last - first + 1 < _MOST_TIERS and self._is_lower_tier(first, last + 1):
            last += 1
        # A better row above is tried by itself, and takes this one only if it holds no data.
        while last - first + 1 < _MOST_TIERS and self._is_upper_tier(first - 1, last):
            if self.promise(first - 1) >= self.promise(anchor):
                break
            first -= 1
        samples = self._samples(last)
        width = max(len(samples), *(len(self._cells(row)) for row in range(first, last + 1)))
        headings = []
        for column in range(width):
            tiers = self._tiers(first, last, column)
            matches = self._matcher.of_tiers(tiers)
            sample = samples[column] if column < len(samples) else Sample([])
            headings.append(Heading(" ".join(filter(None, tiers)), self._group(first, last, column), matches, sample))
        settled = self._matcher.layout.settle(headings)
        own = [each.best if each.best and each.best.rank == OWN_RANK else None for each in headings]
        return Header(first, last, headings, [mapped or match for mapped, match in zip(own, settled)])

    def _tiers(self, first: int, last: int, column: int) -> list[str]:
        return [cell_at(self._cells(row), column) for row in range(first, last + 1)]

    def _group(self, first: int, last: int, column: int) -> str:
        """The upper headings that reach over a column. Without merged cells, one reaches up to the next."""
        texts = []
        for row in range(first, last):
            cells = self._cells(row)
            start = max((each for each in _filled(cells) if each <= column), default=column)
            ends = [each.right for each in self._grid.merged if (each.top, each.left) == (row, start)]
            if not ends or column <= ends[0]:
                texts.append(cell_at(cells, start))
        return " ".join(texts).strip()

    def _samples(self, header_row: int) -> list[Sample]:
        """Rows that are much emptier than the first few are headings, keys or footers, and tell nothing."""
        rows = [self._cells(row) for row in range(header_row + 1, header_row + SAMPLED_ROWS)]
        rows = [cells for cells in rows if len(_filled(cells)) > 1 and cells != self._cells(header_row)]
        if rows and list(_filled(rows[0]).values())[:3] == ["1", "2", "3"]:
            del rows[0]  # the columns' numbers
        if not rows:
            return []
        usual = statistics.median(len(_filled(cells)) for cells in rows[:5])
        rows = [cells for cells in rows if 2 * len(_filled(cells)) >= usual]
        return [Sample([cell_at(cells, column) for cells in rows]) for column in range(max(map(len, rows)))]

    def _keys(self, first: int, last: int) -> dict[int, Match]:
        width = max(len(self._cells(row)) for row in range(first, last + 1))
        matches = {column: self._matcher.of_tiers(self._tiers(first, last, column)) for column in range(width)}
        return {column: found[0] for column, found in matches.items() if found}

    def _is_merged_across(self, upper: int, lower: int) -> bool:
        return any(each.top <= upper and lower <= each.bottom for each in self._grid.merged)

    def _is_lower_tier(self, first: int, row: int) -> bool:
        """Whether a row under a header holds units, or the parts of its headings, and no data."""
        filled = _filled(self._cells(row))
        hints = {column for column, cell in filled.items() if is_unit(cell) or _SCALE_HINT.fullmatch(cell)}
        if not filled or any(starts_with_number(filled[column]) for column in filled.keys() - hints):
            return False
        if len(hints) == len(filled) or self._is_merged_across(row - 1, row):
            return True
        above = self._keys(first, row - 1)
        layout = self._matcher.layout
        numeric = [filled[c] for c in filled if c in above and layout.column(above[c].key).kind in _NUMERIC_KINDS]
        subjects = [column for column, match in above.items() if match.key in layout.identity[:1] and column in filled]
        if not all(
            self._is_alias(" ".join(self._tiers(first, row, column))) or self._is_alias(filled[column])
            for column in subjects
        ):
            return False
        if numeric:
            return all(self._is_subheading(cell) for cell in numeric)
        named = [column for column, cell in filled.items() if self._is_alias(cell)]
        under_blanks = [column for column in filled if not any(self._tiers(first, row - 1, column))]
        leaves_subject_blank = any(match.key in layout.identity[:1] for match in above.values()) and not subjects
        if 2 * len(named) > len(filled):
            return bool(under_blanks) or len(named) > 2
        return len(filled) > 1 and bool(under_blanks) and leaves_subject_blank and len(above) > 1

    def _is_alias(self, cell: str) -> bool:
        return any(match.rank < WORD_RANK for match in self._matcher.matches(cell))

    def _is_subheading(self, cell: str) -> bool:
        words = words_of(cell)
        is_named = len(words) <= 3 and (has_words(words, _SUBHEADINGS) or self._is_alias(cell))
        return is_named or is_unit(cell) or _SCALE_HINT.fullmatch(cell) is not None

    def _is_upper_tier(self, row: int, last: int) -> bool:
        """Whether a row above a header holds group headings, and is no title or line of labels."""
        filled = _filled(self._cells(row))
        if not filled or any(cell.endswith(":") or number_in(cell) is not None for cell in filled.values()):
            return False
        if self._is_merged_across(row, row + 1):
            return True
        below = self._keys(row + 1, last)
        together = self._keys(row, last)
        if any(column not in below and match.rank < WORD_RANK for column, match in together.items()):
            return True
        is_title = min(filled) <= min(below, default=0) and len(filled) == 1
        return not is_title and all(len(cell) <= 60 for cell in filled.values()) and self._spans_columns(row)

    def _spans_columns(self, row: int) -> bool:
        """Whether its cells stand over the header, some over several columns."""
        filled = _filled(self._cells(row))
        below = _filled(self._cells(row + 1))
        is_wide = any(column + 1 in below and column + 1 not in filled for column in filled)
        return is_wide and max(filled) > min(below, default=0) + 1
