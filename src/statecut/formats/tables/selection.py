"""Tells the rows that hold data from totals, headings and comments, and fills in what they take from the row above."""

from __future__ import annotations

import math
import re
from collections.abc import Collection

from statecut.errors import ModelError
from statecut.formats.tables.body import DERIVED_KEYS, NUMERIC_KINDS, Body
from statecut.formats.tables.cells import is_ruled, starts_with_number, tidy
from statecut.formats.tables.footers import footer_rows
from statecut.formats.tables.grids import BROKEN, cell_at
from statecut.formats.tables.layouts import WORD_RANK, Row
from statecut.formats.tables.matching import Matcher
from statecut.formats.tables.wording import normal
from statecut.language.units import parse_quantity

DITTO = frozenset(
    ('"', "''", "〃", '-"-', "-//-", "-«-", "»", "ditto", "same", "same as above", "as above", "то же", "те саме")
)
_LONGEST_DITTO = max(len(mark) for mark in DITTO)
_HEADER_SEARCH = 1000  # rows after which another header is looked for only under a gap
_TOTAL_WORDS = "totals?|sub ?total|grand total|sum|итого|всего|сумма|разом|всього|усього|сума|підсумок|σ"
_TOTAL = re.compile(
    rf"(?:{_TOTAL_WORDS})(?: (?:for|по|для|failure rate|rate|λ|parts|components)\b.*)?|(?:\S+ ){{1,3}}(?:sub ?)?total"
)
MAYBE_TOTAL = re.compile(rf"(?i)\b(?:{_TOTAL_WORDS})\b")


class Selection:
    """One pass down a table. Afterwards `left_out` has the positions of the other rows, by the reason.

    `remarks` then says where the table's own totals are not the sums of its rows.
    """

    def __init__(self, body: Body, matcher: Matcher, key_rows: Collection[int], sees_all_rows: bool = True) -> None:
        self.body = body
        self._sees_all_rows = sees_all_rows
        self.left_out: dict[str, list[int]] = {}
        self.remarks: list[str] = []
        layout = body.layout
        self._matcher = matcher
        self._carried = [key for key, column in layout.columns.items() if column.carried and key in body.columns]
        self._identity = [key for key in layout.identity if key in body.columns]
        texts = body.header.texts
        self._width = max((column for column, text in enumerate(texts) if text), default=0) + 1
        self._header_width = max(map(len, body.grid.rows[body.header.first_row : body.header.row + 1]))
        self._header_rows = [
            [tidy(cell) for cell in cells] for cells in body.grid.rows[body.header.first_row : body.header.row + 1]
        ]
        self._footers = {} if layout.keeps_lone_cells else footer_rows(body, key_rows)
        full_rows = (position for position in reversed(body.cells) if _count_filled(body.cells[position]) > 1)
        self._last_full_row = next((position for position in full_rows if position not in self._footers), -1)
        self._kept: list[dict[str, str]] = []
        self._kept_before_total = 0  # how many rows came before the latest total
        self._block = 0

    def leave_out(self, row: Row, reason: str) -> None:
        self.left_out.setdefault(reason, []).append(row.position)

    def data_rows(self) -> list[Row]:
        rows = []
        above: dict[str, str] = {}
        for position, cells in self.body.cells.items():
            if not any(cells):
                continue
            row = self.body.row(position)
            if reason := self._reason_to_skip(row):
                self.leave_out(row, reason)
                continue
            self._require_no_overflow(row)
            given = self._completed(row.given, above)
            above = given
            if not self._is_heading(row):
                self._kept.append(given)
                rows.append(Row(position, cells, given, self._block))
            elif self._is_trailing(row):
                self.leave_out(row, "a note")
        return self.body.layout.regroup(rows, self.body.columns, self.leave_out)

    def _require_no_overflow(self, row: Row) -> None:
        grid = self.body.grid
        overflows = grid.delimiter and len(row.cells) > self._header_width and any(row.cells[self._width :])
        if overflows and not self._overflows_in_remark(row):
            place = grid.place(row.position, len(row.cells) - 1)
            remedy = f"Put a value that holds '{grid.delimiter}' in quotation marks."
            raise ModelError("this row has more cells than the header", place, remedy)

    def _overflows_in_remark(self, row: Row) -> bool:
        """A count in its place, after all that names the row, shows that only a remark has spilled over."""
        body = self.body
        last_used = max(column for key, column in body.columns.items() if key != "notes")
        counts = [key for key, column in body.columns.items() if column == last_used and body.kinds[key] == "count"]
        has_decimals = any(kind in ("rate", "time", "number") for kind in body.kinds.values())
        return (
            not has_decimals and last_used < self._width - 1 and any(row.given.get(k, "").isdecimal() for k in counts)
        )

    def _completed(self, given: dict[str, str], above: dict[str, str]) -> dict[str, str]:
        """A row's texts, with those of the row above for ditto marks and for blanks in carried columns."""
        completed = {}
        for key, text in given.items():
            is_ditto = len(text) <= _LONGEST_DITTO and text.lower() in DITTO
            completed[key] = above.get(key, text) if is_ditto else text
        for key in self._carried:
            if key not in completed and key in above:
                completed[key] = above[key]
            elif completed.get(key) != above.get(key):
                break  # a new unit does not inherit the last one's node
        return completed

    def _is_heading(self, row: Row) -> bool:
        """Whether a row only names what the rows under it belong to. It may be numbered."""
        if len(row.given) != 1 or next(iter(row.given)) not in self._carried:
            return False
        number_column = self.body.all_columns.get("number")
        is_numbered = number_column is not None and cell_at(row.cells, number_column) != ""
        return _count_filled(row.cells) == (2 if is_numbered else 1)

    def _is_trailing(self, row: Row) -> bool:
        return row.position > self._last_full_row

    def _reason_to_skip(self, row: Row) -> str:
        """Why a row holds no data, or '' if it does."""
        filled = [cell for cell in row.cells if cell]
        if self._is_plainly_data(row, filled):
            return ""
        if all(map(is_ruled, filled)):
            return "a ruled line"
        if self._repeats_header(row, filled):
            self._block += 1
            return "the header again"
        if self._is_total(row):
            if self._sees_all_rows:
                self._check_total(row)
            self._kept_before_total = len(self._kept)
            return "a total"
        if row.position in self._footers:
            return self._footers[row.position]
        if all(_says_nothing(key, text) for key, text in row.given.items()):
            return "empty but for a number or an unused column"
        if _is_comment(row.cells[0]):
            return "a comment"
        if not self._kept and _are_column_numbers(filled):
            return "column numbers"
        if not self._kept and self._explains_columns(row):
            return "instructions"
        if len(filled) == 1 and not self.body.layout.keeps_lone_cells and self._is_remark(row, filled[0]):
            return "a heading or a note"
        return ""

    def _is_plainly_data(self, row: Row, filled: list[str]) -> bool:
        """A short cut for long tables: a row well inside, as full as the one above, without a word for a total."""
        if len(self._kept) <= _HEADER_SEARCH or row.position in self._footers or len(row.given) < 2:
            return False
        if row.given.keys() != self._kept[-1].keys() or not self._follows_data(row) or not filled[0][0].isalnum():
            return False
        has_number = any(cell[0].isdigit() for cell in filled)
        return has_number and not MAYBE_TOTAL.search(" ".join(filled))

    def _repeats_header(self, row: Row, filled: list[str]) -> bool:
        """A header with other columns is an error, since the rows under it would be misread."""
        if len(filled) < 2 or any(cell[0].isdigit() for cell in filled):
            return False
        cells = {column: cell for column, cell in enumerate(row.cells) if cell}
        for header_cells in self._header_rows:
            if all(cell == cell_at(header_cells, column) for column, cell in cells.items()):
                return True
        if len(self._kept) > _HEADER_SEARCH and self._follows_data(row):
            return False
        keys = {column: self._matcher.matches(cell)[:1] for column, cell in cells.items()}
        named = {column: found[0].key for column, found in keys.items() if found and found[0].rank < WORD_RANK}
        if len(set(named.values())) < max(3, len(cells) / 2):
            return False
        headings = self.body.header.headings
        for column, key in named.items():
            earlier = headings[column].matches if column < len(headings) else ()
            matters = key in self.body.columns or column in self.body.columns.values()
            if matters and key not in {match.key for match in earlier}:
                return self._end_of_table(row, named.values())
        return True

    def _follows_data(self, row: Row) -> bool:
        return _count_filled(self.body.cells.get(row.position - 1, [])) > 1

    def _end_of_table(self, row: Row, keys: Collection[str]) -> bool:
        if not self.body.layout.fits(keys):
            return False
        remedy = "Give both the same columns, or put each on a sheet of its own."
        raise ModelError("a second table with other columns starts here", self.body.grid.place(row.position), remedy)

    def _explains_columns(self, row: Row) -> bool:
        """Forms have a row that says in sentences what each column is for."""
        headings = self.body.header.headings
        numeric = [
            text
            for key, text in row.given.items()
            if self.body.kinds[key] in (*NUMERIC_KINDS, "rank") and not starts_with_number(text)
            if headings[self.body.columns[key]].sample.share(starts_with_number) >= 0.5 or text.endswith("?")
        ]
        return len(numeric) > 1 and all(len(text.split()) > 2 for text in numeric)

    def _check_total(self, row: Row) -> None:
        for key, text in row.given.items():
            has_values = self.body.kinds[key] in ("rate", "count") and any(key in given for given in self._kept)
            sums = self._sums(key) if has_values and starts_with_number(text) else []
            if sums and not any(math.isclose(_amount(text), total, rel_tol=0.01) for total in sums):
                place = self.body.grid.place(row.position, self.body.columns[key])
                self.remarks.append(f"{place}: the total is {text}, but the rows above it add up to {sums[0]:.6g}.")

    def _sums(self, key: str) -> list[float]:
        """Of the rows since the latest total and of all so far, each also weighted by the quantity."""
        sums = []
        for summed in filter(None, (self._kept[self._kept_before_total :], self._kept)):
            amounts = [_amount(given.get(key, "")) for given in summed]
            sums.append(sum(amounts))
            if self.body.kinds[key] == "rate":
                sums.append(sum(amount * _amount(given.get("quantity", "1")) for amount, given in zip(amounts, summed)))
        return sums

    def _is_remark(self, row: Row, text: str) -> bool:
        """Whether a row with only one text is a heading or a note."""
        key = next(iter(row.given))
        is_trailing = self._is_trailing(row)
        if key in self._carried or not (is_trailing or row.cells[0]):
            return False
        if is_trailing and self._stands_apart(row):
            return True
        if self._precedes_header(row) or self._is_merged_across(row):
            return True
        # One word where a part belongs may be a part whose data are missing; the method decides.
        if key in ("name", "mode", "failure_condition"):
            return False
        starts_like_designator = re.search(r"^\w{1,3}\d", text)
        return not starts_like_designator and (" " in text or self.body.kinds[key] in NUMERIC_KINDS)

    def _stands_apart(self, row: Row) -> bool:
        """Whether a row follows a blank one, or has cells that are merged across columns."""
        if not any(self.body.cells.get(row.position - 1, ())):
            return True
        return self._is_merged_across(row)

    def _is_merged_across(self, row: Row) -> bool:
        return any(merged.top == row.position and merged.right > merged.left + 1 for merged in self.body.grid.merged)

    def _precedes_header(self, row: Row) -> bool:
        following = self.body.cells.get(row.position + 1, [])
        return any(following[:2] == header_cells[:2] for header_cells in self._header_rows)

    def _is_total(self, row: Row) -> bool:
        words = [cell for cell in row.cells if cell and not cell[0].isdigit()]
        if words and MAYBE_TOTAL.search(f"{words[0]} {words[-1]}"):
            return self._is_labelled_total(row, words) or (self._is_sum(row) and not self._has_own_rate(row))
        if not self._identity or self._names_something(row.given) or row.position in self._footers:
            return False
        if not any(self.body.kinds[key] in NUMERIC_KINDS for key in row.given):
            return False
        if self._is_sum(row):
            return True
        if words or not self._kept or not self._names_something(self._kept[-1]):
            return False
        place = self.body.grid.place(row.position)
        raise ModelError("this row has numbers but names nothing", place, "Name it, or write 'Total' if it is a total.")

    def _has_own_rate(self, row: Row) -> bool:
        """A part such as a total pressure sensor has a rate that is no sum of those above."""
        rates = [key for key in row.given if self.body.kinds[key] == "rate"]
        amounts = ((_amount(row.given[key]), total) for key in rates for total in self._sums(key))
        return bool(rates) and not any(math.isclose(amount, total, rel_tol=0.01) for amount, total in amounts)

    def _names_something(self, given: dict[str, str]) -> bool:
        return any(key in given for key in self._identity)

    def _is_labelled_total(self, row: Row, words: list[str]) -> bool:
        ranks = sum(self.body.kinds[key] == "rank" for key in row.given)
        is_ranked_mode = ranks > 2 and "mode" in row.given and len(words) > 1
        if is_ranked_mode or len(words) > 2:
            return False
        remark = row.given.get("notes")
        return any(_TOTAL.fullmatch(normal(word)) for word in words if word != remark or len(words) == 1)

    def _is_sum(self, row: Row) -> bool:
        """Whether a rate or a count is the sum of the rows since the latest total, or of all rows so far."""
        for key, text in row.given.items():
            if self.body.kinds[key] not in ("rate", "count"):
                continue
            for summed in (self._kept[self._kept_before_total :], self._kept):
                if len(summed) > 1:
                    total = sum(_amount(given.get(key, "")) for given in summed)
                    if math.isclose(_amount(text), total, rel_tol=2e-3):
                        return True
        return False


def _count_filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _says_nothing(key: str, text: str) -> bool:
    """An empty row of a form still has its id, and formulas that give 0 or an error."""
    return key == "id" or (key.startswith(DERIVED_KEYS) and text in ("0", BROKEN))


def _is_comment(first_cell: str) -> bool:
    if not first_cell.startswith(("#", "//")) or len(first_cell) <= 2:
        return False
    is_number = first_cell[1:].strip()[:1].isdigit()
    is_error = first_cell == BROKEN or first_cell.startswith("#REF")
    return not is_number and not is_error


def _are_column_numbers(filled: list[str]) -> bool:
    return len(filled) > 2 and all(cell == str(number) for number, cell in enumerate(filled, 1))


def _amount(text: str) -> float:
    quantity = parse_quantity(text)
    return float(quantity.value) if quantity else 0.0
